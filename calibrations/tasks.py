from django.utils.translation import gettext_lazy

from calibrations import services
from calibrations.models import Evaluation
from calibrations.services.submitting import JOB
from labcal.core import jobs
from labcal.core.models import Job


@jobs.handler(JOB, gettext_lazy("Computing a session's results"))
def evaluate(job: Job, evaluation: int) -> dict[str, object]:
    done = services.evaluate(evaluation=Evaluation.objects.get(pk=evaluation), job=job)
    return {"evaluation": done.pk, "status": done.status}
