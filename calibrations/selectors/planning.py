"""Help with a set-up before any reading is taken: what to start from, what U to expect, which standards would do."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext as _

from budgets.selectors import usable_versions
from calibrations import procedure
from calibrations.datasheets.planning import carried_over, methods_for
from calibrations.fieldwork.kinds import OPTIONS, rig_of
from calibrations.fieldwork.options import Of, Rows
from calibrations.fieldwork.test import Test
from calibrations.measurement.conformity import LOW_TUR
from calibrations.models import DataSheetVersion, Evaluation, Session
from calibrations.procedure.presentation.listing import standards_in
from calibrations.procedure.runs import by_test
from calibrations.record.build import planned_record
from calibrations.record.proposal import propose, sketched, usual
from calibrations.record.rules import checked_tests, forecast, workable_record
from calibrations.record.setup import Setup
from calibrations.selectors.offers import Offers
from instruments.models import Function, Instrument, System
from instruments.selectors.equipment import changed_on
from labcal.core import language
from labcal.core.fields import DocumentField
from labcal.core.models import User
from labcal.core.plain.errors import Refusal

MOST_CANDIDATES = 40


def defaults_for(system: System, by: User, *, repeating: bool = False) -> tuple[dict[str, Any], Session | None]:
    """Values for a new session, and the system's last session if they come from it.

    What its data sheet states prevails over the last session, unless that is being repeated under the same version.
    """
    start = usual(system, by)
    if any(test.template_version is None for test in start.tests):
        raise Refusal(_("There is no approved budget template. A manager approves one under Budget templates."))
    last = system.sessions.exclude(status=Session.Status.CANCELLED).order_by("-date", "-pk").first()
    if last is None:
        return start.values(), None
    before = Setup.of(last)
    changed = changed_on(system)
    # After a change of elements the sensor may be another one.
    carried = {Of.METHOD, Of.EQUIPMENT} | (set() if changed and changed >= last.date else {Of.SENSOR})
    sheet = None if repeating and start.session.data_sheet_id == last.data_sheet_id else start.session.data_sheet
    earlier = {test.key: test for test in before.tests}
    wanted = [test for test in start.tests if test.key in earlier or _is_newer(test, last)] or start.tests
    tests = [_carried(test, earlier[test.key], carried, sheet) if test.key in earlier else test for test in wanted]
    stated = methods_for(sheet, [system])[0]
    for name, option in OPTIONS.items():
        if option.of_the_item and option.of in carried:
            tests[0].values[name] = stated.get(name, option.value_in(before.tests[0].values))
    start.hold(tests)
    place = {name: getattr(last, name) for name in ("place", "place_detail", "procedure_code")}
    return start.values() | place | {"auxiliaries": before.auxiliaries}, last


def _is_newer(test: Test, last: Session) -> bool:
    """A function that was left out last time stays out, but one that the item has gained since is tested."""
    return isinstance(test.function, Function) and test.function.created_at > last.created_at


def _carried(test: Test, last: Test, carried: set[Of], sheet: DataSheetVersion | None) -> Test:
    """With its template's newest version. The points of a fixed plan follow the range as it is now."""
    options = (option for option in OPTIONS.values() if option.of in carried and not option.of_the_item)
    values = {option.name: option.value_in(last.values) for option in options}
    versions = usable_versions(test.function.quantity).filter(template=last.template_version.template_id)
    values["template_version"] = versions.order_by("-number").first() or test.template_version
    # What was chosen by hand at a point goes with that point.
    settled = sketched(test.changed(**carried_over(sheet, test, values, last)), {})
    return settled if settled.plan == Session.Plan.CUSTOM else settled.changed(points=[])


def standards_named(values: Mapping[str, Any]) -> list[Instrument]:
    """In a set-up's values: of every test, on every side."""
    lists = [name for name, option in OPTIONS.items() if isinstance(option, Rows) and option.model is Instrument]
    return list(dict.fromkeys(e for test in (values, *values["tests"]) for name in lists for e in test.get(name, ())))


