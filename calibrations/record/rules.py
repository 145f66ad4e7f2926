"""Whether a set-up may be used. It is asked when a session is opened or changed, and again when it is submitted."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork.kind import not_negative, unused
from calibrations.fieldwork.kinds import kinds_in
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.sides import MOST_STANDARDS as MOST_STANDARDS
from calibrations.fieldwork.signals import signal_of
from calibrations.fieldwork.test import PLANS, Test
from calibrations.models import Authorisation, Quantity, Session
from calibrations.procedure import expected, guide
from calibrations.record.basis import basis_of
from calibrations.record.build import planned_record
from calibrations.record.faults import in_test, of_test, worded_for
from calibrations.record.setup import Setup
from instruments import selectors as registry
from instruments.models import Function, Instrument, System
from instruments.wording import figure
from labcal.core import language
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal, refuse_any

Json = dict[str, Any]
MOST_AUXILIARIES = 20
MOST_POINTS = 50  # of one test


def checked_tests(setup: Setup) -> tuple[list[Json], Json]:
    """Each test's planned record, and the sheet's basis; or a refusal with every cause that can be told."""
    unqualified = list(_people(setup))
    try:
        planned = workable(setup)
    except Refusal as refusal:
        raise Refusal(faults=refusal.faults + unqualified) from None
    refuse_any(unqualified)
    return [each.record for each in planned], basis_of(setup, planned)


def checked(setup: Setup) -> tuple[Json, Json]:
    """The same, with the first test's record alone."""
    records, basis = checked_tests(setup)
    return records[0], basis


def workable(setup: Setup) -> list[Guides]:
    """Each test as it is planned, if the plan and the equipment are sound, whoever does the work."""
    of_tests = ((rig, fault) for rig in setup.rigs for fault in _faults(setup, rig))
    refuse_any([*_once(setup, of_tests), *_lists(setup), *equipment_faults(setup)])
    planned = []
    for rig in setup.rigs:
        with of_test(rig.test, setup.tests):
            guides = Guides(rig, planned_record(setup, rig), guide)
            with worded_for(guides.record):
                guides.ideal  # noqa: B018 - it refuses a point that the transfer does not reach
        planned.append(guides)
    refuse_any(_once(setup, ((each.rig, fault) for each in planned for fault in _reach(each))))
    return planned


def workable_record(setup: Setup) -> Json:
    return workable(setup)[0].record


def forecast(setup: Setup, record: Json, test: Test | None = None) -> Json | None:
    """Expected U and TUR. A model has none before its observations: they set its value, and so its sensitivities."""
    test = test or setup.tests[0]
    if test.model:
        return None
    with of_test(test, setup.tests), worded_for(record):
        return expected(record)


def _once(setup: Setup, found: Iterable[tuple[Rig, Fault]]) -> list[Fault]:
    """What is wrong with many tests alike is said of the first of them."""
    first: dict[Fault, Rig] = {}
    for rig, fault in found:
        first.setdefault(fault, rig)
    return [in_test(fault, rig.test, setup.tests) for fault, rig in first.items()]


def why_unauthorised(user: User, quantity: str, on: date) -> str:
    """Nothing is checked until the laboratory has recorded its first authorisation."""
    wanted = Quantity.of(quantity)
    held = list(user.authorisations.filter(quantity=wanted).order_by("expires_on"))
    if any(each.holds_on(on) for each in held) or not Authorisation.objects.exists():
        return ""
    values = {"name": user, "quantity": wanted.label.lower(), "date": language.day(on)}
    if held and held[-1].revoked_on is None and held[-1].expires_on < on:
        sentence = _("The authorisation of %(name)s for %(quantity)s expired on %(date)s.")
        values["date"] = language.day(held[-1].expires_on)
    else:
        sentence = _("%(name)s has no authorisation for %(quantity)s that is valid on %(date)s.")
    return f"{sentence % values} {_('A manager grants one under Authorisations.')}"


def unauthorised(user: User, setup: Setup) -> Iterator[Fault]:
    """For each quantity that the session's tests are of."""
    quantities = dict.fromkeys(test.function.quantity for test in setup.tests)
    reasons = dict.fromkeys(why_unauthorised(user, quantity, setup.session.date) for quantity in quantities)
    return (Fault("technicians", reason) for reason in reasons if reason)


def _people(setup: Setup) -> Iterator[Fault]:
    if not setup.technicians:
        yield Fault("technicians", _("Name at least one technician."))
    for user in setup.technicians:
        yield from unauthorised(user, setup)


def _lists(setup: Setup) -> Iterator[Fault]:
    session = setup.session
    if session.received_on and session.received_on > session.date:
        yield Fault("received_on", _("The item cannot arrive after its calibration."))
    if len(setup.auxiliaries) > MOST_AUXILIARIES:
        yield Fault("auxiliaries", _("Choose at most %(most)s auxiliaries.") % {"most": MOST_AUXILIARIES})


