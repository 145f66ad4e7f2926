"""What is due, overdue or unfit."""

from datetime import timedelta
from typing import Any

from django.db import models
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from instruments.models import Instrument, Status, System
from instruments.selectors.equipment import LABORATORY_KINDS

LONGEST_WINDOW = 3650


class Group(models.TextChoices):
    SYSTEMS = "systems", _("Systems")
    STANDARDS = "standards", _("Standards and auxiliaries")
    SPARES = "spares", _("Instruments not installed")


class Need(models.TextChoices):
    DUE = "due", _("Overdue or due soon")
    OVERDUE = "overdue", _("Overdue")
    SOON = "soon", _("Due soon")
    UNFIT = "unfit", _("Failed or changed")
    UNSCHEDULED = "unscheduled", _("No due date")


def members(group: str) -> QuerySet[Any]:
    """An installed element is calibrated with its system, so only the system is listed."""
    if group == Group.SYSTEMS:
        return System.objects.all()
    if group == Group.STANDARDS:
        return Instrument.objects.filter(kind__in=LABORATORY_KINDS)
    return Instrument.objects.filter(kind=Instrument.Kind.ELEMENT, system=None)


def needing(rows: QuerySet[Any], need: str, days: int) -> QuerySet[Any]:
    """Systems or instruments with that need, where "soon" is within so many days. What is retired needs nothing."""
    today = timezone.localdate()
    horizon = today + timedelta(days=days)
    lookups: dict[str, dict[str, Any]] = {
        Need.DUE: {"due_date__lte": horizon},
        Need.OVERDUE: {"due_date__lt": today},
        Need.SOON: {"due_date__range": (today, horizon), "unfit": False},
        Need.UNFIT: {"unfit": True},
        Need.UNSCHEDULED: {"due_date": None},
    }
    return rows.filter(**lookups[need]).exclude(status=Status.RETIRED)
