"""A table of results, fitted to the page with its decimal marks aligned."""

from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from calibrations.procedure.presentation import Cell, Table
from calibrations.reporting import cells
from certificates.document.parts import VERDICT_INKS
from certificates.statements.wording import Wording
from labcal.core import pdf

_SIZE, _SMALLEST_COMFORTABLE = 8.0, 6.8
_PADDING = 8.5  # a cell's two margins, and a little for rounding
_TEXT_COLUMN = 150  # text that is wider than this wraps; a number never does


def fitted(table: Table, words: Wording) -> Iterator[Flowable]:
    """The table, or two if it has too many cycles for one."""
    headings = [words(text) for text in table.headings]
    rows = [[_text(cell, words) for cell in row] for row in table.rows]
    room = [_room(column, words) for column in zip(*table.rows, strict=True)]
    widths = _widths(table, headings, rows, room)
    everything = list(range(len(headings)))
    groups = [everything]
    if table.may_part_at and _size(widths) < _SMALLEST_COMFORTABLE:
        groups = [everything[: table.may_part_at], [0, *everything[table.may_part_at :]]]
    for group in groups:
        texts = [[row[x] for x in group] for row in (headings, *rows)]
        body = [[row[x] for x in group] for row in table.rows]
        yield _ruled(texts, body, [widths[x] for x in group], [room[x] for x in group])


def _room(column: Sequence[Cell], words: Wording) -> list[float]:
    """On the right of each cell, at the usual size, so that the decimal marks of its column are aligned."""
    marks = [_width(cell.mark) for cell in column]
    widest = max(marks)
    return [
        _width(words.number(text)) + widest - mark for text, mark in zip(cells.paddings(column), marks, strict=True)
    ]


def _width(text: str, font: str = pdf.REGULAR) -> float:
    return stringWidth(pdf.printable(text), font, _SIZE) if text else 0.0


def _text(cell: Cell, words: Wording) -> str:
    return (words.number(cell.text) if cell.kind == "number" else words(cell.text)) + cell.mark


def _widths(table: Table, headings: list[str], rows: list[list[str]], room: list[list[float]]) -> list[float]:
    """What each column needs at the usual size, with its heading broken between words."""
    widths = []
    for x, title in enumerate(headings):
        kind = table.rows[0][x].kind
        font = pdf.BOLD if kind == "verdict" else pdf.REGULAR
        body = max(
            _width(text, font) + beside for text, beside in set(zip((row[x] for row in rows), room[x], strict=True))
        )
        head = max(stringWidth(word, pdf.BOLD, _SIZE) for word in pdf.printable(title).split(" "))
        widths.append(max(head, body if kind == "number" else min(body, _TEXT_COLUMN)))
    return widths


def _size(widths: list[float]) -> float:
    return min(_SIZE, _SIZE * (pdf.WIDTH - _PADDING * len(widths)) / sum(widths))


def _ruled(texts: list[list[str]], body: list[list[Cell]], widths: list[float], room: list[list[float]]) -> Flowable:
    size = _size(widths)
    needed = [width * size / _SIZE + _PADDING for width in widths]
    # Spare room goes first to the headings that would take more than two lines.
    wanted = [
        max(0, 0.6 * stringWidth(title, pdf.BOLD, size) + _PADDING - width)
        for title, width in zip(texts[0], needed, strict=True)
    ]
    granted = min(1, (pdf.WIDTH - sum(needed)) / (sum(wanted) or 1))
    needed = [width + granted * more for width, more in zip(needed, wanted, strict=True)]
    spare = (pdf.WIDTH - sum(needed)) / len(needed)
    align = "".join("R" if cell.kind == "number" else "L" for cell in body[0])
    extra: list[Any] = []
    for x, cell in enumerate(body[0]):
        if x and align[x - 1 : x + 1] == "RL":  # keep words clear of the number before them
            extra.append(("LEFTPADDING", (x, 0), (x, -1), 4 + spare))
        extra += [
            ("RIGHTPADDING", (x, y), (x, y), 4 + more * size / _SIZE) for y, more in enumerate(room[x], 1) if more
        ]
        if cell.kind == "verdict":
            extra.append(("FONTNAME", (x, 1), (x, -1), pdf.BOLD))
            inks = [(y, VERDICT_INKS.get(row[x].verdict or "")) for y, row in enumerate(body, 1)]
            extra += [("TEXTCOLOR", (x, y), (x, y), ink) for y, ink in inks if ink]
    return pdf.table(texts, [width + spare for width in needed], align=align, size=size, padding=1.6, extra=extra)
