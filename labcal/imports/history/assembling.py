"""A certificate's tables put together as one entry, each point with its function or its piece."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from instruments.models import AnyFunction, Instrument, Verdict
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Question, Unclear
from labcal.core.tables.values import Values
from labcal.imports.history import places
from labcal.imports.history.places import Subject
from labcal.imports.history.rows import Certificate, Point
from labcal.imports.plans import Plan

_VERDICTS = ("verdict_as_found", "verdict_as_left")


class Table(NamedTuple):
    read: Certificate
    function: AnyFunction


class Whole(NamedTuple):
    """`rows` are those of its `points`."""

    values: dict[str, Any]
    points: list[Point]
    rows: list[int]


class Misread(Exception):
    """Its problems and questions are with the plan."""


class Assembler:
    def __init__(self, plan: Plan, values: Values, column_for: Callable[[str], str]) -> None:
        self.plan, self.values, self.column_for = plan, values, column_for
        self._functions: dict[Subject, list[AnyFunction]] = {}
        self._asked: dict[tuple[Any, ...], int] = {}

    def functions_of(self, subject: Subject) -> list[AnyFunction]:
        if subject not in self._functions:
            self._functions[subject] = places.functions_of(subject)
        return self._functions[subject]

    def function_of(self, subject: Subject, table: Certificate) -> AnyFunction:
        """Raises `Unclear` or a `Refusal`. All the tables that are headed alike are one question."""
        functions, label, unit = self.functions_of(subject), table.label, table.values.get("unit", "")
        if not table.points or (len(functions) == 1 and not (label.function and functions[0].function_name)):
            return functions[0]
        names = [str(label), label.function] if label.function else [label.range]
        named = next((found for name in names if (found := places.called(functions, name))), [])
        fitting = places.measuring(named, unit) or named or places.measuring(places.in_use(functions), unit)
        if len(fitting) == 1 and (named or not (label.function and fitting[0].function_name)):
            return fitting[0]
        said = {"row": table.row, "name": str(label)[:100], "device": subject, "unit": unit}
        if not fitting:
            raise Refusal(_("No function of %(device)s is in %(unit)s. Register it first.") % said, "function")
        row = self._asked.setdefault((subject, label, unit), table.row)
        if any(label):
            text = _(
                "Row %(row)s: which function of %(device)s is “%(name)s”? If it is none of these, register it first."
            )
        else:
            text = _(
                "Row %(row)s: which function of %(device)s are these points of? If they are of several, "
                "add a column that names each."
            )
        answer = places.answered(self.plan, Question(f"function:{row}", text % said, places.choices(fitting)))
        return next(each for each in fitting if str(each.function_key) == answer)

    def whole(self, subject: Subject, tables: list[Table]) -> Whole:
        whole = Whole(self._shared(tables), [], [])
        if isinstance(subject, Instrument) and subject.is_set:
            self._add_pieces(subject, tables, whole)
        else:
            self._add_functions(tables, whole)
        order = sorted(range(len(whole.points)), key=lambda at: _place(whole.points[at]))
        return Whole(whole.values, [whole.points[at] for at in order], [whole.rows[at] for at in order])

    def _refuse(self, row: int, name: str, message: str) -> Misread:
        self.values.refuse(row, self.column_for(name), message)
        return Misread()

    def _otherwise(self, table: Certificate, name: str, earlier: Certificate) -> Misread:
        message = _("An earlier row of this certificate, from row %(row)s on, says otherwise.")
        return self._refuse(table.row, name, message % {"row": earlier.row})

    def _shared(self, tables: list[Table]) -> dict[str, Any]:
        """One function that failed, or was adjusted, speaks for the device."""
        values: dict[str, Any] = {}
        for table, _function in tables:
            for name, value in table.values.items():
                earlier = values.setdefault(name, value)
                if earlier == value or name in ("unit", "certificate_number"):
                    continue
                if name == "notes":
                    values[name] = earlier if value in earlier else f"{earlier}\n{value}"[:2001]
                elif name in _VERDICTS:
                    values[name] = max(earlier, value, key=Verdict.values.index)
                    self.plan.note(_("Where a certificate's functions have different verdicts, it gets the worst."))
                elif name == "adjusted":
                    values[name] = True
                else:
                    raise self._otherwise(table, name, tables[0].read)
        values.pop("unit", None)
        return values

    def _add_functions(self, tables: list[Table], whole: Whole) -> None:
        seen: dict[int, Certificate] = {}
        for table, function in tables:
            unit, further = table.values.get("unit", ""), places.further(function)
            if table.pieces:
                raise self._refuse(min(table.pieces), "piece", _("Choose a standard that is a set of pieces."))
            if table.points and (earlier := seen.setdefault(function.function_key, table)) is not table:
                raise self._twice(table, earlier, function)
            if unit and not further and (table.points or len(tables) == 1):
                whole.values["unit"] = unit
            own = (unit or further.unit) if further else ""
            whole.points.extend(point._replace(function=further, unit=own) for point in table.points)
            whole.rows.extend(table.point_rows)

    def _twice(self, table: Certificate, earlier: Certificate, function: AnyFunction) -> Misread:
        if table.names != earlier.names:
            message = _("Row %(row)s is the same certificate.") % {"row": earlier.row}
            return self._refuse(table.row, "certificate_number", message)
        if table.label == earlier.label:
            return self._otherwise(table, "unit", earlier)
        message = _(
            "“%(name)s”, and “%(other)s” in row %(row)s, would both be the function “%(function)s”. Register each "
            "function first. If they are one, do not read this column."
        )
        said = {"name": table.label, "other": earlier.label, "row": earlier.row, "function": function.function_title}
        column = "range" if table.label.function == earlier.label.function else "function"
        return self._refuse(table.row, column, message % said)

    def _add_pieces(self, instrument: Instrument, tables: list[Table], whole: Whole) -> None:
        """In the unit of its first table, since a box of weights is listed in mg, g and kg."""
        pieces = places.Pieces(self.plan, instrument)
        stated = [table.values["unit"] for table, _function in tables if "unit" in table.values]
        unit = whole.values["unit"] = stated[0] if stated else instrument.unit
        faults = 0
        for table, row, point in _points(tables):
            own = table.values.get("unit", instrument.unit)
            try:
                if not units.compatible(own, instrument.unit):
                    message = _("This does not convert to the device's unit, %(unit)s.")
                    raise Refusal(message % {"unit": instrument.unit}, "unit")
                value, place = None if row in table.unvalued else point.value, _("Row %(row)s") % {"row": row}
                piece = pieces.find(table.pieces.get(row, ""), value, own, place, row)
                figures = self._of_a_piece(pieces, point, own, unit)
                whole.points.append(figures._replace(piece=piece, value=pieces.nominal(piece, unit)))
                whole.rows.append(row)
            except Unclear as unclear:
                faults += 1
                places.ask(self.plan, unclear.question)
            except Refusal as refusal:
                faults += 1
                self._refuse(row, *refusal.faults[0])
        if faults:
            raise Misread

    def _of_a_piece(self, pieces: places.Pieces, point: Point, own: str, unit: str) -> Point:
        columns = self.values.columns.keys()
        checked = {"reference", "indication"} <= columns
        signs = (
            1 if checked or name in columns or getattr(point, name) is None else pieces.sign()
            for name in ("correction", "correction_as_found")
        )
        return places.converted(point, own, unit, *signs)


def _points(tables: list[Table]) -> Iterator[tuple[Certificate, int, Point]]:
    for table, _function in tables:
        yield from ((table, row, point) for row, point in zip(table.point_rows, table.points, strict=True))


def _place(point: Point) -> tuple[int, int, Decimal]:
    return point.function.pk if point.function else 0, point.piece.pk if point.piece else 0, point.value
