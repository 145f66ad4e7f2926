"""Colours, paragraph styles, and the ways to put users' text on a page."""

from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph

from labcal.core.pdf.fonts import BOLD, REGULAR, printable

INK = HexColor("#17212b")
MUTED = HexColor("#55626e")
ACCENT = HexColor("#17466b")
RULE = HexColor("#c3ccd4")
TINT = HexColor("#eef2f6")

BODY = ParagraphStyle("body", fontName=REGULAR, bulletFontName=REGULAR, fontSize=9, leading=12, textColor=INK)
SMALL = ParagraphStyle("small", BODY, fontSize=7.5, leading=10, textColor=MUTED, spaceBefore=3)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=19, leading=23, textColor=ACCENT, spaceAfter=6)
HEADING = ParagraphStyle("heading", TITLE, fontSize=11, leading=14, spaceBefore=12, spaceAfter=4, keepWithNext=1)
SUBHEADING = ParagraphStyle("subheading", HEADING, fontSize=9, leading=12, textColor=INK, spaceBefore=8, spaceAfter=3)


def _markup(text: object) -> str:
    return escape(printable(text)).replace("\n", "<br/>")


def para(text: object, style: ParagraphStyle = BODY) -> Paragraph:
    """A paragraph that shows `text` exactly, line breaks included."""
    return Paragraph(_markup(text), style)


def rich(template: str, style: ParagraphStyle = BODY, /, **values: object) -> Paragraph:
    """A paragraph from the program's own markup, such as `<b>{name}</b>`, with the values escaped."""
    return Paragraph(printable(template).format_map({name: _markup(value) for name, value in values.items()}), style)


def wrap(text: object, width: float, font: str = REGULAR, size: float = 9) -> list[str]:
    """Printable lines no wider than `width`. A word that is too long by itself is cut, so nothing runs over."""
    lines = []
    for given in printable(text).split("\n"):
        if stringWidth(given, font, size) <= width:
            lines.append(given)
            continue
        line, used, space = "", 0.0, stringWidth(" ", font, size)
        for word in given.split(" "):
            needed = stringWidth(word, font, size)
            if line and used + space + needed <= width:
                line, used = f"{line} {word}", used + space + needed
                continue
            if line:
                lines.append(line)
            if needed > width:
                *whole, word = _cut(word, width, font, size)
                lines += whole
                needed = stringWidth(word, font, size)
            line, used = word, needed
        lines.append(line)
    return lines


def _cut(word: str, width: float, font: str, size: float) -> list[str]:
    pieces, used = [""], 0.0
    for character in word:
        needed = stringWidth(character, font, size)
        if pieces[-1] and used + needed > width:
            pieces.append("")
            used = 0.0
        pieces[-1] += character
        used += needed
    return pieces


def shorten(text: object, width: float, font: str = REGULAR, size: float = 9) -> str:
    """One printable line, ending in an ellipsis if the text did not fit."""
    line = printable(text).replace("\n", ", ")
    if stringWidth(line, font, size) <= width:
        return line
    return _cut(line, width - stringWidth("…", font, size), font, size)[0].rstrip() + "…"


def draw_text(
    canvas: Canvas,
    x: float,
    y: float,
    text: object,
    *,
    font: str = REGULAR,
    size: float = 9,
    color: Color = INK,
    align: str = "L",
    width: float | None = None,
) -> None:
    """One line at a fixed place, shortened to `width` if that is given. `align` is L, C or R."""
    draw: Any = {"L": canvas.drawString, "C": canvas.drawCentredString, "R": canvas.drawRightString}[align]
    canvas.setFont(font, size)
    canvas.setFillColor(color)
    draw(x, y, shorten(text, width or float("inf"), font, size))
