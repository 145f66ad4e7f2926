from typing import Any

from django.http import HttpRequest

from calibrations.models import Session
from labcal.core.access import actor
from labcal.core.panels import panel


@panel("session", "tablet/panel.html", order=10)
def on_site(request: HttpRequest, session: Session) -> dict[str, Any]:
    return {"session": session, "can_enter": session.editable and actor(request).can_write}
