"""One row of the register as the values of an instrument, a system, a position, a switch and a piece."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from instruments.models import Function, Instrument, Piece, Status
from instruments.selectors.limits import in_unit
from labcal.core.plain import units
from labcal.core.tables.quantities import Amount, Span, Term, fold, parse_amount
from labcal.core.tables.values import DATE, NUMERIC, Line, Values
from labcal.imports.measures import expressed, unit_of
from labcal.imports.register import intervals, signals
from labcal.imports.register.columns import CHOICES, FIELDS, KINDS, SHORTHANDS
from labcal.imports.register.columns import Given as Given
from labcal.imports.register.wording import OVERDUE, STATUSES, flag_statuses, is_no_name

_PARTS = ("system_", "position_", "switch_")
_APART = {"customer", "site", "tag", "role", "installed_on", "is_own", "system_key", "standard_key"}
_APART |= {"piece_name", "piece_nominal", "data_sheet"}
_APART |= {prefix + name for prefix in ("", "system_") for name in ("interval_months", "interval_assumed")}
IDENTITIES = ("serial", "code", "external_id")
NAMING = {*IDENTITIES, "description", "make", "model"}
_OF_A_SYSTEM_TOO = {name.removeprefix("system_") for name in FIELDS if name.startswith("system_")} | {*intervals.KEYS}
_UNITS = {"unit", "input_unit", "output_unit"}
_FLAGS = {"corrections", "is_set", "switch_only"}
_ENDS = {
    "range": ("range_low", "range_high", "unit"),
    **{f"{side}_range": (f"{side}_low", f"{side}_high", f"{side}_unit") for side in ("input", "output")},
}
# Amounts in the device's own unit, and whether each is a difference.
_IN_OWN_UNIT = {"range_low": False, "range_high": False, "nominal": False} | dict.fromkeys(
    [
        *("resolution", "mpe_absolute", "stability", "uniformity", "drift"),
        *("limit_low", "limit_high", "hysteresis_limit", "tolerance", "dead_band_limit", "catch"),
    ],
    True,
)
_HALF_WIDTHS = ("mpe_", "tolerance", "catch", "drift")
_NOTHING: Given = {}
_TWIN_MARK = re.compile(r"(?<=[^\W\d])\s*(?:[*•·.']+|\(\w{1,2}\)|#\d)$")
_A_SIZE = re.compile(r"\d[\d.,]* ?[^\W\d]{1,3}")


@dataclass(slots=True)
class Part:
    """The function or the piece that a row describes. A piece's figures are `Amount`s until its set is known."""

    model: type[Function] | type[Piece]
    given: Given
    stored: Function | Piece | None = None
    is_first: bool = False  # the device's own scale, which needs no row of its own
    standard: "Entry | None" = None  # whose it is, unless it is a system's


@dataclass(slots=True)
class Entry:
    """Only what the row gives: an empty cell is left out, and so never clears anything."""

    row: int
    customer: str
    site: str
    tag: str
    system_key: str
    role: str
    installed_on: date | None
    last_calibrated: date | None
    own: bool
    instrument: Given
    system: Given
    position: Given
    switch: Given
    bad: bool
    known: int | None = None  # the registered instrument that it is
    overdue: bool = False  # as its status says
    due_assumed: bool = False
    borrowed: tuple[str, ...] = ()  # the parts whose unit is only that of a tolerance or a resolution
    standard_key: str = ""
    data_sheet: str = ""
    switch_unit: str = ""  # that of the switch's figures
    part: Part | None = None
    carried: bool = False  # it names no device, and goes on with that of the row above
    head: "Entry | None" = field(default=None, repr=False, compare=False)  # the earlier row of the same instrument


