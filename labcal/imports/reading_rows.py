"""Which keys of a session's sheet a row of readings is for, when it names a function, a point or a switch."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from typing import Any, TypeVar

from django.utils.translation import gettext as _

from calibrations.fieldwork.layout import Laid
from calibrations.models import Session
from calibrations.released import laid_out
from calibrations.sheet import keys
from labcal.core.tables.values import Line
from labcal.imports.fields import words
from labcal.imports.measures import unit_of

T = TypeVar("T")
EVENTS = ("trip", "reset")
COLUMNS = [*(side + way for side in ("reference", "indication", "output", "read") for way in ("", "_up", "_down"))]
COLUMNS += EVENTS
MOST_LISTED = 20

_STAGES = words(
    as_found="found|before|before adjustment|como se encontro|encontrado|antes|antes del ajuste|inicial",
    as_left="left|after|after adjustment|como se dejo|dejado|despues|despues del ajuste|final",
)
_DIRECTIONS = words(
    up="u|rising|ascending|upscale|increasing|subida|subiendo|ascendente|ascenso|asc",
    down="d|falling|descending|downscale|decreasing|bajada|bajando|descendente|descenso|desc",
)


def _named(text: str, among: Sequence[T], name_of: Callable[[T], str]) -> list[T]:
    """Spaces never matter, and capitals only where two names differ by them, as mV and MV do."""
    squeezed = [("".join(name_of(each).split()), each) for each in among]
    wanted = "".join(text.split())
    exact = [each for name, each in squeezed if name == wanted]
    return exact or [each for name, each in squeezed if name.casefold() == wanted.casefold()]


def _listed(names: Sequence[str]) -> str:
    return "; ".join([*names[:MOST_LISTED], *(["…"] if names[MOST_LISTED:] else [])])


class Rows:
    """`note` tells the user what was assumed."""

    def __init__(self, session: Session, note: Callable[[str], None]) -> None:
        self.tests, self.note = laid_out(session), note
        self._seen: defaultdict[tuple[Any, ...], int] = defaultdict(int)
        self._functions: dict[str, list[Laid]] = {}

    def keys(self, line: Line) -> Iterator[tuple[str, str]]:
        """Each of the row's columns that holds a reading, with its key."""
        columns = [name for name in COLUMNS if line.has(name)]
        if not columns or (laid := self._test(line)) is None:
            return
        stage = (line.choice("stage", _STAGES, "as found, as left") or "as-found").replace("-", "_")
        names_one = line.has("switch") and laid.basis.get("switches")
        of_a_switch = names_one or set(EVENTS) & set(columns) or not laid.points
        yield from (self._of_a_switch if of_a_switch else self._at_a_point)(line, laid, laid.under(stage), columns)

    def _test(self, line: Line) -> Laid | None:
        text = line.text("function")
        if not self.tests[1:] and not (self.tests[0].name and line.has("function")):
            return self.tests[0]
        if text not in self._functions:
            self._functions[text] = _named(text, self.tests, lambda each: each.name)
        if len(found := self._functions[text]) == 1:
            return found[0]
        names = _listed([each.name for each in self.tests])
        line.refuse("function", _("Name the function, one of: %(functions)s.") % {"functions": names})
        return None

    def _cycle(self, line: Line, last: int, readings: Collection[tuple[Any, ...]]) -> int:
        """With none given, a row that repeats a reading is the next cycle, and all its values are of that cycle."""
        following = max((self._seen[each] for each in readings), default=0) + 1
        self._seen |= dict.fromkeys(readings, following)
        number = cycle.value if (cycle := line.amount("cycle")) else following
        if number not in range(1, last + 1):
            line.refuse("cycle", _("This session's last cycle is number %(cycles)s.") % {"cycles": last})
        return 0 if line.bad else int(number)

    def _at_a_point(self, line: Line, laid: Laid, under: str, columns: list[str]) -> Iterator[tuple[str, str]]:
        points, stated = [place["nominal"] for place in laid.points], line.choice("direction", _DIRECTIONS, "up, down")
        if (point := _nominal(line, laid)) is None:
            line.refuse("nominal", _("Give the nominal value of the point."))
        elif point not in points:
            line.refuse("nominal", _("This session's points are: %(points)s.") % {"points": "; ".join(points)})
        others = [column for column in columns if not column.startswith("output")]
        if others and others != columns and "output" not in laid.points[0]:
            self.note(_("Outputs are not read for an item that has no output signal."))
            columns = others
        read = {}
        for column in columns:
            side, _underscore, direction = column.partition("_")
            side = self._side(line, laid, column, side)
            direction = direction or stated or ("up" if laid.basis.get("directions") == ["up"] else "")
            if not direction:
                line.refuse("direction", _("Say whether this reading was taken going up or down."))
            read[column] = (under, str(point), direction, side)
        number = self._cycle(line, laid.cycles, read.values())
        for column, (_under, nominal, direction, side) in read.items():
            if number:
                yield column, keys.reading(under, nominal, direction, number, side)
            else:
                line.amount(column)  # its own fault, if it has one, is listed too

    def _side(self, line: Line, laid: Laid, column: str, side: str) -> str:
        if "output" in laid.points[0]:
            return "reference" if side == "reference" else "indication"
        if side == "output":
            line.refuse(column, _("This item has no output signal. Say whether this is a reference or an indication."))
        if side == "read":
            side = laid.basis.get("reads", Session.Reads.INDICATION)
            way = _("The session's way of reading is: %(way)s.") % {"way": Session.Reads(side).label}
            self.note(f"{laid.name}: {way}" if self.tests[1:] else way)
        return side

    def _of_a_switch(self, line: Line, laid: Laid, under: str, columns: list[str]) -> Iterator[tuple[str, str]]:
        if (switch := _switch(line, laid)) is None:
            return
        ways = dict(zip(EVENTS, ("up", "down") if switch["direction"] == "high" else ("down", "up"), strict=True))
        stated, read = line.choice("direction", _DIRECTIONS, "up, down"), {}
        for column in columns:
            side, _underscore, direction = column.partition("_")
            if side in ("indication", "output"):
                line.refuse(column, _("A switch has only the standard's readings, as it trips and as it resets."))
            elif not (direction := ways.get(column) or direction or stated or ""):
                line.refuse("direction", _("Say whether this reading was taken going up or down."))
            read[column] = (under, switch["id"], direction)
        if number := self._cycle(line, laid.basis.get("repeats", 1), read.values()):
            yield from ((column, keys.switch(*each, number)) for column, each in read.items())


