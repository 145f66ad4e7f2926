"""A transmitter's output, as a register gives it: “4-20 mA HART”, “0…10 VDC”, or a bus, which has no range."""

import re

from labcal.core.tables.quantities import Span, numbers_in, parse_range

COLUMN = "system_output_range"

# These say how it is wired, and change no figure. “Square root” would, so it is not among them.
_REMARKS = re.compile(
    r"(?:(?:with|con|and|y|w/)\s+|[+,/&(]\s*)?(?<![^\W\d])"
    r"(?:hart(?:®| ?[5-7]\b)?|(?<![\d.,-])[234][ -]?(?:wires?|hilos?)|(?:two|three|four)[ -]wire|loop[ -]powered|"
    r"analog(?:ue|ica)?|analógica|linear|lineal|isolated|aislada|passive|pasiva|active|activa|dc|cc|"
    r"output:?|salida:?)(?![^\W\d])\)?",
    re.IGNORECASE,
)
_DIRECT = re.compile(r"(?<=[VA])(?:dc|cc|cd)\b", re.IGNORECASE)
_ELECTRICAL = re.compile(r"\d ?(?:mA|m?V|k?Hz|psi|bar|kPa)\b", re.IGNORECASE)


def _bare(text: str) -> str:
    return _DIRECT.sub("", _REMARKS.sub(" ", text[:200])).strip(" ,;/:")


def is_analog(text: str) -> bool:
    """Whether it speaks of a range at all, unlike “Modbus RS-232/485” or “2 × SPDT”."""
    bare = _bare(text)
    two_ends = len(numbers_in(bare)) > 1 and (bare[0].isdigit() or bool(_ELECTRICAL.search(bare)))
    return two_ends or bare.startswith(("±", "+/-"))


def parse_signal(text: str, decimal: str = "") -> Span:
    return parse_range(_bare(text), decimal)
