"""What the approver is shown of a session that leaves its data sheet, and of every test in it."""

from decimal import Decimal as D

import pytest
from django.urls import reverse
from django.utils import translation

from calibrations.datasheets.departures import departures
from calibrations.datasheets.registering import follow_sheet
from calibrations.record.setup import Setup
from calibrations.selectors import also_entered
from instruments import services as registry
from tests.builders import signed_in
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.datasheets.builders import fill_all, gauge, make_sheet, register, shipped
from tests.certificates.builders import approve
from tests.instruments.builders import make_standard

pytestmark = pytest.mark.django_db


@pytest.fixture
def calibrator(laboratory):
    return jobs.make_calibrator()


def submitted(by, system, **values):
    return compute(fill_all(make_session(by, system, **values), by), by)


def said(session):
    return [each.what for each in also_entered(session)]


def test_fewer_points_a_milder_checklist_and_wider_limits_are_shown(technician, manager, calibrator):
    version = make_sheet()
    system = register(version.sheet)
    registry.save_system(system=system, values={"mpe_digits": D(2)}, by=None)
    checklist = [version.definition["checklist"][0] | {"decisive": False}]
    session = submitted(technician, system, standards=[calibrator], points=[0, 10], cycles=1, checklist=checklist)
    assert sorted(said(session)) == [
        "Checklist: left out or changed what the data sheet has: Glass; Fill.",
        "Cycles: 1. The data sheet has 2.",
        "Left out points that the data sheet has: 2; 5.",
        "MPE, digits: 2. The data sheet has —.",
    ]
    assert session.evaluation.sheet["data_sheet"]["departed"]
    for route in ("certificates:review", "calibrations:session"):
        assert "that the data sheet has: 2; 5." in signed_in(manager).get(reverse(route, args=[session.pk])).text


def test_more_than_the_sheet_asks_is_no_departure(technician, calibrator):
    version = make_sheet()
    more = {"points": [0, 2, 5, 7, 10], "checklist": [*version.definition["checklist"], {"label": "Seal"}]}
    session = submitted(technician, register(version.sheet), standards=[calibrator], **more)
    assert (said(session), "departed" in session.evaluation.sheet["data_sheet"]) == ([], False)


def test_a_shipped_sheet_is_followed_in_either_language(technician, calibrator):
    with translation.override("es"):
        session = make_session(technician, register("switch"), standards=[calibrator])
    assert departures(session.data_sheet, Setup.of(session).tests) == []


def test_a_function_or_a_set_point_that_is_left_out_is_named(technician, calibrator):
    meter = register("multimeter")
    kept = [{"function": each.pk} for each in meter.functions.all()[:3]]
    session = make_session(technician, meter, standards=[calibrator], tests=[kept[0] | {"points": [1.8]}, *kept[1:]])
    assert departures(session.data_sheet, Setup.of(session).tests) == [
        "Left out functions that the data sheet has: 200 mV DC, 200 Ω.",
        "2 V DC — Left out points that the data sheet has: -1.8; 0.2; 1.",
    ]
    alarmed = register(make_sheet(gauge() | {"switches": [{"name": "High", "nominal": 8}]}).sheet)
    session = make_session(technician, alarmed, standards=[calibrator], switches=[])
    assert departures(session.data_sheet, Setup.of(session).tests) == [
        "Left out a set point that the data sheet has: High."
    ]


def test_a_sheet_that_came_after_the_session_was_opened_is_mentioned(technician, calibrator):
    session = submitted(technician, jobs.make_transmitter(), standards=[calibrator])
    follow_sheet(system=session.system, sheet=shipped("pressure-transmitter"), by=None)
    assert said(session) == ["The item follows this data sheet now, but the session was opened before that."]


def test_the_standard_at_the_output_and_the_functions_of_both_sides_count(technician, calibrator):
    scale = jobs.scale("mA", "0", "30", "0.001", mpe_absolute="0.002")
    meter, transmitter = make_standard(technician, **scale), jobs.make_transmitter()
    registry.save_function(function=jobs.function(calibrator, "2 bar module"), values={"drift": D(1)}, by=technician)
    session = submitted(technician, transmitter, standards=[calibrator], output_standards=[meter])
    found = [(each.subject, each.what.partition(" certificate")[0]) for each in also_entered(session)]
    assert sorted(found) == sorted(
        [
            (str(meter), "Registered it."),
            (str(meter), "Entered"),
            (f"{calibrator} · 2 bar module", "Declared drift: 0 → 1"),
        ]
    )


def test_a_device_is_registered_once_whatever_its_parts(technician, laboratory):
    blocks = jobs.make_blocks(technician)
    session = submitted(technician, jobs.make_caliper(), standards=[blocks], **jobs.CALIPER_PLAN)
    assert said(session).count("Registered it.") == 1


def test_each_test_is_compared_with_its_own_last_time(technician, manager, calibrator):
    pressure = jobs.scale("bar", "0", "10", "0.01", pressure_kind="gauge", mpe_absolute="0.1")
    meter = jobs.make_multimeter()
    module = registry.save_function(values={"system": meter, "name": "Pressure", **pressure}, by=None)
    approve(submitted(technician, meter, standards=[calibrator]), manager, render=False)
    head = {"head_height": "0.1", "head_u": "0", "head_density": "1000"}
    tests = [{"function": None}, {"function": module.pk, "plan": "custom", "points": [0, 5, 10], **head}]
    typed, *rest = said(submitted(technician, meter, standards=[calibrator], tests=tests))
    assert typed.startswith("Pressure — Height of the standard above the item (m): 0.1;")
    assert rest == [
        "Left out these functions: 20 V DC, 20 mA DC.",
        "Pressure — Left out points that the last calibration had: 2.5; 7.5.",
        "Pressure — Height of the standard above the item (m): 0.1. The last calibration had —.",
    ]
