"""Readings that name their point and cycle, as the API and files give them."""

from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.kind import Keyed
from calibrations.fieldwork.layout import Laid
from calibrations.fieldwork.values import as_number
from labcal.core.plain.errors import Refusal


def point_of(laid: Laid, reading: Mapping[str, Any]) -> str:
    point, points = (
        keys.nominal(as_number(reading.get("nominal"), "nominal")),
        [each["nominal"] for each in laid.points],
    )
    if point not in points:
        raise Refusal(_("This session's points are: %(points)s.") % {"points": "; ".join(points) or "—"}, "nominal")
    return point


def cycle_of(reading: Mapping[str, Any], cycles: int) -> int:
    if (cycle := reading.get("cycle") or 1) not in range(1, cycles + 1):
        raise Refusal(_("This session's last cycle is number %(cycles)s.") % {"cycles": cycles}, "cycle")
    return int(cycle)


def direction_of(reading: Mapping[str, Any], directions: list[str]) -> str:
    if reading.get("direction") not in directions:
        raise Refusal(_("Choose one of: %(choices)s.") % {"choices": ", ".join(directions)}, "direction")
    return str(reading["direction"])


def given(values: list[Keyed], needed: str) -> list[Keyed]:
    """Those that the reading has. `needed` names the one to ask for if it has none."""
    if not (found := [each for each in values if each.value is not None]):
        raise Refusal(_("This reading is missing."), needed)
    return found
