"""Submitting a session, and computing what was submitted."""

from collections.abc import Collection, Iterator
from copy import copy
from typing import Any

from django.db.models import Value
from django.utils import timezone
from django.utils.translation import gettext as _
from pydantic_core import from_json, to_json

from calibrations.fieldwork.layout import Typed
from calibrations.models import Evaluation, Session
from calibrations.procedure import METHOD_VERSION, compute, parse_record
from calibrations.procedure.runs import Run, verdicts
from calibrations.record.basis import meanings
from calibrations.record.build import stage_record
from calibrations.record.faults import faults_of, of_test, worded_for
from calibrations.record.proposal import require_ready
from calibrations.record.rules import checked_tests, unauthorised
from calibrations.record.setup import Setup
from calibrations.record.snapshot import snapshot
from calibrations.services.dating import first_day_faults, on_day, why_that_day
from calibrations.services.opening import dump
from calibrations.services.states import move, require_status
from calibrations.sheet import Sheet, fields_of, problems, read_sheet
from calibrations.sheet.checks import stages
from calibrations.sheet.days import days_of, to_confirm
from instruments import selectors as registry
from labcal.core import jobs
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import Job, User
from labcal.core.plain.errors import Conflict, Fault, Refusal, refuse_any
from labcal.core.plain.phrases import remember
from labcal.core.trail import audit
from labcal.core.trail.changes import LONGEST_REASON, change, writing

JOB = "calibrations.evaluate"


@change
def submit(*, session: Session, by: User, seen: Collection[Any] | None = None, ask_day: bool = False) -> Evaluation:
    """Close the sheet, freeze its records and queue their computation.

    `seen` holds the ids of the entries that the submitter had before them; a value that is not among them is refused.
    The session takes the date of its last reading. With `ask_day`, a day that is in doubt is refused, not worked out.
    """
    require(by, *WRITERS)
    require_status(session, *Session.EDITABLE)
    sheet = read_sheet(session)
    days = days_of(session, sheet)
    setup = on_day(Setup.of(session), days.last)
    if seen is not None:
        present = {id_ for cell in sheet.cells.values() for id_ in cell.present_ids}
        if present - {str(id_) for id_ in seen}:
            raise Conflict(_("The sheet has values that you have not seen. Look them over, then submit again."))
    if ask_day and (question := to_confirm(session, sheet)):
        raise Refusal(faults=question + problems(session, sheet))
    faults = [*_when_and_who(setup, by), *problems(session, sheet)]
    try:
        planned = _as_it_stands(setup)
    except Refusal as refusal:
        raise Refusal(faults=[*refusal.faults, *why_that_day(session, days), *faults]) from None
    refuse_any([*first_day_faults(setup, days), *faults])

    evaluation = Evaluation.objects.create(
        session=session,
        submitted_by=by,
        last_entry=sheet.last_seq,
        records=dict(_records(setup, planned, sheet)),
        sheet=snapshot(setup, sheet, planned, days),
        setup=dump(setup),
        method_version=METHOD_VERSION,
    )
    evaluation.job = jobs.enqueue(JOB, by=by, evaluation=evaluation.pk)
    evaluation.save()
    session.evaluation, session.closed_at_entry, session.seen_to_entry = evaluation, sheet.last_seq, sheet.last_seq
    redated: dict[str, Any] = {"date": [session.date, days.last]} if session.date != days.last else {}
    session.date, session.basis, session.position = days.last, setup.session.basis, setup.session.position
    move(session, Session.Status.SUBMITTED, "submitted", by, evaluation=evaluation, **redated)
    return evaluation


def _when_and_who(setup: Setup, by: User) -> Iterator[Fault]:
    session = setup.session
    if session.date > timezone.localdate():
        yield Fault("date", _("The date of calibration is in the future. Change it in the set-up."))
    if by not in setup.technicians and not by.is_manager:
        yield from unauthorised(by, setup)


def _as_it_stands(setup: Setup) -> list[dict[str, Any]]:
    """The planned records by today's registry. A corrected MPE is taken up; a change to what readings mean is not."""
    session = setup.session
    require_ready(setup.system)
    planned, basis = checked_tests(setup)
    now = copy(session)
    now.basis = basis
    if basis != session.basis and meanings(now) != meanings(session):
        message = _("The system or a standard was changed in the registry. Open the set-up, check it and save it.")
        raise Refusal(message, "system")
    session.basis, session.position = basis, registry.position_on(setup.system, session.date)
    return planned


def _records(setup: Setup, planned: list[dict[str, Any]], sheet: Sheet) -> Iterator[tuple[str, dict[str, Any]]]:
    typed = Typed(sheet, fields_of(setup.session))
    for number, (rig, plan) in enumerate(zip(setup.rigs, planned, strict=True), 1):
        for stage in stages(sheet, rig.test.key if planned[1:] else None):
            record = stage_record(setup, plan, sheet, stage, rig, typed)
            with of_test(rig.test, setup.tests), worded_for(record):
                parse_record(record)
            yield Run(number, stage).key, record


def evaluate(*, evaluation: Evaluation, job: Job | None = None) -> Evaluation:
    """Compute each test and stage. A record that the procedure refuses sends the session back to its technicians."""
    if evaluation.status != Evaluation.Status.PENDING:
        return evaluation
    results, faults = {}, []
    for done, (stage, record) in enumerate(evaluation.records.items(), 1):
        try:
            results[stage] = compute(record)
        except Refusal as refusal:
            faults += [[stage, fault.key, fault.message] for fault in refusal.faults]
        if job:
            job.progress = done / len(evaluation.records)
    if faults:
        _refuse(evaluation, faults)
    else:
        _keep_results(evaluation, results)
    return evaluation


def _keep_results(evaluation: Evaluation, results: dict[str, Any]) -> None:
    """They are encoded once, and before the lock is taken. The digest is of what a reader will decode."""
    text = to_json(results).decode()  # several times faster than the field's own encoder
    evaluation.results = from_json(text)
    outcome = {f"verdict_{stage}": verdict or "" for stage, verdict in verdicts(results).items()}
    outcome |= {"status": Evaluation.Status.COMPUTED, "digest": evaluation.computed_digest()}
    with writing():
        if _conclude(evaluation, outcome, results=Value(text)):
            _note(evaluation, "session.computed")


@change
def _refuse(evaluation: Evaluation, faults: list[list[str]]) -> None:
    if not _conclude(evaluation, {"status": Evaluation.Status.FAILED, "failure": remember({"faults": faults})}):
        return
    session = Session.objects.get(pk=evaluation.session_id)
    if session.evaluation_id == evaluation.pk and session.status == Session.Status.SUBMITTED:
        reason = "\n".join(fault.message for fault in faults_of(evaluation))[:LONGEST_REASON]
        move(session, Session.Status.RETURNED, "refused", None, reason, evaluation=evaluation)
    else:
        _note(evaluation, "session.refused")


def _conclude(evaluation: Evaluation, outcome: dict[str, Any], **encoded: Any) -> bool:
    """False if another worker was first. Either way, `evaluation` is then as it is stored."""
    outcome = outcome | {"updated_at": timezone.now()}
    if Evaluation.objects.filter(pk=evaluation.pk, status=Evaluation.Status.PENDING).update(**outcome, **encoded):
        vars(evaluation).update(outcome)
        return True
    evaluation.refresh_from_db()
    return False


def _note(evaluation: Evaluation, action: str) -> None:
    Session.objects.filter(pk=evaluation.session_id).update(updated_at=timezone.now())
    audit.record(None, action, Session(pk=evaluation.session_id), evaluation=evaluation, digest=evaluation.digest)
