"""A transmitter's table: the input as applied, the ideal and the measured output, and the error in % of span."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from calibrations.measurement.results import Figure, Point, Result, errors_at
from calibrations.reporting import readings
from calibrations.reporting.cells import (
    NOTHING,
    Cell,
    Table,
    direction_label,
    judged,
    judged_headings,
    number,
    stated_headings,
    table,
    with_unit,
)
from calibrations.reporting.listing import Json, Use
from calibrations.reporting.points import errors_of
from calibrations.reporting.shares import Share, nominal_cell
from labcal.core.plain.phrases import say
from labcal.core.plain.units import convert


def transmitter_table(share: Share[Point], *, detail: bool) -> Table:
    errors = errors_of(share)
    inputs = _Units([error["readings"][0]["reference_unit"] for _, _, error, _ in errors])
    outputs = _Units([error["output"]["unit"] for _, _, error, _ in errors])
    rows = []
    for index, (point, direction, error, path) in enumerate(errors):
        output, reported = error["output"], error["reported"]
        applied = readings.mean_text([Decimal(reading["reference"]) for reading in error["readings"]])
        rows.append(
            [
                nominal_cell(point),
                Cell(direction_label(direction)),
                number(applied, path),
                inputs.cell(index),
                number(ideal_output(error), path),
                number(output["reported"], path),
                outputs.cell(index),
                *share.stated(point, error, path),
                number(reported["percent_span"], path),
                number(reported["U_percent_span"], path),
                *judged(error, detail=detail),
            ]
        )
    headings = [
        share.nominal_heading,
        say("Direction"),
        with_unit(say("Input applied"), inputs.common),
        say("Unit"),
        with_unit(say("Ideal output"), outputs.common),
        with_unit(say("Measured output"), outputs.common),
        say("Unit"),
        *stated_headings(say("Error E"), share.unit),
        say("E, % of span"),
        say("U, % of span"),
        *judged_headings(say("Limits"), share.unit),
    ]
    notes = readings.means_note(point for point, _, _, _ in errors)
    each = [reading for _, _, error, _ in errors for reading in error["readings"]]
    if any(reading["corrections"] or reading["head"] or reading["output"]["corrections"] for reading in each):
        notes.append(say("Input and output are as read. The ideal output and E allow for the standards' corrections."))
    if any("sensor_error" in error for _, _, error, _ in errors):
        notes.append(say("E includes the sensor's error."))
    return table("errors", say("Errors of the output"), headings, rows, notes)


def ideal_output(error: Figure) -> str:
    """To as many decimals as the measured one. Beside a short reading it gets up to two more, as far as five digits,
    or the row would not show where E comes from."""
    output = error["output"]
    ideal, least = Decimal(repr(output["ideal"])), readings.decimals_of(Decimal(output["reported"]))
    finer = Decimal(readings.fixed(ideal, max(least, min(least + 2, 4 - ideal.adjusted()))))
    return readings.fixed(ideal, max(least, readings.decimals_of(finer.normalize())))


def outputs_on(standard: Json, meters: Sequence[Json], record: Json, result: Result) -> Iterator[Use]:
    """Where one of the `meters` measured the output."""
    position = next((index for index, each in enumerate(meters) if each is standard), None)
    for plan, point in zip(record["points"], result["points"], strict=True) if position is not None else ():
        if not {position, standard["name"]} & set(plan.get("output_standards") or [position]):
            continue
        signal = record["system"]["output"]
        first, last = (float(readings.amount(end)) for end in signal["range"])
        for _, error in errors_at(point):
            read = error["output"]
            step = convert(1.0, read["unit"], signal["unit"], interval=True)
            gain = abs(step * (result["range"][1] - result["range"][0]) / (last - first))
            yield Use(read["value"], read["unit"], error, None if point["in_input_units"] else gain)


class _Units:
    """A column's unit goes in its heading, unless its rows differ."""

    def __init__(self, units: list[str]) -> None:
        self.units = units
        self.common = units[0] if len(set(units)) == 1 else ""

    def cell(self, row: int) -> Cell:
        return Cell(NOTHING if self.common else self.units[row] or NOTHING)
