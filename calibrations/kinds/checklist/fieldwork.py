"""A checklist in a session. With none of its own, a session has the usual visual inspection, which decides nothing."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, count
from typing import Any

from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from calibrations.fieldwork import layout
from calibrations.fieldwork.kind import Fieldwork, Json, Located
from calibrations.fieldwork.layout import Field, Laid, Section, Typed, Values
from calibrations.fieldwork.options import Of, Option, Options
from calibrations.fieldwork.questions import Question
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.stops import Line, Stop
from calibrations.fieldwork.test import Test
from calibrations.kinds.checklist import questions
from calibrations.kinds.checklist.schema import MOST_ITEMS, Item
from instruments.wording import figure, span
from labcal.core import language
from labcal.core.fields import DocumentField
from labcal.core.plain.documents import validate
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.phrases import say
from labcal.core.trail import audit

INSPECTED = ("connected", "identified", "terminals", "display", "cabling")
REMARKS = "inspection:remarks"
_ITEM = re.compile(r"checklist\[(\d+)\]")


class Listed(Options):
    checklist = Option[list[Json] | None](
        Of.METHOD, DocumentField(gettext_lazy("checklist"), null=True, blank=True), of_the_item=True
    )


def tidy_items(items: list[Any]) -> list[Json]:
    """Each with an id, under which its answer is kept. A fault's key is `checklist`."""
    if len(items) > MOST_ITEMS:
        raise Refusal(_("A checklist has at most %(most)s items.") % {"most": MOST_ITEMS}, "checklist")
    tidy: dict[str, Json] = {}
    reserved = ["remarks", "", *(given.get("id") for given in items if isinstance(given, Mapping))]
    for number, given in enumerate(items, 1):
        try:
            item, unknown = validate(Item, given)
            causes = list(map(language.translate, unknown))
        except Refusal as refusal:
            causes = [": ".join(filter(None, (key, language.translate(text)))) for key, text in refusal.faults]
        if not causes and item.id in (*tidy, "remarks"):
            causes = [_("Its id is taken.")]
        if causes:
            named = {"number": number, "cause": " ".join(causes)}
            raise Refusal(_("Item %(number)s of the checklist: %(cause)s") % named, "checklist")
        slug = slugify(item.label)[:36].strip("-")
        offered = chain([slug], (f"{slug}-{each}" for each in count(number)))
        id_ = item.id or next(each for each in offered if each not in (*tidy, *reserved))
        tidy[id_] = {"id": id_} | audit.as_logged(item.model_dump(exclude_defaults=True))
    return list(tidy.values())


def _usual_items() -> list[Json]:
    labels = (
        _("Every element is connected"),
        _("Every element is identified by its serial number"),
        _("Terminals"),
        _("Display"),
        _("Cabling"),
    )
    return [{"id": name, "label": label} for name, label in zip(INSPECTED, labels, strict=True)]


def _items(laid: Laid) -> list[Json]:
    own: list[Json] | None = laid.basis.get("checklist")
    return _usual_items() if own is None else own


def _field(prefix: str, item: Mapping[str, Any], *, required: bool) -> Field:
    key, kind = f"{prefix}:{item['id']}", item.get("type", "check")
    said = [*_limits(item), *([_("If it fails, the calibration fails.")] if item.get("decisive") else [])]
    if kind == "check":
        options = {"ok": _("OK"), "defect": _("Defect"), "na": _("Does not apply")}
        usual = {"usual": "ok"} if required else {}
        return layout.choice(key, item["label"], options, required=required, help=" ".join(said), **usual)
    needed = required and kind == "number"
    return layout.field(key, item["label"], kind, unit=item.get("unit", ""), required=needed, help=" ".join(said))


def _limits(item: Mapping[str, Any]) -> Iterator[str]:
    low, high, unit = item.get("low"), item.get("high"), item.get("unit", "")
    if low is not None and high is not None:
        yield f"{span(low, high, unit)}."
    elif low is not None or high is not None:
        yield f"≥ {figure(low, unit)}." if high is None else f"≤ {figure(high, unit)}."


def _defects(laid: Laid, values: Values) -> bool:
    checks = (item for item in _items(laid) if item.get("type", "check") == "check")
    return any(values[f"inspection:{item['id']}"] == "defect" for item in checks)


