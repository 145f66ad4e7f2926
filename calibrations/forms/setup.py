"""The form that opens a session or changes its set-up. It asks only what applies to the item."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from budgets.selectors import usable_versions
from calibrations.fieldwork.kinds import FIELDWORK, OPTIONS
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import Test
from calibrations.forms.growing import GrowingForm
from calibrations.forms.parts import TestPart
from calibrations.models import DataSheetVersion, Session
from calibrations.record.proposal import usual_tests
from calibrations.record.setup import OF_THE_SESSION
from calibrations.selectors.offers import Offers
from instruments import selectors as registry
from instruments.models import Instrument, System
from labcal.core.accounts.access import WRITERS
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal


def _ticks(rows: Any, label: str, **options: Any) -> forms.Field:
    return forms.ModelMultipleChoiceField(rows, label=label, widget=forms.CheckboxSelectMultiple, **options)


class SetupForm(GrowingForm):
    """`values` are the set-up that it starts from, as `Setup.values` gives them. What it does not ask, it keeps."""

    readings = forms.ChoiceField(
        label=_("Values already typed"),
        required=False,
        widget=forms.RadioSelect,
        choices=[
            ("keep", _("Keep the numbers: they were taken as the new set-up says. Clear only those with no field.")),
            ("clear", _("Clear the ones that are affected: they will be taken again.")),
        ],
    )
    reason = forms.CharField(label=_("Reason for the change"), required=False, max_length=500)

    groups = {
        "people": ["auxiliaries", "technicians"],
        "place": ["place_detail", "procedure_code", "order_number", "received_on", "influences", "deviations"],
        "readings": ["readings", "reason"],
    }

    class Meta:
        model = Session
        fields = OF_THE_SESSION

    def __init__(
        self,
        *args: Any,
        system: System,
        values: Mapping[str, Any],
        data_sheet: DataSheetVersion | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs | {"initial": dict(values)})
        self.system, self.start = system, values
        day = self.answer("date", values["date"])
        session = Session(system=system, customer=system.customer, date=day, data_sheet=data_sheet)
        held, others = _tests(session, values)
        tests = sorted([*held, *others], key=lambda test: test.key)
        self._add_people_and_auxiliaries(tests)

        offers, usable = Offers(system, session.date), cache(lambda quantity: list(usable_versions(quantity)))
        self.tests = []
        for test in tests:
            versions = list(dict.fromkeys(filter(None, [*usable(test.function.quantity), test.template_version])))
            ticked = any(test is each for each in held) if len(tests) > 1 else None
            self.tests.append(TestPart(self, test, offers, versions, ticked=ticked))

        self.of_the_item = {each.name: each for kind in FIELDWORK for each in kind.questions_of_the_item(held[0])}
        for name, question in self.of_the_item.items():
            self.add(name, question.field, question.initial, question.when)

    def _add_people_and_auxiliaries(self, tests: list[Test]) -> None:
        """What the session already has stays on offer, even if it could not be chosen today."""
        held = {name: Q(pk__in=[each.pk for each in self.start[name]]) for name in ("technicians", "auxiliaries")}
        quantities = {"", *(each for test in tests for each in (test.function.quantity, test.function.input_quantity))}
        helping = registry.auxiliaries().exclude(kind=Instrument.Kind.STOPWATCH)
        helping = helping.filter(Q(quantity__in=quantities) | ~Q(kind=Instrument.Kind.BATH))
        auxiliaries = Instrument.objects.filter(Q(pk__in=helping.values("pk")) | held["auxiliaries"]).order_by("pk")
        if auxiliaries.exists():
            self.fields["auxiliaries"] = _ticks(auxiliaries, gettext("Baths and other auxiliaries"), required=False)
        people = User.objects.filter(Q(is_active=True, role__in=WRITERS) | held["technicians"])
        self.fields["technicians"] = _ticks(people, gettext("Technicians"))

    @property
    def chosen(self) -> list[TestPart]:
        return [part for part in self.tests if part.is_tested]

    def clean(self) -> None:
        super().clean()
        if not self.chosen:
            self.add_error(None, gettext("Tick at least one function to calibrate."))

    def values(self) -> dict[str, Any]:
        """For the service. A field that is hidden counts as empty, whatever was left in it."""
        first, *further = self.chosen
        values = {name: self.cleaned_data[name] for name in OF_THE_SESSION}
        values |= {name: list(self.cleaned_data.get(name, ())) for name in ("technicians", "auxiliaries")}
        values |= {name: self.start[name] for name in OPTIONS if OPTIONS[name].of_the_item and name in self.start}
        tests = [{"function": first.test.key}, *({"function": part.test.key} | part.options for part in further)]
        return values | self.options(self.of_the_item) | first.options | {"tests": tests}

    def placed(self, refusal: Refusal) -> Refusal:
        """The service's faults, under this form's names. One whose field is hidden goes above the form."""

        def field_of(key: str) -> str:
            if match := re.fullmatch(r"tests\[(\d+)\]\.?(.*)", key):
                return self.chosen[int(match[1])].field_for(match[2])
            if self.applies(key):
                return key
            return self.chosen[0].field_for(key) if key.partition("[")[0] in (*OPTIONS, "function") else ""

        return Refusal(faults=[Fault(field_of(fault.key), fault.message) for fault in refusal.faults])

    def parts(self) -> dict[str, Any]:
        """Each group's fields, and whether it has something to show even when folded by default."""
        found: dict[str, Any] = {}
        for group, names in self.groups.items():
            fields = [self[name] for name in names if name in self.fields]
            in_use = any(field.errors or field.value() for field in fields)
            found[group] = {"fields": fields, "open": in_use}
        folds = self.folds(self.of_the_item)
        return found | {"item": {"shown": folds.pop("", {}).get("fields", []), "folded": list(folds.values())}}


def _tests(session: Session, values: Mapping[str, Any]) -> tuple[list[Test], list[Test]]:
    """Those that the set-up has, even of a function that has since gone out of use; and the item's others."""
    first, *further = values.get("tests") or [{}]
    stated = {each.get("function") or 0: each for each in (dict(values) | first, *further)}
    in_use = registry.functions_of(session.system)
    functions = [*in_use, *session.system.functions.filter(pk__in=stated, is_active=False)]
    shelf, held, others = Shelf(), {}, []
    for test in usual_tests(session, functions, shelf):
        if test.key in stated:
            own = {name: value for name, value in stated[test.key].items() if name in OPTIONS}
            held[test.key] = Test(session, test.function, own, shelf)
        else:
            others.append(test)
    return [held[key] for key in stated], others
