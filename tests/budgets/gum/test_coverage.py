import math
from decimal import Decimal

import pytest
from scipy import integrate, optimize, stats

from budgets.gum import Budget, Component, Coverage, coverage_note, reported, round_value
from tests.budgets.gum.builders import normal, output, rectangular, warnings


def box(u):
    return Component("box", u, "rectangular")


def bell(u, dof=math.inf):
    return Component("bell", u, dof=dof)


@pytest.mark.parametrize(
    ("parts", "rule", "distribution", "k"),
    [
        ([bell(1, 100), box(3**0.5)], 1, "student", "2.00"),
        ([bell(0.99, 100), box(3**0.5)], 4, "rectangular-normal", "1.86"),
        ([Component("", 1, "rectangular", 19.9)], 1, "student", "2.14"),
        ([Component("", 0.7, "rectangular", 20)], 2, "rectangular", "1.65"),
        ([box(0.7), bell(0.21)], 2, "rectangular", "1.65"),
        ([box(1), box(1)], 3, "triangular", "1.90"),
        ([box(1), box(0.991)], 3, "triangular", "1.90"),
        ([box(1), box(0.98)], 3, "trapezoidal", "1.90"),
        ([box(50), box(25), bell(2)], 3, "trapezoidal", "1.83"),
        ([box(1), bell(0.5)], 4, "rectangular-normal", "1.84"),
        ([box(1), bell(1)], 4, "rectangular-normal", "1.95"),
        ([box(1), bell(1.001)], 5, "normal", "2.00"),
        ([Component("", 1, "triangular")], 5, "normal", "2.00"),
    ],
)
def test_the_first_rule_that_holds_gives_k(parts, rule, distribution, k):
    result = Budget(parts).report(0)
    assert (result["rule_number"], result["distribution"], result["k_reported"]) == (rule, distribution, k)
    assert f"Rule {rule}" in result["rule"]


@pytest.mark.parametrize("parts", [[box(1)], [box(1), box(0.5)], [box(1), bell(0.6)], [bell(1)]])
@pytest.mark.parametrize("p", [0.5, 0.9, 0.99])
def test_a_stated_probability_applies_to_every_rule(parts, p):
    assert Budget(parts, Coverage(p=p)).attained() == pytest.approx(p, abs=1e-4)


def test_the_conventional_probability_gives_a_k_of_exactly_two():
    for method in ("dominance", "student", "exact"):
        assert Budget([bell(0.1), bell(0)], Coverage(method=method)).k == 2


@pytest.mark.parametrize("count", range(2, 12))
def test_binary_noise_does_not_cost_a_degree_of_freedom(count):
    budget = Budget([bell(0.1, 3)] * count, Coverage(method="student", p=0.95))
    assert budget.k == pytest.approx(stats.t.ppf(0.975, 3 * count))


def test_less_than_one_degree_of_freedom_is_not_rounded_to_none():
    assert output("x", {"x": normal(0, 1, reliability=1)})["k"] == pytest.approx(stats.t.ppf(0.97725, 0.5), rel=1e-4)


@pytest.mark.parametrize("method", ["dominance", "student", "exact", "monte_carlo"])
def test_no_uncertainty_at_all_is_ordinary(method):
    result = output("x", {"x": {"observations": [0.1, 0.1, 0.1]}}, coverage={"method": method})
    assert (result["u"], result["U"], result["dof"]) == (0, 0, None)
    assert result["reported"] == {"value": "0.1", "U": "0"}
    assert Budget([], Coverage(method=method)).report(1)["U"] == 0


def test_a_shortfall_of_coverage_gets_one_note():
    edge = Budget([box(1), box(0.3)]).report(0)
    corners = (1.3 - 0.95 * math.hypot(1, 0.3)) ** 2 / (4 * 0.3)  # of the trapezoid, outside ±U
    assert edge["attained"] == pytest.approx(1 - corners, abs=1e-4)
    assert "exact" in coverage_note([edge, edge], Coverage())
    assert coverage_note([Budget([box(1), bell(0.1)]).report(0)], Coverage()) is None
    assert warnings("a + b", {"a": rectangular(0, 3**0.5), "b": normal(0, 0.3)}).count("exact") == 1


def exact(parts, p):
    return Budget(parts, Coverage(method="exact", p=p))


@pytest.mark.parametrize("p", [0.68, 0.95, 0.99, 0.9973])
def test_two_cauchy_components_add_linearly(p):
    budget = exact([bell(3, 1), bell(4, 1)], p)
    assert budget.k == pytest.approx(7 / 5 * math.tan(p * math.pi / 2), abs=2e-4)


