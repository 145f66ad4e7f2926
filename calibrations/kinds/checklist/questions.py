"""A checklist's items, typed as rows of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from calibrations.fieldwork.questions import Question
from calibrations.kinds.checklist.schema import MOST_ITEMS
from labcal.core import language
from labcal.core.fields import NumberField
from labcal.core.plain.numbers import plain

Json = dict[str, Any]
_COLUMNS = ("label", "type", "unit", "low", "high", "decisive")
_LIMITS = ("low", "high")


class ItemRows(forms.Widget):
    template_name = "calibrations/setup/checklist.html"
    use_fieldset = True

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[Json]:
        """A row with no wording is none."""
        columns = [data.getlist(f"{name}-{column}") for column in _COLUMNS]
        rows = (dict(zip(_COLUMNS, map(str.strip, cells), strict=True)) for cells in zip(*columns, strict=False))
        return [row for row in rows if row["label"]]

    def format_value(self, value: Any) -> Any:
        return [*(value or ()), {}]


class ItemsField(forms.Field):
    """An item keeps its id, and with that its answer, for as long as it is worded the same."""

    widget = ItemRows

    def __init__(self, earlier: list[Json], **options: Any) -> None:
        super().__init__(**options)
        self.ids = [(item["label"], item["id"]) for item in earlier if "id" in item]

    def to_python(self, value: Any) -> list[Json]:
        if len(value) > MOST_ITEMS:
            raise ValidationError(_("A checklist has at most %(most)s items.") % {"most": MOST_ITEMS})
        items, ids = [], list(self.ids)
        for number, row in enumerate(value, 1):
            try:
                item = _item(row)
            except ValidationError as error:
                named = {"number": number, "cause": " ".join(error.messages)}
                raise ValidationError(_("Item %(number)s of the checklist: %(cause)s") % named) from None
            if same := next((each for each in ids if each[0] == item["label"]), None):
                item["id"] = ids.pop(ids.index(same))[1]
            items.append(item)
        return items


def _item(row: Mapping[str, str]) -> Json:
    label = forms.CharField().clean(row["label"])
    item = {"label": label, "type": row["type"], "decisive": bool(row["decisive"]) and row["type"] != "text"}
    if row["type"] != "number":
        return item
    limits = {name: plain(NumberField().to_python(row[name])) for name in _LIMITS if row[name]}
    return item | limits | ({"unit": row["unit"]} if row["unit"] else {})


def about(items: list[Json] | None) -> Iterator[Question]:
    choices = [
        ("", _("The usual inspection: connections, serial numbers, terminals, display and cabling")),
        ("own", _("A checklist of its own")),
        ("none", _("Nothing")),
    ]
    fold, widget = _("Checklist"), forms.Select({"class": "wide"})
    field = forms.ChoiceField(label=_("What is checked on arrival"), choices=choices, required=False, widget=widget)
    chosen = "" if items is None else "own" if items else "none"
    yield Question("checklist_kind", field, chosen, fold, gives=lambda kind: {"checklist": [] if kind else None})
    shown = [item | {name: language.number(item[name]) for name in _LIMITS if name in item} for item in items or ()]
    yield Question("checklist", ItemsField(items or [], label=_("Items")), shown, fold, ("checklist_kind", ["own"]))
