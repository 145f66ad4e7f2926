"""Units and amounts in a row."""

from contextlib import suppress
from decimal import Decimal
from functools import lru_cache

from django.utils.translation import gettext as _

from instruments.selectors.limits import in_unit
from labcal.core import language
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import Phrase
from labcal.core.tables.quantities import Amount
from labcal.core.tables.values import Line, word_key

# A sheet typed all in one case loses the difference between milli and mega. Only one of each pair is met in a plant.
_CASELESS = {"MA": "mA", "ma": "mA", "MV": "mV", "mv": "mV", "MPA": "MPa", "mpa": "MPa", "Mpa": "MPa", "k": "K"}
_CASELESS["MM"] = "mm"
_LETTERS = {"C": ("°C", "coulomb"), "F": ("°F", "farad")}


@lru_cache(maxsize=1024)
def _canonical(typed: str, exact: bool) -> str:
    if exact:
        return units.parse(typed).symbol  # as it is stored, even where that spelling would no longer be taken
    try:
        return units.canonical(_CASELESS.get(typed, typed))
    except Refusal:
        if not typed.isupper() or "/" not in typed:
            raise
    return units.canonical(typed.lower())  # M3/H


def unit_of(line: Line, name: str, typed: str, *, exact: bool = False) -> str:
    """The tidy spelling of a unit found in the named column; nothing if it is not a unit, or is still in question."""
    try:
        return _canonical(typed.rstrip("."), exact) if typed else ""
    except Refusal as refusal:
        if not (meanings := _meanings(typed.rstrip("."))):
            line.refuse(name, language.explain(refusal))
            return ""
    key = word_key("unit", typed)
    if not (answer := line.values.meaning(key, typed, meanings)):
        text = _("Row %(row)s, column %(column)s: which unit is “%(text)s”?")
        line.ask(key, name, text % (line.place(name) | {"text": typed}), meanings)
    return answer


@lru_cache(maxsize=256)
def _meanings(typed: str) -> dict[str, str]:
    """The units that an ambiguous spelling may stand for, each with its label."""
    if typed in _LETTERS:
        return {unit: unit for unit in _LETTERS[typed]}
    found = {}
    for choice in _choices(typed):
        symbol, _space, size = choice.partition(" (")
        with suppress(Refusal):
            unit = units.canonical(symbol)
            found[unit] = f"{unit} ({size}" if size else unit
    return found


def _choices(typed: str) -> list[str]:
    """Those that the refusal of an ambiguous unit names, such as “bbl (159 L)”."""
    try:
        units.canonical(typed)
    except Refusal as refusal:
        if isinstance(message := refusal.faults[0].message, Phrase) and "choices" in message.values:
            return message.values["choices"].split(", ")
    return []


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
