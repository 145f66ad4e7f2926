"""A device's history, function by function and point by point, with its drift and the interval that it suggests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from instruments.interval import Interval
from instruments.metrology import drift, intervals
from instruments.metrology.drift import Drift, Observation
from instruments.metrology.intervals import Suggestion
from instruments.metrology.limits import Band
from instruments.models import AnyFunction, Certified, HistoryEntry, Instrument, System
from instruments.models.measuring import FAILING
from instruments.selectors.condition import covers_present_elements
from instruments.selectors.equipment import changed_on
from instruments.selectors.functions import Curve, curve_of, functions_of, holder_of_functions, vouching
from instruments.selectors.history import standing
from instruments.selectors.limits import band_at, in_unit

# Values this near each other, as a share of the span, are one point of the scale: 100.00 one year, 99.98 the next.
SAME_POINT = Decimal("0.005")

Seen = dict[HistoryEntry, Observation]
Series = list[tuple[Decimal, Band | None, Seen, tuple[str, ...]]]  # a value, its limits, its history and its names


@dataclass(frozen=True)
class PointTrend:
    """Errors of indication (the opposite of corrections) at one value, oldest first.

    `names` are those of the piece, or of the alarms and trips that are set there.
    """

    value: Decimal
    band: Band | None
    observations: list[Observation]
    drift: Drift | None
    names: tuple[str, ...] = ()

    @property
    def limits(self) -> list[float | None]:
        return [limit if math.isfinite(limit) else None for limit in self.band] if self.band else [None, None]

    @property
    def leaves_on(self) -> date | None:
        """When the line reaches a limit. A slope that is within its own uncertainty predicts nothing."""
        if not (self.drift and self.band):
            return None
        years = self.drift.years_to_limit(self.band)
        return self.drift.date_after(years) if self.drift.significant or years == 0 else None

    @property
    def leaves_earliest(self) -> date | None:
        if not (self.drift and self.band):
            return None
        return self.drift.date_after(self.drift.earliest_years_to_limit(self.band))


@dataclass(frozen=True)
class Outlook:
    """What some points say of the future."""

    unit: str
    points: list[PointTrend]
    staircase: Suggestion
    control_chart: Suggestion

    @property
    def every_point(self) -> list[PointTrend]:
        return self.points

    @property
    def suggested_months(self) -> int | None:
        return intervals.shorter([self.staircase, self.control_chart])

    @property
    def by_staircase(self) -> Interval | None:
        return _interval_in(self.staircase)

    @property
    def by_control_chart(self) -> Interval | None:
        return _interval_in(self.control_chart)

    @property
    def suggested(self) -> Interval | None:
        """The shorter of the two."""
        both = filter(None, (self.by_staircase, self.by_control_chart))
        return min(both, key=lambda interval: interval.length, default=None)

    @property
    def has_limits(self) -> bool:
        return any(point.band for point in self.every_point)

    @property
    def has_drift(self) -> bool:
        return any(point.drift for point in self.every_point)

    @property
    def leaves_on(self) -> date | None:
        return min(filter(None, (point.leaves_on for point in self.every_point)), default=None)

    @property
    def leaves_earliest(self) -> date | None:
        return min(filter(None, (point.leaves_earliest for point in self.every_point)), default=None)


@dataclass(frozen=True)
class FunctionTrend(Outlook):
    function: AnyFunction


@dataclass(frozen=True)
class Trend(Outlook):
    """Of a device. Its `unit` and `points` are its first function's, and each suggestion is its functions' shortest.

    `since` is the day of the last change of elements: what came before was another device, and is not fitted.
    """

    since: date | None
    functions: list[FunctionTrend]

    @property
    def every_point(self) -> list[PointTrend]:
        return [point for each in self.functions for point in each.points]

    @property
    def deciding(self) -> FunctionTrend | None:
        """The one of several functions that the suggested interval comes from."""
        shortest = (each for each in self.functions if each.suggested == self.suggested)
        return next(shortest, None) if self.suggested and len(self.functions) > 1 else None


def _interval_in(suggestion: Suggestion) -> Interval | None:
    if suggestion.days:
        return Interval(suggestion.days, "days")
    return Interval(suggestion.months) if suggestion.months else None


def trend(subject: Instrument | System) -> Trend:
    entries = list(standing(subject).prefetch_related("points", "further_points"))
    since = changed_on(subject) if isinstance(subject, System) else None
    # Those of the device as it is now.
    own = [each for each in entries if not isinstance(subject, System) or covers_present_elements(each, subject, since)]
    functions = [_limits_of(subject), *functions_of(holder_of_functions(subject))[1:]]
    earlier = set(entries) - set(own)
    trends = [
        _of_function(
            function, list(vouching(function, entries))[::-1], earlier, subject.interval, alone=not functions[1:]
        )
        for function in functions
    ]
    # A certificate's verdict is the whole device's, and does not say which function failed.
    by_verdict = _staircase(subject.interval, own, [], by_verdict=True)
    return Trend(
        trends[0].unit,
        trends[0].points,
        _shortest([*(each.staircase for each in trends), by_verdict]),
        _shortest([each.control_chart for each in trends]),
        since,
        trends,
    )


def _shortest(suggestions: Sequence[Suggestion]) -> Suggestion:
    return min(suggestions, key=lambda each: each.days or each.months or math.inf)


def _of_function(
    function: AnyFunction, entries: list[HistoryEntry], earlier: set[HistoryEntry], interval: Interval, *, alone: bool
) -> FunctionTrend:
    curves = {entry: curve_of(entry, function) for entry in entries}
    certified_in = next((curve.unit for curve in reversed(curves.values()) if curve.unit), "")
    if isinstance(function, Instrument) and function.is_set:
        unit = certified_in or function.unit  # a weight drifts by milligrams
        series = _by_piece(function, curves, unit)
    else:
        unit = function.unit or certified_in
        elements = list(function.elements.all()) if isinstance(function, System) else []
        names = _set_points(function)
        series = [
            (value, band_at(function, value, elements), seen, names.get(value, ()))
            for value, seen in _by_value(curves, unit)
        ]
    entries = [entry for entry in entries if entry not in earlier]
    points = [
        # The history has one figure for a set point, and cannot tell whose it is if two share it.
        PointTrend(value, band, list(seen.values()), None if named[1:] else _drift(seen, entries), named)
        for value, band, seen, named in series
    ]
    current = [point for point in points if entries and point.observations[-1].date == entries[-1].date]
    control_chart = intervals.control_chart(
        [(p.drift, p.band) for p in current if p.drift and p.band],
        max(_gaps(entries), default=0),
        in_days=interval.months is None,
    )
    return FunctionTrend(
        unit, points, _staircase(interval, entries, current, by_verdict=alone), control_chart, function
    )


def _drift(seen: Seen, entries: Sequence[HistoryEntry]) -> Drift | None:
    return drift.fit([seen[entry] for entry in entries if entry in seen])


def _gaps(entries: Sequence[HistoryEntry]) -> list[int]:
    return [(later - earlier).days for earlier, later in pairwise(sorted({entry.date for entry in entries}))]


def _set_points(function: AnyFunction) -> dict[Decimal, tuple[str, ...]]:
    """The points of a system that only switches are its set points."""
    names: dict[Decimal, tuple[str, ...]] = {}
    for switch in function.switches.all() if isinstance(function, System) and function.switch_only else ():
        if switch.is_active:
            names[switch.nominal] = (*names.get(switch.nominal, ()), switch.name)
    return names


def _by_piece(standard: Instrument, curves: Mapping[HistoryEntry, Curve], unit: str) -> Series:
    """Twins share a value, and each has its own history."""
    seen: dict[int, Seen] = {}
    for entry, curve in curves.items():
        for point in curve.points:
            seen.setdefault(point.piece_id, {})[entry] = _observation(entry, point, curve.unit, unit)
    series: Series = []
    for piece in standard.pieces.filter(is_active=True, pk__in=seen):
        mpe = piece.mpe and float(in_unit(piece.mpe, standard.unit, unit, interval=True))
        band = Band(-mpe, mpe) if mpe else None
        series.append((in_unit(piece.nominal, standard.unit, unit), band, seen[piece.pk], (piece.name,)))
    return series


def _limits_of(subject: Instrument | System) -> Instrument | System:
    """A lone gauge's scale and limits are typed once, on its system."""
    if isinstance(subject, Instrument) and not subject.unit and subject.system and subject.system.elements.count() == 1:
        return subject.system
    return subject


