"""What the registry hands to the procedure, checked by the procedure itself."""

from decimal import Decimal

import pytest

from calibrations.procedure import compute, expected
from instruments import selectors, services
from labcal.core.plain.errors import Refusal
from tests.instruments.builders import (
    add_calibration,
    add_certificate,
    days_ago,
    make_bath,
    make_instrument,
    make_standard,
    make_stopwatch,
    make_system,
)

TODAY = days_ago(0)
LOOP = {"transfer": "linear", "input_unit": "mA", "input_low": 4, "input_high": 20}


def record(system, standard, **parts):
    described = {"system": selectors.system_record(system), "standards": [selectors.standard_record(standard, TODAY)]}
    return {"format": "labcal-record/1", "date": TODAY.isoformat(), **described, **parts}


@pytest.mark.parametrize(
    ("values", "standard_unit"),
    [
        ({"mpe_absolute": 1, "mpe_percent_reading": 1, "mpe_percent_upper": 1, "mpe_digits": 2}, "kPa"),
        ({"range_low": -100, "mpe_percent_span": 1, "fraction": Decimal("0.5"), "hysteresis_limit": 2}, "bar"),
        ({"limit_low": -1, "limit_high": 3, "rated_low": 0, "rated_high": 40, "temperature_coefficient": 1}, "kPa"),
        ({"limit_high": 3}, "kPa"),
        (LOOP, "mA"),
        ({"unit": "m³/h", "transfer": "square-root", "input_unit": "mA", "input_low": 4, "input_high": 20}, "mA"),
        ({"unit": "°C", "range_high": 500, "transfer": "platinum", "input_unit": "ohm", "r0": 500}, "Ω"),
        (
            {"mpe_digits": None, "elements": [{"serial": "1", "mpe_absolute": 3}, {"serial": "2", "mpe_digits": 4}]},
            "kPa",
        ),
        (
            LOOP
            | {
                "mpe_digits": None,
                "elements": [
                    {"serial": "1", "unit": "bar", "mpe_percent_reading": 1},
                    {"serial": "2", "unit": "mA", "range_low": 0, "range_high": 24, "mpe_percent_span": 1},
                    {"serial": "3", "unit": "V", "range_low": 1, "range_high": 5, "mpe_percent_reading": 1},
                ],
            },
            "mA",
        ),
    ],
)
def test_the_procedure_accepts_each_system_and_finds_the_same_limits(technician, values, standard_unit):
    system, standard = make_system(technician, **values), make_standard(technician, unit=standard_unit)
    (point,) = expected(record(system, standard, points=[{"nominal": 400}]))["points"]
    low, high = selectors.band_at(system, Decimal(400), list(system.elements.all()))
    assert [float(point["limits"][0] or "-inf"), float(point["limits"][1])] == pytest.approx([low, high], rel=1e-2)


def test_a_thermocouple_needs_only_its_junction(technician):
    system = make_system(technician, unit="°C", transfer="thermocouple", input_unit="mV", thermocouple="K")
    planned = record(system, make_standard(technician, unit="mV"), points=[{"nominal": 400}])
    planned["system"]["input"]["junction"] = {"temperature": 20, "u": 0.1}
    assert expected(planned)["points"][0]["U"] > 0


def test_baths_stopwatches_and_switches_enter_a_record(technician):
    alarm = {"name": "High", "nominal": 800, "tolerance": 2, "dead_band_limit": 5, "catch": Decimal("0.1")}
    system = make_system(technician, unit="°C", switches=[alarm])
    stopwatch = selectors.standard_record(make_stopwatch(technician), TODAY)
    parts = {
        "auxiliaries": [selectors.auxiliary_record(make_bath(technician))],
        "points": [{"nominal": 0, "up": [[0, 0]]}],
        "switches": [selectors.switch_record(system.switches.get()) | {"up": 801, "down": 790}],
        "step_response": {"start": 100, "end": 900, "t10": 1, "t63": 5, "t90": 11, "stopwatch": stopwatch},
    }
    outcome = compute(record(system, make_standard(technician, unit="°C"), **parts))
    sizes = {each["source"]["code"]: each["contribution"] for each in outcome["points"][0]["up"]["components"]}
    assert abs(sizes["uniformity"]) == pytest.approx(0.2 / 12**0.5)
    assert outcome["switches"][0]["dead_band"]["verdict"] == "fail"


def test_an_in_house_certificate_takes_out_the_standard_s_error_in_the_next_calibration(manager):
    master, working = make_standard(manager), make_standard(manager, certified=False, corrections=True, mpe_absolute=1)
    own = services.system_for(instrument=working, by=manager)
    # The working standard reads 0.30 kPa high.
    points = [{"nominal": n, "up": [[n - 0.3, n]], "down": [[n - 0.3, n]]} for n in (0, 1000)]
    calibrated = compute(record(own, master, points=points))
    add_calibration(manager, own, calibrated)

    # A perfect gauge at a true 500 kPa.
    outcome = compute(record(make_system(manager), working, points=[{"nominal": 500, "up": [[500.3, 500]]}]))
    figure, behind = outcome["points"][0]["up"], calibrated["points"][1]["up"]
    assert figure["value"] == pytest.approx(0, abs=1e-9)
    u2 = next(each for each in figure["components"] if each["source"]["code"] == "u2")
    assert abs(u2["contribution"]) == pytest.approx(float(behind["reported"]["U"]) / round(behind["k"], 2))


