"""Opening and assessing recalls, deciding on their certificates, and starting an audit or a validation."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from certificates.models import Certificate, Event, Status
from certificates.traceability.findings import Finding
from instruments.models import Function, HistoryEntry
from instruments.selectors.history import entries_behind
from labcal.auditing.checks import Head
from labcal.auditing.models import Disposition, Impact, Omission, Recall
from labcal.auditing.recall import scope
from labcal.auditing.recall.comparing import compare, handed_down
from labcal.auditing.recall.revising import Corrections
from labcal.auditing.recall.sieve import Sieve
from labcal.core import jobs, staging
from labcal.core.accounts.access import MANAGER, OVERSEERS, require
from labcal.core.models import Job, User
from labcal.core.plain.errors import Conflict, Refusal
from labcal.core.plain.phrases import Phrase, remember
from labcal.core.trail.changes import change, first_values, required_reason, save, validate, writing

ASSESS_JOB = "auditing.assess"
AUDIT_JOB = "auditing.audit"
VALIDATE_JOB = "auditing.validate"
MOST_AT_ONCE = 500


@change
def open_recall(*, finding: HistoryEntry, by: User | None) -> Recall:
    """The recall of a standard's calibration, opened if it has none, with its assessment queued."""
    require(by, MANAGER)
    finding.refresh_from_db()
    if known := Recall.objects.filter(finding=finding).first():
        return known
    if not (finding.instrument and finding.instrument.is_reference):
        raise Refusal(_("A recall starts from a calibration of a standard or a stopwatch."), "finding")
    if not finding.stands:
        raise Conflict(_("This entry has been superseded or withdrawn already."), "finding")
    recall = Recall(finding=finding, opened_by=by)
    recall.last_good, recall.doubted = _reach(recall)
    return assess_again(recall=save(recall, by=by, action="recall.opened"), by=by)


def open_due_recalls() -> None:
    for finding in scope.findings().order_by("pk")[:50]:
        open_recall(finding=finding, by=None)


@change
def assess_again(*, recall: Recall, by: User | None) -> Recall:
    """Queue a search for affected certificates that the recall does not list yet."""
    require(by, MANAGER)
    recall.refresh_from_db()
    last_good, doubted = _reach(recall)
    job = jobs.enqueue(ASSESS_JOB, by=by, recall=recall.pk)
    values = {"job": job, "assessed_at": None, "last_good": last_good, "doubted": doubted}
    return save(recall, by=by, values=values, action="recall.queued")


def _reach(recall: Recall) -> tuple[HistoryEntry | None, list[list[int]]]:
    """How far back it looks, and at which functions or pieces."""
    finding = Finding(recall.finding)
    doubted = sorted(recall.in_doubt(finding))
    return scope.start_of(finding, doubted), [] if finding.is_whole else [list(part) for part in doubted]


def follow_certificate(event: Event) -> None:
    """A certificate may be issued after a recall and still rest on the standard, so that recall looks again."""
    recalls = Recall.objects.filter(finding__status=HistoryEntry.Status.STANDING).select_related("finding")
    if event.kind == Event.Kind.WITHDRAWN or not recalls.exists():
        return
    behind = HistoryEntry.objects.filter(pk__in=entries_behind([event.certificate.history_entry_id]))
    used = behind.values("instrument")
    joined_to = Function.objects.filter(formerly__in=used).values("instrument")
    for recall in recalls.filter(Q(finding__instrument__in=used) | Q(finding__instrument__in=joined_to)):
        if scope.earlier_than(recall.finding).filter(pk__in=behind).exists():
            assess_again(recall=recall, by=None)


