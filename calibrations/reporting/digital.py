"""Results as a digital calibration certificate holds them: named lists of columns, each with its `refType`."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import fmean
from typing import NamedTuple

from calibrations.measurement.results import Figure, Point
from calibrations.reporting import readings
from calibrations.reporting.listing import Json
from labcal.core.plain.phrases import say
from labcal.core.plain.units import convert

UP, DOWN = "labcal_up", "labcal_down"


class Values(NamedTuple):
    """Numbers with no uncertainty. An `interval` is a difference, which takes no temperature offset."""

    name: str
    ref_type: str
    values: Sequence[object]
    unit: str
    interval: bool = False


class Figures(NamedTuple):
    """With the `nominals` at which they lie, they get their verdicts and the marks of the scope."""

    name: str
    ref_type: str
    figures: Sequence[Figure]
    nominals: Sequence[float] | None = None


class References(NamedTuple):
    """The true values at the points, with their `figures` if those have an uncertainty of their own."""

    values: Sequence[object]
    nominals: Sequence[float]
    figures: Sequence[Figure] = ()


class Words(NamedTuple):
    """What is no quantity."""

    name: str
    ref_type: str
    text: str


Column = Values | Figures | References | Words


class Columns(NamedTuple):
    name: str
    ref_type: str
    columns: Sequence[Column]
    description: Sequence[str] = ()


class Block(NamedTuple):
    name: str
    ref_type: str
    lists: Sequence[Columns]


def measuring_results(lists: Sequence[Columns]) -> list[Block]:
    """The block in which other programs look for the errors."""
    return [Block(say("Measuring results"), "gp_measuringResult1", lists)] if lists else []


def nominals_of(points: Sequence[Point]) -> list[float]:
    return [point["nominal"] for point in points]


def calibration_values(nominals: Sequence[float], unit: str, ref_type: str = "basic_calibrationValue") -> Values:
    return Values(say("Calibration value"), ref_type, nominals, unit)


def as_read(ref_type: str, errors: Sequence[tuple[Point, Figure]], unit: str, record: Json | None) -> Values:
    """The mean of readings that differ is not rounded here."""
    values: list[object] = []
    for point, error in errors:
        read = readings.indications(point, error)
        values.append(fmean(read) if len(set(read)) > 1 else readings.indication(point, error, record))
    return Values(say("Indication"), ref_type, values, unit)


def signals(figures: Sequence[Figure], record: Json | None, name: str = say("Signal applied")) -> list[Values]:
    """One column, in the first point's unit; or none where no signal was applied."""
    found = list(filter(None, (readings.signal(figure, figure["unit"], record) for figure in figures)))
    if not found:
        return []
    unit = found[0].unit
    values = [text if own == unit else convert(Decimal(text), own, unit) for text, own in found]
    return [Values(name, "labcal_signal", values, unit)]
