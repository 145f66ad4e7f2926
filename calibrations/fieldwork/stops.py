"""Where a screen stops to ask for a number: what it says there, what it expects, and the error that it shows.

A kind of test describes its stops, so the desk and the tablet need not know it. docs/field-sheet.md has the format.
"""

from collections.abc import Mapping
from math import floor, log10
from typing import Any, NotRequired, TypedDict

from django.utils.translation import gettext as _

from labcal.core import language

Json = Mapping[str, Any]
# A reading is asked about when it is further from its ideal value than both of these.
SHARE_OF_SPAN = 0.05
TIMES_THE_LIMIT = 3
MOST_DECIMALS = 12


class Term(TypedDict):
    """slope·(x − origin) for the value x of `key`; times |x − origin| if it is `squared`."""

    key: str
    origin: float
    slope: float
    squared: NotRequired[bool]


class Line(TypedDict):
    """A first look at an error: the constant and the terms, added. With no `decimals`, the value itself is judged."""

    terms: list[Term]
    constant: float
    unit: str
    limits: list[str | None] | None
    decimals: int | None
    place: str
    at: NotRequired[float]
    span: NotRequired[float]
    says: NotRequired[str]
    is_tolerance: NotRequired[bool]


class Prompt(TypedDict, total=False):
    """A `title`, or a `lead` with the `value` to go to; then the standards to `use`, and what it will `ask` for."""

    title: str
    lead: str
    value: str
    unit: str
    direction: str
    detail: str
    use: str
    ask: str


class Near(TypedDict):
    value: str
    margin: float


class SetSide(TypedDict):
    """A field that stands at its default, unless the technician sets another value."""

    key: str
    margin: float


class Mark(TypedDict):
    """The stopwatch's button for a time."""

    percent: int
    label: str


class Stop(TypedDict):
    """A value is taken for a slip unless it is `near` another, or `like` the first of those keys that has one."""

    key: str
    prompt: Prompt
    set: NotRequired[SetSide]
    near: NotRequired[Near]
    like: NotRequired[list[str]]
    error: NotRequired[Line]
    mark: NotRequired[Mark]


def frame_of(step: Json) -> Json:
    """The slope, offset, limits and unit of a step's error."""
    return step.get("output", {}).get("line") or step["below_cutoff"] or step


def span_of(scale: Json) -> float:
    return float(scale["range"][1]) - float(scale["range"][0]) if scale.get("range") else 0.0


def margin_at(scale: Json, step: Json) -> float:
    """In the scale's unit."""
    frame = frame_of(step)
    limit = 0.0 if "curvature" in frame else _widest(frame["limits"])
    return max(SHARE_OF_SPAN * span_of(scale), TIMES_THE_LIMIT * limit)


def decimals_at(scale: Json, step: Json) -> int:
    """One place more than the item resolves, and enough to give the limit three digits."""
    frame, span = frame_of(step), span_of(scale)
    if "curvature" in frame:
        resolved = _places(step["ideal"])
    elif scale.get("resolution"):
        resolved = _places(scale["resolution"]) + 1
    else:
        resolved = 4 - floor(log10(span)) if span else 3
    limit = _widest(frame["limits"])
    return min(max(resolved, 2 - floor(log10(limit)) if limit else 0, 0), MOST_DECIMALS)


def using(name: str) -> str:
    return _("Use {name}.").format(name=name) if name else ""


def in_words(prompt: Prompt) -> str:
    """For where there is no screen to set it out on."""
    target = f"{prompt['lead']}: {language.number(prompt['value'])} {prompt['unit']}." if "lead" in prompt else ""
    return " ".join(filter(None, (target, prompt.get("use"), prompt.get("ask"))))


def _widest(limits: list[str | None] | None) -> float:
    return max((abs(float(each)) for each in limits or () if each is not None), default=0.0)


def _places(text: str) -> int:
    return len(str(text).partition(".")[2])
