"""The distribution of a sum of independent components, from the product φ of their characteristic functions.

Every shape is symmetric, so P(|Y| ≤ x) = (2/π) ∫ φ(t) sin(xt)/t dt over t > 0. Gauss–Legendre panels do the integral.
Unlike a grid in y, this has no trouble with tails that never end, or with a component far narrower than the others.
"""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from budgets.gum.shapes import Array, Component, rectangles, t_factor

_PHASE_PER_PANEL = 24.0  # radians that 16 nodes integrate to about 1e-9
_LARGE_ORDER = 20.0  # from here Bessel's K overflows near zero, and Debye's expansion is good to 1e-7


@cache
def _panel() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(16)
    return (nodes + 1) / 2, weights / 2


class Convolution:
    """With `student`, a normal component of finite ν enters as a scaled t; otherwise each u is taken as known."""

    def __init__(self, components: Iterable[Component], *, student: bool) -> None:
        parts = list(components)
        self.u = math.hypot(*(part.contribution for part in parts))
        # All widths are in units of u.
        self._rectangles: list[float] = []
        self._arcsines: list[float] = []
        self._students: list[tuple[float, float]] = []
        variance = 0.0
        for part in parts:
            if part.contribution <= self.u * 1e-12:
                continue
            width = part.contribution / self.u
            if student and part.is_student:
                self._students.append((width, part.dof))
            elif part.shape == "normal":
                variance += width**2
            elif part.shape == "U-shaped":
                self._arcsines.append(width * math.sqrt(2))
            else:
                self._rectangles += [half_width / self.u for half_width in rectangles(part)]
        self._sigma = math.sqrt(variance)
        self._bounded = sum(self._rectangles) + sum(self._arcsines)
        self._end = math.inf if self._students else self._bounded + 8.5 * self._sigma
        self._count = len(self._rectangles) + len(self._arcsines) + len(self._students) + bool(variance)

    def within(self, half_width: float) -> float:
        """The probability of ±half_width, to about 1e-4."""
        if not self.u or (x := half_width / self.u) >= self._end:
            return 1.0
        if self._count == 1 and self._rectangles:
            return x / self._bounded
        if self._count == 1 and self._arcsines:
            return math.asin(x / self._bounded) * 2 / math.pi
        if self._count == 1 and self._sigma:
            return math.erf(x / math.sqrt(2))
        t, weighted = self._spectrum(x, tolerance=1e-4, panels=256)
        return min(1.0, max(0.0, float(np.sin(x * t) @ (weighted / t))))

    def density(self, deviations: Array) -> Array:
        """The probability density, smooth enough to draw."""
        x = np.abs(deviations) / self.u
        t, weighted = self._spectrum(float(x.max()), tolerance=1e-4, panels=96)
        return np.maximum(np.cos(np.outer(x, t)) @ weighted, 0.0) / (2 * self.u)

    def factor(self, p: float) -> float:
        """The k for which ±k·u has probability p."""
        if self._count <= 1:
            if self._rectangles:
                return p * math.sqrt(3)
            if self._arcsines:
                return math.sqrt(2) * math.sin(p * math.pi / 2)
            return t_factor(p, self._students[0][1] if self._students else math.inf)
        normal = t_factor(p, math.inf)
        guess = math.sqrt(normal**2 + sum(w**2 * (t_factor(p, dof) ** 2 - normal**2) for w, dof in self._students))
        low, high = 0.0, min(1.3 * guess, self._end)
        panels = min(2048, max(128, 50_000 // (1 + len(self._students))))  # Bessel functions are the costly part
        while True:
            t, weighted = self._spectrum(high, tolerance=2e-5 * (1 - p), panels=panels)
            over_t = weighted / t
            if high >= self._end or np.sin(high * t) @ over_t >= p:
                break
            low, high = high, min(2 * high, self._end)
        x = guess if low < guess < high else (low + high) / 2
        for _ in range(60):  # Newton's method, kept inside the bracket
            phase = x * t
            excess, slope = float(np.sin(phase) @ over_t) - p, float(np.cos(phase) @ weighted)
            low, high = (low, x) if excess > 0 else (x, high)
            step = excess / slope if slope > 0 else math.inf
            if abs(step) < 1e-6:
                return x - step
            x = x - step if low < x - step < high else (low + high) / 2
        return x

    def _spectrum(self, reach: float, *, tolerance: float, panels: int) -> tuple[Array, Array]:
        """Nodes t, and (2/π)·weight·φ(t), good for every x up to `reach`."""
        width = _PHASE_PER_PANEL / (reach + self._bounded + 4 * self._sigma + 4 * sum(w for w, _ in self._students))
        count = 2
        while count < panels and self._log_envelope(count * width) > math.log(tolerance):
            count = min(panels, count + (count + 1) // 2)
        edges = np.arange(count + 1) * width
        if self._students:  # their φ is not smooth at zero
            levels = 10 if min(dof for _, dof in self._students) < 3 else 2
            edges = np.concatenate(([0.0], width * 0.25 ** np.arange(levels, 0, -1), edges[1:]))
        nodes, weights = _panel()
        widths = (edges[1:] - edges[:-1])[:, None]
        t = (edges[:-1, None] + widths * nodes).ravel()
        weighted = (widths * weights).ravel() * self._characteristic(t) * (2 / math.pi)
        if count == panels:  # a sharp edge: fade φ out, since cutting it off would ring
            weighted *= np.exp(-16 * (t / edges[-1]) ** 6)
        return t, weighted

    def _log_envelope(self, t: float) -> float:
        """Roughly the logarithm of the largest |φ| from t onward."""
        total = -((self._sigma * t) ** 2) / 2
        for half_width in self._rectangles:
            x = half_width * t
            total -= math.log(x) if x > 2 else x * x / 6
        for half_width in self._arcsines:
            x = half_width * t
            total -= math.log(x * math.pi / 2) / 2 if x > 1.2 else x * x / 5
        for width, dof in self._students:
            excess = math.sqrt(1 + 4 * (width * t) ** 2 / dof) - 1
            total += dof / 2 * (math.log1p(excess / 2) - excess)
        return total

    def _characteristic(self, t: Array) -> Array:
        phi = np.exp(-0.5 * (self._sigma * t) ** 2)
        for half_width in self._rectangles:
            x = half_width * t
            phi *= np.sin(x) / x
        for half_width in self._arcsines:
            from scipy.special import j0

            phi *= j0(half_width * t)
        for width, dof in self._students:
            phi *= _student(width * t, dof)
        return phi


def _student(t: Array, dof: float) -> Array:
    """φ of Student's distribution: 2·(z/2)^v·K_v(z)/Γ(v), with v = ν/2 and z = t·√ν."""
    order, z = dof / 2, t * math.sqrt(dof)
    if order < _LARGE_ORDER:
        from scipy.special import kv

        z = np.clip(z, 10 ** (-250 / max(order, 1)), 600)
        return kv(order, z) * (z / 2) ** order * (2 / math.gamma(order))
    square = (z / order) ** 2
    root = np.sqrt(1 + square)
    excess = square / (1 + root)
    leading = np.exp(order * (np.log1p(excess / 2) - excess)) / np.sqrt(root)
    return leading * _debye(1 / root, order) / _debye(np.ones(1), order)


def _debye(p: Array, order: float) -> Array:
    """The series in the uniform expansion of K for a large order."""
    q, r = p * p, p / order
    third = (30375 + q * (-369603 + q * (765765 - 425425 * q))) / 414720
    return 1 - r * ((3 - 5 * q) / 24 - r * ((81 + q * (-462 + 385 * q)) / 1152 - r * third))
