"""A checklist's answers in a result, as a table, and in a DCC."""

from dataclasses import replace
from decimal import Decimal
from typing import NotRequired, TypedDict, cast

from calibrations.kinds.checklist.schema import Answered
from calibrations.measurement.results import Result
from calibrations.reporting.cells import NOTHING, Cell, Table, table, verdict_cell
from calibrations.reporting.digital import Block, Columns, Words
from labcal.core.plain.phrases import Phrase, say


class Checked(TypedDict):
    label: str
    type: str
    answer: str
    unit: str
    limits: list[str | None]
    decisive: bool
    verdict: str | None


class WithChecklist(Result):
    checklist: NotRequired[list[Checked]]


def checked_in(result: Result) -> list[Checked]:
    return cast(WithChecklist, result).get("checklist", [])


def checked(item: Answered) -> Checked:
    answer = f"{item.given:f}" if isinstance(item.given, Decimal) else item.given or ""
    return {
        "label": item.label,
        "type": item.type,
        "answer": answer,
        "unit": item.unit or "",
        "limits": [None if side is None else f"{side:f}" for side in (item.low, item.high)],
        "decisive": item.decisive,
        "verdict": item.verdict,
    }


def _answer(item: Checked) -> str:
    if item["type"] == "check":
        return {"ok": say("OK"), "defect": say("Defect"), "na": say("Does not apply")}[item["answer"]]
    if item["type"] == "number":
        return Phrase("{value} {unit}", {"value": item["answer"], "unit": item["unit"]})
    return item["answer"] or NOTHING


def _limits(item: Checked) -> str:
    low, high = item["limits"]
    if low is None and high is None:
        return NOTHING
    pattern = "≤ {high} {unit}" if low is None else "≥ {low} {unit}" if high is None else "{low} … {high} {unit}"
    return Phrase(pattern, {"low": low or "", "high": high or "", "unit": item["unit"]})


def checklist_table(items: list[Checked]) -> Table:
    rows = [
        [
            Cell(item["label"]),
            Cell(_answer(item)),
            Cell(_limits(item)),
            verdict_cell(item["verdict"]),
            Cell(say("Yes") if item["decisive"] else NOTHING),
        ]
        for item in items
    ]
    headings = [say("Check"), say("Found"), say("Limits"), say("Outcome"), say("Counts in the verdict")]
    notes: list[str] = []
    if not any(item["decisive"] for item in items):
        notes.append(say("These checks do not count in the verdict."))
    if any(item["type"] == "number" for item in items):
        notes.append(say("The checklist's values are as read, with no uncertainty."))
    return replace(table("checklist", say("Checklist"), headings, rows, notes), of_the_item=True)


def block(items: list[Checked]) -> Block:
    columns = [
        Words(item["label"], "labcal_checkFailed" if item["verdict"] == "fail" else "labcal_check", _answer(item))
        for item in items
    ]
    return Block(say("Checklist"), "labcal_checklist", [Columns(say("Checklist"), "labcal_checklist", columns)])
