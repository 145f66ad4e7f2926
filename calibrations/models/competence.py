"""What the laboratory is accredited for, and who in it may calibrate what."""

from datetime import date

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from instruments.models.measuring import PressureKind, number
from labcal.core.fields import ExactDecimalField, UnitField
from labcal.core.models import Stamped, User


class Quantity(models.TextChoices):
    PRESSURE = "pressure", _("Pressure")
    TEMPERATURE = "temperature", _("Temperature")
    ELECTRICAL = "electrical", _("Electrical")
    FLOW = "flow", _("Flow")
    LENGTH = "length", _("Length")
    MASS = "mass", _("Mass")
    TIME = "time", _("Time")
    FREQUENCY = "frequency", _("Frequency")
    FORCE = "force", _("Force")
    VOLUME = "volume", _("Volume")
    HUMIDITY = "humidity", _("Humidity")
    OTHER = "other", _("Other quantities")

    @classmethod
    def of(cls, quantity: str) -> "Quantity":
        return cls(quantity) if quantity in cls.values else cls.OTHER


class Authorisation(Stamped):
    """ISO/IEC 17025, 6.2.6. It is renewed by adding another, so the record of who could do what, when, stays."""

    user = models.ForeignKey(User, models.PROTECT, related_name="authorisations", verbose_name=_("person"))
    quantity = models.CharField(_("quantity"), max_length=30, choices=Quantity)
    valid_from = models.DateField(_("valid from"), default=timezone.localdate)
    expires_on = models.DateField(_("valid until"))
    evidence = models.CharField(
        _("evidence"), max_length=300, blank=True, help_text=_("The training or assessment that it rests on.")
    )
    granted_by = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("granted by"))
    revoked_on = models.DateField(_("revoked on"), null=True, blank=True)
    revoked_reason = models.TextField(_("reason"), max_length=2000, blank=True)

    class Meta:
        verbose_name = _("authorisation")
        verbose_name_plural = _("authorisations")

    def __str__(self) -> str:
        return f"{self.user} · {self.get_quantity_display()}"

    def get_absolute_url(self) -> str:
        return reverse("calibrations:authorisations")

    def holds_on(self, day: date) -> bool:
        return self.valid_from <= day <= self.expires_on and (self.revoked_on is None or day < self.revoked_on)


class ScopeLine(Stamped):
    """A range of one quantity, and the smallest U that the laboratory may report in it."""

    name = models.CharField(_("description"), max_length=200, blank=True)
    quantity = models.CharField(_("quantity"), max_length=30, blank=True, editable=False)
    unit = UnitField(_("unit"))
    pressure_kind = models.CharField(
        _("kind of pressure"), max_length=20, choices=PressureKind, blank=True, help_text=_("Empty for every kind.")
    )
    range_low = ExactDecimalField(_("range from"))
    range_high = ExactDecimalField(_("range to"))
    cmc_absolute = number(_("CMC, fixed part"), _("An expanded uncertainty, in the line's unit."))
    cmc_percent_reading = number(_("CMC, % of reading"), _("The two parts add up."))
    is_active = models.BooleanField(_("in the present scope"), default=True)

    class Meta:
        verbose_name = _("line of the scope")
        verbose_name_plural = _("lines of the scope")

    def __str__(self) -> str:
        return self.name or f"{self.range_low} … {self.range_high} {self.unit}"

    def get_absolute_url(self) -> str:
        return reverse("calibrations:scope")
