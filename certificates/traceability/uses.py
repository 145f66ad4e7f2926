"""A certificate's U where its standard was used, and whether a result claims less uncertainty than the standard had."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from budgets.standards.history import around
from budgets.standards.schema import CertificatePoint
from calibrations.reporting.listing import Use as Use
from certificates.content import Content
from certificates.sources import Json
from certificates.traceability.links import Span
from certificates.traceability.serving import Served, points_of, served_by
from instruments.models import Certified, HistoryEntry, HistoryPoint
from labcal.core.plain.numbers import plain
from labcal.core.plain.units import compatible, convert

_NOISE = 1e-9


class Shrinkage(NamedTuple):
    use: Use
    point: Certified


def uses_of(content: Content, role: str, source: Json) -> Iterator[Use]:
    """Of all its functions."""
    return (use for served in served_by(content, role, source) for use in served.uses)


def examine(entry: HistoryEntry, uses: Sequence[Use], function: int = 0) -> tuple[Span | None, Shrinkage | None]:
    """The certificate's U at the values used, and the use that falls furthest below it, if any does."""
    unit, certified = points_of(entry, function)
    points = {float(point.value): point for point in certified}
    if not points:
        return None, None
    scale = [CertificatePoint.model_construct(value=value, correction=0, U=0) for value in sorted(points)]
    met = []
    for use in (use for use in uses if compatible(use.unit, unit)):
        nearby = around(scale, convert(use.value, use.unit, unit))
        met.append(Shrinkage(use, max((points[each.value] for each in nearby), key=lambda point: point.U / point.k)))
    return span([each.point.U for each in met] or [point.U for point in certified], unit), _worst(met, unit)


def examine_served(entry: HistoryEntry, served: Served) -> tuple[Span | None, Shrinkage | None]:
    """The same of one function, or of a set, whose pieces' uncertainties add."""
    if not served.is_set:
        return examine(entry, served.uses, served.key_in(entry))
    unit, certified = served.certified(entry)
    pieces = {point.piece_id: point for point in certified}
    stacks = ([pieces[pk] for pk in stack if pk in pieces] for stack in served.stacks)
    met = [Shrinkage(use, _added(stack)) for use, stack in zip(served.uses, stacks, strict=True) if stack]
    return span([each.point.U for each in met], unit), _worst(met, unit)


def _added(pieces: Sequence[Certified]) -> Certified:
    expanded = sum(piece.U for piece in pieces)
    return HistoryPoint(U=expanded, k=expanded / sum(piece.U / piece.k for piece in pieces))


def _worst(met: Iterable[Shrinkage], unit: str) -> Shrinkage | None:
    worst, least = None, 1 - _NOISE
    for use, point in met:
        # Standard uncertainties, since the two certificates may have different coverage factors.
        inherited = convert(point.U / point.k, unit, use.unit, interval=True) * (use.gain or 0)
        if inherited and (ratio := use.figure["u"] / inherited) < least:
            worst, least = Shrinkage(use, point), ratio
    return worst


def span(values: Sequence[Decimal], unit: str) -> Span | None:
    return Span(plain(min(values)), plain(max(values)), unit) if values else None
