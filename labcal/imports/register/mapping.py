"""What a register's columns hold, where their headings mislead or say too little."""

import re

from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.core.models import Customer
from labcal.core.tables.grid import Row
from labcal.core.tables.quantities import fold
from labcal.core.tables.shapes import Shape
from labcal.core.tables.table import Column, heading_key
from labcal.imports.mapping import ENOUGH, Mapper
from labcal.imports.register import companions
from labcal.imports.register.columns import KINDS
from labcal.imports.register.intervals import UNITS, is_per_year, typed
from labcal.imports.register.vacant import vacant_rows
from labcal.imports.register.wording import ACTIVE, OVERDUE, STATUSES, TIME_UNITS, TWO_WAYS, flag_statuses, is_no_name

NAMING = ("serial", "code", "tag", "external_id")
_NAMES = (*NAMING, "description", "make", "model", "system_name", "customer", "site")
_ROW_NUMBER = re.compile(r"(?:s|sl|sr|ser|serial|item)? ?(?:n|no|nr|nro|num|number)?|orden|consecutivo|line|row|fila")
_ONLY_ROW_NUMBER = {"s no", "sl no", "sr no"}
_LOOSE_TAGS = {"position", "posicion", "etiqueta", "loop", "lazo"}
_LOOSE_KINDS = {"type", "tipo", "category", "categoria", "use", "uso"}
_COMPANY = re.compile(r"\b(?:ltda?|inc|llc|plc|gmbh|corp|company|limited|s ?a|s ?l|s ?a ?s|c ?v|plant|planta|works)\b")
_NUMBERING = {"id", "number", "code", "serial", "tag", "reference", "asset", "inventory"}
_MOST_STATUS_WORDS = 8


