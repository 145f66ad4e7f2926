"""Switching points as a table, and as the lists of a DCC."""

from collections.abc import Iterator
from functools import partial

from calibrations.kinds.switch.results import Switched, switches_in
from calibrations.measurement.results import Figure, Result
from calibrations.reporting import digital
from calibrations.reporting.cells import (
    Cell,
    Table,
    judged,
    judged_headings,
    number,
    stated_headings,
    table,
    with_unit,
)
from calibrations.reporting.digital import Block, Column, Columns, Figures, Values
from calibrations.reporting.listing import Json
from calibrations.reporting.readings import signal_note
from calibrations.reporting.shares import Share, by_unit, nominal_cell
from labcal.core.plain.phrases import Phrase, say


def tables(result: Result, record: Json | None, *, detail: bool) -> Iterator[Table]:
    return by_unit(result, record, switches_in(result), partial(_table, detail=detail))


def _events(share: Share[Switched]) -> Iterator[tuple[Switched, str, Figure, str]]:
    for index, switch in share.places:
        if switch["direction"] == "high":
            events = [("up", switch["up"], say("acts, rising")), ("down", switch["down"], say("resets, falling"))]
        else:
            events = [("down", switch["down"], say("acts, falling")), ("up", switch["up"], say("resets, rising"))]
        events.append(("dead_band", switch["dead_band"], say("dead band")))
        yield from ((switch, label, figure, f"switches.{index}.{key}") for key, figure, label in events if figure)


def _table(share: Share[Switched], *, detail: bool) -> Table:
    unit, events = share.unit, list(_events(share))
    signal_headings, signals = share.signals((switch, figure, path) for switch, _, figure, path in events)
    rows = [
        [
            Cell(switch["name"]),
            nominal_cell(switch),
            Cell(label),
            *signal,
            number(figure["reported"].get("true_value"), path),
            *share.stated(switch, figure, path),
            *judged(figure, detail=detail, one_sided=path.endswith("dead_band")),
        ]
        for (switch, label, figure, path), signal in zip(events, signals, strict=True)
    ]
    headings = [
        say("Switch"),
        share.nominal_heading,
        say("Event"),
        *signal_headings,
        with_unit(say("Switched at"), unit),
        *stated_headings(say("Error or dead band"), unit),
        *judged_headings(say("Limits"), unit),
    ]
    notes = signal_note(signals)
    if repeated := [
        _repeats(switch, label, figure) for switch, label, figure, _ in events if figure.get("readings", ())[1:]
    ]:
        notes += [say("Switching points are the means of the repeats."), *repeated]
    return table("switches", say("Alarms and trips"), headings, rows, notes)


def _repeats(switch: Switched, event: str, figure: Figure) -> Phrase:
    values = {f"n{index}": reading["reference"] for index, reading in enumerate(figure["readings"])}
    read = Phrase("; ".join(f"{{{name}}}" for name in values), values)
    unit = figure["readings"][0]["reference_unit"]
    return say("{name}, {event}, as read: {values} {unit}", name=switch["name"], event=event, values=read, unit=unit)


def block(switch: Switched, unit: str, record: Json | None) -> Block:
    at = [switch["nominal"]]
    columns: list[Column] = [Values(say("Set point"), "labcal_setPoint", at, unit)]
    for figure, ref_type, name in (
        (switch["up"], "labcal_errorRising", say("Error, rising")),
        (switch["down"], "labcal_errorFalling", say("Error, falling")),
        (switch["dead_band"], "labcal_deadBand", say("Dead band")),
    ):
        columns += [Figures(name, ref_type, [figure], at)] if figure else []
    for figure, name in (
        (switch["up"], say("Signal applied, rising")),
        (switch["down"], say("Signal applied, falling")),
    ):
        columns += digital.signals([figure] if figure else [], record, name)
    return Block(
        switch["name"], "labcal_switch", [Columns(switch["name"], f"labcal_{switch['direction']}Switch", columns)]
    )
