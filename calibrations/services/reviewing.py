"""What may follow a submission: approval, return, cancellation, and reopening for an amendment."""

from typing import Any

from django.db.models import Max, Q
from django.utils.translation import gettext as _

from calibrations.fieldwork.sides import Serving
from calibrations.fieldwork.tracing import history_behind
from calibrations.models import Evaluation, Session
from calibrations.record.rules import equipment_faults
from calibrations.record.setup import FIELDS, Setup
from calibrations.selectors import unseen_late
from calibrations.services.opening import store_lists
from calibrations.services.states import move, require_status
from calibrations.sheet import Sheet
from calibrations.sheet.writing import append
from instruments import selectors as registry
from instruments.models import Event, Function, HistoryEntry, Instrument, Switch, System
from labcal.core.accounts.access import MANAGER, WRITERS, require
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Conflict, Fault
from labcal.core.trail import audit
from labcal.core.trail.changes import change, required_reason

Status = Session.Status


def check_approvable(*, session: Session, digest: str | None = None) -> Evaluation:
    """The evaluation that approval would freeze. `digest` is that of the results which the approver was shown."""
    require_status(session, Status.SUBMITTED)
    evaluation = session.evaluation
    if evaluation is None or evaluation.status != Evaluation.Status.COMPUTED:
        raise Conflict(_("The results have not been computed yet."))
    if digest is not None and digest != evaluation.digest:
        raise Conflict(_("These are no longer the results that you were shown. Review them again."), "digest")
    if evaluation.digest != evaluation.computed_digest():
        raise Conflict(_("The stored results no longer match their digest. Return the session to have them redone."))
    if unseen_late(session).exists():
        raise Conflict(_("Entries arrived after submission. Acknowledge them, or return the session to take them in."))
    _require_same_certificates(session, evaluation.sheet)
    _require_same_quantities(session, evaluation)
    _require_fit_equipment(session, evaluation)
    _require_same_verdicts(evaluation)
    return evaluation


def _require_same_certificates(session: Session, sheet: dict[str, Any]) -> None:
    again = _("Return the session, so that it is submitted and computed again.")
    for used in filter(None, [*sheet["standards"], *sheet["auxiliaries"], sheet["stopwatch"]]):
        instrument = Instrument.objects.get(pk=used["id"])
        held = registry.OnTheDay(instrument, session.date)
        functions = Function.objects.in_bulk([each["id"] for each in used.get("functions", ())])
        served = [Serving(held, functions.get(each["id"], instrument)) for each in used.get("functions", [{"id": 0}])]
        if [entry.pk for entry in history_behind(served)] != used["history_entries"]:
            changed = _("The certificates of %(name)s have changed since submission.") % {"name": instrument}
            raise Conflict(f"{changed} {again}")
    sensor = (sheet["sensor"] or {}).get("history_entry")
    if sensor and not HistoryEntry.objects.get(pk=sensor).stands:
        changed = _("The sensor's certificate was superseded or withdrawn since submission.")
        raise Conflict(f"{changed} {again}")


def _require_same_quantities(session: Session, evaluation: Evaluation) -> None:
    """The results go into the history of each function, which is in units of one quantity."""
    scales = [record["system"] for record in evaluation.records.values()]
    system = System.objects.get(pk=session.system_id)
    functions = Function.objects.in_bulk([scale["function"] for scale in scales if scale.get("function")])
    for scale in scales:
        function = functions.get(scale.get("function"), system)
        if function.unit and not units.compatible(scale["unit"], function.unit):
            changed = _("%(name)s is now registered in %(now)s, and these results are in %(unit)s.")
            named = {"name": function, "now": function.unit, "unit": scale["unit"]}
            raise Conflict(f"{changed % named} {_('Mend its entry, or return the session.')}")


def _require_same_verdicts(evaluation: Evaluation) -> None:
    """Results that waited through an upgrade are not issued with a verdict that is known to be wrong."""
    if any(found.refused or found.changed_verdicts for found in evaluation.by_newest_method()):
        changed = _("These results are from an earlier version of the method, and the newest gives other verdicts.")
        raise Conflict(f"{changed} {_('Return the session, so that it is submitted and computed again.')}")


