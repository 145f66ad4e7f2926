"""Trying a definition on an item and a test that are never stored, so that their own rules judge it."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.parts import PERCENT, Json
from calibrations.datasheets.planning import method_for
from calibrations.datasheets.stamping import is_needed, quantity_faults
from calibrations.fieldwork.kinds import kinds_in, rig_of
from calibrations.fieldwork.test import Test
from calibrations.models import Session
from calibrations.record.rules import plan_faults
from instruments.models import Function, ItemFunction, Switch, System
from instruments.services import rules
from labcal.core.plain.errors import Fault
from labcal.core.trail import audit

_SCALE = ("unit", "range_low", "range_high")
_IN_ITS_UNIT = (
    *("range_low", "range_high", "resolution", "mpe_absolute", "limit_low", "limit_high", "hysteresis_limit"),
    *("temperature_coefficient", "nominal", "tolerance", "dead_band_limit", "catch"),
)


def _without_a_unit(part: Json, fields: Json, function: Json) -> Iterator[Fault]:
    """10 is not the same limit in bar and in psi."""
    fixed = parts.fixed_in(part, fields) if "unit" in function.get("ask", ()) else {}
    message = _("The unit is asked, so this must be asked too.")
    return (Fault(name, message) for name in _IN_ITS_UNIT if fixed.get(name))


def _system(definition: Json) -> System:
    return System(switch_only=definition["item"].get("switch_only", False), **_scale(definition["functions"][0]))


def _scale(part: Json) -> Json:
    return {name: value for name, value in parts.given_in(part, parts.FUNCTION_FIELDS).items() if name != "name"}


def _function(definition: Json, index: int) -> ItemFunction:
    system = _system(definition)
    function = Function(pk=index, system=system, **_scale(definition["functions"][index])) if index else system
    function.derive()
    return function


def function_faults(definition: Json, index: int) -> Iterator[Fault]:
    part, function = definition["functions"][index], _function(definition, index)
    unknown = {name for name in part.get("ask", ()) if name not in part}
    faults = rules.system_faults(function) if isinstance(function, System) else rules.chain_faults(function)
    lacking = [
        name for name in parts.FUNCTION_FIELDS if name not in {*part, *unknown} and is_needed(function, part, name)
    ]
    yield from (Fault(name, _("Give this, or have it asked when an item is registered.")) for name in lacking)
    yield from (fault for fault in faults if fault.key not in {*unknown, *lacking})
    yield from quantity_faults(part, function.unit)
    yield from _without_a_unit(part, parts.FUNCTION_FIELDS, part)
    if not {"range_low", "range_high"} & set(lacking):
        yield from (Fault(f"test.{key}", message) for key, message in _test_faults(definition, index))


def switch_faults(definition: Json, index: int) -> Iterator[Fault]:
    part = definition["switches"][index]
    switch = Switch(**parts.given_in(part, parts.SWITCH_FIELDS), is_active="nominal" in part)
    if "nominal" not in (*part, *part.get("ask", ())):
        yield Fault("nominal", _("Give this, or have it asked when an item is registered."))
    yield from _without_a_unit(part, parts.SWITCH_FIELDS, definition["functions"][0])
    yield from rules.switch_faults(_system(definition), switch)


def _test(definition: Json, index: int) -> Test:
    """A scale that is yet to be asked stands as 0 to 100 %."""
    function = _function(definition, index)
    if not function.range or function.range[0] >= function.range[1]:
        function.range_low, function.range_high = Decimal(0), Decimal(100)
    function.unit = function.unit or "%"
    values = {"template_version": None} | method_for(definition["functions"][index], function)
    return Test(Session(system=_system(definition)), function, values)


def _test_faults(definition: Json, index: int) -> Iterator[Fault]:
    part = definition["functions"][index]
    stated = part["test"]
    listed = [name for name in ("points", PERCENT) if name in stated]
    if listed[1:]:
        yield Fault(PERCENT, _("Give the points in the function's unit or in % of span, not both."))
    elif listed and stated["plan"] != Session.Plan.CUSTOM:
        yield Fault(listed[0], _("This plan has its own points. Choose the custom plan to use others."))
    elif "points" in stated and set(_SCALE) & set(part.get("ask", ())):
        yield Fault("points", _("The unit or the range is asked, so give the points in % of span."))
    elif not all(0 <= Decimal(each) <= 100 for each in stated.get(PERCENT, ())):
        yield Fault(PERCENT, _("A point in % of span is from 0 to 100."))
    else:
        test = _test(definition, index)
        rig = rig_of(test)
        faults = [*plan_faults(test), *(fault for kind in kinds_in(test) for fault in kind.faults(rig))]
        for key, message in (fault for fault in faults if fault.key in parts.TEST_OPTIONS):
            yield Fault(PERCENT if key == "points" and PERCENT in stated else key, message)


def settled(definition: Json) -> Json:
    """The options of the item as a whole, as the kinds of test tidy them. They may refuse."""
    given = {name: definition[name] for name in parts.ITEM_OPTIONS if name in definition}
    test = _test(definition, 0).changed(**given)
    for kind in kinds_in(test):
        kind.settle(test, test, given)
    tidy: Json = audit.as_logged({name: test.values[name] for name in given})
    return tidy
