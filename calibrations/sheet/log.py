"""From a log of entries to the sheet's present values. The order of the log never matters."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from calibrations.fieldwork import keys
from calibrations.fieldwork.values import same
from calibrations.models import Entry, Session


@dataclass
class Cell:
    """Every entry ever made for one key, in order of arrival."""

    key: str
    entries: list[Entry]

    @cached_property
    def present(self) -> list[Entry]:
        replaced = {other for entry in self.entries for other in entry.replaces}
        # Entries that replace each other in a ring would leave none, and their values would vanish unseen.
        return [entry for entry in self.entries if str(entry.id) not in replaced] or self.entries

    @property
    def in_conflict(self) -> bool:
        return any(not same(entry.value, self.present[0].value) for entry in self.present[1:])

    @property
    def value(self) -> str:
        """Empty while in conflict: no side wins until a person chooses."""
        return "" if self.in_conflict else self.present[0].value.strip()

    @property
    def is_empty(self) -> bool:
        return not any(entry.value.strip() for entry in self.present)

    @property
    def outdated(self) -> bool:
        return not self.is_empty and all(entry.outdated for entry in self.present)

    @property
    def in_doubt(self) -> bool:
        """Whether a person must look at it, even though it may be right."""
        return self.in_conflict or self.outdated or self.unexplained

    @property
    def present_ids(self) -> list[str]:
        return [str(entry.id) for entry in self.present]

    def displaced_by(self, entry: Entry) -> list[Entry]:
        """The entries whose value this one changed."""
        return [
            old
            for old in self.entries
            if str(old.id) in entry.replaces and old.value.strip() and not same(old.value, entry.value)
        ]

    @property
    def unexplained(self) -> bool:
        """Whether a value was changed and neither that entry nor a later one says why."""
        explained = {id_ for entry in self.entries if entry.reason for id_ in self._ancestors(entry)}
        return any(str(entry.id) not in explained and self.displaced_by(entry) for entry in self.entries)

    def _ancestors(self, entry: Entry) -> set[str]:
        replaces = {str(each.id): each.replaces for each in self.entries}
        found, waiting = set(), [str(entry.id)]
        while waiting:
            if (id_ := waiting.pop()) not in found:
                found.add(id_)
                waiting.extend(replaces.get(id_, ()))
        return found


class Sheet:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = list(entries)
        by_key = defaultdict(list)
        for entry in self.entries:
            by_key[entry.key].append(entry)
        self.cells = {key: Cell(key, entries) for key, entries in by_key.items()}

    def __getitem__(self, key: str) -> str:
        return self.cells[key].value if key in self.cells else ""

    def holds(self, key: str) -> bool:
        return key in self.cells and not self.cells[key].is_empty

    @cached_property
    def begun_as_left(self) -> set[int]:
        """The functions that have a value as left, with 0 for the item's first."""
        return {keys.function_in(key) for key in self.cells if key.startswith("as_left:") and self.holds(key)}

    @cached_property
    def values(self) -> dict[str, str]:
        return {key: cell.value for key, cell in self.cells.items() if cell.value}

    @property
    def conflicts(self) -> dict[str, list[Entry]]:
        return {key: cell.present for key, cell in self.cells.items() if cell.in_conflict}

    @property
    def last_seq(self) -> int:
        return max((entry.seq for entry in self.entries), default=0)

    def corrections(self) -> list[dict[str, Any]]:
        """Each value that was changed, with what took its place, who did it, when and why."""
        return [
            {
                "key": entry.key,
                "old": old.value,
                "new": entry.value,
                "by": entry.author_name,
                "at": entry.received_at.isoformat(),
                "reason": entry.reason,
            }
            for entry in self.entries
            for old in self.cells[entry.key].displaced_by(entry)
        ]


def read_sheet(session: Session) -> Sheet:
    """The sheet as it stands. Once a session is closed, what arrived afterwards is not part of it."""
    entries = session.entries.select_related("author").order_by("seq")
    return Sheet(entries if session.editable else entries.filter(seq__lte=session.closed_at_entry))


def entries_of(session: Session, since: int = 0) -> list[dict[str, Any]]:
    return [entry.as_json() for entry in session.entries.filter(seq__gt=since).select_related("author").order_by("seq")]