def _faults(setup: Setup, rig: Rig) -> Iterator[Fault]:
    test = rig.test
    if isinstance(test.function, Function) and not test.function.is_active:
        yield Fault("function", _("This function is no longer in use. Take its test out of the session."))
    yield from plan_faults(test)
    if not 1 <= len(test.standards) <= MOST_STANDARDS:
        yield Fault("standards", _("Choose one to seven standards."))
    for side in rig.sides.values():
        for index, standard in enumerate(side.instruments):
            if standard in side.instruments[:index] or standard in setup.auxiliaries:
                yield Fault(f"{side.option}[{index}]", _("%(name)s is listed twice.") % {"name": standard})
        yield from side.faults()
    yield from _junction(test)
    yield from _head(test)
    for kind in kinds_in(test):
        yield from kind.faults(rig)


def plan_faults(test: Test) -> Iterator[Fault]:
    _percents, fewest, most = PLANS[test.plan]
    if not fewest <= test.cycles <= most:
        several = _("This plan takes %(fewest)s to %(most)s cycles.") % {"fewest": fewest, "most": most}
        yield Fault(
            "cycles", several if most > 1 else _("A routine test has one cycle. For more, choose another plan.")
        )
    if test.session.system.switch_only != (test.plan == Session.Plan.NONE):
        yield Fault("plan", _("A switch is tested at its set points only, and any other item at points of its range."))
    elif test.plan != Session.Plan.NONE and not 1 <= len(test.points) <= MOST_POINTS:
        yield Fault("points", _("Give 1 to %(most)s points.") % {"most": MOST_POINTS})
    assert test.function.range
    low, high = test.function.range
    for point in (point for point in map(Decimal, test.points) if not low <= point <= high):
        outside = _("%(point)s is outside the system's range.")
        yield Fault("points", outside % {"point": figure(point, test.function.unit)})


def _junction(test: Test) -> Iterator[Fault]:
    if not (test.uses_input and test.function.transfer == System.Transfer.THERMOCOUPLE):
        message = _("This applies only where a thermocouple's signal is injected.")
        yield from unused(test, message, "junction_temperature", "junction_u", "extension_wire")
        return
    for name in ("junction_temperature", "junction_u"):
        if getattr(test, name) is None:
            yield Fault(name, _("A thermocouple chain needs this."))
    yield from not_negative(test, "junction_u", "extension_wire")


def _head(test: Test) -> Iterator[Fault]:
    if test.head_height is None:
        yield from unused(
            test, _("Give the height too, or leave this empty."), "head_u", "head_density", "head_gravity"
        )
        return
    for name in ("head_u", "head_density"):
        if getattr(test, name) is None:
            yield Fault(name, _("A head correction needs this too."))
    yield from not_negative(test, "head_u")
    for name in ("head_density", "head_gravity"):
        if getattr(test, name) is not None and getattr(test, name) <= 0:
            yield Fault(name, _("It must be more than zero."))


def equipment_faults(setup: Setup) -> Iterator[Fault]:
    """Each instrument's state on the day. What range it must cover is known only once the record is built."""
    elements = {each.instrument_id for each in registry.placements_on(setup.system, setup.session.date)}

    def refused(key: str, instrument: Instrument, kinds: Iterable[str], reasons: Iterable[str]) -> Iterator[Fault]:
        if instrument.kind not in kinds:
            message = _("%(name)s is registered as “%(kind)s”, so it cannot be chosen here.")
            yield Fault(key, message % {"name": instrument, "kind": instrument.get_kind_display()})
        elif instrument.pk in elements:
            yield Fault(key, _("%(name)s cannot be used to calibrate itself.") % {"name": instrument})
        else:
            yield from (Fault(key, reason) for reason in reasons)

    def state(test: Test, instrument: Instrument) -> list[str]:
        return test.shelf.why_unfit(test.held(instrument), instrument, None)

    def of_a_test(rig: Rig) -> Iterator[Fault]:
        for side in rig.sides.values():
            for index, each in enumerate(side.instruments):
                yield from refused(f"{side.option}[{index}]", each, [Instrument.Kind.STANDARD], side.why_unfit(each))
        for option, each, kinds in (each for kind in kinds_in(rig.test) for each in kind.helping(rig.test)):
            yield from refused(option, each, kinds, state(rig.test, each))

    yield from _once(setup, ((rig, fault) for rig in setup.rigs for fault in of_a_test(rig)))
    for each in setup.auxiliaries:
        kinds = [Instrument.Kind.BATH, Instrument.Kind.AUXILIARY]
        yield from refused("auxiliaries", each, kinds, state(setup.tests[0], each))


def _reach(guides: Guides) -> Iterator[Fault]:
    """A sensor's measured curve moves the signals, so they are taken from the record."""
    rig = guides.rig
    for side in rig.sides.values():
        signal = signal_of(rig.test, guides.record["system"]) if side is rig.reference else side.signal
        yield from side.faults_of_reach(signal)
