"""The further functions of an item or a standard, and the pieces of a set."""

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models.equipment import Instrument, System
from instruments.models.measuring import Mode, number
from instruments.models.sides import Chain, Reference
from labcal.core.fields import ExactDecimalField
from labcal.core.models import Published, Stamped

# With the device's own.
MOST_FUNCTIONS = 100
MOST_PIECES = 200


class Function(Stamped, Chain, Reference):
    """One more range of one quantity. That of a standard which is calibrated in-house is its system's too."""

    customer_path = "customer"
    searched = ("name",)

    customer = models.ForeignKey(
        "core.Customer", models.PROTECT, null=True, blank=True, editable=False, related_name="+"
    )
    system = models.ForeignKey(
        System, models.PROTECT, null=True, blank=True, related_name="functions", verbose_name=_("system")
    )
    instrument = models.ForeignKey(
        Instrument, models.PROTECT, null=True, blank=True, related_name="functions", verbose_name=_("standard")
    )
    name = models.CharField(_("name"), max_length=100, help_text=_("Such as: 10 V DC; mA input; inside jaws."))
    is_active = models.BooleanField(_("in use"), default=True)
    # The entry under which it was registered apart. Its certificates there are still this function's.
    formerly = models.OneToOneField(Instrument, models.PROTECT, null=True, editable=False, related_name="joined_as")

    objects = Published["Function"]()

    class Meta:
        verbose_name = _("function")
        verbose_name_plural = _("functions")
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(instrument__isnull=False) | models.Q(system__isnull=False),
                name="function_has_a_device",
            )
        ]
        indexes = [models.Index(fields=["updated_at", "id"])]

    def __str__(self) -> str:
        return f"{self.device} · {self.name}"

    def get_absolute_url(self) -> str:
        return self.device.get_absolute_url()

    @property
    def device(self) -> Instrument | System:
        device = self.instrument or self.system
        assert device is not None, "the table's check constraint"
        return device

    @property
    def function_name(self) -> str:
        return self.name

    @property
    def function_key(self) -> int:
        return self.pk

    @property
    def is_reference(self) -> bool:
        return self.instrument_id is not None

    @property
    def needs_resolution(self) -> bool:
        return super().needs_resolution and not (self.is_reference and self.mode == Mode.SOURCE)

    def derive(self) -> None:
        super().derive()
        self.customer_id = self.device.customer_id

    def missing(self) -> list[str]:
        lacks_mpe = self.is_reference and not (self.corrections or self.mpe)
        return self.missing_from_scale() + [gettext("MPE")] * lacks_mpe


class Piece(Stamped):
    """A weight or a gauge block, in its set's unit. Its correction and U are on the set's certificates."""

    customer_path = "instrument__customer"
    searched = ("name",)

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="pieces", verbose_name=_("set"))
    name = models.CharField(_("name"), max_length=50, help_text=_("As it is marked, such as 20 g and 20 g*."))
    nominal = ExactDecimalField(_("nominal value"))
    mpe = number(_("MPE (±)"), _("Needed unless the certificate's corrections are applied."))
    drift = number(_("declared drift"))
    is_active = models.BooleanField(_("in use"), default=True)

    objects = Published["Piece"]()

    class Meta:
        verbose_name = _("piece")
        verbose_name_plural = _("pieces")
        ordering = ["pk"]
        indexes = [models.Index(fields=["updated_at", "id"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return self.instrument.get_absolute_url()


ItemFunction = System | Function
StandardFunction = Instrument | Function
AnyFunction = System | Instrument | Function
