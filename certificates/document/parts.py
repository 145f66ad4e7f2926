"""Small pieces of layout that the front page and the results share."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

from reportlab.lib.colors import Color, HexColor, white
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, Table

from certificates.statements.wording import Wording
from labcal.core import pdf

GOOD, DOUBTFUL, BAD = HexColor("#1b6b3a"), HexColor("#8a5a00"), HexColor("#a3271c")
VERDICT_INKS = {"pass": GOOD, "conditional-pass": DOUBTFUL, "undecided": DOUBTFUL, "conditional-fail": BAD, "fail": BAD}
_TALLEST_ROW = 400


class Lines(Flowable):
    """Text that is already wrapped, in one font. It costs a tenth of a paragraph, and breaks across pages."""

    def __init__(self, text: list[str], width: float, font: str, size: float, color: Color, align: str) -> None:
        super().__init__()
        self.text, self.font, self.size, self.color, self.align = text, font, size, color, align
        self.leading = size * 1.3
        self.width, self.height = width, self.leading * len(text)

    def split(self, available_width: float, available_height: float) -> list[Flowable]:
        fitting = int(available_height // self.leading)
        if fitting < 2:
            return []
        pieces = self.text[:fitting], self.text[fitting:]
        return [Lines(piece, self.width, self.font, self.size, self.color, self.align) for piece in pieces if piece]

    def draw(self) -> None:
        text = self.canv.beginText(0, self.height - self.size)
        text.setFont(self.font, self.size, self.leading)
        text.setFillColor(self.color)
        for index, line in enumerate(self.text):
            if self.align != "L":
                spare = self.width - stringWidth(line, self.font, self.size)
                text.setTextOrigin(
                    spare if self.align == "R" else spare / 2, self.height - self.size - index * self.leading
                )
            text.textLine(line)
        self.canv.drawText(text)


def lines(
    text: object,
    width: float = pdf.WIDTH,
    *,
    font: str = pdf.REGULAR,
    size: float = 8.5,
    color: Color = pdf.INK,
    align: str = "L",
    before: float = 0,
) -> Lines:
    flowable = Lines(pdf.wrap(text, width, font, size), width, font, size, color, align)
    flowable.spaceBefore = before
    return flowable


def note(text: object, width: float = pdf.WIDTH) -> Lines:
    return lines(text, width, size=7.5, color=pdf.MUTED, before=3)


def heading(text: object, width: float = pdf.WIDTH, *, size: float = 9.5, color: Color = pdf.ACCENT) -> Lines:
    flowable = lines(text, width, font=pdf.BOLD, size=size, color=color, before=size * 0.9)
    flowable.spaceAfter = 2
    return flowable


def facts(words: Wording, pairs: Sequence[tuple[str, Any]], width: float = pdf.WIDTH, label: float = 96) -> Flowable:
    return pdf.facts([(words(name), value) for name, value in pairs], label=label, width=width, size=8.2, padding=0.7)


def height_of(flowables: Iterable[Flowable]) -> float:
    return sum(each.wrap(pdf.WIDTH, inf)[1] + each.getSpaceBefore() + each.getSpaceAfter() for each in flowables)


def columns(blocks: Sequence[list[Flowable]], widths: Sequence[float], style: Sequence[Any] = ()) -> list[Flowable]:
    """Blocks side by side, with no padding of their own. Such a row cannot break, so very tall ones are stacked."""
    if max(map(height_of, blocks)) > _TALLEST_ROW:
        return [flowable for block in blocks for flowable in block]
    everything = (0, 0), (-1, -1)
    base: list[Any] = [(f"{side}PADDING", *everything, 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    base += [("VALIGN", *everything, "TOP"), ("FONT", *everything, pdf.REGULAR)]
    return [Table([[block or "" for block in blocks]], list(widths), style=[*base, *style], hAlign="LEFT")]


class Verdict(Flowable):
    """A verdict as a shape and a word, so that it survives a black-and-white copy."""

    def __init__(self, verdict: str | None, word: str) -> None:
        super().__init__()
        self.verdict, self.word = verdict, word
        self.width, self.height = 100, 18

    def draw(self) -> None:
        canvas, ink = self.canv, VERDICT_INKS.get(self.verdict or "", pdf.MUTED)
        if self.verdict is None:
            pdf.draw_text(canvas, 0, 4, self.word, font=pdf.BOLD, size=10, color=ink)
            return
        canvas.setFillColor(ink)
        canvas.setStrokeColor(white)
        canvas.setLineWidth(1.6)
        canvas.setLineCap(1)
        if ink == GOOD:
            canvas.circle(7, 8.5, 7, stroke=0, fill=1)
            canvas.lines([(3.8, 8.3, 6, 6), (6, 6, 10.3, 11)])
        elif ink == BAD:
            canvas.rect(0.5, 2, 13, 13, stroke=0, fill=1)
            canvas.lines([(4, 5.5, 10, 11.5), (4, 11.5, 10, 5.5)])
        else:
            triangle = canvas.beginPath()
            triangle.moveTo(-0.5, 2)
            triangle.lineTo(14.5, 2)
            triangle.lineTo(7, 16)
            canvas.drawPath(triangle, stroke=0, fill=1)
            canvas.lines([(7, 11, 7, 7.4), (7, 4.5, 7, 4.4)])
        pdf.draw_text(canvas, 20, 4, self.word, font=pdf.BOLD, size=13, color=ink)
