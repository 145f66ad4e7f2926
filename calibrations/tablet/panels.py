from typing import Any

from django.http import HttpRequest

from calibrations.models import Session
from labcal.core.panels import FOOT, panel


@panel("session", "tablet/panel.html", order=FOOT)
def field_sheet(request: HttpRequest, session: Session) -> dict[str, Any]:
    return {"session": session}
