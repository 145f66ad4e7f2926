"""From the values that a page or the API gives to a set-up that can be checked. Nothing is stored here."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import copy
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from budgets.selectors import default_version
from calibrations.datasheets.planning import methods_for
from calibrations.datasheets.selectors import version_for
from calibrations.fieldwork import keys
from calibrations.fieldwork.kinds import FIELDWORK, OPTIONS, kinds_in, rig_of
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.sides import still_chosen, tidy_ranges
from calibrations.fieldwork.test import PLANS, Test, at_percent, has_electrical_input
from calibrations.fieldwork.values import as_number
from calibrations.models import Session
from calibrations.record.faults import of_test
from calibrations.record.rules import MOST_POINTS
from calibrations.record.setup import OF_THE_SESSION, Setup
from calibrations.record.sharing import share_out
from instruments import selectors as registry
from instruments.models import ItemFunction, Status, System
from instruments.models.functions import MOST_FUNCTIONS
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.plain.numbers import plain
from labcal.core.trail.changes import validate
from labcal.moved import name_in

MOST_POINTS_IN_ALL = 1000


class Proposed(NamedTuple):
    test: Test
    before: Test
    given: Mapping[str, Any]


def require_ready(system: System) -> None:
    if missing := system.missing():
        message = _("Complete %(name)s before its first calibration. It lacks: %(missing)s.")
        raise Refusal(message % {"name": system, "missing": ", ".join(missing)}, "system")


def usual(system: System, by: User) -> Setup:
    """Each function's test by the data sheet, or a routine one, today. Which standards are used is never assumed."""
    require_ready(system)
    if system.status == Status.RETIRED:
        raise Refusal(_("%(name)s is retired.") % {"name": system}, "system")
    session = Session(system=system, customer=system.customer, opened_by=by, date=timezone.localdate())
    session.data_sheet = version_for(system)
    setup = Setup(session, technicians=[by])
    setup.hold(usual_tests(session, registry.functions_of(system), Shelf()))
    return setup


def usual_tests(session: Session, functions: list[ItemFunction], shelf: Shelf) -> list[Test]:
    template_for = cache(default_version)
    tests = [Test(session, each, {"template_version": template_for(each.quantity)}, shelf) for each in functions]
    methods = methods_for(session.data_sheet, functions)
    for test in tests:
        test.sensor_left_out = has_electrical_input(test.function)
        if session.system.switch_only:
            test.plan = Session.Plan.NONE
        for kind in FIELDWORK:
            kind.usual(test)
        test.values |= methods[test.key]
    return tests


def propose(start: Setup, values: Mapping[str, Any]) -> Setup:
    """A copy of `start` with the values applied, and with whatever follows from them.

    An option among `values` is the first test's. `tests` lists all that the session is to have, each with its
    `function` and any options of its own.
    """
    if unknown := sorted(set(values) - {*OF_THE_SESSION, *OPTIONS, "technicians", "auxiliaries", "tests"}):
        raise Refusal(_("There is no such field."), unknown[0])
    require_ready(start.system)
    session = copy(start.session)
    for name in set(OF_THE_SESSION) & set(values):
        setattr(session, name, values[name])
    lists = {
        name: list(dict.fromkeys(values.get(name, getattr(start, name)))) for name in ("technicians", "auxiliaries")
    }
    setup = Setup(session, **lists)
    proposed = _proposed(start, session, values)
    tests = [each.test for each in proposed]
    for each in proposed:
        with of_test(each.test, tests):
            _check_template(each)
            _follow_plan(each)
    if sum(len(test.points) for test in tests) > MOST_POINTS_IN_ALL:
        raise _too_many_points()
    setup.hold(tests)
    validate(session)
    _check_choices(start, setup)
    share_out([(each.test, each.given) for each in proposed])
    for each in proposed:
        with of_test(each.test, tests):
            _settle(each)
    setup.hold(tests)
    session.position = registry.position_on(setup.system, session.date)
    setup.technicians.sort(key=lambda user: (user.name, user.pk))
    return setup


def sketched(before: Test, given: Mapping[str, Any]) -> Test:
    """One test with options applied, as far as they make sense. A form goes by it for what to ask next."""
    proposed = Proposed(before.changed(**given), before, given)
    if before.function.missing():
        return proposed.test
    try:
        _follow_plan(proposed)
    except Refusal:
        proposed.test.points = before.points
    proposed.test.points = proposed.test.points[:MOST_POINTS]
    with suppress(Refusal):
        _settle(proposed)
    return proposed.test


def _too_many_points() -> Refusal:
    return Refusal(_("A session has at most %(most)s points.") % {"most": MOST_POINTS_IN_ALL}, "tests")


def _proposed(start: Setup, session: Session, values: Mapping[str, Any]) -> list[Proposed]:
    shelf, known = Shelf(), {test.key: test for test in start.tests}
    asked = (
        _asked(start, values["tests"]) if "tests" in values else {test.key: (test.function, {}) for test in start.tests}
    )
    new = [function for key, (function, _given) in asked.items() if key not in known]
    known |= {test.key: test for test in usual_tests(session, new, shelf)}
    of_the_item = {
        name: option.value_in(start.tests[0].values) for name, option in OPTIONS.items() if option.of_the_item
    }
    tests: list[Test] = []
    for key in sorted(asked):
        own = {name: value for name, value in known[key].values.items() if name not in of_the_item}
        tests.append(Test(session, asked[key][0], own if tests else own | of_the_item, shelf))
    proposed = []
    for test in tests:
        given, beside = asked[test.key][1], {name: values[name] for name in values if name in OPTIONS}
        with of_test(test, tests):
            refuse_any(_misplaced(given, beside if test is tests[0] else None))
            given = {**beside, **given} if test is tests[0] else given
            test.values |= {name: OPTIONS[name].read(value, shelf) for name, value in given.items()}
            if missing := test.function.missing():
                raise Refusal(_("It lacks: %(missing)s.") % {"missing": ", ".join(missing)}, "function")
        proposed.append(Proposed(test, known[test.key], given))
    return proposed


