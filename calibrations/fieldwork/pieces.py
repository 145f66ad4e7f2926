"""Which pieces of a set make up a value."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate
from math import gcd

from calibrations.fieldwork.sides import Serving
from instruments import selectors as registry
from instruments.selectors.limits import in_unit

MOST_IN_A_STACK = 20
_MOST_TRIES = 50_000


def usable_pieces(sets: Sequence[Serving], unit: str, corrections: bool | None) -> dict[str, Decimal]:
    """The nominal value in `unit` of each piece that has the figures which a budget needs."""
    found = {}
    for held, function in sets:
        certificate = held.certificate()
        curve = registry.curve_of(certificate, function) if certificate else registry.Curve(function, "", [])
        certified = {point.piece_id: point for point in curve.points}
        for piece in held.pieces:
            point = certified.get(piece.pk)
            if function.corrections if corrections is None else corrections:
                usable = point is not None
            else:
                usable = piece.mpe is not None and not (point and curve._replace(points=[point]).outside())
            if usable:
                found[piece.name] = in_unit(piece.nominal, function.unit, unit)
    return found


def compose(total: Decimal, pieces: Mapping[str, Decimal]) -> list[str] | None:
    """As few as a short search finds, the largest first; None if it finds none that add up."""
    digits = max(-int(each.normalize().as_tuple().exponent) for each in (total, Decimal(1), *pieces.values()))
    sizes = {name: int(size.scaleb(digits)) for name, size in pieces.items()}
    # As a stack of gauge blocks is built: the finest digit first, which leaves few pieces that can follow.
    names = sorted(sizes, key=lambda name: (gcd(sizes[name], 10**digits), -sizes[name]))
    search = _Search([sizes[name] for name in names])
    for count in range(MOST_IN_A_STACK + 1):
        if (found := search.within(int(total.scaleb(digits)), count)) is not None:
            return sorted((names[index] for index in found), key=lambda name: -sizes[name])
    return None


class _Search:
    def __init__(self, sizes: list[int]) -> None:
        self.sizes, self.tries = sizes, 0
        # Of the sizes from each position on.
        self.sums, self.largest, self.divisors = (
            list(accumulate(reversed(sizes), combine))[::-1] for combine in (int.__add__, max, gcd)
        )

    def within(self, total: int, count: int) -> list[int] | None:
        self.tries = 0
        return self._from(0, total, count)

    def _from(self, start: int, rest: int, count: int) -> list[int] | None:
        if rest == 0:
            return []
        for index in range(start, len(self.sizes)):
            self.tries += 1
            hopeless = rest > min(self.sums[index], count * self.largest[index]) or rest % self.divisors[index]
            if hopeless or self.tries > _MOST_TRIES:
                break
            size = self.sizes[index]
            is_new = size <= rest and (index == start or size != self.sizes[index - 1])
            if is_new and (others := self._from(index + 1, rest - size, count - 1)) is not None:
                return [index, *others]
        return None
