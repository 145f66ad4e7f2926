from dataclasses import asdict
from typing import Any

from certificates.services.events import on_event
from labcal.auditing import checks, services
from labcal.auditing.models import Recall
from labcal.core import jobs
from labcal.core.models import Job

jobs.chore(services.open_due_recalls)
on_event(services.follow_certificate)


@jobs.handler(services.ASSESS_JOB)
def assess(job: Job, recall: int) -> None:
    services.assess(recall=Recall.objects.get(pk=recall), job=job)


@jobs.handler(services.AUDIT_JOB)
def audit(job: Job, head: str) -> dict[str, Any]:
    def progress(part: float) -> None:
        job.progress = part

    return asdict(checks.audit(noted=checks.Head.parse(head), progress=progress))
