"""Whether the laboratory relies on something already, or it is still being registered."""

from datetime import date, datetime, timedelta
from typing import Any

from django.apps import apps
from django.db.models import Q, QuerySet
from django.utils import timezone

from instruments.models import Function, HistoryEntry, Instrument, Piece, Placement, Status, Switch, System
from labcal.core.models import Customer, User
from labcal.core.trail import audit

Thing = Instrument | System | Switch | Function | Piece | Customer | HistoryEntry
# For so long, whoever typed something in may mend their own slips, unless a session has taken it up.
GRACE = timedelta(days=1)


def in_use(thing: Thing, by: User) -> bool:
    """Nothing leaves this state: a cancelled session and a withdrawn certificate still count."""
    if thing.pk is None:
        return False
    if isinstance(thing, Switch):
        return in_use(thing.system, by)
    if isinstance(thing, Function | Piece):
        return in_use(thing.device if isinstance(thing, Function) else thing.instrument, by)
    if isinstance(thing, HistoryEntry):
        return _entry_in_use(thing, by)
    if _sessions(thing).exists():
        return True
    if isinstance(thing, Customer):
        registered = audit.trail(thing).filter(action="customer.created", actor=by, at__gte=_lately())
        return not registered.exists() or _settled(HistoryEntry.objects.filter(customer=thing), by)
    if isinstance(thing, System):
        return _settled(thing.history.all(), by) or any(forerunner(each, thing, by) for each in thing.elements.all())
    if thing.is_reference and thing.missing():
        return False
    if _settled(thing.history.all(), by) or _settled(thing.system_history.all(), by):
        return True
    stays = thing.placements.select_related("system")
    return any(_sessions(stay.system).filter(date__gte=stay.installed_on or date.min).exists() for stay in stays)


def unfinished_sessions(instrument: Instrument) -> list[Any]:
    return list(_sessions(instrument).filter(status__in=["draft", "returned", "submitted"]).order_by("pk")[:10])


def is_recent(thing: Thing) -> bool:
    return thing.created_at >= _lately()


def forerunner(instrument: Instrument, system: System, by: User) -> System | None:
    """The system in use that was retired or emptied of this device, under this entry or a retired one of it."""
    twins = Instrument.objects.filter(serial_key=instrument.serial_key, status=Status.RETIRED)
    same = [instrument.pk, *(twins.values_list("pk", flat=True) if instrument.serial_key else ())]
    stays = Placement.objects.filter(instrument__in=same, system__customer=system.customer_id).exclude(system=system)
    for stay in stays.select_related("system").order_by("-pk"):
        left = stay.system
        if not left.elements.exists() and (_sessions(left).exists() or _settled(left.history.all(), by)):
            return left
    return None


def _lately() -> datetime:
    return timezone.now() - GRACE


def _settled(entries: QuerySet[HistoryEntry], by: User) -> bool:
    return entries.exclude(source=HistoryEntry.Source.OUTSIDE, recorded_by=by, created_at__gte=_lately()).exists()


def _entry_in_use(entry: HistoryEntry, by: User) -> bool:
    versions = [entry]
    while earlier := versions[-1].supersedes:
        versions.append(earlier)
    if any(each.recorded_by_id != by.pk or not is_recent(each) for each in versions):
        return True
    if any(each.failed or each.out_of_tolerance for each in versions) and in_use(entry.subject, by):
        return True  # A finding casts doubt on earlier work from the moment that it is entered.
    since = versions[-1].created_at
    taken_up = Q(updated_at__gte=since) | Q(status__in=["draft", "returned"])
    owners = filter(None, (entry.instrument, entry.system, entry.instrument and entry.instrument.system))
    return any(_sessions(owner).filter(taken_up).exists() for owner in owners)


def _sessions(thing: Instrument | System | Customer) -> QuerySet[Any]:
    """Sessions belong to a higher app, which this one cannot import."""
    sessions = apps.get_model("calibrations", "Session").objects
    if isinstance(thing, Instrument):
        timed = thing.kind == Instrument.Kind.STOPWATCH
        return sessions.filter(**{"stopwatch" if timed else "equipment__instrument": thing})
    return sessions.filter(**{"system" if isinstance(thing, System) else "customer": thing})
