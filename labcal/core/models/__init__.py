from labcal.core.models.base import Stamped
from labcal.core.models.jobs import Job, Pulse
from labcal.core.models.laboratory import Customer, DecisionRule, Laboratory
from labcal.core.models.records import AuditEntry, RepeatableRequest, StoredFile
from labcal.core.models.users import Attempt, Role, Token, User

__all__ = [
    "Attempt",
    "AuditEntry",
    "Customer",
    "DecisionRule",
    "Job",
    "Laboratory",
    "Pulse",
    "RepeatableRequest",
    "Role",
    "Stamped",
    "StoredFile",
    "Token",
    "User",
]
