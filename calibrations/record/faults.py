"""The procedure names a fault by its key in the record. A technician needs the test, point, standard or field."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from calibrations.fieldwork import keys, layout
from calibrations.fieldwork.kind import Located
from calibrations.fieldwork.kinds import FIELDWORK
from calibrations.fieldwork.test import Test
from calibrations.models import STAGES, Evaluation
from labcal.core import language
from labcal.core.plain.errors import Fault, Refusal

Json = dict[str, Any]
_ITEM = re.compile(r"(points|standards|auxiliaries)\[(\d+)\]")
_OPTIONS = {"system.input.junction": "junction_temperature", "head": "head_height", "method": "template_version"}


def in_test(fault: Fault, test: Test, tests: Sequence[Test]) -> Fault:
    """Naming the function where there are several. The first test's options are the session's own fields."""
    if len(tests) == 1 and not test.key:
        return fault
    index = [each.key for each in tests].index(test.key)
    key = f"tests[{index}].{fault.key}".rstrip(".") if index and ":" not in fault.key else fault.key
    return Fault(key, f"{test.function.function_title} — {language.translate(fault.message)}")


@contextmanager
def of_test(test: Test, tests: Sequence[Test]) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Refusal(faults=[in_test(fault, test, tests) for fault in refusal.faults]) from None


@contextmanager
def worded_for(record: Json) -> Iterator[None]:
    """Key a refusal by the test's options or the sheet's keys, and have it say where each fault lies."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(faults=dict.fromkeys(_placed(fault, record) for fault in refusal.faults)) from None


def faults_of(evaluation: Evaluation) -> list[Fault]:
    """Why the procedure refused a submission, in the active language."""
    if not evaluation.failure:
        return []
    stored = language.localize(evaluation.failure)["faults"]
    placed = (_placed(Fault(key, text), evaluation.records[run], named=True) for run, key, text in stored)
    return list(dict.fromkeys(placed))


def _placed(fault: Fault, record: Json, *, named: bool = False) -> Fault:
    key, words = _locate(fault.key, record)
    function = record.get("info", {}).get("function") if named else None
    where, message = ", ".join(filter(None, [function, *words])), language.translate(fault.message)
    return Fault(key, f"{where} — {message}" if where and where not in message else message)


def _locate(key: str, record: Json) -> Located:
    stage = record.get("stage")
    in_stage = [str(STAGES[stage])] if stage else []
    under = keys.under(stage, record["system"].get("function")) if stage else ""
    for kind in FIELDWORK:
        if found := kind.locate(key, record, under):
            return Located(found.key, [*in_stage, *found.words] if found.words else ())
    if not (match := _ITEM.match(key)):
        option = next((option for start, option in _OPTIONS.items() if key.startswith(start)), "")
        return Located(option, [record["system"].get("name", "")] if key.startswith("system") and not option else ())
    part, item = match[1], record[match[1]][int(match[2])]
    if part == "points":
        return Located("" if stage else part, [*in_stage, layout.amount(item["nominal"], record["system"]["unit"])])
    if part == "auxiliaries":
        return Located(part, [item["name"]])
    listed = list(dict.fromkeys(each["id"] for each in record[part]))  # a standard is there once for each function
    return Located(f"standards[{listed.index(item['id'])}]", [item["name"]])
