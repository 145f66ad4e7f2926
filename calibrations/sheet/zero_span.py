"""The zero and span check, from a sheet's values."""

from collections.abc import Mapping
from typing import Any

from calibrations.kinds.comparison import sheet
from calibrations.models import Session
from calibrations.released import first_laid
from calibrations.reporting.zero_span import End


def ends_of(setup: Mapping[str, Any], values: Mapping[str, str]) -> list[End]:
    """`setup` has a session's `basis`, `reads` and `cycles`."""
    return sheet.ends_of(first_laid(setup["basis"], setup["reads"], setup["cycles"]), values)


def check_of(session: Session, values: Mapping[str, str]) -> tuple[str, list[End]]:
    """Its outcome, and what was judged at each end."""
    return sheet.check_of(first_laid(session.basis, session.reads, session.cycles), values)
