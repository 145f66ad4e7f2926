"""One calibration of one system: how it is set up, and where it stands."""

from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models import HistoryEntry, Instrument, Position, Switch, System
from instruments.models.measuring import number
from labcal.core.fields import DocumentField
from labcal.core.models import Customer, Stamped, User

STAGES = {"as_found": _("As found"), "as_left": _("As left")}


class Session(Stamped):
    class Status(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("Submitted")
        APPROVED = "approved", _("Approved")
        RETURNED = "returned", _("Returned")
        CANCELLED = "cancelled", _("Cancelled")

    class Plan(models.TextChoices):
        ROUTINE = "routine", _("Routine")
        PERFORMANCE = "performance", _("Performance")
        TYPE_TEST = "type-test", _("Type test")
        CUSTOM = "custom", _("Custom")
        NONE = "none", _("Set points only")

    class Place(models.TextChoices):
        SITE = "site", _("On site")
        LABORATORY = "laboratory", _("In the laboratory")
        TEMPORARY = "temporary", _("Temporary facility")

    class Reads(models.TextChoices):
        REFERENCE = "reference", _("Set the display, read the standard")
        INDICATION = "indication", _("Set the standard, read the display")

    EDITABLE = (Status.DRAFT, Status.RETURNED)
    customer_path = "customer"
    unlogged = ("basis",)

    system = models.ForeignKey(System, models.PROTECT, related_name="sessions", verbose_name=_("system"))
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="sessions", verbose_name=_("customer"))
    position = models.ForeignKey(
        Position, models.PROTECT, null=True, blank=True, related_name="sessions", verbose_name=_("position")
    )
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.DRAFT)
    status_reason = models.TextField(_("reason"), max_length=2000, blank=True)
    opened_by = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("opened by"))

    date = models.DateField(_("date of calibration"))
    received_on = models.DateField(_("item received on"), null=True, blank=True)
    order_number = models.CharField(_("customer's order"), max_length=100, blank=True)
    place = models.CharField(_("place"), max_length=10, choices=Place, default=Place.SITE)
    place_detail = models.CharField(_("where exactly"), max_length=200, blank=True)
    procedure_code = models.CharField(_("procedure code"), max_length=100, blank=True)
    technicians = models.ManyToManyField(User, related_name="assigned_sessions", verbose_name=_("technicians"))

    # The version that its item followed when it was opened.
    data_sheet = models.ForeignKey(
        "DataSheetVersion", models.PROTECT, null=True, blank=True, related_name="sessions", verbose_name=_("data sheet")
    )

    # From here to the stopwatch are the options that the first test had in release 1.0. See `calibrations.released`.
    template_version = models.ForeignKey(
        "budgets.TemplateVersion", models.PROTECT, related_name="sessions", verbose_name=_("budget template")
    )
    plan = models.CharField(_("test plan"), max_length=12, choices=Plan, default=Plan.ROUTINE)
    cycles = models.PositiveSmallIntegerField(_("cycles"), default=1)
    points = DocumentField(_("points"), default=list)
    rising_only = models.BooleanField(_("rising only, with no run down"), default=False)
    reads = models.CharField(_("way of reading"), max_length=10, choices=Reads, default=Reads.REFERENCE)
    in_standard_unit = models.BooleanField(
        _("the standard is read in its own unit"),
        default=False,
        help_text=_("Otherwise its readings are typed in the unit of the system, or of the system's input."),
    )
    # {standard's id: [low, high]} in the system's unit, either end null, for those that serve only part of the range.
    standard_ranges = DocumentField(default=dict)

    sensor_left_out = models.BooleanField(
        _("the sensor is left out"), default=False, help_text=_("Its signal is injected into the rest of the chain.")
    )
    sensor_entry = models.ForeignKey(
        HistoryEntry, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("sensor's calibration")
    )
    sensor_results = DocumentField(_("sensor's results"), default=list)
    sensor_certificate = models.CharField(_("sensor's certificate number"), max_length=100, blank=True)
    sensor_laboratory = models.CharField(_("laboratory that calibrated the sensor"), max_length=300, blank=True)
    sensor_date = models.DateField(_("date of the sensor's calibration"), null=True, blank=True)

    junction_temperature = number(_("reference junction (°C)"))
    junction_u = number(_("standard uncertainty of the junction (°C)"))
    extension_wire = number(_("extension wire (± °C)"))
    head_height = number(_("height of the standard above the item (m)"), _("Negative if it is below."))
    head_u = number(_("standard uncertainty of the height (m)"))
    head_density = number(_("density of the fluid (kg/m³)"))
    head_gravity = number(_("local gravity (m/s²)"), _("9.80665 if empty."))

    switches = models.ManyToManyField(Switch, blank=True, related_name="+", verbose_name=_("alarms and trips"))
    step_response = models.BooleanField(_("measure the step response"), default=False)
    step_start = number(_("step from"), _("10 % of span if empty."))
    step_end = number(_("step to"), _("90 % of span if empty."))
    step_band = number(_("settled within (% of the step)"), _("1 if empty."))
    step_reaction = number(_("operator's reaction (± s)"), _("0.2 if empty."))
    stopwatch = models.ForeignKey(
        Instrument, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("stopwatch")
    )

    # For each test, its function and those of its options that have no column. Empty if there is nothing to say.
    test_options = DocumentField(_("tests"), default=list)

    influences = models.TextField(_("simulated influence quantities"), max_length=2000, blank=True)
    deviations = models.TextField(
        _("deviations from the method"), max_length=2000, blank=True, help_text=_("The certificate states them.")
    )

    # What the sheet's fields mean (record.basis). Stored, so that an edit in the registry cannot change it unseen.
    basis = DocumentField(default=dict)
    revision = models.PositiveIntegerField(default=1)
    evaluation = models.ForeignKey("Evaluation", models.PROTECT, null=True, blank=True, related_name="+")
    approved_evaluation = models.ForeignKey("Evaluation", models.PROTECT, null=True, blank=True, related_name="+")
    # Both are an entry's `seq`: the last that is part of a closed sheet, and the last that a manager has seen.
    closed_at_entry = models.BigIntegerField(default=0)
    seen_to_entry = models.BigIntegerField(default=0)

    class Meta:
        verbose_name = _("session")
        verbose_name_plural = _("sessions")
        indexes = [
            models.Index(fields=["order_number", "id"]),
            models.Index(fields=["plan", "id"]),
            models.Index(fields=["status", "id"]),
            models.Index(fields=["status", "date"]),
            models.Index(fields=["date", "id"]),
            models.Index(fields=["customer", "id"]),
            models.Index(fields=["updated_at", "id"]),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("calibrations:session", args=[self.pk])

    @property
    def number(self) -> str:
        return f"S-{self.pk or 0:06}"

    @property
    def editable(self) -> bool:
        return self.status in self.EDITABLE

    @property
    def is_amendment(self) -> bool:
        """Approved once, and open again."""
        return self.approved_evaluation_id is not None and self.status != self.Status.APPROVED

    @property
    def verdict(self) -> str:
        """Of the system as it was left; none while the sheet can still change."""
        stands = self.status in (self.Status.SUBMITTED, self.Status.APPROVED)
        return self.evaluation.verdict if stands and self.evaluation else ""

    @property
    def kind(self) -> str:
        """The one that gives the first test's points."""
        return str(self.basis.get("kind") or ("model" if self.basis.get("model") else "comparison"))

    @property
    def nominals(self) -> list[Decimal]:
        return [Decimal(point) for point in self.points]

    @property
    def directions(self) -> tuple[str, ...]:
        return ("up",) if self.rising_only else ("up", "down")

    @property
    def standards(self) -> list[Instrument]:
        """The first test's, in order: the first is the one that is read."""
        return [each.instrument for each in self.equipment.all() if each.is_standard and not each.further]

    @property
    def all_standards(self) -> list[Instrument]:
        """Of every test, on both sides of the item."""
        return [each.instrument for each in self.equipment.all() if each.is_standard]

    @property
    def auxiliaries(self) -> list[Instrument]:
        return [each.instrument for each in self.equipment.all() if not each.is_standard]


class _WithInstrument(models.Manager["Equipment"]):
    def get_queryset(self) -> models.QuerySet["Equipment"]:
        return super().get_queryset().select_related("instrument")


class Equipment(models.Model):
    """A standard or an auxiliary in a session. Rows are written in the order of the list."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="equipment")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uses")
    is_standard = models.BooleanField()
    # It serves only a further test, or at the output.
    further = models.BooleanField(default=False)

    objects = _WithInstrument()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["session", "instrument"], name="equipment_listed_once")]

    def __str__(self) -> str:
        return str(self.instrument)
