"""The register's columns. A name that starts with system_, position_, switch_ or piece_ is that model's field."""

from typing import Any

from django.db.models import Model

from calibrations.models import ItemSheet
from instruments.models import Function, Piece, Position, Switch, System
from instruments.services.rules import CHAIN_FIELDS
from labcal.core.tables.values import DATE, NUMERIC
from labcal.imports.fields import CODE, CUSTOMER, DUE, MAKE, MODEL, SERIAL, TAG, Field, Fields, words
from labcal.imports.register.wording import NO_SERIAL as NO_SERIAL
from labcal.imports.register.wording import TIME_UNITS as TIME_UNITS

# The values that a row gives for one model, by field.
Given = dict[str, Any]

# What an instrument and a system both have.
_SCALE = [
    Field("function_name", "Function or range", "Función o rango",
          others="function name|range name|measuring function|function/range|function and range|"
          "nombre de la función|función de medida|función/rango|función y rango"),
    Field("mode", "Measures or sources", "Mide o genera", others="measure/source|source/measure|medida/generación"),
    Field("range", "Range", "Rango", NUMERIC,
          "measuring range|measurement range|calibration range|calibrated range|scale|rango de medida|"
          "rango de medición|rango de calibración|campo de medida|intervalo de medida|intervalo de medición|"
          "escala|alcance",
          "range (measure calibration past work value use uso span size) | alcance measure"
          " | capacity (high measure) | span (measure calibration past) | full scale"),
    Field("range_low", "Range from", "Rango desde", NUMERIC,
          "range min|min range|range minimum|min|minimum|lrv|from|lower range|lower range value|lower limit|"
          "low|rango mín|rango mínimo|mínimo|desde|rango inferior|límite inferior",
          "range low (measure calibration past value limit work) | lrv (calibration)"),
    Field("range_high", "Range to", "Rango hasta", NUMERIC,
          "range max|max range|range maximum|max|maximum|urv|to|upper range|upper range value|upper limit|"
          "high|rango máx|rango máximo|máximo|hasta|rango superior|límite superior",
          "range high (measure calibration past value limit work) | urv (calibration)"),
    Field("unit", "Unit", "Unidad", others="units|uom|unit of measure|engineering unit|unidades|unidad de medida",
          pattern="unit (measure engineering range calibration)"),
    Field("pressure_kind", "Kind of pressure", "Tipo de presión", others="pressure type|pressure mode"),
    Field("resolution", "Resolution", "Resolución", NUMERIC,
          "division|scale division|graduation|división de escala|least count",
          "resolution (display)"),
    Field("fraction", "Readable part of a division", "Fracción apreciable", NUMERIC),
    Field("mpe", "MPE", "EMP", NUMERIC,
          "accuracy|tolerance|maximum permissible error|max error|error limit|exactitud|precisión|tolerancia|"
          "error máximo permitido|error máximo admisible|error máximo|ema",
          "mpe (permitted calibration limit high acceptance spec specification process proceso)"
          " | error permitted (high) | acceptance criterion (calibration) | acceptance limit"),
    Field("accuracy_class", "Accuracy class", "Clase de exactitud", NUMERIC, "class|clase|clase de precisión"),
    Field("mpe_absolute", "MPE, fixed part", "EMP, parte fija", NUMERIC),
    Field("mpe_percent_reading", "MPE, % of reading", "EMP, % de la lectura", NUMERIC),
    Field("mpe_percent_span", "MPE, % of span", "EMP, % del alcance", NUMERIC),
    Field("mpe_percent_upper", "MPE, % of upper range value", "EMP, % del valor superior", NUMERIC),
    Field("mpe_digits", "MPE, digits", "EMP, dígitos", NUMERIC),
    Field("rated_low", "Rated ambient from", "Ambiente nominal desde", NUMERIC),
    Field("rated_high", "Rated ambient to", "Ambiente nominal hasta", NUMERIC),
    Field("temperature_coefficient", "Temperature coefficient", "Coeficiente de temperatura", NUMERIC),
]  # fmt: skip
_UPKEEP = [
    Field("status", "Status", "Estado", others="state|situación",
          pattern="status (calibration asset current service work operational operativo)"),
    Field("interval_months", "Calibration interval", "Intervalo de calibración", NUMERIC,
          "interval|cal interval|frequency|calibration frequency|intervalo|intervalo meses|frecuencia|"
          "frecuencia de calibración|periodicidad|periodo",
          "interval (calibration next verification due valid between days weeks months years one in value)"
          " | calibration cycle (days weeks months years one) | calibration every (past next days weeks months years)"
          " | cycle days | cycle weeks | cycle months | months (calibration valid between) | calibration days"
          " | calibration weeks | calibration years | valid days | valid years"),
    Field("interval_assumed", "Interval assumed", "Intervalo supuesto"),
    Field("due_date", "Due date", "Fecha de vencimiento", DATE,
          "due|next due|cal due|calibration due|calibration due date|next calibration|next cal|"
          "next calibration date|vencimiento|próxima calibración|fecha próxima calibración", DUE),
    Field("notes", "Notes", "Notas", others="note|remarks|comments|comment|observaciones|comentarios",
          pattern="notes (calibration general additional adicional)"),
    Field("external_id", "External id", "Id externo", others="sap id|sap no|maximo id",
          pattern="sap (id number code) | external id (number)"
                  " | external code | cmms (id number code) | erp (id number code)"),
]  # fmt: skip


