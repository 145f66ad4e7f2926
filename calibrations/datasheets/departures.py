"""Where a session, or its item, is not as its data sheet says."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.describing import label_of, shown, title_of
from calibrations.datasheets.parts import Json
from calibrations.datasheets.planning import methods_for, part_for
from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.test import Test
from calibrations.models import DataSheetVersion
from instruments.models import System
from labcal.core import language


class Wording(NamedTuple):
    """Sentences for what a test is held against."""

    points: str
    items: str
    option: str


def of_function(test: Test, sentence: str) -> str:
    return f"{test.function.function_name} — {sentence}" if test.function.function_name else sentence


def differing(test: Test, wanted: Mapping[str, Any], wording: Wording) -> Iterator[str]:
    """More points, or more items of a list, take nothing away. The plan shows in its points and cycles."""
    for name, value in wanted.items():
        field, own = OPTIONS[name].field, OPTIONS[name].value_in(test.values)
        if name == "points":
            if skipped := [language.number(point) for point in value if point not in own]:
                yield wording.points % {"points": "; ".join(skipped)}
        elif isinstance(value, list) or isinstance(own, list):
            kept = list(map(_without_id, own or ()))
            if lost := [each["label"] for each in value or () if _without_id(each) not in kept]:
                yield wording.items % {"field": label_of(field), "names": "; ".join(lost)}
        elif name != "plan" and own != value:
            yield wording.option % {"field": label_of(field), "new": shown(field, own), "old": shown(field, value)}


def _without_id(item: Json) -> Json:
    return {key: value for key, value in item.items() if key != "id"}


def departures(version: DataSheetVersion | None, tests: Sequence[Test]) -> list[str]:
    """Sentences in the active language."""
    if version is None:
        return []
    system = tests[0].session.system
    definition, methods = version.worded, _methods(version, tests)
    wording = Wording(
        _("Left out points that the data sheet has: %(points)s."),
        _("%(field)s: left out or changed what the data sheet has: %(names)s."),
        _("%(field)s: %(new)s. The data sheet has %(old)s."),
    )
    tested = [part_for(definition, test.function) for test in tests]
    untested = (index for index, part in enumerate(definition["functions"]) if part not in tested)
    said = []
    if names := [title_of(definition, "functions", index) for index in untested]:
        said.append(_("Left out functions that the data sheet has: %(names)s.") % {"names": ", ".join(names)})
    for test, part in zip(tests, tested, strict=True):
        figures = _figures(test.function, part, parts.FUNCTION_FIELDS, wording) if part else ()
        said += [of_function(test, each) for each in (*differing(test, methods[test.key], wording), *figures)]
    return said + list(_set_points(system, tests, definition, wording))


def _methods(version: DataSheetVersion, tests: Sequence[Test]) -> dict[int, Json]:
    """A sheet that came with labcal gave the session its words in the language of whoever opened it."""
    first, worded = tests[0], []
    others = (code for code, _name in settings.LANGUAGES if version.is_invented)
    for code in dict.fromkeys((translation.get_language(), *others)):
        with translation.override(code):
            worded.append(methods_for(version, [test.function for test in tests]))

    def lacking(methods: dict[int, Json]) -> int:
        lists = {name: value for name, value in methods[first.key].items() if isinstance(value, list)}
        return sum(each not in (first.values.get(name) or ()) for name, value in lists.items() for each in value)

    return min(worded, key=lacking)


def _figures(thing: Any, part: Json, fields: Json, wording: Wording) -> Iterator[str]:
    """Terms of a limit add up, so one that the sheet does not have is a departure too."""
    fixed, asked = parts.fixed_in(part, fields), part.get("ask", ())
    if parts.LIMITS & set(fixed):
        fixed = {name: None for name in fields if name in parts.LIMITS and name not in asked} | fixed
    for name, value in ((name, fixed[name]) for name in fields if name in fixed and name != "name"):
        if (own := getattr(thing, name)) != value:
            field = fields[name]
            yield wording.option % {"field": label_of(field), "new": shown(field, own), "old": shown(field, value)}


def _set_points(system: System, tests: Sequence[Test], definition: Json, wording: Wording) -> Iterator[str]:
    """They go by their names, or by their order if those were changed."""
    stated = definition.get("switches", [])
    own = list(system.switches.filter(is_active=True)) if stated else []
    named = {each.name.casefold(): each for each in own}
    others = iter([each for each in own if each.name.casefold() not in {part["name"].casefold() for part in stated}])
    for part in stated:
        switch = named.get(part["name"].casefold()) or next(others, None)
        if switch is None or switch not in tests[0].values.get("switches", ()):
            yield _("Left out a set point that the data sheet has: %(name)s.") % part
        else:
            yield from (f"{switch} — {each}" for each in _figures(switch, part, parts.SWITCH_FIELDS, wording))
