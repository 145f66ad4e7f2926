"""Which calibrations rested on a standard, read from the links between history entries."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet

from certificates.traceability.findings import Finding, Part
from instruments.models import HistoryEntry, Instrument
from instruments.selectors.history import Link, lineage, links_where

REFERENCES = (Instrument.Kind.STANDARD, Instrument.Kind.STOPWATCH)


def findings() -> QuerySet[HistoryEntry]:
    """The calibrations that found a standard out of tolerance and have no recall yet."""
    return HistoryEntry.objects.filter(
        instrument__in=Instrument.objects.filter(kind__in=REFERENCES),
        out_of_tolerance=True,
        status=HistoryEntry.Status.STANDING,
        recall=None,
    )


def earlier_than(finding: HistoryEntry) -> QuerySet[HistoryEntry]:
    """The standard's earlier certificates, whatever became of them: work may rest on one that was corrected since.

    Those of the entries that were joined to it are among them.
    """
    before = Q(date__lt=finding.date) | Q(date=finding.date, turn__lt=finding.turn)
    kept_under = lineage(finding.instrument_id or 0)
    return HistoryEntry.objects.filter(before | Q(pk__in=mistaken_for(finding)), instrument__in=kept_under)


def figures_of(entry: HistoryEntry) -> dict[Part, list[Any]]:
    """As left, of each function or piece that has any."""
    found: dict[Part, list[Any]] = {}
    for point in entry.all_points:
        figures = (getattr(point, "unit", entry.unit), point.value, point.correction, point.U, point.k)
        found.setdefault(Part(*point.place[:2]), []).append(figures)
    return found


def mistaken_for(finding: HistoryEntry) -> set[int]:
    """The ids of the entries that it corrects and that gave other figures."""
    found, earlier = set(), finding.supersedes
    while earlier:
        if figures_of(earlier) != figures_of(finding):
            found.add(earlier.pk)
        earlier = earlier.supersedes
    return found


def start_of(finding: Finding, doubted: Iterable[Part]) -> HistoryEntry | None:
    """The earliest of their last good calibrations; None if any has none."""
    last_good = [finding.last_good(part) for part in doubted]
    known = list(filter(None, last_good))
    return min(known, key=lambda entry: (entry.date, entry.turn), default=None) if known == last_good else None


def affected(finding: HistoryEntry, last_good: HistoryEntry | None) -> dict[int, set[int]]:
    """Each affected entry's id, with the ids of the suspect or affected entries that it rests on.

    In order of id, so each comes after all that it rests on. The links do not tell functions apart; `Sieve` does.
    """
    direct = Link.objects.filter(to_historyentry__in=earlier_than(finding))
    if last_good:
        # On the day of the last good calibration itself, only the work that came after it.
        after = Q(to_historyentry__date=last_good.date, to_historyentry__turn__gte=last_good.turn)
        direct = direct.filter(Q(from_historyentry__date__gt=last_good.date) | after)
    found: dict[int, set[int]] = {}
    links: Iterable[tuple[int, int]] = list(direct.values_list("from_historyentry", "to_historyentry"))
    while links:
        new = sorted({entry for entry, _used in links} - found.keys() - {finding.pk})
        for entry, used in links:
            if entry != finding.pk:
                found.setdefault(entry, set()).add(used)
        links = list(links_where("to_historyentry__in", new))
    return dict(sorted(found.items()))
