"""Whether limits of error have become wider, whichever fields they are made of."""

from collections.abc import Sequence
from decimal import Decimal

from instruments.models import AnyFunction, Instrument, System
from instruments.selectors.history import standing
from instruments.selectors.limits import band_at, in_unit
from labcal.core.plain import units

Subject = AnyFunction
Elements = Sequence[Instrument]
_NOISE = 1e-9


def wider(before: Subject, after: Subject, had: Elements = (), has: Elements = ()) -> bool:
    """At any value. Losing a limit widens it, and getting a first one does not."""
    if before.unit and after.unit and not units.compatible(before.unit, after.unit):
        return False
    for value in _values(before, after):
        old = band_at(before, value, had)
        if old is None:
            return _a_term_grew(before, after)
        new = band_at(after, in_unit(value, before.unit, after.unit), has)
        if new is None:
            return True
        scale = float(in_unit(Decimal(1), after.unit, before.unit, interval=True))
        if new.high * scale - old.high > _NOISE * abs(old.high) or old.low - new.low * scale > _NOISE * abs(old.low):
            return True
    return False


def widens_loop(system: System, elements: Elements) -> bool:
    """Whether these elements give a system with no limits of its own wider ones than it has, and was calibrated to."""
    if system.mpe or system.has_limits or not any(element.mpe for element in elements):
        return False
    known = limiting_elements(system)
    return bool(known) and all(wider(system, system, each, elements) for each in known)


def limiting_elements(system: System) -> list[Elements]:
    """Those that it has, and those that it was calibrated with or began with, if any of them has an MPE."""
    latest = standing(system).last()
    first = Instrument.objects.filter(placements__system=system, placements__installed_on=None)
    sets = (list(system.elements.all()), list(latest.elements.all() if latest else first))
    return [each for each in sets if any(element.mpe for element in each)]


def _values(before: Subject, after: Subject) -> list[Decimal]:
    """An MPE is straight on either side of zero, and a root sum of their squares is nearly so."""
    ends = [*(before.range or ()), *(in_unit(end, after.unit, before.unit) for end in after.range or ())]
    if not ends:
        return [Decimal(0), Decimal(1), Decimal(10**6)]
    low, high = min(ends), max(ends)
    return [low + (high - low) * step / 4 for step in range(5)] + [Decimal(0)] * (low < 0 < high)


def _a_term_grew(before: Subject, after: Subject) -> bool:
    """For an MPE that cannot be worked out yet, such as a percentage of an unknown span."""
    grew = any(value > before.mpe.get(term, 0) for term, value in after.mpe.items())
    return bool(before.mpe) and (grew or not after.mpe)
