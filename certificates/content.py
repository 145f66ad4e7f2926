"""The frozen content of a certificate: one JSON document from which its PDF and its DCC are made. No Django.

docs/certificates.md lists the keys.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, NotRequired, TypedDict, TypeVar

from calibrations.measurement import results as of_a_stage
from calibrations.measurement.results import Result
from calibrations.procedure.frozen import FrozenSheet, function_of, of_each_test
from calibrations.procedure.presentation.listing import listed, summarised
from calibrations.procedure.runs import Run, by_test, runs
from labcal.core.plain.phrases import say

FORMAT = "labcal-certificate/1"
CONTENT_FILE = "certificate.json"
DCC_FILE = "dcc.xml"
MEANING = say("I have reviewed these results and authorise their issue.")
STAGES = {"as_found": say("As found"), "as_left": say("As left")}
_LOWER = {"as_found": say("as found"), "as_left": say("as left")}
PLACES = {
    "laboratory": say("In the laboratory"),
    "temporary": say("At a temporary facility"),
    "site": say("On site"),
}
_WORKING_NOTES = ("values", "corrections", "warnings", "planned", "phrases")

# A gap of this kind is a certificate whose issuer and standards the laboratory has no record of.
UNRECORDED = "unrecorded"

D = TypeVar("D")


class Break(TypedDict):
    """A gap in the chain, at the certificate of the instrument `name`."""

    kind: str
    name: str
    certificate: str
    laboratory: str


class Origin(TypedDict):
    """An outside certificate that a calibration made in-house rests on."""

    certificate: str
    laboratory: str
    accreditation: str


class Traceability(TypedDict):
    gaps: list[Break]
    origins: list[Origin]


class Laboratory(TypedDict):
    name: str
    address: str
    phone: str
    email: str
    country_code: str
    accreditation_body: str
    accreditation_number: str
    logo: str | None


class Approver(TypedDict):
    name: str
    position: str
    meaning: str
    own_work: bool


class Amends(TypedDict):
    """Each change has `what`, `old` and `new`."""

    number: str
    issued_on: str
    reason: str
    changes: list[dict[str, str]]


class Content(TypedDict):
    """`records` and `results` are by run: see `calibrations.procedure.runs`."""

    format: str
    number: str
    language: str
    style: str
    issued_at: str
    issued_on: str
    due: str | None
    public_url: str
    software: str
    method_version: int
    digest: str
    laboratory: Laboratory
    approver: Approver
    amends: Amends | None
    sheet: FrozenSheet
    records: dict[str, Any]
    results: dict[str, Result]
    traceability: NotRequired[Traceability]
    phrases: dict[str, Any]


class Figure(NamedTuple):
    """One reported result. `key` is the same for the same result on another certificate."""

    key: tuple[Any, ...]
    label: str
    result: of_a_stage.Figure


def days(sheet: FrozenSheet) -> list[str]:
    """The day of calibration, or its first and last."""
    return [day for day in (sheet.get("begun"), sheet["date"]) if day]


def record_file(stage: str) -> str:
    return f"record-{stage.replace('_', '-')}.json"


def for_the_customer(content: Content) -> dict[str, Any]:
    """Without the records, which go in files of their own, and without the laboratory's working notes."""
    sheet = {key: value for key, value in content["sheet"].items() if key not in _WORKING_NOTES}
    return {key: value for key, value in content.items() if key != "records"} | {"sheet": sheet}


def parts(content: Content) -> list[Content]:
    """For each test, the content as it would be with that test alone: its results and records by stage."""
    if not content["sheet"].get("tests"):
        return [content]
    results, records = by_test(content["results"]), by_test(content.get("records", {}))
    return [
        content | {"sheet": sheet, "results": results[test], "records": records.get(test, {})}
        for test, sheet in enumerate(of_each_test(content["sheet"]), 1)
    ]


def function_name(part: Content) -> str:
    """Empty for an item's only function."""
    return function_of(part["sheet"])["name"]


def all_results(content: Content) -> list[Result]:
    return [result for _run, result in runs(content["results"])]


def run_name(run: Run, sheet: FrozenSheet) -> str:
    """Its stage, and its function if the certificate has several."""
    if not sheet.get("tests"):
        return STAGES[run.stage]
    name = function_of(of_each_test(sheet)[run.test - 1])["name"]
    return say("{function}, {stage}", function=name, stage=_LOWER[run.stage])


def stages(results: Mapping[str, D]) -> list[tuple[str, D]]:
    """Of one test, or of the first, in the order of the work. A database may return a document's keys in any order."""
    return [(stage, results[stage]) for stage in STAGES if results.get(stage)]


def final_result(results: Mapping[str, Result]) -> Result:
    """The state in which the item was left, by one test or the first."""
    return stages(results)[-1][1]


def record_of(content: Content) -> dict[str, Any]:
    """Either stage's record will do for what they share."""
    record: dict[str, Any] = content["records"][stages(content["records"])[-1][0]]
    return record


def plain(number: object) -> str:
    return f"{number:.12g}" if isinstance(number, float) else str(number)


def figures(result: Result) -> Iterator[Figure]:
    """Every figure of one stage that the certificate prints with its uncertainty."""
    return (Figure(each.key, each.label, each.figure) for each in listed(result))


def summary(result: Result) -> list[Figure]:
    """What a simplified certificate prints."""
    return [Figure(each.key, each.label, each.figure) for each in summarised(result)]
