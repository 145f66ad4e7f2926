"""What a typed value means."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.core import language
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import parse_decimal, plain

LONGEST_VALUE = 4000
EARLIEST_YEAR = 1990


def as_text(value: Any) -> str:
    """A value from JSON or Python, with the digits that it was written with."""
    if value is None:
        return ""
    return getattr(value, "text", None) or (plain(value) if isinstance(value, str | float) else str(value))


def decimal_text(text: str) -> str:
    """The same digits, with a decimal point."""
    return plain(parse_decimal(text))


def as_number(value: Any, key: str) -> Decimal:
    """A number of a set-up, or a refusal under `key`."""
    try:
        return parse_decimal(as_text(value))
    except Refusal as refusal:
        raise Refusal(language.explain(refusal), key) from None


def as_cell(field: Mapping[str, Any], text: str) -> Decimal | str:
    """A value on the sheet as a file should hold it: a number as a number, whichever decimal mark was typed."""
    try:
        return parse_decimal(text) if field["kind"] == "number" else text
    except Refusal:
        return text


def as_day(text: str) -> date | None:
    """Only 2026-03-02 is a day: no other spelling means the same to every reader."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if day.isoformat() == text else None


def same(first: str, second: str) -> bool:
    if first.strip() == second.strip():
        return True
    try:
        return parse_decimal(first) == parse_decimal(second)
    except Refusal:
        return False


def why_invalid(field: Mapping[str, Any], text: str, *, comma_groups: bool = False) -> str:
    """What is wrong with a value that is not empty; nothing if it suits the field."""
    if len(text) > LONGEST_VALUE:
        return _("Use at most %(limit)s characters.") % {"limit": LONGEST_VALUE}
    if "\x00" in text:
        return _("Null characters are not allowed.")
    if field["kind"] == "choice":
        allowed = [choice["value"] for choice in field["choices"]]
        return "" if text in allowed else _("Choose one of: %(choices)s.") % {"choices": ", ".join(allowed)}
    if field["kind"] == "date":
        return why_no_day(text)
    if field["kind"] != "number":
        return ""
    try:
        number = parse_decimal(text, comma_groups=comma_groups)
    except Refusal as refusal:
        return language.explain(refusal)
    if field.get("fixed") and number != parse_decimal(field["default"]):
        return _("This is the sum of the pieces, and is not read. To use others, change the set-up.")
    if field["min"] is not None and number < field["min"]:
        return _("It cannot be below %(limit)s %(unit)s.") % {"limit": field["min"], "unit": field["unit"]}
    if field["max"] is not None and number > field["max"]:
        return _("It cannot be above %(limit)s %(unit)s.") % {"limit": field["max"], "unit": field["unit"]}
    return ""


def why_no_day(text: str) -> str:
    if not (day := as_day(text)):
        return _("Give the day as year-month-day, such as 2026-03-02.")
    if day.year < EARLIEST_YEAR:
        return _("Check the year.")
    return _("This day has not come yet.") if day > timezone.localdate() else ""
