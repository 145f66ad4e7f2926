"""Storing checked certificates, and letting the due dates follow."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from instruments.models import (
    Certified,
    Function,
    FurtherPoint,
    HistoryEntry,
    HistoryPoint,
    Instrument,
    Piece,
    Placement,
    System,
)
from instruments.services import history, schedule
from labcal.core import staging
from labcal.core.database import lock
from labcal.core.models import Customer, StoredFile, User
from labcal.core.staging.watching import Key
from labcal.core.trail import audit
from labcal.imports import bulk
from labcal.imports.history.plan import Checked, HistoryPlan
from labcal.imports.history.rows import FIGURES

# So many devices get their due dates in the transaction that shows the certificates, the standards first. Whether one
# is fit for use is read from its history, so that the others' stored dates, which serve the lists, can follow in a job.
MOST_SCHEDULED = 2000
# What a certificate is judged by, or takes from its device, is in none of these.
_BESIDE_THE_POINT = {
    *("due_date", "stated_due_date", "laboratory_due_date", "last_calibrated", "last_verdict", "unfit"),
    "partly_calibrated",
    *("name", "description", "notes", "location", "firmware", "maintenance_plan", "external_id", "status"),
}
_Element = HistoryEntry.elements.through


class HistoryWriter(bulk.Writer[HistoryPlan]):
    def __init__(self, plan: HistoryPlan) -> None:
        super().__init__(plan)
        further = sum(bool(point.function or point.piece) for each in plan.new for point in each.points)
        self.additions = {
            HistoryEntry: len(plan.new),
            _Element: sum(len(each.elements) for each in plan.new),
            HistoryPoint: sum(len(each.points) for each in plan.new) - further,
            FurtherPoint: further,
        }
        self._loops = _by_loop(each.entry for each in plan.new)
        self.edits = len(self._loops)
        self._days = {(key, each.entry.date) for each in plan.new for key in _subjects(each.entry)}
        self._subjects = {key for key, _day in self._days}
        self._subjects |= {(Instrument, pk) for each in plan.new for pk in each.elements}

    def is_upset_by(self, news: Sequence[staging.News]) -> bool:
        return any(map(self._is_upset_by, news))

    def _is_upset_by(self, news: staging.News) -> bool:
        row = news.row
        if isinstance(row, HistoryEntry):
            return any((key, row.date) in self._days for key in _subjects(row))
        if isinstance(row, Instrument | System):
            return staging.key_of(row) in self._subjects and not news.fields <= _BESIDE_THE_POINT
        return isinstance(row, Placement | Function | Piece) and not self._subjects.isdisjoint(news.concerns())

    def write(self, source: StoredFile) -> None:
        by, progress = self.plan.order.by, self.plan.order.progress
        same_day: Counter[tuple[object, ...]] = Counter()
        for entry, _points, _elements in self.plan.new:
            day = entry.instrument_id, entry.system_id, entry.date
            entry.turn += same_day[day]
            same_day[day] += 1
        for batch in bulk.batches(self.plan.new, lambda done: progress(done / 2)):
            _add(batch, source, by)
        now, later = self._loops[:MOST_SCHEDULED], self._loops[MOST_SCHEDULED:]
        for done, entries in enumerate(now, 1):
            about = {key for entry in entries for key in _around(entry)}
            staging.edit(partial(_schedule, [entry.pk for entry in entries], by), about)
            progress((1 + done / len(now)) / 2)
        self.unscheduled = [entry.pk for entries in later for entry in entries]


def schedule_all(entries: Sequence[int], by: User | None, progress: Callable[[float], None]) -> None:
    for done, pk in enumerate(entries, 1):
        with lock.turn():
            _schedule([pk], by)
        progress(done / len(entries))


def _schedule(entries: Sequence[int], by: User | None) -> None:
    for pk in entries:
        schedule.refresh_around(HistoryEntry.objects.get(pk=pk), by)


def _add(batch: Sequence[Checked], source: StoredFile, by: User | None) -> None:
    points = {id(each.entry): list(_points(each)) for each in batch}

    def recorded(entry: HistoryEntry) -> list[audit.Event]:
        return [("historyentry.points_recorded", entry, history.logged_points(points[id(entry)]))]

    bulk.create([each.entry for each in batch], source, by, recorded)
    staging.add(
        [_Element(historyentry_id=each.entry.pk, instrument_id=pk) for each in batch for pk in each.elements], by
    )
    for model in (HistoryPoint, FurtherPoint):
        staging.add([point for listed in points.values() for point in listed if isinstance(point, model)], by)


def _points(each: Checked) -> Iterator[Certified]:
    for point in each.points:
        figures = dict(zip(FIGURES, point, strict=False))
        if point.function or point.piece:
            unit = point.unit or each.entry.unit
            yield FurtherPoint(entry=each.entry, function=point.function, piece=point.piece, unit=unit, **figures)
        else:
            yield HistoryPoint(entry=each.entry, **figures)


def _by_loop(entries: Iterable[HistoryEntry]) -> list[list[HistoryEntry]]:
    """An entry for each subject, together where they bear on one system's due date."""
    loops: defaultdict[Key, dict[tuple[Key, ...], HistoryEntry]] = defaultdict(dict)
    for entry in entries:
        installed_in = entry.instrument and entry.instrument.system_id
        loops[(System, installed_in) if installed_in else _subjects(entry)[-1]][_subjects(entry)] = entry
    listed = [list(loop.values()) for loop in loops.values()]
    return sorted(listed, key=lambda loop: not any(each.instrument and each.instrument.is_reference for each in loop))


def _subjects(entry: HistoryEntry) -> tuple[Key, ...]:
    return tuple((model, pk) for model, pk in ((Instrument, entry.instrument_id), (System, entry.system_id)) if pk)


def _around(entry: HistoryEntry) -> Iterator[Key]:
    yield from _subjects(entry)
    if entry.instrument and entry.instrument.system_id:
        yield System, entry.instrument.system_id
    for owner in (entry.customer_id, entry.subject.customer_id):
        if owner:
            yield Customer, owner
