"""A comparison's tables: the errors, the sensor's share of them, and the hysteresis."""

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

from calibrations.kinds.comparison.transmitters import transmitter_table
from calibrations.measurement.results import Point, Result
from calibrations.reporting.cells import (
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
from calibrations.reporting.listing import Json
from calibrations.reporting.plots import error_plot
from calibrations.reporting.points import compared, errors_of, errors_table
from calibrations.reporting.readings import means_note, signal_note
from calibrations.reporting.remarks import is_traversed, is_vacuum
from calibrations.reporting.shares import Share, by_unit, nominal_cell
from labcal.core.plain.phrases import say


class WithSensor(Result):
    sensor_certificate: dict[str, Any] | None


def tables(result: Result, record: Json | None, *, detail: bool) -> Iterator[Table]:
    for build in (partial(_errors, detail=detail), _sensor, _hysteresis):
        for built in by_unit(result, record, result["points"], build):
            if built.key == "errors":
                built.plot = error_plot(result, directed=is_traversed(result, record))
            yield built


def _errors(share: Share[Point], *, detail: bool) -> Table:
    errors = errors_of(share)
    if any("output" in error.figure for error in errors):
        return transmitter_table(share, detail=detail)
    # With a sensor's error added, E is no longer indication less reference: the sensor's table has those.
    combined = any("sensor_error" in error.figure for error in errors)
    built = errors_table(share, detail=detail, directed=is_traversed(share.result, share.record), apart=combined)
    if combined:
        built.title = say("Errors of sensor and chain together")
    return built


def _sensor(share: Share[Point]) -> Table:
    unit, rows = share.unit, []
    errors = [error for error in errors_of(share) if "sensor_error" in error.figure]
    signal_headings, signals = share.signals((point, figure, path) for point, _, figure, path in errors)
    for error, signal in zip(errors, signals, strict=True):
        reported = error.figure["reported"]
        texts = (reported["chain_error"], reported["sensor_error"], reported["value"], reported.get("rss"))
        parts = [number(text, error.path) for text in texts]
        rows.append(
            [nominal_cell(error.point), Cell(direction_label(error.way)), *signal, *compared(share, error), *parts]
        )
    notes = [*signal_note(signals), *means_note(point for _, point in share.places)]
    if any("rss" in error.figure for error in errors):
        notes.append(say("The root sum of squares has no sign. It is given for information and is not judged."))
    source = cast(WithSensor, share.result)["sensor_certificate"] or {}
    if source.get("outside"):
        laboratory = source["laboratory"] or say("another laboratory")
        notes.append(say("The sensor's results are from outside: {laboratory}.", laboratory=laboratory))
    if source.get("number"):
        notes.append(say("The sensor's certificate is {number}.", number=source["number"]))
    names = (
        say("Reference"),
        say("Indication"),
        say("Chain's error"),
        say("Sensor's error"),
        say("Error E"),
        say("RSS"),
    )
    headings = [share.nominal_heading, say("Direction"), *signal_headings, *(with_unit(name, unit) for name in names)]
    return table("sensor", say("Sensor and chain"), headings, rows, notes)


def _hysteresis(share: Share[Point]) -> Table:
    unit = share.unit
    found = [(index, point, figure) for index, point in share.places if (figure := point["hysteresis"])]
    most = max((len(figure["cycles"]) for _, _, figure in found), default=0)
    cycles = most if most > 1 else 0  # one cycle, its mean and its largest would be the same column three times
    rows = []
    for index, point, figure in found:
        path, reported = f"points.{index}.hysteresis", figure["reported"]
        each = [*reported["cycles"], *[None] * cycles][:cycles]
        rows.append(
            [
                nominal_cell(point),
                *(number(text, path) for text in (*each, reported["mean"] if cycles else None)),
                *share.stated(point, figure, path),
                number(reported["percent_span"], path),
                number(reported["percent_upper"], path),
                *judged(figure, detail=False, one_sided=True),
            ]
        )
    vacuum = unit == share.result["unit"] and is_vacuum(share.result, share.result["range"])
    headings = [
        share.nominal_heading,
        *(say("Cycle {number}", number=number + 1) for number in range(cycles)),
        say("Mean"),
        *stated_headings(say("Largest H"), unit),
        say("H, % of span"),
        say("H, % of lower value") if vacuum else say("H, % of upper value"),
        *judged_headings(say("Limit"), unit),
    ]
    built = table("hysteresis", say("Hysteresis"), headings, rows)
    built.may_part_at = cycles + 2 if cycles else None
    return built