def _staircase(
    interval: Interval, entries: Sequence[HistoryEntry], points: Sequence[PointTrend], *, by_verdict: bool
) -> Suggestion:
    count, gaps = interval.months or interval.days or 0, _gaps(entries)
    if not gaps:
        return intervals.staircase(count, None, None)
    last_day = entries[-1].date
    # With two calibrations on that day, the first shows how it was found.
    arrival = next(entry for entry in entries if entry.date == last_day)
    shares = [
        intervals.band_used(next(each for each in point.observations if each.date == last_day), point.band)
        for point in points
        if point.band
    ]
    used = max((share for share in shares if share is not None), default=None)
    failed = by_verdict and arrival.verdict_as_found in FAILING
    return intervals.staircase(count, gaps[-1], used, failed=failed, in_days=interval.months is None)


def _by_value(curves: Mapping[HistoryEntry, Curve], unit: str) -> list[tuple[Decimal, Seen]]:
    """Newest first, so that each point is named by its latest value and older ones join the nearest."""
    rows = [
        [(in_unit(point.value, own, unit), _observation(entry, point, own, unit)) for point in points]
        for entry, (_function, own, points) in reversed(list(curves.items()))
    ]
    values = [value for row in rows for value, _ in row]
    near = (max(values) - min(values)) * SAME_POINT if values else Decimal(0)
    series: dict[Decimal, Seen] = {}
    for entry, row in zip(reversed(list(curves)), rows, strict=True):
        free = set(series) - {value for value, _ in row}
        for value, observation in row:
            if value not in series:
                nearest = min(free, key=lambda known: abs(known - value), default=None)
                if nearest is not None and abs(nearest - value) <= near:
                    free.remove(nearest)
                    value = nearest
            series[value] = {entry: observation} | series.get(value, {})
    return sorted(series.items())


def _observation(entry: HistoryEntry, point: Certified, given_in: str, unit: str) -> Observation:
    def size(figure: Decimal) -> float:
        return float(in_unit(figure, given_in, unit, interval=True))

    return Observation(
        date=entry.date,
        found=None if point.found is None else 0 - size(point.found),
        left=0 - size(point.correction),
        U=size(point.U),
        k=float(point.k),
        adjusted=entry.adjusted,
        hysteresis=size(point.hysteresis or Decimal(0)),
    )
