"""The columns of a table of certificates."""

from labcal.core.tables.values import DATE, NUMERIC
from labcal.imports.fields import CODE, CUSTOMER, DUE, MAKE, MODEL, SERIAL, TAG, Field, Fields, words

FIELDS = Fields([
    CUSTOMER,
    TAG,
    Field("name", "Standard", "Patrón", others="instrument|description|equipment|instrumento|descripción|equipo"),
    MAKE,
    MODEL,
    SERIAL._replace(others=f"{SERIAL.others}|standard serial|serie del patrón"),
    CODE,
    Field("date", "Calibration date", "Fecha de calibración", DATE,
          "cal date|date of calibration|calibrated|calibrated on|certificate date|fecha|fecha del certificado",
          "calibration date (past)"),
    Field("certificate_number", "Certificate number", "Número de certificado",
          others="certificate|cert|cert no|report no|certificado",
          pattern="certificate (number calibration id reference code) | report number (calibration)"),
    Field("laboratory", "Laboratory", "Laboratorio",
          others="lab|calibrated by|issued by|calibrado por|emisor|emitido por",
          pattern="laboratory (calibration name)"),
    Field("accreditation", "Accreditation", "Acreditación"),
    Field("due_date", "Due date", "Fecha de vencimiento", DATE,
          "due|next due|valid until|expiry|expires|next calibration|vencimiento|próxima calibración|"
          "válido hasta", DUE),
    Field("function", "Function", "Función",
          others="function or range|function name|function/range|measuring function|función o rango|función/rango|"
          "función de medida"),
    Field("range", "Range", "Rango", others="measuring range|rango de medida|escala|alcance"),
    Field("piece", "Piece", "Pieza", others="piece name|piece id|marking|marcado|marca de la pieza"),
    Field("unit", "Unit", "Unidad", others="units|uom|unidades"),
    Field("value", "Value", "Valor", NUMERIC,
          "point|nominal|nominal value|test point|calibration point|punto|valor nominal|punto de calibración"),
    Field("indication", "Indication", "Indicación", NUMERIC, "reading|indicated value|lectura|valor indicado"),
    Field("reference", "Reference", "Referencia", NUMERIC,
          "reference value|true value|applied|valor de referencia|valor verdadero|valor aplicado"),
    Field("correction", "Correction", "Corrección", NUMERIC,
          "correction c|corrección c|correction as left|as left correction|corrección final|"
          "corrección después del ajuste"),
    Field("error", "Error", "Error", NUMERIC,
          "error e|error as left|as left error|error of indication|measurement error|error final|"
          "error de indicación|error de medida|error después del ajuste"),
    Field("correction_as_found", "Correction as found", "Corrección antes del ajuste", NUMERIC,
          "as found correction|correction before adjustment|corrección inicial|corrección como se encontró"),
    Field("error_as_found", "Error as found", "Error antes del ajuste", NUMERIC,
          "as found error|error before adjustment|error inicial|error como se encontró"),
    Field("U", "Expanded uncertainty", "Incertidumbre expandida", NUMERIC,
          "uncertainty|uncertainty u|expanded uncertainty u|measurement uncertainty|uncertainty of measurement|"
          "exp uncertainty|uncert|u95|uexp|incertidumbre|incertidumbre u|incertidumbre expandida u|"
          "incertidumbre de medida|incertidumbre de medición|incert"),
    Field("k", "Coverage factor", "Factor de cobertura", NUMERIC,
          "k factor|factor k|coverage factor k|factor de cobertura k"),
    Field("adjusted", "Adjusted", "Ajustado", others="adjustment|ajuste"),
    Field("verdict_as_found", "Verdict as found", "Resultado antes del ajuste",
          others="result as found|resultado inicial"),
    Field("verdict_as_left", "Verdict", "Resultado",
          others="verdict as left|result|result as left|conformity|resultado final|conformidad|veredicto|dictamen"),
    Field("notes", "Notes", "Notas", others="remarks|comments|observaciones|comentarios"),
])  # fmt: skip

SUBJECT = ("customer", "tag", "name", "make", "model", "serial", "code")
VERDICTS = words(
    **{"pass": "passed|ok|in tolerance|conforme|cumple|apto|pasa"},
    conditional_pass="conforme condicional",
    undecided="indeterminate|indeterminado|dudoso",
    conditional_fail="no conforme condicional",
    fail="failed|out of tolerance|no conforme|no cumple|no apto|no pasa",
)
