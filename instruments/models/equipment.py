"""Instruments, the systems made of them, and who was where when."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.keys import search_key
from instruments.models.measuring import Measuring, Mode, number
from instruments.models.places import Position, external_id_field, key_field, unique_external_id
from instruments.models.sides import Chain, Reference
from labcal.core.fields import ExactDecimalField
from labcal.core.models import Customer, Published, Stamped

OUT_OF_USE = ~models.Q(status="in-service")


class System(Measuring, Chain):
    """What is calibrated: a whole loop, a transmitter, a switch or a gauge. Its scale is that of its indication."""

    customer_path = "customer"
    searched = ("tag", "name", "function_name", "external_id")
    unlogged = ("tag_key", "name_key")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="systems", verbose_name=_("customer"))
    position = models.OneToOneField(
        Position, models.PROTECT, null=True, blank=True, related_name="system", verbose_name=_("position")
    )
    name = models.CharField(_("name"), max_length=300, help_text=_("What it measures, such as: Main steam pressure."))
    external_id = external_id_field()

    limits_source = models.CharField(
        _("source of the limits"),
        max_length=200,
        blank=True,
        help_text=_("Printed on certificates. Such as: manufacturer's data sheet; EN 837-1, class 1.6."),
    )

    switch_only = models.BooleanField(
        _("it only switches"), default=False, help_text=_("It has set points, and no display or output to compare.")
    )

    # The position's tag, copied so that lists sort and search without a join.
    tag = models.CharField(_("tag"), max_length=100, blank=True, editable=False)
    tag_key = key_field(db_index=False)
    name_key = key_field(db_index=False)

    objects = Published["System"]()

    class Meta:
        verbose_name = _("system")
        verbose_name_plural = _("systems")
        constraints = [unique_external_id("system_external_id_once")]
        indexes = [
            models.Index(fields=["updated_at", "id"]),
            models.Index(fields=["tag", "id"]),
            models.Index(fields=["name", "id"]),
            # Thousands may share a name, and a list that is sorted by it goes on by id.
            *(models.Index(fields=[key, "id"]) for key in ("tag_key", "name_key")),
            models.Index(fields=["tag_key", "id"], condition=OUT_OF_USE, name="system_out_of_use"),
            models.Index(fields=["customer", "tag_key"]),
            models.Index(fields=["due_date", "id"]),
            models.Index(fields=["customer", "due_date"]),
            models.Index(fields=["due_date", "id"], condition=models.Q(unfit=True), name="system_unfit"),
            models.Index(fields=["external_id", "customer"]),
        ]

    def __str__(self) -> str:
        return f"{self.tag} · {self.name}" if self.tag else self.name

    def get_absolute_url(self) -> str:
        return reverse("instruments:system", args=[self.pk])

    @property
    def needs_resolution(self) -> bool:
        return super().needs_resolution and not self.switch_only

    def derive(self) -> None:
        super().derive()
        self.tag = self.position.tag if self.position else ""
        self.tag_key, self.name_key = search_key(self.tag), search_key(self.name)

    def missing(self) -> list[str]:
        """What must still be filled in before the first calibration."""
        return self.missing_from_scale()


class Instrument(Measuring, Reference):
    """One device with a serial number. Without a customer it is the laboratory's own."""

    class Kind(models.TextChoices):
        ELEMENT = "element", _("Instrument")
        STANDARD = "standard", _("Standard")
        BATH = "bath", _("Bath or furnace")
        STOPWATCH = "stopwatch", _("Stopwatch")
        AUXILIARY = "auxiliary", _("Other auxiliary")

    customer_path = "customer"
    searched = ("serial", "code", "make", "model", "description", "function_name", "external_id")
    unlogged = ("serial_key", "code_key", "model_key", "description_key")

    customer = models.ForeignKey(
        Customer, models.PROTECT, null=True, blank=True, related_name="instruments", verbose_name=_("customer")
    )
    kind = models.CharField(_("kind"), max_length=20, choices=Kind, default=Kind.ELEMENT)
    description = models.CharField(_("description"), max_length=300, blank=True)
    make = models.CharField(_("make"), max_length=100, blank=True)
    model = models.CharField(_("model"), max_length=100, blank=True)
    serial = models.CharField(_("serial number"), max_length=100, blank=True)
    code = models.CharField(_("inventory code"), max_length=100, blank=True)
    firmware = models.CharField(_("firmware"), max_length=100, blank=True)
    location = models.CharField(_("kept at"), max_length=200, blank=True, help_text=_("When it is not installed."))
    maintenance_plan = models.TextField(_("maintenance plan"), max_length=2000, blank=True)
    external_id = external_id_field()
    system = models.ForeignKey(
        System, models.PROTECT, null=True, editable=False, related_name="elements", verbose_name=_("installed in")
    )

    is_set = models.BooleanField(
        _("it is a set of pieces"), default=False, help_text=_("Such as weights or gauge blocks, whose values add.")
    )
    uniformity = number(
        _("uniformity, peak to peak"), _("Highest minus lowest value in the working space; twice a ± figure.")
    )

    serial_key = key_field(db_index=False)
    code_key = key_field(db_index=False)
    model_key = key_field()
    description_key = key_field(db_index=False)

    objects = Published["Instrument"]()

    class Meta:
        verbose_name = _("instrument")
        verbose_name_plural = _("instruments")
        constraints = [unique_external_id("instrument_external_id_once")]
        indexes = [
            models.Index(fields=["updated_at", "id"]),
            models.Index(fields=["kind", "id"]),
            models.Index(fields=["id"], condition=models.Q(system=None), name="instrument_loose"),
            models.Index(fields=["serial", "id"]),
            models.Index(fields=["description", "id"]),
            *(models.Index(fields=[key, "id"]) for key in ("serial_key", "code_key", "description_key")),
            models.Index(fields=["serial_key", "id"], condition=OUT_OF_USE, name="instrument_out_of_use"),
            models.Index(fields=["customer", "serial_key"]),
            models.Index(fields=["kind", "due_date"]),
            models.Index(fields=["due_date", "id"]),
            models.Index(
                fields=["due_date", "id"], condition=models.Q(system=None, kind="element"), name="instrument_loose_due"
            ),
            models.Index(fields=["due_date", "id"], condition=models.Q(unfit=True), name="instrument_unfit"),
            models.Index(fields=["external_id", "customer"]),
        ]

    def __str__(self) -> str:
        mark = self.code or self.serial
        return f"{self.name} ({mark})" if mark and mark != self.name else self.name

    def get_absolute_url(self) -> str:
        return reverse("instruments:instrument", args=[self.pk])

    @property
    def name(self) -> str:
        return self.description or self.make_and_model or self.code or self.serial or self.external_id

    @property
    def make_and_model(self) -> str:
        return f"{self.make} {self.model}".strip()

    @property
    def calibrated_as(self) -> "Instrument | System":
        """An installed element is as good, and as due, as its system."""
        return self.system if self.kind == self.Kind.ELEMENT and self.system else self

    @property
    def is_reference(self) -> bool:
        """Whether the laboratory takes readings from it, so that it needs a certificate in date."""
        return self.kind in (self.Kind.STANDARD, self.Kind.STOPWATCH)

    @property
    def needs_resolution(self) -> bool:
        """What a standard sources is set, and not read."""
        return not (self.is_reference and self.mode == Mode.SOURCE)

    def derive(self) -> None:
        super().derive()
        self.serial = self.serial.strip()
        self.serial_key, self.code_key = search_key(self.serial), search_key(self.code)
        self.model_key, self.description_key = search_key(self.model), search_key(self.description)

    def missing(self) -> list[str]:
        """What must still be filled in before it is calibrated on its own, or measured with."""
        if self.kind == self.Kind.AUXILIARY:
            return []
        if self.kind == self.Kind.BATH:
            wanted = [
                (self.unit or None, _("unit")),
                (self.stability, _("stability")),
                (self.uniformity, _("uniformity")),
            ]
            return [str(label) for value, label in wanted if value is None]
        if self.is_set:
            return [] if self.unit else [gettext("unit")]
        missing = self.missing_from_scale()
        if self.kind == self.Kind.STOPWATCH:
            missing = [label for label in missing if label != gettext("range")]
        if self.is_reference and not self.corrections and not self.mpe:
            missing.append(gettext("MPE"))
        return missing


