"""Tables, their cells, and the words and number formats in them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal

from budgets.arithmetic.parts import exact, plain
from calibrations.measurement.conformity import printed_tur
from calibrations.measurement.results import Figure
from calibrations.reporting.plots import ErrorPlot, StepPlot
from calibrations.reporting.plots import direction_label as direction_label
from labcal.core.plain.phrases import say

CMC_MARK, SCOPE_MARK, SIGNAL_MARK = "*", "†", "‡"
NOTHING = "–"
_DECIMALS = re.compile(r"[.,]\d+$")


@dataclass(frozen=True, slots=True)
class Cell:
    """`kind` is text, number or verdict. `figure` is the path of the figure whose budget explains the cell."""

    text: str
    kind: str = "text"
    figure: str = ""
    verdict: str | None = None
    mark: str = ""


@dataclass
class Table:
    """`plot` follows it. One that is too wide may be parted before the column `may_part_at`, keeping the first.

    One that is `of_the_item` is not of the function whose record holds it.
    """

    key: str
    title: str
    headings: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    plot: ErrorPlot | StepPlot | None = None
    may_part_at: int | None = None
    of_the_item: bool = False


def table(key: str, title: str, headings: Sequence[str], rows: list[list[Cell]], notes: Sequence[str] = ()) -> Table:
    """Without the columns that are empty throughout, and with a note for each mark that is used."""
    used = [index for index in range(len(headings)) if any(row[index].text != NOTHING for row in rows)]
    marks = "".join(cell.mark for row in rows for cell in row)
    explained = {
        CMC_MARK: say("* U was raised to the laboratory's calibration and measurement capability (CMC)."),
        SCOPE_MARK: say("† Outside the laboratory's accredited scope."),
        SIGNAL_MARK: say("‡ In the accredited scope through the signal applied, and not as the quantity indicated."),
    }
    return Table(
        key,
        title,
        [headings[index] for index in used],
        [[row[index] for index in used] for row in rows],
        [*notes, *(note for mark, note in explained.items() if mark in marks)],
    )


def paddings(column: Sequence[Cell]) -> list[str]:
    """What each number lacks of the column's longest decimals. That much room on its right aligns the decimal marks."""
    tails = [found[0] if (found := _DECIMALS.search(cell.text)) else "" for cell in column]
    longest = max((len(tail) for tail, cell in zip(tails, column, strict=True) if cell.kind == "number"), default=0)
    whole = ".".ljust(longest, "0")[:longest]
    return [whole[len(tail) :] if cell.kind == "number" else "" for tail, cell in zip(tails, column, strict=True)]


def verdict_label(verdict: str | None) -> str:
    labels = {
        "pass": say("Pass"),
        "conditional-pass": say("Conditional pass"),
        "undecided": say("Undecided"),
        "conditional-fail": say("Conditional fail"),
        "fail": say("Fail"),
    }
    return labels.get(verdict or "", NOTHING)


def distribution_label(name: str) -> str:
    labels = {
        "normal": say("normal"),
        "student": say("Student's t"),
        "rectangular": say("rectangular"),
        "triangular": say("triangular"),
        "trapezoidal": say("trapezoidal"),
        "rectangular-normal": say("rectangular-normal"),
        "U-shaped": say("U-shaped"),
        "exact": say("convolution"),
        "monte_carlo": say("Monte Carlo"),
    }
    return labels.get(name, name)


def with_unit(heading: str, unit: str) -> str:
    return say("{heading} ({unit})", heading=heading, unit=unit) if unit else heading


def decimal(value: float) -> str:
    return plain(exact(value))


def significant(value: float, digits: int = 3) -> str:
    """For figures that inform and are not results: plain notation while it stays short."""
    if value and not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{Decimal(f'{value:.{digits - 1}e}'):f}" if value else "0"


def number(text: str | None, figure: str = "", mark: str = "") -> Cell:
    return Cell(NOTHING, "number") if text is None else Cell(text, "number", figure, mark=mark)


def verdict_cell(verdict: str | None) -> Cell:
    return Cell(verdict_label(verdict), "verdict", verdict=verdict)


def limit_text(side: str) -> str:
    """A root sum of squares or a converted limit never ends. It is cut short, never rounded wider."""
    limit = Decimal(side)
    return side if len(limit.as_tuple().digits) <= 10 else plain(Context(6, ROUND_DOWN).plus(limit))


def limits_text(figure: Figure, *, one_sided: bool = False) -> str | None:
    if figure["limits"] is None:
        return None
    low, high = (None if side is None else limit_text(side) for side in figure["limits"])
    if low is None or one_sided:
        return f"≤ {high}"
    if high is None:
        return f"≥ {low}"
    return f"±{high}" if figure["mpe"] else f"{low} … {high}"


def probability_text(probability: float | None) -> str | None:
    """In percent. It is never rounded to a certainty."""
    if probability is None:
        return None
    if probability >= 0.999:
        return "> 99.9"
    return "< 0.1" if probability < 0.001 else f"{math.floor(1000 * probability + 0.5) / 10:.1f}"


def stated(figure: Figure, path: str, *, by_signal: bool = False) -> list[Cell]:
    """The value, U, k and the distribution. `by_signal` marks a value that is in the scope through its signal."""
    mark = SCOPE_MARK if figure["in_scope"] is False else SIGNAL_MARK if by_signal else ""
    return [
        number(figure["reported"]["value"], path, mark),
        number(figure["reported"]["U"], path, CMC_MARK if figure["raised_to_cmc"] else ""),
        number(figure["k_reported"], path),
        Cell(distribution_label(figure["distribution"])),
    ]


def stated_headings(value: str, unit: str) -> list[str]:
    return [with_unit(value, unit), with_unit("U", unit), "k", say("Distribution")]


def judged(figure: Figure, *, detail: bool, one_sided: bool = False) -> list[Cell]:
    """The limits and the verdict; in `detail`, with the TUR and the probability of conformity between them."""
    tur = printed_tur(figure["tur"]) if detail and figure["tur"] is not None else None
    return [
        number(limits_text(figure, one_sided=one_sided)),
        number(tur),
        number(probability_text(figure["conformance"]) if detail else None),
        verdict_cell(figure["verdict"]),
    ]


def judged_headings(limit: str, unit: str) -> list[str]:
    return [with_unit(limit, unit), say("TUR"), say("Conforms (%)"), say("Verdict")]
