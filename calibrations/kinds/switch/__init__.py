"""Alarms, trips and switches: where each acts and resets."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from budgets.arithmetic.allowance import Allowance
from budgets.arithmetic.terms import gathering
from calibrations.kinds.kind import Kind
from calibrations.kinds.switch import schema, tables
from calibrations.kinds.switch.results import switch_result, switches_in
from calibrations.measurement.bench import Bench
from calibrations.measurement.guiding import guiding_line
from calibrations.measurement.results import Place, Result, errors_at
from calibrations.measurement.schema import Common
from calibrations.reporting.cells import Table
from calibrations.reporting.digital import Block
from calibrations.reporting.listing import Json, Listed, Role, Use, readings_on
from labcal.core.plain.errors import Fault, under
from labcal.core.plain.phrases import Phrase, say


class Switches(Kind):
    name = "switch"
    keys = schema.Keys
    holds = "switches"
    absent = {"switches": []}

    def has_readings(self, record: Common) -> bool:
        return bool(self.keys.of(record).switches)

    def allowances(self, record: Common) -> Mapping[str, Allowance | None]:
        return {
            f"switches[{index}].{key}": getattr(switch, key)
            for index, switch in enumerate(self.keys.of(record).switches)
            for key in ("tolerance", "dead_band_limit")
        }

    def faults_of_readings(self, record: Common) -> Iterator[Fault]:
        for index, switch in enumerate(self.keys.of(record).switches):
            if not getattr(switch, switch.acts):
                message = say("The reading at which {name} acts is missing.", name=switch.name)
                yield Fault(f"switches[{index}].{switch.acts}", message)

    def compute(self, bench: Bench, faults: list[Fault]) -> Mapping[str, Any]:
        found = []
        for index, switch in enumerate(self.keys.of(bench.record).switches):
            with gathering(faults):
                found.append(switch_result(bench, switch, f"switches[{index}]"))
        return {"switches": found}

    def guide(self, bench: Bench) -> Mapping[str, Any]:
        lines = []
        for index, switch in enumerate(self.keys.of(bench.record).switches):
            reference = bench.reference(f"switches[{index}]", switch.standards, switch.reference_unit)
            with under(f"switches[{index}].nominal"):
                limits = bench.within(switch.tolerance, switch.nominal, bench.frame(switch.nominal))
                lines.append(guiding_line(bench, switch.nominal, limits, reference))
        return {"switches": lines}

    def places(self, result: Result) -> Iterable[Place]:
        return switches_in(result)

    def followed(self, result: Result) -> Iterator[Place]:
        """Where each acts. Where it resets has no nominal value."""
        for switch in switches_in(result):
            yield switch | {"down": None} if switch["acts"] == "up" else switch | {"up": None}

    def described_alone(self, result: Result, record: Json) -> Iterator[Phrase]:
        if switches := switches_in(result):
            repeats = max(len(error["readings"]) for switch in switches for _, error in errors_at(switch))
            yield say("The standard was read at the moment of switching. Repeats: {repeats}.", repeats=repeats)
            yield say("The error is the switching point minus the set point.")

    def listed(self, result: Result) -> Iterator[Listed]:
        for index, switch in enumerate(switches_in(result)):
            name = switch["name"]
            for way, figure, label in (
                ("up", switch["up"], say("{name}: error, rising", name=name)),
                ("down", switch["down"], say("{name}: error, falling", name=name)),
                ("dead_band", switch["dead_band"], say("{name}: dead band", name=name)),
            ):
                if figure:
                    key, path = ("switch", name, way), f"switches.{index}.{way}"
                    role: Role = "difference" if way == "dead_band" else "error"
                    yield Listed(key, label, figure, path, role, (2, *key), switch)

    def title(self, result: Result, owner: Json, key: str) -> str:
        if key == "dead_band":
            return say("Dead band of {name}", name=owner["name"])
        return say("{name}, rising", name=owner["name"]) if key == "up" else say("{name}, falling", name=owner["name"])

    def tables(self, result: Result, record: Json | None, *, detail: bool) -> Iterable[Table]:
        return tables.tables(result, record, detail=detail)

    def digital(self, result: Result, record: Json | None) -> Iterable[Block]:
        return (tables.block(switch, result["unit"], record) for switch in switches_in(result))

    def not_assessed(self, result: Result, record: Json) -> Iterator[Phrase]:
        for planned, switch in zip(record.get("switches") or (), switches_in(result), strict=True):
            if planned.get("dead_band_limit") and not switch["dead_band"]:
                name = switch["name"]
                yield say("The dead band of {name} was not judged, because its reset was not read.", name=name)

    def without_the_sensor(self, result: Result) -> Mapping[str, Phrase]:
        added = any("sensor_error" in error for point in result["points"] for _, error in errors_at(point))
        said = say("The switching points are those of the chain alone, without the sensor's error.")
        return {"switches": said} if added and switches_in(result) else {}

    def uses(self, standard: Json, record: Json, result: Result) -> Iterable[Use]:
        return readings_on(standard, record, record.get("switches", ()), switches_in(result))
