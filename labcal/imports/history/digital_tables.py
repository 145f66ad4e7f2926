"""A DCC's tables, each read for the function or the pieces that it is of."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from certificates import dcc
from instruments.models import AnyFunction, Instrument
from instruments.services.points import MOST_IN_ALL
from labcal.core import language
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Question, Unclear
from labcal.core.tables.table import IGNORE
from labcal.imports.history import places
from labcal.imports.history.rows import Point
from labcal.imports.plans import Plan


class Table(NamedTuple):
    """`points` are those of `read`, in its order, as the history takes them. `name` is its function's, of several."""

    read: dcc.OutsideCertificate
    points: list[Point]
    name: str = ""


def tables_for(plan: Plan, reader: dcc.Reader, instrument: Instrument) -> list[Table]:
    """Those that are not read are noted. What is open is left among the plan's questions."""
    for why in reader.curves:
        plan.note(why)
    functions, answer = places.functions_of(instrument), plan.order.answers.get("table", "")
    indexes: Sequence[int] = range(len(reader))
    if answer or not (instrument.is_set or functions[1:]):
        indexes = [reader.choose(answer)]
    if instrument.is_set:
        read = dict(zip(indexes, _of_pieces(plan, reader, indexes, instrument), strict=True))
    else:
        read = _of_functions(plan, reader, indexes, functions)
    unread = [_label(reader, index) for index in range(len(reader)) if index not in read]
    if unread and not plan.questions:
        plan.note(_("These tables are not read: %(tables)s.") % {"tables": "; ".join(unread[:20])})
    if not (read or plan.questions):
        raise Refusal(_("None of the DCC's tables is read."))
    return list(read.values())


def _label(reader: dcc.Reader, index: int) -> str:
    return language.translate(reader.label(index))


def _of_functions(
    plan: Plan, reader: dcc.Reader, indexes: Sequence[int], functions: list[AnyFunction]
) -> dict[int, Table]:
    if not functions[1:]:
        return {indexes[0]: _read(reader, indexes[0], functions[0], "")}
    headings = {index: reader.heading(index) for index in indexes}
    fitting = {index: _fitting(functions, heading) for index, heading in headings.items()}
    likely = {index: _named(fitting[index], headings[index]) or places.in_use(fitting[index]) for index in indexes}
    rivals = Counter(found[0].function_key for found in likely.values() if len(found) == 1)
    tables: dict[int, Table] = {}
    taken: dict[int, int] = {}
    for index, found in likely.items():
        settled = len(found) == 1 and rivals[found[0].function_key] == 1
        function = found[0] if settled else None
        if not settled or f"function:{index + 1}" in plan.order.answers:
            function = _asked(plan, index, _label(reader, index), fitting[index])
        if function is None:
            continue
        if (earlier := taken.setdefault(function.function_key, index)) != index:
            said = {"one": _label(reader, earlier), "two": _label(reader, index), "name": function.function_title}
            raise Refusal(_("The tables “%(one)s” and “%(two)s” cannot both be of the function “%(name)s”.") % said)
        tables[index] = _read(reader, index, function, function.function_title)
        _check_size(tables.values())
    return tables


def _check_size(tables: Iterable[Table]) -> None:
    if sum(len(table.points) for table in tables) > MOST_IN_ALL:
        raise Refusal(_("A certificate has at most %(limit)s points.") % {"limit": MOST_IN_ALL})


def _fitting(functions: list[AnyFunction], heading: dcc.Heading) -> list[AnyFunction]:
    return [each for each in functions if any(places.measuring([each], unit) for unit in heading.units)]


def _named(functions: list[AnyFunction], heading: dcc.Heading) -> list[AnyFunction]:
    return next((found for name in heading.names if (found := places.called(functions, name))), [])


def _asked(plan: Plan, index: int, label: str, fitting: list[AnyFunction]) -> AnyFunction | None:
    text = _("Which function is the table “%(table)s” of? If it is none of these, register it first.")
    choices = places.choices(fitting) | {IGNORE: _("Do not read")}
    try:
        answer = places.answered(plan, Question(f"function:{index + 1}", text % {"table": label}, choices))
    except Unclear as unclear:
        places.ask(plan, unclear.question)
        return None
    return next((each for each in fitting if str(each.function_key) == answer), None)


def _read(reader: dcc.Reader, index: int, function: AnyFunction, name: str) -> Table:
    read, further = reader.read(index, function.unit), places.further(function)
    unit = read.unit if further else ""
    points = [Point(p.value, p.correction, p.correction_as_found, p.U, p.k, further, None, unit) for p in read.points]
    return Table(read, points, name)


def _of_pieces(plan: Plan, reader: dcc.Reader, indexes: Sequence[int], instrument: Instrument) -> list[Table]:
    """All in the set's unit. A DCC often has a table for each weight, which bears its name."""
    pieces, unit = places.Pieces(plan, instrument), instrument.unit
    tables: list[Table] = []
    count = 0
    for index in indexes:
        heading, read = reader.heading(index), reader.read(index, unit, apart=True)
        if not units.compatible(read.unit, unit):
            raise Refusal(_("%(given)s does not convert to %(unit)s.") % {"given": read.unit, "unit": unit})
        name = next(filter(pieces.called, heading.names), "") if len(read.points) == 1 else ""
        sign, points = pieces.sign() if heading.of_errors else 1, []
        for number, point in enumerate(read.points, 1):
            count += 1
            place = _("%(table)s, point %(number)s") % {"table": _label(reader, index), "number": number}
            try:
                piece = pieces.find(name, point.value, read.unit, place, count)
            except Unclear as unclear:
                places.ask(plan, unclear.question)
                continue
            figures = Point(piece.nominal, point.correction, point.correction_as_found, point.U, point.k, piece=piece)
            points.append(places.converted(figures, read.unit, unit, sign, sign))
        tables.append(Table(read, points))
        _check_size(tables)
    return tables
