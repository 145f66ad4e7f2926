"""What a record shows of how its results are to be read: what a signal stood in for, and the scope that holds."""

from collections.abc import Mapping, Sequence
from typing import Any

from budgets.gum.versions import VERSIONS
from budgets.standards.history import same
from calibrations.measurement.results import Figure, Result
from calibrations.reporting.readings import amount
from labcal.core.plain.phrases import Phrase, say
from labcal.core.plain.units import compatible, convert, quantity_of

Json = Mapping[str, Any]

SENSOR_LEFT_OUT = say("The sensor was left out: its signal was injected, and the results do not include its error.")


def is_flow_by_pressure(record: Json) -> bool:
    system = record["system"]
    signal = system.get("input") or {}
    if str(signal.get("transfer")).strip().lower() == "square-root":
        return True
    return bool(signal) and (quantity_of(system["unit"]), quantity_of(signal["unit"])) == ("flow", "pressure")


def is_vacuum(result: Result, ends: Sequence[object] | None) -> bool:
    """Whether the result took a percentage of the upper value of this range from its low end."""
    return bool(ends and amount(ends[1]) <= 0) and VERSIONS[result["method_version"]].upper_of_a_vacuum


def is_traversed(result: Result, record: Json | None) -> bool:
    """Whether the item was taken through its range, as a process instrument is.

    A meter's ranges and a caliper's blocks, read once each, have no direction, and no zero and span check.
    """
    points = result["points"]
    separate = any(point.get("pieces") for point in points) or bool(record and record.get("info", {}).get("function"))
    return not separate or any(point["down"] for point in points)


def left_out(record: Json) -> Phrase | None:
    """The part of the loop that a signal stood in for."""
    signal = record["system"].get("input")
    if not signal:
        return None
    if not is_flow_by_pressure(record):
        if record.get("sensor") or compatible(signal["unit"], record["system"]["unit"]):
            return None
        if quantity_of(signal["unit"]) == "electrical":
            return SENSOR_LEFT_OUT
        return say(
            "A signal in {unit} was applied in place of the quantity indicated. The results take the relation between "
            "the two to be exact.",
            unit=signal["unit"],
        )
    if record.get("sensor"):
        return say(
            "No flow was applied. The results include the primary element's error only if the sensor's certificate "
            "does."
        )
    if quantity_of(signal["unit"]) == "pressure":
        return say(
            "The primary element, such as an orifice plate, was left out: a differential pressure was applied in "
            "place of a flow, and the results do not include the primary element's error."
        )
    return say(
        "The primary element, such as an orifice plate, and its transmitter were left out: their signal was injected, "
        "and the results do not include their errors."
    )


def vented(record: Json) -> Phrase | None:
    """Of a differential pressure that was read on a gauge standard."""
    kinds = {each.get("pressure") for each in record.get("standards") or ()}
    if record["system"].get("pressure") != "differential" or "gauge" not in kinds:
        return None
    return say("The standard measured against the atmosphere, so the effect of static pressure was not assessed.")


def in_scope_by_signal(figure: Figure, nominal: float, record: Json | None) -> bool:
    """Whether it is in the scope only because the signal is: the order in which `Bench.cmc` looks a value up."""
    if not (record and figure["in_scope"] and record["system"].get("input")):
        return False
    return not any(_holds(line, nominal, record["system"]) for line in record["method"]["scope"])


def _holds(line: Json, nominal: float, system: Json) -> bool:
    kinds = {line.get("pressure"), system.get("pressure")} - {None}
    if len(kinds) > 1 or not compatible(system["unit"], line["unit"]):
        return False
    value, (low, high) = convert(nominal, system["unit"], line["unit"]), (float(amount(end)) for end in line["range"])
    return low <= value <= high or same(value, low, high - low) or same(value, high, high - low)
