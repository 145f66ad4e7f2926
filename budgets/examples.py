"""Budgets that the calculator opens with. The figures are invented; each shows a part of the form."""

import json
from typing import Any

from django.utils.translation import gettext_lazy as _


def _part(name: Any, kind: str, **figures: Any) -> dict[str, Any]:
    return {"name": name, "kind": kind, **figures}


def _input(description: Any, unit: str, *components: dict[str, Any], **estimate: Any) -> dict[str, Any]:
    return {"description": description, "unit": unit, **estimate, "components": list(components)}


EXAMPLES: dict[str, dict[str, Any]] = {
    "resistance": {
        "title": _("Resistance from voltage and current"),
        "outputs": {"R": {"model": "V / I", "unit": "Ω"}},
        "inputs": {
            "V": _input(
                _("Voltage across the resistor"),
                "V",
                _part(_("Voltmeter"), "specification", percent_reading=0.02, digits=2, resolution=0.0001),
                observations=[4.7012, 4.7031, 4.6998, 4.7024, 4.7009, 4.7017],
                group="run",
            ),
            "I": _input(
                _("Current through it"),
                "mA",
                _part(_("Ammeter"), "expanded", U=0.003, k=2),
                _part(_("Drift"), "rectangular", half_width=0.002),
                observations=[10.0021, 10.0048, 9.9995, 10.0052, 10.0002, 10.0039],
                group="run",
            ),
        },
    },
    "gauge": {
        "title": _("A gauge whose resolution dominates"),
        "outputs": {"E": {"model": "p_x - (p_s + rho*g*h)", "unit": "kPa"}},
        "inputs": {
            "p_x": _input(_("Indication"), "kPa", _part(_("Resolution"), "resolution", resolution=1), value=601),
            "p_s": _input(_("Standard"), "bar", _part(_("Certificate"), "expanded", U=0.0012, k=2), value=5.9982),
            "rho": _input(_("Density of the oil"), "kg/m³", _part(_("Table"), "rectangular", half_width=15), value=860),
            "g": _input(_("Gravity"), "m/s²", value=9.7803),
            "h": _input(_("Difference in height"), "mm", _part(_("Rule"), "triangular", half_width=5), value=40),
        },
    },
    "curve": {
        "title": _("A thermometer's correction from a fitted line"),
        "outputs": {"C": {"model": "b + d_bath", "unit": "K"}},
        "inputs": {
            "b": _input(
                _("Correction against temperature"),
                "K",
                fit={
                    "x": [0, 20, 40, 60, 80, 100],
                    "y": [0.012, 0.031, 0.039, 0.068, 0.074, 0.101],
                    "degree": 1,
                    "at": 37,
                },
            ),
            "d_bath": _input(_("Bath"), "mK", _part(_("Cycling"), "arcsine", half_width=4), value=0),
        },
        "coverage": {"method": "student", "p": 0.95},
    },
    "days": {
        "title": _("A voltage reference over five days"),
        "outputs": {"V": {"model": "V_read + dV", "unit": "V"}},
        "inputs": {
            "V_read": _input(
                _("Daily means"),
                "V",
                series={
                    "means": [9.999982, 9.999991, 9.999975, 9.999988, 9.999979],
                    "sd": [0.000006, 0.000005, 0.000007, 0.000006, 0.000005],
                    "n": 8,
                    "between": True,
                },
            ),
            "dV": _input(_("Voltmeter"), "µV", _part(_("Certificate"), "expanded", U=8, k=2), value=0),
        },
        "coverage": {"method": "exact"},
    },
    "power": {
        "title": _("Active and reactive power, correlated"),
        "outputs": {"P": {"model": "V*I*cos(phi)", "unit": "W"}, "Q": {"model": "V*I*sin(phi)", "unit": "W"}},
        "inputs": {
            "V": _input(_("Voltage"), "V", _part(_("Analyser"), "standard", u=0.12), value=229.8),
            "I": _input(_("Current"), "A", _part(_("Analyser"), "standard", u=0.004), value=4.982),
            "phi": _input(_("Phase angle"), "rad", _part(_("Analyser"), "standard", u=0.0009), value=0.5236),
        },
        "correlations": [["V", "I", 0.6]],
    },
    "misalignment": {
        "title": _("Cosine error, by Monte Carlo"),
        "outputs": {"L": {"model": "L_read * cos(theta)", "unit": "mm"}},
        "inputs": {
            "L_read": _input(_("Reading"), "mm", _part(_("Certificate"), "expanded", U=0.004, k=2), value=250.012),
            "theta": _input(_("Misalignment"), "rad", _part(_("Alignment"), "rectangular", half_width=0.012), value=0),
        },
        "coverage": {"method": "monte_carlo", "p": 0.95, "trials": 200000, "seed": 1},
    },
}
LABELS = {
    "resistance": _("Resistance"),
    "gauge": _("Pressure gauge"),
    "curve": _("Fitted line"),
    "days": _("Five days"),
    "power": _("Two outputs"),
    "misalignment": _("Monte Carlo"),
}


def example(key: str) -> dict[str, Any]:
    """A labcal-budget/1 document, worded in the active language."""
    return {"format": "labcal-budget/1", **json.loads(json.dumps(EXAMPLES[key], default=str))}
