"""Registering an item from a data sheet or like another, and saying which sheet an item follows."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.parts import Json
from calibrations.datasheets.planning import part_for
from calibrations.datasheets.selectors import sheet_of, usable_versions
from calibrations.datasheets.stamping import quantity_faults, stamp
from calibrations.models import DataSheet, DataSheetVersion, ItemSheet
from instruments import selectors as registry
from instruments.interval import stated_in
from instruments.models import System
from instruments.services import register_system
from instruments.services.common import EDITORS, Values, require_editor
from instruments.services.schedule import interval_of
from instruments.services.systems import SCALE_FIELDS
from labcal.core.accounts.access import MANAGER, require
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.trail.changes import change, save


def version_in_use(sheet: DataSheet) -> DataSheetVersion:
    if (version := usable_versions().filter(sheet=sheet).first()) is None:
        raise Refusal(_("%(name)s has no approved version.") % {"name": sheet}, "data_sheet")
    return version


@change
def register_from_sheet(
    *,
    sheet: DataSheet,
    values: Values,
    by: User | None,
    position: Values | None = None,
    elements: Sequence[Values] = (),
    switches: Sequence[Values] = (),
    functions: Sequence[Values] = (),
) -> System:
    """As `register_system`, with the answers to the sheet's questions among `values`.

    `switches` and `functions` lie over the sheet's own, place by place, and any beyond those are added.
    """
    require(by, *EDITORS)
    version, values = version_in_use(sheet), dict(values)
    stated = {"switches": version.definition.get("switches", []), "functions": version.definition["functions"][1:]}
    given = {"switches": switches, "functions": functions}
    for name, fields in (("switches", parts.SWITCH_FIELDS), ("functions", parts.FUNCTION_FIELDS)):
        for index, each in enumerate(given[name][: len(stated[name])]):
            values |= {
                f"{name}[{index}].{key}": value for key, value in each.items() if key in fields and key != "name"
            }
    made = stamp(version, values)
    system = register_system(
        values=made.values,
        position=position,
        elements=_elements([made.element] if elements or sheet.model else [], elements),
        switches=[_over(*pair) for pair in zip_longest(made.switches, switches)],
        functions=[_over(*pair) for pair in zip_longest(made.functions, functions)],
        by=by,
    )
    save(ItemSheet(system=system, sheet=sheet), by=by)
    return system


def _over(stamped: Json | None, given: Values | None) -> Json:
    return {**(stamped or {}), **{key: value for key, value in (given or {}).items() if value not in (None, "")}}


def _elements(starts: Sequence[Json], given: Sequence[Values]) -> list[Json]:
    """An instrument that is registered already takes only its role from where it starts."""
    return [
        _over({"role": (start or {}).get("role", "")} if each and each.get("instrument") else start, each)
        for start, each in zip_longest(starts, given)
    ]


def stated_by(thing: Any, names: Any) -> Json:
    return {name: value for name in names if (value := getattr(thing, name)) not in (None, "")}


@change
def register_like(
    *, system: System, values: Values, by: User | None, position: Values | None = None, elements: Sequence[Values] = ()
) -> System:
    """Another item with the same functions, limits, set points, interval, data sheet and kinds of element.

    `values` prevail over its own, and `elements` lie over its elements in order: a `serial` for each is enough.
    """
    system.refresh_from_db()
    require_editor(by, system)
    own = ("customer", "name", "function_name", "switch_only", "limits_source", *list(parts.FUNCTION_FIELDS)[1:])
    copied = stated_by(system, own) | ({} if stated_in(values) else interval_of(system))
    if any(values.get(name) is not None for name in parts.LIMITS):  # terms add up, so none may be left
        copied = {name: value for name, value in copied.items() if name not in parts.LIMITS}
    stays = system.placements.filter(removed_on=None).select_related("instrument").order_by("pk")
    kinds = [
        stated_by(each.instrument, ("make", "model", "description", *SCALE_FIELDS)) | {"role": each.role}
        for each in stays
    ]
    made = register_system(
        values=copied | {name: value for name, value in values.items() if value or name not in ("name", "customer")},
        position=position,
        elements=_elements(kinds, elements),
        switches=[stated_by(each, parts.SWITCH_FIELDS) for each in system.switches.filter(is_active=True)],
        functions=[stated_by(each, parts.FUNCTION_FIELDS) for each in registry.functions_of(system)[1:]],
        by=by,
    )
    if sheet := sheet_of(system):
        save(ItemSheet(system=made, sheet=sheet), by=by)
    return made


@change
def follow_sheet(*, system: System, sheet: DataSheet | None, by: User | None) -> ItemSheet | None:
    """Have an item's new sessions take their tests from a sheet, or from none. Its own figures stay as they are.

    Once it follows one, only a manager can change that.
    """
    system.refresh_from_db()
    require_editor(by, system)
    link = ItemSheet.objects.filter(system=system).first()
    if sheet == (link and link.sheet):
        return link
    if link and link.sheet:
        require(by, MANAGER)
    if sheet and (reason := why_unsuited(version_in_use(sheet), system)):
        raise Refusal(reason, "data_sheet")
    return save(link or ItemSheet(system=system), by=by, values={"sheet": sheet})


def why_unsuited(version: DataSheetVersion, system: System) -> str:
    definition = version.worded
    if definition["item"].get("switch_only", False) != system.switch_only:
        return _("A switch is tested at its set points only, and any other item at points of its range.")
    matched = [(part, each) for each in registry.functions_of(system) if (part := part_for(definition, each))]
    if not matched:
        return _("None of its functions has the name of one in this data sheet.")
    for part, function in matched:
        unit, named = parts.fixed_in(part, parts.FUNCTION_FIELDS).get("unit"), {"name": function.function_title}
        differs = unit and function.unit and not units.compatible(unit, function.unit)
        if differs or any(quantity_faults(part, function.unit)):
            return _("%(name)s is of another quantity than this data sheet is for.") % named
    return ""
