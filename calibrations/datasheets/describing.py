"""A definition in a reader's words, and what differs between two."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import DateField
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from budgets.editor.layout import QUANTITIES
from calibrations.datasheets import parts
from calibrations.datasheets.parts import PERCENT, Json
from calibrations.fieldwork.test import PLANS, at_percent
from calibrations.models import DataSheetVersion
from instruments.models import Function
from instruments.wording import figure
from labcal.core import language
from labcal.core.fields import ExactDecimalField


class Described(NamedTuple):
    """One part: `listed` is the definition's key for it, and `place` its index there. `rows` are labels and texts."""

    listed: str
    place: int
    title: str
    rows: dict[str, str]


class Difference(NamedTuple):
    section: str
    label: str
    before: str
    after: str


def label_of(field: Any) -> str:
    return capfirst(str(field.verbose_name))


def shown(field: Any, value: Any) -> str:
    if value in (None, ""):
        return "—"
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(field, DateField):
        return language.day(value)
    if isinstance(field, ExactDecimalField):
        return language.number(value)
    return str(dict(field.choices or ()).get(value, value))


def _rows(part: Json, fields: Json) -> Iterator[tuple[str, str]]:
    for name, field in ((name, field) for name, field in fields.items() if name != "name"):
        if name not in part.get("ask", ()):
            yield from [(label_of(field), shown(field, part[name]))] if name in part else []
        elif name in part:
            yield label_of(field), _("asked; %(value)s is suggested") % {"value": shown(field, part[name])}
        else:
            yield label_of(field), _("asked")


def _test(part: Json) -> Iterator[tuple[str, str]]:
    test = part["test"]
    percents = test.get(PERCENT) or PLANS[test["plan"]][0]
    scale = parts.fixed_in(part, parts.FUNCTION_FIELDS)
    if percents and {"unit", "range_low", "range_high"} <= set(scale):
        function = Function(range_low=scale["range_low"], range_high=scale["range_high"])
        test = test | {"points": [at_percent(function, Decimal(each)) for each in percents]}
    for name, option in parts.TEST_OPTIONS.items():
        if name == "points" and (points := test.get(name) or percents):
            unit = part.get("unit", "") if name in test else _("% of span")
            yield label_of(option.field), f"{'; '.join(map(language.number, points))} {unit}".strip()
        elif name in test:
            yield label_of(option.field), shown(option.field, test[name])


def _check(item: Json) -> Iterator[tuple[str, str]]:
    yield from [(_("Answer"), answer_types()[item["type"]])] if "type" in item else []
    unit = item.get("unit", "")
    for name, label in (("low", _("At least")), ("high", _("At most"))):
        yield from [(label, figure(item[name], unit))] if name in item else []
    yield from [(_("Unit"), unit)] if unit and not {"low", "high"} & set(item) else []
    yield from [(_("Fails the calibration"), _("Yes"))] if item.get("decisive") else []


def answer_types() -> dict[str, str]:
    return {"check": _("OK, defect or does not apply"), "number": _("A number"), "text": _("Text")}


def title_of(definition: Json, listed: str, index: int) -> str:
    part = definition[listed][index]
    return str(part.get("name") or part.get("label") or _("Function %(number)s") % {"number": index + 1})


def describe(version: DataSheetVersion) -> list[Described]:
    definition = version.worded
    found = [Described("item", 0, _("The item"), dict(_rows(definition["item"], parts.ITEM_FIELDS)))]
    for index, part in enumerate(definition["functions"]):
        quantity = {_("Quantity"): quantity_name(part["quantity"])} if "quantity" in part else {}
        rows = quantity | dict(_rows(part, parts.FUNCTION_FIELDS)) | dict(_test(part))
        found.append(Described("functions", index, title_of(definition, "functions", index), rows))
    for index, part in enumerate(definition.get("switches", ())):
        found.append(Described("switches", index, part["name"], dict(_rows(part, parts.SWITCH_FIELDS))))
    for index, part in enumerate(definition.get("checklist", ())):
        found.append(Described("checklist", index, part["label"], dict(_check(part))))
    return found


def quantity_name(quantity: str) -> str:
    return str(QUANTITIES[quantity])


def checklist_in_words(definition: Json) -> str:
    if "checklist" not in definition:
        return _("The usual visual inspection.")
    return "; ".join(item["label"] for item in definition["checklist"]) or _("Nothing is checked.")


def _flat(version: DataSheetVersion) -> dict[tuple[str, str, str], str]:
    rows = {(each.listed, each.title, label): text for each in describe(version) for label, text in each.rows.items()}
    return rows | {("", _("Checklist"), _("Items, in order")): checklist_in_words(version.worded)}


def differences(before: DataSheetVersion, after: DataSheetVersion) -> list[Difference]:
    old, new = _flat(before), _flat(after)
    sections = list(dict.fromkeys(key[:2] for key in (*new, *old)))
    changed = [key for key in new | old if old.get(key) != new.get(key)]
    changed.sort(key=lambda key: sections.index(key[:2]))
    return [Difference(key[1], key[2], old.get(key, ""), new.get(key, "")) for key in changed]
