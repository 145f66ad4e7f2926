"""A comparison's part of the field sheet: the zero and span check, and a run for each stage."""

from collections.abc import Iterator, Mapping
from itertools import groupby, product
from typing import Any, cast

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys, layout, tables
from calibrations.fieldwork.layout import Field, Laid, Place, Section, Typed
from calibrations.fieldwork.tables import Cell, Table, column
from calibrations.reporting.zero_span import ENDS, End, judged_at, outcome
from labcal.core import language
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import parse_decimal

Json = dict[str, Any]
SIDES = ("reference", "indication")
CHECK_RESULT = "check:result"


def reading(stage: str, point: str, direction: str, cycle: int, side: str) -> str:
    """`stage` is all that comes before the point: with the function, if that is a further one."""
    return f"{stage}:{point}:{direction}:{cycle}:{side}"


def _defaults(laid: Laid, place: Place) -> dict[str, str | None]:
    """The side that is set stands at its default. A hand pump never lands on the point, so with it both are read."""
    if laid.basis["reads"] == "reference":
        return {"reference": None, "indication": place["display"]}
    is_read = "output" in place and not (place.get("sourced") or "pieces" in place)
    return {"reference": None if is_read else place["ideal"], "indication": None}


def _pair(laid: Laid, prefix: str, where: str, place: Place, *, required: bool) -> tuple[Json, list[Field]]:
    """A step and its two fields."""
    read, output, defaults = laid.basis["reads"], place.get("output"), _defaults(laid, place)
    names = {"reference": _("standard"), "indication": _("indication")}
    units = {"reference": place["reference_unit"], "indication": place["unit"]}
    if output:
        names, units["indication"] = {"reference": _("input"), "indication": _("output")}, output["unit"]
    fields = [
        layout.field(
            f"{prefix}:{side}",
            f"{where}: {names[side]}",
            unit=units[side],
            required=required and defaults[side] is None,
            default=defaults[side],
        )
        for side in SIDES
    ]
    if "pieces" in place:
        fields[0]["fixed"] = True
    if not required and not any(defaults.values()):
        fields[0]["required_with"], fields[1]["required_with"] = fields[1]["key"], fields[0]["key"]
    step = {side: f"{prefix}:{side}" for side in SIDES}
    step |= {"read": step[read], "set": step["indication" if read == "reference" else "reference"]}
    return step | layout.guiding(laid, place), fields


def check(laid: Laid) -> Section:
    steps, fields = [], []
    for end, where in (("zero", _("Zero")), ("span", _("Span"))):
        step, pair = _pair(laid, f"check:{end}", where, laid.basis["check"][end], required=False)
        steps.append(step | {"direction": None, "cycle": None})
        fields += pair
    options = {"pass": _("Passes"), "fail": _("Fails"), "na": _("Does not apply")}
    opinion = _("Needed only if you take no readings here. The certificate follows the readings at zero and span.")
    label = _("Result of the zero and span check")
    reads = [step["read"] for step in steps]
    fields.append(layout.choice(CHECK_RESULT, label, options, required=False, help=opinion, required_unless=reads))
    help_ = _("If it fails, take the run as found, then adjust, then take the run as left.")
    title = _("Zero and span check")
    ends = [place["nominal"] for place in laid.points if place["nominal"] in (step["nominal"] for step in steps)]
    in_the_run = product(ends, laid.basis["directions"], range(1, laid.cycles + 1), [laid.basis["reads"]])
    decided = {"outcome": CHECK_RESULT, "judged": [*reads, *(reading("as_found", *each) for each in in_the_run)]}
    return layout.section("check", title, fields, "check", steps=steps, help=help_, **decided)


def run(laid: Laid, stage: str) -> Section:
    steps, fields = [], []
    directions, under = laid.basis["directions"], laid.under(stage)
    label = _("%(point)s, %(direction)s, cycle %(cycle)s")
    for cycle in range(1, laid.cycles + 1):
        for direction in directions:
            named = {"direction": layout.direction_name(direction), "cycle": cycle}
            for place in laid.points if direction == "up" else reversed(laid.points):
                where = label % (named | {"point": layout.amount(place["nominal"], place["unit"])})
                step, pair = _pair(laid, f"{under}:{place['nominal']}:{direction}:{cycle}", where, place, required=True)
                steps.append(step | {"direction": direction, "cycle": cycle})
                fields += pair
    help_ = _("Rise point by point, overshoot slightly, then come back down.") if "down" in directions else ""
    return layout.section(f"{under}:run", layout.run_title(stage), fields, "run", steps=steps, help=help_)


