"""What the plots show, in the result's own units. Drawing them is left to the page or the PDF."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from calibrations.procedure.presentation.cells import direction_label
from labcal.core.phrases import say

Line = list[tuple[float, float]]


@dataclass
class Series:
    """`points` are (nominal, E, U, the figure's path), with E and U as reported, since those are what is judged."""

    key: str
    label: str
    points: list[tuple[float, float, float, str]]


@dataclass
class ErrorPlot:
    """`low` and `high` are the limits; either is empty where there is none."""

    unit: str
    series: list[Series]
    low: Line
    high: Line


@dataclass
class StepPlot:
    """`marks` are (time, value, U of the time, label)."""

    unit: str
    curve: Line
    marks: list[tuple[float, float, float, str]]


def error_plot(result: Mapping[str, Any]) -> ErrorPlot | None:
    """Points below a square root's cut-off are in another unit, and are left out."""
    points = sorted(enumerate(result["points"]), key=lambda pair: pair[1]["nominal"])
    series = []
    limits: dict[float, Any] = {}
    for direction in ("up", "down"):
        shown = []
        for index, point in points:
            if (error := point[direction]) and not point["in_input_units"]:
                reported = error["reported"]
                path = f"points.{index}.{direction}"
                shown.append((point["nominal"], float(reported["value"]), float(reported["U"]), path))
                limits[point["nominal"]] = error["limits"] or (None, None)
        if shown:
            label = direction_label(direction) if result["kind"] == "comparison" else say("error")
            series.append(Series(direction, label, shown))
    low, high = ([(x, float(pair[side])) for x, pair in sorted(limits.items()) if pair[side]] for side in (0, 1))
    return ErrorPlot(result["unit"], series, low, high) if series else None


def step_plot(result: Mapping[str, Any]) -> StepPlot | None:
    """The curve passes through the marks as a first-order lag between each two, as the budget of the times assumes."""
    step = result["step_response"]
    if not step:
        return None
    start, size = step["start"], step["end"] - step["start"]
    knots = [(0.0, 1.0)] + ([(step["dead_time"]["value"], 1.0)] if step["dead_time"] else [])
    marks: list[tuple[float, float, float, str]] = []
    for mark in step["marks"]:
        time, percent = mark["time"], mark["percent"]
        remaining = (step["band"] if percent == 100 else 100 - percent) / 100
        knots.append((time["value"], remaining))
        label = say("{percent} %", percent=percent)
        marks.append((time["value"], start + size * (1 - remaining), float(time["reported"]["U"]), label))
    curve = [(0.0, start)]
    for (t0, left0), (t1, left1) in pairwise(knots):
        for part in (count / 12 for count in range(1, 13)):
            curve.append((t0 + part * (t1 - t0), start + size * (1 - left0 * math.pow(left1 / left0, part))))
    return StepPlot(result["unit"], curve, marks)
