"""The geometry of a budget's two charts, which the page draws as SVG and the PDF with ReportLab."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from django.utils.translation import gettext as _

MAX_BARS = 10
WIDTH, HEIGHT = 560, 120

Point = tuple[float, float]


class Bar(NamedTuple):
    """`length` is in per cent of the chart's width. Correlations can take variance away, so `share` may be negative."""

    label: str
    share: float
    length: float


def bars(shares: Sequence[tuple[str, float]]) -> list[Bar]:
    """The largest first, and the smallest of a long list as one."""
    ranked = sorted((pair for pair in shares if pair[1]), key=lambda pair: -abs(pair[1]))
    if len(ranked) > MAX_BARS:
        ranked, rest = ranked[: MAX_BARS - 1], ranked[MAX_BARS - 1 :]
        ranked.append((_("%(count)s others") % {"count": len(rest)}, sum(share for _label, share in rest)))
    longest = max([1.0, *(abs(share) for _label, share in ranked)])
    return [Bar(label, share, round(100 * abs(share) / longest, 2)) for label, share in ranked]


class Mark(NamedTuple):
    x: float
    label: str
    anchor: str


@dataclass(frozen=True)
class Curve:
    """A density in a box of WIDTH × HEIGHT whose y runs downward. `inside` outlines the area over the interval."""

    line: list[Point]
    inside: list[Point]
    marks: list[Mark]

    @property
    def svg_line(self) -> str:
        return _svg(self.line)

    @property
    def svg_inside(self) -> str:
        return _svg(self.inside)


def _svg(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def curve(density: Mapping[str, Sequence[float]], marked: Sequence[tuple[float, str]]) -> Curve | None:
    """`marked` holds the interval's low end, the estimate and the high end, each with its label."""
    xs, ys = density["x"], density["y"]
    if len(xs) < 2 or not max(ys) > 0 or not xs[-1] > xs[0]:
        return None
    values = [value for value, _label in marked]
    first, last, top = min(xs[0], *values), max(xs[-1], *values), max(ys) * 1.06

    def across(value: float) -> float:
        return round(WIDTH * (value - first) / (last - first), 1)

    line = [(across(x), HEIGHT * (1 - max(y, 0) / top)) for x, y in zip(xs, ys, strict=True)]
    low, middle, high = map(across, values)
    between = [point for point in line if low < point[0] < high]
    inside = [(low, HEIGHT), _on(line, low), *between, _on(line, high), (high, HEIGHT)]
    labels = [label for _value, label in marked]
    room = 7.0 * max(map(len, labels))  # a label's width, about
    crowded = min(middle - low, high - middle) < room
    marks = [Mark(x, label, _anchor(x, room)) for x, label in zip((low, middle, high), labels, strict=True)]
    return Curve(line, inside, [marks[0], marks[1]._replace(label="") if crowded else marks[1], marks[2]])


def _anchor(x: float, room: float) -> str:
    return "start" if x < room / 2 else "end" if x > WIDTH - room / 2 else "middle"


def _on(line: Sequence[Point], x: float) -> Point:
    for (x0, y0), (x1, y1) in pairwise(line):
        if x0 <= x <= x1 and x1 > x0:
            return x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return x, HEIGHT