class RowReader:
    def __init__(self, values: Values) -> None:
        # An export is read to the letter: nothing in it is a slip, and nothing is left for a system to inherit.
        self.exact = "system_key" in values.columns
        self.names: dict[str, list[str]] = {prefix: [] for prefix in ("", *_PARTS)}
        for name in values.columns:
            if name not in _APART and name not in SHORTHANDS:
                prefix = next((part for part in _PARTS if name.startswith(part)), "")
                self.names[prefix].append(name.removeprefix(prefix))
        self.present = set(values.columns)
        intervals.settle_date_order(values)
        self.intervals = {
            prefix: intervals.IntervalReader(values, name, exact=self.exact)
            for prefix in ("", "system_")
            if (name := f"{prefix}interval_months") in values.columns
        }
        self.homeless: set[str] = set()  # an instrument's fields, in rows that name none
        self._labels = {
            name: {value: str(label) for value, label in choices}
            for name, choices in (("status", Status.choices), ("kind", Instrument.Kind.choices))
        }
        self._words = {"status": STATUSES, "kind": KINDS}
        if "status" in values.columns:
            self._words["status"] = STATUSES | flag_statuses(values.columns["status"].heading)
        self._borrowed: tuple[str, ...] = ()
        self._above: Entry | None = None
        self._naming_above: Given = {}
        self.no_signal: list[int] = []  # the rows whose output is a bus or a contact

    def read(self, line: Line) -> Entry:
        self._borrowed = ()
        last = line.date("last_calibrated")
        instrument, system = self._part(line, "", last), self._part(line, "system_")
        position = self._part(line, "position_")
        switch_unit = system.get("unit") or instrument.get("unit") or self._unit_of_the_set_point(line)
        switch = self._part(line, "switch_", unit=switch_unit)
        tag = line.text("tag")
        if not self.exact:
            tag = "" if is_no_name(tag) else tag
            for given, names in ((instrument, IDENTITIES), (system, ("name", "external_id"))):
                for name in [name for name in names if name in given and is_no_name(given[name])]:
                    del given[name]
        entry = Entry(
            line.number,
            line.text("customer"),
            line.text("site"),
            tag,
            line.text("system_key"),
            line.text("role"),
            line.date("installed_on"),
            last,
            bool(line.flag("is_own")),
            instrument,
            system,
            position,
            switch,
            bad=False,
            overdue=fold(line.text("in_date") or line.text("status")) in OVERDUE,
            standard_key=line.text("standard_key"),
            data_sheet=line.text("data_sheet") if line.has("data_sheet") else "",
            switch_unit=switch_unit,
        )
        if line.has("piece_name") or line.has("piece_nominal"):
            self._piece(line, entry)
        if not self.exact:
            self._carry_on(entry)
            if entry.instrument and (entry.tag or "name" in entry.system) and NAMING.isdisjoint(entry.instrument):
                entry.instrument, entry.system = _NOTHING, self._for_the_system(entry.instrument) | entry.system
        entry.bad, entry.borrowed = line.bad, self._borrowed
        return entry

    def _carry_on(self, entry: Entry) -> None:
        """A device is often named only on the first row of its functions or pieces."""
        above, given = self._above, entry.instrument
        nameless = not (entry.tag or "name" in entry.system) and NAMING.isdisjoint(given)
        if above and nameless and (entry.part or "function_name" in given):
            entry.carried, entry.tag = True, above.tag
            entry.customer, entry.site = entry.customer or above.customer, entry.site or above.site
            entry.instrument = self._naming_above | given
            entry.system = {name: above.system[name] for name in ("name", "external_id") if name in above.system} | (
                entry.system
            )
        self._above = entry
        self._naming_above = {name: value for name, value in entry.instrument.items() if name in NAMING}

    def _unit_of_the_set_point(self, line: Line) -> str:
        point = line.amount("switch_nominal")
        return unit_of(line, "switch_nominal", point.unit) if point else ""

    def _piece(self, line: Line, entry: Entry) -> None:
        """The row's MPE and drift are the piece's. A piece that is marked “20 g*” needs no nominal value beside it."""
        name, column = line.text("piece_name") if line.has("piece_name") else "", "piece_nominal"
        nominal = line.amount(column)
        if not line.has(column) and _A_SIZE.fullmatch(_TWIN_MARK.sub("", name)):
            column = "piece_name"
            nominal = line.parsed(column, lambda text, decimal: parse_amount(_TWIN_MARK.sub("", text), decimal))
        rest = dict(entry.instrument)
        unit = rest.pop("unit", "")
        given: Given = {"name": name} if name else {}
        if nominal:
            stated = "" if "" in self._borrowed else unit  # an MPE in mg says nothing of a weight's size
            given["nominal"] = Amount(nominal.value, unit_of(line, column, nominal.unit) or stated)
            unit = unit or given["nominal"].unit
        for own, source in (("mpe", "mpe_absolute"), ("drift", "drift")):
            if source in rest:
                given[own] = Amount(rest.pop(source), unit)
        entry.instrument, entry.part, self._borrowed = rest, Part(Piece, given), ()

    def _for_the_system(self, given: Given) -> Given:
        """A row that has a tag and names no instrument speaks of the system at that tag."""
        self.homeless |= given.keys() - _OF_A_SYSTEM_TOO
        self._borrowed = ("system_",) if self._borrowed else ()
        return {name: value for name, value in given.items() if name in _OF_A_SYSTEM_TOO}

    def _part(self, line: Line, prefix: str, last: date | None = None, unit: str = "") -> Given:
        given: Given = {}
        amounts: dict[str, tuple[str, Amount]] = {}
        for name in self.names[prefix]:
            column = prefix + name
            if not line.text(column):
                continue
            if FIELDS.kinds[column] != NUMERIC:
                given[name] = self._plain(line, column, name)
            elif amount := line.amount(column, half_width=name.startswith(_HALF_WIDTHS)):
                amounts[name] = column, amount
        self._ranges(line, prefix, given, amounts)
        self._accuracy(line, prefix, amounts)
        if amounts and not given.get("unit") and prefix != "switch_":
            self._borrow_unit(line, prefix, given, amounts)
        for name, (column, amount) in amounts.items():
            if name in _IN_OWN_UNIT:
                given[name] = expressed(line, column, amount, given.get("unit", unit), interval=_IN_OWN_UNIT[name])
            else:
                given[name] = self._other_amount(line, column, name, amount, given)
        if given.get("unit") and not self.exact and not given.get("pressure_kind"):
            given["pressure_kind"] = next(iter(units.parse(given["unit"]).marks & {"gauge", "absolute"}), "")
        given = {name: value for name, value in given.items() if value is not None and value != ""}
        if prefix in self.intervals and (interval := self.intervals[prefix].read(line, last, given.get("due_date"))):
            given |= intervals.as_given(interval, assumed=bool(line.flag(f"{prefix}interval_assumed")))
        return given or _NOTHING

    def _borrow_unit(self, line: Line, prefix: str, given: Given, amounts: dict[str, tuple[str, Amount]]) -> None:
        """With nothing else to go by, a tolerance of ±2 °C says that the instrument is in °C."""
        found = (amounts[name] for name in ("mpe_absolute", *_IN_OWN_UNIT) if name in amounts and amounts[name][1].unit)
        column, amount = next(found, ("", None))
        if amount is None:
            return
        given["unit"] = unit_of(line, column, amount.unit)
        if given["unit"] and "range_high" in amounts:
            source = amounts["range_high"][0]
            answer = line.values.answer("range_unit", line.values.columns[source])
            if answer == "same":
                return
            if not answer:
                text = _(
                    "Row %(row)s, column %(column)s: “%(text)s” has no unit. Is it that of column %(other)s, %(unit)s?"
                )
                said = line.place(source) | {"other": line.values.columns[column], "unit": given["unit"]}
                choices = {"same": _("Yes, in every such row"), "ignore": _("No: leave such ranges empty")}
                line.ask(f"range_unit:{line.values.columns[source].letter}", source, text % said, choices)
            for end in ("range_low", "range_high"):
                amounts.pop(end, None)
        self._borrowed += (prefix,)

    def _plain(self, line: Line, column: str, name: str) -> Any:
        if name in self._words:
            return line.word(column, self._words[name], self._labels[name], name)
        if name in CHOICES:
            return line.choice(column, CHOICES[name], ", ".join(dict.fromkeys(CHOICES[name].values())))
        if name in _UNITS:
            return unit_of(line, column, line.text(column), exact=self.exact) if line.has(column) else ""
        if name in _FLAGS:
            return line.flag(column)
        return line.date(column) if FIELDS.kinds[column] == DATE else line.text(column)

    def _ranges(self, line: Line, prefix: str, given: Given, amounts: dict[str, tuple[str, Amount]]) -> None:
        """Split a range typed in one cell, and take the unit from a range where no column gives it."""
        for name, (low, high, unit) in _ENDS.items():
            column = prefix + name
            if column in self.present and (span := self._span(line, column)):
                for end, value in ((low, span.low), (high, span.high)):
                    _add(line, amounts, end, column, Amount(value, span.unit))
            for end in (end for end in (high, low) if end in amounts):
                source, amount = amounts[end]
                typed = unit_of(line, source, amount.unit, exact=self.exact)
                if typed and given.get(unit) not in (None, "", typed):
                    if not line.has(prefix + unit):
                        message = _("The range is in %(typed)s, but the unit is given as %(unit)s.")
                        line.refuse(source, message % {"typed": typed, "unit": given[unit]})
                    elif _trusted(line, prefix + unit, source) == source:
                        given[unit] = typed
                    else:
                        amounts[end] = source, amount._replace(unit="")
                given[unit] = given.get(unit) or typed

    def _span(self, line: Line, column: str) -> Span | None:
        if column != signals.COLUMN:
            return line.span(column)
        if line.has(column) and not signals.is_analog(line.text(column)):
            self.no_signal.append(line.number)
            return None
        span = line.parsed(column, signals.parse_signal)
        return span._replace(unit=span.unit or line.unit(column)) if span else None

    def _accuracy(self, line: Line, prefix: str, amounts: dict[str, tuple[str, Amount]]) -> None:
        found: list[tuple[str, Term]] = []
        if (column := f"{prefix}mpe") in self.present:
            found += [(column, term) for term in line.mpe(column) or ()]
        if (column := f"{prefix}accuracy_class") in self.present and (grade := line.amount(column)):
            found.append((column, Term("percent_span", grade.value, grade.unit)))
        for column, term in found:
            _add(line, amounts, f"mpe_{term.kind}", column, Amount(term.value, term.unit))

    def _other_amount(self, line: Line, column: str, name: str, amount: Amount, given: Given) -> Decimal | None:
        fixed = {"rated_low": "°C", "rated_high": "°C", "r0": "Ω"}.get(name, "%" if "percent" in name else "")
        unit = given.get(f"{name.partition('_')[0]}_unit", "") if name.startswith(("input_", "output_")) else fixed
        if amount.unit and not unit:
            line.refuse(column, _("Type only the number here, without “%(unit)s”.") % {"unit": amount.unit})
        return expressed(line, column, amount, unit, interval=False)