class Placement(Stamped):
    """One stay of an instrument in a system at a position. It lasts until the day before `removed_on`."""

    customer_path = "system__customer"
    repeated = ("role",)

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="placements", verbose_name=_("instrument"))
    system = models.ForeignKey(System, models.PROTECT, related_name="placements", verbose_name=_("system"))
    position = models.ForeignKey(
        Position, models.PROTECT, null=True, blank=True, related_name="placements", verbose_name=_("position")
    )
    role = models.CharField(_("role"), max_length=100, blank=True, help_text=_("Sensor, transmitter, display…"))
    installed_on = models.DateField(_("installed on"), null=True, blank=True)
    removed_on = models.DateField(_("removed on"), null=True, blank=True)
    reason = models.CharField(_("reason for removal"), max_length=300, blank=True)

    objects = Published["Placement"]()

    class Meta:
        verbose_name = _("placement")
        verbose_name_plural = _("placements")
        constraints = [
            models.UniqueConstraint(
                fields=["instrument"], condition=models.Q(removed_on=None), name="instrument_in_one_place"
            )
        ]
        indexes = [models.Index(fields=["updated_at", "id"]), models.Index(fields=["role"])]

    def __str__(self) -> str:
        return f"{self.instrument} → {self.system}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:system", args=[self.system_id])


class Switch(Stamped):
    """An alarm or trip of a system. Its values are in the system's unit."""

    class Direction(models.TextChoices):
        HIGH = "high", _("High: acts when rising")
        LOW = "low", _("Low: acts when falling")

    customer_path = "system__customer"
    searched = ("name",)

    system = models.ForeignKey(System, models.PROTECT, related_name="switches", verbose_name=_("system"))
    name = models.CharField(_("name"), max_length=100, help_text=_("Such as: High alarm, Low trip."))
    direction = models.CharField(_("direction"), max_length=10, choices=Direction, default=Direction.HIGH)
    nominal = ExactDecimalField(_("set point"))
    tolerance = number(_("tolerance (±)"), _("Without one, the switch is measured but not judged."))
    dead_band_limit = number(_("largest dead band"))
    catch = number(_("catching the moment of switching (±)"), _("How far the value may run on before it is read."))
    is_active = models.BooleanField(_("in use"), default=True)

    objects = Published["Switch"]()

    class Meta:
        verbose_name = _("alarm or trip")
        verbose_name_plural = _("alarms and trips")
        ordering = ["pk"]
        indexes = [models.Index(fields=["updated_at", "id"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("instruments:system", args=[self.system_id])
