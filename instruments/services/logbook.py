"""An instrument's repairs, adjustments, changes of status and documents."""

from collections.abc import Iterator
from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _

from instruments.models import Document, Event, Instrument, Status
from instruments.services import relaxing, schedule
from instruments.services.common import Values, past_date_faults, require_editor
from instruments.services.relaxing.acts import VOIDS_CALIBRATION
from labcal.core.accounts.access import INTEGRATION, MANAGER, WRITERS, require
from labcal.core.language import day
from labcal.core.models import StoredFile, User
from labcal.core.plain.errors import Conflict, Fault, Forbidden, Refusal, refuse_any
from labcal.core.trail.changes import change, required_reason, save


def write(instrument: Instrument, values: Values, by: User | None) -> Event:
    return save(Event(instrument=instrument, recorded_by=by), by=by, values=values, rules=_faults)


def _faults(event: Event) -> Iterator[Fault]:
    yield from past_date_faults(event.date, "date")


@change
def log_event(
    *,
    instrument: Instrument,
    kind: str,
    description: str,
    by: User | None,
    date: date | None = None,
    needs_calibration: bool | None = None,
) -> Event:
    """Unless told otherwise, an adjustment, repair, modification or damage calls for a new calibration."""
    require(by, *WRITERS)
    if kind == Event.Kind.STATUS:
        raise Refusal(_("Change the instrument's status instead: that writes this entry."), "kind")
    if needs_calibration is None:
        needs_calibration = kind in VOIDS_CALIBRATION
    relaxing.forbid(relaxing.event_faults(instrument, kind, needs_calibration, by))
    values = {
        "kind": kind,
        "date": date or timezone.localdate(),
        "description": description,
        "needs_calibration": needs_calibration,
    }
    event = write(instrument, values, by)
    _refresh(instrument, by)
    return event


@change
def release(*, event: Event, reason: str, by: User | None) -> Event:
    """A manager decides that an event calls for no calibration after all, such as after an intermediate check."""
    require(by, MANAGER)
    event.refresh_from_db()
    if not event.needs_calibration:
        raise Conflict(_("This entry does not call for a calibration."))
    reason = required_reason(reason, longest=1000)
    save(event, by=by, values={"needs_calibration": False}, action="event.released", reason=reason)
    note = _("The entry of %(date)s calls for no calibration: %(reason)s") % {"date": day(event.date), "reason": reason}
    write(event.instrument, {"kind": Event.Kind.NOTE, "date": timezone.localdate(), "description": note}, by)
    _refresh(event.instrument, by)
    return event


def _refresh(instrument: Instrument, by: User | None) -> None:
    schedule.refresh(instrument, by)
    if instrument.system:
        schedule.refresh(instrument.system, by)
    if instrument.status == Status.RETIRED and (joined := getattr(instrument, "joined_as", None)):
        schedule.refresh(joined.device, by)


@change
def change_status(
    *, instrument: Instrument, status: str, reason: str, by: User | None, on: date | None = None
) -> Event:
    """Take an instrument out of service, return it, or retire it, from a date."""
    instrument.refresh_from_db()
    require_editor(by, instrument)
    if by and by.role == INTEGRATION and instrument.kind != Instrument.Kind.ELEMENT:
        raise Forbidden(_("Only the laboratory registers and edits standards and auxiliaries."))
    on = on or timezone.localdate()
    refuse_any(past_date_faults(on, "on"))
    if status == instrument.status:
        raise Refusal(_("It has this status already."), "status")
    if instrument.events.filter(kind=Event.Kind.STATUS, date__gt=on).exists():
        raise Refusal(_("Its status was changed after this date."), "on")
    if status == Status.RETIRED and instrument.system and not instrument.is_reference:
        raise Refusal(_("It is installed in %(system)s. Remove it first.") % {"system": instrument.system}, "status")
    if instrument.status == Status.RETIRED and (joined := getattr(instrument, "joined_as", None)):
        raise Refusal(_("It was joined to %(name)s, and is used there.") % {"name": joined.device}, "status")
    values = {
        "kind": Event.Kind.STATUS,
        "date": on,
        "description": required_reason(reason),
        "status_before": instrument.status,
        "status_after": status,
    }
    save(instrument, by=by, values={"status": status}, rules=relaxing.guarded(instrument, by, lambda each: ()))
    if instrument.is_reference and instrument.system and instrument.system.elements.count() == 1:
        save(instrument.system, by=by, values={"status": status})
    return write(instrument, values, by)


@change
def attach_document(*, instrument: Instrument, file: StoredFile, by: User | None, title: str = "") -> Document:
    require(by, *WRITERS)
    return save(Document(instrument=instrument, file=file), by=by, values={"title": title or file.name})
