"""What a definition may hold, its versions, and its file."""

import json
from pathlib import Path

import pytest
from django.db import IntegrityError, transaction

from calibrations.datasheets import exchange, selectors, services
from calibrations.datasheets.capturing import sheet_from
from calibrations.datasheets.definitions import checked
from calibrations.datasheets.describing import differences
from calibrations.datasheets.stamping import questions
from calibrations.kinds.comparison.options import Compared
from calibrations.models import DataSheetVersion
from calibrations.record.setup import Setup
from labcal.core.plain.errors import Conflict, Forbidden
from tests.calibrations import jobs
from tests.calibrations.builders import make_session
from tests.calibrations.datasheets.builders import gauge, make_sheet, register
from tests.calibrations.test_jobs import refused

pytestmark = pytest.mark.django_db
FIRST = "functions[0]"


def volts(count, points):
    scale = {"unit": "V", "range_low": 0, "range_high": 100, "resolution": 1, "test": {"points": list(range(points))}}
    return {"functions": [scale | {"name": f"Range {n}"} for n in range(count)]}


def test_it_is_stored_in_one_spelling_with_its_digits():
    (function,) = checked(gauge(unit=" kpa", resolution="0.10", fraction=0.5, test={"points": ["10.0", 0]}))[
        "functions"
    ]
    assert (function["unit"], function["resolution"], function["fraction"]) == ("kPa", "0.10", "0.5")
    assert function["test"] == {"plan": "custom", "cycles": 1, "points": ["0", "10"]}


@pytest.mark.parametrize(
    ("definition", "key", "cause"),
    [
        ([], "", "JSON object"),
        ({}, "functions", "at least one"),
        ({"functions": {}}, "functions", "list"),
        ({"functions": [7]}, FIRST, "JSON object"),
        (gauge(mpe_percent_spam=1), f"{FIRST}.mpe_percent_spam", "Did you mean mpe_percent_span"),
        (gauge(range_high="1,000"), f"{FIRST}.range_high", "not a number"),
        (gauge(range_high=True), f"{FIRST}.range_high", "number"),
        (gauge(range_high=-1), f"{FIRST}.range_high", "above the lower"),
        (gauge(resolution=None), f"{FIRST}.resolution", "have it asked"),
        (gauge(unit=["bar"]), f"{FIRST}.unit", "text"),
        (gauge(quantity="temperature"), f"{FIRST}.unit", "quantity"),
        (gauge(output_unit="mA"), f"{FIRST}.output_low", "have it asked"),
        (gauge(ask=["colour"]), f"{FIRST}.ask[0]", "Choose one of"),
        (gauge(ask=["unit"], test={}), f"{FIRST}.resolution", "must be asked too"),
        (gauge(ask=["range_high"]), f"{FIRST}.test.points", "% of span"),
        (gauge(test={"points": [11]}), f"{FIRST}.test.points", "outside"),
        (gauge(test={"points": [1, "1.0"]}), f"{FIRST}.test.points", "twice"),
        (gauge(test={"points": [[1]]}), f"{FIRST}.test.points[0]", "number"),
        (gauge(test={"points_percent": [101]}), f"{FIRST}.test.points_percent", "0 to 100"),
        (gauge(test={"points": [1], "points_percent": [1]}), f"{FIRST}.test.points_percent", "not both"),
        (gauge(test={"plan": "routine", "points": [1]}), f"{FIRST}.test.points", "its own points"),
        (gauge(test={"plan": "custom"}), f"{FIRST}.test.points", "1 to 50"),
        (gauge(test={"plan": ["custom"]}), f"{FIRST}.test.plan", "text"),
        (gauge(test={"plan": "none"}), f"{FIRST}.test.plan", "switch"),
        (gauge(test={"cycles": 2}), f"{FIRST}.test.cycles", "one cycle"),
        (gauge(test={"cycles": 1.5}), f"{FIRST}.test.cycles", "whole"),
        (gauge(test={"repeats": 11}), f"{FIRST}.test.repeats", "1 to 10"),
        (gauge(test={"rising_only": True}), f"{FIRST}.test.rising_only", "custom"),
        (gauge(test={"standards": [1]}), f"{FIRST}.test.standards", "unknown"),
        (gauge() | {"checklist": [{"label": "A", "type": "text", "decisive": True}]}, "checklist", "cannot fail"),
        (gauge() | {"checklist": [{"label": "Seal"}, {"label": "seal"}]}, "checklist[1].label", "same name"),
        (gauge() | {"checklist": "all"}, "checklist", "wrong type"),
        (gauge() | {"switches": [{"name": "High", "nominal": 11}]}, "switches[0].nominal", "outside"),
        (gauge() | {"switches": [{"name": "High"}]}, "switches[0].nominal", "have it asked"),
        (gauge() | {"item": {"switch_only": True}}, "switches", "set point"),
        (gauge() | {"item": {"interval_months": 0}}, "item.interval_months", "1"),
        ({"functions": gauge(name="A")["functions"] + gauge(name="a")["functions"]}, "functions[1].name", "same name"),
        ({"functions": gauge()["functions"] + gauge(name="B")["functions"]}, f"{FIRST}.name", "required"),
        (volts(101, 1), "functions", "100 functions"),
        (volts(91, 11), "functions", "1000 points"),
    ],
)
def test_a_fault_is_named_by_its_place(definition, key, cause):
    assert cause in refused(checked, definition=definition)[key]


