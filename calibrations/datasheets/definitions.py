"""Reading a definition: one spelling for each value, and a fault for all that an item or a session would refuse."""

from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.parts import PERCENT, Json
from calibrations.datasheets.trial import function_faults, settled, switch_faults
from calibrations.fieldwork import keys
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import PLANS
from calibrations.models import Session
from calibrations.record.proposal import MOST_POINTS_IN_ALL
from instruments.keys import function_name_key
from instruments.models.functions import MOST_FUNCTIONS
from instruments.services.systems import MOST_SWITCHES
from labcal.core.fields import DocumentField, ExactDecimalField
from labcal.core.plain.documents import MAX_FAULTS, excerpt, is_note, to_number
from labcal.core.plain.errors import Fault, Refusal, refuse_any, under
from labcal.core.plain.numbers import parse_decimal, plain
from labcal.core.plain.units import QUANTITIES
from labcal.core.trail import audit

Reader = Callable[[Any], Any]


def checked(definition: Any) -> Json:
    """Tidy, and without what is empty. Faults are keyed by their place, such as `functions[2].test.cycles`."""
    _refuse_too_much(definition)
    readers = {"item": _item, "functions": _each(_function), "switches": _each(_switch)}
    tidy = _object(definition, readers | _options(parts.ITEM_OPTIONS))
    if "functions" not in tidy:
        raise Refusal(_("A data sheet needs at least one function."), "functions")
    tidy.setdefault("item", {})
    for function in tidy["functions"]:
        function["test"] = _with_its_plan(function.get("test", {}), switch_only=tidy["item"].get("switch_only", False))
    refuse_any(islice(_faults(tidy), MAX_FAULTS))
    tidy |= settled(tidy)
    labels = [item["label"].casefold() for item in tidy.get("checklist", ())]
    for index in (index for index, label in enumerate(labels) if label in labels[:index]):
        raise Refusal(_("Another in this list has the same name."), f"checklist[{index}].label")
    return tidy


def _refuse_too_much(definition: Any) -> None:
    """Before anything is read."""
    lists = definition.items() if isinstance(definition, dict) else ()
    found = {name: value for name, value in lists if isinstance(value, list)}
    if len(found.get("functions", ())) > MOST_FUNCTIONS:
        raise Refusal(_("A data sheet has at most %(most)s functions.") % {"most": MOST_FUNCTIONS}, "functions")
    if len(found.get("switches", ())) > MOST_SWITCHES:
        raise Refusal(_("A system has at most %(limit)s alarms and trips.") % {"limit": MOST_SWITCHES}, "switches")
    tests = [each.get("test") or {} for each in found.get("functions", ()) if isinstance(each, dict)]
    if sum(count_points(test) for test in tests if isinstance(test, dict)) > MOST_POINTS_IN_ALL:
        raise Refusal(_("A data sheet has at most %(most)s points.") % {"most": MOST_POINTS_IN_ALL}, "functions")


def count_points(test: Json) -> int:
    typed = sum(len(test[name]) for name in ("points", PERCENT) if isinstance(test.get(name), list))
    return typed or len(PLANS.get(str(test.get("plan") or Session.Plan.ROUTINE), [()])[0])


def _gathered(readings: Iterable[tuple[str, Reader, Any]]) -> list[Any]:
    found, faults = [], []
    for key, read, value in readings:
        try:
            with under(key):
                found.append(read(value))
        except Refusal as refusal:
            faults += [Fault(key.replace(".[", "["), message) for key, message in refusal.faults]
        if len(faults) >= MAX_FAULTS:
            break
    refuse_any(faults[:MAX_FAULTS])
    return found


def _object(given: Any, readers: dict[str, Reader]) -> Json:
    """A key that is not known is refused: to pass over a mistyped limit would be to judge without it."""
    if not isinstance(given, dict):
        raise Refusal(_("This must be a JSON object, with keys and values."))

    def unknown(name: str) -> None:
        alike = get_close_matches(name.lower(), readers, n=1, cutoff=0.7)
        asked = alike and _("This key is unknown. Did you mean {key}?").format(key=alike[0])
        raise Refusal(asked or _("This key is unknown."))

    names = [name for name in readers if given.get(name) not in (None, "")]
    others = (excerpt(name) for name in given if name not in readers and not is_note(name))
    read = _gathered(
        [
            *((name, readers[name], given[name]) for name in names),
            *((name, unknown, name) for name in islice(others, 9)),
        ]
    )
    return {name: value for name, value in zip(names, read, strict=True) if value not in (None, "")}


