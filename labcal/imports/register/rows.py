"""One row of the register as the values of an instrument, a system, a position and a switch."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from labcal.core import units
from labcal.core.tables.quantities import Amount, Term, fold
from labcal.core.tables.values import DATE, NUMERIC, Line, Values
from labcal.imports.measures import expressed, unit_of
from labcal.imports.register.columns import CHOICES, FIELDS, MONTHS, MONTHS_IN, NO_SERIAL, SHORTHANDS, TIME_UNITS

Given = dict[str, Any]

_PARTS = ("system_", "position_", "switch_")
_APART = {"customer", "site", "tag", "role", "installed_on", "is_own", "system_key"}
_UNITS = {"unit", "input_unit"}
_ENDS = {"range": ("range_low", "range_high", "unit"), "input_range": ("input_low", "input_high", "input_unit")}
# Amounts in the device's own unit, and whether each is a difference.
_IN_OWN_UNIT = {"range_low": False, "range_high": False, "nominal": False} | dict.fromkeys(
    [
        *("resolution", "mpe_absolute", "stability", "uniformity", "drift"),
        *("limit_low", "limit_high", "hysteresis_limit", "tolerance", "dead_band_limit", "catch"),
    ],
    True,
)
_HALF_WIDTHS = ("mpe_", "tolerance", "catch", "drift")
_DAYS_IN_A_MONTH = Decimal("30.4")
_NOTHING: Given = {}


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

    def read(self, line: Line) -> Entry:
        instrument, system = self._part(line, ""), self._part(line, "system_")
        position = self._part(line, "position_")
        switch = self._part(line, "switch_", system.get("unit") or instrument.get("unit", ""))
        if not self.exact and fold(instrument.get("serial", "")) in NO_SERIAL:
            instrument.pop("serial", None)
        return Entry(
            line.number,
            line.text("customer"),
            line.text("site"),
            line.text("tag") if self.exact or line.has("tag") else "",
            line.text("system_key"),
            line.text("role"),
            line.date("installed_on"),
            line.date("last_calibrated"),
            bool(line.flag("is_own")),
            instrument,
            system,
            position,
            switch,
            line.bad,
        )

    def _part(self, line: Line, prefix: str, unit: str = "") -> Given:
        given: Given = {}
        amounts: dict[str, tuple[str, Amount]] = {}
        for name in self.names[prefix]:
            column = prefix + name
            if not line.text(column):
                continue
            if FIELDS.kinds[column] != NUMERIC or name == "interval_months":
                given[name] = self._plain(line, column, name)
            elif amount := line.amount(column, half_width=name.startswith(_HALF_WIDTHS)):
                amounts[name] = column, amount
        self._ranges(line, prefix, given, amounts)
        self._accuracy(line, prefix, amounts)
        for name, (column, amount) in amounts.items():
            if name in _IN_OWN_UNIT:
                given[name] = expressed(line, column, amount, given.get("unit", unit), interval=_IN_OWN_UNIT[name])
            else:
                given[name] = self._other_amount(line, column, name, amount, given)
        if given.get("unit") and not self.exact and not given.get("pressure_kind"):
            given["pressure_kind"] = next(iter(units.parse(given["unit"]).marks & {"gauge", "absolute"}), "")
        return {name: value for name, value in given.items() if value is not None and value != ""} or _NOTHING

    def _plain(self, line: Line, column: str, name: str) -> Any:
        if name in CHOICES:
            return line.choice(column, CHOICES[name], ", ".join(dict.fromkeys(CHOICES[name].values())))
        if name in _UNITS:
            return unit_of(line, column, line.text(column), exact=self.exact) if line.has(column) else ""
        if name == "corrections":
            return line.flag(column)
        if name == "interval_months":
            return _months(line, column)
        return line.date(column) if FIELDS.kinds[column] == DATE else line.text(column)

    def _ranges(self, line: Line, prefix: str, given: Given, amounts: dict[str, tuple[str, Amount]]) -> None:
        """Split a range typed in one cell, and take the unit from a range where no column gives it."""
        for name, (low, high, unit) in _ENDS.items():
            column = prefix + name
            if column in self.present and (span := line.span(column)):
                for end, value in ((low, span.low), (high, span.high)):
                    _add(line, amounts, end, column, Amount(value, span.unit))
            for source, amount in (amounts[end] for end in (high, low) if end in amounts):
                typed = unit_of(line, source, amount.unit, exact=self.exact)
                if typed and given.get(unit) not in (None, "", typed):
                    message = _("The range is in %(typed)s, but the unit is given as %(unit)s.")
                    line.refuse(source, message % {"typed": typed, "unit": given[unit]})
                given[unit] = given.get(unit) or typed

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
        unit = given.get("input_unit", "") if name.startswith("input_") else fixed
        if amount.unit and not unit:
            line.refuse(column, _("Type only the number here, without “%(unit)s”.") % {"unit": amount.unit})
        return expressed(line, column, amount, unit, interval=False)


def _add(line: Line, amounts: dict[str, tuple[str, Amount]], name: str, column: str, amount: Amount) -> None:
    other, earlier = amounts.setdefault(name, (column, amount))
    if earlier.value != amount.value:
        line.refuse(column, _("This disagrees with column %(other)s.") % {"other": line.values.columns[other]})


def _months(line: Line, column: str) -> int | None:
    if named := MONTHS.get(fold(line.text(column))):
        return MONTHS_IN[named]
    if not (amount := line.amount(column)):
        return None
    unit = TIME_UNITS.get(fold(amount.unit or "months"))
    months = (
        amount.value * 12 if unit == "years" else amount.value / _DAYS_IN_A_MONTH if unit == "days" else amount.value
    )
    # 90, 180 and 365 days are whole months as people mean them; 45 days is not.
    if not unit or abs(months - round(months)) > (abs(months) / 50 if unit == "days" else 0):
        line.refuse(column, _("Give the interval as a whole number of months."))
    return round(months)
