"""Tables. Text is wrapped here into plain strings, which ReportLab lays out far faster than paragraphs."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from reportlab.platypus import Flowable, Table

from labcal.core.pdf.document import WIDTH
from labcal.core.pdf.fonts import BOLD, REGULAR
from labcal.core.pdf.text import ACCENT, INK, MUTED, RULE, TINT, wrap

_ALIGN = {"L": "LEFT", "C": "CENTER", "R": "RIGHT"}
_PADDING = 4.0
_LEADING = 1.25
_LINES_IN_A_ROW = 15


def _cell(content: object, width: float, font: str, size: float) -> Any:
    if isinstance(content, Flowable | list):
        return content
    return "\n".join(wrap(content, width - 2 * _PADDING, font, size))


def _base(size: float, padding: float) -> list[Any]:
    everything = (0, 0), (-1, -1)
    return [
        ("FONT", *everything, REGULAR, size, size * _LEADING),
        ("TEXTCOLOR", *everything, INK),
        ("VALIGN", *everything, "TOP"),
        ("LEFTPADDING", *everything, _PADDING),
        ("RIGHTPADDING", *everything, _PADDING),
        ("TOPPADDING", *everything, padding),
        ("BOTTOMPADDING", *everything, padding),
    ]


def table(
    rows: Sequence[Sequence[object]],
    shares: Sequence[float],
    *,
    align: str = "",
    header: int = 1,
    width: float = WIDTH,
    size: float = 8,
    padding: float = 2.5,
    grid: bool = False,
    extra: Sequence[Any] = (),
) -> Table:
    """A ruled table whose first `header` rows repeat on every page.

    `shares` divide `width` among the columns, `align` has L, C or R for each, and `extra` adds TableStyle commands.
    A cell is any text or a flowable. `grid` draws all the lines, for a form to be filled in with a pen.
    """
    widths = [width * share / sum(shares) for share in shares]
    spanned = {
        command[1]: sum(widths[command[1][0] : command[2][0] + 1 or None]) for command in extra if command[0] == "SPAN"
    }
    cells = [
        [
            _cell(content, spanned.get((x, y), widths[x]), BOLD if y < header else REGULAR, size)
            for x, content in enumerate(row)
        ]
        for y, row in enumerate(rows)
    ]
    style = _base(size, padding)
    style += [("ALIGN", (x, 0), (x, -1), _ALIGN[letter]) for x, letter in enumerate(align) if letter != "L"]
    style.append(("GRID", (0, 0), (-1, -1), 0.5, MUTED) if grid else ("LINEBELOW", (0, header), (-1, -1), 0.3, RULE))
    if header:
        top = (0, 0), (-1, header - 1)
        style += [
            ("FONT", *top, BOLD, size, size * _LEADING),
            ("BACKGROUND", *top, TINT),
            ("VALIGN", *top, "BOTTOM"),
            ("LINEBELOW", (0, header - 1), (-1, header - 1), 0.7, ACCENT),
        ]
    pieces = [[row] if y < header else _pieces(row) for y, row in enumerate(cells)]
    starts = [0, *accumulate(map(len, pieces))]
    if starts[-1] > len(cells):
        extra = [_moved(command, starts) for command in extra]
    broken = [row for piece in pieces for row in piece]
    return Table(broken, widths, style=[*style, *extra], repeatRows=header, hAlign="LEFT")


def facts(
    pairs: Sequence[tuple[object, object]],
    *,
    label: float = 110,
    width: float = WIDTH,
    size: float = 8.5,
    padding: float = 1.5,
) -> Table:
    """Labels and their values, side by side. A pair with no value is left out."""
    cells = [
        [_cell(name, label, REGULAR, size), _cell(value, width - label, REGULAR, size)]
        for name, value in pairs
        if value not in (None, "")
    ] or [["", ""]]
    style = [*_base(size, padding), ("TEXTCOLOR", (0, 0), (0, -1), MUTED), ("LEFTPADDING", (0, 0), (0, -1), 0)]
    return Table([piece for row in cells for piece in _pieces(row)], [label, width - label], style=style, hAlign="LEFT")


def _pieces(row: list[Any]) -> list[list[Any]]:
    """A row, or several if it may not fit on a page. ReportLab's own breaking of a row fails on the longest ones."""
    lines = max((cell.count("\n") + 1 for cell in row if isinstance(cell, str)), default=1)
    if lines <= _LINES_IN_A_ROW:
        return [row]

    def piece(cell: Any, start: int) -> Any:
        if isinstance(cell, str):
            return "\n".join(cell.split("\n")[start : start + _LINES_IN_A_ROW])
        return "" if start else cell

    return [[piece(cell, start) for cell in row] for start in range(0, lines, _LINES_IN_A_ROW)]


def _moved(command: Any, starts: list[int]) -> Any:
    """A style command for the rows as they were given, now that each starts at its place in `starts`."""
    name, (left, top), (right, bottom), *values = command
    count = len(starts) - 1
    return name, (left, starts[top % count]), (right, starts[bottom % count + 1] - 1), *values
