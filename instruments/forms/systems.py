from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import SCALE_FIELDS, ScaleForm, names_its_function, rows_of
from instruments.forms.chains import DISPLAYS, FOLDED_SECTIONS, INDICATION, LIMITED_BY, LIMITS, ChainForm
from instruments.forms.choosers import Chooser
from instruments.forms.places import site_field
from instruments.models import Instrument, Switch, System
from instruments.services.placements import MOST_ELEMENTS
from instruments.services.rules import INPUT_FIELDS, OUTPUT_FIELDS
from instruments.services.systems import MOST_SWITCHES
from labcal.core.forms import Form, ModelForm
from labcal.core.models import Customer

IDENTITY_FIELDS = ["description", "make", "model", "serial"]
ELEMENT_MPE_FIELDS = ["mpe_absolute", "mpe_percent_reading", "mpe_percent_span"]
SWITCH_FIELDS = ["name", "direction", "nominal", "tolerance", "dead_band_limit", "catch"]
FIRST_CUSTOMER = ["customer_name", "customer_address"]
SYSTEM_FIELDS = [
    *("name", "external_id", *SCALE_FIELDS, "limit_low", "limit_high", "hysteresis_limit", "transfer", *INPUT_FIELDS),
    *("status", "interval_months", "due_date", "notes", "limits_source"),
]


class SystemForm(ChainForm, ScaleForm):
    customer = Chooser("customers", label=_("Customer"))
    customer_name = forms.CharField(
        label=_("Customer"),
        max_length=200,
        help_text=_("If the instruments are your own plant's, the plant is the customer."),
    )
    customer_address = forms.CharField(
        label=_("Customer's address"), max_length=500, required=False, help_text=_("As it is printed on certificates.")
    )
    tag = forms.CharField(
        label=_("Tag"), max_length=100, required=False, help_text=_("Its position in the plant, such as PT-101.")
    )
    site = site_field()
    display = forms.ChoiceField(
        label=_("Indication"), choices=[*DISPLAYS, ("switch", _("None: it only switches"))], required=False
    )
    limited_by = forms.ChoiceField(
        label=_("Its error is limited by"),
        choices=[*LIMITED_BY, ("elements", _("Its elements' MPEs, if any"))],
        required=False,
    )

    sections = [
        (
            _("What and where"),
            ["customer", *FIRST_CUSTOMER, "tag", "site", "name", "status", "interval", "due_date"],
        ),
        (_("Its range and indication"), ["function_name", *INDICATION]),
        (_("Limits"), [*LIMITS, "limits_source"]),
        *FOLDED_SECTIONS,
        (_("External id and notes"), ["external_id", "notes"]),
    ]

    class Meta:
        model = System
        fields = [name for name in (*SYSTEM_FIELDS, *OUTPUT_FIELDS, "function_name") if name != "interval_months"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        system = self.instance
        # The first customer is made here too. A form that was sent keeps its shape, whatever was registered meanwhile.
        first = "customer_name" in self.data if self.is_bound else not Customer.objects.exists()
        for name in ["customer"] if first and not system.pk else FIRST_CUSTOMER:
            del self.fields[name]
        if not names_its_function(system):
            del self.fields["function_name"]
        if system.pk:
            del self.fields["customer"], self.fields["tag"], self.fields["site"]
            if system.unit and not (system.mpe or system.has_limits or system.switch_only):
                self.initial["limited_by"] = "elements"

    def clean(self) -> None:
        if display := self.cleaned_data.get("display"):
            self.cleaned_data["switch_only"] = display == "switch"
        super().clean()


class ElementForm(ModelForm):
    """One row of a new system. Its MPE is in the system's unit; its own page takes any other."""

    class Meta:
        model = Instrument
        fields = [*IDENTITY_FIELDS, *ELEMENT_MPE_FIELDS]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["description"].widget.attrs["placeholder"] = _("Gauge, sensor, display…")
        for name in ELEMENT_MPE_FIELDS:
            self.fields[name].widget.attrs |= {"data-show-when": "limited_by", "data-show-for": "elements"}


class SwitchForm(ModelForm):
    class Meta:
        model = Switch
        fields = [*SWITCH_FIELDS, "is_active"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.pk:
            del self.fields["is_active"]


ElementRows = rows_of(ElementForm, start=1, most=MOST_ELEMENTS)
SwitchRows = rows_of(SwitchForm, start=0, most=MOST_SWITCHES)


def date_field() -> forms.DateField:
    return forms.DateField(label=_("Date"), initial=timezone.localdate)


class MoveForm(Form):
    position = Chooser("vacant-positions", label=_("Position"), required=False, empty_label=_("None"))
    on = date_field()


class RemovalForm(Form):
    on = date_field()
    reason = forms.CharField(label=_("Reason"), max_length=300, required=False)


class InstallForm(ModelForm):
    """A spare from the registry, or a device that is registered as it goes in."""

    instrument = Chooser("spare-instruments", label=_("Spare instrument"), required=False, empty_label=_("A new one"))
    role = forms.CharField(
        label=_("Role"), max_length=100, required=False, help_text=_("Sensor, transmitter, display…")
    )
    on = forms.DateField(label=_("Date"), required=False, help_text=_("Empty if it has been there from the start."))
    sections = [(_("What goes in"), ["instrument", *IDENTITY_FIELDS]), (_("When"), ["on", "role", "reason"])]
    show_when = dict.fromkeys(IDENTITY_FIELDS, ("instrument", [""]))

    class Meta:
        model = Instrument
        fields = IDENTITY_FIELDS


class SwapForm(InstallForm):
    role = None  # type: ignore[assignment]
    on = date_field()
    reason = forms.CharField(label=_("Reason"), max_length=300, required=False)
