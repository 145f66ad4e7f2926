"""A device's functions, and what a calibration says of each."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from instruments.models import AnyFunction, Certified, Function, FurtherPoint, HistoryEntry, Instrument, System
from instruments.selectors.history import history_on, judged_by, standing
from instruments.selectors.limits import in_unit, outside_limits

D = TypeVar("D", bound=Instrument | System)


def functions_of(device: D) -> list[D | Function]:
    """Those in use. The device itself stands for the first."""
    return [device, *(each for each in (device.functions.all() if device.pk else ()) if each.is_active)]


def device_of(function: AnyFunction) -> Instrument | System:
    return function.device if isinstance(function, Function) else function


class Curve(NamedTuple):
    """The points that one calibration gives one function. Those of a set are its pieces'."""

    function: AnyFunction
    unit: str
    points: Sequence[Certified]

    def outside(self, column: str = "correction") -> list[Decimal]:
        """The values at which `correction`, or the one `found`, is beyond the limits."""
        return [point.value for point in self.beyond(column)]

    def beyond(self, column: str = "correction") -> list[Certified]:
        """The points themselves: two pieces may have one value."""
        on_scale = [(point.value, getattr(point, column)) for point in self.points if not point.piece_id]
        values = set(outside_limits(self.function, self.unit, on_scale))
        return [
            each for each in self.points if each.value in values or self._piece_is_outside(each, getattr(each, column))
        ]

    def _piece_is_outside(self, point: Certified, correction: Decimal | None) -> bool:
        piece = point.piece if isinstance(point, FurtherPoint) else None
        if piece is None or piece.mpe is None or correction is None:
            return False
        return abs(in_unit(correction, self.unit, self.function.unit, interval=True)) > piece.mpe


def curve_of(entry: HistoryEntry, function: AnyFunction) -> Curve:
    """It has no points if the entry gives none."""
    if isinstance(function, Function) and not (function.formerly_id and function.formerly_id == entry.instrument_id):
        return _curve(entry, function, entry.further_by_function.get(function.pk, []))
    is_set = isinstance(function, Instrument) and function.is_set
    return _curve(entry, function, list(entry.further_points.all() if is_set else entry.points.all()))


def curves_of(entry: HistoryEntry, points: Iterable[Certified] | None = None) -> list[Curve]:
    """Of each function that has points. Give the `points` of an entry that is not stored yet."""
    grouped: dict[int | None, list[Certified]] = {}
    for point in entry.all_points if points is None else points:
        grouped.setdefault(point.function_id, []).append(point)
    further = Function.objects.in_bulk(ids) if (ids := list(filter(None, grouped))) else {}
    return [_curve(entry, further[pk] if pk else judged_by(entry), own) for pk, own in grouped.items()]


def _curve(entry: HistoryEntry, function: AnyFunction, points: Sequence[Certified]) -> Curve:
    unit = points[0].unit if points and isinstance(points[0], FurtherPoint) else entry.unit
    return Curve(function, unit if points or not function.function_key else function.unit, points)


def covers(entry: HistoryEntry, function: AnyFunction) -> bool:
    """Whether a calibration of its device, or of the entry that it was joined from, vouches for a function.

    Ours vouch for what they tested. An outside certificate vouches for the whole device, whichever points were typed.
    """
    joined = function if isinstance(function, Function) and function.formerly_id else None
    if joined and joined.formerly_id == entry.instrument_id:
        return True
    if entry.source == HistoryEntry.Source.OUTSIDE and not joined:
        return True
    if curve_of(entry, function).points:
        return True
    if joined and entry.source == HistoryEntry.Source.OUTSIDE:
        return entry.first_version.created_at >= joined.created_at
    return not function.function_key and not entry.further_by_function


def vouching(function: AnyFunction, own: Sequence[HistoryEntry], on: date = date.max) -> Iterator[HistoryEntry]:
    """The calibrations that cover a function, newest first. `own` are its device's, oldest first."""
    if isinstance(function, Function) and function.formerly:
        own = sorted([*history_on(function.formerly, on), *own], key=lambda entry: entry.date)
    return (entry for entry in reversed(own) if covers(entry, function))


def in_force(device: Instrument | System) -> list[tuple[AnyFunction, HistoryEntry | None]]:
    """Each function with its latest calibration, which need not be the device's. Empty if it has but one function."""
    functions = functions_of(device)
    if len(functions) == 1:
        return []
    own = list(standing(device))
    return [(function, next(vouching(function, own), None)) for function in functions]


def holder_of_functions(subject: Instrument | System) -> Instrument | System:
    """A lone element's scale, limits and functions are typed once, on its system."""
    if isinstance(subject, System) or subject.is_reference or subject.system is None:
        return subject
    return subject.system if subject.system.elements.count() == 1 else subject
