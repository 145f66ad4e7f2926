from collections.abc import Iterator
from typing import Any

from calibrations.procedure import METHOD_VERSION
from calibrations.procedure.recomputing import by_newest_method
from calibrations.procedure.runs import runs
from certificates.content import STAGES, run_name
from certificates.models import Certificate, Status
from labcal.core.commands import DatabaseCommand


class Command(DatabaseCommand):
    help = "List the valid certificates to which the newest method gives other figures. Status 1 if there are any."

    def handle(self, *args: Any, **options: Any) -> None:
        earlier = Certificate.objects.in_status(Status.VALID).filter(evaluation__method_version__lt=METHOD_VERSION)
        ids, differing = list(earlier.order_by("sequence").values_list("pk", flat=True)), 0
        for pk in ids:
            lines = list(_differences(Certificate.objects.get(pk=pk)))
            differing += bool(lines)
            for line in lines:
                self.stdout.write(line)
        self.stdout.write(
            f"Valid certificates of an earlier method: {len(ids)}. Different by version {METHOD_VERSION}: {differing}."
        )
        if differing:
            raise SystemExit(1)


def _differences(certificate: Certificate) -> Iterator[str]:
    content = certificate.content
    for run, result in runs(content["results"]):
        if found := by_newest_method(content["records"][run.key], result):
            name = run_name(run, content["sheet"]) if content["sheet"].get("tests") else STAGES[run.stage].lower()
            said = (
                f"refused: {' '.join(found.refused)}"
                if found.refused
                else f"{result['verdict'] or 'no verdict'} -> {found.verdict or 'no verdict'}; "
                f"figures that differ: {found.changed_figures}, with another verdict: {found.changed_verdicts}"
            )
            yield f"{certificate.number}  {certificate.tag or certificate.item}  {name}: {said}"
