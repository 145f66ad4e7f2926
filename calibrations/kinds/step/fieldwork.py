"""A step response in a session."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys, layout
from calibrations.fieldwork.kind import Fieldwork, Helping, Json, Located, not_negative, only_first, unused
from calibrations.fieldwork.layout import Laid, Section, Typed, Values
from calibrations.fieldwork.options import Of, Option, Options
from calibrations.fieldwork.questions import TICKED, Question, ask, in_use
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.signals import stated
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.test import Test, at_percent
from calibrations.fieldwork.tracing import traced
from instruments import selectors as registry
from instruments.models import Instrument
from instruments.wording import figure
from labcal.core import language
from labcal.core.plain.errors import Fault
from labcal.core.plain.numbers import parse_decimal

STEP_MARKS = (10, 63, 90, 100)


class Stepped(Options):
    step_response = Option[bool](Of.METHOD)
    step_start = Option[Decimal | None](Of.EQUIPMENT)
    step_end = Option[Decimal | None](Of.EQUIPMENT)
    step_band = Option[Decimal | None](Of.METHOD, trusted=True)
    step_reaction = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    stopwatch = Option[Instrument | None](Of.EQUIPMENT)


def step_time(stage: str, percent: int) -> str:
    return f"{stage}:step:{percent}:time"


def dead_time(stage: str) -> str:
    return f"{stage}:step:dead_time"


def step_of(test: Test) -> dict[str, str] | None:
    """Its ends and its band."""
    own = Stepped(test)
    if not own.step_response:
        return None
    given = {"start": own.step_start, "end": own.step_end, "band": own.step_band}
    usual = {"start": at_percent(test.function, 10), "end": at_percent(test.function, 90), "band": "1"}
    return {name: usual[name] if value is None else keys.nominal(value) for name, value in given.items()}


class Stepping(Fieldwork):
    name = "step"
    options = Stepped

    def questions(self, test: Test) -> Iterator[Question]:
        settles = not (test.key or test.session.system.switch_only or test.function.quantity in ("length", "mass"))
        if not (settles or in_use(test, Stepped.step_response)):
            return
        fold, when = _("Step response"), ("step_response", TICKED)
        yield ask(test, Stepped.step_response, fold)
        for option in (Stepped.step_start, Stepped.step_end):
            field = option.field.formfield(label=f"{option.label} ({test.function.unit})")
            yield ask(test, option, fold, when, field=field)
        yield from (ask(test, option, fold, when) for option in (Stepped.step_band, Stepped.step_reaction))
        stopwatches = registry.auxiliaries().filter(kind=Instrument.Kind.STOPWATCH)
        yield ask(test, Stepped.stopwatch, fold, when, among=stopwatches)

    def places(self, test: Test) -> Iterable[str]:
        return [step["end"]] if (step := step_of(test)) else []

    def helping(self, test: Test) -> Iterable[Helping]:
        stopwatch = Stepped(test).stopwatch
        return [Helping("stopwatch", stopwatch, [Instrument.Kind.STOPWATCH])] if stopwatch else []

    def faults(self, rig: Rig) -> Iterator[Fault]:
        test, own = rig.test, Stepped(rig.test)
        step, ends = step_of(test), test.function.range
        if step is None or ends is None:
            message = _("This applies only to a step response.")
            yield from unused(own, message, "step_start", "step_end", "step_band", "step_reaction", "stopwatch")
            return
        yield from only_first(test, own, "step_response")
        if test.session.system.switch_only:
            yield Fault("step_response", _("A switch has no indication whose response could be timed."))
        for name in ("start", "end"):
            if not ends[0] <= Decimal(step[name]) <= ends[1]:
                point = figure(step[name], test.function.unit)
                yield Fault(f"step_{name}", _("%(point)s is outside the system's range.") % {"point": point})
        if step["start"] == step["end"]:
            yield Fault("step_end", _("The step must end at another value than it starts at."))
        if not 0 < Decimal(step["band"]) < 10:
            yield Fault("step_band", _("Give more than 0 and less than 10."))
        yield from not_negative(own, "step_reaction")

    def facts(self, test: Test) -> Iterator[tuple[str, str]]:
        if step := step_of(test):
            yield _("Step response"), f"{language.number(step['start'])} → {figure(step['end'], test.function.unit)}"

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        test, own = rig.test, Stepped(rig.test)
        if step := step_of(test):
            stopwatch = own.stopwatch and test.shelf.record(test.held(own.stopwatch), own.stopwatch)
            standards = rig.served_at(step["end"]).get("standards")
            planned = {**step, "reaction": own.step_reaction, "stopwatch": stopwatch, "standards": standards}
            times = {f"t{percent}": typed.number(step_time(under, percent)) for percent in STEP_MARKS}
            record["step_response"] = stated(planned | times | {"dead_time": typed.number(dead_time(under))})

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        if key.startswith("step_response.stopwatch"):
            return Located("stopwatch", ())
        return Located("step_response", [_("step response")]) if key.startswith("step_response") else None

    def basis(self, guides: Guides) -> Json:
        """`step_signals` is what to inject at each end, where that is not in the system's own unit."""
        step, signals = step_of(guides.rig.test), {}
        for name, nominal in ((name, step[name]) for name in ("start", "end")) if step else ():
            if there := guides.unplanned({"nominal": nominal, **guides.rig.served_at(nominal)}):
                place = there.places("points", [nominal])[0]
                if place["reference_unit"] != place["unit"]:
                    signals[name] = {"ideal": place["ideal"], "unit": place["reference_unit"]}
        return {"step": step, "step_signals": signals}

    def sections(self, laid: Laid, stage: str) -> Iterator[Section]:
        if not (step := laid.basis["step"]):
            return
        unit, under = laid.unit, laid.under(stage)
        start, end = Decimal(step["start"]), Decimal(step["end"])
        steps = []
        fields = [layout.field(dead_time(under), _("Dead time"), unit="s", min=0)]
        for percent in STEP_MARKS:
            key, target = step_time(under, percent), keys.nominal(start + (end - start) * percent / 100)
            steps.append({"percent": percent, "target": target, "unit": unit, "time": key})
            label = _("Time to %(percent)s %% (%(value)s)") % {"percent": percent, "value": layout.amount(target, unit)}
            fields.append(layout.field(key, label, unit="s", min=0, required=percent < 100))
        title = _("Step response as found") if stage == "as_found" else _("Step response as left")
        named = {name: layout.amount(step[name], unit) for name in ("start", "end")}
        for name, signal in (laid.basis.get("step_signals") or {}).items():
            named[name] += f" ({layout.amount(signal['ideal'], signal['unit'])})"
        help_ = _("Step from %(start)s to %(end)s. It has settled when it stays within %(band)s %% of the step.") % {
            **named,
            "band": language.number(step["band"]),
        }
        ends = {"from": step["start"], "to": step["end"], "band": step["band"], "named": named}
        start_it = _("Tap Start as you step from {from} to {to}.").format(**{"from": named["start"]}, to=named["end"])
        yield layout.section(
            f"{under}:step", title, fields, "step", steps=steps, help=help_, stopwatch=start_it, **ends
        )

    def stops(self, laid: Laid, section: Section) -> Iterator[Stop]:
        labels = {field["key"]: field["label"] for field in section["fields"]}
        for step in section["steps"]:
            key, percent, target = step["time"], step["percent"], step["target"]
            lead = _("{percent} % of the step").format(percent=percent)
            tap = _("Tap at {percent} %: {value}").format(percent=percent, value=layout.amount(target, laid.unit))
            yield {
                "key": key,
                "prompt": {"lead": lead, "value": target, "unit": laid.unit, "ask": labels[key]},
                "mark": {"percent": percent, "label": tap},
            }

    def meanings(self, laid: Laid, section: Section) -> Iterable[tuple[str, Any]]:
        return ((field["key"], laid.basis["step"]) for field in section["fields"])

    def problems(self, laid: Laid, section: Section, values: Values, faulty: Collection[str]) -> Iterator[Fault]:
        timed = [field for field in section["fields"] if values[field["key"]] and field["key"] not in faulty]
        for earlier, later in pairwise(timed):
            if parse_decimal(values[later["key"]]) < parse_decimal(values[earlier["key"]]):
                message = _("The times go backward: this is earlier than “%(label)s”. Count each from the step.")
                yield Fault(later["key"], message % {"label": earlier["label"]})

    def noted(self, test: Test, laid: Laid, record: Json, typed: Typed) -> Json:
        stopwatch = Stepped(test).stopwatch
        return {"stopwatch": stopwatch and traced(test.held(stopwatch))}


FIELDWORK = Stepping()
