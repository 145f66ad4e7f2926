"""How the registry's things are written on any page."""

from collections.abc import Mapping
from typing import Any

from django import template
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from instruments import wording
from instruments.models import AnyFunction, HistoryEntry, Instrument, Measuring, Status
from instruments.models.measuring import FAILING
from labcal.core.templatetags.labcal import badge

register = template.Library()
register.filter("figure", wording.figure)
register.filter("range_of", wording.range_of)
register.filter("limits_of", wording.limits_of)
register.filter("input_of", wording.input_of)
register.filter("output_of", wording.output_of)
register.filter("particulars_of", wording.particulars_of)
register.filter("ranges_of", wording.ranges_of)
register.filter("has_functions", wording.has_functions)


def condition_of(device: Measuring, warning_days: int = 0) -> tuple[str, str]:
    """The one thing to know about it, and its tone."""
    if isinstance(device, Instrument) and device.status == Status.IN_SERVICE:
        device = device.calibrated_as
    if device.status == Status.RETIRED and getattr(device, "is_reference", False) and hasattr(device, "joined_as"):
        return _("Joined to another"), ""
    if device.status != Status.IN_SERVICE:
        return str(device.get_status_display()), "warn" if device.status == Status.OUT_OF_SERVICE else ""
    if device.unfit:
        return pgettext("calibration", "Failed") if device.last_verdict in FAILING else _("Needs calibration"), "bad"
    if device.is_overdue:
        return _("Overdue"), "bad"
    if device.due_date == timezone.localdate():
        return _("Due today"), "warn"
    if device.due_date and (device.due_date - timezone.localdate()).days <= warning_days:
        return _("Due soon"), "warn"
    if device.partly_calibrated:
        return _("Partly calibrated"), "warn"
    if device.last_calibrated:
        return _("In date"), "good"
    return _("Not calibrated"), ""


@register.filter
def condition(device: Measuring, warning_days: int = 0) -> str:
    return badge(*condition_of(device, warning_days))


@register.filter
def standing(entry: HistoryEntry) -> str:
    return "" if entry.stands else badge(entry.get_status_display(), "warn")


@register.filter
def edit_url(function: AnyFunction) -> str:
    """A device's first function is edited with the device."""
    return reverse(f"instruments:edit-{function._meta.model_name}", args=[function.pk])


@register.filter
def of_function(by_key: Mapping[int, Any], function: AnyFunction) -> Any:
    return by_key.get(function.function_key)
