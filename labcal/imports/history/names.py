"""When two spellings name one function."""

import re
import unicodedata

# A dash before a number is its sign only at the start: elsewhere it may as well join the ends of a range.
_PART = re.compile(r"(?:^-)?\d+(?:[.,]\d+)?|[^\W\d_]+|[^\s.]")
# Both the milli and the mega of these are met, so their case counts.
_CASED = re.compile(r"[mM](?:Ω|[oO]hms?|Hz|W)")


def spelling(name: str) -> tuple[str, ...]:
    """The same but for case, spaces and full stops."""
    found = _PART.findall(unicodedata.normalize("NFKC", name).replace("−", "-"))
    return tuple(part if _CASED.fullmatch(part) else part.casefold().replace(",", ".") for part in found)


def words(name: str) -> list[str]:
    """The same for “20V DC” and “dc, 20 V”, but not for “2.0 V DC”."""
    return sorted(part for part in spelling(name) if part[-1].isalnum() and part != "to")
