"""What a data sheet's definition is made of.

    item        `ITEM_FIELDS`
    functions   a list, each with `FUNCTION_FIELDS`, `quantity`, `ask` and `test`
    switches    a list, each with `SWITCH_FIELDS` and `ask`

`ask` names the fields that are asked when an item is registered; a value beside it is only suggested. A `test` holds
`TEST_OPTIONS`, and `points_percent` may take the place of `points`. `ITEM_OPTIONS` stand at the top.
"""

from typing import Any

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.options import Of
from instruments.models import Function, Instrument, Switch, System
from instruments.services.rules import CHAIN_FIELDS, MPE_FIELDS
from instruments.services.systems import SCALE_FIELDS

Json = dict[str, Any]


def _fields(model: Any, *names: str) -> Json:
    return {name: model._meta.get_field(name) for name in names}


ITEM_FIELDS = _fields(Instrument, "description") | _fields(System, "switch_only", "limits_source", "interval_months")
FUNCTION_FIELDS = _fields(Function, "name", *SCALE_FIELDS, "mode", *CHAIN_FIELDS)
SWITCH_FIELDS = _fields(Switch, "name", "direction", "nominal", "tolerance", "dead_band_limit", "catch")

_METHOD = {name: option for name, option in OPTIONS.items() if option.of == Of.METHOD}
TEST_OPTIONS = {name: option for name, option in _METHOD.items() if not option.of_the_item}
ITEM_OPTIONS = {name: option for name, option in _METHOD.items() if option.of_the_item}
PERCENT = "points_percent"
LIMITS = {*MPE_FIELDS, "limit_low", "limit_high"}
# They hold only together, so a test has them all from its sheet, stated or not.
OF_THE_PLAN = ("plan", "points", "cycles", "rising_only")


def given_in(part: Json, fields: Json) -> Json:
    """A part's values as its model holds them, the suggested ones too."""
    return {name: field.to_python(part[name]) for name, field in fields.items() if name in part}


def fixed_in(part: Json, fields: Json) -> Json:
    return {name: value for name, value in given_in(part, fields).items() if name not in part.get("ask", ())}
