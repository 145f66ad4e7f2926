"""What a certificate's figures rest on, as its frozen sheet and records name it."""

from collections.abc import Iterator, Mapping
from typing import Any

from calibrations.procedure.presentation.listing import standards_in

Json = dict[str, Any]
STANDARD, STOPWATCH, SENSOR = "standard", "stopwatch", "sensor"


def sources_of(sheet: Mapping[str, Any]) -> Iterator[tuple[str, Json]]:
    """Each one's role and description. `history_entry` is None where the laboratory holds no entry for it."""
    yield from ((STANDARD, standard) for standard in sheet["standards"])
    yield from ((role, sheet[role]) for role in (STOPWATCH, SENSOR) if sheet[role])


def listed_in(record: Json, role: str, source: Mapping[str, Any]) -> list[Json]:
    """Where a record describes a standard or the stopwatch of its sheet."""
    own = [each for each in standards_in(record) if role != SENSOR and each.get("id") == source["id"]]
    # Functions of one instrument that rest on different certificates are different sources.
    served = {each["id"] for each in source.get("functions", ())}
    return [each for each in own if not served or function_in(each) in served]


def function_in(device: Mapping[str, Any]) -> int:
    """Which function a record's standard or system is: its id, or 0 for the first."""
    return int(device.get("function") or 0)


def takes_part(record: Json, role: str, source: Mapping[str, Any]) -> bool:
    return bool(record.get("sensor") if role == SENSOR else listed_in(record, role, source))
