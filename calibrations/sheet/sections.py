"""A session's sheet, described as JSON. docs/field-sheet.md has the format."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypedDict

from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.kind import Fieldwork, Finding
from calibrations.fieldwork.kinds import led_by
from calibrations.fieldwork.layout import Field, Laid, NamedField, Section, Values, choice, field, published, section
from calibrations.fieldwork.layout import direction_name as direction_name
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.tables import Table
from calibrations.models import STAGES, Session
from calibrations.released import laid_out

Json = dict[str, Any]


class TestLayout(TypedDict):
    """`function` is 0 for the item's first, and `name` empty if it has no other."""

    function: int
    name: str
    kind: str
    cycles: int
    system: Json


class Layout(TypedDict):
    """From `kind` to `points` it speaks of the first test."""

    format: str
    revision: int
    session: Json
    kind: str
    reads: str
    cycles: int
    system: Json
    points: list[Json]
    tests: list[TestLayout]
    sections: list[Section]


class Part(NamedTuple):
    """A section, with the kind and the test that it belongs to unless it is the whole session's."""

    section: Section
    kind: Fieldwork | None = None
    laid: Laid | None = None

    def tables(self) -> list[Table]:
        return list(self.kind.tables(self.laid, self.section)) if self.kind and self.laid else []

    def stops(self) -> list[Stop]:
        return list(self.kind.stops(self.laid, self.section)) if self.kind and self.laid else []

    def finding(self, values: Values) -> Finding | None:
        return self.kind.finding(self.laid, self.section, values) if self.kind and self.laid else None


def layout(session: Session) -> Layout:
    tests = laid_out(session)
    return {
        "format": "labcal-sheet/1",
        "revision": session.revision,
        "session": about(session),
        "kind": session.kind,
        "reads": session.reads,
        "cycles": session.cycles,
        "system": _scale(tests[0]),
        "points": [published(tests[0], place) for place in tests[0].points],
        "tests": [
            TestLayout(function=each.function, name=each.name, kind=each.kind, cycles=each.cycles, system=_scale(each))
            for each in tests
        ],
        "sections": [part.section | {"tables": part.tables(), "stops": part.stops()} for part in parts(session)],
    }


def sections(session: Session) -> list[Section]:
    return [part.section for part in parts(session)]


def parts(session: Session) -> list[Part]:
    """In the order of the work."""
    tests = laid_out(session)
    first, kinds = tests[0], led_by(tests[0].kind)
    return [
        Part(_days()),
        *(Part(each, kind, first) for kind in kinds for each in kind.on_arrival(first)),
        Part(_ambient()),
        *(Part(each, kind, first) for kind in kinds for each in kind.before_runs(first)),
        *_stage(tests, "as_found"),
        Part(_adjustment()),
        *_stage(tests, "as_left"),
        Part(section("notes", _("Notes"), [field("notes", _("Notes"), "text")])),
    ]


def _stage(tests: list[Laid], stage: str) -> Iterator[Part]:
    for laid in tests:
        for kind in led_by(laid.kind):
            for each in kind.sections(laid, stage):
                each["stage"] = stage
                if stage == "as_found":
                    each["unless"] = keys.NO_AS_FOUND
                else:
                    each["when"] = {"key": keys.ADJUSTED, "value": "yes"}
                if laid.name:
                    each["title"] = f"{laid.name} · {each['title']}"
                    each["function"] = {"id": laid.function, "name": laid.name}
                    each["optional"] = stage == "as_left" and len(tests) > 1
                yield Part(each, kind, laid)


def fields_of(session: Session) -> dict[str, NamedField]:
    """Every field by its key, each with a `name` that says which stage and function it is in."""
    return fields_in(parts(session))


def fields_in(described: list[Part]) -> dict[str, NamedField]:
    return {
        each["key"]: {**each, "name": full_label(part.section, each)}
        for part in described
        for each in part.section["fields"]
    }


def full_label(section: Section, field: Field) -> str:
    stage = [str(STAGES[section["stage"]])] if section["stage"] else []
    return ", ".join([*stage, *([section["function"]["name"]] if "function" in section else []), field["label"]])


def _scale(laid: Laid) -> Json:
    return {
        key: value for key, value in laid.basis["system"].items() if key in ("unit", "range", "resolution", "output")
    }


def about(session: Session) -> Json:
    return {
        "id": session.pk,
        "number": session.number,
        "status": session.status,
        "editable": session.editable,
        "updated_at": session.updated_at.isoformat(),
        "date": session.date.isoformat(),
        "opened_on": timezone.localdate(session.created_at).isoformat(),
        "customer": session.customer.name,
        "tag": session.position.tag if session.position else "",
        "system": session.system.name,
        "place": ", ".join(filter(None, [session.get_place_display(), session.place_detail])),
        "plan": session.get_plan_display(),
        "procedure_code": session.procedure_code,
        "sensor_left_out": session.sensor_left_out,
        "influences": session.influences,
        "returned_reason": session.status_reason if session.editable else "",
        **session.basis["names"],
    }


def _days() -> Section:
    fields = [
        field(keys.FIRST_DAY, _("Day of the readings"), "date"),
        field(keys.LAST_DAY, _("Last day, if they took several"), "date"),
    ]
    help_ = _("The certificate states the day, and the standards must be valid on it.")
    return section("date", _("Day of calibration"), fields, help=help_)


def _ambient() -> Section:
    temperature: Json = {"unit": "°C", "min": -90, "max": 100}
    humidity: Json = {"unit": "%", "min": 0, "max": 100}
    fields = [
        field("ambient:temperature", _("Temperature"), required=True, **temperature),
        field("ambient:humidity", _("Relative humidity"), required=True, **humidity),
        field("ambient:temperature_end", _("Temperature at the end"), **temperature),
        field("ambient:humidity_end", _("Humidity at the end"), **humidity),
    ]
    return section("ambient", _("Ambient conditions"), fields)


def _adjustment() -> Section:
    fields = [
        choice(keys.ADJUSTED, _("Was the system adjusted?"), {"no": _("No"), "yes": _("Yes")}, required=False),
        field(keys.ADJUSTMENT, _("What was adjusted"), "text"),
        field(
            keys.NO_AS_FOUND,
            _("Why no run as found could be taken"),
            "text",
            help=_("Only if it was impossible, as with a dead display."),
        ),
    ]
    return section("adjustment", _("Adjustment"), fields, help=_("Take the run as found before you adjust anything."))
