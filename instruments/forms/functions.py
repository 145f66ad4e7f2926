"""Further functions, the pieces of a set, and joining standards."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import DRIFT_HELP, SCALE_FIELDS, TEMPERATURE_FIELDS, GridRow, RangeForm, rows_of
from instruments.forms.chains import FOLDED_SECTIONS, INDICATION, LIMITS, ChainForm
from instruments.models import Function, Instrument, Mode, Piece
from instruments.models.functions import MOST_PIECES
from instruments.services.rules import CHAIN_FIELDS, MPE_FIELDS, REFERENCE_FIELDS
from labcal.core.fields import NumberField
from labcal.core.forms import Form, ModelForm
from labcal.core.language import number
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal

# What a data sheet gives for nearly every range of a standard, and what it seldom does.
USUAL = [
    *("unit", "range_low", "range_high", "resolution"),
    *("mpe_percent_reading", "mpe_percent_span", "mpe_absolute", "drift", "mode", "pressure_kind"),
]
UNUSUAL = ["mpe_percent_upper", "mpe_digits", "display", "fraction", "stability", *TEMPERATURE_FIELDS]
UNUSUAL_TITLE = _("Other MPE terms, stability and temperature")
NAME_HELP = _("Say AC or DC where that matters. If empty, its range names it.")


def name_by_range(values: Mapping[str, Any]) -> str:
    """As a meter's ranges are called: by their full scale."""
    ends = [end for end in (values.get("range_high"), values.get("range_low")) if end is not None]
    unit = values.get("unit", "")
    with suppress(Refusal):  # Saving says what is wrong with it.
        unit = unit and units.canonical(unit)
    name = f"{number(max(ends, key=abs)) if ends else ''} {unit}".strip()
    return gettext("%(range)s output") % {"range": name} if values.get("mode") == Mode.SOURCE else name


class Further(RangeForm):
    """`first` is the device, if its first function has no name yet."""

    first_name = forms.CharField(label=_("Name of its first function"), max_length=100, required=False)

    def __init__(self, *args: Any, first: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["name"].required = False
        self.fields["name"].help_text = f"{self.fields['name'].help_text} {NAME_HELP}"
        if first is None:
            del self.fields["first_name"]
        else:
            self.fields["first_name"].help_text = _("The one that it has already: %(range)s.") % {
                "range": first.function_title
            }
        if self.instance.pk:
            self.fields["is_active"].help_text = _("Clear this to retire it. Its calibrations are kept.")
        else:
            del self.fields["is_active"]

    def clean(self) -> None:
        super().clean()
        self.cleaned_data["name"] = self.cleaned_data.get("name") or name_by_range(self.cleaned_data)


class ItemFunctionForm(ChainForm, Further):
    sections = [
        ("", ["name", "first_name", "is_active"]),
        (_("Its range and indication"), INDICATION),
        (_("Limits"), LIMITS),
        *FOLDED_SECTIONS,
    ]

    class Meta:
        model = Function
        fields = ["name", *SCALE_FIELDS, *CHAIN_FIELDS, "is_active"]


class ReferenceForm(RangeForm):
    """A standard's function, asked in few words."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["range_low"].widget.attrs["placeholder"] = "0"
        self.fields["resolution"].help_text = _("Not needed for what it sources.")
        self.fields["drift"].help_text = _("From one calibration to the next.")

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        if values.get("range_low", 0) is None and values.get("range_high") is not None:
            values["range_low"] = Decimal(0)

    def require_complete(self) -> None:
        values = self.cleaned_data
        self.require("unit", "range_high", *([] if values.get("mode") == Mode.SOURCE else ["resolution"]))
        if not values.get("corrections") and all(values.get(name, 0) is None for name in MPE_FIELDS):
            self.add_error("mpe_percent_reading", _("Give a part of its MPE, or apply its certificate's corrections."))


class StandardFunctionForm(Further, ReferenceForm):
    sections = [
        ("", ["name", "first_name", "is_active"]),
        (_("What it measures or sources"), [*USUAL, "corrections"]),
        (UNUSUAL_TITLE, UNUSUAL),
    ]
    folded = ["stability"]
    hints = {"unit": _("The MPE is the sum of the parts that you fill in.")}
    show_when = {"fraction": ("display", ["analog"])}

    class Meta:
        model = Function
        fields = ["name", "mode", *SCALE_FIELDS, *REFERENCE_FIELDS, "is_active"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.fields["drift"].help_text = DRIFT_HELP

    def clean(self) -> None:
        super().clean()
        if not self.instance.pk:
            self.require_complete()


class PieceForm(ModelForm):
    class Meta:
        model = Piece
        fields = ["name", "nominal", "mpe", "drift", "is_active"]


class PieceRow(GridRow):
    nominal = NumberField(label=_("Nominal value"), required=False)
    mpe = NumberField(label=_("MPE (±)"), required=False)
    name = forms.CharField(label=_("Marked as"), max_length=50, required=False)


PieceRows = rows_of(PieceRow, start=5, most=MOST_PIECES)


def named_pieces(rows: Sequence[Mapping[str, Any]], unit: str, taken: Sequence[str] = ()) -> list[dict[str, Any]]:
    """A piece with no name is called by its value, and its twin gets a star, as weights are marked."""
    names, pieces = {*taken, *(row["name"] for row in rows)}, []
    for row in rows:
        name = row["name"] or f"{number(row['nominal'])} {unit}"
        while not row["name"] and name in names:
            name += "*"
        names.add(name)
        pieces.append({"name": name, "nominal": row["nominal"], "mpe": row["mpe"]})
    return pieces


class JoinForm(Form):
    others = forms.ModelMultipleChoiceField(
        Instrument.objects.none(), error_messages={"required": _("Choose at least one standard to join.")}
    )
