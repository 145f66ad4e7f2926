"""What holds for every kind of test."""

import types
import typing

import pytest

from calibrations import kinds
from calibrations.kinds.checklist.results import WithChecklist
from calibrations.kinds.comparison.tables import WithSensor
from calibrations.kinds.model.tables import WithModel
from calibrations.kinds.step.results import WithStep
from calibrations.kinds.switch.results import WithSwitches
from calibrations.procedure import compute
from calibrations.procedure.presentation import listing, summary_table, tables
from calibrations.procedure.presentation.explanation import title_of
from calibrations.procedure.results import figures_of
from tests.calibrations.procedure.records import everything, ohms_law
from tests.cases import record_case

NAMES = ("pressure-transmitter-three-cycles-corrected", "switch-alone", "flow-shown-at-no-flow")
CHECKED = everything() | {
    "checklist": [{"label": "Zero", "type": "number", "high": 1, "value": "0.2", "decisive": True}]
}
RECORDS = [CHECKED, ohms_law(), *(record_case(name)["document"] for name in NAMES)]


def misfits(value, hint, path=""):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if typing.is_typeddict(hint) and isinstance(value, dict):
        yield from (f"{path}.{key} is missing" for key in hint.__required_keys__ - value.keys())
        for key, inner in typing.get_type_hints(hint).items():
            yield from misfits(value[key], inner, f"{path}.{key}") if key in value else ()
    elif origin in (types.UnionType, typing.Union):
        yield from min((list(misfits(value, each, path)) for each in arguments), key=len)
    elif origin in (list, dict) and isinstance(value, origin):
        for each in value.values() if origin is dict else value:
            yield from misfits(each, arguments[-1], f"{path}[]")
    elif origin is typing.Literal:
        yield from [] if value in arguments else [f"{path} is {value!r}"]
    elif hint is not typing.Any:
        plain = (int, float) if hint is float else dict if typing.is_typeddict(hint) else origin or hint
        yield from [] if isinstance(value, plain) else [f"{path} is {value!r:.40}"]


@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("shape", [WithChecklist, WithSensor, WithModel, WithStep, WithSwitches])
def test_a_result_is_what_its_types_say(record, shape):
    result = compute(record)
    assert list(misfits(result, shape)) == []
    assert list(misfits(result | {"points": [{"up": 1}]}, shape)) != []


@pytest.mark.parametrize("record", RECORDS)
def test_every_listed_figure_has_a_budget_a_title_and_a_place_in_the_tables(record):
    result = compute(record)
    figures = dict(figures_of(result))
    linked = {cell.figure for table in tables(result, record=record) for row in table.rows for cell in row}
    for each in listing.listed(result):
        assert figures[each.path] is each.figure
        assert title_of(result, each.path)
        assert each.path in linked or each.path in listing.REPEATS
    assert len(summary_table(result, record).rows) == len({each.group for each in listing.listed(result)})


def test_the_samples_cover_every_kind():
    results = list(map(compute, RECORDS))
    present = {kind.name for r in results for kind in kinds.taking_part(r["kind"]) if r.get(kind.holds)}
    assert present == {kind.name for kind in kinds.KINDS}
