"""The invented data sheets that every database starts with. They follow no manufacturer and no published method.

Like the shipped templates, they leave no audit entry and have no author. An audit compares them with what stands here,
so a released one must not change.
"""

from typing import Any

from django.db import connection, transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from calibrations.datasheets.parts import FUNCTION_FIELDS
from calibrations.models import DataSheet, DataSheetVersion

Json = dict[str, Any]

_CHECKS = {
    "identified": gettext_noop("Tag and serial number are legible"),
    "case": gettext_noop("Case and window are undamaged"),
    "connection": gettext_noop("Process connection is clean and undamaged"),
    "pointer": gettext_noop("Pointer or display moves freely over the range"),
    "leaks": gettext_noop("Holds pressure without leaking"),
    "housing": gettext_noop("Housing and cable glands are sealed"),
    "terminals": gettext_noop("Terminals are tight and free of corrosion"),
    "manifold": gettext_noop("Manifold valves close, and the equalising valve does not pass"),
    "supply": gettext_noop("Air supply is clean, dry and at its rated pressure"),
    "contacts": gettext_noop("Contacts change over cleanly"),
    "probe": gettext_noop("Stem or probe is straight and undamaged"),
    "display": gettext_noop("Display or scale is legible"),
    "sockets": gettext_noop("Input sockets and test leads are undamaged"),
    "fuses": gettext_noop("Fuses are intact"),
    "battery": gettext_noop("No low-battery warning"),
    "faces": gettext_noop("Measuring faces are free of burrs and rust"),
    "jaws": gettext_noop("Closed jaws let no light through"),
    "slider": gettext_noop("Slider runs smoothly and locks"),
}
_DECISIVE = ("leaks", "contacts", "jaws")
_SCALE = ["unit", "range_low", "range_high"]
_LOOP = {"output_unit": "mA", "output_low": "4", "output_high": "20"}
_ROUTINE = {"plan": "routine", "cycles": 1}


def _sheet(description: str, functions: list[Json], checks: str, item: Json | None = None, **more: Any) -> Json:
    checklist = [
        {"id": name, "label": _CHECKS[name]} | ({"decisive": True} if name in _DECISIVE else {})
        for name in ("identified", *checks.split())
    ]
    return {
        "item": {"description": description, **(item or {})},
        "functions": functions,
        **more,
        "checklist": checklist,
    }


def _rising(*percents: int) -> Json:
    points = list(map(str, percents))
    return {"plan": "custom", "cycles": 1, "points_percent": points, "rising_only": True, "reads": "indication"}


def _pressure(kind: str, *asked: str, **stated: str) -> list[Json]:
    """The kind of pressure is only suggested, unless it is differential."""
    ask = ["unit", *["pressure_kind"] * (kind != "differential"), *_SCALE[1:], *asked, "mpe_percent_span"]
    return [{"quantity": "pressure", "pressure_kind": kind, "range_low": "0", **stated, "ask": ask, "test": _ROUTINE}]


def _meter_range(name: str, unit: str, low: str, high: str, resolution: str, percent: str) -> Json:
    scale = {"name": name, "unit": unit, "range_low": low, "range_high": high, "resolution": resolution}
    test = _rising(10, 50, 95) if low == "0" else _rising(5, 55, 75, 95)
    return scale | {"mpe_percent_reading": percent, "mpe_digits": "2", "mode": "measure", "test": test}


def _asking(*names: str) -> Json:
    """The tolerance too, in the order in which a definition holds them."""
    return {"ask": [name for name in FUNCTION_FIELDS if name in (*names, "mpe_percent_span")], "test": _ROUTINE}


_TEMPERATURE = {"quantity": "temperature", "unit": "°C", "range_low": "0"}
_PT100 = {"transfer": "platinum", "input_unit": "Ω", "r0": "100"}
_THERMOCOUPLE = {"transfer": "thermocouple", "input_unit": "mV", "thermocouple": "K"}
_FLOW = {"unit": "%", "range_low": "0", "range_high": "100", "pressure_kind": "differential"}
_ROOT = {"transfer": "square-root", "input_unit": "mbar", "input_low": "0"}
_CURRENT = {"unit": "mA", "range_low": "4", "range_high": "20"}
_AIR = {"output_unit": "bar", "output_low": "0.2", "output_high": "1"}
_SWITCH = {"pressure_kind": "gauge", "range_low": "0", "ask": ["unit", "pressure_kind", *_SCALE[1:]]}
_SET_POINT = {"name": gettext_noop("Trip"), "direction": "high"}
_CALIPER = {"unit": "mm", "range_low": "0", "range_high": "150", "resolution": "0.01"}

