from math import hypot, sqrt

from pytest import approx

from budgets.gum import evaluate
from budgets.standards import tie_inputs
from calibrations.procedure import compute, expected
from tests.calibrations.procedure.records import lines, ohms_law, record, refusal, standard

U_VOLTS = hypot(0.002, 0.003 / sqrt(3), 0.001 / sqrt(12))
U_MILLIAMPS = hypot(0.05 / sqrt(3), 0.01 / sqrt(12))
U_OHMS = 100.04 * hypot(U_VOLTS / 5.002, U_MILLIAMPS / 50)


def test_tied_standards_fill_in_correction_certificate_specification_resolution_and_drift():
    found = compute(ohms_law())["points"][0]
    assert (found["reference"]["value"], found["reference"]["u"]) == approx((100.04, U_OHMS))
    sources = [(row["input"], row["source"]["code"]) for row in found["reference"]["components"]]
    assert sources == [("V", "u2"), ("V", "u5"), ("V", "u6"), ("I", "u3"), ("I", "u6")]
    assert found["reference"]["components"][0]["source"]["certificates"][0]["number"] == "V-25"
    assert found["observations"]["V"] == {
        "readings": ["5.000"],
        "unit": "V",
        "correction": 0.002,
        "standard": "voltmeter",
    }


def test_an_indication_gives_an_error_with_its_resolution_and_a_verdict():
    result = compute(ohms_law())
    found = result["points"][0]["up"]
    assert (found["value"], found["u"]) == approx((0.26, hypot(U_OHMS, 0.1 / sqrt(12), 0.01 / sqrt(12))))
    assert found["components"][0]["sensitivity"] == approx(-20)
    assert (result["kind"], result["verdict"]) == ("model", "pass")


def test_scattered_indications_displace_the_resolution():
    point = {"nominal": 100, "observations": {"V": 5, "I": 50}, "indications": [100.0, 100.4]}
    found = compute(ohms_law(point))["points"][0]["up"]
    assert (lines(found)["u4"], found["displaced"]["source"]["code"]) == (approx(0.2), "u1")


def test_without_an_indication_the_value_is_the_result_and_keeps_to_the_cmc():
    result = compute(ohms_law({"nominal": 100, "observations": {"V": 5, "I": 50}}, method={"cmc": 0.5}))
    assert result["points"][0]["reference"]["reported"] == {"value": "100.04", "U": "0.50"}
    assert (result["points"][0]["up"], result["verdict"]) == (None, None)


def test_observations_read_together_stay_correlated_in_the_error():
    point = {"nominal": 100, "observations": {"V": [4.898, 4.998, 5.098], "I": [49, 50, 51]}, "indications": 100}
    document = ohms_law(point)
    for entry in document["model"]["budget"]["inputs"].values():
        entry["group"] = "run"
    assert compute(document)["points"][0]["up"]["u"] < 0.1 < 1 < compute(ohms_law(point))["points"][0]["up"]["u"]


def test_a_temperature_model_gives_its_error_as_an_interval_in_the_systems_unit():
    budget = {
        "format": "labcal-budget/1",
        "outputs": {"t": {"model": "bath + stem"}},
        "inputs": {"bath": {"unit": "°C", "value": 0}, "stem": {"unit": "K", "value": 0.5}},
    }
    document = record(
        {"nominal": 212, "observations": {"bath": 99.5}, "indications": 213},
        system={"unit": "°F", "range": [0, 400]},
        standards=[standard(unit="°C")],
        model={"budget": budget, "output": "t", "standards": {"bath": 0}},
    )
    found = compute(document)["points"][0]["up"]
    assert found["value"] == approx(1)
    assert (lines(found)["u3"], lines(found)["u1"]) == approx((0.108 / sqrt(3), 0.1 / sqrt(12)))


def test_monte_carlo_gives_an_interval_around_the_error():
    found = compute(ohms_law(method={"coverage": {"method": "monte_carlo", "trials": 20000}}))["points"][0]["up"]
    assert sum(found["interval"]) / 2 == approx(0.26, abs=0.01)


def test_the_templates_sample_never_passes_for_a_missing_observation():
    document = ohms_law({"nominal": 100, "observations": {"V": 5}})
    document["model"]["observed"] = ["V", "I"]
    assert "points[0].observations.I" in refusal(document)


def test_faults_name_the_observation_or_the_place_in_the_model():
    assert (
        "certificate"
        in refusal(ohms_law({"nominal": 1, "observations": {"V": 11, "I": 1}}))["points[0].observations.V"]
    )
    assert "points[0].observations" in refusal(ohms_law({"nominal": 1, "observations": {"volts": 1}}))
    document = ohms_law()
    document["system"]["unit"] = "bar"
    assert any(key.startswith("model.budget.outputs.R") for key in refusal(document))


def test_a_templates_preview_ties_its_inputs_the_same_way():
    document = ohms_law()
    budget = document["model"]["budget"]
    budget["inputs"] = {"V": {"unit": "V", "value": 5}, "I": {"unit": "mA", "value": 50}}
    tied, warnings = tie_inputs(budget, dict(zip("VI", document["standards"], strict=True)))
    assert (evaluate(tied)["outputs"]["R"]["u"], warnings) == (approx(U_OHMS), [])
    assert (
        expected(document | {"points": [{"nominal": 100}]})["points"][0]["U"]
        == compute(document)["points"][0]["up"]["U"]
    )


def test_a_bath_adds_uncertainty_to_a_modelled_temperature_and_does_not_move_it():
    budget = {
        "format": "labcal-budget/1",
        "outputs": {"T": {"model": "R / S", "unit": "K"}},
        "inputs": {"R": {"unit": "ohm", "value": 1}, "S": {"unit": "ohm/K", "value": 0.5}},
    }
    document = record(
        {"nominal": -253, "observations": {"R": 10}},
        system={"unit": "°C", "range": [-270, 0]},
        standards=[standard(unit="ohm", resolution=None)],
        model={"budget": budget, "output": "T", "standards": {"R": 0}},
        auxiliaries=[{"name": "cryostat", "stability": 0.3}],
    )

    reference = compute(document)["points"][0]["reference"]

    assert reference["value"] == approx(20 - 273.15)
    assert reference["u"] == approx(hypot(0.12 / sqrt(3), 0.3 / sqrt(12)))