class RegisterMapper(Mapper):
    dates = ("due_date", "last_calibrated", "installed_on")
    identities = (*NAMING, "model")
    descriptive = ("description", "make", "notes", "location", "site", "role", "firmware", "position_description")
    weighty = (*NAMING, "interval_months", "status", "range", "mpe")

    def open_columns(self) -> list[Column]:
        """An export is read to the letter, but for any column that was added to it."""
        columns = super().open_columns()
        return [column for column in columns if not column.field] if self.column("system_key") else columns

    def check(self, column: Column) -> None:
        shape, name, heading = self.shape(column), column.field, fold(column.heading)
        if not shape.texts:
            return
        if self._flags_a_status(column) or (heading in ACTIVE and shape.share(_is_status) > 0.5):
            column.field = "status"
        elif name in _NAMES and shape.flags and (len(shape.texts) > 1 or len(shape.texts[0]) > 1):
            self.reject(column)
        elif shape.counter and name in (*NAMING, "description"):
            self._check_counter(column)
        elif name in ("tag", "code"):
            self._check_name(column, shape)
        elif name == "customer" and heading in ("owner", "propietario"):
            self._check_owner(column, shape)
        elif name == "accuracy_class":
            self._check_class(column, shape)
        elif name == "due_date" and shape.share(_names_an_interval) > 0.5:
            column.field = "interval_months"  # “Validity”
        elif self._is_another_thing(column, shape):
            self.reject(column)
        elif name != "interval_months":
            super().check(column)

    def _flags_a_status(self, column: Column) -> bool:
        meanings, shape = flag_statuses(column.heading), self.shape(column)
        return bool(meanings) and (shape.flags or shape.share(lambda text: fold(text) in meanings) == 1)

    def _check_counter(self, column: Column) -> None:
        """“Item” and “S. No.” are often just the number of the row."""
        name, heading = column.field, fold(column.heading)
        rivalled = any(other.field == name and other is not column for other in self.open_columns())
        numbering = heading in _ONLY_ROW_NUMBER | _LOOSE_TAGS or (name == "code" and _ROW_NUMBER.fullmatch(heading))
        if rivalled or numbering or name == "description":
            column.field = ""
        elif name == "serial" and column is self.table.columns[0] and len(self.shape(column).texts) >= ENOUGH:
            self.ask(column, [])

    def _check_name(self, column: Column, shape: Shape) -> None:
        loose = fold(column.heading) in _LOOSE_TAGS
        tags = [other for other in self.open_columns() if other.field == "tag" and "tag" in fold(other.heading)]
        if column.field == "tag" and tags and column not in tags:
            column.field, column.chosen = "", True  # an instrument index gives each tag's loop too
        elif shape.share(_is_status) > 0.5 or (loose and shape.dates):
            self.reject(column)
        elif column.field == "code" and shape.words and not shape.identities and column.match.rank:
            if self.column("description"):
                self.ask(column, [])
            elif shape.share(str.isupper) < 0.5 or shape.share(lambda text: " " in text) > 0.5:
                column.field = "description"
        elif loose and not shape.identities and shape.share(is_no_name) < 0.5:
            self.ask(column, self.free(["location", "description", "notes"]))

    def _check_owner(self, column: Column, shape: Shape) -> None:
        """An owner is as often a person or a department, and each would become a customer."""
        known = {name.casefold() for name in Customer.objects.values_list("name", flat=True)}
        if any(other.field == "customer" and other is not column for other in self.open_columns()):
            column.field = ""
        elif shape.share(lambda text: text.casefold() in known or _COMPANY.search(fold(text))) < 0.5:
            self.ask(column, self.free(["location", "notes"]))

    def _check_class(self, column: Column, shape: Shape) -> None:
        """A gauge of class 1 is good to 1 % of its span. A weight of class 1, or a probe of class A, is not."""
        if not shape.share(lambda text: re.fullmatch(r"(?:cl\w*\.? ?)?[\d.,]+ ?%?", text, re.IGNORECASE)):
            self.reject(column)
        elif fold(column.heading) in ("class", "clase") and shape.share(str.isdigit) == 1:
            self.ask(column, [])

    def _is_another_thing(self, column: Column, shape: Shape) -> bool:
        many = len(shape.texts) >= ENOUGH
        if column.field == "interval_months":
            hertz = shape.share(lambda text: "hz" in text.lower()) > 0.5
            # In hours or uses, unless each cell says otherwise.
            timed = fold(column.unit) in ("", *TIME_UNITS) or self.mentions(column) & set(UNITS)
            if not timed and not shape.share(_names_an_interval):
                return True
            return hertz or shape.dates or (column.match.is_guess and not shape.share(_is_interval))
        if column.field == "status":
            unknown = {text for text in map(fold, shape.texts) if text not in STATUSES}
            return shape.dates or (len(unknown) > _MOST_STATUS_WORDS and shape.share(_is_status) < 0.5)
        if column.field == "kind":
            return many and not shape.share(_is_kind)
        if column.field == "unit":
            of_interval = self.column("interval_months") and shape.share(_is_time_unit) == 1
            return bool(of_interval) or (many and not shape.units and not self.column("range_high"))
        return False

    def complete(self) -> None:
        if self.column("system_key"):
            return
        self._by_values()
        self._describe()
        companions.settle(self)
        high, last = self.column("range_high"), self.column("last_calibrated")
        if high and high.match.rank and not (high.chosen or self.column("range_low") or self.column("range")):
            high.field = "range"  # a capacity
        if last and not (last.chosen or self.column("due_date")):
            latest = self.shape(last).latest
            if latest and latest > timezone.localdate():
                text = _("Column %(column)s has dates that are still to come. What does it hold?")
                self.ask(last, ["due_date"], text % {"column": last})
        if last and not (self.column("due_date") or self.column("interval_months")):
            self._ask_before_assuming()
        # Beside a status, a column that only says whether each is in date is not a second one.
        statuses = [column for column in self.open_columns() if column.field == "status"]
        for column in sorted(statuses, key=lambda column: -self.shape(column).share(_is_overdue)):
            in_service = self.shape(column).share(lambda text: STATUSES.get(fold(text)) == "in-service") == 1
            if in_service and sum(other.field == "status" for other in statuses) > 1:
                column.field = "" if self.column("in_date") else "in_date"
        # One side of a tolerance is not the MPE.
        mpe = self.column("mpe")
        lower = any(self.mentions(column) >= {"mpe", "low"} for column in self.open_columns())
        if mpe and lower and "high" in self.mentions(mpe) and not mpe.chosen:
            self.ask(mpe, [])

    def _ask_before_assuming(self) -> None:
        """“Expiry year” or “Days to due” holds no dates, but may well contradict those of an assumed interval."""
        text = _("Without column %(column)s, the due dates would rest on an assumed interval. What does it hold?")
        for column in self.open_columns():
            shape, mentioned = self.shape(column), self.mentions(column)
            speaks_of_due = mentioned & {"due", "next"} and "other" not in mentioned
            if speaks_of_due and shape.texts and not (column.field or shape.words or self.could_be(column)):
                self.ask(column, ["due_date"], text % {"column": column})

    def _by_values(self) -> None:
        """“Type” is the kind only when it holds kinds, and “Unit” the interval's only when it holds months and days."""
        for column in self.open_columns():
            shape, heading = self.shape(column), fold(column.heading)
            if column.field or not shape.texts:
                continue
            if self._flags_a_status(column):
                column.field = "status"
            elif self._counts_calibrations(column):
                column.field = "interval_months"
            elif shape.counter and (column.match.field or _ROW_NUMBER.fullmatch(heading)):
                self.explained.add(column.index)
            elif heading in _LOOSE_KINDS and shape.share(_is_kind) == 1 and not self.column("kind"):
                column.field = "kind"
            elif self.fields.vocabulary.lexicon.meaning(heading) == {"calibration"} and shape.dates:
                column.field = "last_calibrated" if self.column("due_date") and self.free(["last_calibrated"]) else ""
            elif shape.share(_is_time_unit) == 1 and self.column("interval_months") and self.free(["interval_unit"]):
                self.accept(column, "interval_unit")

    def _counts_calibrations(self, column: Column) -> bool:
        """Such as “Calibrations per year”."""
        counted = is_per_year(column.heading) and self.mentions(column) & {"calibration", "other"} == {"calibration"}
        small = self.shape(column).share(lambda text: text in ("1", "2", "3", "4", "6", "12")) == 1
        return counted and small and not self.column("interval_months")

    def _describe(self) -> None:
        """A column of types or of services describes the instruments where no other does, and one of codes does not."""
        described = [column for column in self.open_columns() if column.field == "description"]
        for column in described:
            if not self.shape(column).identities:
                continue
            if any(not self.shape(other).identities for other in described):
                column.field = ""
            elif not any(map(self.column, NAMING)):
                self.ask(column, NAMING)
        service = self.column("position_description")
        if service and not (service.chosen or self.column("tag")):
            service.field = "" if self.column("description") else "description"
        for column in self.open_columns():
            meaning = self.fields.vocabulary.lexicon.meaning(column.heading)
            types = meaning in ({"type"}, {"type", "thing"}, {"type", "asset"}) or heading_key(column.heading) == "kind"
            if types and not (column.field or self.column("description")) and not self.shape(column).identities:
                self.accept(column, "description")

    def vacant(self) -> list[Row]:
        return [] if self.column("system_key") else vacant_rows(self)

    def could_be(self, column: Column) -> list[str]:
        shape, mentioned = self.shape(column), self.mentions(column)
        if not shape.texts or shape.counter:
            return []
        if shape.some_dates:
            # “Previous” may have been taken for the last calibration, where this is a later one.
            offered = super().could_be(column)
            rival = offered and "calibration" in mentioned and "last_calibrated" not in offered
            return [*offered, "last_calibrated"] if rival else offered
        if not self.table.heading_row:
            likely = ("description", "make", "model", "location") if shape.words else ("range", "mpe", "description")
            return self._by_shape(column) or self.free(self.identities if shape.identities else likely)
        nameless = not any(map(self.column, NAMING))
        if mentioned & {"certificate", "report"} or (
            "other" in mentioned and not (nameless and mentioned & _NUMBERING)
        ):
            return []
        if offered := self._by_shape(column):
            return offered
        single_words = shape.share(lambda text: " " not in text) == 1
        named = (mentioned & _NUMBERING and single_words) or (nameless and shape.share(_is_a_mark) == 1)
        if shape.identities or (shape.distinct and named):
            return self.free([*self.identities, *(self.dates if shape.may_be_dates else ())])
        return []

    def _by_shape(self, column: Column) -> list[str]:
        shape, mentioned = self.shape(column), self.mentions(column)
        if shape.share(_names_an_interval) > 0.5 or (
            "interval" in mentioned and not column.match.field and shape.share(_is_interval) > 0.5
        ):
            return self.free(["interval_months"])
        if shape.share(_is_status) > 0.5 and shape.share(_is_overdue) + shape.share(_is_out_of_use):
            return self.free(["status"])
        if shape.flags and _is_out_of_use(column.heading):
            return self.free(["status"])
        return self.free(self.dates) if mentioned & {"due", "next", "past", "date"} and shape.may_be_dates else []


def _is_a_mark(text: str) -> bool:
    return text.isalnum() and len(text) > 1 and (text.isupper() or text.isdigit())


def _is_out_of_use(text: str) -> bool:
    return STATUSES.get(fold(text), "in-service") != "in-service"


def _is_status(text: str) -> bool:
    return fold(text) in STATUSES


def _is_overdue(text: str) -> bool:
    return fold(text) in OVERDUE


def _is_kind(text: str) -> bool:
    return fold(text) in KINDS


def _is_time_unit(text: str) -> bool:
    """Not a single letter, which may as well be a metre or an ampere."""
    return len(text) > 2 and fold(text) in TIME_UNITS and not text.lower().endswith("ly")


def _is_interval(text: str) -> bool:
    return bool(typed(text)) or fold(text).replace(" ", "") in TWO_WAYS


def _names_an_interval(text: str) -> bool:
    found = typed(text)
    return bool(found and found[1] and sum(map(str.isalpha, text)) > 1)
