"""What the kinds of test in a result say of it, gathered for those who name no kind."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

from calibrations.kinds import KINDS, lead, taking_part
from calibrations.measurement.conformity import VERDICTS, worst
from calibrations.measurement.results import LargestError, Point, Result, errors_at
from calibrations.reporting import plots
from calibrations.reporting.digital import Block
from calibrations.reporting.listing import Json, Listed, Use
from calibrations.reporting.remarks import left_out, vented
from labcal.core.plain.phrases import Phrase

# The paths of figures that repeat another under a second name.
REPEATS = tuple(path for kind in KINDS for path in kind.repeats)


def listed(result: Result) -> Iterator[Listed]:
    """Every figure that a certificate prints with its uncertainty."""
    return (each for kind in taking_part(result["kind"]) for each in kind.listed(result))


def summarised(result: Result) -> list[Listed]:
    """What a simplified certificate prints: the worst figure of each group."""
    groups: dict[tuple[Any, ...], list[Listed]] = {}
    for each in listed(result):
        groups.setdefault(each.group, []).append(each)
    return [_worst_of(groups[key]) for key in sorted(groups, key=lambda key: key[0])]


def _worst_of(group: list[Listed]) -> Listed:
    verdict = worst(each.figure["verdict"] for each in group)
    candidates = [each for each in group if each.figure["verdict"] == verdict]
    return max(candidates, key=lambda each: abs(each.figure["value"]))


def is_directed(result: Result) -> bool:
    return lead(result["kind"]).directed


def error_plot(result: Result) -> plots.ErrorPlot | None:
    return plots.error_plot(result, directed=is_directed(result))


def digital(result: Result, record: Json | None) -> Iterator[Block]:
    return (block for kind in taking_part(result["kind"]) for block in kind.digital(result, record))


def not_assessed(result: Result, record: Json) -> list[Phrase]:
    own = (said for kind in taking_part(result["kind"]) for said in kind.not_assessed(result, record))
    return [*own, *filter(None, [vented(record)])]


def remarks(result: Result, record: Json) -> list[Phrase]:
    """What a result does not cover, and a reader would otherwise take it to."""
    return [*filter(None, [left_out(record)]), *not_assessed(result, record)]


def findings(result: Result) -> list[Phrase]:
    return [said for kind in taking_part(result["kind"]) for said in kind.findings(result)]


def method(result: Result) -> Phrase:
    return lead(result["kind"]).method


def described(result: Result, record: Json, cycles: int) -> list[Phrase]:
    """The method."""
    if result["points"]:
        return list(lead(result["kind"]).described(result, record, cycles))
    return [said for kind in taking_part(result["kind"]) for said in kind.described_alone(result, record)]


def for_the_history(result: Result) -> Result:
    """With `points` that the item's drift can be followed by."""
    if result["points"]:
        return result
    places = (place for kind in taking_part(result["kind"]) for place in kind.followed(result))
    return result | {"points": [cast(Point, {"hysteresis": None, **place}) for place in places]}


def largest_error(result: Result) -> LargestError | None:
    """At its points, or else at the places that its history follows."""
    if result["points"]:
        return result["largest_error"]
    errors = [(place, way, error) for place in for_the_history(result)["points"] for way, error in errors_at(place)]
    if not errors:
        return None
    place, way, error = max(errors, key=lambda found: (_severity(found[2]["verdict"]), abs(found[2]["value"])))
    return {
        "nominal": place["nominal"],
        "direction": way,
        "value": error["value"],
        "reported": {"value": error["reported"]["value"], "U": error["reported"]["U"]},
        "unit": error["unit"],
    }


def measured_verdict(result: Result) -> str | None:
    """That of its function alone. The result's own also counts what was found of the item as a whole."""
    return worst(each.figure["verdict"] for each in listed(result))


def decisive_difference(result: Result) -> Listed | None:
    """A dead band or a hysteresis whose verdict is worse than that of every error, and than a pass."""
    figures = list(listed(result))
    of_errors = worst(["pass", *(each.figure["verdict"] for each in figures if each.role == "error")])
    differences = (each for each in figures if each.role == "difference")
    worse = [each for each in differences if _severity(each.figure["verdict"]) > _severity(of_errors)]
    return _worst_of(worse) if worse else None


def deciding(results: Sequence[Result]) -> int:
    """The index of the one with the worst verdict, and of those the one whose errors come nearest to their limits."""
    return max(range(len(results)), key=lambda at: (_severity(results[at]["verdict"]), _share_of_limit(results[at])))


def _severity(verdict: str | None) -> int:
    return VERDICTS.index(verdict) if verdict else -1


def _share_of_limit(result: Result) -> float:
    errors = (each.figure for each in listed(result) if each.role == "error")
    sides = ((error["value"], (error["limits"] or (None, None))[error["value"] > 0]) for error in errors)
    return max((abs(value / float(limit)) for value, limit in sides if limit and float(limit)), default=0.0)


def not_traceable(result: Result, record: Json) -> list[Phrase]:
    return [said for kind in taking_part(result["kind"]) for said in kind.not_traceable(record)]


def not_in_scope(result: Result) -> list[Phrase]:
    return [said for kind in taking_part(result["kind"]) for said in kind.not_in_scope(result)]


def standards_in(record: Json) -> list[dict[str, Any]]:
    """Wherever the record describes them."""
    return [*record["standards"], *(standard for kind in KINDS for standard in kind.own_standards(record))]


def uses(standard: Json, record: Json, result: Result) -> Iterator[Use]:
    """`standard` is one of `standards_in(record)`."""
    return (use for kind in taking_part(result["kind"]) for use in kind.uses(standard, record, result))