def assess(*, recall: Recall, job: Job | None = None) -> Recall:
    """Compute again each affected certificate that is not listed yet. It may be interrupted and repeated."""
    finding = Finding(recall.finding)
    sieve = Sieve(finding, recall.in_doubt(finding))
    affected = scope.affected(recall.finding, recall.last_good)
    rested_on = set().union(*affected.values())
    listed = dict(recall.impacts.values_list("certificate__history_entry", "pk"))
    for done, (entry, used) in enumerate(affected.items(), 1):
        waits = entry not in listed and sieve.may_reach(used)
        certificate = Certificate.objects.filter(history_entry=entry).first() if waits else None
        if certificate:
            known, causes = sieve.sift(certificate, used)
            if known:
                listed[entry] = _list(recall, certificate, known).pk
            elif causes:
                _leave_out(recall, certificate, causes)
        if entry in rested_on:
            row = HistoryEntry.objects.get(pk=entry)
            sieve.pass_on(row, None if waits and not certificate else _recomputed(row, listed.get(entry)))
        if job:
            job.progress = done / len(affected)
    with writing():
        recall.refresh_from_db()
        if recall.assessed_at is None and (job is None or job.pk == recall.job_id):  # or a later one is on its way
            save(recall, by=None, values={"assessed_at": timezone.now()}, action="recall.assessed", listed=len(listed))
    return recall


def _recomputed(entry: HistoryEntry, impact: int | None) -> dict[int, Corrections]:
    return handed_down(entry.certificate_number, Impact.objects.get(pk=impact).comparison) if impact else {}


def _leave_out(recall: Recall, certificate: Certificate, causes: list[Phrase]) -> None:
    omission = Omission(recall=recall, certificate=certificate, grounds=remember({"causes": causes}))
    with writing():
        if not recall.omissions.filter(certificate=certificate).exists():
            save(omission, by=None, action="recall.left_out", digest=omission.digest)


def _list(recall: Recall, certificate: Certificate, known: Mapping[tuple[int, int], Corrections]) -> Impact:
    outcome, verdicts, document = compare(certificate.content, known)
    direct = any(corrections.measured for corrections in known.values())
    impact = Impact(
        recall=recall,
        certificate=certificate,
        through_id=None if direct else min(known)[0],
        outcome=outcome,
        verdict_as_found=verdicts.get("as_found", ""),
        verdict_as_left=verdicts.get("as_left", ""),
        comparison=document,
    )
    with writing():
        if there := recall.impacts.filter(certificate=certificate).first():
            return there
        impact.needs_disposition = certificate.status == Status.VALID
        return save(impact, by=None, action="recall.listed", digest=impact.digest)


@change
def dispose(*, impacts: Iterable[Impact], decision: str, reason: str, by: User) -> list[Disposition]:
    """Record one decision for each of these certificates. Carrying it out is done on the certificate's own page."""
    require(by, MANAGER)
    impacts = list(dict.fromkeys(impacts))
    if not 1 <= len(impacts) <= MOST_AT_ONCE:
        raise Refusal(_("Choose from 1 to %(limit)s certificates.") % {"limit": MOST_AT_ONCE}, "impacts")
    reason = required_reason(reason)
    listed = Impact.objects.select_related("certificate").defer("comparison")
    found = listed.in_bulk([each.pk for each in impacts])
    decided = [Disposition(impact=found[each.pk], decision=decision, reason=reason, decided_by=by) for each in impacts]
    validate(decided[0])  # they differ only in their certificate
    staging.add(decided, by, lambda each: [("recall.decided", each, {"changes": first_values(each)})])
    return decided


@change
def start_audit(*, by: User | None, head: str = "") -> Job:
    """Queue `labcal audit`, unless the same is already waiting or running. The job's result is the report."""
    require(by, *OVERSEERS)
    return _once(AUDIT_JOB, by, head=str(Head.parse(head) or ""))


@change
def start_validation(*, by: User | None) -> Job:
    """Queue `labcal validate`. The job's result names the report's file."""
    require(by, *OVERSEERS)
    return _once(VALIDATE_JOB, by)


def _once(kind: str, by: User | None, **arguments: Any) -> Job:
    unfinished = Job.objects.filter(kind=kind, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    return next((job for job in unfinished if job.arguments == arguments), None) or jobs.enqueue(
        kind, by=by, **arguments
    )
