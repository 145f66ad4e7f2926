"""The one way into the log. Every tablet calls it for every reading, so it stays at four queries and no layout."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.values import LONGEST_VALUE, as_text
from calibrations.models import Entry, Session
from labcal.core.accounts.access import WRITERS, require
from labcal.core.database.inserting import insert
from labcal.core.models import User
from labcal.core.plain.errors import Conflict, Refusal
from labcal.core.trail import audit
from labcal.core.trail.changes import writing

LARGEST_BATCH = 2000
MOST_REPLACED = 100
LONGEST = {"key": 200, "value": LONGEST_VALUE, "reason": 500, "device": 100}


def record_entries(*, session: Session, entries: Sequence[Mapping[str, Any]], by: User | None) -> dict[str, Any]:
    """Store the entries that are new, whatever they say and whatever state the session is in.

    Only `session.pk` is read, so `Session(pk=…)` will do.
    """
    require(by, *WRITERS)
    if not isinstance(entries, list | tuple) or len(entries) > LARGEST_BATCH:
        raise Refusal(_("Send a list of at most %(limit)s entries.") % {"limit": LARGEST_BATCH}, "entries")
    parsed = [_parse(given, f"entries[{index}]") for index, given in enumerate(entries)]
    ids = [entry.id for entry, _made in parsed]
    with writing():
        status, revision, repeats = _state(session, ids)
        late = status not in Session.EDITABLE
        known = {entry.id: entry for entry in Entry.objects.filter(id__in=ids)} if repeats else {}
        new, now = [], timezone.now()
        for index, (entry, made_for) in enumerate(parsed):
            entry.session_id, entry.author, entry.received_at, entry.late = session.pk, by, now, late
            entry.outdated = made_for not in (None, revision) and keys.is_measurement(entry.key)
            stored = known.setdefault(entry.id, entry)
            if stored is entry:
                new.append(entry)
            elif (stored.session_id, stored.key, stored.value) != (session.pk, entry.key, entry.value):
                raise Conflict(_("Another entry already has this id."), f"entries[{index}].id")
        if new:
            insert(new, learn_ids=False)
            logged = [[str(entry.id), entry.key, entry.value, entry.replaces, entry.reason] for entry in new]
            audit.record(by, "session.late_entries" if late else "session.entries", session, entries=logged)
    return {
        "accepted": [str(entry.id) for entry, _made in parsed],
        "late": [str(entry.id) for entry, _made in parsed if known[entry.id].late],
        "status": status,
        "revision": revision,
    }


def _state(session: Session, ids: list[UUID]) -> tuple[str, int, bool]:
    """The session's status and revision, and whether any of the ids is stored already.

    In SQL, because having the ORM compile these two queries took longer than storing the reading.
    """
    places = ", ".join(["%s"] * len(ids)) or "NULL"
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT status, revision, EXISTS (SELECT 1 FROM {Entry._meta.db_table} WHERE id IN ({places}))"
            f" FROM {Session._meta.db_table} WHERE id = %s",
            [*(Entry._meta.get_field("id").get_db_prep_value(id_, connection) for id_ in ids), session.pk],
        )
        state = cursor.fetchone()
    if state is None:
        raise Refusal(_("There is no such session."), "session")
    return state


def _parse(given: Any, where: str) -> tuple[Entry, int | None]:
    """The entry, and the revision of the layout that it was typed into."""
    if not isinstance(given, Mapping) or not given.get("key") or "value" not in given:
        raise Refusal(_("An entry has an id, a key and a value."), where)
    replaces, revision = given.get("replaces") or [], given.get("revision")
    if not isinstance(replaces, list | tuple) or len(replaces) > MOST_REPLACED:
        raise Refusal(_("Give a list of at most %(limit)s ids.") % {"limit": MOST_REPLACED}, f"{where}.replaces")
    if revision is not None and not isinstance(revision, int):
        raise Refusal(_("Give a whole number."), f"{where}.revision")
    texts = {name: _text(given.get(name), limit, f"{where}.{name}") for name, limit in LONGEST.items()}
    entry = Entry(
        id=_uuid(given.get("id"), f"{where}.id"),
        replaces=[str(_uuid(other, f"{where}.replaces")) for other in replaces],
        device_time=_moment(given.get("device_time"), f"{where}.device_time"),
        **texts | {"reason": texts["reason"].strip()},
    )
    return entry, revision


def _text(value: Any, limit: int, where: str) -> str:
    text = as_text(value)
    if isinstance(value, list | dict) or len(text) > limit or "\x00" in text:
        raise Refusal(_("Give plain text of at most %(limit)s characters.") % {"limit": limit}, where)
    # Half of an emoji, cut off by a keyboard, cannot be stored and must not hold up the tablet's queue.
    return text.encode(errors="replace").decode()


def _uuid(value: Any, where: str) -> UUID:
    try:
        return UUID(str(value))
    except ValueError:
        raise Refusal(_("An entry's id is a UUID."), where) from None


def _moment(value: Any, where: str) -> datetime | None:
    if not value:
        return None
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
        moment = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(UTC)
        timezone.localtime(moment)  # at the very ends of the calendar it could be stored but never shown
    except (TypeError, ValueError, OverflowError):
        raise Refusal(_("Give a date and time in ISO 8601 form."), where) from None
    return moment
