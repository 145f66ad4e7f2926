"""A budget as a PDF: each output's result, table and charts, then the inputs that it can be repeated from."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import gettext as _
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, KeepTogether, Spacer

from budgets.describing import describe_budget
from budgets.reports import charts
from budgets.reports.content import Output, Report, input_summary
from labcal import __version__
from labcal.core import language, pdf

_RESULT = ParagraphStyle("result", pdf.TITLE, fontSize=14, leading=18, textColor=pdf.INK, spaceAfter=3, keepWithNext=1)
_AREA, _NEGATIVE = HexColor("#cfe2ee"), HexColor("#b45309")
_SHOWN_CHARACTERS = 3000


def render(report: Report, laboratory: str, author: str) -> bytes:
    title = report.title or _("Uncertainty budget")
    story: list[Flowable] = [
        pdf.para(title, pdf.TITLE),
        pdf.para(" · ".join(filter(None, [laboratory, author, language.day(timezone.localdate())])), pdf.SMALL),
    ]
    if report.warnings:
        story += [pdf.para(_("Warnings"), pdf.HEADING), *(pdf.para(f"• {text}") for text in report.warnings)]
    for output in report.outputs:
        story += _output(output)
    if report.correlations:
        story.append(pdf.para(_("Correlations of the outputs"), pdf.HEADING))
        story.append(pdf.facts([(f"r({first}, {second})", r) for first, second, r in report.correlations]))
    story += _inputs(report)
    return pdf.build(
        story,
        title=title,
        author=author,
        footer=f"{_('Uncertainty budget')} · labcal {__version__}",
        page_label=_("Page {page} of {pages}"),
        language=translation.get_language() or "en",
    )


def _output(output: Output) -> Iterator[Flowable]:
    yield pdf.para(f"{output.name} = {output.model}", pdf.HEADING)
    yield pdf.para(output.headline, _RESULT)
    yield pdf.para(output.statement)
    yield Spacer(0, 8)
    contribution = f"{_('Contribution')} ({output.unit})" if output.unit else _("Contribution")
    headings = [_("Input"), _("Source"), _("Estimate"), "u", _("Unit"), _("Shape"), _("Sensitivity"), contribution]
    rows: list[Any] = [[*headings, "ν", _("Share")], *output.lines]
    yield pdf.table(rows, [8, 19, 12, 10, 7, 11.5, 11.5, 12.5, 6, 9], align="LLRRLLRRRR", size=7.5)
    yield Spacer(0, 8)
    yield pdf.facts(output.figures, label=170)
    yield pdf.para(_("Why k is what it is"), pdf.SUBHEADING)
    yield pdf.para(output.rule)
    if output.bars:
        yield KeepTogether([pdf.para(output.bars_title, pdf.SUBHEADING), _Shares(output.bars)])
    if output.curve:
        heading = _("Distribution of %(name)s, with its coverage interval") % {"name": output.name}
        yield KeepTogether([pdf.para(heading, pdf.SUBHEADING), _Distribution(output.curve)])


def _inputs(report: Report) -> Iterator[Flowable]:
    yield pdf.para(_("What was entered"), pdf.HEADING)
    summaries = {_("Input %(name)s") % {"name": name}: item for name, item in report.result["inputs"].items()}
    for section, settings in groupby(describe_budget(report.document), key=lambda setting: setting.section):
        pairs = [(setting.label, _shortened(setting.value)) for setting in settings]
        if section in summaries:
            pairs.append((_("Comes to"), input_summary(summaries[section])))
        yield pdf.para(section, pdf.SUBHEADING)
        yield pdf.facts(pairs, label=170, size=8)


def _shortened(text: str) -> str:
    if len(text) <= _SHOWN_CHARACTERS:
        return text
    return text[:_SHOWN_CHARACTERS].rpartition(" ")[0] + " … " + _("(the XLSX export has them all)")


class _Shares(Flowable):
    ROW, LABEL, FIGURE = 13, 170, 45

    def __init__(self, bars: list[tuple[charts.Bar, str]]) -> None:
        super().__init__()
        self.bars, self.width, self.height = bars, pdf.WIDTH, self.ROW * len(bars)

    def draw(self) -> None:
        room = self.width - self.LABEL - self.FIGURE
        for index, (bar, text) in enumerate(self.bars, start=1):
            y = self.height - self.ROW * index
            pdf.draw_text(self.canv, 0, y + 3, bar.label, size=8, width=self.LABEL - 8)
            pdf.draw_text(self.canv, self.width, y + 3, text, size=8, align="R")
            for colour, length in ((pdf.TINT, 100), (_NEGATIVE if bar.share < 0 else pdf.ACCENT, bar.length)):
                self.canv.setFillColor(colour)
                self.canv.rect(self.LABEL, y + 2, room * length / 100, 8, stroke=0, fill=1)


class _Distribution(Flowable):
    BASE, TALL = 16, 80

    def __init__(self, curve: charts.Curve) -> None:
        super().__init__()
        self.curve, self.width, self.height = curve, pdf.WIDTH, self.BASE + self.TALL

    def _path(self, points: list[charts.Point]) -> Any:
        path = self.canv.beginPath()
        for index, (x, y) in enumerate(points):
            step = path.lineTo if index else path.moveTo
            step(x * self.width / charts.WIDTH, self.BASE + self.TALL * (1 - y / charts.HEIGHT))
        return path

    def draw(self) -> None:
        canvas = self.canv
        canvas.setFillColor(_AREA)
        canvas.drawPath(self._path(self.curve.inside), stroke=0, fill=1)
        canvas.setStrokeColor(pdf.ACCENT)
        canvas.drawPath(self._path(self.curve.line))
        canvas.setStrokeColor(pdf.MUTED)
        canvas.setLineWidth(0.5)
        canvas.line(0, self.BASE, self.width, self.BASE)
        for mark in self.curve.marks:
            x = mark.x * self.width / charts.WIDTH
            canvas.line(x, self.BASE, x, self.BASE - 4)
            pdf.draw_text(
                canvas, x, 2, mark.label, size=8, align={"start": "L", "middle": "C", "end": "R"}[mark.anchor]
            )
