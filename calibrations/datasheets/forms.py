"""The forms of the editor. Each shows one part of a definition and gives it back; `definitions` judges it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.db import models
from django.utils.translation import gettext_lazy as _

from budgets.editor.layout import QUANTITIES
from calibrations.datasheets import parts
from calibrations.datasheets.describing import answer_types
from calibrations.datasheets.parts import PERCENT, Json
from calibrations.forms.fields import PointsField
from calibrations.models import DataSheet, Session
from instruments.services.rules import INPUT_FIELDS, MPE_FIELDS, OUTPUT_FIELDS
from labcal.core.fields import DocumentField, NumberField
from labcal.core.forms import Form
from labcal.core.trail import audit

UNSTATED = ("", "—")


def _optional(field: Any) -> forms.Field:
    """Whatever may be left empty here: the definition's own rules say what it lacks."""
    if field.choices:
        return forms.ChoiceField(
            label=field.verbose_name, choices=[UNSTATED, *field.choices], required=False, help_text=field.help_text
        )
    made: forms.Field = field.formfield(required=False, initial=None)
    return made


def _yes_or_no(field: Any) -> forms.Field:
    choices = [UNSTATED, ("True", _("Yes")), ("False", _("No"))]
    return forms.TypedChoiceField(
        label=field.verbose_name, choices=choices, coerce=lambda text: text == "True", required=False
    )


class Naming(Form):
    name = forms.CharField(label=_("Name"), max_length=150, widget=forms.TextInput({"class": "wide"}))
    make = forms.CharField(label=_("Make"), max_length=100, required=False)
    model = forms.CharField(
        label=_("Model"), max_length=100, required=False, help_text=_("Leave both empty for a class of item.")
    )


class NewSheetForm(Naming):
    start = forms.ModelChoiceField(
        DataSheet.objects.order_by("pk"), label=_("Start from a copy of"), widget=forms.Select({"class": "wide"})
    )


class ImportForm(Form):
    file = forms.FileField(label=_("File"), widget=forms.FileInput({"accept": ".json,application/json"}))
    name = forms.CharField(label=_("Name"), max_length=150, required=False, help_text=_("If not the one in the file."))
    next_version = forms.BooleanField(
        label=_("If a data sheet has this name already, make this its next version"), required=False
    )


class FollowForm(Form):
    data_sheet = forms.ModelChoiceField(
        DataSheet.objects.filter(versions__status="approved").order_by("name"),
        label=_("Data sheet"),
        required=False,
        empty_label=_("None"),
        widget=forms.Select({"class": "wide"}),
    )


class Group(NamedTuple):
    """Each field comes with the box that has it asked, if it can be."""

    title: Any
    folds: bool
    is_open: bool
    fields: list[tuple[forms.BoundField, forms.BoundField | None]]


class PartForm(Form):
    """`folded` sections open when they hold something."""

    digest = forms.CharField(widget=forms.HiddenInput)
    described: Json = {}
    askable = True
    folded: Sequence[tuple[Any, Sequence[str]]] = ()

    def __init__(self, *args: Any, part: Json, **kwargs: Any) -> None:
        self.part = part
        vars(self)["base_fields"] = self.base_fields | self.own_fields()  # the base class dresses these
        super().__init__(*args, **kwargs)
        self.initial.update(self.values_of(part))

    def own_fields(self) -> dict[str, forms.Field]:
        own = {name: _optional(field) for name, field in self.described.items()}
        asks = [name for name in own if self.askable and name != "name"]
        return own | {f"ask_{name}": forms.BooleanField(required=False) for name in asks}

    def values_of(self, part: Json) -> Json:
        return parts.given_in(part, self.described) | {f"ask_{name}": True for name in part.get("ask", ())}

    def edited(self) -> Json:
        typed = self.cleaned_data
        own = {name: typed[name] for name in self.described}
        asked = {"ask": [name for name in self.described if typed.get(f"ask_{name}")]} if self.askable else {}
        part: Json = audit.as_logged(self.part | own | asked)
        return part

    def field_for(self, key: str) -> str:
        """Of a fault's key within the part."""
        return key

    def groups(self) -> Iterator[Group]:
        for title, names in (*self.sections, *self.folded):
            pairs = [
                (self[name], self[f"ask_{name}"] if f"ask_{name}" in self.fields else None)
                for name in names
                if name in self.fields
            ]
            used = any(
                each.errors or each.value() not in (None, "", False)
                for pair in pairs
                for each in pair
                if each is not None
            )
            yield Group(title, (title, names) in self.folded, used, pairs)


class ItemForm(Naming, PartForm):
    note = forms.CharField(
        label=_("Note on this version"), max_length=500, required=False, widget=forms.TextInput({"class": "wide"})
    )
    described = {name: field for name, field in parts.ITEM_FIELDS.items() if name != "switch_only"}
    askable = False
    sections = [("", ["name", "make", "model", "note"]), (_("Each item that is registered from it"), list(described))]


