"""Drift and intervals for each function, piece and set point."""

from decimal import Decimal as D

import pytest
from django.utils.html import strip_tags

from instruments import services
from instruments.interval import Interval
from instruments.selectors.trend import trend
from tests.builders import api_client, signed_in
from tests.calibrations import jobs
from tests.instruments.builders import add_certificate, days_ago, make_standard
from tests.instruments.test_pages import url

pytestmark = pytest.mark.django_db
YEARS = [days_ago(740), days_ago(375), days_ago(10)]


def point(value, correction, U="0.0001", **place):
    return {"value": D(value), "correction": D(correction), "U": D(U), **place}


def slopes(points):
    return [(each.names, round(each.drift.per_year, 4) if each.drift else None) for each in points]


@pytest.fixture
def meter():
    """Its 2 V holds still. Its 20 V drifts by 12 mV a year, and is at 90 % of its 30 mV."""
    meter = jobs.make_multimeter()
    twenty = jobs.function(meter, "20 V DC")
    for year, day in enumerate(YEARS):
        drifted = point(10000, -3 - 12 * year, "0.1", function=twenty, unit="mV")
        add_certificate(None, meter, [point(1, 0), drifted], date=day)
    return meter


def test_each_function_has_its_drift_and_the_shortest_interval_is_suggested(meter, manager):
    found = trend(meter)
    first, twenty, current = found.functions
    assert [slopes(each.points) for each in found.functions] == [[((), 0)], [((), 0.012)], []]
    assert [each.suggested for each in found.functions] == [Interval(15), Interval(2), None]
    assert (found.suggested, found.deciding, found.points) == (Interval(2), twenty, first.points)
    assert (found.leaves_on, first.leaves_on, current.leaves_on) == (days_ago(10 - 91), None, None)
    assert services.change_interval(subject=meter, months=6, reason="Drift", by=manager).suggested == Interval(2)

    services.save_function(function=twenty.function, values={"is_active": False}, by=manager)
    assert trend(meter).suggested == Interval(8)


def test_the_pages_and_the_api_show_each_function(meter, manager):
    client, twenty = signed_in(manager), jobs.function(meter, "20 V DC")
    for page in (url("system", meter), url("instrument", meter.elements.get())):
        assert "20 V DC · Error at 10 V, in V" in client.get(page).text
    assert "2 V DC · Error at 1 V" in client.get(url("system-trend", meter)).text
    shown = client.get(url("system-trend", meter), {"function": twenty.pk})
    assert [slope for _point, slope in shown.context["slopes"]] == ["0.012008"]
    assert "the shortest of its functions: 20 V DC" in strip_tags(shown.text)
    answer = api_client(manager).get(f"/api/v1/systems/{meter.pk}/trend/").json()
    assert [(each["function"], each["suggested_months"]) for each in answer["functions"][:2]] == [
        (0, 15),
        (twenty.pk, 2),
    ]
    assert answer["suggested_months"] == 2


def test_a_failed_certificate_shortens_the_interval_without_blaming_a_sound_function():
    meter = jobs.make_multimeter()
    add_certificate(None, meter, [point(1, 0)], date=YEARS[1])
    add_certificate(None, meter, [point(1, 0)], date=YEARS[2], verdict_as_found="fail")
    found = trend(meter)
    assert (found.suggested, found.functions[0].suggested, found.deciding) == (Interval(6), Interval(15), None)


def test_a_joined_function_s_drift_runs_through_its_earlier_certificates():
    pressure = make_standard(None, serial="C-1")
    volts = make_standard(None, serial="C-1", certified=False, **jobs.scale("V", "0", "30", "0.001"))
    for year, day in enumerate(YEARS[:2]):
        add_certificate(None, volts, [point(10, D("0.001") * year)], date=day)
    (joined,) = services.join_standards(standard=pressure, others=[volts], by=None)
    add_certificate(None, pressure, [point(10, "0.002", function=joined)], date=YEARS[2])
    assert slopes(trend(pressure).functions[1].points) == [((), -0.001)]


def test_twin_weights_drift_apart_in_their_certificate_s_unit(manager):
    pieces = [{"name": name, "nominal": D(20), "mpe": D("0.00025")} for name in ("20 g", "20 g*")]
    values = {"description": "Weights", "unit": "g", "is_set": True}
    weights = services.register_standard(values=values, pieces=pieces, by=None)
    still, worn = weights.pieces.all()
    for year, day in enumerate(YEARS):
        points = [point(0, "0.01", piece=still), point(0, D("-0.05") * year, piece=worn)]
        add_certificate(None, weights, points, date=day, unit="mg")
    found = trend(weights)
    assert (found.unit, found.points[1].limits) == ("mg", [-0.25, 0.25])
    assert slopes(found.points) == [(("20 g",), 0), (("20 g*",), 0.05)]
    assert found.leaves_on == days_ago(10 - 3 * 365)
    assert "20 g* · Error (mg)" in signed_in(manager).get(url("instrument", weights)).text


def test_a_set_point_drifts_against_its_own_tolerance_unless_two_switches_share_it():
    switch = jobs.make_switch()
    low = {"system": switch, "name": "Low", "direction": "low", "nominal": D(2), "tolerance": D("0.5")}
    services.save_switch(values=low, by=None)
    for year, day in enumerate(YEARS):
        add_certificate(None, switch, [point(2, 0), point(6, D("-0.02") * year)], date=day)
    points = trend(switch).points
    assert slopes(points) == [(("Low",), 0), (("High trip",), 0.02)]
    assert [each.limits for each in points] == [[-0.5, 0.5], [-0.1, 0.1]]
    services.save_switch(values=low | {"name": "Twin", "nominal": D(6)}, by=None)
    assert slopes(trend(switch).points)[1] == (("High trip", "Twin"), None)


def test_a_standard_names_the_functions_whose_drift_is_unknown(manager):
    calibrator = jobs.make_calibrator()
    current = services.save_function(function=calibrator.functions.first(), values={"drift": None}, by=None)

    def unknown():
        return signed_in(manager).get(url("instrument", calibrator)).context["drift_unknown"]

    add_certificate(None, calibrator, [point(4, 0, function=current)], date=YEARS[0])
    assert unknown() == [current]
    add_certificate(None, calibrator, [point(4, 0, function=current)], date=YEARS[1])
    assert unknown() == []
