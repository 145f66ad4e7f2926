"""What systems, instruments and their functions have in common. A device's own scale is its first function."""

from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from instruments.interval import ASSUMED, LONGEST_DAYS, LONGEST_MONTHS, Interval, IntervalUnit
from labcal.core.fields import ExactDecimalField, UnitField
from labcal.core.models import Stamped
from labcal.core.plain import units

MPE_TERMS = ("absolute", "percent_reading", "percent_span", "percent_upper", "digits")
LONGEST_INTERVAL = LONGEST_MONTHS


class PressureKind(models.TextChoices):
    GAUGE = "gauge", _("Gauge")
    ABSOLUTE = "absolute", _("Absolute")
    DIFFERENTIAL = "differential", _("Differential")


class Status(models.TextChoices):
    IN_SERVICE = "in-service", _("In service")
    OUT_OF_SERVICE = "out-of-service", _("Out of service")
    RETIRED = "retired", pgettext_lazy("equipment", "Retired")


class Verdict(models.TextChoices):
    PASS = "pass", _("Pass")
    CONDITIONAL_PASS = "conditional-pass", _("Conditional pass")
    UNDECIDED = "undecided", _("Undecided")
    CONDITIONAL_FAIL = "conditional-fail", _("Conditional fail")
    FAIL = "fail", _("Fail")


FAILING = (Verdict.CONDITIONAL_FAIL, Verdict.FAIL)


def number(label: Any, help_text: Any = "") -> ExactDecimalField:
    return ExactDecimalField(label, null=True, blank=True, help_text=help_text)


class Mode(models.TextChoices):
    MEASURE = "measure", _("Measures")
    SOURCE = "source", _("Sources")


class Scale(models.Model):
    """One range of one quantity, with its limits of error."""

    unit = UnitField(_("unit"), blank=True)
    quantity = models.CharField(_("quantity"), max_length=30, blank=True, editable=False)
    pressure_kind = models.CharField(_("kind of pressure"), max_length=20, choices=PressureKind, blank=True)
    range_low = number(_("range from"))
    range_high = number(_("range to"))
    resolution = number(_("resolution"), _("The last digit of a display, or one division of a scale."))
    fraction = number(
        _("readable part of a division"), _("Only for an analog scale: 0.5 if half a division can be judged.")
    )

    mpe_absolute = number(_("MPE, fixed part"))
    mpe_percent_reading = number(_("MPE, % of reading"))
    mpe_percent_span = number(_("MPE, % of span"))
    mpe_percent_upper = number(_("MPE, % of upper range value"))
    mpe_digits = number(_("MPE, digits"))

    rated_low = number(_("rated ambient from (°C)"))
    rated_high = number(_("rated ambient to (°C)"))
    temperature_coefficient = number(
        _("temperature coefficient"), _("Extra error for each °C outside the rated range, in the device's unit.")
    )
    mode = models.CharField(
        _("measures or sources"),
        max_length=10,
        choices=Mode,
        blank=True,
        help_text=_("Leave it empty if that does not matter."),
    )

    function_name: Any

    class Meta:
        abstract = True

    @property
    def function_key(self) -> int:
        """0 for a device's first function, and the id of a further one."""
        return 0

    @property
    def function_title(self) -> str:
        """Its name or, if it has none, its range."""
        ends = " … ".join(f"{end:f}" for end in self.range or ())
        return self.function_name or f"{ends} {self.unit}".strip()

    @property
    def mpe(self) -> dict[str, Decimal]:
        """The stated terms of the maximum permissible error, which add up."""
        terms = {term: getattr(self, f"mpe_{term}") for term in MPE_TERMS}
        return {term: value for term, value in terms.items() if value is not None}

    @property
    def range(self) -> tuple[Decimal, Decimal] | None:
        return None if self.range_low is None or self.range_high is None else (self.range_low, self.range_high)

    @property
    def involves_pressure(self) -> bool:
        return self.quantity == "pressure"

    @property
    def needs_resolution(self) -> bool:
        return True

    def derive(self) -> None:
        """Fill the fields that follow from the others."""
        self.quantity = units.quantity_of(self.unit) if self.unit else ""

    def missing_from_scale(self) -> list[str]:
        wanted = [(self.unit, _("unit")), (self.range, _("range"))]
        wanted += [(self.resolution, _("resolution"))] if self.needs_resolution else []
        missing = [str(label) for value, label in wanted if not value]
        if self.involves_pressure and not self.pressure_kind:
            missing.append(gettext("kind of pressure"))
        return missing


class Measuring(Stamped, Scale):
    """A device: its first function, and a date for the next calibration."""

    function_name = models.CharField(
        _("name of this function"),
        max_length=100,
        blank=True,
        help_text=_("Only for a device with several functions or ranges. Such as: 10 V DC."),
    )

    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.IN_SERVICE)
    # Either the months or the days are filled. Read `interval`.
    interval_months = models.PositiveSmallIntegerField(
        _("calibration interval (months)"),
        default=ASSUMED.count,
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(LONGEST_MONTHS)],
    )
    interval_days = models.PositiveSmallIntegerField(
        _("calibration interval (days)"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(LONGEST_DAYS)],
    )
    interval_unit = models.CharField(
        _("unit of the interval"), max_length=10, choices=IntervalUnit, default=IntervalUnit.MONTHS.value
    )
    interval_assumed = models.BooleanField(_("the interval is assumed"), default=False)
    due_date = models.DateField(_("due date"), null=True, blank=True)
    notes = models.TextField(_("notes"), max_length=5000, blank=True)

    # These follow the history (services.schedule), and are stored so that lists need not read it.
    stated_due_date = models.DateField(_("due date as given"), null=True, editable=False)
    laboratory_due_date = models.DateField(_("due date by the interval"), null=True, editable=False)
    last_calibrated = models.DateField(_("last calibrated"), null=True, editable=False)
    last_verdict = models.CharField(_("last verdict"), max_length=20, choices=Verdict, blank=True, editable=False)
    unfit = models.BooleanField(_("failed or changed since its last calibration"), default=False, editable=False)
    partly_calibrated = models.BooleanField(
        _("some of its functions were never calibrated"), default=False, db_default=False, editable=False
    )

    class Meta:
        abstract = True

    @property
    def interval(self) -> Interval:
        return Interval.stored(self.interval_months, self.interval_days, self.interval_unit)

    @property
    def is_overdue(self) -> bool:
        return self.due_date is not None and self.due_date < timezone.localdate()
