"""The `labcal-record/1` of a test: first as planned, then with one stage's readings."""

from copy import deepcopy
from typing import Any

from budgets.gum.versions import as_stored
from calibrations.fieldwork import keys
from calibrations.fieldwork.kinds import kinds_in
from calibrations.fieldwork.layout import Typed
from calibrations.fieldwork.rig import Rig
from calibrations.fieldwork.signals import stated, system_of
from calibrations.fieldwork.test import Test
from calibrations.models import ScopeLine
from calibrations.procedure import METHOD_VERSION
from calibrations.record.setup import Setup
from calibrations.sheet import Sheet, fields_of
from instruments import selectors as registry
from instruments.models import Instrument
from labcal.core.plain import units
from labcal.core.plain.numbers import plain

Json = dict[str, Any]


def planned_record(setup: Setup, rig: Rig | None = None) -> Json:
    """Everything but the readings, as the registry has it for the session's date. By default, of the first test."""
    rig = rig or setup.rigs[0]
    test = rig.test
    record = {
        "format": "labcal-record/1",
        "method_version": METHOD_VERSION,
        "date": test.session.date.isoformat(),
        "method": _method(test),
        "system": system_of(test),
        "standards": rig.reference.records(),
        "auxiliaries": [registry.auxiliary_record(each) for each in _auxiliaries(setup, test)],
        "head": _head(test),
        "info": stated({"function": name_of(setup, test)}),
    }
    for kind in kinds_in(test):
        kind.plan(rig, record)
    return as_stored({key: value for key, value in record.items() if value})


def name_of(setup: Setup, test: Test) -> str:
    """Empty for an item that has one function."""
    several = test.key or len(setup.tests) > 1 or len(registry.functions_of(setup.system)) > 1
    return test.function.function_title if several else ""


def stage_record(
    setup: Setup, planned: Json, sheet: Sheet, stage: str, rig: Rig | None = None, typed: Typed | None = None
) -> Json:
    """The sheet must be free of problems. Give `typed` where it serves many records."""
    rig, typed = rig or setup.rigs[0], typed or Typed(sheet, fields_of(setup.session))
    record: Json = deepcopy(planned) | {"stage": stage}
    record["ambient"] = stated({name: typed.number(f"ambient:{name}") for name in keys.AMBIENT[:3]})
    for kind in kinds_in(rig.test):
        kind.fill(rig, record, typed, keys.under(stage, rig.test.key))
    return record


def _method(test: Test) -> Json:
    method, customer = deepcopy(test.method), test.session.customer
    if customer.decision_rule:
        method["decision"] = {"rule": customer.decision_rule}
        if customer.decision_rule == "guard-band":
            method["decision"]["r"] = plain(customer.guard_band_factor)
    if scope := _scope(test):
        method["scope"] = scope
    return method


def _scope(test: Test) -> list[Json]:
    lines = list(ScopeLine.objects.filter(is_active=True).order_by("pk"))
    quantities = {test.function.quantity, units.quantity_of(test.signal_unit)}
    # With no line for this quantity the others still go in: they are what shows the results to be outside the scope.
    return [
        stated(
            {
                "name": line.name,
                "unit": line.unit,
                "range": [plain(line.range_low), plain(line.range_high)],
                "pressure": line.pressure_kind,
                "cmc": stated({"absolute": line.cmc_absolute, "percent_reading": line.cmc_percent_reading}),
            }
        )
        for line in [line for line in lines if line.quantity in quantities] or lines
    ]


def _auxiliaries(setup: Setup, test: Test) -> list[Instrument]:
    """A bath serves the tests of its quantity. One that suits no test goes to the first, which refuses it."""

    def suits(auxiliary: Instrument, each: Test) -> bool:
        scales = (each.function.unit, each.signal_unit)
        return not auxiliary.unit or any(units.compatible(auxiliary.unit, unit) for unit in scales)

    def is_stray(auxiliary: Instrument) -> bool:
        return test.key == setup.tests[0].key and not any(suits(auxiliary, each) for each in setup.tests)

    return [each for each in setup.auxiliaries if suits(each, test) or is_stray(each)]


def _head(test: Test) -> Json:
    if test.head_height is None:
        return {}
    return stated(
        {
            "height": test.head_height,
            "u_height": test.head_u,
            "density": test.head_density,
            "gravity": test.head_gravity,
        }
    )
