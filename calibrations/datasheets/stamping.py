"""From a data sheet, and the answers to what it asks, to the values that register an item. Nothing is stored here."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.parts import Json
from calibrations.models import DataSheetVersion
from instruments.interval import stated_in
from instruments.models import ItemFunction, System
from instruments.services.rules import OUTPUT_FIELDS, TRANSFER_FIELDS, flow_faults
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, refuse_any


class Question(NamedTuple):
    """`key` is as `register_system` keys its faults: `unit`, `functions[0].unit` for the second function, or
    `switches[0].nominal`. `quantity` is that which a unit must be of, if any."""

    key: str
    label: str
    field: Any
    suggested: Any
    required: bool
    quantity: str

    def formfield(self) -> forms.Field:
        field: forms.Field = self.field.formfield(label=self.label, required=self.required, initial=self.suggested)
        return field


class Stamp(NamedTuple):
    """The arguments of `register_system`. `element` is what a new first element starts from."""

    values: Json
    functions: list[Json]
    switches: list[Json]
    element: Json


def _parts(definition: Json) -> Iterator[tuple[str, Json, Json]]:
    """Each with how its keys begin, and its fields."""
    for index, part in enumerate(definition["functions"]):
        yield f"functions[{index - 1}]." if index else "", part, parts.FUNCTION_FIELDS
    for index, part in enumerate(definition.get("switches", ())):
        yield f"switches[{index}].", part, parts.SWITCH_FIELDS


def is_needed(function: ItemFunction, part: Json, name: str) -> bool:
    """Whether a function cannot be calibrated without that field."""
    has_output = bool({*part, *part.get("ask", ())} & set(OUTPUT_FIELDS))
    if name == "resolution":
        return function.needs_resolution and not has_output
    if name == "pressure_kind":
        return function.involves_pressure or part.get("quantity") == "pressure"
    of_transfer = name in TRANSFER_FIELDS[function.transfer] and name != "cutoff_percent"
    return name in ("unit", "range_low", "range_high") or of_transfer or (has_output and name in OUTPUT_FIELDS)


def _needs(definition: Json, part: Json, values: Json, name: str) -> bool:
    """`values` are those of the part that are known so far."""
    if name not in parts.FUNCTION_FIELDS:
        return name in ("direction", "nominal")
    shape = {key: values.get(key) or "" for key in ("unit", "transfer", "input_unit")}
    function = System(switch_only=definition["item"].get("switch_only", False), **shape)
    function.derive()
    return is_needed(function, part, name)


def questions(version: DataSheetVersion) -> list[Question]:
    """What the sheet leaves to be asked, in the order in which to ask it."""
    definition, found = version.worded, []
    for start, part, fields in _parts(definition):
        siblings = definition["functions" if fields is parts.FUNCTION_FIELDS else "switches"]
        fixed, given = parts.fixed_in(part, fields), parts.given_in(part, fields)
        for name in sorted(part.get("ask", ()), key=parts.LIMITS.__contains__):
            label = str(fields[name].verbose_name)
            label = f"{part['name']}: {label}" if siblings[1:] else capfirst(label)
            quantity = part.get("quantity", "") if name == "unit" else ""
            required = _needs(definition, part, fixed, name)
            found.append(Question(start + name, label, fields[name], given.get(name), required, quantity))
    return found


def quantity_faults(part: Json, unit: str) -> Iterator[Fault]:
    if unit and units.quantity_of(unit) != part.get("quantity", units.quantity_of(unit)):
        yield Fault("unit", _("%(unit)s is not a unit of the quantity that this data sheet is for.") % {"unit": unit})


def stamp(version: DataSheetVersion, values: Mapping[str, Any]) -> Stamp:
    """`values` are the answers by their keys, and any of the system's own fields, which prevail over the sheet's.

    A question that is left out takes its suggestion. One that is answered with None stays empty.
    """
    definition, rest, made = version.worded, dict(values), []
    faults: list[Fault] = []
    for start, part, fields in _parts(definition):
        own = {name: rest.pop(start + name) for name in fields if name != "name" and start + name in rest}
        try:
            made.append(_filled(definition, part, fields, own, start, faults))
        except ValidationError as error:
            faults += [Fault(start + name, " ".join(said)) for name, said in error.message_dict.items()]
    refuse_any(faults)
    count, item, sheet = len(definition["functions"]), dict(definition["item"]), version.sheet
    description = item.pop("description", "")
    if stated_in(rest):
        item.pop("interval_months", None)
    first = made[0] | {"function_name": made[0].get("name", "")}
    first["name"] = rest.pop("name", "") or description or str(sheet)
    element = {"make": sheet.make, "model": sheet.model, "description": description}
    return Stamp(item | first | rest, made[1:count], made[count:], {key: text for key, text in element.items() if text})


def _filled(definition: Json, part: Json, fields: Json, own: Json, start: str, faults: list[Fault]) -> Json:
    """One function or switch. What it lacks is added to `faults`."""
    values = parts.given_in(part, fields)
    for name, value in own.items():
        try:
            values[name] = None if value in (None, "") else fields[name].clean(value, None)
        except ValidationError as error:
            raise ValidationError({name: error.messages}) from None
    values = {name: value for name, value in values.items() if value is not None}
    asked, unit = part.get("ask", ()), values.get("unit", "")
    if "pressure_kind" in asked and unit and not _needs(definition, part, values, "pressure_kind"):
        values.pop("pressure_kind", None)
    if parts.LIMITS & {
        name for name in own if name in values and name not in asked
    }:  # terms add up, so none may be left
        values = {name: value for name, value in values.items() if name in own or name not in parts.LIMITS}
    lacking = (name for name in fields if name not in values and name != "name")
    required = [name for name in lacking if (name in asked or name in own) and _needs(definition, part, values, name)]
    faults += [Fault(start + name, _("This is required.")) for name in required]
    faults += [Fault(start + key, message) for key, message in quantity_faults(part, unit)]
    of_flow = flow_faults(unit, values.get("transfer", ""), values.get("input_unit", ""))
    faults += [Fault(start + key, message) for key, message in of_flow]
    if "unit" in own and "unit" not in asked and unit and unit != part.get("unit"):
        message = _("The data sheet states its figures in %(unit)s. Use that unit, or another data sheet.")
        faults.append(Fault(f"{start}unit", message % {"unit": part["unit"]}))
    return values
