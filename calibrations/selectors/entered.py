"""What those who measured also entered or changed, among all that the results rest on. For the reviewer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Model, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.datasheets.departures import Wording, departures, differing, of_function
from calibrations.datasheets.describing import label_of, shown
from calibrations.datasheets.planning import methods_for
from calibrations.datasheets.selectors import version_for
from calibrations.fieldwork.kinds import OPTIONS, kinds_in
from calibrations.fieldwork.options import Of
from calibrations.fieldwork.test import Test
from calibrations.models import Evaluation, Session
from calibrations.record.setup import Setup
from calibrations.selectors.work import workers
from instruments import selectors as registry
from instruments.interval import COLUMNS
from instruments.models import Event, Function, HistoryEntry, Instrument, Piece, Placement
from instruments.selectors.history import entries_behind
from instruments.services.relaxing.fields import FREE, rules_for
from labcal.core import language
from labcal.core.models import AuditEntry

# Of a test, the figures that enter the results on the technician's word alone.
TYPED_IN_SET_UP = tuple(name for name, option in OPTIONS.items() if option.trusted)
# What a test is compared in with the calibration before.
COMPARED = (
    "points",
    "template_version",
    *(name for name, each in OPTIONS.items() if each.of == Of.METHOD),
    "head_height",
)
_FREE_BUT_SHOWN = (*COLUMNS[:2], "serial", "status", "limits_source")


@dataclass(frozen=True)
class Entered:
    """`at` and `by` are empty for the session's own set-up. The texts are in the active language."""

    at: datetime | None
    by: str
    subject: str
    url: str
    what: str


def also_entered(session: Session) -> list[Entered]:
    """Of a submitted session: the certificates in force, whenever they were typed, and what else was done since the
    system's last approved calibration."""
    evaluation = session.evaluation
    if evaluation is None:
        return []
    people = workers(session)
    approved = session.system.sessions.exclude(pk=session.pk).exclude(approved_evaluation=None)
    last = approved.filter(date__lte=session.date).order_by("date", "pk").last()
    since = last.approved_evaluation.created_at if last and last.approved_evaluation else None
    tests = Setup.of(session).tests
    helping = (each.instrument for test in tests for kind in kinds_in(test) for each in kind.helping(test))
    ours = list(dict.fromkeys([*session.all_standards, *session.auxiliaries, *helping]))
    stays = list(session.system.placements.select_related("instrument"))
    elements = [stay.instrument for stay in registry.placements_on(session.system, session.date)]
    functions = Function.objects.filter(Q(system=session.system) | Q(instrument__in=ours))
    things: list[Any] = [session.customer, session.system, *elements, *session.system.switches.all(), *ours]
    things += [*functions.select_related("system", "instrument"), *Piece.objects.filter(instrument__in=ours)]
    found = [
        *_certificates(evaluation, people, since),
        *_edits(things, stays, people, since),
        *_logbook([*ours, *elements], people, since),
    ]
    found.sort(key=lambda each: each.at or timezone.now(), reverse=True)
    return [*found, *_set_up(session, tests, last, ours), *_against_its_sheet(session, tests)]


def _certificates(evaluation: Evaluation, people: set[int], since: datetime | None) -> Iterator[Entered]:
    sheet = evaluation.sheet
    of_tests = (test[key] for test in (sheet, *sheet.get("tests", ())) for key in ("stopwatch", "sensor"))
    used = list(filter(None, [*sheet["standards"], *sheet["auxiliaries"], *of_tests]))
    in_force = [each["history_entry"] for each in used if each["history_entry"]]
    earlier = Q(pk__in=[pk for each in used for pk in each.get("history_entries", ())])
    wanted = Q(pk__in={*in_force, *entries_behind(in_force)}) | (
        earlier & Q(created_at__gte=since) if since else earlier
    )
    for entry in HistoryEntry.objects.filter(wanted, source=HistoryEntry.Source.OUTSIDE):
        version: HistoryEntry | None = entry
        while version:
            if version.recorded_by_id in people:
                yield _certificate(version)
            version = version.supersedes


def _certificate(entry: HistoryEntry) -> Entered:
    named = {"number": entry, "date": language.day(entry.date), "due": language.day(entry.due_date)}
    if entry.supersedes:
        what = _("Corrected certificate %(number)s of %(date)s, due %(due)s: %(reason)s")
        named["reason"] = entry.supersedes.status_reason
    else:
        what = _("Entered certificate %(number)s of %(date)s, due %(due)s.")
    return Entered(entry.created_at, str(entry.recorded_by), str(entry.subject), entry.get_absolute_url(), what % named)


def _edits(things: list[Any], stays: list[Placement], people: set[int], since: datetime | None) -> Iterator[Entered]:
    known = {(each._meta.label_lower, str(each.pk)): each for each in (*things, *stays)}
    about = Q()
    for kind in {kind for kind, _pk in known}:
        about |= Q(object_type=kind, object_id__in=[pk for each, pk in known if each == kind])
    trail = AuditEntry.objects.filter(about, actor__in=people).select_related("actor")
    entries = [
        (each, known[each.object_type, each.object_id]) for each in (trail.filter(at__gte=since) if since else trail)
    ]
    registered = {(thing, entry.actor_id) for entry, thing in entries if entry.action.endswith(".created")}
    for entry, thing in entries:
        subject, changes = thing, entry.details.get("changes", {})
        device = thing.device if isinstance(thing, Function) else thing.instrument if isinstance(thing, Piece) else None
        if isinstance(thing, Placement):
            subject, what = thing.instrument, _moved(changes)
        elif entry.action.endswith(".created"):  # a device's registration speaks for its hundred parts
            what = "" if (device, entry.actor_id) in registered else _("Registered it.")
        else:
            what = "; ".join(_changes(thing, changes))
        if what:
            name = f"{device} · {thing}" if isinstance(thing, Piece) else str(subject)
            yield Entered(entry.at, str(entry.actor), name, subject.get_absolute_url(), what)


