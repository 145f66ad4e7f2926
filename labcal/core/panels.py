"""Places on a page that higher apps fill, so that imports still run one way.

A template says `{% panels "system" system %}`. Another app's `panels` module registers what goes there.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe

Builder = Callable[[HttpRequest, Any], dict[str, Any] | None]
FOOT = 90  # From this order on, a panel is seldom needed and belongs at the foot of its page.
B = TypeVar("B", bound=Builder)
_places: defaultdict[str, list[tuple[int, str, Builder]]] = defaultdict(list)


def panel(place: str, template: str, *, order: int = 50) -> Callable[[B], B]:
    """Register `build(request, subject)`, which returns the template's context, or None to show nothing."""

    def register(build: B) -> B:
        _places[place].append((order, template, build))
        _places[place].sort(key=lambda registered: registered[:2])
        return build

    return register


def render_panels(place: str, request: HttpRequest, subject: Any, part: str = "") -> SafeString:
    """A long page asks twice, for the "main" part and for the "foot". With no part, it gets them all."""
    wanted = (each for each in _places[place] if part in ("", "foot" if each[0] >= FOOT else "main"))
    built = ((template, build(request, subject)) for _, template, build in wanted)
    return mark_safe(
        "".join(render_to_string(name, context, request) for name, context in built if context is not None)
    )
