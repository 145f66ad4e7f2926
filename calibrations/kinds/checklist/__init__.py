"""The laboratory's own checks, each answered by pass or fail, by text, or by a number with limits."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from calibrations.kinds.checklist import results, schema
from calibrations.kinds.checklist.results import checked_in
from calibrations.kinds.kind import Kind
from calibrations.measurement.bench import Bench
from calibrations.measurement.results import Result
from calibrations.measurement.schema import Common
from calibrations.reporting.cells import Table
from calibrations.reporting.digital import Block
from calibrations.reporting.listing import Json
from labcal.core.plain.errors import Fault
from labcal.core.plain.phrases import Phrase, say


class Checklist(Kind):
    name = "checklist"
    keys = schema.Keys
    holds = "checklist"

    def has_readings(self, record: Common) -> bool:
        """It measures nothing, and so makes no calibration on its own."""
        return False

    def faults_of_readings(self, record: Common) -> Iterator[Fault]:
        for index, item in enumerate(self.keys.of(record).checklist):
            if item.type != "text" and item.given is None:
                yield Fault(f"checklist[{index}]", say("“{label}” has no answer.", label=item.label))

    def compute(self, bench: Bench, faults: list[Fault]) -> Mapping[str, Any]:
        items = self.keys.of(bench.record).checklist
        return {"checklist": list(map(results.checked, items))} if items else {}

    def verdicts(self, result: Result) -> Iterable[str]:
        """A check that passes states no conformity, so only one that fails counts."""
        return ["fail" for item in checked_in(result) if item["decisive"] and item["verdict"] == "fail"]

    def tables(self, result: Result, record: Json | None, *, detail: bool) -> Iterable[Table]:
        return [results.checklist_table(items)] if (items := checked_in(result)) else []

    def digital(self, result: Result, record: Json | None) -> Iterable[Block]:
        return [results.block(items)] if (items := checked_in(result)) else []

    def findings(self, result: Result) -> Iterator[Phrase]:
        failed = [item for item in checked_in(result) if item["verdict"] == "fail"]
        if not failed and any(item["verdict"] for item in checked_in(result)):
            yield say("No item of the checklist failed.")
        for item in failed:
            if item["decisive"]:
                yield say("The check “{label}” failed, and so does the calibration.", label=item["label"])
            else:
                yield say("The check “{label}” failed. It does not count in the verdict.", label=item["label"])
