from django.utils.translation import gettext_lazy

from labcal.core import jobs
from labcal.core.models import Job
from labcal.integration import digest
from labcal.integration.webhooks import outbox

jobs.chore(outbox.dispatch_all)
jobs.chore(digest.queue)


@jobs.handler(outbox.JOB, gettext_lazy("Sending a webhook's messages"))
def deliver(job: Job, webhook: int) -> dict[str, int]:
    return {"requests": outbox.deliver(webhook)}


@jobs.handler(digest.JOB, gettext_lazy("Sending the daily digest"))
def send_digest(job: Job, user: int) -> dict[str, bool]:
    return {"sent": digest.send(user)}
