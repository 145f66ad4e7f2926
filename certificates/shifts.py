"""How an item's errors have moved since its last calibration."""

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

from calibrations.measurement.results import Result, errors_at
from calibrations.procedure.frozen import function_of
from calibrations.procedure.presentation.listing import for_the_history
from certificates.content import Content, parts, stages
from instruments.models import HistoryEntry
from instruments.selectors.functions import Curve, curves_of
from instruments.selectors.limits import in_unit
from labcal.core.plain import units
from labcal.core.plain.numbers import significant


@dataclass(frozen=True)
class Shift:
    """One point's error, as the last calibration left it and as this one found it. Both are means of up and down."""

    nominal: Decimal
    before: Decimal
    U_before: Decimal
    now: Decimal
    U_now: Decimal
    unit: str = ""
    function: str = ""

    @property
    def change(self) -> Decimal:
        return self.now - self.before

    @property
    def significant(self) -> bool:
        """Larger than the two expanded uncertainties can explain."""
        return abs(self.change) > math.hypot(self.U_before, self.U_now)


def shifts_since(last: HistoryEntry, content: Content) -> list[Shift]:
    curves, shifts = {curve.function.function_key: curve for curve in curves_of(last)}, []
    for part in parts(content):
        function, (_stage, first) = function_of(part["sheet"]), stages(part["results"])[0]
        if curve := curves.get(function["id"]):
            shifts += _shifts(curve, for_the_history(first), function["name"])
    return shifts


def _shifts(last: Curve, result: Result, function: str) -> list[Shift]:
    unit = result["unit"]
    if not units.compatible(last.unit, unit):
        return []
    earlier = [(in_unit(point.value, last.unit, unit, interval=False), point) for point in last.points]
    shifts = []
    for point in result["points"]:
        nominal = Decimal(str(point["nominal"]))
        reported = [error["reported"] for _, error in errors_at(point)]
        match = next((old for value, old in earlier if math.isclose(value, nominal, abs_tol=1e-30)), None)
        if match is None or point.get("in_input_units"):
            continue
        if reported:
            now = sum(Decimal(each["value"]) for each in reported) / Decimal(len(reported))
        elif point["reference"]["unit"] == unit:  # no display: the nominal value is what it indicates
            reported = [point["reference"]["reported"]]
            now = nominal - Decimal(reported[0]["value"])
        else:
            continue
        before, U_before = (in_unit(each, last.unit, unit, interval=True) for each in (-match.correction, match.U))
        U_before = Decimal(significant(float(U_before), 2)) if U_before else U_before
        U_now = max(Decimal(each["U"]) for each in reported)
        shifts.append(
            Shift(
                nominal=Decimal(format(nominal.normalize(), "f")),
                before=_as_fine_as(U_before, before),
                U_before=U_before,
                now=_as_fine_as(U_now, now),
                U_now=U_now,
                unit=unit,
                function=function,
            )
        )
    return shifts


def _as_fine_as(U: Decimal, value: Decimal) -> Decimal:
    """Rounded at U's last digit, and never a negative zero."""
    return value.quantize(U, ROUND_HALF_UP, Context(prec=100)) + 0 if U else value
