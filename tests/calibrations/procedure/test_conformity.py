from decimal import Decimal
from math import hypot

import pytest
from pytest import approx

from calibrations.procedure import compute, expected, guide
from calibrations.procedure.presentation import tables
from tests.calibrations.procedure.records import certificate, error, point, record, refusal, standard


def judged(E, method=None, **system):
    """An error of E, with U = 0.20 by the CMC."""
    reading = str(500 - Decimal(str(E)))
    return error(record(point(500, reading), system={"mpe": 0.3} | system, method={"cmc": 0.2} | (method or {})))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("decision", "verdicts"),
    [
        ({}, {0.1: "pass", 0.104: "pass", 0.11: "undecided", 0.5: "undecided", 0.51: "fail"}),
        ({"rule": "simple"}, {0.3: "pass", 0.31: "fail"}),
        ({"rule": "guard-band"}, {0.1: "pass", 0.11: "fail"}),
        ({"rule": "guard-band", "r": 0.7}, {0.16: "pass", 0.17: "fail"}),
        (
            {"rule": "four-way"},
            {0.1: "pass", 0.11: "conditional-pass", 0.3: "conditional-pass", 0.5: "conditional-fail", 0.51: "fail"},
        ),
    ],
)
def test_the_printed_figures_are_judged_and_equality_counts_toward_the_better_verdict(decision, verdicts, sign):
    assert {E: judged(sign * E, {"decision": decision})["verdict"] for E in verdicts} == verdicts


@pytest.mark.parametrize(
    ("limits", "verdicts", "tur"),
    [
        ([-0.1, 1.5], {0.1: "pass", 0: "undecided", -0.31: "fail", 1.3: "pass", 1.71: "fail"}, 4),
        ([None, 0.5], {-9: "pass", 0.31: "undecided", 0.71: "fail"}, None),
        ([0, None], {9: "pass", 0.19: "undecided", -0.21: "fail"}, None),
    ],
)
def test_limits_may_be_asymmetric_or_one_sided(limits, verdicts, tur):
    assert {E: judged(E, limits=limits)["verdict"] for E in verdicts} == verdicts
    assert judged(0, limits=limits)["tur"] == tur


@pytest.mark.parametrize("limits", [None, [None, None]])
def test_with_no_limit_there_is_no_verdict(limits):
    result = compute(record(system={"mpe": None, "limits": limits}))
    assert (result["verdict"], result["points"][0]["up"]["verdict"], result["points"][0]["up"]["tur"]) == (None,) * 3


def test_the_probability_of_conformity_follows_the_results_distribution():
    assert judged(0.2)["conformance"] == approx(0.841345, abs=1e-4)  # one u inside the limit
    rectangle = record(point(500, 498.3), system={"resolution": 1}, standards=[standard(mpe=0.001, resolution=None)])
    assert error(rectangle)["conformance"] == approx(0.8, abs=1e-3)


def test_the_elements_mpes_add_in_quadrature_when_the_system_states_none():
    elements = [
        {"name": "transmitter", "mpe": {"percent_span": 0.1}},
        {"name": "isolator", "unit": "mA", "range": [4, 20], "mpe": {"percent_reading": 0.1}},
        {"name": "display", "unit": "bar", "resolution": 0.01, "mpe": {"digits": 2}},
        {"name": "cable"},
    ]
    assert float(error(record(system={"mpe": None, "elements": elements}))["mpe"]) == approx(hypot(1, 0.75, 2))
    assert error(record(system={"elements": elements}))["mpe"] == "2"


def test_a_root_sum_of_squares_that_is_whole_is_judged_as_whole():
    assert judged(0.3, mpe=None, elements=[{"mpe": 0.3}, {"mpe": 0.4}])["verdict"] == "pass"


def test_an_element_in_the_inputs_unit_goes_through_the_transfer():
    system = {"unit": "°C", "mpe": None, "input": {"unit": "ohm", "transfer": "pt100"}}
    system["elements"] = [{"unit": "ohm", "mpe": 0.039083}]
    assert float(error(record(point(0, 100), system=system, standards=[standard(unit="ohm")]))["mpe"]) == approx(0.1)


