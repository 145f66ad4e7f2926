"""The calibration procedure, as the app above hands it down, so that the editor can try a method on a record."""

from collections.abc import Callable
from typing import Any

Compute = Callable[[dict[str, Any]], dict[str, Any]]
_registered: list[Compute] = []


def register(function: Compute) -> Compute:
    _registered[:] = [function]
    return function


def compute(record: dict[str, Any]) -> dict[str, Any]:
    return _registered[0](record)
