"""`compute`: the whole result of a record."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any, cast

from budgets import gum
from budgets.arithmetic.terms import Notes
from budgets.gum.versions import NEWEST, VERSIONS
from calibrations.kinds import KINDS, taking_part
from calibrations.measurement import conformity, schema
from calibrations.measurement.bench import Bench
from calibrations.measurement.results import Figure, LargestError, Place, Point, Result, Way, errors_at
from calibrations.procedure.validation import lead_of, parse_record
from labcal.core.plain.documents import MAX_FAULTS
from labcal.core.plain.errors import Fault, refuse_any
from labcal.core.plain.phrases import remember, say

METHOD_VERSION = NEWEST.version
KNOWN_VERSIONS = tuple(VERSIONS)


def compute(record: Mapping[str, Any], version: int | None = None) -> Result:
    """The result of a `labcal-record/1` document, by the method's `version`, else the record's, else the newest."""
    notes = Notes()
    parsed = parse_record(record, notes, version=version)
    bench, lead, decision = Bench(parsed, notes), lead_of(parsed), parsed.method.decision
    document: dict[str, Any] = {
        "format": "labcal-result/1",
        "method_version": parsed.rules.version,
        "kind": lead.name,
        "stage": parsed.stage,
        "unit": parsed.system.unit,
        "range": list(parsed.system.range),
        "decision": {"rule": decision.rule, "r": decision.r, "statement": conformity.statement(decision)},
        "standards": [
            *(standard.identity for standard in bench.standards),
            *(meter.identity | {"side": "output"} for meter in bench.meters),
        ],
    }
    for kind in KINDS:
        document |= deepcopy(dict(kind.absent))
    faults: list[Fault] = []
    for kind in taking_part(lead.name):
        document |= kind.compute(bench, faults)
    refuse_any(faults[:MAX_FAULTS])

    result = cast(Result, document)
    figures = [figure for _, figure in figures_of(result)]
    others = (verdict for kind in taking_part(lead.name) for verdict in kind.verdicts(result))
    result["verdict"] = conformity.worst([*(figure["verdict"] for figure in figures), *others])
    result["largest_error"] = _largest_error(bench, result["points"])
    warn_of_ratio_and_scope(bench, places_of(result))
    for sentence in _under_a_certificate(figures):
        notes.warn(sentence)
    if note := gum.coverage_note(figures, parsed.method.coverage):
        notes.warn(note)
    return cast(Result, remember(document | {"warnings": notes.warnings, "acknowledge": notes.acknowledge}))


def point_result(bench: Bench, point: schema.Point, key: str) -> Point:
    return lead_of(bench.record).at_point(bench, point, key)


def places_of(result: Result) -> list[Place]:
    return [place for kind in taking_part(result["kind"]) for place in kind.places(result)]


def figures_of(result: Mapping[str, Any]) -> Iterator[tuple[str, Figure]]:
    """Every figure of a result with its path, such as `points.2.up`."""
    for key in dict.fromkeys(kind.holds for kind in KINDS):
        yield from _figures_in(result.get(key), key)


def _figures_in(node: Any, path: str) -> Iterator[tuple[str, Figure]]:
    if isinstance(node, dict) and isinstance(node.get("components"), list):
        yield path, cast(Figure, node)
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _figures_in(child, f"{path}.{key}")


def _largest_error(bench: Bench, points: list[Point]) -> LargestError | None:
    """A point below the cut-off is in another unit. It takes the place only where its verdict would be hidden."""

    def severity(found: tuple[Point, Way, Figure]) -> int:
        return conformity.VERDICTS.index(found[2]["verdict"] or "pass")

    def size(found: tuple[Point, Way, Figure]) -> float:
        return abs(found[2]["value"]) / float(bench.frame(found[0]["nominal"]).limit_factor)

    errors = [(point, way, error) for point in points for way, error in errors_at(point)]
    largest = max((found for found in errors if not found[0]["in_input_units"]), key=size, default=None)
    if bench.rules.slope_at_cutoff:
        below = [found for found in errors if found[0]["in_input_units"] and severity(found)]
        largest = max(filter(None, [largest, *below]), key=lambda found: (severity(found), size(found)), default=None)
    if largest is None:
        return None
    point, way, error = largest
    found = LargestError(
        nominal=point["nominal"],
        direction=way,
        value=error["value"],
        reported={"value": error["reported"]["value"], "U": error["reported"]["U"]},
        unit=error["unit"],
    )
    if "as_read" in error:
        found["as_read"] = error["as_read"]
    return found


def _under_a_certificate(figures: Sequence[Figure]) -> Iterator[str]:
    """The coverage rules go by the largest components, and can miss the wide tails of a small one with a few ν."""
    for figure in figures:
        for row in figure["components"]:
            if row["source"]["code"] == "u2" and row["dof"]:
                own = row["contribution"] * gum.t_factor(figure["p"], row["dof"])
                if figure["U"] < 0.99 * own:
                    yield say(
                        "Some results have a smaller U than the certificate of {name} alone, which has few degrees of "
                        "freedom. The coverage method “exact” allows for that.",
                        name=row["source"]["standard"],
                    )


def warn_of_ratio_and_scope(bench: Bench, points: Sequence[Place], switches: Sequence[Place] = ()) -> None:
    places = [*points, *switches]
    rated = [(tur, place) for place in places for _, error in errors_at(place) if (tur := error["tur"]) is not None]
    if low := [pair for pair in rated if pair[0] < conformity.LOW_TUR]:
        lowest, place = min(low, key=lambda pair: pair[0])
        where = place.get("name") or say("{nominal} {unit}", nominal=place["nominal"], unit=bench.system.unit)
        ratio = conformity.printed_tur(lowest)
        bench.notes.warn(
            say("The test uncertainty ratio is under 4. It is lowest, {tur}, at {place}.", tur=ratio, place=where)
        )
    if any(figure["in_scope"] is False for _, figure in _figures_in(places, "")):
        bench.notes.warn(say("Some results are outside the laboratory's accredited scope, and are marked."))