def _each(read: Reader) -> Reader:
    def read_all(given: Any) -> list[Any] | None:
        if not isinstance(given, list):
            raise Refusal(_("This must be a list."))
        return _gathered((f"[{index}]", read, each) for index, each in enumerate(given)) or None

    return read_all


def _number(given: Any) -> str:
    to_number(given)  # in a file, 1,234 could be either number
    return plain(parse_decimal(plain(given)))


def _value(field: Any) -> Reader:
    def read(given: Any) -> Any:
        if isinstance(field, ExactDecimalField):
            return _number(given)
        if isinstance(field, models.BooleanField):
            wanted, message = bool, _("This must be true or false.")
        elif isinstance(field, models.IntegerField):
            wanted, message = int, _("This must be a whole number.")  # type: ignore[assignment]
        else:
            wanted, message = str, _("This must be text.")  # type: ignore[assignment]
        if type(given) is not wanted:
            raise Refusal(message)
        if isinstance(given, str) and not (given := " ".join(given.split())).isprintable():
            raise Refusal(_("The text holds a character that cannot be stored."))
        try:
            return given if given == "" else field.clean(given, None)
        except ValidationError as error:
            raise Refusal(" ".join(error.messages)) from None

    return read


def _values(fields: Json) -> dict[str, Reader]:
    return {name: _value(field) for name, field in fields.items()}


def _options(options: Json) -> dict[str, Reader]:
    def document(option: Any) -> Reader:
        def read(given: Any) -> Any:
            try:
                return audit.as_logged(option.read(given, Shelf()))
            except Refusal as refusal:
                raise Refusal(refusal.faults[0].message) from None

        return read

    return {
        name: document(option) if isinstance(option.field, DocumentField) else _value(option.field)
        for name, option in options.items()
    }


def _one_of(names: Collection[str]) -> Reader:
    def read(given: Any) -> str:
        if not isinstance(given, str) or given not in names:
            raise Refusal(_("Choose one of: %(choices)s.") % {"choices": ", ".join(names)})
        return given

    return read


def _asked(fields: Json) -> Reader:
    def read(given: Any) -> list[str] | None:
        names = _each(_one_of([name for name in fields if name != "name"]))(given) or ()
        return [name for name in fields if name in names] or None

    return read


def _item(given: Any) -> Json:
    return {name: value for name, value in _object(given, _values(parts.ITEM_FIELDS)).items() if value}


def _function(given: Any) -> Json:
    own = {"quantity": _one_of(QUANTITIES), "ask": _asked(parts.FUNCTION_FIELDS), "test": _test}
    return _object(given, _values(parts.FUNCTION_FIELDS) | own)


def _switch(given: Any) -> Json:
    return _object(given, _values(parts.SWITCH_FIELDS) | {"ask": _asked(parts.SWITCH_FIELDS)})


def _test(given: Any) -> Json:
    return _object(given, _options(parts.TEST_OPTIONS) | {"points": _points, PERCENT: _points})


def _points(given: Any) -> list[str] | None:
    points = sorted(map(keys.nominal, _each(_number)(given) or ()), key=Decimal)
    if len(set(points)) < len(points):
        raise Refusal(_("A point is given twice."))
    return points or None


def _with_its_plan(test: Json, *, switch_only: bool) -> Json:
    usual = Session.Plan.CUSTOM if {"points", PERCENT} & set(test) else Session.Plan.ROUTINE
    plan = str(test.get("plan") or (Session.Plan.NONE if switch_only else usual))
    return {"plan": plan, "cycles": PLANS[plan][1]} | test


def _faults(definition: Json) -> Iterator[Fault]:
    functions, switches = definition["functions"], definition.get("switches", [])
    if definition["item"].get("switch_only"):
        if functions[1:]:
            yield Fault("item.switch_only", _("A switch has set points, and no further functions."))
        if not switches:
            yield Fault("switches", _("A switch needs at least one set point."))
    for name, listed, faults in (("functions", functions, function_faults), ("switches", switches, switch_faults)):
        taken = set()
        for index, part in enumerate(listed):
            own = function_name_key(part.get("name", ""))
            if not own and (listed[1:] or listed is switches):
                yield Fault(f"{name}[{index}].name", _("This is required."))
            elif own in taken:
                yield Fault(f"{name}[{index}].name", _("Another in this list has the same name."))
            taken.add(own)
            yield from (Fault(f"{name}[{index}].{key}", message) for key, message in faults(definition, index))
