"""The tables of one stage's result."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from calibrations.procedure.presentation.cells import (
    Cell,
    Table,
    decimal,
    direction_label,
    judged,
    judged_headings,
    number,
    stated,
    stated_headings,
    table,
    with_unit,
)
from labcal.core.phrases import Phrase, say

Result = Mapping[str, Any]


@dataclass(frozen=True)
class _Share:
    """The points and switches of a result whose figures are in one unit, each with its index in the result."""

    result: Result
    unit: str
    points: list[tuple[int, Result]]
    switches: list[tuple[int, Result]]

    @property
    def nominal_heading(self) -> str:
        return with_unit(say("Nominal"), self.result["unit"])


def _share(result: Result, *, below_cutoff: bool) -> _Share:
    points, switches = (
        [(index, part) for index, part in enumerate(result[key]) if part["in_input_units"] == below_cutoff]
        for key in ("points", "switches")
    )
    units = [part["unit"] for _, part in (*points, *switches)] if below_cutoff else []
    return _Share(result, units[0] if units else result["unit"], points, switches)


def tables(result: Result, *, detail: bool = True) -> list[Table]:
    """Those that have rows. Without `detail` they leave out the TUR and the probability of conformity.

    A column has one unit, so the rows below a square root's cut-off get a table of their own after each of the others.
    """
    above, below = (_share(result, below_cutoff=side) for side in (False, True))
    found = [_model(result)]
    for usual, apart in zip(_tables_of(above, detail), _tables_of(below, detail), strict=True):
        apart.key += "_below_cutoff"
        apart.title = say("{title}, below the cut-off, in {unit}", title=apart.title, unit=below.unit)
        apart.notes[:0] = cutoff_note(result)
        found += [usual, apart]
    found.append(_step(result))
    chain_only = chain_only_notes(result)
    for built in found:
        if note := chain_only.get(built.key.removesuffix("_below_cutoff")):
            built.notes.append(note)
    return [built for built in found if built.rows]


def _tables_of(share: _Share, detail: bool) -> list[Table]:
    return [_errors(share, detail), _sensor(share), _hysteresis(share), _switches(share, detail)]


def cutoff_note(result: Result) -> list[str]:
    below = _share(result, below_cutoff=True)
    said = say(
        "Below the square root's cut-off, the indication is converted to the unit of the input, {unit}, "
        "and the results are stated and judged in that unit.",
        unit=below.unit,
    )
    return [said] if below.points or below.switches else []


def _each_error(points: Iterable[tuple[int, Result]]) -> Iterator[tuple[Result, str, Result, str]]:
    for index, point in points:
        for direction in ("up", "down"):
            if point[direction]:
                yield point, direction, point[direction], f"points.{index}.{direction}"


def _nominal(part: Result) -> Cell:
    return number(decimal(part["nominal"]))


def _errors(share: _Share, detail: bool) -> Table:
    unit, compared = share.unit, share.result["kind"] == "comparison"
    rows, combined = [], False
    for point, direction, error, path in _each_error(share.points):
        # With a sensor's error added, E is no longer the difference of these two: the sensor's table has them.
        combined = "sensor_error" in error
        means = [number(None if combined else error["reported"][key], path) for key in ("true_value", "indication")]
        rows.append(
            [
                _nominal(point),
                Cell(direction_label(direction)) if compared else number(None),
                *means,
                *stated(error, path),
                *judged(error, detail=detail),
            ]
        )
    headings = [
        share.nominal_heading,
        say("Direction"),
        with_unit(say("Reference"), unit),
        with_unit(say("Indication"), unit),
        *stated_headings(say("Error E"), unit),
        *judged_headings(say("Limits"), unit),
    ]
    title = say("Errors of sensor and chain together") if combined else say("Errors of indication")
    notes: list[str] = []
    if not combined and not all(_adds_up(error["reported"]) for _, _, error, _ in _each_error(share.points)):
        notes.append(
            say("Each figure is rounded separately, so E can differ in its last digit from indication less reference.")
        )
    return table("errors", title, headings, rows, notes)


def _adds_up(reported: Result) -> bool:
    return Decimal(reported["indication"]) - Decimal(reported["true_value"]) == Decimal(reported["value"])


def _sensor(share: _Share) -> Table:
    unit, rows, notes = share.unit, [], []
    for point, direction, error, path in _each_error(share.points):
        if "sensor_error" in error:
            keys = ("true_value", "indication", "chain_error", "sensor_error", "value", "rss")
            values = [number(error["reported"].get(key), path) for key in keys]
            rows.append([_nominal(point), Cell(direction_label(direction)), *values])
            if "rss" in error:
                notes = [say("The root sum of squares has no sign. It is given for information and is not judged.")]
    source = share.result.get("sensor_certificate") or {}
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
    headings = [share.nominal_heading, say("Direction"), *(with_unit(name, unit) for name in names)]
    return table("sensor", say("Sensor and chain"), headings, rows, notes)


def _hysteresis(share: _Share) -> Table:
    unit = share.unit
    found = [(index, point) for index, point in share.points if point["hysteresis"]]
    most = max((len(point["hysteresis"]["cycles"]) for _, point in found), default=0)
    cycles = most if most > 1 else 0  # one cycle, its mean and its largest would be the same column three times
    rows = []
    for index, point in found:
        figure, path = point["hysteresis"], f"points.{index}.hysteresis"
        reported = figure["reported"]
        each = [*reported["cycles"], *[None] * cycles][:cycles]
        rows.append(
            [
                _nominal(point),
                *(number(text, path) for text in (*each, reported["mean"] if cycles else None)),
                *stated(figure, path),
                number(reported["percent_span"], path),
                number(reported["percent_upper"], path),
                *judged(figure, detail=False, one_sided=True),
            ]
        )
    headings = [
        share.nominal_heading,
        *(say("Cycle {number}", number=number + 1) for number in range(cycles)),
        say("Mean"),
        *stated_headings(say("Largest H"), unit),
        say("H, % of span"),
        say("H, % of upper value"),
        *judged_headings(say("Limit"), unit),
    ]
    return table("hysteresis", say("Hysteresis and dead band"), headings, rows)


def _switches(share: _Share, detail: bool) -> Table:
    unit, rows = share.unit, []
    for index, switch in share.switches:
        high = switch["direction"] == "high"
        events = (
            ("up" if high else "down", say("acts, rising") if high else say("acts, falling")),
            ("down" if high else "up", say("resets, falling") if high else say("resets, rising")),
            ("dead_band", say("dead band")),
        )
        for key, label in events:
            if figure := switch[key]:
                path = f"switches.{index}.{key}"
                rows.append(
                    [
                        Cell(switch["name"]),
                        _nominal(switch),
                        Cell(label),
                        number(figure["reported"].get("true_value"), path),
                        *stated(figure, path),
                        *judged(figure, detail=detail, one_sided=key == "dead_band"),
                    ]
                )
    headings = [
        say("Switch"),
        share.nominal_heading,
        say("Event"),
        with_unit(say("Switched at"), unit),
        *stated_headings(say("Error or dead band"), unit),
        *judged_headings(say("Limits"), unit),
    ]
    return table("switches", say("Alarms and trips"), headings, rows)


def chain_only_notes(result: Result) -> dict[str, Phrase]:
    """By table. Beside errors that include the sensor, a reader would take the other results to include it too."""
    errors, notes = [error for _, _, error, _ in _each_error(enumerate(result["points"]))], {}
    if result["switches"] and any("sensor_error" in error for error in errors):
        notes["switches"] = say("The switching points are those of the chain alone, without the sensor's error.")
    if result["step_response"] and any(row["source"]["code"] == "sensor" for e in errors for row in e["components"]):
        notes["step"] = say("The response times are those of the chain alone, without the sensor's lag.")
    return notes


def mark_label(percent: int) -> str:
    return say("Settled") if percent == 100 else say("To {percent} %", percent=percent)


def _step(result: Result) -> Table:
    step, unit, rows, notes = result["step_response"], result["unit"], [], []
    no_value = [number(None)] * 3
    if step:
        if step["dead_time"]:
            rows.append([Cell(say("Dead time")), *stated(step["dead_time"], "step_response.dead_time"), *no_value])
        for index, mark in enumerate(step["marks"]):
            path = f"step_response.marks.{index}"
            value = stated(mark["value"], f"{path}.value")[:3]
            rows.append([Cell(mark_label(mark["percent"])), *stated(mark["time"], f"{path}.time"), *value])
        rise = stated(step["rise_time"], "step_response.rise_time")
        rows.append([Cell(say("Rise time, 10 to 90 %")), *rise, *no_value])
        notes.append(say("A step from {start} to {end} {unit}.", start=step["start"], end=step["end"], unit=unit))
        if step["settling_time"]:
            notes.append(say("Settled means within {band} % of the step.", band=step["band"]))
    headings = [say("Response"), *stated_headings(say("Time"), "s"), *stated_headings(say("Value"), unit)[:3]]
    return table("step", say("Step response"), headings, rows, notes)


def _model(result: Result) -> Table:
    unit = result["unit"]
    rows = [
        [_nominal(point), *stated(point["reference"], f"points.{index}.reference")]
        for index, point in enumerate(result["points"])
        if point.get("reference")
    ]
    headings = [with_unit(say("Nominal"), unit), *stated_headings(say("Measured value"), unit)]
    notes = [say("The model is {formula}.", formula=result["model"])] if result.get("model") else []
    return table("model", say("Values from the measurement model"), headings, rows, notes)
