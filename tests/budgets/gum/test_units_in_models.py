import pytest

from tests.budgets.gum.builders import normal, output, refusal, trials, warnings

INPUTS = {
    "V": normal(5, 0.05, "V"),
    "I": normal(50, 0, "mA"),
    "L": normal(200, 0, "mm"),
    "gap": normal(30, 3, "µm"),
    "phi": normal(30, 0, "°"),
    "gain": normal(2, 0, "%"),
    "a": normal(25, 0.3, "°C"),
    "b": normal(20, 0.4, "ºC"),
    "c": normal(0.2, 0, "degC"),
    "f": normal(68, 0.9, "°F"),
    "cf": normal(0.9, 0, "°F"),
    "T": normal(293.15, 0.4, "K"),
    "T2": normal(290.15, 0, "K"),
    "dT": normal(0.5, 0, "K"),
    "rise": normal(100, 0, "Δ°C"),
    "alpha": normal(1e-5, 0, "1/°C"),
}


@pytest.mark.parametrize(
    ("model", "unit", "value", "u"),
    [
        ("V/I", "kohm", 0.1, 0.001),
        ("V^2/(V/I)", "mW", 250, 2.5),
        ("L + gap", "m", 0.20003, 3e-6),
        ("sqrt(L*L)", "cm", 20, 0),
        ("L*sin(phi)", "mm", 100, 0),
        ("V*(1 + gain)", "V", 5.1, 0.051),
        ("V*gain", "mV", 100, 1),
        ("gap/L", "ppm", 150, 15),
        ("atan(L/L)", "deg", 45, 0),
        ("a", "K", 298.15, 0.3),
        ("f", "°C", 20, 0.5),
        ("T", "°C", 20, 0.4),
        ("a + c", "K", 298.35, 0.3),
        ("a + c", "°F", 77.36, 0.54),
        ("a + cf", "°C", 25.5, 0.3),
        ("a + dT", "°C", 25.5, 0.3),
        ("a - dT", "°C", 24.5, 0.3),
        ("dT + a", "°C", 25.5, 0.3),
        ("T + c", "K", 293.35, 0.4),
        ("T + dT", "°C", 20.5, 0.4),
        ("T - dT", "°C", 19.5, 0.4),
        ("a - rise", "K", 198.15, 0.3),
        ("a - b", "°C", 5, 0.5),
        ("a - b", "°F", 9, 0.9),
        ("-b + a", "K", 5, 0.5),
        ("a - f", "K", 5, (0.09 + 0.25) ** 0.5),
        ("a - T", "°C", 5, 0.5),
        ("T - a", "°C", -5, 0.5),
        ("T - T2", "°C", 3, 0.4),
        ("a + c - b", "K", 5.2, 0.5),
        ("a - (b + c)", "K", 4.8, 0.5),
        ("a - b + c", "K", 5.2, 0.5),
        ("a - b - c", "°F", 8.64, 0.9),
        ("b + (a - b)/2", "K", 295.65, 0.25),
        ("(a - b)/2 + b", "°C", 22.5, 0.25),
        ("L*alpha*(a - b)", "µm", 10, 1),
        ("gap/L/alpha", "°C", 15, 1.5),
        ("(T + T2)/2", "°C", 18.5, 0.2),
    ],
)
def test_units_are_converted(model, unit, value, u):
    result = output(model, INPUTS, unit)
    assert (result["value"], result["u"]) == pytest.approx((value, u), rel=1e-9)
    by_trials = output(model, INPUTS, unit, coverage=trials(10_000))
    assert by_trials["value"] == pytest.approx(value, abs=u / 20 + 1e-9)


@pytest.mark.parametrize(("model", "unit", "value"), [("V/I", "Ω", 100), ("2*L + gap", "mm", 400.03), ("a", "°C", 25)])
def test_an_output_without_a_unit_is_told_its_own(model, unit, value):
    result = output(model, INPUTS)
    assert (result["unit"], result["value"]) == (unit, pytest.approx(value))


@pytest.mark.parametrize(
    "model", ["2*a", "alpha*a", "a/b", "a^2", "(a + b)/2", "-a", "abs(a)", "(a + dT)*alpha", "f*V"]
)
def test_multiplying_a_temperature_in_degrees_is_refused(model):
    assert "Give it in K" in refusal(model, INPUTS)


@pytest.mark.parametrize(
    ("model", "unit", "expected"),
    [
        ("V + 2*I", None, "“2*I” (mA) at character 5"),
        ("a - 20", None, "a constant with a unit is an input"),
        ("exp(V)", None, "must have no dimension"),
        ("2^V", None, "must have no dimension"),
        ("V^gain", None, "written number"),
        ("V/I", "kPa", "outputs.y.unit: The model gives Ω"),
        ("V", "furlongs per", "outputs.y.unit"),
    ],
)
def test_wrong_dimensions_are_refused(model, unit, expected):
    assert expected in refusal(model, INPUTS, unit)


def test_a_component_converts_as_an_interval():
    entry = {"value": 20, "unit": "°C", "components": [{"kind": "standard", "u": 0.9, "unit": "°F"}]}
    assert output("t", {"t": entry})["u"] == pytest.approx(0.5)
    entry["components"][0]["unit"] = "V"
    assert "inputs.t.components[0].unit" in refusal("t", {"t": entry})


def test_a_specification_in_another_unit_still_takes_its_percentage_of_the_reading():
    part = {"kind": "specification", "percent_reading": 0.1, "absolute": 2, "unit": "mV"}
    assert output("v", {"v": {"value": -5, "unit": "V", "components": [part]}})["u"] == pytest.approx(0.007 / 3**0.5)


def test_doubtful_readings_of_a_unit_are_told():
    assert "“T” was read as a temperature" in warnings("a - T", INPUTS, "°C")
    assert "was read" not in warnings("a - dT", INPUTS, "°C")
    assert "was read" not in warnings("a - b + c", INPUTS, "°C") + warnings("T - T2", INPUTS, "mK")
    assert "a − b was read as a difference" in warnings("a - b + c", INPUTS, "K")
    assert "a − cf was read as a difference" in warnings("a - cf - b", INPUTS, "°C")
    assert "applied twice" in warnings("100*gap/L", INPUTS, "%")
    assert "only a label" in warnings("x", {"x": normal(1, 1)}, "mm")
    assert "coulomb" in warnings("t", {"t": normal(20, 1, "C")})


def test_a_few_kelvins_that_lead_a_smaller_term_in_degrees_get_a_warning():
    assert "“T” was read as an interval" in warnings("T + c", {"T": normal(4.2, 0.1, "K"), "c": normal(0.01, 0, "°C")})
    assert not warnings("c + t", {"c": normal(0.5, 0.1, "K"), "t": normal(20, 0, "°C")})


@pytest.mark.parametrize(
    ("unit", "wanted", "value"), [("%", "dimensionless", 0.01), ("inch_H2O", "Pa", 249.08891), ("lux", "lx", 1)]
)
def test_spelled_out_units_convert(unit, wanted, value):
    assert output("x", {"x": normal(1, 0.1, unit)}, wanted)["value"] == pytest.approx(value)
