"""A submission's records and results by key: one for each test and stage.

The first test's are under `as_found` and `as_left`, as they were when a session had one test; the second's under
`as_found.2` and `as_left.2`, and so on. A test that was not repeated as left has no such key.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from calibrations.measurement.conformity import worst

STAGES = ("as_found", "as_left")
D = TypeVar("D")


class Run(NamedTuple):
    """`test` counts from 1."""

    test: int
    stage: str

    @property
    def key(self) -> str:
        return self.stage if self.test == 1 else f"{self.stage}.{self.test}"

    @classmethod
    def at(cls, key: str) -> "Run":
        stage, _, test = key.partition(".")
        return cls(int(test or 1), stage)


def runs(documents: Mapping[str, D | None]) -> Iterator[tuple[Run, D]]:
    """Test by test, and as found first."""
    return iter(sorted(((Run.at(key), each) for key, each in documents.items() if each), key=lambda pair: pair[0]))


def by_test(documents: Mapping[str, D | None]) -> dict[int, dict[str, D]]:
    """Each test's documents by stage."""
    found: dict[int, dict[str, D]] = {}
    for run, document in runs(documents):
        found.setdefault(run.test, {})[run.stage] = document
    return found


def in_stage(results: Mapping[str, D | None], stage: str) -> list[D]:
    """The results that say how the item was then. As left, a test that was not repeated stands as it was found."""
    tests = by_test(results).values()
    if not any(stage in each for each in tests):
        return []
    return [each.get(stage) or each["as_found"] for each in tests]


def verdicts(results: Mapping[str, Any]) -> dict[str, str | None]:
    """Of each stage that was run: the worst of its tests'."""
    staged = {stage: in_stage(results, stage) for stage in STAGES}
    return {stage: worst(result["verdict"] for result in found) for stage, found in staged.items() if found}
