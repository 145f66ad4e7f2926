"""Due dates. They are stored for the lists' sake, and worked out afresh from the history after every change to it."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import F, Max
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext as _

from instruments.interval import Interval, interval_values, stated_in
from instruments.interval import months_after as months_after
from instruments.models import HistoryEntry, Instrument, IntervalChange, Status, System
from instruments.selectors.condition import function_unfit_since, unfit_since
from instruments.selectors.functions import in_force
from instruments.selectors.history import standing
from instruments.selectors.trend import trend
from instruments.services.common import EARLIEST
from labcal.core import jobs
from labcal.core.accounts.access import MANAGER, require
from labcal.core.database import lock
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Fault, Refusal, renaming
from labcal.core.trail.changes import change, required_reason, save

Subject = Instrument | System
LATEST = date(2200, 1, 1)
HAND_OVER_JOB = "due-dates.hand-over"


def customer_owns_due_date(subject: Subject) -> bool:
    return subject.customer is not None and subject.customer.due_date_owner == Customer.DueDateOwner.CUSTOMER


def refresh(subject: Subject, by: User | None) -> None:
    """Bring the stored due date and condition in line with the calibration that stands."""
    subject.refresh_from_db()
    latest = standing(subject).last()
    certified = in_force(subject) if latest else []
    if latest:
        # It is due, or unfit, when the first of its functions is: some may still rest on an earlier certificate.
        earlier = [(function, entry) for function, entry in certified if entry and entry != latest]
        since = [unfit_since(subject, latest), *(function_unfit_since(subject, *each) for each in earlier)]
        dates = [latest.due_date, *since, *(entry.due_date for _function, entry in earlier)]
        due, unfit = min(filter(None, dates), default=None), any(since)
    else:
        # With every certificate withdrawn it has been due since the last of them.
        due = subject.history.aggregate(latest=Max("date"))["latest"]
        unfit = due is not None
    owned = customer_owns_due_date(subject)
    stated = subject.stated_due_date if owned or not due else None
    values = {
        "last_calibrated": latest.date if latest else None,
        "last_verdict": latest.verdict_as_left if latest else "",
        "unfit": unfit,
        "partly_calibrated": any(entry is None for _function, entry in certified),
        "laboratory_due_date": due,
        "due_date": stated or due,
        "stated_due_date": stated,
    }
    if any(getattr(subject, name) != value for name, value in values.items()):
        save(subject, by=by, values=values)


def refresh_around(entry: HistoryEntry, by: User | None) -> None:
    if entry.instrument:
        refresh(entry.instrument, by)
        if entry.instrument.status == Status.RETIRED and (joined := getattr(entry.instrument, "joined_as", None)):
            refresh(joined.device, by)
    for system in {entry.system, entry.instrument.system if entry.instrument else None}:
        if system:
            refresh(system, by)


def hand_over_due_dates(customer: Customer) -> None:
    """After a change in which side owns them. A customer's dates are kept until the next calibration."""
    if hand_over_some(customer):
        jobs.enqueue(HAND_OVER_JOB, customer=customer.pk)


def hand_over_some(customer: Customer) -> bool:
    """As many as one hold of the lock allows. Returns whether there may be more."""
    order = [F("stated_due_date"), F("laboratory_due_date")]
    if customer.due_date_owner != Customer.DueDateOwner.CUSTOMER:
        order.reverse()
    counts = []
    for model in (System, Instrument):
        waiting = model.objects.filter(customer=customer, stated_due_date__isnull=False).exclude(
            due_date=Coalesce(*order)
        )
        some = model.objects.filter(pk__in=list(waiting.values_list("pk", flat=True)[: lock.ROWS_A_TURN]))
        counts.append(some.update(due_date=Coalesce(*order), updated_at=timezone.now()))
    return lock.ROWS_A_TURN in counts


def with_interval(subject: Subject, values: dict[str, Any]) -> dict[str, Any]:
    """Turn an interval, however it is given, into the model's fields. Something new that has none gets the assumed."""
    stated = stated_in(values, subject.interval if subject.pk else None)
    rest = {name: value for name, value in values.items() if name.partition("_")[0] != "interval"}
    if stated is None:
        return rest if subject.pk else rest | interval_values(None)
    # Whoever sends back what they read, the mark included, has confirmed nothing.
    echoed = not subject.pk or (subject.interval_assumed and stated == subject.interval)
    return rest | stated.columns() | {"interval_assumed": echoed and bool(values.get("interval_assumed"))}


def interval_of(subject: Subject) -> dict[str, Any]:
    """The values that give something else the same interval."""
    return {"interval": subject.interval, "interval_assumed": subject.interval_assumed}


def with_due_date(subject: Subject, values: dict[str, Any]) -> dict[str, Any]:
    """Admit a due date or an interval given with the other fields, where the history does not decide them."""
    owned = customer_owns_due_date(subject)
    decided = subject.laboratory_due_date is not None and not owned
    key = "interval" if values.get("interval") else "interval_months"
    values = with_interval(subject, values)
    if decided and (stated_in(values) or subject.interval).length != subject.interval.length:
        raise Refusal(_("Once it has been calibrated, a manager changes its interval, with a reason."), key)
    if values.get("due_date", subject.due_date) == subject.due_date and not (owned and "due_date" in values):
        return values
    if decided:
        raise Refusal(_("The laboratory owns this due date: it follows from the last calibration."), "due_date")
    return values | {
        "stated_due_date": values["due_date"],
        "due_date": values["due_date"] or subject.laboratory_due_date,
    }


def due_date_faults(subject: Subject | HistoryEntry) -> Iterator[Fault]:
    if subject.due_date and not EARLIEST <= subject.due_date <= LATEST:
        yield Fault("due_date", _("Check the year of this date."))


@change
def change_interval(
    *, subject: Subject, reason: str, by: User | None, months: int | None = None, interval: Interval | None = None
) -> IntervalChange:
    """Set the interval, for the calibration in force too. A lone instrument and its system share one."""
    require(by, MANAGER)
    subject.refresh_from_db()
    reason = required_reason(reason)
    with renaming(interval_months="months"):
        interval = stated_in({"interval": interval, "interval_months": months})
    if interval is None:
        raise Refusal(_("Give the interval."), "months")
    suggested = trend(subject).suggested
    decision = IntervalChange(
        instrument=subject if isinstance(subject, Instrument) else None,
        system=subject if isinstance(subject, System) else None,
        interval_before=subject.interval.code,
        interval=interval.code,
        interval_suggested=suggested.code if suggested else "",
        months_before=subject.interval.months,
        months=interval.months,
        months_suggested=suggested.months if suggested else None,
        reason=reason,
        decided_by=by,
    )
    for each in _sharing_an_interval(subject):
        save(each, by=by, values=interval_values(interval))
    save(decision, by=by)
    for entry in dict.fromkeys([standing(subject).last(), *(entry for _function, entry in in_force(subject))]):
        if entry and not entry.failed:
            # A shorter interval does not reach back: work already done under the longer one stays covered.
            covered = min(timezone.localdate(), entry.due_date or entry.date)
            save(entry, by=by, values={"due_date": max(interval.after(entry.date), covered)})
            refresh_around(entry, by)
    subject.refresh_from_db()
    return decision


def _sharing_an_interval(subject: Subject) -> list[Subject]:
    system = subject if isinstance(subject, System) else subject.system
    elements = list(system.elements.all()[:2]) if system else []
    return [system, elements[0]] if system and len(elements) == 1 else [subject]
