"""Writing the history: outside certificates, and what supersedes or withdraws any entry."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db.models import Max
from django.utils.translation import gettext as _

from instruments.models import Certified, Event, FurtherPoint, HistoryEntry, HistoryPoint, Instrument, System
from instruments.models.measuring import FAILING
from instruments.selectors.equipment import placements_on, position_on
from instruments.selectors.functions import curves_of
from instruments.selectors.history import judged_by, standing
from instruments.services import logbook, relaxing, schedule
from instruments.services.common import Values, past_date_faults
from instruments.services.points import MOST_POINTS as MOST_POINTS
from instruments.services.points import POINT_FIELDS as POINT_FIELDS
from instruments.services.points import as_given, field_faults, lacking_points, not_mentioned, read_points
from labcal.core.accounts.access import MANAGER, WRITERS, require
from labcal.core.models import StoredFile, User
from labcal.core.plain import units
from labcal.core.plain.errors import Conflict, Fault, Refusal, refuse_any
from labcal.core.trail import audit
from labcal.core.trail.changes import change, required_reason, save

LOGGED_FIELDS = (*POINT_FIELDS[:-1], "hysteresis", "dof")
LOGGED_FURTHER = ("function_id", "piece_id", "unit", *LOGGED_FIELDS)
OUTSIDE_FIELDS = (
    *("date", "certificate_number", "laboratory", "accreditation", "document", "unit", "adjusted"),
    *("verdict_as_found", "verdict_as_left", "due_date", "notes"),
)


@change
def record_outside(
    *,
    values: Values,
    points: Sequence[Values],
    by: User | None,
    instrument: Instrument | None = None,
    system: System | None = None,
) -> HistoryEntry:
    """Enter another laboratory's certificate. `unit` defaults to the device's, and `due_date` follows its interval.

    A point may name a further `function`, with a `unit` of its own; or a `piece`, in place of its value.
    """
    require(by, *WRITERS)
    subject = instrument or system
    if subject is None or (instrument and system):
        raise Refusal(_("Name one instrument or one system."), "instrument")
    subject.refresh_from_db()
    entry = HistoryEntry(instrument=instrument, system=system)
    return write(entry, check_outside(entry, values, points), by)


@change
def correct_outside(
    *,
    entry: HistoryEntry,
    values: Values,
    reason: str,
    by: User | None,
    points: Sequence[Values] | None = None,
    whole: bool = False,
) -> HistoryEntry:
    """Put a mistyped certificate right with a new entry. The old one stays, for the certificates that rest on it.

    A function or piece that `points` do not mention keeps its own, unless they are the `whole` of the certificate.
    """
    require(by, *WRITERS)
    _require_outside(entry)
    retire(entry, HistoryEntry.Status.SUPERSEDED, reason, by)
    kept = {name: getattr(entry, name) for name in OUTSIDE_FIELDS}
    if points is None:
        points = list(map(as_given, entry.all_points))
    elif not whole:
        points = [*points, *map(as_given, not_mentioned(entry, points))]
    corrected = HistoryEntry(instrument=entry.instrument, system=entry.system, supersedes=entry)
    return write(corrected, check_outside(corrected, kept | dict(values), points), by)


@change
def withdraw_entry(*, entry: HistoryEntry, reason: str, by: User | None) -> HistoryEntry:
    """Drift and due dates fall back on the calibrations that still stand."""
    require(by, MANAGER)
    retire(entry, HistoryEntry.Status.WITHDRAWN, reason, by)
    if entry.adjusted and entry.instrument and entry.instrument.is_reference:
        # The certificate before it may still be in date, but its corrections are those from before the adjustment.
        note = _("Adjusted under certificate %(number)s, which was withdrawn.") % {"number": entry}
        logbook.log_event(
            instrument=entry.instrument, kind=Event.Kind.ADJUSTMENT, date=entry.date, description=note, by=by
        )
    schedule.refresh_around(entry, by)
    return entry


@change
def withdraw_outside(*, entry: HistoryEntry, reason: str, by: User | None) -> HistoryEntry:
    require(by, MANAGER)
    _require_outside(entry)
    return withdraw_entry(entry=entry, reason=reason, by=by)


@change
def attach_certificate(*, entry: HistoryEntry, document: StoredFile, by: User | None) -> HistoryEntry:
    """Add the document that an entry lacked."""
    require(by, *WRITERS)
    entry.refresh_from_db()
    if entry.document_id not in (None, document.pk):
        raise Conflict(_("It has its document already. To replace it, correct the entry."), "document")
    return save(entry, by=by, values={"document": document})


def retire(entry: HistoryEntry, status: str, reason: str, by: User | None) -> None:
    entry.refresh_from_db()
    if not entry.stands:
        raise Conflict(_("This entry has been superseded or withdrawn already."))
    save(entry, by=by, values={"status": status, "status_reason": required_reason(reason)})


def write(
    entry: HistoryEntry, points: Iterable[Certified], by: User | None, elements: Sequence[Instrument] | None = None
) -> HistoryEntry:
    """Complete a checked entry, store it with its points, and let the due dates follow."""
    points = sorted(points, key=lambda point: point.place)
    complete(entry, points, by)
    save(entry, by=by)
    HistoryPoint.objects.bulk_create(point for point in points if isinstance(point, HistoryPoint))
    FurtherPoint.objects.bulk_create(point for point in points if isinstance(point, FurtherPoint))
    entry.elements.set(elements_of(entry) if elements is None else elements)
    audit.record(by, "historyentry.points_recorded", entry, **logged_points(points))
    schedule.refresh_around(entry, by)
    return entry


def elements_of(entry: HistoryEntry) -> list[Instrument]:
    """What its system was made of, as far as the registry can tell."""
    if entry.supersedes and entry.supersedes.date == entry.date:
        return list(entry.supersedes.elements.all())
    return [each.instrument for each in placements_on(entry.system, entry.date)] if entry.system else []


def complete(entry: HistoryEntry, points: Sequence[Certified], by: User | None) -> None:
    """Fill in what follows from a checked entry, and refuse it if it takes a manager. This only reads."""
    for point in points:
        point.entry = entry
    owner = entry.system or entry.subject
    entry.customer, entry.recorded_by = owner.customer, by
    entry.position = position_on(entry.system, entry.date) if entry.system else None
    entry.turn = _turn(entry)
    entry.out_of_tolerance = (
        entry.verdict_as_found in FAILING or _found_outside(entry, points) or _keeps_mark(entry, points)
    )
    if entry.failed:
        entry.due_date = entry.date
    elif entry.due_date is None:
        entry.due_date = entry.sets_interval.interval.after(entry.date)
    entry.derive()
    if entry.source == HistoryEntry.Source.OUTSIDE:
        relaxing.forbid(relaxing.certificate_faults(entry, points, by))


def logged_points(points: Iterable[Certified]) -> dict[str, Any]:
    logged: dict[str, Any] = {"columns": LOGGED_FIELDS, "points": []}
    for point in points:
        key, names = ("further", LOGGED_FURTHER) if isinstance(point, FurtherPoint) else ("points", LOGGED_FIELDS)
        logged.setdefault(key, []).append([getattr(point, name) for name in names])
    return logged


def judge_again(subject: Instrument | System, by: User | None) -> None:
    """After its limits changed. A mark is never taken off this way, so that widening an MPE cannot hide a recall."""
    for entry in standing(subject).filter(out_of_tolerance=False).prefetch_related("points", "further_points"):
        if _found_outside(entry, entry.all_points):
            save(entry, by=by, values={"out_of_tolerance": True})
    if latest := standing(subject).last():
        schedule.refresh_around(latest, by)
        subject.refresh_from_db()


def _turn(entry: HistoryEntry) -> int:
    if entry.supersedes and entry.supersedes.date == entry.date:
        return entry.supersedes.turn
    subjects = [subject for subject in (entry.instrument, entry.system) if subject]
    turns = [subject.history.filter(date=entry.date).aggregate(last=Max("turn"))["last"] for subject in subjects]
    return max((turn + 1 for turn in turns if turn is not None), default=0)


def _found_outside(entry: HistoryEntry, points: Iterable[Certified]) -> bool:
    judge = judged_by(entry)
    if entry.source == HistoryEntry.Source.OURS and isinstance(judge, System):
        return False  # Our certificate has judged it, by the rule agreed with the customer.
    return any(curve.outside("found") for curve in curves_of(entry, points))


def _keeps_mark(entry: HistoryEntry, points: Sequence[Certified]) -> bool:
    """Correcting a name takes no finding back, even if the limits have been widened since."""
    earlier = entry.supersedes
    if not (earlier and earlier.out_of_tolerance):
        return False
    if (earlier.unit, earlier.verdict_as_found) != (entry.unit, entry.verdict_as_found):
        return False
    return {(each.place, each.found) for each in earlier.all_points} == {(each.place, each.found) for each in points}


def _require_outside(entry: HistoryEntry) -> None:
    if entry.source != HistoryEntry.Source.OUTSIDE:
        raise Conflict(_("This is one of our certificates: amend or withdraw it on its own page."))


def check_outside(entry: HistoryEntry, values: Values, points: Sequence[Values]) -> list[Certified]:
    """Put an outside certificate's values on an unsaved entry, and return its points; or refuse it. This only reads."""
    faults = [Fault(name, _("There is no such field.")) for name in values if name not in OUTSIDE_FIELDS]
    refuse_any(faults)
    for name, value in values.items():
        if value is not None or name in ("document", "due_date"):
            setattr(entry, name, value)
    faults += field_faults(entry, "", exclude=[])
    rows, point_faults = read_points(entry, values.get("unit") or "", points)
    refuse_any(faults + point_faults)

    if entry.supersedes is None:
        _join_lone_system(entry)
    entry.unit = entry.unit or entry.subject.unit or (entry.system.unit if entry.system else "")
    entry.adjusted = entry.adjusted or any(row.correction_as_found is not None for row in rows)
    if not entry.adjusted:
        entry.verdict_as_found = entry.verdict_as_found or entry.verdict_as_left
        entry.verdict_as_left = entry.verdict_as_left or entry.verdict_as_found
    refuse_any(_outside_faults(entry, rows))
    earlier = entry.supersedes
    inherited = earlier is not None and not earlier.due_date_stated and entry.due_date == earlier.due_date
    if inherited and earlier and (earlier.failed or earlier.date != entry.date):
        entry.due_date = None
    entry.due_date_stated = entry.due_date is not None and not inherited
    return sorted(rows, key=lambda row: row.place)


