"""Keeping a session's date in step with the days of its readings."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.fieldwork.kinds import kinds_in
from calibrations.fieldwork.values import as_day
from calibrations.models import Session
from calibrations.record.rules import checked
from calibrations.record.setup import Setup
from calibrations.sheet import Sheet, keys
from calibrations.sheet.days import Days, has_readings
from instruments import selectors as registry
from labcal.core import language
from labcal.core.plain.errors import Fault, Refusal


def on_day(setup: Setup, day: date) -> Setup:
    """A copy with another date."""
    session = copy(setup.session)
    session.date = day
    return replace(setup, session=session)


def why_that_day(session: Session, days: Days) -> Iterator[Fault]:
    """To go with the faults of a set-up that may have been sound on its own date."""
    if days.last != session.date:
        message = _("The set-up was checked for %(day)s, the day of the readings, in place of %(date)s.")
        yield Fault("date", message % {"day": language.day(days.last), "date": language.day(session.date)})


def first_day_faults(setup: Setup, days: Days) -> Iterator[Fault]:
    """Results are computed as of the last day. They hold for work begun earlier only if the same was true then."""
    if days.first == days.last:
        return
    named = {"first": language.day(days.first), "last": language.day(days.last)}
    try:
        checked(on_day(setup, days.first))
    except Refusal as refusal:
        for key, message in refusal.faults:
            yield Fault(
                key, _("On %(first)s, the first day: %(fault)s") % (named | {"fault": language.translate(message)})
            )
        return
    helping = (each.instrument for test in setup.tests for kind in kinds_in(test) for each in kind.helping(test))
    for standard in dict.fromkeys([*setup.all_standards, *helping]):
        if registry.history_on(standard, days.first) != registry.history_on(standard, days.last):
            message = _(
                "%(name)s was calibrated between %(first)s and %(last)s, and a session rests on one of its "
                "certificates. Take the earlier readings again, and correct the first day."
            )
            yield Fault("standards", message % (named | {"name": standard}))


def restated(sheet: Sheet, day: date) -> dict[str, str]:
    """What the sheet must hold once someone has changed the set-up's date. A day that is over is no mere plan."""
    first, last = as_day(sheet[keys.FIRST_DAY]), as_day(sheet[keys.LAST_DAY])
    today, text = timezone.localdate(), day.isoformat()
    if day > today or (day == today and not first and not has_readings(sheet)):
        wanted = {keys.FIRST_DAY: "", keys.LAST_DAY: ""}
    elif first and last and first < day:
        wanted = {keys.LAST_DAY: text}
    else:
        wanted = {keys.FIRST_DAY: text, keys.LAST_DAY: ""}
    return {key: value for key, value in wanted.items() if sheet[key] != value or key in sheet.conflicts}
