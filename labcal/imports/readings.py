"""What importing a session's readings would do."""

import re
from collections.abc import Collection
from functools import partial

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from calibrations.fieldwork.layout import Choice
from calibrations.fieldwork.values import as_cell as as_cell
from calibrations.fieldwork.values import same
from calibrations.models import Session
from calibrations.sheet import fields_of, keys, read_sheet, write_values
from instruments.keys import search_key
from labcal.core import language
from labcal.core.models import StoredFile
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import plain
from labcal.core.tables.dates import parse_date
from labcal.core.tables.numbers import Undecided
from labcal.core.tables.quantities import fold
from labcal.core.tables.table import Table
from labcal.core.tables.values import NUMERIC, Line, Values
from labcal.imports.fields import TAG, Field, Fields, words
from labcal.imports.measures import unit_of
from labcal.imports.plans import CHANGED, NEW, UNCHANGED, Plan, Shown
from labcal.imports.reading_rows import COLUMNS, EVENTS, Rows

_REFERENCE = (
    "reference|ref|reference value|reference reading|standard|standard reading|applied|referencia|patrón|"
    "lectura del patrón|valor de referencia|input|applied input|input applied|measured input|actual input|entrada|"
    "entrada aplicada"
)
_INDICATION = (
    "indication|display|indicated value|uut|dut|uut reading|dut reading|instrument reading|indicación|"
    "lectura del instrumento|valor indicado"
)
_OUTPUT = "output|measured output|actual output|output reading|output signal|salida|salida medida|señal de salida"
_IDEAL = "expected output|nominal output|desired output|calculated output|ideal|salida esperada|salida nominal"
_UP = "up|rising|ascending|upscale|increasing|subida|ascendente|ascenso"
_DOWN = "down|falling|descending|downscale|decreasing|bajada|descendente|descenso"


def _paired(sides: str, directions: str) -> str:
    """Every heading that names a side and a direction, in either order."""
    return "|".join(f"{side} {way}|{way} {side}" for side in sides.split("|") for way in directions.split("|"))


FIELDS = Fields([
    Field("session", "Session", "Sesión", others="session no|field sheet|no sesión|hoja de campo"),
    TAG,
    Field("stage", "Stage", "Etapa", others="phase|fase"),
    Field("function", "Function", "Función", others="range|rango|channel|canal"),
    Field("switch", "Switch", "Interruptor", others="alarm|alarm or trip|contact|alarma|alarma o disparo|contacto"),
    Field("nominal", "Nominal", "Nominal", NUMERIC, "point|nominal value|test point|set point|punto|valor nominal"),
    Field("direction", "Direction", "Sentido", others="dir|up/down|dirección"),
    Field("cycle", "Cycle", "Ciclo", NUMERIC, "cycle no|run|no ciclo|serie|repeat|repetition|repetición"),
    Field("reference", "Reference", "Referencia", NUMERIC, _REFERENCE),
    Field("indication", "Indication", "Indicación", NUMERIC, _INDICATION),
    Field("reference_up", "Reference up", "Referencia subida", NUMERIC, _paired(_REFERENCE, _UP)),
    Field("reference_down", "Reference down", "Referencia bajada", NUMERIC, _paired(_REFERENCE, _DOWN)),
    Field("indication_up", "Indication up", "Indicación subida", NUMERIC, _paired(_INDICATION, _UP)),
    Field("indication_down", "Indication down", "Indicación bajada", NUMERIC, _paired(_INDICATION, _DOWN)),
    Field("output", "Output", "Salida", NUMERIC, _OUTPUT),
    Field("output_up", "Output up", "Salida subida", NUMERIC, _paired(_OUTPUT, _UP)),
    Field("output_down", "Output down", "Salida bajada", NUMERIC, _paired(_OUTPUT, _DOWN)),
    Field("trip", "Trip", "Disparo", NUMERIC, "trips at|trip point|trip value|punto de disparo|dispara en"),
    Field("reset", "Reset", "Rearme", NUMERIC, "resets at|reset point|reset value|punto de rearme|reposición"),
    Field("read", "Reading", "Lectura", NUMERIC),
    Field("read_up", "Up", "Subida", NUMERIC, f"{_UP}|{_paired('reading|lectura', _UP)}"),
    Field("read_down", "Down", "Bajada", NUMERIC, f"{_DOWN}|{_paired('reading|lectura', _DOWN)}"),
    Field("key", "Key", "Clave"),
    Field("label", "Field", "Campo"),
    Field("value", "Value", "Valor", NUMERIC),
    Field("unit", "Unit", "Unidad", others="units|unidades"),
    # For the technician's eye. They are known so that they are never taken for a reading.
    Field("ideal", "Ideal output", "Salida ideal", NUMERIC, _IDEAL),
    Field("guide", "Instructions", "Instrucciones"),
])  # fmt: skip

# What people write for a checklist's answers, beside their values and labels.
_ANSWERS = words(ok="pass|passed|good|cumple|conforme|bien", defect="fail|failed|no cumple|no conforme|mal", na="n a")


def session_numbered(text: str) -> Session | None:
    """S-000007, or just 7."""
    found = re.fullmatch(r"(?:S-?)?([0-9]{1,15})", text.strip(), re.IGNORECASE)
    return Session.objects.filter(pk=int(found[1])).first() if found else None


def _day(line: Line, column: str) -> str | None:
    """A lone date among readings has no others to show whether its day or its month comes first."""
    try:
        return parse_date(line.text(column), "").isoformat()
    except Refusal as refusal:
        line.refuse(column, refusal.faults[0].message)
    except Undecided:
        line.refuse(column, _("Give the day as year-month-day, such as 2026-03-02."))
    return None