def test_a_standard_is_described_as_it_stood_on_the_day(technician):
    standard = make_standard(technician, certified=False)
    older = add_certificate(technician, standard, date=days_ago(400))
    add_certificate(technician, standard, date=days_ago(10))
    described = selectors.standard_record(standard, days_ago(100))
    assert ([each["id"] for each in described["history"]], described["due"]) == ([older.pk], older.due_date.isoformat())


def test_an_adjustment_with_no_points_is_not_taken_for_drift(technician):
    standard = make_standard(technician, certified=False, corrections=False, drift=Decimal("0.01"))
    add_certificate(technician, standard, [(0, "0.9", "0.1"), (1000, "0.9", "0.1")], date=days_ago(400))
    add_certificate(technician, standard, [], date=days_ago(200), adjusted=True)
    add_certificate(technician, standard, [(0, "0", "0.1"), (1000, "0", "0.1")], date=days_ago(10))

    points = [{"nominal": 500, "up": [[500, 500]]}]
    result = compute(record(make_system(technician), standard, points=points, method={"corrections": True}))

    u5 = next(each for each in result["points"][0]["up"]["components"] if each["source"]["code"] == "u5")
    assert u5["contribution"] == pytest.approx(0.01 / 3**0.5)


def test_what_is_incomplete_is_not_described(technician):
    with pytest.raises(Refusal, match="lacks: unit, range, resolution, MPE"):
        selectors.standard_record(make_instrument(technician, kind="standard"), TODAY)


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        ({"low": 0, "high": 20, "unit": "bar", "pressure_kind": "gauge"}, None),
        ({"low": -142, "high": 2042, "unit": "kPa"}, None),
        ({"low": 0, "high": "2042.1", "unit": "kPa"}, "out of its range, -100 to 2000 kPa"),
        ({"low": 4, "high": 20, "unit": "mA"}, "cannot be converted"),
        ({"pressure_kind": "absolute"}, "kind of pressure"),
        ({"pressure_kind": "differential"}, None),
        ({"on": days_ago(31)}, "no certificate"),
        ({"on": days_ago(-100)}, None),
        ({"on": days_ago(-101)}, "overdue"),
    ],
)
def test_why_a_standard_cannot_be_used(technician, job, reason):
    standard = make_standard(technician, certified=False)
    add_certificate(technician, standard, due_date=days_ago(-100))
    reasons = selectors.why_unusable(standard, **{"on": TODAY} | job)
    assert [reason in each and str(standard) in each for each in reasons] == ([True] if reason else [])


def test_corrections_reach_only_as_far_as_the_certificate(technician):
    standard = make_standard(technician, certified=False, corrections=True)
    add_certificate(technician, standard, [(0, 0, 1), (10, 0, 1)], unit="bar")
    assert "range of certificate" in selectors.why_unusable(standard, TODAY, 0, 1021, "kPa")[0]
    assert selectors.why_unusable(standard, TODAY, 0, 1021, "kPa", corrections=False) == []


def test_a_standard_outside_its_mpe_serves_only_with_its_corrections(technician):
    standard = make_standard(technician, certified=False)
    add_certificate(technician, standard, [(0, "0.06", "0.01")])
    assert "outside its MPE at 0 kPa" in selectors.why_unusable(standard, TODAY)[0]
    assert selectors.why_unusable(standard, TODAY, corrections=True) == []


def test_a_standard_that_failed_is_refused_despite_an_earlier_certificate_in_date(technician):
    standard = make_standard(technician)
    add_certificate(technician, standard, date=days_ago(2), verdict_as_left="fail")
    assert "failed" in selectors.why_unusable(standard, TODAY)[0]
    assert selectors.why_unusable(standard, days_ago(3)) == []


def test_a_standard_is_out_of_service_only_for_the_days_that_it_was(technician):
    standard = make_standard(technician)
    for status, days in (("out-of-service", 10), ("in-service", 5)):
        services.change_status(instrument=standard, status=status, on=days_ago(days), reason="Loan", by=technician)
    assert [bool(selectors.why_unusable(standard, days_ago(days))) for days in (11, 10, 6, 5)] == [0, 1, 1, 0]


def test_a_repaired_standard_waits_for_its_next_certificate(technician):
    standard = make_standard(technician)
    services.log_event(instrument=standard, kind="repair", date=days_ago(5), description="Sensor", by=technician)
    assert "calls for a new calibration" in selectors.why_unusable(standard, TODAY)[0]
    add_certificate(technician, standard, date=days_ago(5))
    assert selectors.why_unusable(standard, TODAY) == []


def test_a_bath_needs_no_certificate_but_one_that_it_has_must_be_in_date(technician):
    bath = make_bath(technician)
    assert selectors.why_unusable(bath, TODAY) == []
    add_certificate(technician, bath, [], date=days_ago(400))
    assert "overdue" in selectors.why_unusable(bath, TODAY)[0]
