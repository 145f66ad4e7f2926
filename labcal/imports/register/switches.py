"""The rows that have a set point: whether they are a switch alone, and what they leave unsaid."""

import re
from collections.abc import Iterable

from django.utils.translation import gettext as _

from instruments.metrology.limits import mpe_at
from instruments.models import Switch, System
from instruments.selectors.limits import in_unit
from instruments.services.rules import MPE_FIELDS, OUTPUT_FIELDS
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Question
from labcal.core.tables.quantities import fold
from labcal.imports.plans import Plan, text
from labcal.imports.register.groups import Group
from labcal.imports.register.rows import Entry, Given, in_unit_of

_SWITCH = re.compile(r"\b(?:switch|pressostat|thermostat|(?:preso|vacuo|termo|flujo)stato|interruptor)\b")
_SHOWS = re.compile(r"\b(?:gauge|indicat|indicad|display|transmi|controll?|manomet|thermomet|termomet|record|registr)")
# As in PSH-101 and 10-PDSLL-7: the variable, S for switch, and H or L for the way that it trips (ISA 5.1).
_TAG = re.compile(r"(?:\d+[-_ ]?)?[PTLF]D?S(H{1,2}|L{1,2})?[-_ ]?\d.*", re.IGNORECASE)


def settle(plan: Plan, group: Group, by_its_sheet: bool | None) -> None:
    """Before its rows are merged, since each row of a switch alone may have a tolerance of its own."""
    listed = [entry for entry in group.entries if entry.switch]
    if not listed:
        return
    group.tolerances = {entry.row: _mpe(entry.system) or _mpe(entry.instrument) for entry in listed}
    group.switches_only = _is_alone(plan, group, listed) if by_its_sheet is None else by_its_sheet
    for entry in listed:
        if group.switches_only:
            entry.system = without_mpe(entry.system)
            entry.instrument = without_mpe(entry.instrument) if entry.head else entry.instrument
        lettered = _TAG.fullmatch(entry.tag)
        if lettered and lettered[1] and len(listed) == 1 and entry.switch.keys() & {"name", "direction"} == set():
            entry.switch = entry.switch | {"direction": "high" if lettered[1][0] in "Hh" else "low"}
            plan.note(_("Where no direction is given, a tag such as PSH is read as a high trip and PSL as a low one."))


def _mpe(given: Given) -> Given:
    return {name: value for name, value in given.items() if name in MPE_FIELDS}


def without_mpe(given: Given) -> Given:
    return {name: value for name, value in given.items() if name not in MPE_FIELDS}


def _is_alone(plan: Plan, group: Group, listed: list[Entry]) -> bool:
    said = [given for entry in group.entries for given in (entry.instrument, entry.system, entry.position)]
    if stated := [given["switch_only"] for given in said if "switch_only" in given]:
        return bool(stated[0])
    shown = any(name in given for given in said for name in ("resolution", *OUTPUT_FIELDS))
    if shown or sum(not entry.head for entry in group.elements) > 1 or any(entry.bad for entry in listed):
        return False
    words = fold(" ".join(given.get("description") or given.get("name", "") for given in said))
    if _SHOWS.search(words):
        return False
    if _SWITCH.search(words) or _TAG.fullmatch(group.first.tag):
        return True
    unnamed = [entry for entry in listed if "name" not in entry.switch and "nominal" in entry.switch]
    if unnamed and "switches" not in plan.order.answers:
        question = _("Row %(row)s has a set point and no resolution. What is in such rows?") % {"row": unnamed[0].row}
        choices = {"alone": _("A switch with no display"), "alarm": _("An instrument that has an alarm or trip")}
        plan.questions.setdefault("switches", Question("switches", question, choices))
        unnamed[0].bad = True
    return bool(unnamed) and plan.order.answers.get("switches") == "alone"


def completed(group: Group, entry: Entry, system: System, registered: Iterable[Switch]) -> Given:
    """The row's switch in the system's unit, with a name, and with the row's MPE for a tolerance if it is alone."""
    given = dict(entry.switch)
    mpe = dict((group.tolerances or {}).get(entry.row, {}))
    in_its_own = entry.borrowed or len(group.elements) == 1 or "unit" not in entry.instrument
    if in_its_own and entry.switch_unit and system.unit and entry.switch_unit != system.unit:
        if units.compatible(entry.switch_unit, system.unit):
            given["unit"] = entry.switch_unit
            in_unit_of(given, system.unit)
            del given["unit"]
            if "mpe_absolute" in mpe:
                mpe["mpe_absolute"] = in_unit(mpe["mpe_absolute"], entry.switch_unit, system.unit, interval=True)
        elif "unit" not in entry.instrument:
            message = _("%(given)s does not convert to %(unit)s.")
            raise Refusal(message % {"given": entry.switch_unit, "unit": system.unit}, "nominal")
    if system.switch_only and mpe and "nominal" in given and "tolerance" not in given:
        terms = {name.removeprefix("mpe_"): value for name, value in mpe.items()}
        given["tolerance"] = mpe_at(terms, given["nominal"], system.range, system.resolution)
        if given["tolerance"] is None:
            raise Refusal(_("This tolerance needs a range. Give one, or give it in the switch's unit."), "tolerance")
    if "name" not in given and "nominal" in given:
        given["name"] = _name(group, given, list(registered))
    return given


def _name(group: Group, given: Given, registered: list[Switch]) -> str:
    """That of the registered one which it must be, or else one that says what it does. Nothing with no direction."""
    direction = given.get("direction")
    alike = [each for each in registered if direction in (None, each.direction)]
    listed = [entry for entry in group.entries if entry.switch and direction in (None, entry.switch.get("direction"))]
    same = [each for each in alike if each.nominal == given["nominal"]] or (alike if len(listed) == 1 else [])
    if len(same) == 1:
        return same[0].name
    if not direction:
        return ""
    name = _("High trip") if direction == "high" else _("Low trip")
    return name if len(listed) == 1 and not alike else f"{name} {text(given['nominal'])}"
