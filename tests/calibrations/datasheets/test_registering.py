"""Registering from a data sheet or like another item, and the sessions that follow."""

from decimal import Decimal as D

import pytest

from calibrations import services as sessions
from calibrations.datasheets import selectors, services
from calibrations.datasheets.registering import follow_sheet, register_like
from calibrations.datasheets.stamping import questions
from calibrations.record.setup import Setup
from calibrations.selectors import defaults_for
from instruments.models import System
from labcal.core.plain.errors import Forbidden, Refusal
from tests.calibrations import jobs
from tests.calibrations.builders import make_session
from tests.calibrations.datasheets.builders import gauge, make_sheet, register, shipped
from tests.calibrations.test_jobs import refused
from tests.instruments.builders import make_customer, make_system

pytestmark = pytest.mark.django_db


def revise(version, definition):
    draft = services.new_version(version=version, by=None)
    return services.approve(
        version=services.update_draft(version=draft, values={"definition": definition}, by=None), by=None
    )


def test_a_gauge_of_a_known_model_takes_a_tag_and_a_serial_number(technician):
    version = make_sheet()
    assert questions(version) == []
    system = register(version.sheet, technician, position={"tag": "PI-7"}, elements=[{"serial": "77"}])
    element = system.elements.get()
    assert (str(system), system.range, system.mpe, system.missing()) == (
        "PI-7 · Gauge",
        (0, 10),
        {"percent_span": 1},
        [],
    )
    assert (element.make, element.model, element.serial) == ("Alder", "G100", "77")
    assert selectors.known_model("ALDER", "g-100", technician) == ([version], system)
    assert selectors.known_model("Alder", "G1.00", technician) == ([], None)
    assert selectors.known_model("", "", technician) == ([], None)


@pytest.mark.parametrize(
    ("key", "values", "fault"),
    [
        ("pressure-gauge", {"resolution": None}, "resolution"),
        ("pressure-gauge", {"unit": "°C"}, "unit"),
        ("pressure-gauge", {"unit": "furlongs"}, "unit"),
        ("pressure-gauge", {"range_high": "ten"}, "range_high"),
        ("pressure-gauge", {"range_high": D(-1)}, "range_high"),
        ("switch", {"switches[0].nominal": None}, "switches[0].nominal"),
        ("switch", {"switches[0].nominal": D(11)}, "switches[0].nominal"),
        ("switch", {"pressure_kind": ""}, "pressure_kind"),
        ("multimeter", {"unit": "V"}, "unit"),
        ("multimeter", {"colour": "red"}, "colour"),
    ],
)
def test_a_bad_answer_is_refused_under_its_own_key_and_nothing_is_registered(key, values, fault):
    assert list(refused(register, sheet=key, values=values)) == [fault]
    assert not System.objects.exists()


def test_a_limit_that_is_given_takes_the_place_of_the_sheets_and_is_not_added_to_it():
    assert register(make_sheet().sheet, values={"mpe_absolute": D("0.05")}).mpe == {"absolute": D("0.05")}


def test_set_points_that_are_given_lie_over_the_sheets():
    given = [{"name": "High", "nominal": D(7)}, {"name": "Low", "nominal": D(2), "direction": "low"}]
    found = register("switch", switches=given).switches.values_list("name", "nominal", "tolerance")
    assert list(found) == [("High", 7, D("0.1")), ("Low", 2, None)]


def test_a_draft_registers_nothing():
    assert "no approved version" in refused(register, sheet=make_sheet(approved=False).sheet)["data_sheet"]


def test_another_like_it_has_its_functions_and_set_points_and_none_of_its_identity(technician):
    meter = jobs.make_multimeter(external_id="A1", interval_months=6, switches=[{"name": "Beep", "nominal": D(1)}])
    twin = register_like(system=meter, values={}, position={"tag": "M-2"}, elements=[{"serial": "2"}], by=technician)
    assert [(each.name, each.range, each.mpe) for each in twin.functions.all()] == [
        (each.name, each.range, each.mpe) for each in meter.functions.all()
    ]
    assert (twin.tag, twin.external_id, twin.interval_months, twin.function_name) == ("M-2", "", 6, "2 V DC")
    assert [(each.model, each.serial) for each in twin.elements.all()] == [("G100", "2")]
    assert [each.name for each in twin.switches.all()] == ["Beep"]


def test_another_like_it_follows_the_same_sheet_for_any_customer(technician):
    first, other = register("pressure-transmitter"), make_customer(None)
    twin = register_like(system=first, values={"customer": other}, elements=[{"serial": "2"}], by=technician)
    assert (selectors.sheet_of(twin), twin.customer, twin.output_range) == (
        shipped("pressure-transmitter"),
        other,
        (4, 20),
    )


def test_a_session_keeps_its_version_and_the_next_takes_the_new_one(technician, laboratory):
    first, calibrator = make_sheet(), jobs.make_calibrator()
    system = register(first.sheet)
    session = make_session(technician, system, standards=[calibrator], ranges={"2": {calibrator.pk: 0}})
    second = revise(first, gauge(test={"points_percent": [10, 90]}) | {"checklist": [{"label": "Dial"}]})
    sessions.change_setup(session=session, values={"order_number": "7"}, by=technician)
    assert (session.data_sheet, session.points, session.cycles) == (first, ["0", "2", "5", "10"], 2)

    after = sessions.open_session(system=system, values=defaults_for(system, technician)[0], by=technician)
    assert (after.data_sheet, after.points, after.cycles, after.standards) == (second, ["1", "9"], 1, [calibrator])
    assert Setup.of(after).values()["checklist"] == [{"id": "dial", "label": "Dial"}]


def test_a_departure_does_not_reach_the_next_session_but_what_the_sheet_leaves_open_does(technician, laboratory):
    system = register(make_sheet().sheet)
    departing = {"points": [5], "rising_only": True, "checklist": [], "reads": "indication"}
    make_session(technician, system, standards=[jobs.make_calibrator()], **departing)
    values = defaults_for(system, technician)[0]
    assert (values["points"], values["rising_only"], len(values["checklist"])) == (["0", "2", "5", "10"], False, 2)
    assert values["reads"] == "indication"


def test_an_item_whose_sheet_is_retired_is_calibrated_without_one(technician, laboratory):
    version = make_sheet()
    system = register(version.sheet)
    services.retire(version=version, by=None)
    session = make_session(technician, system)
    assert (session.data_sheet, session.plan) == (None, "routine")


def test_an_item_in_another_unit_is_tested_at_the_same_pressures(technician, laboratory):
    system = make_system(None)
    follow_sheet(system=system, sheet=make_sheet().sheet, by=technician)
    assert make_session(technician, system).points == ["0", "200", "500", "1000"]


def test_only_a_manager_takes_an_item_off_its_sheet(technician, manager):
    system = register("pressure-gauge")
    with pytest.raises(Forbidden):
        follow_sheet(system=system, sheet=None, by=technician)
    follow_sheet(system=system, sheet=None, by=manager)
    assert selectors.version_for(system) is None


@pytest.mark.parametrize("key", ["switch", "thermometer", "caliper", "multimeter"])
def test_an_item_cannot_follow_a_sheet_for_something_else(key):
    with pytest.raises(Refusal):
        follow_sheet(system=make_system(None), sheet=shipped(key), by=None)
