"""Due dates. They are stored for the lists' sake, and worked out afresh from the history after every change to it."""

import calendar
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import F, Max
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext as _

from instruments.models import HistoryEntry, Instrument, IntervalChange, System
from instruments.selectors.condition import unfit_since
from instruments.selectors.history import standing
from instruments.selectors.trend import trend
from instruments.services.common import EARLIEST
from labcal.core.access import MANAGER, require
from labcal.core.changes import change, required_reason, save
from labcal.core.errors import Fault, Refusal
from labcal.core.models import Customer, User

Subject = Instrument | System
LATEST = date(2200, 1, 1)


def months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def customer_owns_due_date(subject: Subject) -> bool:
    return subject.customer is not None and subject.customer.due_date_owner == Customer.DueDateOwner.CUSTOMER


def refresh(subject: Subject, by: User | None) -> None:
    """Bring the stored due date and condition in line with the calibration that stands."""
    subject.refresh_from_db()
    latest = standing(subject).last()
    if latest:
        since = unfit_since(subject, latest)
        due, unfit = min(filter(None, [latest.due_date, since]), default=None), since is not None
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
        "laboratory_due_date": due,
        "due_date": stated or due,
        "stated_due_date": stated,
    }
    if any(getattr(subject, name) != value for name, value in values.items()):
        save(subject, by=by, values=values)


def refresh_around(entry: HistoryEntry, by: User | None) -> None:
    if entry.instrument:
        refresh(entry.instrument, by)
    for system in {entry.system, entry.instrument.system if entry.instrument else None}:
        if system:
            refresh(system, by)


def hand_over_due_dates(customer: Customer) -> None:
    """After a change in which side owns them. A customer's dates are kept until the next calibration."""
    order = [F("stated_due_date"), F("laboratory_due_date")]
    if customer.due_date_owner != Customer.DueDateOwner.CUSTOMER:
        order.reverse()
    for model in (System, Instrument):
        stated = model.objects.filter(customer=customer, stated_due_date__isnull=False)
        stated.update(due_date=Coalesce(*order), updated_at=timezone.now())


def with_due_date(subject: Subject, values: dict[str, Any]) -> dict[str, Any]:
    """Admit a due date or an interval given with the other fields, where the history does not decide them."""
    owned = customer_owns_due_date(subject)
    decided = subject.laboratory_due_date is not None and not owned
    if decided and values.get("interval_months", subject.interval_months) != subject.interval_months:
        raise Refusal(
            _("Once it has been calibrated, a manager changes its interval, with a reason."), "interval_months"
        )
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
def change_interval(*, subject: Subject, months: int, reason: str, by: User | None) -> IntervalChange:
    """Set the interval, for the calibration in force too. A lone instrument and its system share one."""
    require(by, MANAGER)
    subject.refresh_from_db()
    decision = IntervalChange(
        instrument=subject if isinstance(subject, Instrument) else None,
        system=subject if isinstance(subject, System) else None,
        months_before=subject.interval_months,
        months=months,
        months_suggested=trend(subject).suggested_months,
        reason=required_reason(reason),
        decided_by=by,
    )
    subjects = _sharing_an_interval(subject)
    try:
        for each in subjects:
            save(each, by=by, values={"interval_months": months})
    except Refusal as refusal:
        raise Refusal(refusal.faults[0].message, "months") from refusal
    save(decision, by=by)
    latest = standing(subject).last()
    if latest and not latest.failed:
        # A shorter interval does not reach back: work already done under the longer one stays covered.
        covered = min(timezone.localdate(), latest.due_date or latest.date)
        save(latest, by=by, values={"due_date": max(months_after(latest.date, months), covered)})
        refresh_around(latest, by)
    subject.refresh_from_db()
    return decision


def _sharing_an_interval(subject: Subject) -> list[Subject]:
    system = subject if isinstance(subject, System) else subject.system
    elements = list(system.elements.all()[:2]) if system else []
    return [system, elements[0]] if system and len(elements) == 1 else [subject]
