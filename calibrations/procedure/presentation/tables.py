"""The tables of one stage's result."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from calibrations.procedure.presentation.cells import (
    INPUT_MARK,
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


def tables(result: Result, *, detail: bool = True) -> list[Table]:
    """Those that have rows. Without `detail` they leave out the TUR and the probability of conformity."""
    found = [
        _model(result),
        _errors(result, detail),
        _sensor(result),
        _hysteresis(result),
        _switches(result, detail),
        _step(result),
    ]
    chain_only = chain_only_notes(result)
    for built in found:
        if built.key in chain_only:
            built.notes.append(chain_only[built.key])
    return [built for built in found if built.rows]


def _each_error(result: Result) -> Iterator[tuple[Result, str, Result, str]]:
    for index, point in enumerate(result["points"]):
        for direction in ("up", "down"):
            if point[direction]:
                yield point, direction, point[direction], f"points.{index}.{direction}"


def _nominal(part: Result) -> Cell:
    return number(decimal(part["nominal"]), mark=INPUT_MARK if part["in_input_units"] else "")


def _input_unit_note(parts: list[Result]) -> list[str]:
    units = [part["unit"] for part in parts if part["in_input_units"]]
    return [say("In the rows marked ‡, all but the nominal value is in {unit}.", unit=units[0])] if units else []


def _errors(result: Result, detail: bool) -> Table:
    unit, compared = result["unit"], result["kind"] == "comparison"
    rows, combined = [], False
    for point, direction, error, path in _each_error(result):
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
        with_unit(say("Nominal"), unit),
        say("Direction"),
        with_unit(say("Reference"), unit),
        with_unit(say("Indication"), unit),
        *stated_headings(say("Error E"), unit),
        *judged_headings(say("Limits"), unit),
    ]
    title = say("Errors of sensor and chain together") if combined else say("Errors of indication")
    notes = _input_unit_note(result["points"])
    if not combined and not all(_adds_up(error["reported"]) for _, _, error, _ in _each_error(result)):
        notes.append(
            say("Each figure is rounded separately, so E can differ in its last digit from indication less reference.")
        )
    return table("errors", title, headings, rows, notes)


def _adds_up(reported: Result) -> bool:
    return Decimal(reported["indication"]) - Decimal(reported["true_value"]) == Decimal(reported["value"])


def _sensor(result: Result) -> Table:
    unit, rows, notes = result["unit"], [], []
    for point, direction, error, path in _each_error(result):
        if "sensor_error" in error:
            keys = ("true_value", "indication", "chain_error", "sensor_error", "value", "rss")
            values = [number(error["reported"].get(key), path) for key in keys]
            rows.append([_nominal(point), Cell(direction_label(direction)), *values])
            if "rss" in error:
                notes = [say("The root sum of squares has no sign. It is given for information and is not judged.")]
    source = result.get("sensor_certificate") or {}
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
    headings = [with_unit(say("Nominal"), unit), say("Direction"), *(with_unit(name, unit) for name in names)]
    return table("sensor", say("Sensor and chain"), headings, rows, notes)


def _hysteresis(result: Result) -> Table:
    unit = result["unit"]
    found = [(index, point) for index, point in enumerate(result["points"]) if point["hysteresis"]]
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
        with_unit(say("Nominal"), unit),
        *(say("Cycle {number}", number=number + 1) for number in range(cycles)),
        say("Mean"),
        *stated_headings(say("Largest H"), unit),
        say("H, % of span"),
        say("H, % of upper value"),
        *judged_headings(say("Limit"), unit),
    ]
    notes = _input_unit_note([point for _, point in found])
    return table("hysteresis", say("Hysteresis and dead band"), headings, rows, notes)


def _switches(result: Result, detail: bool) -> Table:
    unit, rows = result["unit"], []
    for index, switch in enumerate(result["switches"]):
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
        with_unit(say("Nominal"), unit),
        say("Event"),
        with_unit(say("Switched at"), unit),
        *stated_headings(say("Error or dead band"), unit),
        *judged_headings(say("Limits"), unit),
    ]
    return table("switches", say("Alarms and trips"), headings, rows, _input_unit_note(result["switches"]))


def chain_only_notes(result: Result) -> dict[str, Phrase]:
    """By table. Beside errors that include the sensor, a reader would take the other results to include it too."""
    errors, notes = [error for _, _, error, _ in _each_error(result)], {}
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
