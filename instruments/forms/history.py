from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import GridRow, SectionedForm, rows_of
from instruments.models import HistoryEntry, Piece, Verdict
from instruments.models.functions import MOST_PIECES
from instruments.services.history import MOST_POINTS, OUTSIDE_FIELDS
from labcal.core.fields import NumberField
from labcal.core.plain.numbers import row_id


def gives_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label=_("Its table gives"),
        required=False,
        choices=[("corrections", _("Corrections")), ("errors", _("Errors"))],
        help_text=_("A correction is reference − indication; an error is the opposite."),
    )


def as_corrections(points: Iterable[Mapping[str, Any]], gives: str) -> list[dict[str, Any]]:
    signed = ("correction", "correction_as_found") if gives == "errors" else ()
    return [{**point, **{name: point[name].copy_negate() for name in signed if point.get(name)}} for point in points]


def unit_field(label: Any) -> forms.Field:
    field: Any = HistoryEntry._meta.get_field("unit")
    return field.formfield(label=label)


class CertificateForm(SectionedForm):
    file = forms.FileField(label=_("The certificate's file"), required=False)
    gives = gives_field()
    sections = [
        (_("The certificate"), ["certificate_number", "date", "due_date", "laboratory", "accreditation", "file"]),
        (_("Its outcome"), ["verdict_as_found", "verdict_as_left", "adjusted", "notes", "reason"]),
        (_("Its points"), ["gives"]),
    ]

    class Meta:
        model = HistoryEntry
        fields = [name for name in OUTSIDE_FIELDS if name != "document"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["due_date"].help_text = _("If empty, the calibration interval sets it.")
        for name in ("verdict_as_found", "verdict_as_left"):
            verdict: Any = self.fields[name]
            verdict.choices = [("", _("Not stated")), *Verdict.choices]
        self.fields["notes"].widget.attrs["rows"] = 2
        if self.is_bound and self.files:
            self.fields["file"].help_text = _("Choose the file again: a browser does not keep it.")


class CorrectionForm(CertificateForm):
    reason = forms.CharField(label=_("What was mistyped"), max_length=2000, widget=forms.Textarea({"rows": 2}))


class FiguresForm(GridRow):
    correction = NumberField(label=_("Correction"), required=False)
    U = NumberField(label=_("U"), required=False)
    k = NumberField(label=_("k"), required=False, widget=forms.TextInput({"placeholder": "2"}))
    correction_as_found = NumberField(label=_("Before adjustment"), required=False)
    dof = NumberField(label=_("Degrees of freedom"), required=False)


class PointForm(FiguresForm):
    value = NumberField(label=_("Value"), required=False)
    field_order = ["value"]


class PieceFiguresForm(FiguresForm):
    piece = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, pieces: Mapping[int, Piece], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = pieces.get(row_id(str(self["piece"].value() or "")) or 0)

    def clean(self) -> None:
        if self.heading is None:
            raise forms.ValidationError(_("This piece is no longer in use. Empty its row."))
        self.cleaned_data["piece"] = self.heading


PointRows = rows_of(PointForm, start=5, most=MOST_POINTS)
PieceFiguresRows = rows_of(PieceFiguresForm, start=0, most=2 * MOST_PIECES)  # a correction keeps retired ones too
