"""labcal's side of the engine benchmark."""

import sys
from pathlib import Path
from typing import Any

from engine_work import END_GAUGE, END_GAUGE_INPUTS, TRIALS, P, nine_component_budgets, serve

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from budgets.gum import Budget, Component, Coverage, evaluate, t_factor

BUDGETS = nine_component_budgets(10_000)


def budgets() -> list[float]:
    t_factor.cache_clear()  # nothing is carried over from the round before
    coverage = Coverage(method="student", p=P)
    return [sum(Budget([Component(*row) for row in rows], coverage).U for rows in BUDGETS)]


def reports() -> list[float]:
    t_factor.cache_clear()
    coverage = Coverage(method="student", p=P)
    return [sum(Budget([Component(*row) for row in rows], coverage).report(0.0)["U"] for rows in BUDGETS)]


def end_gauge(**coverage: Any) -> dict[str, Any]:
    def entry(shape: str, u: float, dof: float) -> dict[str, Any]:
        if shape == "normal":
            return {"kind": "standard", "u": u, "dof": dof}
        kind, divisor = ("rectangular", 3**0.5) if shape == "rectangular" else ("arcsine", 2**0.5)
        return {"kind": kind, "half_width": u * divisor, "dof": dof}

    inputs = {
        name: {"value": value, "components": [entry(*part) for part in parts]}
        for name, (value, parts) in END_GAUGE_INPUTS.items()
    }
    document = {"format": "labcal-budget/1", "outputs": {"l": {"model": END_GAUGE}}, "inputs": inputs}
    return evaluate(document | {"coverage": coverage | {"p": P}})["outputs"]["l"]


def model() -> list[float]:
    t_factor.cache_clear()
    result = end_gauge(method="student")
    return [result["value"], result["u"], result["dof"]]


def monte_carlo(trials: int = TRIALS) -> list[float]:
    result = end_gauge(method="monte_carlo", trials=trials)
    return [result["u"], *(high - low for low, high in (result["interval"], result["shortest"]))]


def factors(**coverage: Any) -> list[float]:
    t_factor.cache_clear()
    return [Budget([Component(*row) for row in rows], Coverage(p=P, **coverage)).k for rows in BUDGETS[:5]]


def peak_megabytes() -> list[float]:
    """Of this whole process, after 10⁷ trials."""
    import resource  # not on Windows

    monte_carlo(10 * TRIALS)
    return [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6]


if __name__ == "__main__":
    serve(
        {
            "budgets": budgets,
            "reports": reports,
            "model": model,
            "monte_carlo": monte_carlo,
            "exact_k": lambda: factors(method="exact"),
            "k_by_trials": lambda: factors(method="monte_carlo", trials=TRIALS),
            "memory": peak_megabytes,
        }
    )
