"""A comparison's lists in a DCC."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import fmean

from calibrations.kinds.comparison.transmitters import ideal_output
from calibrations.measurement.results import Figure, Point, Result, Way
from calibrations.reporting import digital
from calibrations.reporting.digital import DOWN, UP, Block, Column, Columns, Figures, References, Values
from calibrations.reporting.listing import Json
from labcal.core.plain.phrases import say
from labcal.core.plain.units import convert

Found = Sequence[tuple[Point, Figure]]


def blocks(result: Result, record: Json | None) -> Iterator[Block]:
    ways: tuple[tuple[Way, str, str], ...] = (
        ("up", f"gp_table1 {UP}", say("Rising")),
        ("down", f"gp_table2 {DOWN}", say("Falling")),
    )
    yield from digital.measuring_results(
        [
            _errors(name, ref_type, errors, result["unit"], record)
            for way, ref_type, name in ways
            for errors in _by_unit(_one_way(result, way))
        ]
    )
    if found := [(point, figure) for point in result["points"] if (figure := point["hysteresis"])]:
        lists = [_hysteresis(share, result["unit"]) for share in _by_unit(found)]
        yield Block(say("Hysteresis"), "labcal_hysteresis", lists)


def _one_way(result: Result, way: Way) -> Found:
    return [(point, error) for point in result["points"] if (error := point[way])]


def _by_unit(found: Found) -> list[Found]:
    """Below a square root's cut-off the figures are in the input's unit, and so go in a list of their own."""
    shares = ([pair for pair in found if pair[0]["in_input_units"] == side] for side in (False, True))
    return [share for share in shares if share]


def _errors(name: str, ref_type: str, errors: Found, unit: str, record: Json | None) -> Columns:
    nominals, figures = [point["nominal"] for point, _ in errors], [figure for _, figure in errors]
    columns: list[Column]
    if errors[0][0]["in_input_units"]:
        columns = [
            digital.calibration_values(nominals, unit),
            Figures(say("Error in the unit of the input"), "labcal_inputError", figures, nominals),
            *digital.signals(figures, record),
            digital.as_read("labcal_indication", errors, unit, record),
            *_outputs(figures),
        ]
        return Columns(name, ref_type.split()[1], columns)
    columns = [
        References([fmean(reading["true_value"] for reading in figure["readings"]) for figure in figures], nominals),
        digital.as_read("basic_measuredValue", errors, unit, record),
        Figures(say("Measurement error"), "basic_measurementError", figures, nominals),
        *digital.signals(figures, record),
        *_outputs(figures),
    ]
    if all("sensor_error" in figure for figure in figures):
        shares = [figure["reported"]["sensor_error"] for figure in figures]
        included = say("The sensor's error, included in the measurement error")
        columns.append(Values(included, "labcal_sensorError", shares, unit, interval=True))
    return Columns(name, ref_type, columns)


def _outputs(figures: Sequence[Figure]) -> list[Values]:
    """A transmitter's, in the unit of its first point."""
    if "output" not in figures[0]:
        return []
    outputs, unit = [figure["output"] for figure in figures], figures[0]["output"]["unit"]

    def column(name: str, ref_type: str, texts: list[str]) -> Values:
        pairs = zip(map(Decimal, texts), (output["unit"] for output in outputs), strict=True)
        return Values(
            name, ref_type, [value if own == unit else convert(value, own, unit) for value, own in pairs], unit
        )

    return [
        column(say("Ideal output"), "labcal_idealOutput", list(map(ideal_output, figures))),
        column(say("Measured output"), "labcal_output", [output["reported"] for output in outputs]),
    ]


def _hysteresis(found: Found, unit: str) -> Columns:
    nominals, figures = [point["nominal"] for point, _ in found], [figure for _, figure in found]
    columns: list[Column] = [
        digital.calibration_values(nominals, unit),
        Figures(say("Largest hysteresis of any cycle"), "labcal_hysteresis", figures, nominals),
    ]
    for number, values in enumerate(zip(*(figure["reported"]["cycles"] for figure in figures), strict=False), 1):
        name = say("Hysteresis in cycle {number}", number=number)
        columns.append(Values(name, "labcal_cycle", values, figures[0]["unit"], interval=True))
    return Columns(say("Hysteresis"), "labcal_hysteresis", columns)
