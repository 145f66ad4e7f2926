"""Sessions, on the pages of what they calibrate and of what they use."""

from typing import Any

from django.http import HttpRequest

from budgets.models import Template
from calibrations import selectors
from calibrations.datasheets import panels as panels_of_data_sheets  # noqa: F401 (importing registers them)
from instruments.models import Instrument, Position, System
from labcal.core.accounts.access import actor
from labcal.core.panels import panel

TEMPLATE = "calibrations/_panel.html"
SHOWN = 6
Context = dict[str, Any] | None


def _latest(request: HttpRequest, name: str, pk: int) -> Context:
    related = selectors.listed(actor(request)).filter(**{selectors.RELATED[name]: pk})
    found = list(related.order_by("-pk")[: SHOWN + 1])
    more = f"{name}={pk}" if found[SHOWN:] else ""
    return {"sessions": found[:SHOWN], "more": more, "uses": name in ("instrument", "template")} if found else None


@panel("system", TEMPLATE, order=10)
def of_system(request: HttpRequest, system: System) -> Context:
    return _latest(request, "system", system.pk)


@panel("position", TEMPLATE, order=10)
def of_position(request: HttpRequest, position: Position) -> Context:
    return _latest(request, "position", position.pk)


@panel("instrument", TEMPLATE, order=10)
def of_instrument(request: HttpRequest, instrument: Instrument) -> Context:
    return _latest(request, "system", instrument.system_id) if instrument.system_id else None


@panel("instrument", TEMPLATE, order=11)
def using_instrument(request: HttpRequest, instrument: Instrument) -> Context:
    return _latest(request, "instrument", instrument.pk)


@panel("template", TEMPLATE, order=10)
def using_template(request: HttpRequest, template: Template) -> Context:
    return _latest(request, "template", template.pk)
