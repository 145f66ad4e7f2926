"""Whether the calibration in force still vouches for a device."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Max, Q

from instruments.models import AnyFunction, Event, FurtherPoint, HistoryEntry, Instrument, System
from instruments.selectors.equipment import changed_on
from instruments.selectors.functions import Curve, curve_of, curves_of
from instruments.selectors.history import judged_by
from labcal.core.plain import units


def unfit_since(subject: Instrument | System, latest: HistoryEntry) -> date | None:
    """The day from which it has needed another calibration, whatever its due date says."""
    if latest.failed or _left_outside_limits(latest):
        return latest.date
    days = [intervention_after(subject, latest)]
    if isinstance(subject, System):
        changed = changed_on(subject)
        days.append(None if covers_present_elements(latest, subject, changed) else changed)
        found_unfit_apart = subject.elements.filter(unfit=True, last_calibrated__gt=latest.date)
        days += found_unfit_apart.values_list("laboratory_due_date", flat=True)
    return min(filter(None, days), default=None)


def function_unfit_since(device: Instrument | System, function: AnyFunction, entry: HistoryEntry) -> date | None:
    """The same of a function that still rests on an earlier calibration than the device's latest."""
    if entry.failed or _left_outside_limits(entry, [curve_of(entry, function)]):
        return entry.date
    days = [intervention_after(device, entry)]
    if isinstance(device, System):
        changed = changed_on(device)
        days.append(None if covers_present_elements(entry, device, changed) else changed)
    elif entry.instrument and entry.instrument != device:  # the logbook that it had before it was joined
        days.append(intervention_after(entry.instrument, entry))
    return min(filter(None, days), default=None)


def covers_present_elements(entry: HistoryEntry, system: System, changed: date | None) -> bool:
    """`changed` is the day of the system's last change. On that very day, only the entry's own list can tell."""
    if changed is None or entry.date != changed:
        return changed is None or entry.date > changed
    listed = set(entry.elements.values_list("pk", flat=True))
    return not listed or listed == set(system.elements.values_list("pk", flat=True))


def intervention_after(subject: Instrument | System, entry: HistoryEntry, until: date | None = None) -> date | None:
    """The latest repair, adjustment or other event since a calibration that calls for a new one.

    Work on the day of a calibration came before it. Damage on that day did if it was recorded first.
    """
    owner = Q(instrument__system=subject) if isinstance(subject, System) else Q(instrument=subject)
    first = entry.first_version  # Correcting a certificate does not undo the damage that followed it.
    later = Q(date__gt=entry.date) | Q(date=entry.date, kind=Event.Kind.DAMAGE, created_at__gt=first.created_at)
    events = Event.objects.filter(owner, later, needs_calibration=True, date__lte=until or date.max)
    return events.aggregate(latest=Max("date"))["latest"]


def values_left_outside(entry: HistoryEntry) -> list[Decimal]:
    """Of the first function."""
    return curve_of(entry, judged_by(entry)).outside()


def values_beyond_range(entry: HistoryEntry, function: AnyFunction | None = None) -> list[Decimal]:
    """Points over a tenth of the span past the function's range: more likely a slip than a test of its overrange."""
    function, unit, points = curve_of(entry, function or judged_by(entry))
    if not (function.range and unit and units.compatible(function.unit, unit)):
        return []
    low, high = (units.convert(end, function.unit, unit) for end in function.range)
    margin = (high - low) / 10
    return [point.value for point in points if not low - margin <= float(point.value) <= high + margin]


def _left_outside_limits(entry: HistoryEntry, curves: Sequence[Curve] | None = None) -> bool:
    """A stated verdict settles it, except for a standard: that is relied on either for its MPE or its corrections.

    A function or a piece that has been retired is relied on for nothing.
    """
    judge = judged_by(entry)
    is_reference = isinstance(judge, Instrument) and judge.is_reference
    if entry.verdict_as_left and not is_reference:
        return False
    return any(
        not (isinstance(point, FurtherPoint) and point.piece and not point.piece.is_active)
        for curve in (curves_of(entry) if curves is None else curves)
        if getattr(curve.function, "is_active", True)
        and not (is_reference and getattr(curve.function, "corrections", False))
        for point in curve.beyond()
    )
