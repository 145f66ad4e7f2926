"""A device's limits of error at a value, for judging certificates that state no verdict and for drawing charts."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

from instruments.metrology.limits import Band, mpe_at
from instruments.models import AnyFunction, Chain, Instrument, System
from labcal.core.plain import units


def in_unit(value: Decimal, source: str, target: str, *, interval: bool = False) -> Decimal:
    """As typed when the unit is the same; otherwise to twelve digits, which drops the noise of binary arithmetic."""
    if source == target or not source or not target:
        return value
    return Decimal(f"{units.convert(float(value), source, target, interval=interval):.12g}")


def band_at(subject: AnyFunction, value: Decimal, elements: Sequence[Instrument] = ()) -> Band | None:
    """The limits of error at a value in the subject's unit. A system with none of its own takes its `elements`'."""
    if isinstance(subject, System) and subject.switch_only:
        return _of_a_set_point(subject, value)
    if isinstance(subject, Chain) and subject.has_limits:
        low, high = subject.limit_low, subject.limit_high
        return Band(-math.inf if low is None else float(low), math.inf if high is None else float(high))
    if subject.mpe:
        mpe = mpe_at(subject.mpe, value, subject.range, subject.resolution)
        return None if mpe is None else Band(-float(mpe), float(mpe))
    if not isinstance(subject, System):
        return None
    parts = [_element_mpe(subject, element, value) for element in elements if element.mpe]
    known = [part for part in parts if part is not None]
    if not known or len(known) < len(parts):
        return None
    return Band(-math.hypot(*known), math.hypot(*known))


def _of_a_set_point(system: System, value: Decimal) -> Band | None:
    there = (each for each in system.switches.all() if each.is_active and each.nominal == value)
    tolerance = min((each.tolerance for each in there if each.tolerance), default=None)
    return None if tolerance is None else Band(-float(tolerance), float(tolerance))


def _element_mpe(system: System, element: Instrument, value: Decimal) -> float | None:
    """In the system's unit; None for an element whose signal is another quantity and does not map onto its range."""
    unit = element.unit or system.unit
    if not system.unit:
        return None
    if units.compatible(unit, system.unit):
        same = unit == system.unit
        scale = element.range or (system.range if same else None)
        resolution = element.resolution or (system.resolution if same else None)
        mpe = mpe_at(element.mpe, in_unit(value, system.unit, unit), scale, resolution)
        return None if mpe is None else float(in_unit(mpe, unit, system.unit, interval=True))
    signal = _signal_range(system, element)
    if signal is None or system.range is None:
        return None
    gain = (signal[1] - signal[0]) / (system.range[1] - system.range[0])
    mpe = mpe_at(element.mpe, signal[0] + (value - system.range[0]) * gain, element.range, element.resolution)
    return None if mpe is None else float(abs(mpe / gain))


def _signal_range(system: System, element: Instrument) -> tuple[Decimal, Decimal] | None:
    """The element's signal at the two ends of the system's range, if a straight line joins them."""
    if not system.transfer or not units.compatible(element.unit, system.input_unit):
        return element.range
    if system.transfer != System.Transfer.LINEAR or system.input_low is None or system.input_high is None:
        return None
    low, high = (in_unit(end, system.input_unit, element.unit) for end in (system.input_low, system.input_high))
    return low, high


def outside_limits(
    subject: AnyFunction, unit: str, corrections: Iterable[tuple[Decimal, Decimal | None]]
) -> list[Decimal]:
    """Of (value, correction) pairs in `unit`, the values at which the error is beyond the subject's limits."""
    # A calibration that no longer stands may be of a quantity that the subject has since been corrected from.
    if not subject.unit or (unit and not units.compatible(unit, subject.unit)):
        return []
    elements = list(subject.elements.all()) if isinstance(subject, System) else []
    outside = []
    for value, correction in corrections:
        band = band_at(subject, in_unit(value, unit, subject.unit), elements)
        if band and correction is not None:
            error = -float(in_unit(correction, unit, subject.unit, interval=True))
            if not band.low <= error <= band.high:
                outside.append(value)
    return outside
