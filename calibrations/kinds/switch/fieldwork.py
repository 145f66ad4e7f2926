"""Alarms, trips and switches in a session."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from django.db import models
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from calibrations.fieldwork import keys, layout, readings, stops, tables
from calibrations.fieldwork.kind import Fieldwork, Json, Keyed, Located, only_first
from calibrations.fieldwork.layout import Laid, Section, Typed
from calibrations.fieldwork.options import Of, Option, Options, Rows
from calibrations.fieldwork.questions import Question, ask
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.stops import Line, Stop
from calibrations.fieldwork.tables import Cell, Table, column
from calibrations.fieldwork.test import Test
from instruments import selectors as registry
from instruments.models import Switch
from labcal.core import language
from labcal.core.plain.errors import Fault, Refusal

MOST_REPEATS = 10
# Of a switch alone, whose scatter is all that shows how well it works.
USUAL_REPEATS = 3
# A switch resets away from its set point by design, so only a value further off than this share of the span is a slip.
WIDEST_DEAD_BAND = 0.25
WAYS = ["up", "down"]
_SWITCH = re.compile(r"switches\[(\d+)\]")


class Switched(Options):
    switches = Rows(Of.DAY, Switch, gettext_lazy("alarms and trips"))
    repeats = Option[int](Of.METHOD, models.PositiveSmallIntegerField(gettext_lazy("repeats of each"), default=1))


def switch(stage: str, switch_id: int, direction: str, repeat: int = 1) -> str:
    return f"{stage}:switch:{switch_id}:{direction}" + (f":{repeat}" if repeat > 1 else "")


def _repeats(laid: Laid) -> int:
    return int(laid.basis.get("repeats", 1))


def _way(direction: str) -> str:
    return _("rising") if direction == "up" else _("falling")


def _row(step: Json) -> list[Cell]:
    set_point = layout.amount(step["nominal"], step["unit"])
    if step["reference_unit"] != step["unit"]:
        set_point += f" ({layout.amount(step['ideal'], step['reference_unit'])})"
    tolerance = (step["limits"] or [None, None])[1]
    return [
        {"text": step["name"]},
        {"text": f"{set_point}, {_way(step['acts'])}"},
        {"text": f"±{language.number(keys.nominal(tolerance))}" if tolerance else "—"},
        {"key": step["trip"]},
        {"error": step["trip"]},
        {"key": step["reset"]},
        {"error": step["reset"]},
    ]


def _dead_band(step: Json, at_trip: Line) -> Line:
    """Rising less falling, so readings that are swapped give a negative one."""
    (term,) = at_trip["terms"]
    limit = step.get("dead_band_limit") if at_trip["unit"] == step["unit"] else None
    return at_trip | {
        "terms": [term | {"key": step["up"]}, term | {"key": step["down"], "slope": -term["slope"]}],
        "constant": 0.0,
        "limits": [None, limit] if limit else None,
        "says": _("Dead band {value}"),
    }


def _stop(laid: Laid, step: Json, way: str) -> Stop:
    scale, frame, trips = laid.basis["system"], stops.frame_of(step), way == step["acts"]
    signal = layout.amount(step["ideal"], step["reference_unit"])
    asks = {
        (True, "up"): _("Rise slowly. Type what the standard reads when it trips, near {value}."),
        (True, "down"): _("Fall slowly. Type what the standard reads when it trips, near {value}."),
        (False, "up"): _("Rise again slowly. Type what the standard reads when it resets."),
        (False, "down"): _("Fall again slowly. Type what the standard reads when it resets."),
    }
    line: Line = {
        "terms": [{"key": step[way], "origin": float(step["ideal"]), "slope": frame["slope"]}],
        "constant": -frame["offset"],
        "unit": frame["unit"],
        "limits": frame["limits"],
        "decimals": stops.decimals_at(scale, step),
        "place": step["name"],
        "is_tolerance": True,
    }
    stop: Stop = {
        "key": step[way],
        "prompt": {
            "lead": step["name"],
            "detail": pgettext("of a switch", "Trip") if trips else pgettext("of a switch", "Reset"),
            "value": step["nominal"],
            "unit": step["unit"],
            "direction": way,
            "use": stops.using(step["use"]),
            "ask": asks[trips, way].format(value=signal),
        },
        "error": line if trips else _dead_band(step, line),
    }
    if step["slope"]:
        margin = max(stops.margin_at(scale, step), 0 if trips else WIDEST_DEAD_BAND * stops.span_of(scale))
        stop["near"] = {"value": step["ideal"], "margin": margin / abs(step["slope"])}
    return stop


class Switching(Fieldwork):
    name = "switch"
    options = Switched

    def usual(self, test: Test) -> None:
        if not test.key:
            own, system = Switched(test), test.session.system
            own.switches = list(system.switches.filter(is_active=True))
            own.repeats = USUAL_REPEATS if system.switch_only else 1

    def questions(self, test: Test) -> Iterator[Question]:
        active = test.session.system.switches.filter(is_active=True)
        if Switched(test).switches or (not test.key and active.exists()):
            switches = ask(test, Switched.switches, among=active)
            switches.field.label = _("Alarms and trips to test")
            yield switches
            repeats = Switched.repeats.field.formfield(min_value=1, max_value=MOST_REPEATS)
            yield ask(test, Switched.repeats, field=repeats)

    def settle(self, test: Test, before: Test, given: Collection[str]) -> None:
        Switched(test).switches = sorted(set(Switched(test).switches), key=lambda each: each.pk)

    def places(self, test: Test) -> Iterable[str]:
        return (keys.nominal(each.nominal) for each in Switched(test).switches)

    def faults(self, rig: Rig) -> Iterator[Fault]:
        own, system = Switched(rig.test), rig.test.session.system
        yield from only_first(rig.test, own, "switches")
        for each in (each for each in own.switches if each.system_id != system.pk):
            yield Fault("switches", _("%(name)s belongs to another system.") % {"name": each})
        if system.switch_only and not own.switches:
            yield Fault("switches", _("Choose a set point to test. They are added on the switch's own page."))
        if not 1 <= own.repeats <= MOST_REPEATS:
            yield Fault("repeats", _("Give 1 to %(most)s repeats.") % {"most": MOST_REPEATS})

    def facts(self, test: Test) -> Iterator[tuple[str, str]]:
        if (own := Switched(test)).switches:
            yield _("Alarms and trips"), ", ".join(map(str, own.switches))
            yield from [(_("Repeats"), str(own.repeats))] if own.repeats > 1 else []

    def plan(self, rig: Rig, record: Json) -> None:
        tested = Switched(rig.test).switches
        record["switches"] = [
            registry.switch_record(each) | rig.served_at(keys.nominal(each.nominal)) for each in tested
        ]

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        own = Switched(rig.test)
        for each, described in zip(own.switches, record.get("switches", ()), strict=True):
            for way in WAYS:
                numbers = (typed.number(switch(under, each.pk, way, repeat)) for repeat in range(1, own.repeats + 1))
                if read := [number for number in numbers if number is not None]:
                    described[way] = read if own.repeats > 1 else read[0]

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        match = _SWITCH.match(key)
        return match and Located("switches", [record["switches"][int(match[1])]["name"]])

    def basis(self, guides: Guides) -> Json:
        own = Switched(guides.rig.test)
        places = guides.places("switches", list(self.places(guides.rig.test))) if own.switches else []
        named = [
            {"id": each.pk, "name": each.name, "direction": each.direction}
            | ({"dead_band_limit": keys.nominal(each.dead_band_limit)} if each.dead_band_limit else {})
            for each in own.switches
        ]
        return {"switches": [name | place for name, place in zip(named, places, strict=True)], "repeats": own.repeats}

    def sections(self, laid: Laid, stage: str) -> Iterator[Section]:
        steps, fields, repeats = [], [], _repeats(laid)
        for each in laid.basis["switches"]:
            acts, resets = WAYS if each["direction"] == "high" else WAYS[::-1]
            for repeat in range(1, repeats + 1):
                numbered = _("%(name)s, repeat %(number)s") % {"name": each["name"], "number": repeat}
                name = numbered if repeats > 1 else each["name"]
                step = layout.guiding(laid, each) | {"name": name, "acts": acts, "repeat": repeat}
                for event, word, way in (("trip", _("trip"), acts), ("reset", _("reset"), resets)):
                    key = step[way] = step[event] = switch(laid.under(stage), each["id"], way, repeat)
                    label = f"{name}, {word} ({_way(way)})"
                    fields.append(layout.field(key, label, unit=each["reference_unit"], required=way == acts))
                steps.append(step)
        if steps:
            title = _("Alarms and trips as found") if stage == "as_found" else _("Alarms and trips as left")
            help_ = _("Go slowly, and read the standard at the moment that it trips. Then go back until it resets.")
            yield layout.section(f"{laid.under(stage)}:switches", title, fields, "switches", steps=steps, help=help_)

    def tables(self, laid: Laid, section: Section) -> Iterator[Table]:
        steps = section["steps"]
        unit = tables.shared_unit(step["reference_unit"] for step in steps)
        columns = [
            column(_("Alarm or trip"), is_figure=False),
            column(_("Set point")),
            column(_("Tolerance"), laid.unit),
            column(_("Trips at"), unit),
            column(f"{_('Error')} ≈", laid.unit),
            column(_("Resets at"), unit),
            column(f"{_('Dead band')} ≈", laid.unit),
        ]
        yield tables.table(columns, list(map(_row, steps)), uses={_("Standard"): [step["use"] for step in steps]})

    def stops(self, laid: Laid, section: Section) -> Iterator[Stop]:
        for step in section["steps"]:
            yield from (_stop(laid, step, way) for way in sorted(WAYS, key=lambda way: way != step["acts"]))

    def meanings(self, laid: Laid, section: Section) -> Iterable[tuple[str, Any]]:
        return ((step[way], [layout.served_by(step), step["nominal"]]) for step in section["steps"] for way in WAYS)

    def keyed(self, laid: Laid, under: str, reading: Mapping[str, Any]) -> list[Keyed] | None:
        if (named := reading.get("switch")) is None:
            return None
        if named not in [each["id"] for each in laid.basis["switches"]]:
            raise Refusal(_("This session does not test that alarm or trip."), "switch")
        key = switch(under, named, readings.direction_of(reading, WAYS), readings.cycle_of(reading, _repeats(laid)))
        return readings.given([Keyed("reference", key, reading.get("reference"))], "reference")

    def untested(self, test: Test) -> Iterable[str]:
        system = test.session.system
        active = system.switches.filter(is_active=True) if system.switch_only else ()
        return [each.name for each in active if each not in Switched(test).switches]


FIELDWORK = Switching()
