"""Labels with a QR code that opens a position's or an instrument's page."""

from collections.abc import Sequence
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import translation
from django.utils.translation import gettext as _

from instruments.models import Instrument, Position, Status, System
from instruments.selectors.functions import in_force
from labcal.core import files
from labcal.core.language import day
from labcal.core.models import Laboratory
from labcal.core.plain.errors import Refusal

if TYPE_CHECKING:
    from reportlab.pdfgen.canvas import Canvas

MM = 72 / 25.4
WIDTH, HEIGHT = 70 * MM, 37 * MM
A4 = (210 * MM, 297 * MM)
ACROSS, DOWN = 3, 8
MOST_LABELS = 480
_MARGIN, _CODE = 3 * MM, 26 * MM
_LINES = 5  # beside the code


class Label(NamedTuple):
    url: str
    title: str
    lines: list[str]
    dates: list[str]


def label_of(thing: Position | Instrument, laboratory: Laboratory) -> Label:
    """In the customer's language. Our own equipment always shows its due date; a customer's, only by agreement."""
    customer = thing.customer
    with translation.override(customer.language if customer else translation.get_language()):
        if isinstance(thing, Position):
            device = getattr(thing, "system", None)
            title, lines = thing.tag, [thing.description or (device.name if device else ""), str(customer)]
        else:
            device = thing.calibrated_as if thing.status == Status.IN_SERVICE else thing
            title = thing.code or thing.serial or thing.name
            serial = _("Serial %(serial)s") % {"serial": thing.serial} if thing.code and thing.serial else ""
            lines = [thing.description, thing.make_and_model, serial]
        # An element may have been left out of its loop's calibration, and has none of its own.
        as_part = (
            isinstance(thing, Instrument) and device is not None and thing.last_calibrated != device.last_calibrated
        )
        agreed = customer is None or customer.agrees_to_due_dates
        dates = _dates(device, with_due_date=agreed, as_part=as_part) if device else []
    lines = [line for line in lines if line][len(dates) - _LINES :]
    return Label(laboratory.url(thing.get_absolute_url()), title, lines, dates)


def why_no_dates(device: Instrument | System) -> str:
    if device.status != Status.IN_SERVICE:
        return str(device.get_status_display())
    return _("Needs calibration") if device.unfit else ""


def _dates(device: Instrument | System, *, with_due_date: bool, as_part: bool) -> list[str]:
    if notice := why_no_dates(device):
        return [notice]
    calibrated = _("Loop calibrated %(date)s") if as_part else _("Calibrated %(date)s")
    dates = [calibrated % {"date": day(device.last_calibrated)}] if device.last_calibrated else []
    if dates and (functions := in_force(device)):
        covered = sum(entry is not None and entry.date == device.last_calibrated for _function, entry in functions)
        if covered < len(functions):
            dates.append(_("%(count)s of %(total)s functions") % {"count": covered, "total": len(functions)})
    if with_due_date and device.due_date:
        dates.append(_("Due %(date)s") % {"date": day(device.due_date)})
    return dates


def single(thing: Position | Instrument) -> HttpResponse:
    """A page the size of the label, for a label printer."""
    return _pdf([thing], (WIDTH, HEIGHT), 1, 1, f"label-{thing._meta.model_name}-{thing.pk}.pdf")


def sheets(rows: QuerySet[Any]) -> HttpResponse:
    """A4 sheets of three labels by eight."""
    functions = ["system__functions", *(["functions"] if rows.model is Instrument else [])]
    things = list(rows.select_related("customer", "system").prefetch_related(*functions)[: MOST_LABELS + 1])
    if not things:
        raise Refusal(_("There is nothing to label in this list."))
    if len(things) > MOST_LABELS:
        raise Refusal(_("At most %(limit)s labels are printed at once. Narrow the list.") % {"limit": MOST_LABELS})
    return _pdf(things, A4, ACROSS, DOWN, "labels.pdf")


def _pdf(things: Sequence[Any], page: tuple[float, float], across: int, down: int, name: str) -> HttpResponse:
    from labcal.core import pdf

    laboratory, output = Laboratory.get(), BytesIO()
    canvas = pdf.new_canvas(output, page, _("Labels"))
    top = (page[1] + down * HEIGHT) / 2
    for index, thing in enumerate(things):
        row, column = divmod(index % (across * down), across)
        if index and not (row or column):
            canvas.showPage()
        _draw(canvas, label_of(thing, laboratory), laboratory.name, column * WIDTH, top - (row + 1) * HEIGHT)
    canvas.save()
    return files.attachment(output.getvalue(), name, "application/pdf")


def _draw(canvas: "Canvas", label: Label, laboratory: str, x: float, y: float) -> None:
    from labcal.core import pdf

    pdf.draw_qr(canvas, label.url, x + _MARGIN / 2, y + _MARGIN / 2, _CODE)
    # A tag or serial that is cut short names another thing, so the type shrinks first.
    room = WIDTH - 2 * _MARGIN
    size = next((size for size in range(13, 5, -1) if len(pdf.wrap(label.title, room, pdf.BOLD, size)) == 1), 6)
    pdf.draw_text(canvas, x + _MARGIN, y + HEIGHT - 8 * MM, label.title, font=pdf.BOLD, size=size, width=room)
    left = x + _MARGIN / 2 + _CODE
    room = x + WIDTH - _MARGIN - left
    lines = [*((line, pdf.REGULAR) for line in label.lines), *((line, pdf.BOLD) for line in label.dates)]
    for index, (line, font) in enumerate(lines):
        pdf.draw_text(canvas, left, y + (23 - 3.3 * index) * MM, line, font=font, size=7.5, width=room)
    pdf.draw_text(canvas, left, y + 4.5 * MM, laboratory, size=6, width=room)
