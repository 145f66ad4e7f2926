"""The short forms that register an item: from a data sheet, or like another."""

from collections.abc import Iterator, Sequence
from typing import Any

from django import forms
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from calibrations.datasheets.stamping import questions
from calibrations.models import DataSheetVersion
from instruments.forms.choosers import Chooser
from instruments.forms.interval import IntervalField
from instruments.forms.places import site_field
from instruments.interval import ASSUMED
from instruments.models import Chain, Instrument
from labcal.core.forms import Form
from labcal.core.models import Customer

NEW_CUSTOMER = ("customer_name", "customer_address")
OF_A_FLOW = {
    "unit": _("Unit of flow"),
    "range_high": _("Full flow"),
    "input_unit": _("Unit of differential pressure"),
    "input_high": _("Differential pressure at full flow"),
}


def _serial(label: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=100, required=False)


class ItemForm(Form):
    """Whose it is and how it is known. `serials` names a field for each of its elements."""

    customer = Chooser("customers", label=_("Customer"), required=False, empty_label=_("A new customer"))
    customer_name = forms.CharField(
        label=_("Customer's name"),
        max_length=200,
        required=False,
        help_text=_("If the instruments are your own plant's, the plant is the customer."),
    )
    customer_address = forms.CharField(
        label=_("Customer's address"), max_length=500, required=False, help_text=_("As it is printed on certificates.")
    )
    tag = forms.CharField(
        label=_("Tag"), max_length=100, required=False, help_text=_("Its place in the plant, or its asset number.")
    )
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    site = site_field()
    interval = IntervalField(required=False)

    show_when = dict.fromkeys(NEW_CUSTOMER, ("customer", [""]))
    serials: Sequence[str]
    specification: Sequence[str] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not Customer.objects.filter(is_active=True).exists():
            del self.fields["customer"]
            self.fields["customer_name"].required = True

    def clean(self) -> None:
        values = self.cleaned_data
        if values.get("customer"):
            for name in NEW_CUSTOMER:
                self.errors.pop(name, None)
        elif values.get("customer_name") == "":
            self.add_error("customer_name", gettext("Choose a customer, or name a new one."))
        if all(values.get(name) == "" for name in ("tag", *self.serials)):
            self.add_error("tag", gettext("Give a tag or a serial number, by which the certificate can name it."))

    def parts(self) -> Iterator[dict[str, Any]]:
        sections = {
            gettext("Whose it is"): ["customer", *NEW_CUSTOMER],
            gettext("Which one it is"): ["tag", *self.serials, "name", "make", "model"],
            gettext("Specification"): self.specification,
            gettext("Site and interval"): ["site", "interval"],
        }
        for title, names in sections.items():
            if fields := [self[name] for name in names if name in self.fields]:
                in_use = any(field.errors for field in fields) or bool(self["site"].value())
                yield {"title": title, "fields": fields, "folds": "site" in names, "open": in_use}

    def elements(self) -> list[dict[str, str]]:
        return [{"serial": self.cleaned_data[name]} for name in self.serials]

    def values(self) -> dict[str, Any]:
        """The item's own, but for its customer."""
        given = {name: self.cleaned_data[name] for name in ("name", "interval") if self.cleaned_data[name]}
        return given | {name: self.cleaned_data[name] for name in self.specification}


class SheetItemForm(ItemForm):
    serials = ["serial"]
    serial = _serial(_("Serial number"))
    make = forms.CharField(label=_("Make"), max_length=100, required=False)
    model = forms.CharField(label=_("Model"), max_length=100, required=False)

    def __init__(self, *args: Any, version: DataSheetVersion, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        item = version.worded["item"]
        self.fields["name"].widget.attrs["placeholder"] = item.get("description") or str(version.sheet)
        if "interval_months" in item:
            self.fields["interval"].help_text = gettext("If empty, that of the data sheet.")
        else:
            self.fields["interval"].help_text = gettext("If empty, %(interval)s are assumed.") % {"interval": ASSUMED}
        if version.sheet.model:
            del self.fields["make"], self.fields["model"]
        asked = {question.key: question.formfield() for question in questions(version)}
        for key, field in asked.items():
            if key.endswith("pressure_kind"):
                field.widget.attrs["data-if-pressure"] = reverse("instruments:unit")
            elif key.startswith("mpe_") and version.is_invented:  # A later version may state another part of it.
                field.help_text = gettext("Without one, it is measured but not judged.")
        if version.definition["functions"][0].get("transfer") == Chain.Transfer.SQUARE_ROOT:
            for key in asked.keys() & OF_A_FLOW:
                asked[key].label = OF_A_FLOW[key]
        if "unit" not in asked and (unit := version.definition["functions"][0].get("unit")):
            for key in asked.keys() & {"range_low", "range_high"}:
                asked[key].label = f"{asked[key].label} ({unit})"
        for key in asked.keys() & {"output_low", "output_high"}:
            if asked[key].initial is not None:  # The help's example is a current, and this may be a pressure.
                asked[key].help_text = ""
        self.fields |= asked
        self.specification = list(asked)

    def elements(self) -> list[dict[str, str]]:
        return [{name: self.cleaned_data[name] for name in ("serial", "make", "model") if name in self.fields}]


class LikeItemForm(ItemForm):
    def __init__(self, *args: Any, elements: Sequence[Instrument], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.serials = [f"serial_{number}" if number else "serial" for number in range(len(elements))]
        for name, element in zip(self.serials, elements, strict=True):
            of_one = gettext("Serial number: %(element)s") % {"element": element.name}
            self.fields[name] = _serial(of_one if elements[1:] else gettext("Serial number"))
        self.fields["interval"].help_text = gettext("If empty, the same as the other's.")
