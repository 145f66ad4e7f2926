"""A component of a budget, and the distribution that its shape stands for."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SHAPES = ("normal", "rectangular", "triangular", "trapezoidal", "U-shaped")
# What "95.45 %" abbreviates. With the rounded figure k would be 2.0000024, and rounding upward would show it.
TWO_SIGMA = math.erf(math.sqrt(2))


class Component(NamedTuple):
    """One source of uncertainty. `beta` is a trapezoid's top over its base."""

    name: str
    u: float
    shape: str = "normal"
    dof: float = math.inf
    sensitivity: float = 1.0
    beta: float = 0.0

    @property
    def contribution(self) -> float:
        return abs(self.sensitivity * self.u)

    @property
    def is_student(self) -> bool:
        return self.shape == "normal" and self.dof != math.inf


def rectangles(component: Component) -> tuple[float, ...]:
    """Half-widths of the rectangles whose sum has this component's shape and contribution."""
    if component.shape == "rectangular":
        return (component.contribution * math.sqrt(3),)
    if component.shape not in ("triangular", "trapezoidal"):
        raise ValueError(f"{component.shape!r} is not one of {SHAPES}")
    beta = component.beta if component.shape == "trapezoidal" else 0.0
    half_base = component.contribution * math.sqrt(6 / (1 + beta**2))
    return tuple(half_base * part / 2 for part in (1 + beta, 1 - beta) if part)


@lru_cache(maxsize=4096)
def t_factor(p: float, dof: float) -> float:
    """t_p(ν): ±t holds the fraction p of Student's distribution (GUM G.3)."""
    if dof > 1e12:
        return 2.0 if p == TWO_SIGMA else NormalDist().inv_cdf((1 + p) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(dof, (1 + p) / 2))


def draw(component: Component, generator: np.random.Generator, count: int) -> Array:
    """Random deviations with this component's contribution (JCGM 101, 6.4)."""
    if component.shape == "normal":
        values = (
            generator.standard_t(component.dof, count) if component.is_student else generator.standard_normal(count)
        )
        values *= component.contribution
        return values
    if component.shape == "U-shaped":
        values = np.sin(generator.uniform(-math.pi / 2, math.pi / 2, count))
        values *= component.contribution * math.sqrt(2)
        return values
    first, *others = rectangles(component)
    values = generator.uniform(-first, first, count)
    for half_width in others:
        values += generator.uniform(-half_width, half_width, count)
    return values
