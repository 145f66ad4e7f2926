"""Sessions, on the registry's pages."""

from typing import Any

from django.http import HttpRequest

from calibrations import selectors
from instruments.models import Instrument, Position, Status, System
from labcal.core.access import actor
from labcal.core.panels import panel

TEMPLATE = "calibrations/_panel.html"
SHOWN = 6


def _context(request: HttpRequest, query: str, system: System | None, **lookup: Any) -> dict[str, Any]:
    found = list(selectors.listed(actor(request)).filter(**lookup).order_by("-pk")[: SHOWN + 1])
    ready = system if system and system.status != Status.RETIRED else None
    return {"sessions": found[:SHOWN], "more": query if found[SHOWN:] else "", "system": ready}


@panel("system", TEMPLATE, order=10)
def of_system(request: HttpRequest, system: System) -> dict[str, Any]:
    return _context(request, f"system={system.pk}", system, system=system)


@panel("position", TEMPLATE, order=10)
def of_position(request: HttpRequest, position: Position) -> dict[str, Any]:
    return _context(request, f"position={position.pk}", getattr(position, "system", None), position=position)


@panel("instrument", TEMPLATE, order=10)
def of_instrument(request: HttpRequest, instrument: Instrument) -> dict[str, Any] | None:
    if instrument.system:
        return of_system(request, instrument.system)
    if instrument.status == Status.RETIRED or instrument.kind not in (Instrument.Kind.ELEMENT, Instrument.Kind.STANDARD):
        return None
    return {"instrument": instrument}


@panel("instrument", TEMPLATE, order=11)
def used_in(request: HttpRequest, instrument: Instrument) -> dict[str, Any] | None:
    context = _context(request, f"instrument={instrument.pk}", None, equipment__instrument=instrument)
    return context | {"uses": True} if context["sessions"] else None
