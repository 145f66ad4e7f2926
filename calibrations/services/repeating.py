"""Calibrating an item again, as it was calibrated last time."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.options import Of
from calibrations.models import Session
from calibrations.record.setup import Setup
from calibrations.selectors import defaults_for
from calibrations.services.opening import open_as_tried, try_setup
from instruments.models import System
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.trail.changes import writing


def repeat_session(*, system: System, by: User) -> tuple[Session, Session | None]:
    """Today's session and the one that it repeats. Where one is already under way, that one and None."""
    require(by, *WRITERS)
    if begun := _under_way(system):
        return begun, None
    values, last = defaults_for(system, by, repeating=True)
    if last is None:
        raise Refusal(_("%(name)s has no earlier session to repeat.") % {"name": system}, "system")
    if last.status == Session.Status.SUBMITTED:
        raise Refusal(_("%(number)s still waits for approval.") % {"number": last}, "system")
    setup = try_setup(system=system, values=values, by=by)
    refuse_any(_departures(setup, Setup.of(last)))
    with writing():
        if begun := _under_way(system):  # a second tap
            return begun, None
        return open_as_tried(setup=setup, by=by), last


def _departures(setup: Setup, last: Setup) -> Iterator[Fault]:
    """Where the defaults are not the last set-up, somebody must look at them."""
    if (sheet := setup.session.data_sheet) and sheet != last.session.data_sheet:
        yield Fault("", _("It now follows the data sheet %(name)s.") % {"name": sheet})
    earlier, of_sensor = {test.key: test for test in last.tests}, [e for e in OPTIONS.values() if e.of is Of.SENSOR]
    for test, was in ((test, earlier[test.key]) for test in setup.tests if test.key in earlier):
        if test.template_version.template_id != was.template_version.template_id:
            yield Fault("", _("The template %(name)s is no longer in use.") % {"name": was.template_version.template})
        if any(each.value_in(test.values) != each.value_in(was.values) for each in of_sensor):
            yield Fault("", _("An element has been changed, so the sensor's own results may no longer hold."))


def _under_way(system: System) -> Session | None:
    """An amendment is no new calibration."""
    return system.sessions.filter(status__in=Session.EDITABLE, approved_evaluation=None).order_by("pk").first()
