"""A test with its standards in place, and the lines on which its sheet shows an error as soon as a reading is typed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import Any

from calibrations.fieldwork import keys
from calibrations.fieldwork.layout import Place
from calibrations.fieldwork.sides import Serving, Side
from calibrations.fieldwork.test import Test
from instruments.models import Chain, Mode
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import plain

Json = dict[str, Any]


@dataclass
class Rig:
    """`sides` are by the option that lists their standards. Every test has `standards`."""

    test: Test
    sides: Mapping[str, Side]

    @property
    def reference(self) -> Side:
        return self.sides["standards"]

    def served_at(self, nominal: str) -> Json:
        """The keys with which a place of the record names its own standards, and the unit in which they are read."""
        side, used = self.reference, self.reference.at(nominal)
        own: Json = {} if used == side.lineup else {"standards": side.positions_at(nominal)}
        return own | ({"reference_unit": used[0].function.unit} if self.test.in_standard_unit and used else {})


class Guides:
    """`real` is the procedure's guide to a planned record. `ideal` is that for perfect standards and no head: its
    references are the round values that a technician sets."""

    def __init__(self, rig: Rig, record: Json, guide: Callable[[Json], Json]) -> None:
        self.rig, self.record, self._guide = rig, record, guide

    @cached_property
    def real(self) -> Json:
        return self._guide(self.record)

    @cached_property
    def ideal(self) -> Json:
        if not self.rig.reference.unit:
            return self.real
        record = {key: value for key, value in self.record.items() if key not in ("head", "method", "auxiliaries")}
        record["standards"] = _perfect(record["standards"])
        record["points"] = [point | {"pieces": None} for point in record.get("points", ())]
        if output := record["system"].get("output"):
            record["system"] = record["system"] | {"output": output | {"standards": _perfect(output["standards"])}}
        return self._guide(record)

    def places(self, key: str, nominals: Sequence[str]) -> list[Place]:
        """Of the guide's list `key`."""
        return [self._place(*each) for each in zip(nominals, self.real[key], self.ideal[key], strict=True)]

    def unplanned(self, point: Json) -> "Guides | None":
        """For a value that is no point of the plan, if the set-up reaches it."""
        sides = self.rig.sides.values()
        if not (self.rig.reference.unit and all(side.positions_at(point["nominal"]) for side in sides)):
            return None
        there = Guides(self.rig, self.record | {"points": [point]}, self._guide)
        try:
            return there if there.real and there.ideal else None
        except Refusal:
            return None

    def _place(self, nominal: str, real: Json, ideal: Json) -> Place:
        side, function = self.rig.reference, self.rig.test.function
        used = side.at(nominal) if side.unit else side.lineup
        unit = real["reference_unit"]
        shown = as_displayed(ideal["reference"], used[0] if side.unit else None, unit)
        offset = real["offset"] + real["slope"] * (real["reference"] - float(shown))
        place: Place = {
            "nominal": nominal,
            "unit": function.unit,
            "display": _nearest_indication(function, nominal),
            "ideal": plain(shown),
            "reference_unit": unit,
            "slope": real["slope"],
            "offset": offset,
            "limits": real["limits"],
            "below_cutoff": None,
            "standards": [each.name for each in used],
            "standard_ids": [each.instrument.pk for each in used],
            "use": use_of(side, used),
        }
        if real["in_input_units"]:
            # Kept apart, so that a client which knows only the straight line shows no error rather than a wrong one.
            line = {"slope": real["slope"], "offset": offset, "limits": real["limits"], "unit": real["unit"]}
            curved = line | {"curvature": real["curvature"], "low": plain(function.range_low)}
            place |= {"slope": None, "offset": 0.0, "limits": None, "below_cutoff": curved}
        if any(each.function.function_key for each in used):
            place["function_ids"] = [each.function.function_key for each in used]
        if side.unit and used[0].function.mode == Mode.SOURCE:
            place["sourced"] = True
        return place


def use_of(side: Side, used: Sequence[Serving]) -> str:
    """Named where it is not plain: a reading on the wrong standard or range would get another's corrections."""
    in_doubt = len(used) < len(side.lineup) or any(len(each.held.functions) > 1 for each in used)
    return " + ".join(each.name for each in used) if in_doubt else ""


def _perfect(standards: list[Json]) -> list[Json]:
    kept = ("name", "unit", "resolution")
    return [{key: each[key] for key in kept if key in each} | {"mpe": 1} for each in standards]


def _nearest_indication(function: Chain, nominal: str) -> str:
    """A display with whole digits cannot be brought to 2.5, and the record must not say that it was."""
    digit = (function.resolution or 0) * (function.fraction or 1)
    return keys.nominal((Decimal(nominal) / digit).to_integral_value(ROUND_HALF_UP) * digit) if digit else nominal


def as_displayed(reading: float, serving: Serving | None, unit: str) -> Decimal:
    """To the decimal places of the standard's display, or to seven digits on a source that states none."""
    value, function = Decimal(plain(float(reading))), serving and serving.function
    if not (function and function.resolution):
        return Decimal(keys.nominal(f"{value:.7g}")) if function and function.mode == Mode.SOURCE else value
    digit = Decimal(f"{units.convert(function.resolution, function.unit, unit, interval=True):.6g}").normalize()
    is_round = len(digit.as_tuple().digits) <= 2
    places = max(0, -(int(digit.as_tuple().exponent) if is_round else digit.adjusted()))
    return Decimal(f"{value.quantize(Decimal(1).scaleb(-min(places, 20 - value.adjusted())), ROUND_HALF_UP) + 0:f}")
