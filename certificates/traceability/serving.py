"""Which functions and pieces of a standard a certificate used, and at which values."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from calibrations.measurement.results import Result
from calibrations.procedure.presentation import listing
from calibrations.procedure.results import figures_of
from calibrations.procedure.runs import runs
from calibrations.reporting.listing import Use
from certificates.content import Content
from certificates.sources import SENSOR, Json, function_in, listed_in, sources_of, takes_part
from instruments.models import Certified, FurtherPoint, HistoryEntry

# The ids of the item's functions whose tests count; None for all of them.
Tested = Collection[int] | None


@dataclass
class Served:
    """One function of a standard, or a set, under the ids that the certificate's records give it.

    `name` is empty for a device's only function. `pieces` names those that were used, by id, and `stacks` has the ones
    that made up each of `uses`.
    """

    instrument: int | None
    function: int
    name: str = ""
    is_set: bool = False
    uses: list[Use] = field(default_factory=list)
    pieces: dict[int, str] = field(default_factory=dict)
    stacks: list[list[int]] = field(default_factory=list)

    def key_in(self, entry: HistoryEntry) -> int:
        """In a certificate from before it was joined to its device, it was the first function."""
        return self.function if self.instrument == entry.instrument_id else 0

    def certified(self, entry: HistoryEntry) -> tuple[str, list[Certified]]:
        """The unit and the points that the certificate on which it rested gives for what was used."""
        if not self.is_set:
            return points_of(entry, self.key_in(entry))
        return _with_unit(entry, [each for each in entry.further_points.all() if each.piece_id in self.pieces])


def points_of(entry: HistoryEntry, function: int) -> tuple[str, list[Certified]]:
    if not function:
        return entry.unit, list(entry.points.all())
    return _with_unit(entry, [each for each in entry.further_points.all() if each.function_id == function])


def _with_unit(entry: HistoryEntry, points: list[FurtherPoint]) -> tuple[str, list[Certified]]:
    return points[0].unit if points else entry.unit, list(points)


def runs_of(content: Content, tested: Tested = None) -> Iterator[tuple[Json, Result]]:
    """Each record with its result."""
    for run, result in runs(content["results"]):
        record = content["records"][run.key]
        if tested is None or function_in(record["system"]) in tested:
            yield record, result


def tested_in(content: Content) -> dict[int, str]:
    """The item's functions by id, with their names. Its only function has none."""
    records = (record for record, _result in runs_of(content))
    return {function_in(record["system"]): record.get("info", {}).get("function", "") for record in records}


def sources_behind(content: Content, tested: Tested = None) -> list[tuple[str, Json]]:
    sources = list(sources_of(content["sheet"]))
    if tested is None or set(tested_in(content)) <= set(tested):
        return sources
    records = [record for record, _result in runs_of(content, tested)]
    return [each for each in sources if any(takes_part(record, *each) for record in records)]


def served_by(content: Content, role: str, source: Json, tested: Tested = None) -> list[Served]:
    """In the order of their first use. A sensor counts as one function."""
    if role == SENSOR:
        added = (result for record, result in runs_of(content, tested) if takes_part(record, role, source))
        uses = [Use(point["nominal"], result["unit"], {}, None) for result in added for point in result["points"]]
        return [Served(None, 0, uses=uses)]
    names = {each["id"]: each["name"] for each in source.get("functions", ())}
    found: dict[int, Served] = {}
    for record, result in runs_of(content, tested):
        for standard in listed_in(record, role, source):
            key = function_in(standard)
            served = found.setdefault(key, Served(source["id"], key, names.get(key, ""), "pieces" in standard))
            uses = list(listing.uses(standard, record, result))
            served.uses += uses
            if served.is_set:
                ids = {piece["name"]: piece["id"] for piece in standard["pieces"]}
                stacked = {name for _path, figure in figures_of(result) for name in _stack(standard, figure)}
                served.pieces |= {pk: name for name, pk in ids.items() if name in stacked}
                served.stacks += [[ids[name] for name in _stack(standard, use.figure)] for use in uses]
    return list(found.values()) or [Served(source["id"], 0)]


def _stack(standard: Json, figure: Mapping[str, Any]) -> list[str]:
    sources = (row["source"] for row in figure["components"])
    return next(
        (each["pieces"] for each in sources if each.get("standard_id") == standard["id"] and "pieces" in each), []
    )
