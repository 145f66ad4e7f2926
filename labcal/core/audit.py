"""Writing the audit trail."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection
from django.db.models import Model, QuerySet
from django.utils import timezone

from labcal.core.inserting import insert
from labcal.core.lock import writing
from labcal.core.models import AuditEntry, User

FIRST_HASH = "0" * 64
Event = tuple[str, Model, Mapping[str, Any]]


class _Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return o.pk if isinstance(o, Model) else super().default(o)


def as_logged(value: Any) -> Any:
    """A value as the trail keeps it: plain JSON, with an object as its id."""
    return json.loads(json.dumps(value, cls=_Encoder))


def record(by: User | None, action: str, obj: Model, /, **details: Any) -> AuditEntry:
    """Add an entry, in the caller's transaction. `by` is None for the command line and the workers."""
    return record_many(by, [(action, obj, details)])[0]


def record_many(by: User | None, events: Iterable[Event]) -> list[AuditEntry]:
    with writing(savepoint=False):
        number, previous = _head()
        entries = []
        for action, obj, details in events:
            number += 1
            entry = AuditEntry(
                id=number,
                at=timezone.now(),
                actor_id=by.pk if by else None,
                actor_name=by.username if by else "",
                action=action,
                object_type=obj._meta.label_lower,
                object_id=str(obj.pk),
                object_label=str(obj)[:200],
                details=as_logged(details),
                previous_hash=previous,
            )
            entry.hash = previous = entry.computed_hash()
            entries.append(entry)
        insert(entries)
        return entries


def _head() -> tuple[int, str]:
    """In SQL, because every change asks it while the others wait for the lock."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT id, hash FROM core_auditentry ORDER BY id DESC LIMIT 1")
        return cursor.fetchone() or (0, FIRST_HASH)


def trail(obj: Model) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(object_type=obj._meta.label_lower, object_id=str(obj.pk)).order_by("id")
