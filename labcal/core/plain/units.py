"""Units as plants write them. No Django.

The text is split here and never evaluated. Common units come from a table of exact factors; pint, which is slow to
load, is asked only about a single word that the table lacks.
"""

import math
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from labcal.core.plain import unit_table as table
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import say
from labcal.core.plain.unit_table import Dimension, dimension_product

MAX_LENGTH = 60
MAX_POWER = 12

_RAISED, _FLAT = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"
_WORD = r"(?:[cm]?m|in|ft)(?:H2O|h2o|H20)(?:@\d+°[CF])?|%RH|[%‰]|[Δ°]*[^\W\d]+|°"
_TOKEN = re.compile(rf"\s*(?:(?P<word>{_WORD})|(?P<sign>[*/()])|(?P<one>1)(?!\d))")
_POWER = re.compile(r"\s*\^\s*(?:\(([-+]?\d+(?:\.5)?)\)|([-+]?\d+(?:\.5)?))|(-?[0-9]+)")
# Same dimension, but no factor converts one into the other.
_CLASHES = (
    ({"gauge"}, {"absolute"}),
    ({"turns"}, {"angle"}),
    ({"turns", "cycles"}, {"radians"}),
)


class Unit(NamedTuple):
    """A value x in this unit is (x + offset)·scale in coherent SI units. Only a bare °C or °F has an offset."""

    symbol: str
    scale: Fraction
    dimension: Dimension
    offset: Fraction = Fraction(0)
    marks: frozenset[str] = frozenset()


ONE = Unit("", Fraction(1), ())


class Loose(str):
    """A unit as version 1 of the method read it, when hertz converted to rad/s one for one."""


def parse(text: str, *, coulomb_and_farad: bool = False) -> Unit:
    """Read a unit. A bare C or F is usually a mistyped temperature, so it is refused unless the caller allows it."""
    if not isinstance(text, str):
        raise Refusal(say("A unit must be text, such as kPa."))
    if len(text) > MAX_LENGTH:
        raise Refusal(say("A unit has at most {limit} characters.", limit=MAX_LENGTH))
    unit = _parse(text)
    if "letter" in unit.marks and not coulomb_and_farad:
        raise Refusal(
            say("“{unit}” is ambiguous: write °C or °F for a temperature, or else coulomb or farad.", unit=text.strip())
        )
    return _loosened(text) if isinstance(text, Loose) else unit


@lru_cache(maxsize=1024)
def _loosened(text: str) -> Unit:
    unit = _parse(text)
    strict = unit.marks & {"cycles", "radians"}
    return unit._replace(marks=unit.marks - strict) if strict else unit


def canonical(text: str) -> str:
    """The tidy spelling of what someone gives: `degC` gives °C, `m3/hr` gives m³/h, `barrels` gets a question."""
    unit = parse(text)
    if question := doubt(text):
        raise Refusal(question)
    return unit.symbol


def same_zero(kind: str | None, other: str | None) -> bool:
    """Whether two kinds of pressure can be compared. With its low side vented, a differential one is a gauge one."""
    return not (kind and other) or (kind == "absolute") == (other == "absolute")


def doubt(text: str) -> str | None:
    """The question for a spelling that two trades read differently.

    `parse` and `convert` do not ask it, because a unit that is already stored keeps its meaning.
    """
    choices = _choices(text) if len(text) <= MAX_LENGTH else None
    return choices and say(
        "“{unit}” is ambiguous: trades read it differently. Write the one that you mean: {choices}.",
        unit=_printable(text),
        choices=choices,
    )


@lru_cache(maxsize=1024)
def _choices(text: str) -> str | None:
    tidy = _tidy(text)
    for found_word in re.finditer(r"[^\W\d]+", tidy):
        word = found_word[0].lower()
        if choices := table.DOUBTFUL.get(word) or table.DOUBTFUL.get(word.removesuffix("s")):
            before, after = tidy[: found_word.start()], tidy[found_word.end() :].replace(" per ", "/")
            return ", ".join(_within(before, choice, after) for choice in choices.split(", "))
    try:
        symbol = _product(tidy, 0)[0].symbol
    except (Refusal, LookupError, OverflowError):
        return None
    found = ((pattern.search(symbol), choices) for pattern, choices in table.DOUBTFUL_RATES)
    return next((match.expand(choices) for match, choices in found if match), None)


