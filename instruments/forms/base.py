"""Forms that show only what applies, and rows that can be added to a form."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django import forms
from django.forms.formsets import ManagementForm
from django.urls import reverse_lazy
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments.forms.interval import IntervalField
from instruments.interval import IntervalUnit
from instruments.models import Instrument, Mode, PressureKind, System
from instruments.services.rules import MPE_FIELDS
from labcal.core.forms import Form, ModelForm
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal

RANGE_FIELDS = ["unit", "range_low", "range_high", "resolution", "display", "fraction", "pressure_kind"]
TEMPERATURE_FIELDS = ["rated_low", "rated_high", "temperature_coefficient"]
SCALE_FIELDS = [*(name for name in RANGE_FIELDS if name != "display"), *MPE_FIELDS, *TEMPERATURE_FIELDS]
MPE_HINT = _("The MPE is the sum of the parts that you fill in. The fixed part is in the device's unit.")
DRIFT_HELP = _(
    "The most it changes between calibrations, such as its data sheet's one-year stability."
    " Without this or two certificates, each approval must accept a drift of zero."
)


class SectionedForm(ModelForm):
    """Sections in `folded` start closed while they are empty. `hints` gives a section's first field a line above it.

    What `show_when` hides is emptied, so that a value typed before a change of mind is not saved unseen.
    """

    template_name = "instruments/forms/sections.html"
    folded: Sequence[str] = ()
    hints: dict[str, Any] = {}
    # What a choice starts at is no reason to open its section.
    unremarkable: tuple[Any, ...] = (None, "", False, "digital", [None, IntervalUnit.MONTHS], ["", IntervalUnit.MONTHS])

    def parts(self) -> Iterator[dict[str, Any]]:
        for title, fields in self.grouped():
            folds = any(field.name in self.folded for field in fields)
            yield {
                "title": title,
                "fields": fields,
                "hint": self.hints.get(fields[0].name, ""),
                "folds": folds,
                "open": any(field.errors or field.value() not in self.unremarkable for field in fields),
            }

    def part(self) -> dict[str, dict[str, Any]]:
        """By the name of its first field, for a page that puts other things between them."""
        return {part["fields"][0].name: part for part in self.parts()}

    def show_what_is_stored(self, *names: str) -> None:
        """An import may have stored what the form would hide, and saving the form must not clear that unseen."""
        for name in names:
            if self._is_hidden(name, self.initial) and self.initial.get(name) is not None:
                self.show_when = {other: when for other, when in self.show_when.items() if other != name}
                del self.fields[name].widget.attrs["data-show-when"]

    def _is_hidden(self, name: str, chosen: Mapping[str, Any]) -> bool:
        if name not in self.show_when or name not in self.fields:
            return False
        other, values = self.show_when[name]
        return other in self.fields and (chosen.get(other, values[0]) not in values or self._is_hidden(other, chosen))

    def clean(self) -> None:
        chosen = {name: value for name, value in self.cleaned_data.items() if self.add_prefix(name) in self.data}
        for name in [name for name in self.show_when if self._is_hidden(name, chosen)]:
            self.errors.pop(name, None)
            model_field = next((field for field in self._meta.model._meta.fields if field.name == name), None)
            self.cleaned_data[name] = model_field.get_default() if model_field else ""


class RangeForm(SectionedForm):
    """One function's scale: a device's first, or a further one."""

    display = forms.ChoiceField(
        label=_("Indication"), choices=[("digital", _("Digital")), ("analog", _("Analog scale"))], required=False
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["display"] = "digital" if self.initial.get("fraction") is None else "analog"
        if not self.instance.pk and not self.initial.get("pressure_kind"):
            self.initial["pressure_kind"] = PressureKind.GAUGE
        self.fields["pressure_kind"].widget.attrs["data-if-pressure"] = reverse_lazy("instruments:unit")
        if "mode" in self.fields:
            mode: Any = self.fields["mode"]
            mode.choices, mode.help_text = [("", _("Either")), *Mode.choices], ""

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        if values.pop("display", "") == "analog" and values.get("fraction", 0) is None:
            self.add_error("fraction", _("Say what part of a division can be judged, such as 0.5."))
        if not any(is_pressure(values.get(name, "")) for name in ("unit", "input_unit")):
            values["pressure_kind"] = ""

    def require(self, *names: str) -> None:
        """Of fields that are needed only by what else was chosen."""
        for name in names:
            if self.cleaned_data.get(name, 0) in (None, ""):
                self.add_error(name, self.fields[name].error_messages["required"])


class ScaleForm(RangeForm):
    """The part that systems and instruments share."""

    interval = IntervalField(required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        device = self.instance
        if device.pk and not device.interval_assumed:
            self.initial["interval"] = device.interval
        else:
            self.fields["interval"].help_text = _("If empty, %(interval)s are assumed.") % {"interval": device.interval}
        if not device.pk:
            del self.fields["status"]
        if device.laboratory_due_date and not (device.customer and device.customer.due_date_owner == "customer"):
            # From here on the history sets the date, and a manager the interval.
            del self.fields["due_date"], self.fields["interval"]
        else:
            self.fields["due_date"].help_text = _("Optional. Each calibration sets the next one.")

    def clean(self) -> None:
        super().clean()
        if "due_date" not in self.changed_data:
            self.cleaned_data.pop("due_date", None)


def names_its_function(device: Instrument | System) -> bool:
    """A device with one function need not name it. It is asked when it gets a second."""
    return bool(device.function_name or (device.pk and device.functions.exists()))


def is_pressure(unit: str) -> bool:
    try:
        return bool(unit) and units.quantity_of(unit) == "pressure"
    except Refusal:
        return False


class Rows(forms.BaseFormSet):
    """Rows that were left empty are no part of it. Whatever was there at first, a row counts by what it holds."""

    @cached_property
    def management_form(self) -> Any:
        if not self.is_bound:
            return super().management_form
        counts = {"TOTAL_FORMS": self.data.get(self.add_prefix("TOTAL_FORMS"), "0"), "INITIAL_FORMS": "0"}
        counts["MAX_NUM_FORMS"] = str(self.max_num)
        form = ManagementForm({self.add_prefix(name): count for name, count in counts.items()}, prefix=self.prefix)
        form.full_clean()
        return form

    @property
    def was_sent(self) -> bool:
        return self.add_prefix("TOTAL_FORMS") in self.data

    def filled(self) -> list[Any]:
        return [form for form in self.forms if form.has_changed()]


class GridRow(Form):
    """Every cell may be empty here, so that emptying a row removes it. The service names those that are missing."""

    def has_changed(self) -> bool:
        return any(str(field.data or "").strip() for field in self.visible_fields())


def rows_of(form: type[Form], *, start: int, most: int) -> Any:
    return forms.formset_factory(form, Rows, extra=start, max_num=most, absolute_max=most + 1, validate_max=True)
