"""Exact derivatives of a program, by the chain rule: sensitivities, and the second-order terms of GUM 5.1.2."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from budgets.gum.program import Program, Step
from budgets.gum.shapes import Array

Slopes = tuple[float, float, float]  # the first three derivatives of a function of one variable
_UNDEFINED = (math.nan, math.nan, math.nan)


def _slopes(function: str, x: float, y: float) -> Slopes:
    """Derivatives of y = function(x); NaN where there are none."""
    try:
        match function:
            case "sqrt":
                return _power_slopes(x, 0.5)
            case "exp":
                return y, y, y
            case "log" | "log10":
                first = 1 / x if function == "log" else 1 / (x * math.log(10))
                return first, -first / x, 2 * first / x / x
            case "sin":
                return math.cos(x), -y, -math.cos(x)
            case "cos":
                return -math.sin(x), -y, math.sin(x)
            case "tan":
                first = 1 + y * y
                return first, 2 * y * first, 2 * first * (1 + 3 * y * y)
            case "asin" | "acos":
                first = (1 if function == "asin" else -1) / math.sqrt((1 - x) * (1 + x))
                return first, x * first**3, (1 + 2 * x * x) * first**5
            case "atan":
                first = 1 / (1 + x * x)
                return first, -2 * x * first**2, (6 * x * x - 2) * first**3
            case _:
                return x / y, 0.0, 0.0  # abs
    except (ArithmeticError, ValueError):
        return _UNDEFINED


def _power_slopes(x: float, n: float) -> Slopes:
    def term(coefficient: float, power: float) -> float:
        try:
            return coefficient * math.pow(x, power) if coefficient else 0.0
        except (ArithmeticError, ValueError):
            return math.nan

    return term(n, n - 1), term(n * (n - 1), n - 2), term(n * (n - 1) * (n - 2), n - 3)


def _partials(step: Step, operands: list[float], value: float) -> tuple[float, ...]:
    match step.operation:
        case "linear" | "input":
            return step.weights
        case "*":
            return operands[1], operands[0]
        case "/":
            return 1 / operands[1], -value / operands[1]
        case "^":
            base, exponent = operands
            by_exponent = value * math.log(base) if base > 0 else 0.0 if base == 0 < exponent else math.nan
            return _power_slopes(base, exponent)[0], by_exponent
    return _slopes(step.operation, operands[0], value)[:1]


class Gradient(NamedTuple):
    """A sensitivity that does not exist is NaN. `scale` is the size of the terms whose noise is in the value."""

    sensitivities: dict[str, float]
    scale: float


def gradient(program: Program) -> Gradient:
    """One pass backward through the steps gives every input's sensitivity."""
    values = program.values
    terms: list[list[float]] = [[] for _ in values]
    terms[-1].append(1.0)
    slopes, scale = [0.0] * len(values), 0.0
    for index in reversed(range(len(values))):
        step = program.steps[index]
        slope = sum(terms[index])
        if abs(slope) < 4e-16 * sum(map(abs, terms[index])):  # the input cancels, as in a·b/a
            slope = 0.0
        slopes[index] = slope
        if math.isfinite(size := abs(slope * values[index])):
            scale = max(scale, size)
        partials = _partials(step, [values[operand] for operand in step.operands], values[index])
        for operand, partial in zip(step.operands, partials, strict=True):
            terms[operand].append(slope * partial)
    return Gradient({name: slopes[index] for name, index in program.inputs.items()}, scale)


class _Jet(NamedTuple):
    """Derivatives by zᵢ = xᵢ/uᵢ: g = ∂f/∂zᵢ, H = ∂²f/∂zᵢ∂zⱼ, T = Σⱼ ∂³f/∂zᵢ∂zⱼ². H and T are None while f is linear."""

    g: Array
    H: Any = None
    T: Any = None


def _weighted(pairs: list[tuple[float, _Jet]]) -> _Jet:
    g, H, T = None, None, None
    for weight, jet in pairs:
        g = weight * jet.g if g is None else g + weight * jet.g
        if jet.H is not None:
            H, T = (weight * jet.H, weight * jet.T) if H is None else (H + weight * jet.H, T + weight * jet.T)
    assert g is not None
    return _Jet(g, H, T)


def _composed(slopes: Slopes, jet: _Jet | None) -> _Jet | None:
    if jet is None:
        return None
    (first, second, third), g = slopes, jet.g
    H, T = second * g[:, None] * g, third * (g @ g) * g
    if jet.H is not None:
        H += first * jet.H
        T += first * jet.T + second * (jet.H.trace() * g + 2 * jet.H @ g)
    return _Jet(first * g, H, T)


def _product(x: float, left: _Jet | None, y: float, right: _Jet | None) -> _Jet | None:
    pairs = [(weight, jet) for weight, jet in ((y, left), (x, right)) if jet is not None]
    if left is None or right is None:
        return _weighted(pairs) if pairs else None
    g, H, T = _weighted(pairs)
    cross = left.g[:, None] * right.g
    if H is None:
        return _Jet(g, cross + cross.T, np.zeros(len(g)))
    for curved, other in ((left, right), (right, left)):
        if curved.H is not None:
            T += curved.H.trace() * other.g + 2 * curved.H @ other.g
    return _Jet(g, H + cross + cross.T, T)


def _jet(step: Step, operands: list[float], jets: list[_Jet | None], value: float) -> _Jet | None:
    match step.operation:
        case "linear":
            return _weighted([(w, jet) for w, jet in zip(step.weights, jets, strict=True) if jet is not None])
        case "*":
            return _product(operands[0], jets[0], operands[1], jets[1])
        case "/":
            return _product(operands[0], jets[0], 1 / operands[1], _composed(_power_slopes(operands[1], -1), jets[1]))
        case "^" if jets[1] is None:
            return _composed(_power_slopes(*operands), jets[0])
        case "^":  # exp(exponent·log(base))
            logarithm = math.log(operands[0]) if operands[0] > 0 else math.nan
            inner = _product(logarithm, _composed(_slopes("log", operands[0], 0), jets[0]), operands[1], jets[1])
            return _composed((value, value, value), inner)
    return _composed(_slopes(step.operation, operands[0], value), jets[0])


def second_order_terms(program: Program, uncertainties: Mapping[str, float]) -> float:
    """ΣᵢΣⱼ [½(∂²f/∂xᵢ∂xⱼ)² + ∂f/∂xᵢ·∂³f/∂xᵢ∂xⱼ²]·uᵢ²uⱼ², or NaN where a derivative does not exist."""
    uncertain = [name for name in program.inputs if uncertainties[name]]
    seeds = dict(zip(uncertain, np.diag([uncertainties[name] for name in uncertain]), strict=True))
    jets: dict[int, _Jet | None] = {program.inputs[name]: _Jet(seed) for name, seed in seeds.items()}
    with np.errstate(all="ignore"):
        for index, step in enumerate(program.steps):
            # Only inputs are used twice; letting go of the other steps keeps few matrices in memory.
            operands = [
                jets.get(at) if program.steps[at].operation == "input" else jets.pop(at, None) for at in step.operands
            ]
            if any(operands):
                jets[index] = _jet(step, [program.values[at] for at in step.operands], operands, program.values[index])
        last = jets.get(len(program.steps) - 1)
        return 0.0 if last is None or last.H is None else float((last.H * last.H).sum() / 2 + last.g @ last.T)