def without_standards(values: Mapping[str, Any]) -> dict[str, Any]:
    """And without what was chosen of them, so that others can be shared out among its tests."""
    chosen = [
        name for name, each in OPTIONS.items() if each.of is Of.EQUIPMENT and isinstance(each.field, DocumentField)
    ]
    first, *tests = ({name: test[name] for name in test if name not in chosen} for test in (values, *values["tests"]))
    return first | {"tests": tests}


def preview(start: Setup, values: Mapping[str, Any], *, suggest: bool = True) -> dict[str, Any]:
    """What `values` would lead to: `faults`, or the `expected` U and TUR of the first test and of all the `tests`;
    and `suggestions` of standards."""
    found: dict[str, Any] = {"faults": [], "expected": None, "tests": [], "suggestions": [], "is_model": False}
    setup = None
    try:
        setup = propose(start, values)
        found["is_model"] = bool(setup.model)
        found["tests"] = list(_expected(setup))
        found["expected"] = found["tests"][0]["expected"]
    except Refusal as refusal:
        found["faults"] = refusal.faults
    if suggest and setup and not setup.model and len(setup.tests) == 1:
        found["suggestions"] = suggest_standards(setup)
    return found


def _expected(setup: Setup) -> Iterator[dict[str, Any]]:
    for test, record in zip(setup.tests, checked_tests(setup)[0], strict=True):
        expected = _at_sample_values(record) if test.model else forecast(setup, record, test)
        named = {"function": test.key or None, "name": record.get("info", {}).get("function", "")}
        yield named | {"expected": expected and language.localize(expected)}


def _at_sample_values(record: dict[str, Any]) -> dict[str, Any] | None:
    """A model's own values describe one measurement, so they speak only for the point nearest to its result."""
    try:
        value = procedure.expected(record | {"points": record["points"][:1]})["points"][0]["value"]
        nearest = min(record["points"], key=lambda point: abs(float(point["nominal"]) - value))
        return procedure.expected(record | {"points": [nearest]})
    except Refusal:  # A sample that a standard does not reach says nothing against the real observations.
        return None


def able_standards(test: Test, option: str = "standards") -> list[Instrument]:
    """Those that are fit on the day and could serve one side of a test alone, at all its points."""
    return Offers(test.session.system, test.session.date).able(rig_of(test).sides[option])


def suggest_standards(setup: Setup) -> list[dict[str, Any]]:
    """Each standard that could serve the first test alone on that date, with its lowest TUR; the best first."""
    first, found = setup.tests[0], []
    for standard in able_standards(first)[:MOST_CANDIDATES]:
        alone = replace(setup, session=copy(setup.session))
        alone.hold([first.changed(standards=[standard], standard_ranges={}, ranges={})])
        with suppress(Refusal):
            tur = (forecast(alone, workable_record(alone)) or {}).get("tur")
            found.append({"standard": standard, "tur": tur, "reaches": tur is not None and tur >= LOW_TUR})
    return sorted(found, key=lambda each: -(each["tur"] or 0))


def edited_since(evaluation: Evaluation) -> list[str]:
    """Sentences on what the registry and the laboratory's settings now say otherwise than the submitted records."""
    submitted = [next(iter(stages.values())) for stages in by_test(evaluation.records).values()]
    setup = Setup.of(evaluation.session)
    try:
        planned = [planned_record(setup, rig) for rig in setup.rigs]
    except Refusal as refusal:
        return [language.explain(refusal)]
    edited = _("%(name)s was edited after submission. Return the session if the certificate should follow that.")
    rule = _("The customer's decision rule or the scope was edited after submission. The earlier one applies.")
    said = []
    for then, now in zip(submitted, planned, strict=True):
        said += [edited % was for was, today in zip(_devices(then), _devices(now), strict=False) if was != today]
        said += [rule] if then.get("method") != now.get("method") else []
    return list(dict.fromkeys(said))


def _devices(record: dict[str, Any]) -> list[dict[str, Any]]:
    """The item without the standards that it holds, then the auxiliaries and the standards."""
    output = {key: value for key, value in record["system"].get("output", {}).items() if key != "standards"}
    return [record["system"] | {"output": output}, *record.get("auxiliaries", ()), *standards_in(record)]
