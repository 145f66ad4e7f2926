"""An invented calibration on which a comparison template is tried."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from budgets.editor.reading import Draft, Row, shown

MAX_CYCLES = 10
# Every keystroke computes the whole record again.
MAX_TRIALS = 100_000
_RANGES = {"temperature": ("°C", 200), "electrical": ("mA", 20), "flow": ("m³/h", 100)}


@dataclass(frozen=True)
class Trial:
    unit: str
    upper: float
    resolution: float
    mpe: float
    standard: float
    cycles: int
    scatter: float
    point: float


def trial_draft(quantity: str, mark: str) -> Draft:
    unit, upper = _RANGES.get(quantity, ("kPa", 1000))
    figures = {
        "upper": upper,
        "resolution": 10.0 ** (math.floor(math.log10(upper)) - 3),
        "mpe": 0.5,
        "standard": upper / 2000,
        "cycles": 3,
        "scatter": upper / 5000,
        "point": upper / 2,
    }
    return {"trial_unit": unit, **{f"trial_{name}": shown(value, mark) for name, value in figures.items()}}


def read_trial(form: Row) -> Trial:
    def size(name: str, *, zero: bool = False, most: float = 1e20) -> float:
        value = form.number(f"trial_{name}", required=True)
        if value is not None and not (0 <= value <= most and (value or zero)):
            form.fault(f"trial_{name}", _("Give a positive number, %(most)g at most.") % {"most": most})
        return value or 0

    trial = Trial(
        unit=form.text("trial_unit", "system.unit", required=True),
        upper=(upper := size("upper")),
        resolution=size("resolution"),
        mpe=size("mpe"),
        standard=size("standard"),
        cycles=math.ceil(size("cycles", most=MAX_CYCLES)),
        scatter=size("scatter", zero=True),
        point=size("point", zero=True, most=upper or 1e20),
    )
    form.reading.paths["standards"] = "trial_unit"
    return trial


def trial_record(trial: Trial, method: Mapping[str, Any]) -> dict[str, Any]:
    """The error grows to 0.9 MPE at the top of the range, so that the decision rules have something to tell apart."""
    nominals = sorted({trial.point, *(trial.upper * step / 4 for step in range(5))})
    coverage = method.get("coverage") or {}
    if coverage.get("method") == "monte_carlo":
        nominals = [trial.point]
        method = {
            **method,
            "coverage": coverage | {"trials": min(int(coverage.get("trials") or MAX_TRIALS), MAX_TRIALS)},
        }
    return {
        "format": "labcal-record/1",
        "method": method,
        "system": {
            "unit": trial.unit,
            "range": [0, trial.upper],
            "resolution": trial.resolution,
            "mpe": {"percent_span": trial.mpe},
        },
        "standards": [_standard(trial)],
        "points": [
            {"nominal": nominal, "up": _readings(trial, nominal, 0), "down": _readings(trial, nominal, trial.scatter)}
            for nominal in nominals
        ],
    }


def _standard(trial: Trial) -> dict[str, Any]:
    def certificate(date: str, correction: float) -> dict[str, Any]:
        ends = (-trial.upper, 2 * trial.upper)
        return {
            "date": date,
            "points": [{"value": end, "correction": correction, "U": trial.standard / 3} for end in ends],
        }

    return {
        "name": _("Invented standard"),
        "unit": trial.unit,
        "resolution": trial.resolution / 10,
        "mpe": {"absolute": trial.standard},
        "history": [certificate("2024-01-01", -trial.standard / 5), certificate("2025-01-01", 0)],
    }


def _readings(trial: Trial, nominal: float, lag: float) -> list[list[float]]:
    """Evenly spaced errors whose standard deviation is exactly the stated scatter."""
    count = trial.cycles
    step = trial.scatter / math.sqrt(count * (count + 1) / 12)
    mean = 0.9 * trial.mpe / 100 * nominal + lag
    return [[nominal - mean - step * (cycle - (count - 1) / 2), nominal] for cycle in range(count)]
