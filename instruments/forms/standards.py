"""A standard on one screen: what it is, its functions or pieces, and its certificate."""

from typing import Any

from django import forms
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import GridRow, rows_of
from instruments.forms.functions import NAME_HELP, UNUSUAL, UNUSUAL_TITLE, USUAL, ReferenceForm, StandardFunctionForm
from instruments.forms.history import PointRows, gives_field, unit_field
from instruments.forms.instruments import CERTIFIED, SET, InstrumentForm
from instruments.forms.systems import IDENTITY_FIELDS
from instruments.models import Instrument, Verdict
from instruments.models.functions import MOST_FUNCTIONS, MOST_PIECES
from labcal.core.fields import NumberField
from labcal.core.forms import show_refusal
from labcal.core.plain.errors import Refusal
from labcal.core.plain.units import canonical, compatible

# The form's fields that are the certificate's, with their names there.
OF_THE_CERTIFICATE = {
    **{name: name for name in ("certificate_number", "date", "laboratory", "accreditation", "adjusted")},
    **{name: name for name in ("verdict_as_found", "verdict_as_left")},
    **{"file": "document", "certificate_due_date": "due_date", "certificate_unit": "unit"},
}
_POINTS_TITLE = _("Its points on the certificate, and their corrections")
_VERDICTS = [("", _("Not stated")), *Verdict.choices]


class StandardForm(ReferenceForm, InstrumentForm):
    certificate_number = forms.CharField(label=_("Certificate number"), max_length=100, required=False)
    date = forms.DateField(label=_("Date of calibration"), required=False)
    laboratory = forms.CharField(label=_("Laboratory"), max_length=300, required=False)
    file = forms.FileField(label=_("The certificate's file"), required=False)
    gives = gives_field()
    accreditation = forms.CharField(label=_("Accreditation"), max_length=300, required=False)
    certificate_due_date = forms.DateField(
        label=_("Due date"), required=False, help_text=_("If empty, the calibration interval sets it.")
    )
    verdict_as_found = forms.ChoiceField(label=_("Verdict as found"), choices=_VERDICTS, required=False)
    verdict_as_left = forms.ChoiceField(label=_("Verdict as left"), choices=_VERDICTS, required=False)
    adjusted = forms.BooleanField(label=_("It was adjusted"), required=False)
    certificate_unit = unit_field(_("Unit of corrections, U, MPE and drift"))
    pieces_corrected = forms.BooleanField(
        label=_("Apply its certificate's corrections"),
        required=False,
        initial=True,
        help_text=_("On: its certificate and drift enter the budget. Off: its MPE does."),
    )

    sections: Any = [
        (_("What it is"), ["kind", *IDENTITY_FIELDS]),
        (_("Its certificate"), ["certificate_number", "date", "laboratory", "file", "gives"]),
        (
            _("Accreditation, due date and verdicts"),
            ["accreditation", "certificate_due_date", "verdict_as_found", "verdict_as_left", "adjusted"],
        ),
        ("", [*USUAL, "function_name", "certificate_unit", "pieces_corrected"]),
        (_POINTS_TITLE, ["corrections"]),
        (UNUSUAL_TITLE, [*UNUSUAL, "uniformity"]),
        (
            _("Code, place, interval and notes"),
            [
                *("code", "firmware", "location", "customer", "interval", "due_date"),
                *("external_id", "maintenance_plan", "notes"),
            ],
        ),
    ]
    folded = ["accreditation", "stability", "notes"]
    hints = {"certificate_number": _("One certificate covers all its functions. You can also enter it later.")}
    show_when = {
        **InstrumentForm.show_when,
        **dict.fromkeys([*OF_THE_CERTIFICATE, "gives"], ("kind", CERTIFIED)),
        **dict.fromkeys(["certificate_unit", "pieces_corrected"], ("kind", [SET])),
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["description"].widget.attrs["placeholder"] = _("Process calibrator")
        self.fields["function_name"].label, self.fields["function_name"].help_text = _("Name"), NAME_HELP
        self.fields["certificate_unit"].help_text = _("Only if it is another, such as mg or µm.")
        if self.is_bound and self.files:
            self.fields["file"].help_text = _("Choose the file again: a browser does not keep it.")

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        corrected = values.pop("pieces_corrected", False)
        if values.get("is_set"):
            values["corrections"] = corrected
            self.require("unit")
            self._check_unit_of_pieces()
        if any(values.get(name) for name in OF_THE_CERTIFICATE if name != "certificate_unit"):
            self.require("certificate_number", "date")
            if values.get("kind") == Instrument.Kind.STANDARD and not values["is_set"]:
                self.require_complete()

    def _check_unit_of_pieces(self) -> None:
        """Their MPEs are converted before any service sees the two units."""
        values = self.cleaned_data
        for name in filter(values.get, ("unit", "certificate_unit")):
            try:
                values[name] = canonical(values[name])
            except Refusal as refusal:
                show_refusal(self, Refusal(refusal.faults[0].message, name))
        unit, other = values.get("unit"), values.get("certificate_unit")
        if unit and other and not compatible(unit, other):
            message = _("This does not convert to the device's unit, %(unit)s.") % {"unit": unit}
            self.add_error("certificate_unit", message)


class FunctionRow(StandardFunctionForm):
    """A further function, with its own table of points."""

    sections = [("", [*USUAL, "name"]), (_POINTS_TITLE, ["corrections"]), (UNUSUAL_TITLE, UNUSUAL)]
    hints = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["name"].help_text = NAME_HELP

    @cached_property
    def points(self) -> Any:
        return PointRows(self.data if self.is_bound else None, prefix=self.add_prefix("points"))

    def has_changed(self) -> bool:
        return bool(set(self.changed_data) - {"display", "pressure_kind", "mode"} or self.points.filled())

    def is_valid(self) -> bool:
        return self.points.is_valid() & super().is_valid()


class CertifiedPieceRow(GridRow):
    nominal = NumberField(label=_("Nominal value"), required=False)
    correction = NumberField(label=_("Correction"), required=False)
    U = NumberField(label=_("U"), required=False)
    k = NumberField(label=_("k"), required=False, widget=forms.TextInput({"placeholder": "2"}))
    mpe = NumberField(label=_("MPE (±)"), required=False)
    name = forms.CharField(label=_("Marked as"), max_length=50, required=False)


FunctionRows = rows_of(FunctionRow, start=0, most=MOST_FUNCTIONS - 1)
CertifiedPieceRows = rows_of(CertifiedPieceRow, start=5, most=MOST_PIECES)
