"""Certificates as a table that imports again."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from instruments.models import HistoryEntry
from labcal.imports.history.columns import FIELDS, SUBJECT
from labcal.imports.history.rows import Point
from labcal.imports.register.export import Export

_OF_THE_ENTRY = ("date", "certificate_number", "laboratory", "accreditation", "due_date", "unit")
_OF_THE_OUTCOME = ("adjusted", "verdict_as_found", "verdict_as_left", "notes")


def entries(rows: QuerySet[HistoryEntry]) -> Export:
    """Only those that stand: imported, a withdrawn certificate would stand again."""
    return FIELDS.labels([*SUBJECT, *_OF_THE_ENTRY, *Point._fields, *_OF_THE_OUTCOME]), _rows(rows)


def _rows(rows: QuerySet[HistoryEntry]) -> Iterator[list[Any]]:
    standing = rows.defer(None).filter(status=HistoryEntry.Status.STANDING)
    for entry in (
        standing.select_related("instrument__customer", "system__customer").prefetch_related("points").iterator(1000)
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
        for point in entry.points.all() or [None]:
            yield [*before, *(point and getattr(point, name) for name in Point._fields), *after]
