"""What every PDF of the application shares. No Django.

    story = [para(name, TITLE), table([["Point", "Error"], ["10", "0.2"]], [1, 1], align="LR")]
    data = build(story, title=name, footer=laboratory, page_label=_("Page {page} of {pages}"))

Pass users' text through `para`, `rich`, `table` or `draw_text`, never straight to ReportLab: its paragraphs read
markup, and it draws a character that the font lacks as an empty box.
"""

from labcal.core.pdf.document import MARGIN, WIDTH, build, new_canvas
from labcal.core.pdf.fonts import BOLD, ITALIC, REGULAR, printable
from labcal.core.pdf.qr import QrCode, draw_qr
from labcal.core.pdf.tables import facts, table
from labcal.core.pdf.text import (
    ACCENT,
    BODY,
    HEADING,
    INK,
    MUTED,
    RULE,
    SMALL,
    SUBHEADING,
    TINT,
    TITLE,
    draw_text,
    para,
    rich,
    shorten,
    wrap,
)

__all__ = [
    "ACCENT",
    "BODY",
    "BOLD",
    "HEADING",
    "INK",
    "ITALIC",
    "MARGIN",
    "MUTED",
    "REGULAR",
    "RULE",
    "SMALL",
    "SUBHEADING",
    "TINT",
    "TITLE",
    "WIDTH",
    "QrCode",
    "build",
    "draw_qr",
    "draw_text",
    "facts",
    "new_canvas",
    "para",
    "printable",
    "rich",
    "shorten",
    "table",
    "wrap",
]