def _add(line: Line, amounts: dict[str, tuple[str, Amount]], name: str, column: str, amount: Amount) -> None:
    other, earlier = amounts.setdefault(name, (column, amount))
    if earlier.value != amount.value and _trusted(line, other, column) == column:
        amounts[name] = column, amount


def _trusted(line: Line, *names: str) -> str:
    """Which of two columns that contradict each other the user goes by. Nothing while that is still a question."""
    first, second = columns = [line.values.columns[name] for name in names]
    key = f"trust:{first.letter}-{second.letter}"
    answer = line.values.answers.get(key)
    if trusted := [name for name, column in zip(names, columns, strict=True) if column.letter == answer]:
        return trusted[0]
    text = _("Row %(row)s: two columns contradict each other. Which is right, wherever they do?")
    choices = {column.letter: f"{column}: {line.text(column.field)[:60]}" for column in columns}
    line.ask(key, names[1], text % {"row": line.number}, choices)
    return ""


def in_unit_of(given: Given, unit: str) -> None:
    """Put amounts that came with only their own unit into the one that is registered, which the range is in."""
    typed, given["unit"] = given["unit"], unit
    given.pop("pressure_kind", None)
    for name in given.keys() & _IN_OWN_UNIT.keys():
        given[name] = in_unit(given[name], typed, unit, interval=_IN_OWN_UNIT[name])
