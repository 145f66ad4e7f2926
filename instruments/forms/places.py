from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import SectionedForm
from instruments.forms.choosers import Chooser
from instruments.models import Position, Site
from labcal.core.forms import ModelForm
from labcal.core.models import Customer

CUSTOMER_FIELDS = [
    *("name", "contact", "email", "address"),
    *("language", "certificate_style", "decision_rule", "guard_band_factor"),
    *("due_date_owner", "agrees_to_due_dates", "is_active"),
]


def site_field() -> forms.CharField:
    return forms.CharField(
        label=_("Site"), max_length=200, required=False, help_text=_("Only if the customer has several.")
    )


class CustomerForm(SectionedForm):
    sections = [
        (_("Who it is"), CUSTOMER_FIELDS[:4]),
        (_("What was agreed"), CUSTOMER_FIELDS[4:]),
    ]
    show_when = {"guard_band_factor": ("decision_rule", ["guard-band"])}

    class Meta:
        model = Customer
        fields = CUSTOMER_FIELDS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.pk:
            del self.fields["is_active"]


class SiteForm(ModelForm):
    class Meta:
        model = Site
        fields = ["name", "address"]


class PositionForm(ModelForm):
    customer = Chooser("customers", label=_("Customer"))
    site = site_field()
    field_order = ["customer", "tag", "site"]

    class Meta:
        model = Position
        fields = ["tag", "description", "external_id", "is_active"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            del self.fields["customer"]
            self.initial["site"] = self.instance.site.name if self.instance.site else ""
        else:
            del self.fields["is_active"]
