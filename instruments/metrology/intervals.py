"""Two of ILAC G24's ways to review a calibration interval. G24 leaves the figures to the laboratory; these are ours."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from instruments.metrology.drift import DAYS_PER_YEAR, Drift, Observation
from instruments.metrology.limits import Band
from labcal.core.phrases import say

COMFORTABLE = 0.8
LENGTHEN = 1.25
SHORTEN = 0.5
LARGEST_GROWTH = 2
LONGEST_MONTHS = 60


@dataclass(frozen=True)
class Suggestion:
    """`months` is None when the method has too little to go on; `reason` says why, either way."""

    months: int | None
    reason: str


def band_used(observation: Observation, band: Band) -> float | None:
    """How much of its band the error as found took, in the worse direction."""
    if observation.found is None:
        return None
    half = observation.hysteresis / 2
    return max(band.used(observation.found - half), band.used(observation.found + half))


def staircase(interval: int, days_in_use: int | None, used: float | None, *, failed: bool = False) -> Suggestion:
    """Method 1: a step up or down, from how the device was found after its last interval.

    A step up starts from the time that the device has in fact held, so an early calibration earns nothing, and
    accepting a suggestion does not lead at once to another.
    """
    if days_in_use is None:
        return Suggestion(None, say("Too little history: this needs two calibrations."))
    months_held = max(1, round(days_in_use * 12 / DAYS_PER_YEAR))
    if failed or (used is not None and round(used, 9) > 1):
        months = min(interval, max(1, math.floor(months_held * SHORTEN)))
        return Suggestion(months, say("Found out of tolerance after {held} months: half that time.", held=months_held))
    if used is None:
        return Suggestion(None, say("The last calibration has no errors as found to compare with a limit."))
    percent = round(used * 100)
    if round(used, 9) > COMFORTABLE:
        return Suggestion(
            min(interval, months_held),
            say("Found at {percent} % of its limit after {held} months: no longer.", percent=percent, held=months_held),
        )
    longer = min(math.floor(months_held * LENGTHEN + 0.5), math.floor(interval * LENGTHEN + 0.5), LONGEST_MONTHS)
    if longer <= interval:
        return Suggestion(
            interval,
            say("Found at {percent} % of its limit after {held} months: keep it.", percent=percent, held=months_held),
        )
    return Suggestion(
        longer,
        say(
            "Found at {percent} % of its limit after {held} months: a quarter longer.",
            percent=percent,
            held=months_held,
        ),
    )


def control_chart(points: Sequence[tuple[Drift, Band]], longest_days_in_use: int) -> Suggestion:
    """Method 2: the time before the worst point could reach a limit, allowing for the uncertainties.

    A line is not trusted far past what was seen: at most twice the longest time between two calibrations.
    """
    if not points:
        return Suggestion(None, say("Too little history: this needs three calibrations at a point with a limit."))
    months = min(drift.earliest_years_to_limit(band) for drift, band in points) * 12
    cap = min(LONGEST_MONTHS, max(1, round(LARGEST_GROWTH * longest_days_in_use * 12 / DAYS_PER_YEAR)))
    if months >= cap:
        return Suggestion(cap, say("No point could reach its limit within {months} months.", months=cap))
    if months < 1:
        return Suggestion(1, say("A point is at its limit already, allowing for its uncertainty: adjust the device."))
    whole = math.floor(months)
    if whole == 1:
        return Suggestion(1, say("The worst point could reach its limit after one month."))
    return Suggestion(whole, say("The worst point could reach its limit after {months} months.", months=whole))


def shorter(suggestions: Iterable[Suggestion]) -> int | None:
    return min((suggestion.months for suggestion in suggestions if suggestion.months is not None), default=None)
