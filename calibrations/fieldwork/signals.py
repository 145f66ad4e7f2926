"""The side of the item at which the true value is applied or measured."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from django.utils.translation import gettext as _

from budgets.gum.versions import as_stored, rules_of
from calibrations.fieldwork.sides import Side, Signal
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.waveforms import waveform
from calibrations.measurement import schema
from calibrations.measurement.chains import transfer_of
from calibrations.measurement.transfers import Transfer
from instruments import selectors as registry
from instruments.models import Instrument, Mode, System
from labcal.core.plain import units
from labcal.core.plain.documents import validate
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import plain

Json = dict[str, Any]


def stated(values: Json) -> Json:
    """Those that are given, with decimals as text."""
    given = {key: value for key, value in values.items() if value not in (None, "")}
    return {key: plain(value) if isinstance(value, Decimal) else value for key, value in given.items()}


def system_of(test: Test) -> Json:
    """The record's `system`, with the input as it is used on the day."""
    system = registry.system_record(test.session.system, test.session.date, test.function)
    if not test.uses_input:
        system.pop("input", None)
    elif test.function.transfer == System.Transfer.THERMOCOUPLE:
        junction = stated({"temperature": test.junction_temperature, "u": test.junction_u})
        system["input"] |= stated({"junction": junction, "extension_wire": test.extension_wire})
    return system


def signal_of(test: Test, system: Json | None = None) -> Signal:
    """By the record's `system`, if there is one yet."""

    @cache
    def transfer() -> Transfer:
        scale = {key: value for key, value in (system or system_of(test)).items() if key in ("unit", "range", "input")}
        return transfer_of(validate(schema.System, scale, context=rules_of(as_stored({"system": scale})))[0])

    def signal(nominal: str) -> float | None:
        try:
            return transfer().signal(float(nominal)) if test.uses_input else float(nominal)
        except Refusal:  # the set-up's own checks will name the cause
            return None

    return signal


class ReferenceSide(Side):
    def __init__(self, test: Test, places: Sequence[str]) -> None:
        unit, function = test.signal_unit, test.function
        super().__init__(
            test,
            "standards",
            places,
            unit,
            signal_of(test),
            by_hand="ranges",
            pressure=function.pressure_kind if units.quantity_of(unit) == "pressure" else "",
            waveform=waveform(function.function_name, function.unit),
            must_measure=function.mode == Mode.SOURCE,
            label=_("Standard at the input") if function.output_unit else "",
        )

    def instruments_at(self, nominal: str) -> list[Instrument]:
        return self.test.standards_at(nominal)
