"""The names under which a sheet's values are kept, gathered from the kinds of test that had them in release 1.0."""

from calibrations.fieldwork.keys import (
    ADJUSTED,
    ADJUSTMENT,
    AMBIENT,
    FIRST_DAY,
    LAST_DAY,
    NO_AS_FOUND,
    is_measurement,
    nominal,
    under,
)
from calibrations.kinds.checklist.fieldwork import INSPECTED, REMARKS
from calibrations.kinds.comparison.sheet import CHECK_RESULT, SIDES, reading
from calibrations.kinds.model.fieldwork import model_indication, observation
from calibrations.kinds.step.fieldwork import STEP_MARKS, dead_time, step_time
from calibrations.kinds.switch.fieldwork import switch

__all__ = [
    "ADJUSTED",
    "ADJUSTMENT",
    "AMBIENT",
    "CHECK_RESULT",
    "FIRST_DAY",
    "INSPECTED",
    "LAST_DAY",
    "NO_AS_FOUND",
    "REMARKS",
    "SIDES",
    "STEP_MARKS",
    "dead_time",
    "is_measurement",
    "model_indication",
    "nominal",
    "observation",
    "reading",
    "step_time",
    "switch",
    "under",
]
