from typing import Any

from django.utils.translation import gettext_lazy

from labcal.core.jobs import handler
from labcal.core.models import Job
from labcal.imports import services
from labcal.imports.models import Import


@handler("import", gettext_lazy("Checking or importing a file"))
def check_or_import(job: Job, pk: int) -> dict[str, Any]:
    def progress(fraction: float) -> None:
        job.progress = fraction

    record = Import.objects.get(pk=pk)
    services.work(record, job.created_by, job, progress)
    return {"import": record.pk, "status": record.status}
