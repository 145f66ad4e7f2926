"""Figures with their units, as pages and messages write them."""

from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from instruments.models import Chain, Instrument, Scale, System
from labcal.core.language import number

_UNITS_LISTED = 4


def figure(value: Decimal | float | str | None, unit: str = "") -> str:
    return "" if value is None else f"{number(value)} {unit}".strip()


def span(low: Decimal, high: Decimal, unit: str = "") -> str:
    return (_("%(low)s to %(high)s %(unit)s") % {"low": number(low), "high": number(high), "unit": unit}).strip()


def range_of(device: Scale) -> str:
    return span(*device.range, device.unit) if device.range else ""


def has_functions(device: Instrument | System) -> bool:
    """Beyond its first. A list prefetches `functions`."""
    return any(function.is_active for function in device.functions.all())


def ranges_of(device: Instrument | System) -> str:
    """All that it measures, in one line of a list."""
    if isinstance(device, Instrument) and device.is_set:
        sizes = [piece.nominal for piece in device.pieces.all() if piece.is_active]
        count = ngettext("%(count)s piece", "%(count)s pieces", len(sizes)) % {"count": len(sizes)}
        return f"{count}: {span(min(sizes), max(sizes), device.unit)}" if len(set(sizes)) > 1 else count
    if further := [function for function in device.functions.all() if function.is_active]:
        units = list(dict.fromkeys(filter(None, (each.unit for each in (device, *further)))))
        listed = ", ".join(units[:_UNITS_LISTED]) + "…" * (len(units) > _UNITS_LISTED)
        return _("%(count)s functions: %(units)s") % {"count": len(further) + 1, "units": listed}
    if isinstance(device, System) and device.range and device.switch_only:
        return _("%(range)s, switch") % {"range": range_of(device)}
    if isinstance(device, System) and device.range and device.output_unit:
        return f"{range_of(device)} → {output_of(device)}"
    return range_of(device)


def output_of(function: Chain) -> str:
    return span(*function.output_range, function.output_unit) if function.output_range else ""


def limits_of(device: Scale) -> str:
    """Its MPE, or the limits that stand in for one."""
    if isinstance(device, Chain) and device.has_limits:
        if device.limit_low is None:
            return _("error at most %(limit)s") % {"limit": figure(device.limit_high, device.unit)}
        if device.limit_high is None:
            return _("error at least %(limit)s") % {"limit": figure(device.limit_low, device.unit)}
        return span(device.limit_low, device.limit_high, device.unit)
    names = {
        "absolute": device.unit,
        "percent_reading": _("% of reading"),
        "percent_span": _("% of span"),
        "percent_upper": _("% of upper range value"),
        "digits": _("digits"),
    }
    terms = [figure(value, names[term]) for term, value in device.mpe.items()]
    if len(terms) > 1:
        return f"±({' + '.join(terms)})"
    return f"±{terms[0]}" if terms else ""


def particulars_of(function: Scale) -> list[tuple[str, str]]:
    """What a table of functions has no column for, where it is stated."""
    in_its_unit = ("hysteresis_limit", "drift", "stability", "temperature_coefficient")
    units = {"fraction": "", "rated_low": "", "rated_high": ""} | dict.fromkeys(in_its_unit, function.unit)
    stated = [name for name in units if getattr(function, name, None) is not None]
    fields: Any = function._meta
    return [(str(fields.get_field(name).verbose_name), figure(getattr(function, name), units[name])) for name in stated]


def input_of(system: Chain) -> str:
    """The signal that is injected into a chain."""
    if system.transfer == System.Transfer.PLATINUM:
        return f"Pt{number(system.r0)} (IEC 60751), {system.input_unit}"
    if system.transfer == System.Transfer.THERMOCOUPLE:
        return _("Type %(type)s thermocouple, %(unit)s") % {"type": system.thermocouple, "unit": system.input_unit}
    if system.input_low is None or system.input_high is None:
        return ""
    signal = span(system.input_low, system.input_high, system.input_unit)
    if system.transfer == System.Transfer.LINEAR:
        return _("%(signal)s, linear") % {"signal": signal}
    cutoff = number(10 if system.cutoff_percent is None else system.cutoff_percent)
    return _("%(signal)s, square root, cut-off at %(cutoff)s %% of flow") % {"signal": signal, "cutoff": cutoff}


def bounded_count(rows: QuerySet[Any], most: int = 99) -> str:
    """A count that stops at `most`, so that it costs the same in any size of registry."""
    count = rows.order_by().values("pk")[: most + 1].count()
    return f"{most}+" if count > most else str(count)
