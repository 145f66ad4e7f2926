"""The peers' side of the engine benchmark. It runs in their own environment, and each does the work its usual way."""

import math

import GTC
import metrolopy
import suncal
from engine_work import END_GAUGE, END_GAUGE_INPUTS, TRIALS, P, nine_component_budgets, serve

BUDGETS = nine_component_budgets(10_000)


def budgets() -> list[float]:
    total = 0.0
    for rows in BUDGETS:
        first, *others = (sensitivity * GTC.ureal(0, u, dof) for _, u, _, dof, sensitivity in rows)
        y = sum(others, first)
        total += y.u * GTC.reporting.k_factor(math.floor(y.df), 100 * P)
    return [total]


def model() -> list[float]:
    measurement = suncal.Model(f"l = {END_GAUGE}")
    for name, (value, parts) in END_GAUGE_INPUTS.items():
        variable = measurement.var(name).measure(value)
        for shape, u, dof in parts:
            if shape == "normal":
                variable.typeb(dist="normal", std=u, degf=dof)
            elif shape == "rectangular":
                variable.typeb(dist="uniform", a=u * 3**0.5, degf=dof)
            else:
                variable.typeb(dist="arcsine", a=u * 2**0.5, degf=dof)
    result = measurement.calculate_gum()
    result.expand("l", conf=P)
    return [result.expected["l"], result.uncertainty["l"], result.degf["l"]]


def monte_carlo() -> list[float]:
    def component(centre: float, shape: str, u: float, dof: float) -> metrolopy.gummy:
        if shape == "normal":
            return metrolopy.gummy(centre, u, dof=dof)
        if shape == "rectangular":
            return metrolopy.gummy(metrolopy.UniformDist(center=centre, half_width=u * 3**0.5))
        return metrolopy.gummy(metrolopy.ArcSinDist(center=centre, half_width=u * 2**0.5))

    x = {
        name: sum((component(0.0, *part) for part in others), component(value, *first))
        for name, (value, (first, *others)) in END_GAUGE_INPUTS.items()
    }
    length = x["l_s"] + x["d"] - x["l_s"] * (x["d_alpha"] * x["theta"] + x["alpha_s"] * x["d_theta"])
    length.sim(TRIALS)
    trials = length.distribution
    return [trials.stdev, *(high - low for low, high in (trials.cisym(P), trials.ci(P)))]


if __name__ == "__main__":
    serve({"budgets": budgets, "model": model, "monte_carlo": monte_carlo})