class Checking(Fieldwork):
    name = "checklist"
    options = Listed

    def questions_of_the_item(self, test: Test) -> Iterable[Question]:
        return questions.about(Listed(test).checklist)

    def settle(self, test: Test, before: Test, given: Collection[str]) -> None:
        if (own := Listed(test)).checklist:
            own.checklist = tidy_items(own.checklist)

    def facts(self, test: Test) -> Iterator[tuple[str, str]]:
        if items := Listed(test).checklist:
            yield _("Checklist"), "; ".join(item["label"] for item in items)

    def plan(self, rig: Rig, record: Json) -> None:
        record["checklist"] = Listed(rig.test).checklist

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        """An answer holds for every stage, unless another is given as left."""
        for item in record.get("checklist", ()):
            again = f"{under}:inspection:{item['id']}"
            key = again if typed.sheet[again] else f"inspection:{item['id']}"
            item |= {"value": typed.number(key)} if item.get("type") == "number" else {"answer": typed.sheet[key]}

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        match = _ITEM.match(key)
        item = match and record["checklist"][int(match[1])]
        return item and Located(f"inspection:{item['id']}" if under else "checklist", [item["label"]])

    def basis(self, guides: Guides) -> Json:
        return {} if (items := Listed(guides.rig.test).checklist) is None else {"checklist": items}

    def on_arrival(self, laid: Laid) -> Iterator[Section]:
        if items := _items(laid):
            fields = [_field("inspection", item, required=True) for item in items]
            defect = {"keys": [each["key"] for each in fields if each["kind"] == "choice"], "value": "defect"}
            fields.append(
                layout.field(REMARKS, _("Remarks"), "text", help=_("Describe any defect."), required_if=defect)
            )
            title = _("Checklist") if "checklist" in laid.basis else _("Visual inspection")
            yield layout.section("inspection", title, fields, help=" · ".join(laid.basis["names"]["elements"]))

    def sections(self, laid: Laid, stage: str) -> Iterator[Section]:
        judged = [item for item in laid.basis.get("checklist") or () if item.get("type") != "text"]
        if stage == "as_left" and judged:
            prefix, help_ = f"{laid.under(stage)}:inspection", _("Answer only what the adjustment or repair changed.")
            if laid.name:
                help_ += " " + _("An answer here needs the run as left of %(function)s too.") % {"function": laid.name}
            fields = [_field(prefix, item, required=False) for item in judged]
            yield layout.section(prefix, _("Checklist as left"), fields, help=help_)

    def stops(self, laid: Laid, section: Section) -> Iterator[Stop]:
        items = {f"{section['id']}:{item['id']}": item for item in _items(laid)}
        for field in (each for each in section["fields"] if each["kind"] == "number"):
            key, ends = field["key"], [items[field["key"]].get(end) for end in ("low", "high")]
            judged: Line = {
                "terms": [{"key": key, "origin": 0, "slope": 1}],
                "constant": 0,
                "unit": field["unit"],
                "limits": [None if end is None else str(end) for end in ends],
                "decimals": None,
                "place": field["label"],
                "is_tolerance": True,
            }
            yield {"key": key, "prompt": {"title": field["label"], "ask": field["help"]}, "error": judged}

    def meanings(self, laid: Laid, section: Section) -> Iterator[tuple[str, Any]]:
        """Other limits leave an answer as true as it was."""
        for item in laid.basis.get("checklist") or ():
            if (key := f"{section['id']}:{item['id']}") in (field["key"] for field in section["fields"]):
                yield key, [item["label"], item.get("type", "check"), item.get("unit")]

    def problems(self, laid: Laid, section: Section, values: Values, faulty: Collection[str]) -> Iterable[Fault]:
        undescribed = section["id"] == "inspection" and _defects(laid, values) and not values[REMARKS]
        return [Fault(REMARKS, _("Describe the defect."))] if undescribed else []

    def noted(self, test: Test, laid: Laid, record: Json, typed: Typed) -> Json:
        """A checklist of the laboratory's own is in the record."""
        usual = () if "checklist" in laid.basis else INSPECTED
        answers = {name: typed.sheet[f"inspection:{name}"] for name in (*usual, "remarks")}
        return {"inspection": answers} if laid.is_first else {}

    def cautions(self, test: Test, laid: Laid, values: Values) -> Iterator[str]:
        if laid.is_first and _defects(laid, values):
            yield say("The visual inspection found a defect: {remarks}", remarks=values[REMARKS])


FIELDWORK = Checking()
