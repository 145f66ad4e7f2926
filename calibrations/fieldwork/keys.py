"""The keys of a sheet that belong to no kind of test. docs/field-sheet.md lists them all."""

import re
from decimal import Decimal

from labcal.core.plain.numbers import plain

AMBIENT = ("temperature", "humidity", "temperature_end", "humidity_end")

FIRST_DAY = "date:first"
LAST_DAY = "date:last"
ADJUSTED = "adjustment:made"
ADJUSTMENT = "adjustment:description"
NO_AS_FOUND = "adjustment:as_found_impossible"


def nominal(value: Decimal | str) -> str:
    """One spelling for each point, so that 250.0 and 250 name the same readings."""
    text = plain(Decimal(value)) if Decimal(value) else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def under(stage: str, function: int | None) -> str:
    """How the keys of one function's readings begin."""
    return f"{stage}:f{function}" if function else stage


def function_in(key: str) -> int:
    """The function that a reading's key is of."""
    return int(match[1]) if (match := re.match(r"\w+:f(\d{1,18}):", key)) else 0


def is_measurement(key: str) -> bool:
    """Whether the key's meaning depends on how the session is set up."""
    return key.startswith(("as_found:", "as_left:", "check:zero:", "check:span:"))
