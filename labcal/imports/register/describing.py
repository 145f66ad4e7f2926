"""A row of the register as the preview shows it."""

from typing import Any

from django.utils.translation import gettext as _

from calibrations.models import ItemSheet
from instruments.models import Function, Instrument, Piece, Placement, Status, Switch, System
from labcal.imports.plans import Shown, text
from labcal.imports.register import intervals
from labcal.imports.register.columns import FIELDS, field_for
from labcal.imports.register.following import OF_A_FUNCTION
from labcal.imports.register.groups import Group
from labcal.imports.register.rows import Entry, Given, Part
from labcal.imports.register.writing import Change

_PLATE = ("description", "make", "model", "serial")
_CHOICES = {
    field.name: dict(field.flatchoices)
    for model in (System, Instrument, Switch)
    for field in model._meta.fields
    if field.choices
}


def describe(group: Group, entry: Entry, changes: list[Change]) -> Shown:
    """Under `RegisterPlan.headings`. Of a row that changes something, the details are the changes."""
    head = entry.head or entry
    given = head.instrument
    details = [note for change in changes for note in _changed(change)] or _details(group, entry)
    scale = _of_the_part(entry.part) if entry.part else given or entry.system
    plate = [given.get(name, "") for name in _PLATE]
    details += _from_its_sheet(group, entry) if not changes else []
    details += [group.why] if group.why else []
    name = entry.part.given["name"] if entry.part else scale.get("function_name", "")
    return Shown([head.tag, *plate, name, _range(scale), _mpe(scale)], details="; ".join(details))


def _from_its_sheet(group: Group, entry: Entry) -> list[str]:
    taken = group.taken
    if taken is None or not (entry is group.first or entry.row in taken.by_row):
        return []
    given = (taken.system if entry is group.first else {}) | taken.by_row.get(entry.row, {})
    scale = (entry.part.given if entry.row in taken.by_row and entry.part else group.system) or {}
    with_unit = given | {"unit": scale.get("unit", "")}
    figures = {"range": _range(scale) if "range_high" in given else "", "mpe": _mpe(with_unit)}
    rest = _beyond_the_cells(_with_interval(given)).items()
    figures |= _with_output({name if name in FIELDS else f"system_{name}": value for name, value in rest})
    figures = {name: value for name, value in figures.items() if value != "" and name in FIELDS}
    said = [f"{FIELDS[name].label}: {_worded(name, value)}" for name, value in figures.items()]
    if entry is group.first:
        said += [f"{each['name']} ({_range(each)}, {_mpe(each)})" for each in taken.functions]
        said += [f"{each['name']} ({text(each['nominal'])})" for each in taken.switches]
    named = {"name": taken.version.sheet, "figures": ", ".join(said)}
    told = _("From the data sheet “%(name)s”: %(figures)s") if said else _("It follows the data sheet “%(name)s”")
    return [told % named]


def _with_output(stated: Given) -> Given:
    """With its three fields as one."""
    stated = dict(stated)
    if "system_output_high" in stated:
        low, high, unit = (text(stated.pop(f"system_output_{end}", "")) for end in ("low", "high", "unit"))
        stated["system_output_range"] = f"{low} … {high} {unit}"
    return stated


def _of_the_part(part: Part) -> Given:
    if part.model is Function or not part.standard:
        return part.given
    figures = {field_for(Piece, name): value for name, value in part.given.items() if name != "name"}
    return figures | {"unit": part.standard.instrument["unit"]}


def _range(given: Given) -> str:
    if "piece_nominal" in given:
        return f"{text(given['piece_nominal'])} {given['unit']}"
    if "range_low" not in given:
        return "" if "mpe_absolute" in given else given.get("unit", "")  # the MPE shows the unit
    return f"{text(given['range_low'])} … {text(given['range_high'])} {given.get('unit', '')}".strip()


def _mpe(given: Given) -> str:
    suffixes = {
        "mpe_percent_reading": _("% of reading"),
        "mpe_percent_span": _("% of span"),
        "mpe_percent_upper": _("% of upper range value"),
        "mpe_absolute": given.get("unit", ""),
        "mpe_digits": _("digits"),
    }
    return " + ".join(f"{text(given[name])} {suffix}".strip() for name, suffix in suffixes.items() if name in given)


def _details(group: Group, entry: Entry) -> list[str]:
    stated = _beyond_the_cells(_with_interval(entry.instrument))
    if part := entry.part:
        own = _beyond_the_cells({field_for(part.model, name): value for name, value in part.given.items()})
        stated = {name: value for name, value in stated.items() if name not in OF_A_FUNCTION}
        stated |= {name: value for name, value in own.items() if not name.startswith("piece_") and name != "status"}
        stated |= {} if part.given.get("is_active", True) else {"status": Status.RETIRED}
    stated |= {name: value for name in ("site", "role", "installed_on") if (value := getattr(entry, name))}
    stated |= {"customer": group.customer.name} if group.customer and not entry.head else {}
    # With no instrument, the row is all that there is of the system, and what was worked out for it belongs here.
    system = entry.system if group.elements else _beyond_the_cells(group.system or {})
    if entry.part:
        system = {name: value for name, value in system.items() if name not in OF_A_FUNCTION}
    if entry.switch and (group.system or {}).get("switch_only"):
        system = system | {"switch_only": True}
    for prefix, given in (("system", system), ("position", entry.position), ("switch", entry.switch)):
        stated |= {f"{prefix}_{name}": value for name, value in _with_interval(given).items()}
    stated = _with_output(stated)
    for name in {"due_date", "system_due_date"} & stated.keys() if entry.due_assumed else ():
        stated[name] = _("%(date)s (by the assumed interval)") % {"date": text(stated[name])}
    return [f"{field.label}: {_worded(name, stated[name])}" for name, field in FIELDS.items() if name in stated]


def _beyond_the_cells(given: Given) -> Given:
    return {
        name: value
        for name, value in given.items()
        if name not in (*_PLATE, "unit", "function_name") and not name.startswith(("range_", "mpe_"))
    }


def _with_interval(given: Given) -> Given:
    """With the interval's several fields as one, in words."""
    if not (interval := intervals.interval_in(given)):
        return given
    words = _("%(interval)s (assumed)") % {"interval": interval} if given["interval_assumed"] else str(interval)
    return {name: value for name, value in given.items() if name not in intervals.KEYS} | {"interval_months": words}


def _worded(name: str, value: Any) -> str:
    choices = _CHOICES.get(name.removeprefix("system_").removeprefix("switch_"), {})
    return str(choices.get(value) or text(value)[:100] or "—")


def _changed(change: Change) -> list[str]:
    if change.model is Placement:
        return [_("It is installed here.")]
    if change.model is ItemSheet:
        return [_("It follows the data sheet “%(name)s”") % {"name": change.values["sheet"]}]
    if not change.pk:
        return [_("New: %(thing)s") % {"thing": change.model._meta.verbose_name}]
    before = _with_interval(change.before)
    return [
        f"{_label(change, name)}: {_worded(name, before[name])} → {_worded(name, value)}"
        for name, value in _with_interval(change.values).items()
    ]


def _label(change: Change, name: str) -> str:
    return _("In use") if name == "is_active" else FIELDS[field_for(change.model, name)].label
