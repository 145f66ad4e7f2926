"""What stands between a sheet and its submission."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.layout import Field, Section
from calibrations.fieldwork.values import why_invalid
from calibrations.models import Session
from calibrations.sheet.log import Cell, Sheet, read_sheet
from calibrations.sheet.sections import Part, full_label, parts
from labcal.core.plain.errors import Fault


def problems(session: Session, sheet: Sheet | None = None, *, named: bool = True) -> list[Fault]:
    """One fault for each key that is missing, invalid or in doubt. `named` starts each with the field's label."""
    sheet = sheet or read_sheet(session)
    described = parts(session)
    names = {each["key"]: full_label(part.section, each) for part in described for each in part.section["fields"]}
    found: dict[str, str] = {}
    for section, _kind, _laid in described:
        needed = is_needed(section, sheet)
        for field in section["fields"]:
            if message := _problem(field, sheet.cells.get(field["key"]), needed=needed):
                found[field["key"]] = message
    for key, message in _between_fields(described, sheet, set(found)):
        found.setdefault(key, message)
    for key in strays(sheet, names):
        found[key] = _("This session has no such field. Set the value aside, or change the set-up to include it.")
    ordered = [key for key in names | found if key in found]
    return [Fault(key, f"{names.get(key, key)} — {found[key]}" if named else found[key]) for key in ordered]


def is_needed(section: Section, sheet: Sheet) -> bool:
    when, unless = section["when"], section["unless"]
    if section.get("optional") and not _is_repeated(section["function"]["id"], sheet):
        return False
    return (when is None or sheet[when["key"]] == when["value"]) and not (unless and sheet[unless])


def _is_repeated(function: int, sheet: Sheet) -> bool:
    """Of several functions, only those that the adjustment touched need a run as left."""
    return bool(sheet[keys.NO_AS_FOUND]) or function in sheet.begun_as_left


def strays(sheet: Sheet, fields: Mapping[str, Any]) -> list[str]:
    """Keys that hold a value and are not on the sheet."""
    return [key for key in sheet.cells if key not in fields and sheet.holds(key)]


def stages(sheet: Sheet, function: int | None = None) -> list[str]:
    """Those that a complete sheet has a run for; or that one `function` of several has."""
    left = sheet[keys.ADJUSTED] == "yes" and (function is None or _is_repeated(function, sheet))
    return ([] if sheet[keys.NO_AS_FOUND] else ["as_found"]) + (["as_left"] if left else [])


def _problem(field: Field, cell: Cell | None, *, needed: bool) -> str:
    if cell and cell.in_conflict:
        return _("It has more than one value: %(values)s. Choose the right one.") % {
            "values": " | ".join(entry.value[:40] or _("empty") for entry in cell.present)
        }
    if cell and cell.value:
        if invalid := why_invalid(field, cell.value):
            return invalid
        if cell.outdated:
            return _("It was typed before the set-up changed. Confirm it or take it again.")
    if cell and field["kind"] == "number" and cell.unexplained:
        return _("It was corrected with no reason. Give one.")
    if needed and field["required"] and not (cell and cell.value):
        return _("This reading is missing.") if keys.is_measurement(field["key"]) else _("This is required.")
    return ""


def _between_fields(described: list[Part], sheet: Sheet, faulty: set[str]) -> Iterator[tuple[str, str]]:
    if sheet[keys.LAST_DAY] and not sheet[keys.FIRST_DAY]:
        yield keys.FIRST_DAY, _("Give the first day as well as the last.")
    elif sheet[keys.LAST_DAY] and keys.FIRST_DAY not in faulty and sheet[keys.LAST_DAY] < sheet[keys.FIRST_DAY]:
        yield keys.LAST_DAY, _("The last day cannot be before the first.")
    yield from _of_the_adjustment([part.section for part in described], sheet)
    for section, kind, laid in described:
        yield from kind.problems(laid, section, sheet, faulty) if kind and laid else ()


def _of_the_adjustment(sections: list[Section], sheet: Sheet) -> Iterator[tuple[str, str]]:
    if sheet[keys.ADJUSTED] == "yes":
        if not sheet[keys.ADJUSTMENT]:
            yield keys.ADJUSTMENT, _("Say what was adjusted.")
        if not any(is_needed(each, sheet) for each in sections if each["stage"] == "as_left"):
            yield keys.ADJUSTED, _("Take the run as left of each function that the adjustment may have changed.")
    elif sheet.begun_as_left:
        yield keys.ADJUSTED, _("There are readings as left. Answer yes, or clear them.")
    elif sheet[keys.ADJUSTMENT]:
        yield keys.ADJUSTED, _("An adjustment is described. Answer yes, or move the text to the notes.")
    elif sheet[keys.NO_AS_FOUND]:
        yield keys.ADJUSTED, _("With no run as found, the system must be adjusted and a run as left taken.")
    # Each test's first section is its run. One that is complete must not be left out.
    runs = {each.get("function", {}).get("id"): each for each in reversed(sections) if each["stage"] == "as_found"}
    for run in runs.values() if sheet[keys.NO_AS_FOUND] else ():
        if all(sheet.holds(field["key"]) for field in run["fields"] if field["required"]):
            yield keys.NO_AS_FOUND, _("The run as found is complete, and this text would leave it out. Clear it.")
