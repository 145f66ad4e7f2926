"""Calibrations, ours and others'. They are the one source of drift, due dates and traceability."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.interval import Interval
from instruments.keys import search_key
from instruments.models.equipment import Instrument, System
from instruments.models.functions import Function, Piece
from instruments.models.measuring import FAILING, Verdict, number
from instruments.models.places import Position, key_field
from labcal.core.fields import ExactDecimalField, UnitField
from labcal.core.models import Customer, Published, Stamped, StoredFile, User
from labcal.core.trail.frozen import Frozen


class HistoryEntry(Stamped):
    """One calibration of an instrument, of a system, or of both when the system is that one instrument.

    Its figures never change, since certificates rest on them: a correction is a new entry that supersedes it.
    """

    class Source(models.TextChoices):
        OUTSIDE = "outside", _("Outside certificate")
        OURS = "ours", _("Our certificate")

    class Status(models.TextChoices):
        STANDING = "standing", _("Standing")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    customer_path = "customer"
    searched = ("certificate_number", "laboratory")
    unlogged = ("number_key",)
    frozen = Frozen(free=("status", "status_reason", "due_date", "out_of_tolerance", "updated_at"), once=("document",))

    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="+")
    instrument = models.ForeignKey(
        Instrument, models.PROTECT, null=True, blank=True, related_name="history", verbose_name=_("instrument")
    )
    system = models.ForeignKey(
        System, models.PROTECT, null=True, blank=True, related_name="history", verbose_name=_("system")
    )
    position = models.ForeignKey(
        Position, models.PROTECT, null=True, blank=True, related_name="history", verbose_name=_("position")
    )

    source = models.CharField(_("source"), max_length=10, choices=Source, default=Source.OUTSIDE)
    date = models.DateField(_("date of calibration"))
    # Orders the calibrations of one day. An entry that supersedes another keeps its turn.
    turn = models.PositiveIntegerField(default=0, editable=False)
    certificate_number = models.CharField(_("certificate number"), max_length=100)
    laboratory = models.CharField(_("laboratory"), max_length=300, blank=True)
    accreditation = models.CharField(
        _("accreditation"), max_length=300, blank=True, help_text=_("The body and the laboratory's number with it.")
    )
    document = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("document")
    )
    unit = UnitField(_("unit"), blank=True)
    adjusted = models.BooleanField(_("it was adjusted"), default=False)
    verdict_as_found = models.CharField(_("verdict as found"), max_length=20, choices=Verdict, blank=True)
    verdict_as_left = models.CharField(_("verdict as left"), max_length=20, choices=Verdict, blank=True)
    out_of_tolerance = models.BooleanField(_("out of tolerance as found"), default=False)
    due_date = models.DateField(_("due date"), null=True, blank=True)
    due_date_stated = models.BooleanField(default=False, editable=False)
    notes = models.TextField(_("notes"), max_length=2000, blank=True)
    elements = models.ManyToManyField(
        Instrument, blank=True, related_name="system_history", verbose_name=_("the system's elements on the day")
    )
    standards = models.ManyToManyField(
        "self", symmetrical=False, blank=True, related_name="dependents", verbose_name=_("standards' certificates")
    )

    status = models.CharField(_("status"), max_length=12, choices=Status, default=Status.STANDING)
    status_reason = models.TextField(_("reason"), max_length=2000, blank=True)
    supersedes = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="superseded_by", verbose_name=_("supersedes")
    )
    recorded_by = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("recorded by")
    )
    number_key = key_field()

    objects = Published["HistoryEntry"]()

    class Meta:
        verbose_name = _("history entry")
        verbose_name_plural = _("history entries")
        constraints = [
            models.CheckConstraint(
                condition=models.Q(instrument__isnull=False) | models.Q(system__isnull=False),
                name="history_entry_has_a_subject",
            )
        ]
        indexes = [
            models.Index(fields=["updated_at", "id"]),
            models.Index(fields=["id"], condition=models.Q(source="outside"), name="history_outside_by_id"),
            models.Index(fields=["instrument"], condition=models.Q(out_of_tolerance=True), name="history_found_out"),
            models.Index(fields=["date", "id"]),
            models.Index(fields=["date", "id"], condition=~models.Q(status="standing"), name="history_not_standing"),
            models.Index(fields=["date", "id"], condition=models.Q(source="outside"), name="history_outside"),
            models.Index(fields=["date"], condition=models.Q(out_of_tolerance=True), name="history_out_of_tolerance"),
        ]

    def __str__(self) -> str:
        return self.certificate_number

    def get_absolute_url(self) -> str:
        return reverse("instruments:entry", args=[self.pk])

    def derive(self) -> None:
        self.number_key = search_key(self.certificate_number)

    @property
    def subject(self) -> Instrument | System:
        subject = self.instrument or self.system
        assert subject is not None, "the table's check constraint"
        return subject

    @property
    def sets_interval(self) -> Instrument | System:
        return self.instrument if self.instrument and self.instrument.is_reference else self.system or self.subject

    @property
    def stands(self) -> bool:
        return self.status == self.Status.STANDING

    @property
    def failed(self) -> bool:
        return self.verdict_as_left in FAILING

    @property
    def all_points(self) -> "list[Certified]":
        """Of every function and piece, in order of `place`."""
        return [*self.points.all(), *self.further_points.all()]

    @cached_property
    def further_by_function(self) -> "dict[int | None, list[Certified]]":
        """Of a stored entry, whose points never change. Those of pieces are under None."""
        grouped: dict[int | None, list[Certified]] = {}
        for point in self.further_points.all():
            grouped.setdefault(point.function_id, []).append(point)
        return grouped

    @property
    def first_version(self) -> "HistoryEntry":
        """Of this calibration, before any correction that kept its date."""
        first = self
        while first.supersedes and first.supersedes.date == self.date:
            first = first.supersedes
        return first


class Certified(models.Model):
    """At the indication `value`, adding `correction` gives the reference value."""

    customer_path = "entry__customer"
    frozen = Frozen()

    entry: Any
    function_id: Any = None
    piece_id: Any = None

    value = ExactDecimalField(_("value"))
    correction = ExactDecimalField(_("correction"))
    correction_as_found = number(_("correction as found"))
    U = ExactDecimalField(_("U"))
    k = ExactDecimalField(_("k"))
    dof = number(_("degrees of freedom"))
    hysteresis = number(_("hysteresis as found"))

    class Meta:
        abstract = True
        # Points are written in order of value; decimals are stored as text and would sort wrongly.
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.value}: {self.correction}"

    @property
    def found(self) -> Decimal | None:
        """The correction before any adjustment; unknown if it was adjusted with no run as found."""
        if self.correction_as_found is not None:
            return self.correction_as_found
        return None if self.entry.adjusted else self.correction

    @property
    def place(self) -> tuple[int, int, Decimal]:
        """Tells it from the entry's other points, and orders them."""
        return self.function_id or 0, self.piece_id or 0, self.value


