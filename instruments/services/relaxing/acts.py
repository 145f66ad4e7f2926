"""Which certificates, logbook entries and changes of elements take a manager."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext as _

from instruments.interval import Interval
from instruments.models import Certified, Event, HistoryEntry, Instrument, System
from instruments.selectors.history import standing
from instruments.selectors.use import forerunner, in_use
from instruments.services.relaxing import fields, limits
from instruments.services.relaxing.edits import fault, is_bound
from labcal.core.language import day
from labcal.core.models import User
from labcal.core.plain.errors import Fault

VOIDS_CALIBRATION = (Event.Kind.ADJUSTMENT, Event.Kind.REPAIR, Event.Kind.MODIFICATION, Event.Kind.DAMAGE)
# Laboratories round a due date up to the end of its month, or count it from the day of issue.
LEEWAY = 1 / 12
# An assumed interval is nobody's decision, so a certificate is not held to it.
LONGEST_UNDECIDED = Interval(3, "years")


def certificate_faults(entry: HistoryEntry, points: Sequence[Certified], by: User | None) -> list[Fault]:
    """Of an outside certificate that is checked and completed but not stored: a new one, or a correction."""
    if not is_bound(by):
        return []
    earlier = entry.supersedes
    if earlier is None:
        faults = [*_entered_again(entry), *_beyond_its_interval(entry)]
        return faults if faults and in_use(entry.subject, by) else []
    if in_use(earlier, by):
        return [*_relaxed(earlier, entry, fields.rules_for(entry)), *_relaxed_points(earlier, points)]
    postponed = fields.LATER.relaxes(earlier.due_date, entry.due_date)
    redated = earlier.date != entry.date and in_use(entry.subject, by)
    return list(_beyond_its_interval(entry)) if postponed or redated else []


def _relaxed(before: Any, after: Any, rules: fields.Rules, about: Any = None) -> Iterator[Fault]:
    for name, rule in rules.items():
        old, new = getattr(before, name), getattr(after, name)
        if old != new and rule.relaxes(old, new):
            yield fault(before, name, rule, about)


def _relaxed_points(earlier: HistoryEntry, points: Sequence[Certified]) -> Iterator[Fault]:
    stored = earlier.all_points
    if list(map(type, stored)) != list(map(type, points)):
        message = _("%(name)s is in use, so only a manager can add points to its certificate or take any away.")
        yield Fault("points", message % {"name": earlier.subject})
        return
    for index, (old, new) in enumerate(zip(stored, points, strict=True)):
        for name, message in _relaxed(old, new, fields.rules_for(old), earlier.subject):
            yield Fault(f"points[{index}].{name}", message)


def _entered_again(entry: HistoryEntry) -> Iterator[Fault]:
    """Under a later date, or after a manager withdrew it."""
    if not entry.number_key:
        return
    for other in entry.subject.history.filter(certificate_number__iexact=entry.certificate_number):
        if other.status == HistoryEntry.Status.WITHDRAWN or other.date < entry.date:
            message = _("This certificate is in its history with the date %(date)s. Only a manager can enter it again.")
            yield Fault("certificate_number", message % {"date": day(other.date)})
            return


def _beyond_its_interval(entry: HistoryEntry) -> Iterator[Fault]:
    """A stated due date would otherwise be a way to lengthen the interval."""
    if not entry.due_date_stated or entry.due_date is None:
        return
    subject = entry.sets_interval
    interval = LONGEST_UNDECIDED if subject.interval_assumed else subject.interval
    if entry.due_date <= interval.after(entry.date) + timedelta(interval.length * LEEWAY + 1):
        return
    latest = standing(entry.subject).last()
    if latest and latest.date > entry.date:
        return  # It is an old one, and sets no due date.
    if latest and latest.due_date and entry.due_date - entry.date <= latest.due_date - latest.date + timedelta(1):
        return
    message = _(
        "A due date more than %(interval)s after the calibration of %(name)s takes a manager."
        " Leave it empty, and the interval sets it."
    )
    yield Fault("due_date", message % {"interval": interval, "name": entry.subject})


def event_faults(instrument: Instrument, kind: str, needs_calibration: bool, by: User | None) -> list[Fault]:
    """Saying that a repair calls for no calibration is the same as releasing it afterwards."""
    if needs_calibration or kind not in VOIDS_CALIBRATION or not is_bound(by) or not in_use(instrument, by):
        return []
    message = _("%(name)s is in use, so only a manager can decide that it needs no calibration after this.")
    return [Fault("needs_calibration", message % {"name": instrument})]


def placement_faults(
    system: System, on: date | None, by: User | None, incoming: Instrument | None = None
) -> list[Fault]:
    """Of an element that comes, or with no `incoming`, of one that goes."""
    if not is_bound(by):
        return []
    faults = []
    calibrated = system.last_calibrated
    if on and calibrated and on < calibrated and system.placements.exists() and in_use(system, by):
        message = _("Dated before the calibration of %(date)s, this would not make it due. That takes a manager.")
        faults.append(Fault("on", message % {"date": day(calibrated)}))
    if incoming is None:
        return faults
    elements = [*system.elements.all(), incoming]
    if limits.widens_loop(system, elements) and in_use(system, by):
        message = _("The MPE of %(element)s would widen the limits of %(name)s, which is in use. That takes a manager.")
        faults.append(Fault("instrument", message % {"element": incoming, "name": system}))
    left = None if system.last_calibrated else forerunner(incoming, system, by)
    if left and limits.wider(left, system, elements, elements):
        message = _("%(element)s had narrower limits in %(name)s. Only a manager can give it wider ones.")
        faults.append(Fault("instrument", message % {"element": incoming, "name": left}))
    return faults
