"""The days on which a sheet's readings were taken. A session's own date may have been no more than a plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.values import as_day, why_no_day
from calibrations.models import Entry, Session
from calibrations.sheet.log import Sheet
from labcal.core import language
from labcal.core.plain.errors import Fault
from labcal.core.plain.phrases import say

MOST_NAMED = 5


@dataclass(frozen=True)
class Days:
    first: date
    last: date
    source: Literal["confirmed", "clock", "arrival", "set-up"]
    planned: date


def days_of(session: Session, sheet: Sheet) -> Days:
    """As a person confirmed them; else as far as the entries' times can tell; else the set-up's date."""
    planned, readings = _planned(session), _readings(sheet)
    if first := _stated(sheet, keys.FIRST_DAY):
        return Days(first, max(first, _stated(sheet, keys.LAST_DAY) or first), "confirmed", planned)
    if typed := _by_the_clock(session, planned, readings):
        return Days(min(typed), max(typed), "clock", planned)
    arrived = set(map(_arrival, readings))
    if arrived and max(arrived) < planned <= timezone.localdate():
        return Days(min(arrived), max(arrived), "arrival", planned)
    return Days(planned, planned, "set-up", planned)


def has_readings(sheet: Sheet) -> bool:
    return bool(_readings(sheet))


def to_confirm(session: Session, sheet: Sheet) -> list[Fault]:
    """The question for a person, if readings came on another day than the session's and nobody has answered it."""
    entered = {_typed(entry) or _arrival(entry) for entry in _readings(sheet)}
    if sheet.holds(keys.FIRST_DAY) or entered <= {session.date}:
        return []
    message = _("The session is dated %(date)s, and readings were entered on another day. When were they taken?")
    return [Fault(keys.FIRST_DAY, message % {"date": language.day(session.date)})]


def was_planned(session: Session) -> bool:
    """A date that was already past when the session was opened is no plan: someone stated it."""
    return _planned(session) >= _opened(session)


def _opened(session: Session) -> date:
    return timezone.localdate(session.created_at)


def _stated(sheet: Sheet, key: str) -> date | None:
    """An impossible day is left for the sheet's own checks to refuse."""
    return None if why_no_day(sheet[key]) else as_day(sheet[key])


def _planned(session: Session) -> date:
    """Submission moves the session's date, and must come to the same days if it is repeated."""
    before = session.evaluation.sheet if session.evaluation else {}
    moved = before.get("date") == session.date.isoformat() and before.get("planned")
    return date.fromisoformat(moved) if moved else session.date


def _readings(sheet: Sheet) -> list[Entry]:
    """For each reading, the entry that filled its empty field. A correction can be made on any later day."""
    found = []
    for key, cell in sheet.cells.items():
        if keys.is_measurement(key) and not cell.is_empty:
            held = {str(entry.id) for entry in cell.entries if entry.value.strip()}
            found += [entry for entry in cell.entries if str(entry.id) in held and held.isdisjoint(entry.replaces)][-1:]
    return found


def _typed(entry: Entry) -> date | None:
    return timezone.localdate(entry.device_time) if entry.device_time else None


def _arrival(entry: Entry) -> date:
    return timezone.localdate(entry.received_at)


def _by_the_clock(session: Session, planned: date, readings: list[Entry]) -> list[date]:
    """The devices' days, if most readings have one, none is impossible, and they were not copied from paper."""
    timed = [(day, _arrival(entry)) for entry in readings if (day := _typed(entry))]
    opened = _opened(session)
    if 2 * len(timed) <= len(readings) or not all(min(opened, planned) <= day <= arrival for day, arrival in timed):
        return []
    typed = [day for day, _arrived in timed]
    return [] if planned < opened <= min(typed) else typed


def remarks(session: Session, sheet: Sheet, days: Days) -> Iterator[str]:
    """For the approver: where the days come from if nobody confirmed them, and where the entries' times disagree."""
    stated, planned = (
        " – ".join(dict.fromkeys([days.first.isoformat(), days.last.isoformat()])),
        days.planned.isoformat(),
    )
    if days.source == "clock" and stated != planned:
        yield say(
            "Nobody confirmed the day. The session was planned for {planned}, and is dated {date} by the tablet's "
            "clock.",
            planned=planned,
            date=stated,
        )
    if days.source == "arrival":
        yield say(
            "Nobody confirmed the day. The session was planned for {planned}, and is dated {date}, when its readings "
            "reached the server.",
            planned=planned,
            date=stated,
        )
    readings = _readings(sheet)
    typed = {day for entry in readings if (day := _typed(entry))}
    if others := {day for day in typed if not days.first <= day <= days.last}:
        yield say(
            "The session is dated {date}, but by the tablet's clock readings were typed on {days}.",
            date=stated,
            days=_named(others),
        )
    arrived = set(map(_arrival, readings))
    untimed = {_arrival(entry) for entry in readings if not entry.device_time}
    if early := {day for day in arrived if day < days.first or max(arrived) < days.last}:
        yield say(
            "The session is dated {date}, but readings reached the server on {days}.", date=stated, days=_named(early)
        )
    elif days.first != days.last and typed and max(typed | untimed) < days.last:
        yield say("The session is dated {date}, but by the tablet's clock no reading is of its last day.", date=stated)
    if late := _named({day for day in untimed if day > days.last}):
        if days.source == "set-up" and was_planned(session):
            yield say(
                "Nobody confirmed that the readings were taken on {date}, as planned. They were entered on {days}.",
                date=stated,
                days=late,
            )
        else:
            yield say(
                "The session is dated {date}, and readings were entered later, on {days}.", date=stated, days=late
            )


def _named(days: set[date]) -> str:
    return ", ".join(day.isoformat() for day in sorted(days)[:MOST_NAMED])
