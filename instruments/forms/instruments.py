from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import (
    DRIFT_HELP,
    MPE_HINT,
    RANGE_FIELDS,
    SCALE_FIELDS,
    TEMPERATURE_FIELDS,
    ScaleForm,
    names_its_function,
)
from instruments.forms.choosers import Chooser
from instruments.forms.interval import IntervalField
from instruments.forms.systems import IDENTITY_FIELDS, date_field
from instruments.models import Event, Instrument, Status
from instruments.services.rules import MPE_FIELDS
from labcal.core.forms import Form, ReasonForm

Kind = Instrument.Kind
INSTRUMENT_FIELDS = [
    *("kind", *IDENTITY_FIELDS, "code", "firmware", "location", "external_id", *SCALE_FIELDS),
    *("corrections", "stability", "uniformity", "drift"),
    *("status", "interval_months", "due_date", "maintenance_plan", "notes"),
]
SET = "set"  # A form offers it as a kind; it is stored as a standard that `is_set`.
_MEASURES = [Kind.ELEMENT.value, Kind.STANDARD.value, Kind.STOPWATCH.value]
_REFERENCES = [Kind.STANDARD.value, Kind.STOPWATCH.value]
CERTIFIED = [*_REFERENCES, SET]


class InstrumentForm(ScaleForm):
    kind = forms.ChoiceField(
        label=_("Kind"), choices=[*Kind.choices[:2], (SET, _("Set of weights or gauge blocks")), *Kind.choices[2:]]
    )
    customer = Chooser("customers", label=_("Owner"), required=False, empty_label=_("The laboratory"))

    sections = [
        (_("Identity"), ["kind", "customer", *IDENTITY_FIELDS, "code", "firmware", "location"]),
        (_("Its scale"), ["function_name", "mode", *RANGE_FIELDS]),
        (_("Maximum permissible error"), MPE_FIELDS),
        (_("In the uncertainty budget"), ["corrections", "drift", "stability", "uniformity"]),
        (_("Calibration"), ["interval", "due_date"]),
        (_("Effect of ambient temperature"), TEMPERATURE_FIELDS),
        (_("External id, maintenance and notes"), ["external_id", "maintenance_plan", "notes"]),
    ]
    folded = ["rated_low", "notes"]
    hints = {"mpe_absolute": MPE_HINT, "corrections": _("Figures are in the device's own unit.")}
    show_when = {
        **dict.fromkeys(["range_low", "range_high"], ("kind", Kind.values)),
        **dict.fromkeys(["display", "resolution", *MPE_FIELDS, *TEMPERATURE_FIELDS], ("kind", _MEASURES)),
        **dict.fromkeys(["function_name", "mode"], ("kind", [Kind.STANDARD.value])),
        "fraction": ("display", ["analog"]),
        **dict.fromkeys(["corrections", "drift"], ("kind", CERTIFIED)),
        "stability": ("kind", [*_REFERENCES, Kind.BATH.value, Kind.AUXILIARY.value]),
        "uniformity": ("kind", [Kind.BATH.value, Kind.AUXILIARY.value]),
    }

    class Meta:
        model = Instrument
        fields = [name for name in (*INSTRUMENT_FIELDS, "function_name", "mode") if name != "interval_months"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.setdefault("customer", self.instance.customer_id)
        self.fields["drift"].help_text = DRIFT_HELP
        self.fields.pop("status", None)  # It has a page of its own, which asks for the date and the reason.
        if self.instance.is_set:
            self.initial["kind"] = SET
            self.show_what_is_stored("stability", *TEMPERATURE_FIELDS)
        if self.instance.pk and not names_its_function(self.instance):
            del self.fields["function_name"]
        if self.instance.pk and (self.instance.placements.exists() or self.instance.history.exists()):
            del self.fields["customer"]

    def clean(self) -> None:
        super().clean()
        if kind := self.cleaned_data.get("kind"):
            self.cleaned_data |= {"kind": Kind.STANDARD.value if kind == SET else kind, "is_set": kind == SET}


class StatusForm(ReasonForm):
    status = forms.ChoiceField(label=_("New status"), choices=Status.choices)
    on = date_field()
    field_order = ["status", "on"]


class EventForm(Form):
    kind = forms.ChoiceField(label=_("Kind"), choices=[c for c in Event.Kind.choices if c[0] != Event.Kind.STATUS])
    date = date_field()
    needs_calibration = forms.NullBooleanField(
        label=_("Must it be calibrated again?"),
        widget=forms.Select(choices=[("", _("As usual for this kind")), ("true", _("Yes")), ("false", _("No"))]),
        help_text=_("Usually yes after an adjustment, a repair, a modification or damage."),
    )
    description = forms.CharField(label=_("What happened"), max_length=2000, widget=forms.Textarea)


class FileForm(Form):
    file = forms.FileField(label=_("File"))


class DocumentForm(FileForm):
    title = forms.CharField(label=_("Title"), max_length=255, required=False, help_text=_("The file's name, if empty."))


class IntervalForm(ReasonForm):
    interval = IntervalField(formerly="months")
    field_order = ["interval"]
