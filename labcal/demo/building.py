"""The whole demonstration, in one transaction: a start that is killed half-way leaves an empty database."""

from django.test.utils import override_settings

from instruments.models import Instrument
from labcal.core import jobs
from labcal.core.models import AuditEntry, Customer, Laboratory, User
from labcal.core.plain.errors import Refusal
from labcal.core.trail.changes import writing
from labcal.demo import laboratory, loops, standards, story, workshop

# Each approval checks the manager's password, which is slow on purpose. The password used while building is 256
# random bits and is replaced at once, so a fast hash gives nothing away and saves most of the time.
_FAST_HASH = ["django.contrib.auth.hashers.MD5PasswordHasher"]


def require_empty() -> None:
    """Every service writes to the audit trail; the tables are for rows that came by another way."""
    if any(model.objects.exists() for model in (AuditEntry, Laboratory, User, Customer, Instrument)):
        raise Refusal(
            "This database holds real data, so the demonstration was not added and nothing was changed."
            " Set LABCAL_DATA to an empty folder for it, with no DATABASE_URL."
        )


def build(url: str) -> None:
    with override_settings(PASSWORD_HASHERS=_FAST_HASH), writing():
        require_empty()
        lab = laboratory.found(url)
        standards.register(lab)
        loops.register(lab)
        workshop.register(lab)
        story.tell(lab)
    jobs.run_pending()  # the PDFs; if this is cut short, the worker finishes them
