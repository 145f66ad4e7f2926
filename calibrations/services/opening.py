"""Opening a session, and changing how it is set up."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from calibrations.models import Equipment, Session
from calibrations.record.basis import meanings
from calibrations.record.proposal import propose, usual
from calibrations.record.rules import checked_tests, forecast
from calibrations.record.setup import FIELDS, LISTS, Setup
from calibrations.released import instruments_in
from calibrations.services.dating import restated
from calibrations.services.states import require_status
from calibrations.sheet import Sheet, fields_of, read_sheet
from calibrations.sheet.days import days_of
from calibrations.sheet.sections import sections
from calibrations.sheet.writing import append
from instruments.models import System
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Conflict, Refusal
from labcal.core.trail import audit
from labcal.core.trail.changes import change, required_reason, save, writing

KEEP, CLEAR = "keep", "clear"


def open_session(*, system: System, values: Mapping[str, Any], by: User) -> Session:
    """`values` are as `record.proposal.propose` takes them. Only `standards` is required."""
    return open_as_tried(setup=try_setup(system=system, values=values, by=by), by=by)


def try_setup(*, system: System, values: Mapping[str, Any], by: User) -> Setup:
    """The half of opening that computes, so it belongs outside the lock. Submission checks it all again."""
    require(by, *WRITERS)
    system.refresh_from_db()
    return _tried(usual(system, by), values)


@change
def open_as_tried(*, setup: Setup, by: User) -> Session:
    save(setup.session, by=by, action="session.opened", **{name: getattr(setup, name) for name in LISTS})
    store_lists(setup)
    return setup.session


def change_setup(
    *, session: Session, values: Mapping[str, Any], by: User, readings: str = "", reason: str = ""
) -> Session:
    """Apply `values`, and take up what has changed in the registry.

    If that touches readings already typed, `readings` must say whether to `keep` or `clear` them, and `reason` why.
    """
    require(by, *WRITERS)
    require_status(session, *Session.EDITABLE)
    stamp = session.updated_at
    days = days_of(session, read_sheet(session))
    if days.source == "confirmed" and values.get("date", session.date) == session.date:
        values = {**values, "date": days.last}
    setup = _tried(Setup.of(session), values)
    with writing():
        require_status(session, *Session.EDITABLE)
        if session.updated_at != stamp:
            raise Conflict(_("Someone changed this session just now. Please try again."))
        return _store(session, setup, by, readings, reason)


def _tried(start: Setup, values: Mapping[str, Any]) -> Setup:
    setup = propose(start, values)
    records, setup.session.basis = checked_tests(setup)
    for test, record in zip(setup.tests, records, strict=True):
        forecast(setup, record, test)  # refuses what computing would, such as a bath in the wrong unit
    return setup


@change
def _store(session: Session, setup: Setup, by: User, readings: str, reason: str) -> Session:
    sheet, before, after = read_sheet(session), meanings(session), meanings(setup.session)
    altered = [key for key in before if key in after and before[key] != after[key]]
    touched = [key for key in altered if sheet.holds(key)]
    removed = [key for key in before if key not in after and sheet.holds(key)]
    rewritten: dict[str, str] = {}
    if touched or removed:
        if readings not in (KEEP, CLEAR):
            raise Refusal(_question(session, setup.session, touched, removed), "readings")
        reason = required_reason(reason)
        rewritten = dict.fromkeys(removed + (touched if readings == CLEAR else []), "")
        if readings == KEEP:
            rewritten |= _set_values(session, setup.session, sheet, touched)

    days, day = days_of(session, sheet), setup.session.date
    agreed = days.last if days.source == "confirmed" else session.date
    redated = restated(sheet, day) if day != agreed else {}
    old = Setup.of(session)
    lists = {name: [getattr(old, name), getattr(setup, name)] for name in LISTS}
    details: dict[str, Any] = {name: pair for name, pair in lists.items() if pair[0] != pair[1]}
    if touched or removed:
        details |= {"readings": readings, "reason": reason, "touched": touched, "removed": removed}
    values = {name: getattr(setup.session, name) for name in (*FIELDS, "test_options", "position", "basis")}
    # What leaves the sheet may come back with another meaning, while a tablet still holds readings for it.
    outdates = bool(altered) or any(key not in after for key in before)
    save(session, by=by, values=values | {"revision": session.revision + outdates}, **details)
    setup.session = session
    store_lists(setup)
    append(session, sheet, rewritten, by=by, reason=reason)
    # With no author: a manager who mends the date has not worked on the calibration, and may still approve it.
    append(session, sheet, redated, by=None, reason=_("The set-up's date was changed."))
    return session


def _question(session: Session, new: Session, touched: list[str], removed: list[str]) -> str:
    names = fields_of(session)
    sentences = {
        ngettext(
            "This changes the unit, standard or set value behind %(count)s typed value (%(first)s).",
            "This changes the unit, standard or set value behind %(count)s typed values (the first: %(first)s).",
            len(touched),
        ): touched,
        ngettext(
            "%(count)s typed value would leave the sheet (%(first)s).",
            "%(count)s typed values would leave the sheet (the first: %(first)s).",
            len(removed),
        ): removed,
    }
    said = [text % {"count": len(keys), "first": names[keys[0]]["name"]} for text, keys in sentences.items() if keys]
    said += islice(_other_uses(session, new, touched), 1)
    return " ".join([*said, _("Say what should happen to them, and why. Their history is kept either way.")])


def _other_uses(old: Session, new: Session, touched: list[str]) -> Iterator[str]:
    """Ranges and pieces are chosen afresh from the registry, so they can change with nobody having asked for it."""
    was, now = _uses(old), _uses(new)
    message = _(
        "If kept, a reading that was typed for %(old)s counts as taken with %(new)s. If it was not, choose its range "
        "or pieces by hand."
    )
    for key in (key for key in touched if key in was and key in now):
        pairs = zip(was[key], now[key], strict=True)
        yield from (message % {"old": one, "new": other} for one, other in pairs if one and other and one != other)


def _uses(session: Session) -> dict[str, tuple[str, str]]:
    """By the keys of each step, what serves at the input and at the output. Of a lone standard, no range is named."""
    standards = session.basis["names"]["standards"]
    lone = "" if standards[1:] else "".join(standards)
    found: dict[str, tuple[str, str]] = {}
    for part in sections(session):
        keys = {field["key"] for field in part["fields"]}
        for step in part["steps"]:
            uses = step.get("use") or lone, step.get("output", {}).get("use", "")
            found |= {key: uses for key in step.values() if isinstance(key, str) and key in keys}
    return found


def _set_values(old: Session, new: Session, sheet: Sheet, touched: list[str]) -> dict[str, str]:
    """Write down the defaults that kept readings were taken at, where the new set-up has others."""
    was, now = fields_of(old), fields_of(new)
    keys = [
        step["set"]
        for part in sections(old)
        for step in part["steps"]
        if step.get("read") in touched and was[step["set"]]["default"]
    ]
    return {
        key: was[key]["default"] or ""
        for key in keys
        if not sheet.holds(key) and was[key]["unit"] == now[key]["unit"] and was[key]["default"] != now[key]["default"]
    }


def store_lists(setup: Setup) -> None:
    session = setup.session
    session.technicians.set(setup.technicians)
    session.switches.set(setup.switches)
    session.equipment.all().delete()
    standards = [each.pk for each in setup.standards]
    further = [pk for pk in dict.fromkeys(instruments_in(session.test_options)) if pk not in standards]
    for pk in (*standards, *further):
        Equipment.objects.create(session=session, instrument_id=pk, is_standard=True, further=pk in further)
    for auxiliary in setup.auxiliaries:
        Equipment.objects.create(session=session, instrument=auxiliary, is_standard=False)


def dump(setup: Setup) -> dict[str, Any]:
    """The set-up as JSON, from which an abandoned amendment puts it back."""
    session = setup.session
    columns = {name: getattr(session, name) for name in (*FIELDS, "test_options", "basis")}
    return audit.as_logged(columns | {name: getattr(setup, name) for name in LISTS} | {"position": session.position_id})
