"""From a data sheet to the options of a session's tests."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from calibrations.datasheets import parts
from calibrations.datasheets.parts import PERCENT, Json
from calibrations.fieldwork import keys
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import PLANS, Test, at_percent
from calibrations.models import DataSheetVersion
from instruments.keys import function_name_key
from instruments.models import ItemFunction
from labcal.core.plain import units


def part_for(definition: Json, function: ItemFunction) -> Json | None:
    """Functions go by their names. The first of each match too where either has none."""
    listed: list[Json] = definition["functions"]
    name = function_name_key(" ".join(function.function_name.split()))
    named = next((each for each in listed if name and function_name_key(each.get("name", "")) == name), None)
    return named or (listed[0] if not function.function_key and not (name and "name" in listed[0]) else None)


def method_for(part: Json, function: ItemFunction) -> Json:
    """The `test` of one of a definition's functions, as the options of a test of the item's own."""
    stated, options, shelf = part["test"], parts.TEST_OPTIONS, Shelf()
    values = {name: options[name].default() for name in parts.OF_THE_PLAN}
    values |= {name: option.read(stated[name], shelf) for name, option in options.items() if name in stated}
    percents, unit = stated.get(PERCENT) or PLANS[values["plan"]][0], part.get("unit", function.unit)
    if percents and function.range:
        values["points"] = [at_percent(function, Decimal(each)) for each in percents]
    elif unit != function.unit and units.compatible(unit, function.unit):
        converted = (units.convert(Decimal(each), unit, function.unit) for each in values["points"])
        values["points"] = [keys.nominal(f"{round(each, 10):.10g}") for each in converted]
    return values


def carried_over(version: DataSheetVersion | None, test: Test, values: Json, last: Test) -> Json:
    """Of the `values` that a new test would take from the last, those that its data sheet leaves open."""
    settled = methods_for(version, [test.function])[test.key]
    gone = set(last.points) - set(settled.get("points", last.points))

    def still(name: str, value: Any) -> Any:
        by_point = isinstance(value, dict) and name != "standard_ranges"
        return {point: each for point, each in value.items() if point not in gone} if by_point else value

    return {name: still(name, value) for name, value in values.items() if name not in settled}


def methods_for(version: DataSheetVersion | None, functions: Sequence[ItemFunction]) -> dict[int, Json]:
    """By the key of each function, the options that the sheet settles for it. The first has the item's too."""
    definition, found = version.worded if version else None, {}
    for function in functions:
        part = definition and part_for(definition, function)
        found[function.function_key] = method_for(part, function) if part else {}
    if definition and found:
        stated = ((name, option) for name, option in parts.ITEM_OPTIONS.items() if name in definition)
        found[min(found)] |= {name: option.read(definition[name], Shelf()) for name, option in stated}
    return found
