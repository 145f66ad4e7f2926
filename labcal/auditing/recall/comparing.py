"""One certificate computed again, test by test, beside what it says."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from calibrations.measurement.results import Figure, Result
from calibrations.procedure import compute, worst
from calibrations.procedure.recomputing import without
from calibrations.procedure.runs import STAGES, Run, by_test, in_stage, runs
from certificates.content import Content, figures, final_result, run_name
from certificates.sources import Json, function_in
from instruments.services.calibrations import history_points
from labcal.auditing.models import Impact
from labcal.auditing.recall.revising import Corrections, Known, as_points, revised
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import remember, say

Outcome = Impact.Outcome


class Compared(NamedTuple):
    outcome: str
    verdicts: dict[str, str]
    document: Json


class _Again(NamedTuple):
    """One run. `result` is None if it was refused whole, and `touched` says whether it rests on what is known."""

    issued: Result
    result: Result | None
    touched: bool
    rows: list[Json]


def compare(content: Content, known: Known) -> Compared:
    """The document has `stages`, one for each run; `notes`; and the corrections that the item should have been given.

    Those of its first function are `corrections`, and the others' are in `further_corrections` by id. A function whose
    test rests on nothing that is known has none.
    """
    notes: list[str] = []
    again = {run.key: _again(content, run, known, notes) for run, _issued in runs(content["results"])}
    version = final_result(content["results"])["method_version"]
    notes.append(say("Recomputed by version {version} of the method, as the certificate was.", version=version))
    given = {}
    for test, stages in by_test(again).items():
        stage, last = list(stages.items())[-1]
        if any(each.touched for each in stages.values()):
            system = content["records"][Run(test, stage).key]["system"]
            given[str(function_in(system))] = _corrections(last.issued, last.result)
    document = {
        "method_version": version,
        "stages": [
            {"stage": run.stage, "test": run.test, "name": run_name(run, content["sheet"]), "touched": each.touched}
            | _judged([each])
            | {"figures": each.rows}
            for run, each in runs(again)
        ],
        "notes": list(dict.fromkeys(notes)),
        "corrections": given.pop("0", None),
        "further_corrections": given,
    }
    whole = {stage: _judged(found) for stage in STAGES if (found := in_stage(again, stage))}
    outcome = min((each["outcome"] for each in whole.values()), key=Outcome.values.index)
    return Compared(outcome, {stage: each["recomputed"] or "" for stage, each in whole.items()}, remember(document))


def handed_down(number: str, document: Mapping[str, Any]) -> dict[int, Corrections]:
    """From a document of `compare`: what the work that rests on that certificate should have used, by function."""
    given = {"0": document["corrections"], **document.get("further_corrections", {})}
    return {int(key): Corrections(number, measured=False, **each) for key, each in given.items() if each}


def _again(content: Content, run: Run, known: Known, notes: list[str]) -> _Again:
    issued, result, touched = content["results"][run.key], None, True
    try:
        record, said = revised(content["records"][run.key], content["sheet"], known)
        notes += said
        touched = bool(said)
        result = _as_far_as_possible(record, notes)
    except Refusal as refusal:
        notes += [fault.message for fault in refusal.faults]
    return _Again(issued, result, touched, _rows(issued, result))


def _corrections(issued: Result, result: Result | None) -> Json:
    """With a point missing between others there are none: interpolating across it would be a guess."""
    unit = units.parse(issued["unit"]).symbol
    before, after = (history_points(each, None, unit) if each else [] for each in (issued, result))
    kept = {point.value for point in after}
    missing = {point.value for point in before} - kept
    has_a_hole = bool(kept) and any(min(kept) < value < max(kept) for value in missing)
    return {"unit": unit, "points": [] if has_a_hole else as_points(after), "whole": not missing}


def _as_far_as_possible(record: Json, notes: list[str]) -> Result:
    """A reading beyond the new certificate takes only its own point out: the rest may already settle the matter."""
    try:
        return compute(record)
    except Refusal as refusal:
        if (rest := without(record, [fault.key for fault in refusal.faults])) is None:
            raise
        notes += [say("Left out: {cause}", cause=fault.message) for fault in refusal.faults]
        return _as_far_as_possible(rest, notes)


def _rows(issued: Result, result: Result | None) -> list[Json]:
    again: dict[Any, list[Figure]] = {}
    for figure in figures(result) if result else ():
        again.setdefault(figure.key, []).append(figure.result)
    rows = []
    for figure in figures(issued):
        twins = again.get(figure.key)  # a nominal value may be in a run twice
        was, now = _stated(figure.result), _stated(twins.pop(0)) if twins else None
        changed = now is not None and now["verdict"] != was["verdict"]
        rows.append(
            {"label": figure.label, "unit": figure.result["unit"], "issued": was, "recomputed": now, "changed": changed}
        )
    return rows


def _judged(tests: Sequence[_Again]) -> Json:
    """The worst of their verdicts as issued and as recomputed, and what the difference comes to."""
    rows = [row for each in tests for row in each.rows]
    before = worst(each.issued["verdict"] for each in tests)
    after = worst(each.result["verdict"] for each in tests if each.result)
    if not all(row["recomputed"] for row in rows):
        # What is missing can only make the whole worse.
        worse = after not in (None, before) and worst([before, after]) == after
        outcome, after = (Outcome.CHANGED, after) if worse else (Outcome.UNKNOWN, None)
    elif after != before:
        outcome = Outcome.CHANGED
    else:
        outcome = Outcome.POINTS if any(row["changed"] for row in rows) else Outcome.UNCHANGED
    return {"issued": before, "recomputed": after, "outcome": outcome.value}


def _stated(figure: Figure) -> Json:
    return {"value": figure["reported"]["value"], "U": figure["reported"]["U"], "verdict": figure.get("verdict")}
