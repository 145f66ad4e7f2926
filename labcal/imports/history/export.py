"""Certificates as a table that imports again."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import Prefetch, QuerySet

from instruments.models import Certified, Function, FurtherPoint, HistoryEntry, Piece
from labcal.imports.history import places
from labcal.imports.history.columns import FIELDS, SUBJECT
from labcal.imports.history.rows import FIGURES
from labcal.imports.register.export import Export

_OF_THE_ENTRY = ("date", "certificate_number", "laboratory", "accreditation", "due_date")
_OF_THE_OUTCOME = ("adjusted", "verdict_as_found", "verdict_as_left", "notes")


def entries(rows: QuerySet[HistoryEntry]) -> Export:
    """Only those that stand: imported, a withdrawn certificate would stand again."""
    placing = [name for name, model in (("function", Function), ("piece", Piece)) if model.objects.exists()] + ["unit"]
    return FIELDS.labels([*SUBJECT, *_OF_THE_ENTRY, *placing, *FIGURES, *_OF_THE_OUTCOME]), _rows(rows, placing)


def _rows(rows: QuerySet[HistoryEntry], placing: list[str]) -> Iterator[list[Any]]:
    holders = list(Function.objects.values_list("instrument", "system").order_by().distinct())
    instruments, systems = ({pair[side] for pair in holders} - {None} for side in (0, 1))
    joined = dict(Function.objects.exclude(formerly=None).values_list("formerly", "name"))
    further = Prefetch("further_points", FurtherPoint.objects.select_related("function", "piece"))
    standing = rows.defer(None).filter(status=HistoryEntry.Status.STANDING)
    for entry in (
        standing.select_related("instrument__customer", "system__customer")
        .prefetch_related("points", further)
        .iterator(1000)
    ):
        device, customer = entry.instrument, entry.subject.customer
        plate = (
            [device.description, device.make, device.model, device.serial, device.code]
            if device
            else [entry.subject.name, *[None] * 4]
        )
        before = [customer.name if customer else None, entry.system.tag if entry.system else None, *plate]
        before += [getattr(entry, name) for name in _OF_THE_ENTRY]
        after = [getattr(entry, name) for name in _OF_THE_OUTCOME]
        several = entry.instrument_id in instruments or entry.system_id in systems
        first = (
            places.functions_of(entry.subject)[0].function_title if several else joined.get(entry.instrument_id or 0)
        )
        points: Sequence[Certified | None] = entry.all_points
        for point in points or [None]:
            place: dict[str, Any] = {"function": first, "piece": None, "unit": entry.unit}
            if isinstance(point, FurtherPoint):
                function, piece = point.function, point.piece
                place = {"function": function and function.name, "piece": piece and piece.name, "unit": point.unit}
            figures = (point and getattr(point, name) for name in FIGURES)
            yield [*before, *(place[name] for name in placing), *figures, *after]
