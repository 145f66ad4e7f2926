"""The rows of a file gathered into the tables of its certificates: one for each function and unit."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from instruments.models import Function, Piece, Verdict
from labcal.core.plain import units
from labcal.core.tables.numbers import parse_number
from labcal.core.tables.quantities import Amount
from labcal.core.tables.values import Line, Values
from labcal.imports.history.columns import SUBJECT, VERDICTS
from labcal.imports.history.names import spelling
from labcal.imports.measures import expressed, unit_of

_PLACES = ("value", "indication", "reference")
_DIFFERENCES = ("correction", "error", "correction_as_found", "error_as_found", "U")
_STATED_K = re.compile(r"[,;]?\s*\bk\s*=\s*(\d(?:[.,]\d{1,2})?)[,;]?\s*", re.IGNORECASE)


class Point(NamedTuple):
    value: Decimal
    correction: Decimal
    correction_as_found: Decimal | None
    U: Decimal
    k: Decimal | None
    # As `record_outside` takes them. A first function's point has none of these.
    function: Function | None = None
    piece: Piece | None = None
    unit: str = ""


FIGURES = Point._fields[:5]


class Label(NamedTuple):
    """What a file calls a function."""

    function: str = ""
    range: str = ""

    def __str__(self) -> str:
        return f"{self.function} {self.range}".strip()


@dataclass(slots=True)
class Certificate:
    """One table of one. `names` is what the file calls the device, and `values` are those of `record_outside`."""

    names: dict[str, str]
    values: dict[str, Any]
    row: int
    points: list[Point] = field(default_factory=list)
    point_rows: list[int] = field(default_factory=list)
    bad: bool = False
    label: Label = Label()  # noqa: RUF009 (a tuple)
    pieces: dict[int, str] = field(default_factory=dict)  # by row
    unvalued: set[int] = field(default_factory=set)  # the rows whose piece stands for their value


class Gatherer:
    def __init__(self, values: Values) -> None:
        self.values = values
        self.certificates: dict[tuple[Any, ...], Certificate] = {}
        self._latest: dict[tuple[Any, ...], Certificate] = {}  # of each certificate, the table that was last added to
        self._key: tuple[Any, ...] = ()
        self._spellings: dict[tuple[str, ...], str] = {}
        self.carried: list[int] = []  # the rows that name no function, under one that does
        self._naming_row = 0
        # The rows of each certificate, of each certificate number, and of each run that names its device only once.
        self.together: defaultdict[Any, list[int]] = defaultdict(list)
        self._verdicts = {value: str(label) for value, label in Verdict.choices}
        self.k: Decimal | None = None
        if (column := values.columns.get("U")) and (stated := _STATED_K.search(column.unit)):
            self.k, column.unit = parse_number(stated[1]), _STATED_K.sub("", column.unit).strip()

    def take(self, line: Line) -> None:
        amounts = {name: line.amount(name, half_width=name == "U") for name in (*_PLACES, *_DIFFERENCES)}
        certificate = self._certificate(line, self._unit(line, amounts))
        if any(line.has(name) for name in amounts) and (point := self._point(line, amounts, certificate)):
            certificate.points.append(point)
            certificate.point_rows.append(line.number)
        certificate.bad = certificate.bad or line.bad
        self.together[id(certificate)].append(line.number)
        self.together[certificate.values.get("certificate_number") or (*certificate.names.values(),)].append(
            line.number
        )
        if certificate.names:
            self.together["named in", self._naming_row].append(line.number)

    def _unit(self, line: Line, amounts: dict[str, Amount | None]) -> str:
        typed = [("unit", line.text("unit"))] if line.has("unit") else []
        typed += [(name, amount.unit) for name in _PLACES if (amount := amounts[name]) and amount.unit]
        if not typed and line.has("piece"):
            typed = [(name, amount.unit) for name in _DIFFERENCES if (amount := amounts[name]) and amount.unit][:1]
        found = [(name, unit_of(line, name, text)) for name, text in typed]
        for name, unit in found[1:]:
            if found[0][0] == "unit" and unit != found[0][1]:
                message = _("This is in %(typed)s, but the unit is given as %(unit)s.")
                line.refuse(name, message % {"typed": unit, "unit": found[0][1]})
        return found[0][1] if found else ""

    def _certificate(self, line: Line, unit: str) -> Certificate:
        names = {name: line.text(name) for name in SUBJECT if line.has(name)}
        self._naming_row = line.number if names else self._naming_row
        stated: dict[str, Any] = {
            **{name: line.text(name) for name in ("certificate_number", "laboratory", "accreditation", "notes")},
            **{name: line.date(name) for name in ("date", "due_date")},
            **{
                name: line.word(name, VERDICTS, self._verdicts, "verdict")
                for name in ("verdict_as_found", "verdict_as_left")
            },
            "adjusted": line.flag("adjusted"),
        }
        stated = {name: value for name, value in stated.items() if value is not None and value != ""}
        # Merged cells, or a heading typed only once: a row that names no device, or no certificate, carries on.
        last = self._latest.get(self._key)
        names = names or (last.names if last else {})
        if not (last and names == last.names and not line.has("date") and not line.has("certificate_number")):
            if not line.has("date"):
                line.refuse("date", _("Give the date of calibration."))
            number = line.text("certificate_number")
            self._key = (*(text.casefold() for text in names.values()), stated.get("date"), number)
        last = self._latest[self._key] = self._table(line, names, unit)
        for name, value in stated.items():
            earlier = last.values.setdefault(name, value)
            if name == "notes" and value not in earlier:
                last.values[name] = f"{earlier}\n{value}"[:2001]
            elif name != "notes" and earlier != value:
                message = _("An earlier row of this certificate, from row %(row)s on, says otherwise.")
                line.refuse(name, message % {"row": last.row})
        return last

    def _table(self, line: Line, names: dict[str, str], unit: str) -> Certificate:
        """A function, a range and a unit are often typed only on the first of their rows."""
        label = Label(*(self._spelt(line.text(name)) if line.has(name) else "" for name in Label._fields))
        above = self._latest.get(self._key)
        earlier = above.values.get("unit", "") if above else ""
        if above and (not (unit and earlier) or units.compatible(unit, earlier)):
            if not label.function and above.label.function:
                self.carried.append(line.number)
                label = label._replace(function=above.label.function)
            if label.function == above.label.function and (not unit or unit == earlier or not earlier):
                label = label._replace(range=label.range or above.label.range)
            if label == above.label and not (unit and earlier):
                above.values |= {"unit": unit} if unit else {}
                return above
        shared = (
            {name: above.values[name] for name in ("date", "certificate_number") if name in above.values}
            if above
            else {}
        )
        new = Certificate(names, shared | ({"unit": unit} if unit else {}), line.number, label=label)
        return self.certificates.setdefault((*self._key, label, unit), new)

    def _spelt(self, name: str) -> str:
        """As the file first has it."""
        return self._spellings.setdefault(spelling(name), name)

    def _point(self, line: Line, amounts: dict[str, Amount | None], certificate: Certificate) -> Point | None:
        unit = certificate.values.get("unit", "")
        figures = {
            name: expressed(line, name, amount, unit, interval=name in _DIFFERENCES) for name, amount in amounts.items()
        }
        k = line.amount("k")
        if line.bad:
            return None
        value = next((figures[name] for name in _PLACES if figures[name] is not None), None)
        if line.has("piece"):
            certificate.pieces[line.number] = line.text("piece")
            if value is None:
                certificate.unvalued.add(line.number)
                value = Decimal(0)
        reference, indication = figures["reference"], figures["indication"]
        correction = _correction(line, figures, "correction", "error")
        if reference is not None and indication is not None:
            difference = reference - indication
            if correction is None:
                correction = difference
            elif abs(correction + difference) * 4 < abs(correction - difference):
                name = "correction" if figures["correction"] is not None else "error"
                line.refuse(name, _("The sign is the wrong way round: a correction is reference minus indication."))
        as_found = _correction(line, figures, "correction_as_found", "error_as_found")
        U = figures["U"]
        for name, figure, message in (
            ("value", value, _("Give the value at which the point was taken.")),
            ("correction", correction, _("Give a correction, an error, or both the reference and the indication.")),
            ("U", U, _("Give the point's expanded uncertainty.")),
        ):
            if figure is None:
                line.refuse(self.column_for(name), message)
        if value is None or correction is None or U is None:
            return None
        return Point(value, correction, as_found, U, k.value if k else self.k)

    def column_for(self, name: str) -> str:
        """The column that a point's field was filled from."""
        sources = {"value": _PLACES, "correction": ("correction", "error", "reference", "indication")}
        sources |= {"function": ("function", "range", "unit"), "piece": ("piece", *_PLACES)}
        candidates = sources.get(name, (name, name.replace("correction", "error")))
        return next((candidate for candidate in candidates if candidate in self.values.columns), name)


def _correction(line: Line, figures: dict[str, Decimal | None], direct: str, opposite: str) -> Decimal | None:
    correction, error = figures[direct], figures[opposite]
    if error is None:
        return correction
    if correction is not None and correction != -error:
        line.refuse(opposite, _("The correction must be the error with its sign changed."))
    return -error
