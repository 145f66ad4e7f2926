"""The kinds of test. Each is a folder here, and a line in this list.

A folder's `__init__.py` answers for a record and its results, without Django, and its `fieldwork.py` for a session.

Of those that give a record's points, the first to claim the record has them. The others may join any record.
"""

from calibrations.kinds.checklist import Checklist
from calibrations.kinds.comparison import Comparison
from calibrations.kinds.kind import AtPoints, Kind
from calibrations.kinds.model import Indirect
from calibrations.kinds.step import Step
from calibrations.kinds.switch import Switches

KINDS: tuple[Kind, ...] = (
    Indirect(),
    Comparison(),
    Switches(),
    Step(),
    Checklist(),
)


def lead(name: str) -> AtPoints:
    """The kind that a result names as its own."""
    return next(kind for kind in KINDS if isinstance(kind, AtPoints) and kind.name == name)


def taking_part(name: str) -> list[Kind]:
    """That kind, and those that may join it."""
    return [lead(name), *(kind for kind in KINDS if not isinstance(kind, AtPoints))]