def _within(before: str, choice: str, after: str) -> str:
    """A choice with the rest of the unit around it: `gallons/min` is offered “gal/min (1 gal = 3.785 L)”."""
    symbol, _space, size = choice.partition(" ")
    if not before and not after:
        return choice
    return f"{before}{symbol}{after}" + (f" (1 {symbol} = {size[1:]}" if size else "")


def kept_meaning(text: str) -> str:
    """What a doubtful spelling that is already stored is taken for."""
    unit = parse(text, coulomb_and_farad=True)
    return say(
        "“{unit}” is ambiguous, and keeps the meaning that it was stored with: {scale} {si}. If that is not what it "
        "means, change the unit.",
        unit=unit.symbol,
        scale=f"{float(unit.scale):.6g}",
        si=coherent(unit.dimension).symbol or "rad",
    )


def convert(value: float | Decimal, source: str, target: str, *, interval: bool = False) -> float:
    """`value` in another unit. An `interval` (a difference, an uncertainty) takes no temperature offset."""
    return convert_between(value, parse(source), parse(target), interval=interval)


def convert_between(value: float | Decimal, source: Unit, target: Unit, *, interval: bool = False) -> float:
    if source is target:
        return float(value)
    if not convertible(source, target):
        raise Refusal(
            say("{source} cannot be converted to {target}.", source=source.symbol or "1", target=target.symbol or "1")
        )
    if not math.isfinite(value):
        return float(value)
    # Exact arithmetic on the decimal as written: 20 °C is 68 °F, not 67.99999999999993.
    exact, ratio = Fraction(repr(float(value))), source.scale / target.scale
    if interval or is_difference(source) or is_difference(target):
        exact *= ratio
    else:
        exact = (exact + source.offset) * ratio - target.offset
    try:
        return float(exact)
    except OverflowError:
        raise Refusal(say("The value is too large to express in {unit}.", unit=target.symbol)) from None


def is_difference(unit: Unit) -> bool:
    """Whether the unit counts degrees without a zero point, as Δ°C, ΔK and mV/°C do."""
    return "degrees" in unit.marks and not unit.offset


def convertible(first: Unit, second: Unit) -> bool:
    if first.dimension != second.dimension:
        return False
    if first.marks == second.marks:
        return True
    for clash in _CLASHES:
        ours, theirs = ([bool(unit.marks & side) for side in clash] for unit in (first, second))
        if any(ours) and any(theirs) and ours != theirs:
            return False
    return True


def compatible(first: str, second: str) -> bool:
    """Whether values convert between the two. Text that is no unit is refused."""
    return convertible(parse(first), parse(second))


def quantity_of(unit: str) -> str:
    """One of `QUANTITIES`."""
    parsed = parse(unit)
    if "humidity" in parsed.marks:
        return "humidity"
    if parsed.dimension in table.QUANTITY_BY_DIMENSION:
        return table.QUANTITY_BY_DIMENSION[parsed.dimension]
    return "electrical" if any(base == "A" for base, _ in parsed.dimension) else "other"


QUANTITIES = (*dict.fromkeys(table.QUANTITY_BY_DIMENSION.values()), "humidity", "other")


def coherent(dimension: Dimension) -> Unit:
    """The SI unit of a dimension, by its own name where it has one."""
    symbol = table.NAMED.get(dimension) or "·".join(base + _raised(power) for base, power in dimension)
    return Unit(symbol, Fraction(1), dimension)


def _raised(power: Fraction) -> str:
    if power.denominator != 1:
        return f"^{float(power):g}"
    return "" if power == 1 else str(power).translate(str.maketrans(_FLAT, _RAISED))


def _tidy(text: str) -> str:
    text = re.sub(f"[{_RAISED}]+", lambda run: "^" + run[0].translate(str.maketrans(_RAISED, _FLAT)), text)
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).strip()
    text = re.sub(r"\*\*", "^", text.translate(str.maketrans("·⋅×−∆⁄∕", "***-Δ//")))
    for pattern, replacement in table.RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text


@lru_cache(maxsize=1024)
def _parse(text: str) -> Unit:
    tidy = _tidy(text)
    if not tidy:
        return ONE
    try:
        unit, end = _product(tidy, 0)
        if end == len(tidy) and Fraction(1, 10**60) < unit.scale < 10**60:
            return unit
    except (LookupError, OverflowError):
        pass
    unknown = say("“{unit}” is not a known unit. Examples: kPa, kgf/cm², °C, mA, Ω, m³/h.", unit=_printable(text))
    raise Refusal(doubt(text) or unknown)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text).strip()