class FunctionForm(PartForm):
    quantity = forms.ChoiceField(
        label=_("Quantity"),
        choices=list(QUANTITIES.items()),
        required=False,
        help_text=_("Limits the unit, if that is asked."),
    )
    points = PointsField(label=_("Points"), required=False, help_text=_("Separated by semicolons or spaces."))
    points_in = forms.ChoiceField(
        label=_("The points are in"),
        choices=[(PERCENT, _("% of span")), ("points", _("the function's unit"))],
        required=False,
    )
    described = parts.FUNCTION_FIELDS
    # An option that is a whole document is kept as it is.
    options = {
        name: each.field for name, each in parts.TEST_OPTIONS.items() if not isinstance(each.field, DocumentField)
    }
    sections = [
        (
            _("Scale"),
            ["name", "quantity", "unit", "pressure_kind", "range_low", "range_high", "resolution", "fraction"],
        ),
        (_("Limits of error"), MPE_FIELDS),
        (_("Test"), ["plan", "points", "points_in", "cycles", "rising_only"]),
    ]
    folded = [
        (_("More about the test"), [name for name in options if name not in parts.OF_THE_PLAN]),
        (_("Input and output"), ["mode", "transfer", *INPUT_FIELDS, *OUTPUT_FIELDS]),
        (
            _("Other limits"),
            ["limit_low", "limit_high", "hysteresis_limit", "rated_low", "rated_high", "temperature_coefficient"],
        ),
    ]
    show_when = {name: ("plan", [Session.Plan.CUSTOM]) for name in ("points", "points_in", "rising_only")}

    def own_fields(self) -> dict[str, forms.Field]:
        def made(name: str, field: Any) -> forms.Field:
            is_open = isinstance(field, models.BooleanField) and name not in parts.OF_THE_PLAN
            return _yes_or_no(field) if is_open else _optional(field)

        return super().own_fields() | {name: made(name, field) for name, field in self.options.items()}

    def values_of(self, part: Json) -> Json:
        test = part.get("test", {})
        stated = {
            name: str(each) if each is False else each for name, each in parts.given_in(test, self.options).items()
        }
        listed = "points" if "points" in test else PERCENT
        own = {"quantity": part.get("quantity"), "points": test.get(listed), "points_in": listed}
        return super().values_of(part) | stated | own

    def edited(self) -> Json:
        typed = self.cleaned_data
        test = (
            self.part.get("test", {}) | {name: typed[name] for name in self.options} | {"points": None, PERCENT: None}
        )
        is_custom = typed["plan"] in ("", Session.Plan.CUSTOM)
        test |= {typed["points_in"] or PERCENT: typed["points"] if is_custom else None}
        test["rising_only"] = (is_custom and typed["rising_only"]) or None
        return super().edited() | {"quantity": typed["quantity"], "test": audit.as_logged(test)}

    def field_for(self, key: str) -> str:
        return key.removeprefix("test.").replace(PERCENT, "points").partition("[")[0]


class SwitchedScaleForm(FunctionForm):
    """A switch has no indication: its set points hold its limits."""

    sections = [
        (_("Scale"), ["quantity", "unit", "pressure_kind", "range_low", "range_high"]),
        (_("Test"), ["repeats", "sensor_left_out"]),
    ]
    folded = [(_("Input and output"), ["transfer", *INPUT_FIELDS])]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        shown = {name for _title, names in (*self.sections, *self.folded) for name in names} | {"digest"}
        for name, field in self.fields.items():
            field.disabled = name.removeprefix("ask_") not in shown  # so that it keeps its value


class SwitchForm(PartForm):
    described = parts.SWITCH_FIELDS
    sections = [("", list(described))]


class CheckForm(PartForm):
    label = forms.CharField(label=_("What is checked"), max_length=300, widget=forms.TextInput({"class": "wide"}))
    type = forms.ChoiceField(label=_("Answer"), choices=lambda: list(answer_types().items()))
    unit = forms.CharField(label=_("Unit"), max_length=32, required=False)
    low = NumberField(label=_("At least"), required=False)
    high = NumberField(label=_("At most"), required=False)
    decisive = forms.BooleanField(label=_("If it fails, the calibration fails."), required=False)
    sections = [("", ["label", "type", "unit", "low", "high", "decisive"])]
    show_when = {name: ("type", ["number"]) for name in ("unit", "low", "high")} | {
        "decisive": ("type", ["check", "number"])
    }

    def values_of(self, part: Json) -> Json:
        return part | {name: Decimal(part[name]) for name in ("low", "high") if name in part}

    def edited(self) -> Json:
        typed = self.cleaned_data
        applying = (name for name, (_other, kinds) in self.show_when.items() if typed["type"] in kinds)
        own = {name: typed[name] for name in ("label", "type", *applying) if typed[name] != ""}
        item: Json = audit.as_logged({"id": self.part.get("id")} | own)
        return item
