"""The questions that a kind of test answers. What a kind has no answer to, it leaves as it is here."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from budgets.arithmetic.allowance import Allowance
from budgets.arithmetic.parts import exact, plain
from budgets.arithmetic.terms import gathering
from calibrations.measurement import schema
from calibrations.measurement.bench import Bench
from calibrations.measurement.results import Place, Point, Result
from calibrations.measurement.schema import Common
from calibrations.reporting.cells import Table
from calibrations.reporting.digital import Block
from calibrations.reporting.listing import Json, Listed, Use
from labcal.core.plain.errors import Fault
from labcal.core.plain.phrases import Phrase


class Kind(ABC):
    name: ClassVar[str]
    # The keys that it adds to a record.
    keys: ClassVar[type[Common]]
    # The key of a result under which its figures lie, and all its keys as they are in a result that lacks it.
    holds: ClassVar[str]
    absent: ClassVar[Mapping[str, Any]] = {}
    # The paths of figures that repeat another under a second name.
    repeats: ClassVar[tuple[str, ...]] = ()

    # Is its part of a record sound?

    @abstractmethod
    def has_readings(self, record: Common) -> bool: ...

    def allowances(self, record: Common) -> Mapping[str, Allowance | None]:
        """Its limits, by key. They are in the system's unit."""
        return {}

    def faults(self, record: Common) -> Iterable[Fault]:
        """Of the record as it is planned."""
        return ()

    def faults_of_readings(self, record: Common) -> Iterable[Fault]:
        return ()

    # What are its results?

    @abstractmethod
    def compute(self, bench: Bench, faults: list[Fault]) -> Mapping[str, Any]:
        """Its keys of the result. A part that is refused goes into `faults`, so that one refusal names them all."""

    def guide(self, bench: Bench) -> Mapping[str, Any]:
        """Its keys of what `procedure.guide` returns."""
        return {}

    def places(self, result: Result) -> Iterable[Place]:
        """The values of the scale that it tested."""
        return ()

    def verdicts(self, result: Result) -> Iterable[str]:
        """Those that count beside its figures' own."""
        return ()

    def followed(self, result: Result) -> Iterable[Place]:
        """Where the item's history takes its errors from, if the result has no points."""
        return ()

    # Which figures, tables and plots show them?

    def listed(self, result: Result) -> Iterable[Listed]:
        return ()

    def title(self, result: Result, owner: Json, key: str) -> str:
        """Of the figure `owner[key]`, as its budget is headed."""
        return key

    @abstractmethod
    def tables(self, result: Result, record: Json | None, *, detail: bool) -> Iterable[Table]: ...

    @abstractmethod
    def digital(self, result: Result, record: Json | None) -> Iterable[Block]: ...

    def typed_under(self, owner: Json) -> str:
        """What follows the stage in the field sheet's keys for a figure's readings."""
        return self.name

    # What must a certificate say beside them?

    def summary_notes(self, result: Result) -> Iterable[str]:
        return ()

    def findings(self, result: Result) -> Iterable[Phrase]:
        """On the item's condition."""
        return ()

    def described_alone(self, result: Result, record: Json) -> Iterable[Phrase]:
        """The method, if the result has no points."""
        return ()

    def not_assessed(self, result: Result, record: Json) -> Iterable[Phrase]:
        """What a reader would otherwise take the result to cover."""
        return ()

    def without_the_sensor(self, result: Result) -> Mapping[str, Phrase]:
        """By table. Beside errors that include a sensor, a reader would take its results to include it too."""
        return {}

    def not_traceable(self, record: Json) -> Iterable[Phrase]:
        return ()

    def not_in_scope(self, result: Result) -> Iterable[Phrase]:
        """Its results that are never looked up in the accredited scope."""
        return ()

    # Which standards served, and at which values?

    def own_standards(self, record: Json) -> Iterable[dict[str, Any]]:
        """Those that it describes outside the record's `standards`."""
        return ()

    def uses(self, standard: Json, record: Json, result: Result) -> Iterable[Use]:
        return ()


class AtPoints(Kind):
    """A kind that gives a result's `points`, from which come the plot, the history and the drift."""

    holds = "points"
    method: ClassVar[Phrase]
    # Whether it reads each point rising and falling, and so has a zero and span check.
    directed: ClassVar[bool] = False

    @abstractmethod
    def claims(self, record: Common) -> bool: ...

    def has_readings(self, record: Common) -> bool:
        return bool(record.points)

    @abstractmethod
    def at_point(self, bench: Bench, point: schema.Point, key: str) -> Point: ...

    @abstractmethod
    def as_if_read(self, bench: Bench, point: schema.Point, key: str) -> schema.Point:
        """A planned point, with one reading of a perfect item."""

    def compute(self, bench: Bench, faults: list[Fault]) -> Mapping[str, Any]:
        points = []
        for index, point in enumerate(bench.record.points):
            with gathering(faults):
                points.append(self.at_point(bench, point, f"points[{index}]"))
        return {"points": points}

    def places(self, result: Result) -> Iterable[Place]:
        return result["points"]

    def typed_under(self, owner: Json) -> str:
        return plain(exact(owner["nominal"]))

    @abstractmethod
    def described(self, result: Result, record: Json, cycles: int) -> Iterable[Phrase]:
        """The method, in sentences."""