def test_the_whole_takes_the_worst_verdict_of_points_and_hysteresis():
    assert compute(record(point(500, 500, 499)))["verdict"] == "pass"
    assert compute(record(point(500, 500, 499), system={"hysteresis_limit": 0.5}))["verdict"] == "fail"


def test_rounding_never_takes_u_below_the_cmc_even_when_it_was_not_raised():
    own = error(record(standards=[standard(mpe=0.09)]))
    assert own["U"] > float(own["reported"]["U"])
    found = error(record(standards=[standard(mpe=0.09)], method={"cmc": (own["U"] + float(own["reported"]["U"])) / 2}))
    assert (found["raised_to_cmc"], found["U"]) == (False, own["U"])
    assert Decimal(found["reported"]["U"]) == Decimal(own["reported"]["U"]) + Decimal("0.01")


def test_the_scope_gives_the_cmc_by_range_and_marks_what_is_outside():
    scope = [
        {"unit": "bar", "range": [0, 5], "cmc": {"percent_reading": 0.1}},
        {"unit": "bar", "range": [0, 50], "cmc": 9, "pressure": "absolute"},
        {"unit": "°C", "range": [0, 900], "cmc": 1},
    ]
    result = compute(record(point(500), point(600, 599), system={"pressure": "gauge"}, method={"scope": scope}))
    inside, outside = (each["up"] for each in result["points"])
    assert (inside["in_scope"], inside["raised_to_cmc"], inside["reported"]["U"]) == (True, True, "0.50")
    assert (outside["in_scope"], outside["cmc"]) == (False, None)
    marks = ["".join(cell.mark for cell in row) for row in tables(result)[0].rows]
    assert marks == ["*", "†"]
    assert error(record())["in_scope"] is None


def test_a_chain_is_in_scope_by_the_signal_that_is_injected():
    system = {"input": {"unit": "mA", "range": [4, 20]}}
    method = {"scope": [{"unit": "A", "range": [0, 0.024], "cmc": 0.0002}]}
    assert error(record(point(500, 12), system=system, standards=[standard(unit="mA")], method=method))["U"] == 12.5


def test_a_tur_under_four_is_a_warning():
    def warned(cmc):
        return any("ratio" in sentence for sentence in compute(record(method={"cmc": cmc}))["warnings"])

    assert (warned(0.5), warned(0.51)) == (False, True)


@pytest.mark.parametrize(("cmc", "advice"), [(0.51, "low"), (0.5, "adequate"), (0.2, "adequate"), (0.19, "ample")])
def test_the_tur_is_known_before_any_reading(cmc, advice):
    assert expected(record({"nominal": 500}, method={"cmc": cmc}))["advice"] == advice


def test_the_expected_uncertainty_is_that_of_one_perfect_reading():
    assert expected(record({"nominal": 500}))["points"][0]["U"] == error(record(point(500, 500)))["U"]


def test_an_unfit_standard_is_refused_before_any_reading():
    document = record({"nominal": 900}, standards=[standard(range=[0, 500])])
    assert "range" in refusal(document, expected)["points[0].nominal"]


@pytest.mark.parametrize(("nominal", "shown", "reading"), [(500, 501, 8.01), (50, 53, 4.05)])
def test_the_guide_gives_the_field_sheet_the_error_that_will_be_computed(nominal, shown, reading):
    history = [certificate("2025-01-01", (4, 0.01), (20, 0.01))]
    document = record(
        {"nominal": nominal, "up": [[reading, shown]]},
        system={"input": {"unit": "mA", "range": [4, 20], "transfer": "square-root"}},
        standards=[standard(unit="mA", corrections=True, history=history)],
    )
    planned = guide(document)["points"][0]
    indicated = planned["curvature"] * (shown**2 - nominal**2) if planned["curvature"] else shown - nominal
    estimate = indicated - planned["slope"] * (reading - planned["reference"])
    assert estimate == approx(error(document)["value"], rel=0.01)
