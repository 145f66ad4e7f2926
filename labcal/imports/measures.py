"""Units and amounts in a row."""

from decimal import Decimal
from functools import lru_cache

from django.utils.translation import gettext as _

from instruments.selectors.limits import in_unit
from labcal.core import language, units
from labcal.core.errors import Refusal
from labcal.core.tables.quantities import Amount
from labcal.core.tables.values import Line

# A sheet typed all in one case loses the difference between milli and mega. Only one of each pair is met in a plant.
_CASELESS = {"MA": "mA", "ma": "mA", "MV": "mV", "mv": "mV", "MPA": "MPa", "mpa": "MPa", "Mpa": "MPa", "k": "K"}


@lru_cache(maxsize=1024)
def _canonical(typed: str, exact: bool) -> str:
    try:
        return units.canonical(typed if exact else _CASELESS.get(typed, typed))
    except Refusal:
        if exact or not typed.isupper() or "/" not in typed:
            raise
    return units.canonical(typed.lower())  # M3/H


def unit_of(line: Line, name: str, typed: str, *, exact: bool = False) -> str:
    """The tidy spelling of a unit found in the named column; nothing if it is not a unit."""
    try:
        return _canonical(typed.rstrip("."), exact) if typed else ""
    except Refusal as refusal:
        line.refuse(name, language.explain(refusal))
        return ""


def expressed(line: Line, name: str, amount: Amount | None, unit: str, *, interval: bool) -> Decimal | None:
    """An amount in the row's own unit, converted if it was typed in another."""
    if amount is None:
        return None
    given = unit_of(line, name, amount.unit) if amount.unit != unit else unit
    if not given or given == unit:
        return amount.value
    if not unit:
        line.refuse(name, _("This is in %(unit)s, but the row gives no unit of its own.") % {"unit": given})
    elif not units.compatible(given, unit):
        line.refuse(name, _("%(given)s does not convert to %(unit)s.") % {"given": given, "unit": unit})
    else:
        return in_unit(amount.value, given, unit, interval=interval)
    return None