def _require_fit_equipment(session: Session, evaluation: Evaluation) -> None:
    """Damage is often found late. What befell a standard on the day itself may have come after the readings."""
    used = Q(instrument__uses__session=session) | Q(instrument=session.stopwatch_id or 0)
    learnt_since = Event.objects.filter(used, date__lt=session.date, created_at__gte=evaluation.created_at)
    if learnt_since.exists() and (faults := list(equipment_faults(Setup.of(session)))):
        raise Conflict(faults=[Fault("", fault.message) for fault in faults])


@change
def mark_approved(*, session: Session, by: User, digest: str | None = None) -> Evaluation:
    """For the service that issues the certificate, in its transaction."""
    require(by, MANAGER)
    evaluation = session.approved_evaluation = check_approvable(session=session, digest=digest)
    move(session, Status.APPROVED, "approved", by, evaluation=evaluation, digest=evaluation.digest)
    return evaluation


@change
def return_session(*, session: Session, by: User, reason: str) -> Session:
    require(by, MANAGER)
    require_status(session, Status.SUBMITTED)
    return move(session, Status.RETURNED, "returned", by, required_reason(reason))


@change
def take_back(*, session: Session, by: User) -> Session:
    """A technician's own second thoughts, before anyone has approved."""
    require(by, *WRITERS)
    require_status(session, Status.SUBMITTED)
    return move(session, Status.DRAFT, "taken_back", by)


@change
def reopen(*, session: Session, by: User, reason: str) -> Session:
    """Open an approved session for an amendment. Its certificate stands until the amendment is approved."""
    require(by, MANAGER)
    require_status(session, Status.APPROVED)
    return move(session, Status.RETURNED, "reopened", by, required_reason(reason))


@change
def cancel(*, session: Session, by: User, reason: str) -> Session:
    """Give the session up. If it was reopened, only the amendment is given up, and it is approved as before."""
    require(by, *WRITERS)
    require_status(session, *Session.EDITABLE, Status.SUBMITTED)
    reason = required_reason(reason)
    if approved := session.approved_evaluation:
        require(by, MANAGER)
        _restore(session, approved, reason)
    if session.editable:
        session.closed_at_entry = session.entries.aggregate(last=Max("seq"))["last"] or 0
    if approved:
        return move(session, Status.APPROVED, "amendment_abandoned", by, reason)
    return move(session, Status.CANCELLED, "cancelled", by, reason)


def _restore(session: Session, approved: Evaluation, reason: str) -> None:
    """Put the set-up and the sheet back to what the certificate says. The log keeps what was tried."""
    saved = approved.setup
    for name in (*FIELDS, "position", "basis"):
        field: Any = Session._meta.get_field(name)
        setattr(session, field.attname, field.to_python(saved[name]))
    session.test_options = saved.get("test_options", [])
    session.evaluation, session.status = approved, Status.RETURNED
    session.revision += 1
    session.save()
    instruments = Instrument.objects.in_bulk(saved["standards"] + saved["auxiliaries"])
    store_lists(
        Setup(
            session,
            technicians=list(User.objects.filter(pk__in=saved["technicians"])),
            standards=[instruments[pk] for pk in saved["standards"]],
            auxiliaries=[instruments[pk] for pk in saved["auxiliaries"]],
            switches=list(Switch.objects.filter(pk__in=saved["switches"])),
        )
    )
    sheet, values = Sheet(session.entries.order_by("seq")), approved.sheet["values"]
    differing = [key for key, cell in sheet.cells.items() if cell.in_doubt or cell.value != values.get(key, "")]
    # With no author: putting values back is nobody's work on the calibration, and must not bar an approver.
    append(session, sheet, {key: values.get(key, "") for key in differing}, by=None, reason=reason)


@change
def acknowledge_late(*, session: Session, by: User, up_to: int) -> Session:
    """The manager has read the late entries as far as `up_to`, a `seq`, and leaves them out of the results."""
    require(by, MANAGER)
    session.refresh_from_db()
    if seen := list(unseen_late(session).filter(seq__lte=up_to)):
        session.seen_to_entry = seen[-1].seq
        session.save(update_fields=["seen_to_entry", "updated_at"])
        audit.record(by, "session.late_acknowledged", session, entries=[entry.id for entry in seen])
    return session