def _misplaced(given: Mapping[str, Any], beside: Mapping[str, Any] | None) -> Iterator[Fault]:
    """`beside` are the first test's options that stand among the session's."""
    for name in given:
        if name not in OPTIONS:
            yield Fault(name, _("There is no such field."))
        elif beside is None and OPTIONS[name].of_the_item:
            yield Fault(name, _("Only the session's first test can have this."))
        elif beside and name in beside:
            yield Fault(name, _("This is given twice: for the session, and for its first test."))


def _asked(start: Setup, tests: Any) -> dict[int, tuple[ItemFunction, Mapping[str, Any]]]:
    """By function. One that was retired since the session took it up stays on offer, for the rules to refuse."""
    listed = isinstance(tests, list | tuple) and all(isinstance(each, Mapping) for each in tests)
    if not listed or not 1 <= len(tests) <= MOST_FUNCTIONS:
        raise Refusal(_("Give a list of 1 to %(most)s tests.") % {"most": MOST_FUNCTIONS}, "tests")
    if sum(len(each["points"]) for each in tests if isinstance(each.get("points"), list | tuple)) > MOST_POINTS_IN_ALL:
        raise _too_many_points()
    offered = (*(test.function for test in start.tests), *registry.functions_of(start.system))
    functions = {each.function_key: each for each in offered}
    asked: dict[int, tuple[ItemFunction, Mapping[str, Any]]] = {}
    for index, each in enumerate(tests):
        named = each.get("function") or 0
        key = getattr(named, "function_key", named)
        if type(key) is not int or key not in functions:
            raise Refusal(_("The item has no such function."), f"tests[{index}].function")
        if key in asked:
            raise Refusal(_("A function has one test in a session."), f"tests[{index}].function")
        asked[key] = functions[key], {name: value for name, value in each.items() if name not in ("function", "name")}
    return asked


def _check_template(proposed: Proposed) -> None:
    """What a session already has, it keeps: a template that was retired since."""
    test, version = proposed.test, proposed.test.template_version
    if version is None:
        raise Refusal(_("Choose a budget template. A manager approves one under Budget templates."), "template_version")
    if test.session.pk is None or version != proposed.before.template_version:
        if version.status != "approved":
            raise Refusal(_("Only an approved version of a template can be used."), "template_version")
        if version.template.quantity not in ("", test.function.quantity):
            raise Refusal(_("This template is for another quantity."), "template_version")


def _check_choices(start: Setup, setup: Setup) -> None:
    """A session also keeps a technician who has left."""
    for user in setup.technicians:
        if (start.session.pk is None or user not in start.technicians) and not (user.is_active and user.can_write):
            raise Refusal(_("%(name)s is not an active technician or manager.") % {"name": user}, "technicians")
    if not 1990 <= setup.session.date.year <= timezone.localdate().year + 5:
        raise Refusal(_("Check the year."), "date")


def _follow_plan(proposed: Proposed) -> None:
    test, before, given = proposed
    percents, fewest, most = PLANS[test.plan]
    if "cycles" not in given and test.plan != before.plan:
        test.cycles = min(max(test.cycles, fewest), most)
    if len(test.points) > MOST_POINTS_IN_ALL:
        raise _too_many_points()
    typed = [keys.nominal(as_number(point, "points")) for point in test.points]
    if len(set(typed)) < len(typed):
        raise Refusal(_("A point is given twice."), "points")
    typed.sort(key=Decimal)
    planned = typed if test.plan == Session.Plan.CUSTOM else [at_percent(test.function, each) for each in percents]
    if given.get("points") and typed != planned:
        raise Refusal(_("This plan has its own points. Choose the custom plan to use others."), "points")
    test.points = planned


def _settle(proposed: Proposed) -> None:
    test, before, given = proposed
    for kind in kinds_in(test):
        kind.settle(test, before, given)
    test.standard_ranges = _ranges(test, given="standard_ranges" in given)
    for side in (side for side in rig_of(test).sides.values() if side.by_hand):
        test.values[side.by_hand] = tidy_ranges(test.values.get(side.by_hand, {}), side.by_hand)
        if side.by_hand not in given:
            test.values[side.by_hand] = still_chosen(side)


def _ranges(test: Test, *, given: bool) -> dict[str, list[str | None]]:
    listed = {str(standard.pk) for standard in test.standards}
    ranges = {}
    for pk, ends in test.standard_ranges.items():
        if str(pk) not in listed and not given:
            continue
        if str(pk) not in listed or not isinstance(ends, list | tuple) or len(ends) != 2:
            raise Refusal(_("Give [low, high] for standards that the session lists."), "standard_ranges")
        low, high = (None if end in (None, "") else as_number(end, "standard_ranges") for end in ends)
        if low is not None and high is not None and low > high:
            raise Refusal(_("A standard's range of use goes from low to high."), "standard_ranges")
        if (low, high) != (None, None):
            ranges[str(pk)] = [None if end is None else plain(end) for end in (low, high)]
    return ranges


def __getattr__(name: str) -> Any:
    return name_in(__name__, name)