def tabulated(laid: Laid, section: Section) -> Iterator[Table]:
    """A table for each cycle and a row for each point, with up and down side by side."""
    for cycle, steps in groupby(section["steps"], key=lambda step: step["cycle"]):
        points: dict[str, list[Json]] = {}
        for step in steps:
            points.setdefault(step["nominal"] if cycle else step["read"], []).append(step)
        caption = _("Cycle %(number)s") % {"number": cycle} if cycle and laid.cycles > 1 else ""
        yield _table(laid, list(points.values()), caption)


def _table(laid: Laid, points: list[list[Json]], caption: str) -> Table:
    places = [steps[0] for steps in points]
    first, unit = places[0], tables.shared_unit(place["reference_unit"] for place in places)
    columns = [column(_("Point"), laid.unit)]
    rows: list[list[Cell]] = [[{"text": language.number(place["nominal"])}] for place in places]
    uses = {_("Pieces") if "pieces" in first else _("Standard"): [place["use"] for place in places]}

    def guide(label: str, ideals: list[tuple[str, str]]) -> None:
        columns.append(column(label, shared := tables.shared_unit(each for _value, each in ideals)))
        for row, (value, own) in zip(rows, ideals, strict=True):
            row.append({"text": language.number(value) if shared else layout.amount(value, own)})

    # On a chain, nobody knows by heart which signal stands for the point.
    if unit != laid.unit and any(_defaults(laid, cast(Place, place))["reference"] is None for place in places):
        guide(_("Ideal input"), [(place["ideal"], place["reference_unit"]) for place in places])
    if "output" in first:
        guide(_("Ideal output"), [(place["output"]["ideal"], place["output"]["unit"]) for place in places])
        uses = {_("Input on"): [place["use"] for place in places]}
        uses[_("Output on")] = [place["output"]["use"] for place in places]
        pair = [(_("Input"), unit), (_("Output"), first["output"]["unit"])]
    elif laid.basis["reads"] == "reference":
        pair = [(_("Display set to"), laid.unit), (_("Standard reads"), unit)]
    else:
        pair = [(_("Standard set to"), unit), (_("Display reads"), laid.unit)]
    for step in points[0]:
        way = {"up": f"↑ {_('Up')}", "down": f"↓ {_('Down')}", None: ""}[step["direction"]]
        columns += [column(*each, way) for each in (*pair, (f"{_('Error')} ≈", laid.unit))]
    for row, steps in zip(rows, points, strict=True):
        for step in steps:
            row += [{"key": step["set"]}, {"key": step["read"]}, {"error": step["read"]}]
    return tables.table(columns, rows, caption=caption, uses=uses)


def ends_of(laid: Laid, values: Mapping[str, str]) -> list[End]:
    """What the zero and span check judges; nothing for a test that has no such check."""
    ends = []
    for name in ENDS if laid.basis.get("check") and laid.kind == "comparison" else ():
        place = laid.basis["check"][name]
        nominal, judged = place["nominal"], []
        for way in () if values.get(keys.NO_AS_FOUND) else ("up", "down"):
            prefixes = [f"as_found:{nominal}:{way}:{cycle}" for cycle in range(1, laid.cycles + 1)]
            judged += judged_at(place, list(_pairs(laid, values, prefixes, place)))
        ends.append(End(nominal, judged_at(place, list(_pairs(laid, values, [f"check:{name}"], place))), judged))
    return ends


def _pairs(laid: Laid, values: Mapping[str, str], prefixes: list[str], place: Place) -> Iterator[tuple[float, float]]:
    """What is no number is left for the sheet's own checks to refuse."""
    defaults = _defaults(laid, place)
    for prefix in prefixes:
        try:
            true, read = (
                float(parse_decimal(values.get(f"{prefix}:{side}") or defaults[side] or "")) for side in SIDES
            )
        except Refusal:
            continue
        if output := place.get("output"):
            read = float(place["nominal"]) + output["slope"] * (read - float(output["ideal"])) + output["offset"]
        yield true, read


def check_of(laid: Laid, values: Mapping[str, str]) -> tuple[str, list[End]]:
    """Its outcome, and what was judged at each end."""
    ends = ends_of(laid, values)
    return outcome(ends, values.get(CHECK_RESULT, "")) if ends else "", ends


def noted_check(laid: Laid, typed: Typed) -> Json:
    """For the frozen sheet."""
    sheet, fields = typed.sheet, typed.fields

    def readings(end: str) -> Json:
        pair = {side: f"check:{end}:{side}" for side in SIDES}
        if not any(sheet[key] for key in pair.values()):
            return dict.fromkeys(pair)
        units = {"unit": fields[pair["indication"]]["unit"], "reference_unit": fields[pair["reference"]]["unit"]}
        return {side: typed.number(key) for side, key in pair.items()} | units

    result, ends = check_of(laid, sheet.values)
    judged = {"result": result, "answer": sheet[CHECK_RESULT], "ends": [end._asdict() for end in ends]}
    return judged | {end: readings(end) for end in ENDS}
