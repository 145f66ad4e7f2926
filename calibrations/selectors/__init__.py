"""Questions about sessions. Nothing here changes them."""

from calibrations.selectors.entered import also_entered
from calibrations.selectors.planning import able_standards, defaults_for, edited_since, preview, suggest_standards
from calibrations.selectors.scope import lines_meeting
from calibrations.selectors.work import (
    RELATED,
    assigned_work,
    awaiting_approval,
    expiring_authorisations,
    listed,
    unseen_late,
    with_late_entries,
    workers,
)

__all__ = [
    "RELATED",
    "able_standards",
    "also_entered",
    "assigned_work",
    "awaiting_approval",
    "defaults_for",
    "edited_since",
    "expiring_authorisations",
    "lines_meeting",
    "listed",
    "preview",
    "suggest_standards",
    "unseen_late",
    "with_late_entries",
    "workers",
]
