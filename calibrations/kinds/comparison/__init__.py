"""Direct comparison with standards, up and down through the range (IEC 61298-2)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from calibrations.kinds.comparison import digital, planning, schema, tables
from calibrations.kinds.comparison.results import PointResult
from calibrations.kinds.comparison.transmitters import outputs_on
from calibrations.kinds.kind import AtPoints
from calibrations.measurement.bench import Bench
from calibrations.measurement.results import Point, Result
from calibrations.measurement.schema import Common
from calibrations.measurement.schema import Point as Planned
from calibrations.reporting.cells import Table, direction_label
from calibrations.reporting.digital import Block
from calibrations.reporting.listing import Json, Listed, Use, readings_on
from calibrations.reporting.points import listed_at_points, on_limits, on_repeatability
from calibrations.reporting.remarks import is_traversed
from labcal.core.plain.errors import Fault
from labcal.core.plain.phrases import Phrase, say


class Comparison(AtPoints):
    name = "comparison"
    keys = schema.Keys
    absent = {"sensor_certificate": None}
    method = say("Direct comparison with a standard")
    directed = True

    def claims(self, record: Common) -> bool:
        return True

    def faults(self, record: Common) -> Iterable[Fault]:
        return schema.faults(self.keys.of(record))

    def faults_of_readings(self, record: Common) -> Iterable[Fault]:
        return schema.faults_of_readings(record)

    def at_point(self, bench: Bench, point: Planned, key: str) -> Point:
        return PointResult(bench, point, key).compute()

    def compute(self, bench: Bench, faults: list[Fault]) -> Mapping[str, Any]:
        sensor = self.keys.of(bench.record).sensor_certificate
        source = sensor and {**sensor.identity, "outside": sensor.outside}
        return {**super().compute(bench, faults), "sensor_certificate": source}

    def as_if_read(self, bench: Bench, point: Planned, key: str) -> Planned:
        return planning.as_if_read(bench, point, key)

    def guide(self, bench: Bench) -> Mapping[str, Any]:
        return {"points": [planning.guide(bench, each, f"points[{i}]") for i, each in enumerate(bench.record.points)]}

    def listed(self, result: Result) -> Iterable[Listed]:
        return listed_at_points(result, directed=True)

    def title(self, result: Result, owner: Json, key: str) -> str:
        place = {"nominal": owner["nominal"], "unit": result["unit"]}
        if key == "hysteresis":
            return say("Hysteresis at {nominal} {unit}", **place)
        return say("Error at {nominal} {unit}, {direction}", direction=direction_label(key), **place)

    def tables(self, result: Result, record: Json | None, *, detail: bool) -> Iterable[Table]:
        return tables.tables(result, record, detail=detail)

    def digital(self, result: Result, record: Json | None) -> Iterable[Block]:
        return digital.blocks(result, record)

    def described(self, result: Result, record: Json, cycles: int) -> Iterator[Phrase]:
        if is_traversed(result, record):
            yield say("Direct comparison with the standards below, after IEC 61298-2.")
        else:
            yield say("Direct comparison with the standards below.")
        yield say("Points: {points}. Cycles: {cycles}.", points=len(result["points"]), cycles=cycles)
        if record["system"].get("output"):
            yield say("The indication is the measured output, taken to the unit of the range by its nominal relation.")

    def summary_notes(self, result: Result) -> Iterator[str]:
        if any(point["hysteresis"] for point in result["points"]):
            yield say("Each point shows its worse direction, and hysteresis its worst point.")

    def not_assessed(self, result: Result, record: Json) -> Iterator[Phrase]:
        yield from on_repeatability(result)
        if result["points"] and not any(point["hysteresis"] for point in result["points"]):
            yield say("The points were read in one direction only, so hysteresis was not assessed.")
        yield from on_limits(result)

    def own_standards(self, record: Json) -> list[dict[str, Any]]:
        return list((record["system"].get("output") or {}).get("standards", ()))

    def uses(self, standard: Json, record: Json, result: Result) -> Iterator[Use]:
        yield from readings_on(standard, record, record.get("points", ()), result["points"])
        yield from outputs_on(standard, self.own_standards(record), record, result)
