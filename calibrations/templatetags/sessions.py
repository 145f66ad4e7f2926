from typing import Any

from django import template
from django.utils.text import capfirst

from calibrations import selectors
from calibrations.fieldwork.kinds import OPTIONS
from calibrations.measurement.conformity import printed_tur
from calibrations.models import Session
from calibrations.record.setup import OF_THE_SESSION
from calibrations.sheet import Sheet, fields_of, read_sheet
from calibrations.sheet.days import days_of
from instruments.models import Chain
from instruments.wording import figure, limits_of, range_of, ranges_of, span
from labcal.core import language
from labcal.core.fields import DocumentField
from labcal.core.plain.errors import Fault
from labcal.core.templatetags.labcal import badge

register = template.Library()

TONES = {"submitted": "info", "approved": "good", "returned": "warn"}


@register.filter
def status_badge(session: Session) -> str:
    return badge(session.get_status_display(), TONES.get(session.status, ""))


@register.filter
def days(session: Session) -> str:
    """Its days of calibration: as submitted, or as the open sheet stands."""
    if session.editable or not session.evaluation:
        found = days_of(session, read_sheet(session))
        return language.period(found.first, found.last)
    return language.period(session.evaluation.sheet.get("begun"), session.date)


@register.filter
def ratio(tur: float | None) -> str:
    return "" if tur is None else language.number(printed_tur(tur))


@register.filter
def largest_u(expected: dict[str, Any] | None) -> str:
    """Among the points that are judged in the same unit as the last."""
    points = expected["points"] if expected else []
    alike = (point for point in points if point["unit"] == points[-1]["unit"])
    largest = max(alike, key=lambda point: point["U"], default=None)
    return figure(largest["reported"]["U"], largest["unit"]) if largest else ""


register.filter("ranges_of_item", ranges_of)
register.filter("limits_of_function", limits_of)


@register.filter
def range_of_function(function: Chain) -> str:
    ends = function.output_range
    return f"{range_of(function)} → {span(*ends, function.output_unit)}" if ends else range_of(function)


@register.filter
def about_field(fault: Fault) -> str:
    """A fault of the set-up, shown away from its field and so with that field's name."""
    message = language.translate(fault.message)
    if fault.key in OF_THE_SESSION:
        field: Any = Session._meta.get_field(fault.key)
        return f"{capfirst(field.verbose_name)}: {message}"
    option = OPTIONS.get(fault.key)
    # What is said of a list or a document names its subject itself.
    return f"{capfirst(option.label)}: {message}" if option and not isinstance(option.field, DocumentField) else message


@register.simple_tag
def late_entries(session: Session) -> dict[str, Any] | None:
    """What arrived after the sheet was closed, each beside the value that the sheet holds."""
    late = list(session.entries.filter(late=True, seq__gt=session.closed_at_entry).select_related("author"))
    if session.editable or not late:
        return None
    closed = Sheet(session.entries.filter(seq__lte=session.closed_at_entry))
    names = {key: field["name"] for key, field in fields_of(session).items()}
    rows = [
        {"entry": entry, "label": names.get(entry.key, entry.key), "on_sheet": closed[entry.key]}
        for entry in sorted(late, key=lambda entry: entry.seq)
    ]
    return {"rows": rows, "unseen": selectors.unseen_late(session).exists(), "up_to": max(e.seq for e in late)}
