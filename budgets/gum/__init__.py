"""The uncertainty engine: JCGM 100, JCGM 101 and EA-4/02. No Django. docs/uncertainty.md describes it."""

from budgets.gum.budget import Budget, combine, coverage_note
from budgets.gum.options import Coverage, Rounding
from budgets.gum.rounding import printed_factor, reported, round_uncertainty, round_value
from budgets.gum.shapes import SHAPES, Component, t_factor

__all__ = [
    "SHAPES",
    "Budget",
    "Component",
    "Coverage",
    "Rounding",
    "combine",
    "coverage_note",
    "printed_factor",
    "reported",
    "round_uncertainty",
    "round_value",
    "t_factor",
]