def _answer(text: str, choices: list[Choice]) -> str:
    """What is none of the choices is left as it is, for the sheet to refuse."""
    spellings = {fold(text), _ANSWERS.get(fold(text))}
    return next((each["value"] for each in choices if spellings & {each["value"], fold(each["label"])}), text)


class ReadingsPlan(Plan):
    fields = FIELDS
    headings = [gettext_lazy("Reading"), gettext_lazy("Value"), gettext_lazy("Unit"), gettext_lazy("Replaces")]

    def identifying(self, table: Table) -> Collection[str]:
        return ("key",)

    def make(self) -> None:
        self.values = values = self.read()
        self.written: dict[str, str] = {}
        keyed = {"key", "value"} <= set(values.columns)
        placed = keyed or {"switch", *EVENTS} & set(values.columns) or self.needs(values, "nominal")
        if not (keyed or (placed and self.needs(values, *COLUMNS))):
            return
        self.session = self.order.session or self._named_session(values)
        self.sheet, self.layout = read_sheet(self.session), fields_of(self.session)
        self._places: dict[str, tuple[int, str]] = {}
        self._given: dict[str, str] = {}
        rows = Rows(self.session, self.note)
        for line in values:
            self._check_session(line)
            for column, key in [("value", line.text("key"))] if keyed and line.has("key") else rows.keys(line):
                self._take(line, column, key)
        if not self._given and self.sound:
            self.refuse_file(_("The file holds no readings."))
        if any(key.startswith("as_left:") for key in self.written) and self.sheet[keys.ADJUSTED] != "yes":
            self.note(_("Readings as left count once the field sheet says that an adjustment was made."))
        dated = keys.FIRST_DAY in self._given or self.sheet.holds(keys.FIRST_DAY)
        if not dated and self.session.date != timezone.localdate():
            message = _("The session is dated %(date)s. If the readings are of another day, say so on its field sheet.")
            self.note(message % {"date": language.day(self.session.date)})
        try:
            self._write(dry_run=True)
        except Refusal as refusal:
            for key, message in refusal.faults:
                values.refuse(*self._places.get(key, (0, "")), message)

    def write(self, source: StoredFile) -> None:
        self._write(device=source.name[:100])

    def relies_on(self) -> Q:
        return Q(object_type=Session._meta.label_lower, object_id=str(self.session.pk)) if self.sound else Q(pk=0)

    def _write(self, *, dry_run: bool = False, device: str = "") -> None:
        order = self.order
        write_values(
            session=self.session, values=self.written, by=order.by, reason=order.reason, device=device, dry_run=dry_run
        )

    def _named_session(self, values: Values) -> Session:
        line = next((line for line in values if line.has("session") or line.has("tag")), None)
        if line is None:
            raise Refusal(_("Say which session these readings are for, or add a Session column."))
        if line.has("session"):
            if session := session_numbered(line.text("session")):
                return session
            raise Refusal(_("There is no session %(number)s.") % {"number": line.text("session")[:40]})
        open_ones = Session.objects.filter(status__in=Session.EDITABLE, system__tag_key=search_key(line.text("tag")))
        if self.order.customer:
            open_ones = open_ones.filter(customer__name__iexact=self.order.customer)
        if len(found := list(open_ones[:2])) != 1:
            raise Refusal(
                _("%(tag)s does not have exactly one open session. Say which it is.") % {"tag": line.text("tag")}
            )
        return found[0]

    def _check_session(self, line: Line) -> None:
        session = self.session
        number = line.text("session").upper().removeprefix("S").lstrip("-0")
        for name, fits in (
            ("session", number == str(session.pk)),
            ("tag", search_key(line.text("tag")) == session.system.tag_key),
        ):
            if line.has(name) and not fits:
                message = _("These readings go to session %(number)s, of %(system)s. A file is for one session.")
                line.refuse(name, message % {"number": session.number, "system": session.system})

    def _take(self, line: Line, column: str, key: str) -> None:
        field = self.layout.get(key)
        if not line.text(column):
            return
        if field is None:
            line.refuse(column, _("This session has no such field: %(key)s.") % {"key": key[:100]})
            return
        if field["kind"] == "date":
            value = _day(line, column)
        elif field["kind"] == "number":
            value = self._number(line, column, field["unit"])
        else:
            value = _answer(line.text(column), field["choices"])
        if value is None:
            return
        if key in self._given:
            if not same(self._given[key], value):
                message = _("Row %(row)s gives another value for the same reading.")
                line.refuse(column, message % {"row": self._places[key][0]})
            return
        self._given[key], self._places[key] = value, (line.number, column)
        present = self.sheet[key]
        action = UNCHANGED if same(present, value) else CHANGED if present else NEW
        if action != UNCHANGED:
            self.written[key] = value
        shown = as_cell(field, value)
        self.count(
            line.number, action, partial(Shown, [field["name"], shown, field["unit"], present * (action == CHANGED)])
        )

    def _number(self, line: Line, column: str, expected: str) -> str | None:
        """A reading is kept with the digits that were read, so one in another unit is refused rather than converted."""
        amount = line.amount(column)
        if amount is None:
            return None
        typed = (amount.unit or line.text("unit")).strip("（）")
        if typed not in ("", expected) and unit_of(line, column, typed) != expected:
            message = _("This is in %(typed)s, but the session takes it in %(unit)s.")
            line.refuse(column, message % {"typed": typed, "unit": expected})
            return None
        return plain(amount.value)