def _of_the_system(field: Field) -> Field:
    english = field.english if field.english.startswith("MPE") else field.english.lower()
    spanish = field.spanish if field.spanish.startswith("EMP") else field.spanish.lower()
    return Field(
        f"system_{field.name}", f"System {english}", f"Sistema: {spanish}", field.kind, f"{spanish} del sistema"
    )


FIELDS = Fields([
    CUSTOMER,
    Field("site", "Site", "Planta", others="plant|facility|area|sitio|centro|instalación|emplazamiento",
          pattern="site (name area)"),
    TAG,
    Field("description", "Description", "Descripción",
          others="instrument|equipment|device|designation|instrument name|instrument description|"
          "instrumento|equipo|denominación|nombre del equipo|descripción del equipo|"
          "descripción del instrumento|equipment name|equipment description|nombre del instrumento|name|nombre|"
          "item",
          pattern="description (asset name short type) | name (asset) | thing (measure test)"),
    MAKE,
    MODEL,
    SERIAL,
    CODE,
    Field("kind", "Kind", "Clase de equipo"),
    Field("role", "Role", "Función", others="function|rol"),
    *_SCALE,
    *_UPKEEP,
    Field("last_calibrated", "Last calibrated", "Última calibración", DATE,
          "last calibration|last cal|last cal date|last calibration date|calibration date|cal date|"
          "calibrated on|fecha de calibración|fecha última calibración",
          "calibration past (date) | calibration date (current) | calibration current | past (date)"
          " | verification past (date) | verification date"),
    Field("in_date", "In date or overdue", "Vigente o vencido"),
    Field("interval_unit", "Interval unit", "Unidad del intervalo", pattern="interval unit (calibration measure)"),
    Field("firmware", "Firmware", "Firmware", others="firmware version|software version"),
    Field("location", "Kept at", "Ubicación", others="location|place|localización|lugar",
          pattern="location (current name physical fisica storage asset room area) | room (number name)"),
    Field("maintenance_plan", "Maintenance plan", "Plan de mantenimiento"),
    Field("corrections", "Apply corrections", "Aplicar correcciones"),
    Field("stability", "Stability, peak to peak", "Estabilidad, pico a pico", NUMERIC),
    Field("uniformity", "Uniformity, peak to peak", "Uniformidad, pico a pico", NUMERIC),
    Field("drift", "Declared drift", "Deriva declarada", NUMERIC, "drift|deriva"),
    Field("installed_on", "Installed on", "Fecha de instalación", DATE, "installation date", "installation (date)"),
    Field("is_own", "Owned by the laboratory", "Propiedad del laboratorio"),
    Field("data_sheet", "Data sheet", "Ficha técnica", others="hoja de datos"),
    Field("is_set", "Set of pieces", "Juego de piezas"),
    Field("piece_name", "Piece", "Pieza", NUMERIC, "piece name|piece id|piece marking|marca de la pieza"),
    Field("piece_nominal", "Nominal value", "Valor nominal", NUMERIC,
          "nominal|nominal size|nominal mass|nominal length|masa nominal|longitud nominal"),
    Field("standard_key", "Standard key", "Clave del patrón"),
    Field("system_name", "System", "Sistema", others="nombre del sistema"),
    Field("system_key", "System key", "Clave del sistema"),
    *map(_of_the_system, _SCALE + _UPKEEP),
    Field("system_limit_low", "Lowest permitted error", "Error mínimo permitido del sistema", NUMERIC),
    Field("system_limit_high", "Highest permitted error", "Error máximo permitido del sistema", NUMERIC),
    Field("system_hysteresis_limit", "Hysteresis limit", "Límite de histéresis", NUMERIC),
    Field("system_limits_source", "Source of the limits", "Origen de los límites"),
    Field("system_transfer", "Transfer", "Transferencia", others="transfer function|función de transferencia"),
    Field("system_input_range", "Input range", "Rango de entrada", NUMERIC),
    Field("system_input_low", "Input from", "Entrada desde", NUMERIC),
    Field("system_input_high", "Input to", "Entrada hasta", NUMERIC),
    Field("system_input_unit", "Input unit", "Unidad de entrada"),
    Field("system_cutoff_percent", "Cut-off", "Corte", NUMERIC),
    Field("system_r0", "R0", "R0", NUMERIC),
    Field("system_thermocouple", "Thermocouple type", "Tipo de termopar"),
    Field("system_output_range", "Output signal", "Señal de salida", NUMERIC,
          "output|output range|signal output|output type|analog output|salida|rango de salida|tipo de salida|"
          "salida analógica"),
    Field("system_output_low", "Output from", "Salida desde", NUMERIC,
          "output low|output min|output lrv|output zero|output range min|output range low|salida mín|salida mínima|"
          "salida inferior"),
    Field("system_output_high", "Output to", "Salida hasta", NUMERIC,
          "output high|output max|output urv|output range max|output range high|salida máx|salida máxima|"
          "salida superior"),
    Field("system_output_unit", "Output unit", "Unidad de salida", others="output units|unidades de salida"),
    Field("system_switch_only", "It only switches", "Solo conmuta", others="switch only|solo interruptor"),
    Field("position_description", "Position description", "Descripción de la posición", others="service|servicio",
          pattern="service description | tag description | loop description | loop service"),
    Field("position_external_id", "Position external id", "Id externo de la posición"),
    Field("switch_name", "Alarm or trip", "Alarma o disparo"),
    Field("switch_direction", "Alarm direction", "Sentido de la alarma",
          others="trip direction|switch direction|switching direction|sentido del disparo|sentido de conmutación"),
    Field("switch_nominal", "Set point", "Punto de ajuste", NUMERIC,
          "trip point|switch point|switching point|consigna|punto de consigna|punto de disparo|punto de conmutación"),
    Field("switch_tolerance", "Alarm tolerance", "Tolerancia de la alarma", NUMERIC,
          "trip tolerance|set point tolerance|switch tolerance|tolerancia del disparo|tolerancia de la consigna"),
    Field("switch_dead_band_limit", "Largest dead band", "Banda muerta máxima", NUMERIC,
          "max dead band|dead band limit|dead band max|zona muerta máxima"),
    Field("switch_catch", "Catching the moment of switching", "Captura de la conmutación", NUMERIC),
])  # fmt: skip

