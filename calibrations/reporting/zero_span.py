"""The zero and span check: whether the errors read at the two ends, before any adjustment, are within the limits.

It tells whether a system needs adjusting. It counts no uncertainty, and so is no statement of conformity.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import floor, log10
from statistics import fmean
from typing import Any, NamedTuple

ENDS = ("zero", "span")


class End(NamedTuple):
    """`checked` judges the check's own reading there, and `run` each direction of the run as found."""

    nominal: str
    checked: Sequence[bool] = ()
    run: Sequence[bool] = ()


def outcome(ends: Sequence[End], answer: str) -> str:
    """pass, fail or na; empty while the readings do not tell. Of the technician's `answer` only na counts."""
    if answer == "na" and not any(end.checked for end in ends):
        return "na"
    if outside(ends):
        return "fail"
    return "pass" if all(end.checked or end.run for end in ends) else ""


def outside(ends: Iterable[End]) -> list[str]:
    return list(dict.fromkeys(end.nominal for end in ends if not all((*end.checked, *end.run))))


def judged(error: float, limits: Sequence[str | None] | None) -> list[bool]:
    """Whether the error is within the limits; nothing where there are none."""
    if not limits:
        return []
    low, high = limits
    return [(low is None or error >= float(low)) and (high is None or error <= float(high))]


def judged_at(place: Mapping[str, Any], pairs: Sequence[tuple[float, float]]) -> list[bool]:
    """The mean error of (reference, indication) pairs, on the line that the field sheet gives for their point."""
    if not pairs:
        return []
    line = place.get("below_cutoff") or place

    def shown(value: float) -> float:
        if not line.get("curvature"):
            return value
        return float(line["curvature"] * (value - float(line["low"])) * abs(value - float(line["low"])))

    nominal, ideal = shown(float(place["nominal"])), float(place["ideal"])
    errors = [shown(read) - nominal - line["slope"] * (true - ideal) + line["offset"] for true, read in pairs]
    size = max((abs(float(side)) for side in line["limits"] or () if side is not None), default=0.0) or 1.0
    # Binary noise must not take an error that is on its limit outside it.
    return judged(round(fmean(errors), 6 - floor(log10(size))), line["limits"])