def test_the_manuals_example_is_imported():
    example = (Path(__file__).parents[3] / "docs/data-sheets.md").read_text().split("```json")[1].partition("```")[0]
    version, warnings = exchange.import_sheet(document=json.loads(example), by=None)
    assert ([each.key for each in questions(version)], warnings) == (["range_high"], [])


def test_the_largest_is_taken():
    assert sum(len(each["test"]["points"]) for each in checked(volts(100, 10))["functions"]) == 1000


def test_a_manager_approves_what_was_seen_and_it_never_changes_again(technician, manager):
    first = make_sheet(by=technician)
    draft = services.new_version(version=first, by=technician)
    seen = draft.digest
    services.update_draft(version=draft, values={"definition": gauge(mpe_percent_span=2)}, by=technician)
    assert [tuple(each)[1:] for each in differences(first, draft)] == [("MPE, % of span", "1", "2")]
    with pytest.raises(Forbidden):
        services.approve(version=draft, by=technician)
    with pytest.raises(Conflict):
        services.approve(version=draft, by=manager, digest=seen)
    assert "fixed" in refused(services.update_draft, version=draft, values={"model": "G2"}, by=manager)["model"]
    services.approve(version=draft, by=manager, digest=draft.digest)
    assert list(first.sheet.versions.order_by("number").values_list("status", flat=True)) == ["retired", "approved"]
    for change in (lambda rows: rows.update(definition={}), lambda rows: rows.delete()):
        with pytest.raises(IntegrityError), transaction.atomic():
            change(DataSheetVersion.objects.filter(pk=draft.pk))


def test_every_shipped_sheet_comes_back_from_its_file_as_it_was(technician):
    for version in list(selectors.usable_versions()):
        document = json.loads(json.dumps(exchange.exported(version))) | {"colour": "red"}
        copy, warnings = exchange.import_sheet(document=document, name=f"Copy {version.pk}", by=technician)
        assert (copy.definition, copy.is_draft, len(warnings)) == (version.definition, True, 1)


def test_a_file_becomes_the_next_version_only_when_that_is_asked_and_its_model_is_the_same(technician):
    version = make_sheet()
    document = exchange.exported(version) | {"definition": gauge(mpe_percent_span=2)}
    assert "next version" in refused(exchange.import_sheet, document=document, by=technician)["name"]
    other = {"document": document | {"model": "G200"}, "next_version": True, "by": technician}
    assert "another make" in refused(exchange.import_sheet, **other)["name"]
    draft, _warnings = exchange.import_sheet(document=document, next_version=True, by=technician)
    assert (draft.sheet, draft.number, draft.definition["functions"][0]["mpe_percent_span"]) == (version.sheet, 2, "2")


def test_a_sheet_made_from_a_session_gives_the_next_item_the_same_tests(technician, laboratory):
    meter, calibrator = jobs.make_multimeter(), jobs.make_calibrator()
    tests = [
        {"function": None, "reads": "reference"},
        {"function": meter.functions.first().pk, "plan": "custom", "points": [19]},
    ]
    make_session(technician, meter, standards=[calibrator], tests=tests, checklist=[{"label": "Fuse"}])
    version = services.approve(version=sheet_from(system=meter, name="Meter", by=technician), by=None)
    twin = register(version.sheet)
    made = Setup.of(make_session(technician, twin, standards=[calibrator])).tests
    assert [(test.function.function_name, len(test.points), Compared(test).reads) for test in made] == [
        ("2 V DC", 5, "reference"),
        ("20 V DC", 1, "indication"),
        ("20 mA DC", 5, "indication"),
    ]
    assert (made[0].values["checklist"], twin.mpe) == ([{"id": "fuse", "label": "Fuse"}], meter.mpe)


@pytest.mark.parametrize("make", [jobs.make_switch, jobs.make_pt100_transmitter, jobs.make_caliper])
def test_a_sheet_is_made_from_an_item_that_was_never_calibrated(make):
    first = make()
    twin = register(services.approve(version=sheet_from(system=first, name="Its model", by=None), by=None).sheet)
    said = [
        (each.range, each.mpe, each.r0, each.output_range, each.switch_only, each.switches.count())
        for each in (first, twin)
    ]
    assert said[0] == said[1]
