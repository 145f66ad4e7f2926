"""Drift at one point of a scale: a straight line through its errors over time, with adjustments taken out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from instruments.metrology.limits import Band

DAYS_PER_YEAR = 365.25
FEWEST_CALIBRATIONS = 3
SHORTEST_RECORD_DAYS = 90
HORIZON_YEARS = 50
COVERAGE = 0.9545


@dataclass(frozen=True)
class Observation:
    """One calibration at one point. `found` is None when it was adjusted with no run as found."""

    date: date
    found: float | None
    left: float
    U: float
    k: float = 2.0
    adjusted: bool = False
    hysteresis: float = 0.0

    @property
    def u(self) -> float:
        return self.U / self.k


@dataclass(frozen=True)
class Drift:
    """The slope per year with its standard uncertainty, and where the last calibration left the error."""

    per_year: float
    u: float
    k: float
    calibrations: int
    last: Observation

    @property
    def U(self) -> float:
        return self.k * self.u

    @property
    def significant(self) -> bool:
        return abs(self.per_year) > self.U

    def years_to_limit(self, band: Band) -> float:
        """From the last calibration until the line reaches a limit; infinite if it never does."""
        return _years(band, self.last.left, self.per_year, self.per_year, margin=0.0)

    def earliest_years_to_limit(self, band: Band) -> float:
        """The same, for the worse direction of travel, with the error and the slope each moved by its U."""
        margin = self.last.U + self.last.hysteresis / 2
        return _years(band, self.last.left, self.per_year - self.U, self.per_year + self.U, margin)

    def date_after(self, years: float) -> date | None:
        """None beyond the horizon, past which a straight line says nothing."""
        return self.last.date + timedelta(days=round(years * DAYS_PER_YEAR)) if years <= HORIZON_YEARS else None


def _years(band: Band, start: float, slowest: float, fastest: float, margin: float) -> float:
    above, below = band.high - start - margin, start - margin - band.low
    if above < 0 or below < 0:
        return 0.0
    return min(above / fastest if fastest > 0 else math.inf, below / -slowest if slowest < 0 else math.inf)


def unadjusted(observations: Sequence[Observation]) -> list[list[tuple[Observation, float]]]:
    """The errors that the device would have shown had it never been adjusted, oldest first.

    An adjustment of unknown size breaks the series, so the result is a list of runs, each with its own offset.
    """
    runs: list[list[tuple[Observation, float]]] = []
    removed = 0.0
    for observation in observations:
        if observation.found is None or not runs:
            runs.append([(observation, observation.left)])
            removed = 0.0
        else:
            runs[-1].append((observation, observation.found + removed))
            removed += observation.found - observation.left
    return runs


def fit(observations: Sequence[Observation]) -> Drift | None:
    """Least squares, one slope for all runs. None with too little history to tell drift from scatter.

    The slope's uncertainty is the larger of two: from the scatter about the line, with Student's k, and from the
    certificates' own uncertainties, with k = 2. Adding them would count each calibration's noise twice.
    """
    ordered = sorted(observations, key=lambda observation: observation.date)
    runs = [run for run in unadjusted(ordered) if len(run) > 1]
    count = sum(map(len, runs))
    dof = count - len(runs) - 1
    if dof < FEWEST_CALIBRATIONS - 2:
        return None
    if sum((run[-1][0].date - run[0][0].date).days for run in runs) < SHORTEST_RECORD_DAYS:
        return None

    centred = [_centred(run) for run in runs]
    pairs = [pair for run in centred for pair in run]
    spread = sum(t * t for t, _ in pairs)
    slope = sum(t * y for t, y in pairs) / spread
    from_scatter = math.sqrt(sum((y - slope * t) ** 2 for t, y in pairs) / dof / spread)
    from_certificates = math.sqrt(
        sum(_variance(run, [t / spread for t, _ in times]) for run, times in zip(runs, centred, strict=True))
    )
    k = _student(dof)
    if k * from_scatter > 2 * from_certificates:
        return Drift(slope, from_scatter, k, count, ordered[-1])
    return Drift(slope, from_certificates, 2.0, count, ordered[-1])


def _centred(run: Sequence[tuple[Observation, float]]) -> list[tuple[float, float]]:
    years = [(observation.date - run[0][0].date).days / DAYS_PER_YEAR for observation, _ in run]
    mean_year, mean_error = sum(years) / len(run), sum(error for _, error in run) / len(run)
    return [(year - mean_year, error - mean_error) for year, (_, error) in zip(years, run, strict=True)]


def _variance(run: Sequence[tuple[Observation, float]], weights: Sequence[float]) -> float:
    """Of Σ weight·error. Each calibration counts once: its runs as found and as left share standards and day."""
    return sum((weight * observation.u) ** 2 for (observation, _), weight in zip(run, weights, strict=True))


def _student(dof: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(dof, (1 + COVERAGE) / 2))
