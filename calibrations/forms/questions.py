"""What is asked about one test: the options that every test has, and those of each kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from budgets.models import TemplateVersion
from calibrations.fieldwork.kind import Fieldwork
from calibrations.fieldwork.kinds import FIELDWORK, kinds_in
from calibrations.fieldwork.questions import TICKED, Question, ask, in_use
from calibrations.fieldwork.test import PLANS, Test, has_electrical_input
from calibrations.forms.fields import PointsField
from calibrations.models import Session
from instruments.models import System

Plan = Session.Plan

_JUNCTION = {
    "junction_temperature": gettext_lazy(
        "Where the copper leads end. 0 at an ice point, or if the item's compensation is off."
    ),
    "junction_u": gettext_lazy("How well that is known. 0 if the compensation is off."),
    "extension_wire": gettext_lazy("Its tolerance, if the signal goes through any."),
}


def questions_about(test: Test, versions: Sequence[TemplateVersion]) -> list[Question]:
    """`versions` are the templates on offer. Each question applies with those under which the test can have it."""
    kinds = {str(each.pk): kinds_in(test.changed(template_version=each)) for each in versions}

    def limited(question: Question, kind: Fieldwork | None = None) -> Question:
        def allows(lead: Fieldwork, *others: Fieldwork) -> bool:
            return question.name not in lead.excludes and kind in (None, lead, *others)

        allowed = [pk for pk, taking_part in kinds.items() if allows(*taking_part)]
        if question.when or len(allowed) == len(kinds):
            return question
        return replace(question, when=("template_version", allowed))

    common = [*_plan(test), *_method(test, versions), *_chain(test), *_head(test)]
    own = (limited(each, kind) for kind in FIELDWORK for each in kind.questions(test))
    asked: dict[str, Question] = {}
    for question in (*map(limited, common), *own):
        # One that hangs on a question which is not asked is not asked either.
        if not question.when or question.when[0] in (*asked, "template_version"):
            asked[question.name] = question
    return list(asked.values())


def points_field(test: Test) -> PointsField:
    label = f"{_('Points')} ({test.function.unit})"
    return PointsField(label=label, required=False, max_length=2000, help_text=_("Such as: 0; 2.5; 5; 10"))


def _plan(test: Test) -> Iterator[Question]:
    if test.session.system.switch_only and test.plan == Plan.NONE:
        return
    choices: list[Any] = [
        (Plan.ROUTINE, _("Routine: 5 points, 1 cycle")),
        (Plan.PERFORMANCE, _("Performance: 6 points, 3 to 5 cycles")),
        (Plan.TYPE_TEST, _("Type test: 11 points, 3 to 5 cycles")),
        (Plan.CUSTOM, _("Custom: any points, 1 to 10 cycles")),
    ]
    choices = [(Plan.NONE, Plan.NONE.label)] if test.session.system.switch_only else choices
    plan = ask(test, Test.plan, field=forms.ChoiceField(label=_("Test plan"), choices=choices))
    plan.gives = lambda chosen: {"plan": chosen, "cycles": PLANS[chosen][1]}
    yield plan
    help_ = _("The plan's fewest, if empty.")
    cycles = forms.IntegerField(label=_("Cycles"), required=False, min_value=1, max_value=100, help_text=help_)
    repeated = ("plan", [plan for plan, (_percents, _fewest, most) in PLANS.items() if most > 1])
    shown = None if test.plan == Plan.ROUTINE else test.cycles
    yield Question("cycles", cycles, shown, when=repeated, gives=lambda count: {"cycles": count} if count else {})
    yield ask(test, Test.points, when=("plan", [Plan.CUSTOM]), field=points_field(test))


def _method(test: Test, versions: Sequence[TemplateVersion]) -> Iterator[Question]:
    by_id = {str(each.pk): each for each in versions}
    choices = [(pk, str(each)) for pk, each in by_id.items()]
    field = forms.TypedChoiceField(label=Test.template_version.label, choices=choices, coerce=by_id.__getitem__)
    chosen = test.template_version and str(test.template_version.pk)
    yield Question("template_version", field, chosen, _("Method"), notable=bool(test.model))
    yield ask(test, Test.in_standard_unit, _("Method"))


def _chain(test: Test) -> Iterator[Question]:
    function, fold = test.function, _("Sensor and chain")
    junction = (Test.junction_temperature, Test.junction_u, Test.extension_wire)
    has_sensor = has_electrical_input(function) or (not test.key and function.quantity not in ("length", "mass"))
    if (has_sensor and not test.session.system.switch_only) or in_use(test, Test.sensor_left_out):
        yield ask(test, Test.sensor_left_out, fold)
    if function.transfer == System.Transfer.THERMOCOUPLE:
        for option in junction:
            field = option.field.formfield(required=option is not Test.extension_wire, help_text=_JUNCTION[option.name])
            yield replace(ask(test, option, fold, ("sensor_left_out", TICKED), field=field), notable=True)
    elif in_use(test, *junction):
        yield from (ask(test, option, fold) for option in junction)


def _head(test: Test) -> Iterator[Question]:
    options = (Test.head_height, Test.head_u, Test.head_density, Test.head_gravity)
    if test.function.involves_pressure or in_use(test, *options):
        yield from (ask(test, option, _("Head correction")) for option in options)
