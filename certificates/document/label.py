"""The label that goes on the item."""

from io import BytesIO

from reportlab.lib.units import mm

from calibrations.procedure.presentation import verdict_label
from calibrations.procedure.runs import verdicts
from calibrations.reporting.remarks import is_flow_by_pressure
from certificates.content import Content, parts, record_of
from certificates.statements.item import omitted
from certificates.statements.method import is_partial
from certificates.statements.wording import Wording
from labcal.core import pdf
from labcal.core.plain.phrases import Translate, say

SIZE = 70 * mm, 36 * mm
_EDGE = 2.5 * mm
_QR = 22 * mm


def label(content: Content, *, translate: Translate = str, notice: str = "") -> bytes:
    """It gives a due date only if the content has one (ISO/IEC 17025, 7.8.4.3). A `notice` says why it has none."""
    words, sheet = Wording(content, translate), content["sheet"]
    width, height = SIZE
    *_earlier, verdict = verdicts(content["results"]).values()
    rows = [
        (say("Certificate"), content["number"]),
        (say("Calibrated"), words.date(sheet["date"])),
        (say("Due"), words.date(content["due"])),
        (say("Status"), notice),
        (say("Verdict"), words(verdict_label(verdict)) if verdict else ""),
        (say("Limited"), words(_extent(content))),
    ]
    serials = [element["serial"] for element in sheet["elements"] if element["serial"]]
    item = (sheet["position"] and sheet["position"]["tag"]) or ", ".join(serials) or sheet["item"]["name"]

    output = BytesIO()
    canvas = pdf.new_canvas(output, SIZE, content["number"])
    pdf.draw_qr(canvas, content["public_url"], width - _QR - 0.5 * mm, 0.5 * mm, _QR)
    pdf.draw_text(canvas, _EDGE, height - 13, content["laboratory"]["name"], size=7, width=width - 2 * _EDGE)
    canvas.setLineWidth(0.6)
    canvas.line(_EDGE, height - 17, width - _EDGE, height - 17)
    pdf.draw_text(canvas, _EDGE, height - 31, item, font=pdf.BOLD, size=11, width=width - 2 * _EDGE)
    for index, (name, value) in enumerate(row for row in rows if row[1]):
        y = height - 46 - 11.5 * index
        pdf.draw_text(canvas, _EDGE, y, words(name), size=6.5, width=38)
        # A shortened number would be another number, so long values get smaller type.
        size = next((size for size in (8, 7, 6, 5) if pdf.shorten(value, 88, pdf.BOLD, size) == value), 4)
        pdf.draw_text(canvas, _EDGE + 40, y, value, font=pdf.BOLD, size=size)
    canvas.save()
    return output.getvalue()


def _extent(content: Content) -> str:
    """A verdict alone would be taken for the whole item's."""
    if content["sheet"].get("untested"):
        return say("Some functions only")
    for part in parts(content):
        if omitted(part) and not part["sheet"].get("sensor"):
            return say("No primary element") if is_flow_by_pressure(record_of(part)) else say("Signal chain only")
    return say("Part of the range") if is_partial(content) else ""
