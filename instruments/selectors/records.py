"""Systems and standards as parts of a `labcal-record/1` document. Decimals go as text, with the digits as typed."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from instruments.models import (
    AnyFunction,
    Certified,
    HistoryEntry,
    Instrument,
    ItemFunction,
    Piece,
    Scale,
    StandardFunction,
    Switch,
    System,
)
from instruments.selectors.equipment import placements_on
from instruments.selectors.functions import curve_of
from instruments.selectors.on_the_day import OnTheDay
from labcal.core.plain.errors import Refusal

LONGEST_NAME = 300


def system_record(system: System, on: date | None = None, function: ItemFunction | None = None) -> dict[str, Any]:
    """The record's `system`, by default for its first function.

    The caller adds what is of the day: a thermocouple's `junction` to `input`, and its `standards` to `output`.
    """
    function = function or system
    _require_complete(function)
    # The elements' limits are those of the chain that they form, which is the first function.
    placements = [] if function.function_key else placements_on(system, on)
    return _stated(
        id=system.pk,
        function=function.function_key or None,
        name=str(system)[:LONGEST_NAME],
        **_scale(function),
        fraction=function.fraction,
        pressure=function.pressure_kind,
        limits=[function.limit_low, function.limit_high] if function.has_limits else None,
        hysteresis_limit=function.hysteresis_limit,
        input=_input(function),
        output=_stated(unit=function.output_unit, range=function.output_range),
        elements=[_stated(**_identity(each.instrument), **_scale(each.instrument)) for each in placements],
    )


def standard_record(instrument: Instrument, on: date) -> dict[str, Any]:
    """One of the record's `standards`, with the certificates that stand and were made by that date."""
    return function_record(OnTheDay(instrument, on), instrument)


def function_record(held: OnTheDay, function: StandardFunction) -> dict[str, Any]:
    """The same of any one function of a standard."""
    _require_complete(function)
    history = held.history(function)
    certificates = [_certificate(entry, function, held.pieces) for entry in history]
    figures = "pieces" if held.instrument.is_set else "points"
    # A certificate with no points gives no corrections, and those of an older one must not pass for its own.
    usable = certificates if certificates and figures in certificates[-1] else []
    return _stated(
        **_identity(held.instrument, held.name_of(function)),
        function=function.function_key or None,
        **_scale(function),
        fraction=function.fraction,
        pressure=function.pressure_kind,
        corrections=function.corrections,
        stability=function.stability,
        drift=function.drift,
        due=history[-1].due_date if history else None,
        pieces=[
            _stated(id=each.pk, name=each.name, nominal=each.nominal, mpe=each.mpe, drift=each.drift)
            for each in held.pieces
        ],
        # An adjustment stays even without points: the change of correction across it is not drift.
        history=[{figures: []} | each for each in usable if figures in each or each["adjusted"]],
    )


def auxiliary_record(instrument: Instrument) -> dict[str, Any]:
    """One of the record's `auxiliaries`. A stopwatch is a standard of time: describe it with `standard_record`."""
    _require_complete(instrument)
    has_terms = instrument.stability is not None or instrument.uniformity is not None
    return _stated(
        **_identity(instrument),
        unit=instrument.unit if has_terms else None,
        stability=instrument.stability,
        uniformity=instrument.uniformity,
    )


def switch_record(switch: Switch) -> dict[str, Any]:
    """One of the record's `switches`, without its readings."""
    return _stated(
        name=switch.name,
        direction=switch.direction,
        nominal=switch.nominal,
        tolerance=switch.tolerance,
        dead_band_limit=switch.dead_band_limit,
        half_width=switch.catch,
    )


def _require_complete(device: AnyFunction) -> None:
    if missing := device.missing():
        raise Refusal(_("%(name)s still lacks: %(missing)s.") % {"name": device, "missing": ", ".join(missing)})


def _identity(instrument: Instrument, name: str = "") -> dict[str, Any]:
    # The mark comes last in a name, and is what tells two standards of one model apart.
    return {"id": instrument.pk, "name": (name or str(instrument))[-LONGEST_NAME:], "serial": instrument.serial}


def _scale(device: Scale) -> dict[str, Any]:
    rated = device.rated_low is not None and device.rated_high is not None
    return {
        "unit": device.unit,
        "range": device.range,
        "resolution": device.resolution,
        "mpe": device.mpe,
        "rated_temperature": [device.rated_low, device.rated_high] if rated else None,
        "temperature_coefficient": device.temperature_coefficient if rated else None,
    }


def _input(system: ItemFunction) -> dict[str, Any] | None:
    if not system.transfer:
        return None
    return _stated(
        unit=system.input_unit,
        transfer=system.transfer,
        range=None if system.input_low is None else [system.input_low, system.input_high],
        cutoff=system.cutoff_percent,
        r0=system.r0,
        type=system.thermocouple,
    )


def _certificate(entry: HistoryEntry, function: StandardFunction, pieces: list[Piece]) -> dict[str, Any]:
    _function, unit, points = curve_of(entry, function)
    names = {piece.pk: piece.name for piece in pieces}
    return _stated(
        id=entry.pk,
        number=entry.certificate_number,
        laboratory=entry.laboratory,
        date=entry.date,
        due=entry.due_date,
        unit=unit,
        adjusted=entry.adjusted,
        points=[_figures(point, value=point.value) for point in points if not point.piece_id],
        pieces=[_figures(point, name=names[point.piece_id]) for point in points if point.piece_id in names],
    )


def _figures(point: Certified, **place: Any) -> dict[str, Any]:
    return _stated(
        **place,
        correction=point.correction,
        correction_as_found=point.correction_as_found,
        U=point.U,
        k=point.k,
        dof=point.dof and max(point.dof, Decimal(1)),
    )


def _stated(**values: Any) -> dict[str, Any]:
    """The values as JSON, leaving out those that are not given."""
    return {key: _plain(value) for key, value in values.items() if value not in (None, "", [], {})}


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
