"""Rounding a result for its report, in decimal (GUM 7.2.6, EA-4/02 6.3)."""

from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal

_WIDE = Context(prec=800, rounding=ROUND_HALF_UP)  # any float, at any other float's last digit


def _at(number: Decimal, place: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    return number.quantize(Decimal((0, (1,), place)), rounding, _WIDE)


def round_uncertainty(U: float, digits: int = 2, mode: str = "nearest") -> Decimal:
    """U to `digits` significant digits. The result's exponent is the place of its last digit."""
    if not U:
        return Decimal(0)
    exact = Decimal(f"{U:.9e}")  # beyond ten digits there is only binary noise
    place = exact.adjusted() - digits + 1
    rounded = _at(exact, place)
    if mode == "up" or rounded < _WIDE.multiply(exact, Decimal("0.95")):
        rounded = _at(exact, place, ROUND_UP)
    return _at(rounded, place + 1) if rounded.adjusted() > exact.adjusted() else rounded


def round_value(value: float, U: Decimal, scale: float = 0.0) -> Decimal:
    """`value` at the last digit of the rounded U, half away from zero.

    `scale` is the size of the numbers that the value was computed from: their binary noise is in it too.
    """
    exact = Decimal(repr(float(value)))
    noise = Decimal(max(abs(value), abs(scale))).adjusted() - 14
    if U:
        place = int(U.as_tuple().exponent)
        rounded = _at(_at(exact, min(max(noise, place - 7), place - 2)), place)
    else:
        rounded = _at(exact, noise).normalize(_WIDE)
    return rounded if rounded else rounded.copy_abs()


def reported(value: float, U: float, digits: int = 2, mode: str = "nearest", scale: float = 0.0) -> dict[str, str]:
    """The value and U as they are printed."""
    rounded = round_uncertainty(U, digits, mode)
    return {"value": f"{round_value(value, rounded, scale):f}", "U": f"{rounded:f}"}


def printed_factor(k: float) -> str:
    """k with two decimals: 1.645 is printed as 1.65."""
    return f"{_at(Decimal(f'{k:.9e}'), -2):f}"