def _product(text: str, at: int) -> tuple[Unit, int]:
    unit, at = _factor(text, at)
    divided = False
    while (token := _TOKEN.match(text, at)) and token["sign"] != ")":
        dividing = token["sign"] == "/"
        if divided and not dividing:
            raise Refusal(say("“{unit}” can be read in two ways: add brackets, as in W/(m·K).", unit=text))
        divided = dividing
        other, at = _factor(text, token.end() if token["sign"] in ("*", "/") else at)
        power = -1 if dividing else 1
        unit = Unit(
            unit.symbol + ("/" if dividing else "·") + other.symbol,
            unit.scale * other.scale**power,
            dimension_product(unit.dimension, other.dimension, power),
            marks=unit.marks | other.marks,
        )
    return unit, at


def _factor(text: str, at: int) -> tuple[Unit, int]:
    token = _TOKEN.match(text, at)
    if not token or token["sign"] not in (None, "("):
        raise LookupError(text)
    at = token.end()
    if token["one"]:
        return ONE._replace(symbol="1"), at
    if token["word"]:
        unit = _word(token["word"])
    else:
        unit, at = _product(text, at)
        if not (closing := _TOKEN.match(text, at)) or closing["sign"] != ")":
            raise LookupError(text)
        unit, at = unit._replace(symbol=f"({unit.symbol})"), closing.end()
    if not (raised := _POWER.match(text, at)):
        return unit, at
    power = Fraction(raised[1] or raised[2] or raised[3])
    if not 0 < abs(power) <= MAX_POWER or re.search(f"[{_RAISED}^]", unit.symbol.partition("(")[2]):
        raise LookupError(text)  # powers of powers would soon be too large to hold
    if power != 1:
        dimension = dimension_product((), unit.dimension, power)
        unit = Unit(unit.symbol + _raised(power), Fraction(unit.scale**power), dimension, marks=unit.marks)
    return unit, raised.end()


def _word(word: str) -> Unit:
    if "@" in word:
        column, _, temperature = word.partition("@")
        unit = _word(column)
        return unit._replace(symbol=f"{unit.symbol}@{temperature}", scale=unit.scale * table.WATER_AT[temperature])
    word = table.ALIASES.get(word, word)
    if word not in table.UNITS:
        word = table.ANY_CASE.get(word.lower(), word)
    if word in table.UNITS:
        return Unit(word, *table.UNITS[word])
    prefix, rest = word[0].replace("u", "μ").replace("K", "k"), word[1:]
    rest = "Ω" if rest.lower() in ("ohm", "ohms") else table.ALIASES.get(rest, rest)
    if prefix in table.PREFIXES and rest in table.PREFIXED:
        scale, dimension, offset, marks = table.UNITS[rest]
        return Unit(
            prefix.replace("μ", "µ") + rest, scale * table.PREFIXES[prefix], dimension, offset, marks - {"letter"}
        )
    return _from_pint(word)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(word: str) -> Unit:
    # pint finds a prefix and a unit in most short words (Nm: number-metre, mca: micro-year), so it gets names only.
    if len(word) < 4 or not word.replace("_", "").isalpha():
        raise LookupError(word)
    registry = _registry()
    try:
        name = registry.get_name(word)
        zero, one = (registry.Quantity(number, name).to_base_units() for number in (0.0, 1.0))
        powers = [(table.PINT_BASES[base], Fraction(power)) for base, power in one.dimensionality.items()]
    except Exception as error:  # pint raises many unrelated kinds
        raise LookupError(word) from error
    spelled_out = word.lower().removesuffix("s").replace("metre", "meter").replace("litre", "liter")
    if zero.magnitude != 0 or one.magnitude <= 0 or spelled_out != name.lower().removesuffix("s"):
        raise LookupError(word)  # logarithmic, offset, or an abbreviation that pint guessed at
    marks = {"radians"} if "radian" in str(one.units) else {"cycles"} if name.endswith("hertz") else set()
    return Unit(word, Fraction(f"{one.magnitude:.15g}"), tuple(sorted(powers)), marks=frozenset(marks))