@pytest.mark.parametrize("dof", [0.5, 1, 2, 2.5, 4, 39, 41, 5000])
@pytest.mark.parametrize("size", [1e-7, 1e-3, 0.3, 30])
def test_exact_k_agrees_with_direct_integration(dof, size):
    a, p = 3**0.5, 0.95

    def short(U):
        edge = [x for x in (U - 30 * size, U, U + 30 * size) if abs(x) < a] or None
        inside = integrate.quad(lambda x: stats.t.cdf((U - x) / size, dof), -a, a, points=edge, epsabs=1e-11)[0]
        return inside / a - 1 - p

    budget = exact([box(1), bell(size, dof)], p)
    assert budget.k == pytest.approx(optimize.brentq(short, 0.99 * budget.U, 1.01 * budget.U) / budget.u, abs=3e-4)


@pytest.mark.parametrize("p", [0.95, 0.999, 0.999999])
@pytest.mark.parametrize("shape", ["rectangular", "U-shaped", "triangular"])
def test_a_negligible_component_does_not_move_the_exact_k(shape, p):
    k = {"rectangular": p * 3**0.5, "U-shaped": 2**0.5 * math.sin(p * math.pi / 2)}.get(shape)
    budget = exact([Component("", 1e15, shape), bell(1e7), box(1e-15)], p)
    assert budget.k == pytest.approx(k or 6**0.5 * (1 - (1 - p) ** 0.5), abs=1e-3)


def test_the_cdf_and_the_density_are_those_of_the_stated_distribution():
    assert Budget([bell(2, 4)]).cdf(-3) == pytest.approx(stats.t.cdf(-1.5, 4))
    triangle = Budget([box(1), box(1)])
    assert triangle.cdf(3**0.5) == pytest.approx(0.875, abs=1e-4)
    assert (triangle.cdf(1e9), triangle.cdf(-math.inf), triangle.cdf(0)) == (1, 0, 0.5)
    curve = triangle.density(10)
    assert curve["y"] == pytest.approx(stats.triang.pdf(curve["x"], 0.5, 10 - 12**0.5, 2 * 12**0.5), abs=2e-3)


@pytest.mark.parametrize(
    ("value", "U", "digits", "mode", "expected"),
    [
        (1000 - 997.95, 1.2, 2, "nearest", ("2.1", "1.2")),
        (997.95 - 1000, 1.2, 2, "nearest", ("-2.1", "1.2")),
        (2.04999, 1.2, 2, "nearest", ("2.0", "1.2")),
        (1, 0.125, 2, "nearest", ("1.00", "0.13")),
        (1, 0.105, 1, "nearest", ("1.0", "0.1")),
        (1, 0.106, 1, "nearest", ("1.0", "0.2")),
        (1, 0.949, 1, "nearest", ("1", "1")),
        (1, 0.1201, 2, "up", ("1.00", "0.13")),
        (1, 0.991, 2, "up", ("1.0", "1.0")),
        (12349, 996, 2, "nearest", ("12300", "1000")),
        (-40, 1200, 2, "nearest", ("0", "1200")),
        (1.2345e-15, 2e-17, 2, "nearest", ("0.000000000000001235", "0.000000000000000020")),
        (1e15, 1e-15, 1, "nearest", ("1000000000000000.000000000000000", "0.000000000000001")),
        (0.1 + 0.2, 0, 2, "nearest", ("0.3", "0")),
        (-0.0, 0, 2, "nearest", ("0", "0")),
    ],
)
def test_rounding(value, U, digits, mode, expected):
    assert tuple(reported(value, U, digits, mode).values()) == expected


def test_the_noise_of_large_terms_is_shed_before_a_tie_is_judged():
    assert round_value(1e7 - 9999999.9995, Decimal("0.012"), scale=1e7) == Decimal("0.001")
    for thousandths in range(5, 200, 10):
        inputs = {"a": normal(1e8, 0.1), "b": {"value": float(Decimal(10**8) - Decimal(thousandths) / 1000)}}
        assert output("a - b", inputs)["reported"]["value"] == f"{(thousandths + 5) / 1000:.2f}"


@pytest.mark.parametrize(("p", "stated"), [(0.99, "95.45 %"), (0.95, "95 %"), (None, "95.45 %")])
def test_a_fixed_k_is_never_said_to_cover_more_than_it_does(p, stated):
    result = output("x", {"x": normal(1, 0.1)}, coverage={"method": "fixed", "k": 2, "p": p})

    assert f"about {stated} for a normal" in result["statement"]
