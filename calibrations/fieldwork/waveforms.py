"""A volt is a volt on AC and on DC, so only a function's name tells the two apart."""

import re

from labcal.core.plain import units

ALTERNATING, DIRECT = "AC", "DC"


def _spelt(english: str, spanish: str, words: str) -> re.Pattern[str]:
    """Alone or against a unit, as in “20 VAC”, “ACV” and “DC10V”. “CA150” is a model's number."""
    before, after = r"(?<![^\W\d_])(?:[mµμuk]?[va])?", r"(?:[mµμuk]?[vai])?(?![^\W\d_])"
    return re.compile(rf"{before}(?:{english}|(?:{spanish})(?!\d)){after}|{words}", re.IGNORECASE)


_SPELLINGS = {
    ALTERNATING: _spelt(r"a\.?c", r"c\.?a", r"\balterna(?:ting)?\b|[va] ?~"),
    DIRECT: _spelt(r"d\.?c", r"c\.?[cd]", r"\bdirect (?:current|voltage)\b|\bcontinua\b|⎓"),
}


def waveform(name: str, unit: str) -> str:
    """Empty if the name says neither or both, or the unit is not electrical."""
    said = [kind for kind, spelling in _SPELLINGS.items() if spelling.search(name)]
    return said[0] if len(said) == 1 and unit and units.quantity_of(unit) == "electrical" else ""
