"""What every change of a session's state does first, and last."""

from typing import Any

from django.utils.translation import gettext as _

from calibrations.models import Session
from labcal.core import audit
from labcal.core.errors import Conflict, Refusal
from labcal.core.models import User

LONGEST_REASON = 2000


def require_status(session: Session, *allowed: str) -> None:
    session.refresh_from_db()
    if session.status not in allowed:
        values = {"number": session.number, "status": session.get_status_display().lower()}
        raise Conflict(_("This cannot be done: session %(number)s is in the state “%(status)s”.") % values)


def require_reason(reason: str) -> str:
    if not reason.strip() or len(reason) > LONGEST_REASON:
        raise Refusal(_("Give a reason, of at most %(limit)s characters.") % {"limit": LONGEST_REASON}, "reason")
    return reason.strip()


def move(session: Session, status: str, action: str, by: User | None, reason: str = "", **details: Any) -> Session:
    before = session.status
    session.status, session.status_reason = status, reason
    session.save()
    details |= {"reason": reason} if reason else {}
    audit.record(by, f"session.{action}", session, changes={"status": [before, status]}, **details)
    return session