def _join_lone_system(entry: HistoryEntry) -> None:
    """A lone gauge and its system are one thing, so a certificate of either is a certificate of both."""
    system = entry.system or (entry.instrument.system if entry.instrument else None)
    if system is None:
        return
    elements = [placement.instrument for placement in placements_on(system, entry.date)]
    if len(elements) != 1 or entry.instrument not in (None, elements[0]):
        return
    scales = {unit for unit in (entry.unit, elements[0].unit, system.unit) if unit}
    if all(units.compatible(one, other) for one in scales for other in scales):
        entry.instrument, entry.system = elements[0], system


def _outside_faults(entry: HistoryEntry, rows: Sequence[Certified]) -> Iterator[Fault]:
    yield from past_date_faults(entry.date, "date")
    yield from schedule.due_date_faults(entry)
    if entry.due_date and entry.due_date < entry.date:
        yield Fault("due_date", _("The due date is before the date of calibration."))
    subject = entry.subject
    if not entry.unit and any(isinstance(row, HistoryPoint) for row in rows):
        yield Fault("unit", _("Give the unit of the points."))
    elif entry.unit and subject.unit and not units.compatible(entry.unit, subject.unit):
        yield Fault("unit", _("This does not convert to the device's unit, %(unit)s.") % {"unit": subject.unit})
    yield from lacking_points(subject, rows)
    if not entry.system and any(
        isinstance(row, FurtherPoint) and row.function and not row.function.is_reference for row in rows
    ):
        yield Fault("points", _("These functions are its system's. Enter the certificate there."))
    if not entry.adjusted and entry.verdict_as_found != entry.verdict_as_left:
        yield Fault("adjusted", _("The verdicts as found and as left differ, so it must have been adjusted."))
    if standing(subject).filter(date=entry.date, certificate_number__iexact=entry.certificate_number).exists():
        yield Fault("certificate_number", _("This certificate is already in its history."))
