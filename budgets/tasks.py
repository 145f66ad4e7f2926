from typing import Any

from django.utils.translation import gettext_lazy

from budgets import runs
from labcal.core import jobs
from labcal.core.models import Job


@jobs.handler(runs.KIND, gettext_lazy("Evaluating a budget"))
def evaluate(job: Job, document: Any, curves: bool) -> dict[str, Any]:
    from budgets import gum

    def report(fraction: float) -> None:
        job.progress = float(fraction)

    return gum.evaluate(document, report, curves)
