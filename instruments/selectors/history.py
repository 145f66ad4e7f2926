"""The calibrations that stand, by date of calibration."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from instruments.models import Function, HistoryEntry, Instrument, System
from instruments.models.measuring import FAILING

Link: Any = HistoryEntry.standards.through  # `from_historyentry` rests on `to_historyentry`
_IDS_IN_A_QUERY = 500


def standing(subject: Instrument | System) -> QuerySet[HistoryEntry]:
    """Oldest first."""
    return subject.history.filter(status=HistoryEntry.Status.STANDING).order_by("date", "turn", "pk")


def history_on(subject: Instrument | System, on: date) -> list[HistoryEntry]:
    """The calibrations made up to a date, oldest first, with their points."""
    return list(standing(subject).filter(date__lte=on).prefetch_related("points"))


def certificate_on(subject: Instrument | System, on: date) -> HistoryEntry | None:
    """The calibration in force on a date. It may have expired."""
    return standing(subject).filter(date__lte=on).last()


def calibrations_of(instrument: Instrument) -> QuerySet[HistoryEntry]:
    """Its own, those of what was joined to it, and those of its systems; of any status, newest first."""
    own = HistoryEntry.objects.filter(instrument__in=lineage(instrument.pk))
    ids = [*own.values_list("pk", flat=True), *instrument.system_history.values_list("pk", flat=True)]
    return HistoryEntry.objects.filter(pk__in=ids).order_by("-date", "-turn", "-pk")


def last_good_before(entry: HistoryEntry) -> HistoryEntry | None:
    """The latest earlier calibration that did not leave the device failed: where a recall starts."""
    earlier = Q(date__lt=entry.date) | Q(date=entry.date, turn__lt=entry.turn)
    return standing(entry.subject).filter(earlier).exclude(verdict_as_left__in=FAILING).last()


def judged_by(entry: HistoryEntry) -> Instrument | System:
    """Whose limits apply: a standard's own, or else those of the system that the instrument was."""
    if entry.instrument and (entry.instrument.is_reference or not entry.system):
        return entry.instrument
    return entry.system or entry.subject


def drift_is_unknown(instrument: Instrument) -> bool:
    """A standard with one certificate, and no declared drift to stand in for a second."""
    return (
        instrument.kind == Instrument.Kind.STANDARD and instrument.drift is None and standing(instrument).count() == 1
    )


def entries_behind(ids: list[int]) -> set[int]:
    """The ids of all the entries that these rest on, at any depth."""
    found: set[int] = set()
    while ids:
        ids = sorted({used for _entry, used in links_where("from_historyentry__in", ids)} - found)
        found.update(ids)
    return found


def links_where(lookup: str, ids: list[int]) -> Iterator[tuple[int, int]]:
    for start in range(0, len(ids), _IDS_IN_A_QUERY):
        rows = Link.objects.filter(**{lookup: ids[start : start + _IDS_IN_A_QUERY]})
        yield from rows.values_list("from_historyentry", "to_historyentry")


def next_after(entry: HistoryEntry) -> HistoryEntry | None:
    """The calibration that followed it, which shows how the device had kept."""
    later = Q(date__gt=entry.date) | Q(date=entry.date, turn__gt=entry.turn)
    return standing(entry.subject).filter(later).first() or _first_since_joining(entry)


def _first_since_joining(entry: HistoryEntry) -> HistoryEntry | None:
    joined = Function.objects.filter(formerly=entry.instrument_id or 0).first()
    if joined is None:
        return None
    return standing(joined.device).filter(date__gt=entry.date, created_at__gte=joined.created_at).first()


def lineage(instrument: int) -> list[int]:
    """The ids under which a standard's certificates lie: its own, and those of the entries that were joined to it."""
    joined = Function.objects.filter(instrument=instrument).exclude(formerly=None)
    return [instrument, *joined.values_list("formerly", flat=True)]
