"""What a function has beside its scale: as an item that is calibrated, and as a standard that is relied on."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models.measuring import Scale, number
from labcal.core.fields import UnitField
from labcal.core.plain import units


class Chain(Scale):
    """A scale under test: its limits, the signal that is injected, and the one that stands for its indication."""

    class Transfer(models.TextChoices):
        LINEAR = "linear", _("Linear")
        SQUARE_ROOT = "square-root", _("Square root (flow from differential pressure)")
        PLATINUM = "platinum", _("Platinum resistance sensor")
        THERMOCOUPLE = "thermocouple", _("Thermocouple")

    limit_low = number(_("lowest permitted error"), _("Negative, as a rule. Leave it empty for no lower limit."))
    limit_high = number(_("highest permitted error"), _("Leave it empty for no upper limit."))
    hysteresis_limit = number(_("hysteresis limit"))
    transfer = models.CharField(_("transfer"), max_length=20, choices=Transfer, blank=True)
    input_unit = UnitField(_("input unit"), blank=True)
    input_quantity = models.CharField(max_length=30, blank=True, editable=False)
    input_low = number(_("input from"))
    input_high = number(_("input to"))
    cutoff_percent = number(_("cut-off (% of flow)"), _("Below it a point is judged in input units. 10 if empty."))
    r0 = number(_("R₀ (Ω)"), _("Resistance at 0 °C: 100 for a Pt100, 1000 for a Pt1000."))
    thermocouple = models.CharField(
        _("thermocouple type"), max_length=1, choices=[(letter, letter) for letter in "BEJKNRST"], blank=True
    )
    output_unit = UnitField(_("output unit"), blank=True)
    output_low = number(_("output from"), _("At the start of the range, such as 4."))
    output_high = number(_("output to"), _("At the end of the range, such as 20."))

    class Meta:
        abstract = True

    @property
    def involves_pressure(self) -> bool:
        return "pressure" in (self.quantity, self.input_quantity)

    @property
    def has_limits(self) -> bool:
        return self.limit_low is not None or self.limit_high is not None

    @property
    def output_range(self) -> tuple[Decimal, Decimal] | None:
        return None if self.output_low is None or self.output_high is None else (self.output_low, self.output_high)

    @property
    def needs_resolution(self) -> bool:
        return not self.output_unit

    def derive(self) -> None:
        super().derive()
        self.input_quantity = units.quantity_of(self.input_unit) if self.input_unit else ""


class Reference(Scale):
    """A scale that others are compared with."""

    corrections = models.BooleanField(
        _("apply its certificate's corrections"),
        default=False,
        help_text=_("On: its certificate and drift enter the budget. Off: its MPE does."),
    )
    stability = number(
        _("stability, peak to peak"), _("Highest minus lowest value during a reading; twice a ± figure.")
    )
    drift = number(_("declared drift"), _("The most it changes between calibrations. Used until it has two of them."))

    class Meta:
        abstract = True