# These are only other ways to type what further columns hold.
SHORTHANDS = {
    *("range", "mpe", "accuracy_class", "last_calibrated", "in_date", "interval_unit"),
    *("system_range", "system_mpe", "system_accuracy_class", "system_input_range", "system_output_range"),
}
_PREFIXES: dict[type[Model], str] = {System: "system_", Position: "position_", Switch: "switch_"}
_RENAMED: dict[type[Model], dict[str, str]] = {
    Function: {"name": "function_name", "is_active": "status", **{name: f"system_{name}" for name in CHAIN_FIELDS}},
    ItemSheet: {"sheet": "data_sheet"},
    Piece: {"name": "piece_name", "nominal": "piece_nominal", "mpe": "mpe_absolute", "is_active": "status"},
}


def field_for(model: type[Model], name: str) -> str:
    """The register's field for one of a model's."""
    return _RENAMED.get(model, {}).get(name) or _PREFIXES.get(model, "") + name


KINDS = words(
    element="instrument|instrumento|elemento",
    standard="reference|reference standard|working standard|patron|referencia|patron de referencia|patron de trabajo",
    bath="furnace|bath or furnace|bano|horno",
    stopwatch="cronometro",
    auxiliary="other auxiliary|auxiliar",
)
CHOICES = {
    "pressure_kind": words(
        gauge="g|gage|relative|manometrica|relativa", absolute="a|abs|absoluta", differential="d|dp|diff|diferencial"
    ),
    "transfer": words(
        linear="lineal", square_root="sqrt|raiz cuadrada", platinum="rtd|platino", thermocouple="tc|termopar|termocupla"
    ),
    "thermocouple": {letter.lower(): letter for letter in "BEJKNRST"},
    "direction": words(
        high="hi|h|hh|high high|rising|rise|increasing|up|on rise|alta|alto|ascendente|subida|subiendo|creciente",
        low="lo|l|ll|low low|falling|fall|decreasing|down|on fall|baja|bajo|descendente|bajada|bajando|decreciente",
    ),
    "mode": words(
        measure="measures|measuring|measurement|read|input|mide|medir|medida|medicion|lectura|entrada",
        source="sources|sourcing|simulate|generate|output|genera|generar|generacion|fuente|simulacion|salida",
    ),
}
# The answers to a register's own questions.
ANSWERS = {
    "interval": ("days", "weeks", "months", "years"),
    "due": ("date", "interval"),
    "overdue": ("date", "status"),
    "bare_codes": ("read", "skip"),
    "codes": ("another", "renamed"),
    "range_unit": ("same", "ignore"),
    "switches": ("alone", "alarm"),
    "loop_output": ("read", "ignore"),
    "functions": ("further", "first"),
}