def _moved(changes: dict[str, list[Any]]) -> str:
    for name, said in (("removed_on", _("Removed it on %(date)s.")), ("installed_on", _("Installed it on %(date)s."))):
        if day := changes.get(name, [None, None])[1]:
            return said % {"date": language.day(day)}
    return ""


def _changes(thing: Model, changes: dict[str, list[Any]]) -> Iterator[str]:
    rules = rules_for(thing)
    for name, (old, new) in changes.items():
        follows_history = name == "due_date" and {"laboratory_due_date", "last_calibrated"} & set(changes)
        in_logbook = name == "status" and isinstance(thing, Instrument)
        if (rules.get(name, FREE) is not FREE or name in _FREE_BUT_SHOWN) and not (follows_history or in_logbook):
            field = thing._meta.get_field(name)
            yield f"{label_of(field)}: {shown(field, old)} → {shown(field, new)}"


def _logbook(instruments: Sequence[Instrument], people: set[int], since: datetime | None) -> Iterator[Entered]:
    events = Event.objects.filter(instrument__in=instruments, recorded_by__in=people)
    for event in (events.filter(created_at__gte=since) if since else events).select_related(
        "instrument", "recorded_by"
    ):
        title = event.get_status_after_display() or event.get_kind_display()
        what = f"{title}, {language.day(event.date)}: {event.description}"
        yield Entered(event.created_at, str(event.recorded_by), str(event.instrument), event.get_absolute_url(), what)


def _set_up(session: Session, tests: list[Test], last: Session | None, ours: Sequence[Instrument]) -> Iterator[Entered]:
    typed = (of_function(test, what) for test in tests for what in _typed(test))
    since = _since_the_last(session, tests, last) if last else ()
    for what in (*typed, *_left_out(session, tests), *since, *_dated_back(session, ours)):
        yield Entered(None, "", _("This session's set-up"), session.get_absolute_url(), what)


def _typed(test: Test) -> Iterator[str]:
    values = ((OPTIONS[name].field, OPTIONS[name].value_in(test.values)) for name in TYPED_IN_SET_UP)
    if typed := [f"{label_of(field)}: {shown(field, value)}" for field, value in values if value is not None]:
        yield "; ".join(typed)
    if test.values.get("sensor_results"):
        number = test.values["sensor_certificate"]
        yield _("Typed the sensor's results, from certificate %(number)s.") % {"number": number}


def _left_out(session: Session, tests: list[Test]) -> Iterator[str]:
    if untested := session.system.switches.filter(is_active=True).exclude(pk__in=session.switches.all()):
        yield _("Left out these alarms and trips: %(names)s.") % {"names": ", ".join(map(str, untested))}
    tested = {test.key for test in tests}
    if names := [
        each.function_title for each in registry.functions_of(session.system) if each.function_key not in tested
    ]:
        yield _("Left out these functions: %(names)s.") % {"names": ", ".join(names)}


def _since_the_last(session: Session, tests: list[Test], last: Session) -> Iterator[str]:
    """What a data sheet settles is held against that instead."""
    if dropped := [str(each) for each in last.auxiliaries if each not in session.auxiliaries]:
        yield _("Left out what the last calibration used: %(names)s.") % {"names": ", ".join(dropped)}
    wording = Wording(
        _("Left out points that the last calibration had: %(points)s."),
        _("%(field)s: left out or changed what the last calibration had: %(names)s."),
        _("%(field)s: %(new)s. The last calibration had %(old)s."),
    )
    earlier = Setup.of(last).tests
    before = {test.key: test for test in earlier}
    same_sheet = session.data_sheet if session.data_sheet_id == last.data_sheet_id else None
    settled = methods_for(same_sheet, [test.function for test in tests])
    for test in tests:
        sources = {name: before.get(test.key) for name in COMPARED if not OPTIONS[name].of_the_item}
        sources |= {name: earlier[0] for name in COMPARED if OPTIONS[name].of_the_item and test is tests[0]}
        wanted = {
            name: OPTIONS[name].value_in(source.values)
            for name, source in sources.items()
            if source and name not in settled[test.key]
        }
        yield from (of_function(test, what) for what in differing(test, wanted, wording))


def _against_its_sheet(session: Session, tests: list[Test]) -> Iterator[Entered]:
    pinned, today = session.data_sheet, version_for(session.system)
    for what in departures(pinned, tests):
        assert pinned
        yield Entered(None, "", str(pinned), pinned.get_absolute_url(), what)
    if today and today != pinned:
        what = _("The item follows this data sheet now, but the session was opened before that.")
        yield Entered(None, "", str(today), today.get_absolute_url(), what)


def _dated_back(session: Session, ours: Sequence[Instrument]) -> Iterator[str]:
    """Fitness is judged on the session's date, which its technicians choose."""
    opened = timezone.localdate(session.created_at)
    for instrument in ours if session.date < opened else ():
        if reasons := registry.why_unusable(instrument, opened):
            said = _("It is dated %(date)s but was opened on %(opened)s. On that day: %(reason)s")
            yield said % {"date": language.day(session.date), "opened": language.day(opened), "reason": reasons[0]}