class HistoryPoint(Certified):
    """Of the device's first function, in the entry's unit."""

    entry = models.ForeignKey(HistoryEntry, models.PROTECT, related_name="points")

    objects = Published["HistoryPoint"]()


class FurtherPoint(Certified):
    """Of a further function, or of a piece, whose `value` is its nominal one."""

    entry = models.ForeignKey(HistoryEntry, models.PROTECT, related_name="further_points")
    function = models.ForeignKey(
        Function, models.PROTECT, null=True, blank=True, related_name="points", verbose_name=_("function")
    )
    piece = models.ForeignKey(
        Piece, models.PROTECT, null=True, blank=True, related_name="points", verbose_name=_("piece")
    )
    unit = UnitField(_("unit"))

    objects = Published["FurtherPoint"]()


class IntervalChange(Stamped):
    """A manager's decision on a calibration interval, with what was suggested at the time."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, blank=True, related_name="interval_changes")
    system = models.ForeignKey(System, models.PROTECT, null=True, blank=True, related_name="interval_changes")
    # Each is an `Interval.code`. Release 1.0 wrote only the months, which are empty for days and weeks.
    interval_before = models.CharField(max_length=20, blank=True)
    interval = models.CharField(_("calibration interval"), max_length=20, blank=True)
    interval_suggested = models.CharField(max_length=20, blank=True)
    months_before = models.PositiveSmallIntegerField(null=True, blank=True)
    months = models.PositiveSmallIntegerField(_("calibration interval (months)"), null=True, blank=True)
    months_suggested = models.PositiveSmallIntegerField(null=True, blank=True)
    reason = models.TextField(_("reason"), max_length=2000)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = _("change of interval")
        verbose_name_plural = _("changes of interval")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{_either(self.interval_before, self.months_before)} → {_either(self.interval, self.months)}"

    @property
    def suggested(self) -> Interval | None:
        return _either(self.interval_suggested, self.months_suggested)


def _either(code: str, months: int | None) -> Interval | None:
    return Interval.parse(code) if code else Interval(months) if months else None