# By key, the name and the definition.
SHIPPED: dict[str, tuple[str, Json]] = {
    "pressure-gauge": (
        gettext_noop("Pressure gauge (invented)"),
        _sheet(
            gettext_noop("Pressure gauge"),
            _pressure("gauge", "resolution", "fraction"),
            "case connection pointer leaks",
        ),
    ),
    "pressure-transmitter": (
        gettext_noop("Pressure transmitter, 4–20 mA (invented)"),
        _sheet(gettext_noop("Pressure transmitter"), _pressure("gauge", **_LOOP), "housing terminals connection leaks"),
    ),
    "differential-pressure-transmitter": (
        gettext_noop("Differential-pressure transmitter, 4–20 mA (invented)"),
        _sheet(
            gettext_noop("Differential-pressure transmitter"),
            _pressure("differential", **_LOOP),
            "housing terminals manifold leaks",
        ),
    ),
    "flow-transmitter": (
        gettext_noop("Flow transmitter, square root to 4–20 mA (invented)"),
        _sheet(
            gettext_noop("Flow transmitter"),
            [_FLOW | _ROOT | _LOOP | _asking("unit", "range_high", "input_unit", "input_high")],
            "housing terminals manifold leaks",
        ),
    ),
    "temperature-transmitter": (
        gettext_noop("Temperature transmitter, Pt100 to 4–20 mA (invented)"),
        _sheet(
            gettext_noop("Temperature transmitter"),
            [_TEMPERATURE | _PT100 | _LOOP | _asking(*_SCALE)],
            "housing terminals",
        ),
    ),
    "thermocouple-transmitter": (
        gettext_noop("Temperature transmitter, thermocouple to 4–20 mA (invented)"),
        _sheet(
            gettext_noop("Thermocouple transmitter"),
            [_TEMPERATURE | _THERMOCOUPLE | _LOOP | _asking(*_SCALE, "thermocouple")],
            "housing terminals",
        ),
    ),
    "ip-converter": (
        gettext_noop("I/P converter (invented)"),
        _sheet(
            gettext_noop("I/P converter"),
            [_CURRENT | _AIR | _asking("range_low", "range_high", "output_unit", "output_low", "output_high")],
            "housing terminals supply leaks",
        ),
    ),
    "switch": (
        gettext_noop("Switch (invented)"),
        _sheet(
            gettext_noop("Process switch"),
            [_SWITCH | {"test": {"plan": "none", "cycles": 1, "repeats": 3}}],
            "housing terminals contacts",
            {"switch_only": True},
            switches=[_SET_POINT | {"ask": ["direction", "nominal", "tolerance", "dead_band_limit"]}],
        ),
    ),
    "thermometer": (
        gettext_noop("Thermometer (invented)"),
        _sheet(
            gettext_noop("Thermometer"),
            [_TEMPERATURE | {"ask": [*_SCALE, "resolution", "mpe_absolute"], "test": _rising(0, 50, 100)}],
            "probe display",
        ),
    ),
    "multimeter": (
        gettext_noop("Handheld multimeter, 2000 counts (invented)"),
        _sheet(
            gettext_noop("Handheld multimeter"),
            [
                _meter_range("200 mV DC", "mV", "-200", "200", "0.1", "0.5"),
                _meter_range("2 V DC", "V", "-2", "2", "0.001", "0.5"),
                _meter_range("20 V DC", "V", "-20", "20", "0.01", "0.5"),
                _meter_range("20 mA DC", "mA", "0", "20", "0.01", "1"),
                _meter_range("200 Ω", "Ω", "0", "200", "0.1", "1"),
            ],
            "display sockets fuses battery",
            {"limits_source": gettext_noop("Invented example, not a manufacturer's specification")},
        ),
    ),
    "caliper": (
        gettext_noop("Caliper (invented)"),
        _sheet(
            gettext_noop("Caliper"),
            [_CALIPER | {"ask": ["range_high", "resolution", "mpe_absolute"], "test": _rising(0, 20, 50, 80, 100)}],
            "faces jaws slider display",
        ),
    ),
}


@transaction.atomic
def install(**_signal: Any) -> None:
    """Add those that are missing. One that the laboratory has retired stays retired."""
    if DataSheetVersion._meta.db_table not in connection.introspection.table_names():
        return
    present = {each for pair in DataSheet.objects.values_list("shipped", "name") for each in pair}
    for key, (name, definition) in SHIPPED.items():
        if not {key, name} & present:
            DataSheet.objects.create(name=name, shipped=key).versions.create(
                number=1, status=DataSheetVersion.Status.APPROVED, definition=definition, approved_at=timezone.now()
            )
