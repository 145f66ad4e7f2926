"""Data sheets, on the pages of the templates, of an item and of a session."""

from typing import Any

from django.http import HttpRequest

from calibrations.datasheets import capturing, selectors
from calibrations.datasheets.departures import departures
from calibrations.models import Session
from calibrations.record.setup import Setup
from instruments.models import System
from labcal.core.panels import FOOT, panel

Context = dict[str, Any] | None


@panel("templates", "calibrations/datasheets/_tabs.html")
def tabs(request: HttpRequest, view: Any) -> Context:
    return {"of_sheets": request.resolver_match and request.resolver_match.url_name == "data-sheets"}


@panel("system", "calibrations/datasheets/_of_system.html", order=FOOT)
def of_system(request: HttpRequest, system: System) -> Context:
    sheet = selectors.sheet_of(system)
    element = None if sheet else capturing.sole_element(system)
    return {
        "system": system,
        "sheet": sheet,
        "version": sheet and selectors.version_for(system),
        "of_its_model": selectors.versions_for_model(element.make, element.model)[:5] if element else (),
    }


@panel("session", "calibrations/datasheets/_of_session.html", order=FOOT)
def of_session(request: HttpRequest, session: Session) -> Context:
    """Once it is closed, the item's figures of today say nothing of it."""
    is_open = session.data_sheet and (session.editable or session.status == Session.Status.SUBMITTED)
    return {
        "session": session,
        "departures": departures(session.data_sheet, Setup.of(session).tests) if is_open else [],
    }