def _switch(line: Line, laid: Laid) -> dict[str, Any] | None:
    """By its name, its set point or both. The only one needs neither."""
    found = tested = laid.basis.get("switches") or []
    if line.has("switch"):
        found = _named(line.text("switch"), found, lambda each: each["name"])
    if (point := _nominal(line, laid)) is not None:
        found = [each for each in found if each["nominal"] == point]
    if len(found) == 1:
        return dict(found[0])
    names = _listed([f"{each['name']} ({each['nominal']} {each['unit']})" for each in tested])
    message = _("Name the alarm or trip, one of: %(names)s.") % {"names": names}
    column = next((name for name in ("switch", "nominal", *EVENTS) if line.has(name)), "")
    line.refuse(column, message if tested else _("This session tests no alarm or trip."))
    return None


def _nominal(line: Line, laid: Laid) -> str | None:
    if (nominal := line.amount("nominal")) is None:
        return None
    value, unit, ends = nominal.value, unit_of(line, "nominal", nominal.unit), laid.basis["system"].get("range")
    if unit == "%" != laid.unit and ends:
        low, high = map(Decimal, ends)
        value = low + (high - low) * value / 100
    elif unit not in ("", laid.unit):
        line.refuse("nominal", _("The session's points are in %(unit)s.") % {"unit": laid.unit})
    return keys.nominal(value)
