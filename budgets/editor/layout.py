"""Every field of the editors: its label, its choices and when it applies.

The form is drawn from these, and so are a template's description and the differences between its versions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext_lazy as _


@dataclass(frozen=True)
class Field:
    name: str
    label: Any
    widget: str = "number"  # or text, formula, area, select, check
    when: str = ""  # "kind:a b": while the field `kind` beside it is a or b; `*` is any value
    size: str = "short"  # or medium, long, full
    example: Any = ""
    choices: Mapping[str, Any] = field(default_factory=dict)
    suggest: str = ""  # the id of a <datalist>

    def applies(self, row: Mapping[str, Any]) -> bool:
        if not self.when:
            return True
        name, values = self.when.split(":")
        return bool(row.get(name)) if values == "*" else row.get(name) in values.split()


def _select(name: str, label: Any, choices: Mapping[str, Any], size: str = "medium", **more: Any) -> Field:
    return Field(name, label, "select", size=size, choices=choices, **more)


def _unit(name: str = "unit", label: Any = None, **more: Any) -> Field:
    return Field(name, _("Unit") if label is None else label, "text", suggest="units", **more)


QUANTITIES = {
    "": _("Any quantity"),
    "pressure": _("Pressure"),
    "temperature": _("Temperature"),
    "electrical": _("Electrical"),
    "flow": _("Flow"),
    "length": _("Length"),
    "mass": _("Mass"),
    "time": _("Time"),
    "frequency": _("Frequency"),
    "force": _("Force"),
    "volume": _("Volume"),
    "humidity": _("Humidity"),
    "other": _("Other"),
}

IDENTITY = (
    Field("name", _("Name"), "text", size="long"),
    _select("quantity", _("Quantity"), QUANTITIES),
)
NOTE = (Field("note", _("What this version is for, or what changed"), "text", size="full"),)
TITLE = (Field("title", _("Title"), "text", size="full", example=_("What is measured")),)

OUTPUT = (
    Field("name", _("Output"), "text", example="R"),
    Field("model", _("Formula"), "formula", size="long", example="V / I"),
    _unit(example=_("optional")),
)

INPUT_HEAD = (
    Field("name", _("Input"), "text", suggest="input-names"),
    _unit(example=_("optional")),
    Field("description", _("Description"), "text", size="long"),
)
INPUT_ESTIMATE = (
    _select(
        "estimate",
        _("Estimate from"),
        {
            "value": _("One value"),
            "observations": _("Repeated observations"),
            "fit": _("A fitted curve"),
            "series": _("Series on several days"),
        },
    ),
    Field("value", _("Value"), when="estimate:value", size="medium"),
    Field(
        "group", _("Read together in group"), "text", "estimate:observations", "medium", example=_("none, or a name")
    ),
    Field("degree", _("Degree"), when="estimate:fit", example="1"),
    Field("at", _("Evaluate at x"), when="estimate:fit"),
    Field("n", _("Readings in each"), when="estimate:series"),
    _select(
        "between",
        _("Effect between series"),
        {"yes": _("Present"), "no": _("Absent: pool them")},
        when="estimate:series",
    ),
    Field(
        "observations",
        _("Observations"),
        "area",
        "estimate:observations",
        "full",
        example=_("Paste a column or a row from a spreadsheet"),
    ),
    Field("points", _("Points: x and y"), "area", "estimate:fit", "full", example=_("Paste two columns")),
    Field(
        "days",
        _("Each series: its mean and its standard deviation"),
        "area",
        "estimate:series",
        "full",
        example=_("Paste two columns"),
    ),
)
INPUT_STANDARD = (_select("standard", _("Measured with"), {"": _("No registered standard")}, size="long"),)
INPUT_SESSION = (Field("observed", _("Read at each point of a session"), "check", size="medium"),)
INPUT = (*INPUT_HEAD, *INPUT_ESTIMATE, *INPUT_STANDARD, *INPUT_SESSION)

COMPONENT_FIGURES = (
    Field("u", _("u"), when="kind:standard"),
    Field("U", _("U"), when="kind:expanded"),
    Field("k", _("k"), when="kind:expanded"),
    Field("p", _("or p, %"), when="kind:expanded"),
    Field("s", _("Pooled s"), when="kind:pooled"),
    Field("n", _("Readings now"), when="kind:pooled"),
    Field("half_width", _("Half-width"), when="kind:rectangular triangular trapezoidal arcsine"),
    Field("low", _("Lower limit"), when="kind:limits"),
    Field("high", _("Upper limit"), when="kind:limits"),
    Field("beta", _("β, top over base"), when="kind:trapezoidal"),
    Field("percent_reading", _("% of reading"), when="kind:specification"),
    Field("percent_range", _("% of range"), when="kind:specification"),
    Field("range", _("Range"), when="kind:specification"),
    Field("digits", _("Digits"), when="kind:specification"),
    Field("resolution", _("Resolution"), when="kind:resolution specification"),
    Field("fraction", _("Part judged"), when="kind:resolution", example="1"),
    Field("absolute", _("Fixed term"), when="kind:specification"),
    Field("dof", _("ν"), example="∞"),
    Field("reliability", _("or reliability"), example=_("0 to 1")),
)
COMPONENT = (
    Field("name", _("Source"), "text", size="medium"),
    _select(
        "kind",
        _("Known as"),
        {
            "rectangular": _("Rectangular"),
            "limits": _("Between two limits"),
            "expanded": _("Certificate: U and k"),
            "specification": _("Maker's specification"),
            "resolution": _("Resolution"),
            "standard": _("Standard uncertainty"),
            "pooled": _("Pooled standard deviation"),
            "triangular": _("Triangular"),
            "trapezoidal": _("Trapezoidal"),
            "arcsine": _("U-shaped (arcsine)"),
        },
    ),
    *COMPONENT_FIGURES[:-2],
    _unit(example=_("same")),
    *COMPONENT_FIGURES[-2:],
)

CORRELATION = (
    Field("first", _("Between"), "text", size="medium", suggest="input-names"),
    Field("second", _("and"), "text", size="medium", suggest="input-names"),
    Field("r", _("Coefficient r"), example=_("−1 to 1")),
)

COVERAGE = (
    _select(
        "coverage",
        _("Coverage factor from"),
        {
            "dominance": _("The dominant components (EA-4/02)"),
            "student": _("Student's t at the effective ν"),
            "exact": _("Exact convolution"),
            "monte_carlo": _("Monte Carlo (JCGM 101)"),
            "fixed": _("A stated k"),
        },
        size="long",
    ),
    Field("k", _("k"), when="coverage:fixed"),
    Field("p", _("Probability, %"), example=_("about 95")),
    Field("trials", _("Trials"), when="coverage:monte_carlo", example=_("adaptive")),
    Field("seed", _("Seed"), when="coverage:monte_carlo"),
)
ROUNDING = (
    _select("digits", _("Significant digits of U"), {"2": "2", "1": "1"}),
    _select("mode", _("Rounding of U"), {"nearest": _("To the nearest"), "up": _("Always upward")}),
)

REPEATABILITY = (
    _select(
        "type_a",
        _("Few readings are allowed for by"),
        {"dof": _("Degrees of freedom"), "t-factor": _("A tabulated factor as well")},
        size="long",
    ),
    _select(
        "reads",
        _("The technician reads"),
        {"reference": _("The standard"), "indication": _("The item's indication")},
    ),
)
POOLED = (
    Field("pooled_s", _("Pooled s"), example=_("none")),
    Field("pooled_dof", _("Its ν"), when="pooled_s:*"),
    _unit("pooled_unit", _("Its unit"), when="pooled_s:*", example=_("item's")),
)
CORRECTIONS = (
    _select(
        "corrections",
        _("Certificate corrections"),
        {"": _("As set for each standard"), "on": _("Always applied"), "off": _("Never applied: use the MPE")},
    ),
    Field("drift_with_uncertainty", _("Add both certificates' U to the drift"), "check", size="full"),
)
COMBINATION = (
    _select(
        "combine",
        _("Sensor and chain errors"),
        {"sum": _("Added with their signs"), "rss": _("Added, and root sum of squares shown")},
        size="long",
    ),
)
DECISION = (
    _select(
        "rule",
        _("Decision rule"),
        {
            "three-way": _("Three-way: pass, undecided, fail"),
            "simple": _("Simple acceptance"),
            "guard-band": _("Guard band"),
            "four-way": _("Four-way, with conditional verdicts"),
        },
        size="long",
    ),
    Field("r", _("Guard band, times U"), when="rule:guard-band", size="medium", example="1"),
)
CMC = (
    Field("cmc_absolute", _("CMC: fixed term")),
    _unit("cmc_unit", _("Its unit"), when="cmc_absolute:*", example=_("item's")),
    Field("cmc_percent_reading", _("+ % of reading")),
    Field("cmc_percent_span", _("+ % of span")),
    Field("cmc_percent_upper", _("+ % of upper value")),
    Field("cmc_digits", _("+ digits")),
)
OWN_COMPONENT = (
    Field("name", _("Source"), "text", size="medium"),
    _select(
        "kind",
        _("Known as"),
        {
            "rectangular": _("Rectangular, ±"),
            "standard": _("Standard uncertainty"),
            "expanded": _("Certificate: U and k"),
            "resolution": _("Rectangular, full width"),
            "triangular": _("Triangular, ±"),
            "arcsine": _("U-shaped, ±"),
        },
    ),
    Field("value", _("Number or formula"), "formula", size="full", example="0.01 + 2e-5 * abs(reading)"),
    Field("k", _("k"), when="kind:expanded"),
    _unit(example=_("item's")),
    Field("dof", _("ν"), example="∞"),
)
REFERENCE = (Field("output", _("Output that is the reference value"), "text", size="long", example=_("the first one")),)

# The invented calibration on which the editor tries a comparison template. It is not saved.
TRIAL = (
    _unit("trial_unit"),
    Field("trial_upper", _("Range up to")),
    Field("trial_resolution", _("Resolution")),
    Field("trial_mpe", _("MPE, % of span")),
    Field("trial_standard", _("Standard's MPE")),
    Field("trial_cycles", _("Cycles")),
    Field("trial_scatter", _("Scatter, s")),
    Field("trial_point", _("Budget at")),
)

METHOD = (*COVERAGE, *ROUNDING, *REPEATABILITY, *POOLED, *CORRECTIONS, *COMBINATION, *DECISION, *CMC)
FORM: tuple[Field, ...] = (*IDENTITY, *NOTE, *TITLE, *METHOD, *REFERENCE, *TRIAL)
ROWS: dict[str, tuple[Field, ...]] = {
    "outputs": OUTPUT,
    "inputs": INPUT,
    "components": COMPONENT,
    "correlations": CORRELATION,
    "own": OWN_COMPONENT,
}
ROW_NAMES = {
    "outputs": _("Output"),
    "inputs": _("Input"),
    "components": _("Source"),
    "correlations": _("Correlation"),
    "own": _("Source"),
}


def named(fields: tuple[Field, ...], name: str) -> Field | None:
    return next((found for found in fields if found.name == name), None)
