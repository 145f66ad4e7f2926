"""Every change to a session, an authorisation or the scope. The sheet's entries go through `calibrations.sheet`."""

from calibrations.services.competence import grant_authorisation, revoke_authorisation, save_scope_line
from calibrations.services.opening import change_setup, open_as_tried, open_session, try_setup
from calibrations.services.repeating import repeat_session
from calibrations.services.reviewing import (
    acknowledge_late,
    cancel,
    check_approvable,
    mark_approved,
    reopen,
    return_session,
    take_back,
)
from calibrations.services.submitting import evaluate, submit

__all__ = [
    "acknowledge_late",
    "cancel",
    "change_setup",
    "check_approvable",
    "evaluate",
    "grant_authorisation",
    "mark_approved",
    "open_as_tried",
    "open_session",
    "reopen",
    "repeat_session",
    "return_session",
    "revoke_authorisation",
    "save_scope_line",
    "submit",
    "take_back",
    "try_setup",
]
