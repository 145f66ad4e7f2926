"""A session against its trail: the set-up, every entry of the field sheet, and what was computed from them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from django.utils.translation import gettext as _

from calibrations.models import STAGES, Entry, Equipment, Evaluation, Session
from calibrations.procedure import runs
from calibrations.released import LISTS, instruments_in
from certificates.models import Certificate
from certificates.sources import sources_of
from instruments.models import HistoryEntry
from labcal.auditing.checks.replay import Follower, Logged, State, Trails

TYPED = ("session.entries", "session.late_entries")


class Sessions(Follower):
    batch = 50
    unfollowed = ("position", "status_reason", "revision", "closed_at_entry", "seen_to_entry")

    def follow(self, state: State, entry: Logged) -> None:
        details = entry.details
        match entry.action:
            case "session.opened":
                state.update({name: details[name] for name in LISTS})
            case "session.changed":
                state.update({name: details[name][1] for name in LISTS if name in details})
            case "session.submitted":
                state["evaluation"] = details["evaluation"]
            case "session.approved":
                state["approved_evaluation"] = details["evaluation"]
                state["as approved"] = dict(state)
            case "session.amendment_abandoned":
                approved = state["as approved"]
                state.clear()
                state.update(approved | {"as approved": approved})

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        yield from self._lists(rows, states)
        yield from self._sheets(rows, trails)
        yield from self._evaluations(rows, trails)

    def _lists(self, rows: list[Session], states: dict[int, State]) -> Iterator[str]:
        stored: defaultdict[tuple[int, str], set[int]] = defaultdict(set)
        for name, column in (("technicians", "user"), ("switches", "switch")):
            links = getattr(Session, name).through.objects.filter(session__in=rows)
            for session, pk in links.values_list("session", column):
                stored[session, name].add(pk)
        used = Equipment.objects.filter(session__in=rows).values_list("session", "instrument", "is_standard", "further")
        for session, pk, is_standard, further in used:
            stored[session, "further" if further else "standards" if is_standard else "auxiliaries"].add(pk)
        for row in rows:
            logged = {name: set(states[row.pk].get(name, ())) for name in LISTS}
            logged["further"] = set(instruments_in(states[row.pk].get("test_options", ()))) - logged["standards"]
            if any(stored[row.pk, name] != ids for name, ids in logged.items()):
                yield self.differs(row, _("a list of its technicians, equipment or switches"))

    def _sheets(self, rows: list[Session], trails: Trails) -> Iterator[str]:
        stored = defaultdict(list)
        columns = ("session", "id", "key", "value", "replaces", "reason", "author", "late")
        for session, pk, *rest in Entry.objects.filter(session__in=rows).order_by("seq").values_list(*columns):
            stored[session].append([str(pk), *rest])
        for row in rows:
            logged = [
                [*typed, entry.actor_id, entry.action == "session.late_entries"]
                for entry in trails[row.pk]
                if entry.action in TYPED
                for typed in entry.details["entries"]
            ]
            if logged != stored[row.pk]:
                yield self._first_difference(row, logged, stored[row.pk])

    def _first_difference(self, row: Session, logged: list[Any], stored: list[Any]) -> str:
        was, now = next(pair for pair in zip_longest(logged, stored) if pair[0] != pair[1])
        if was and was[0] not in {entry[0] for entry in stored}:
            sentence, entry = _("%(row)s: the reading %(key)s = “%(value)s” was deleted."), was
        elif not was or now[0] not in {entry[0] for entry in logged}:
            sentence, entry = _("%(row)s: the reading %(key)s = “%(value)s” was added from outside."), now
        else:
            sentence, entry = _("%(row)s: the reading %(key)s, recorded as “%(value)s”, was altered."), was
        return sentence % {"row": self.name(row), "key": entry[1], "value": entry[2][:80]}

    def _evaluations(self, rows: list[Session], trails: Trails) -> Iterator[str]:
        rests_on = _standards_by_evaluation(rows)
        sessions = {row.pk: row for row in rows}
        actions = ("session.submitted", "session.computed", "session.refused")
        last = {
            (row.pk, entry.details["evaluation"]): entry
            for row in rows
            for entry in trails[row.pk]
            if entry.action in actions and "evaluation" in entry.details
        }
        evaluations = Evaluation.objects.filter(session__in=rows).defer("setup").order_by("session", "pk")
        for evaluation in evaluations.iterator(chunk_size=10):
            row = sessions[evaluation.session_id]
            if not _holds(evaluation, last.pop((row.pk, evaluation.pk), None)):
                yield self.differs(row, _("evaluation %(id)s") % {"id": evaluation.pk})
                continue
            behind = {source["history_entry"] for _role, source in sources_of(evaluation.sheet)} - {None}
            if any(linked != behind for linked in rests_on[evaluation.pk]):
                yield self.differs(row, _("the list of certificates that it rests on"))
        yield from (self.differs(sessions[session], _("evaluation %(id)s") % {"id": pk}) for session, pk in last)


def _holds(evaluation: Evaluation, last: Logged | None) -> bool:
    if last is None:
        return False
    if last.action != "session.computed":
        status = Evaluation.Status.PENDING if last.action == "session.submitted" else Evaluation.Status.FAILED
        return evaluation.status == status
    verdicts = runs.verdicts(evaluation.results)
    return (
        evaluation.status == Evaluation.Status.COMPUTED
        and evaluation.digest == evaluation.computed_digest() == last.details["digest"]
        and all(getattr(evaluation, f"verdict_{stage}") == (verdicts.get(stage) or "") for stage in STAGES)
    )


def _standards_by_evaluation(rows: list[Session]) -> defaultdict[int, list[set[int]]]:
    """For each certificate of an evaluation, the links by which a recall would find it."""
    issued = dict(Certificate.objects.filter(session__in=rows).values_list("history_entry", "evaluation"))
    linked: dict[int, set[int]] = {entry: set() for entry in issued}
    links = HistoryEntry.standards.through.objects.filter(from_historyentry__in=issued)
    for entry, standard in links.values_list("from_historyentry", "to_historyentry"):
        linked[entry].add(standard)
    found = defaultdict(list)
    for entry, evaluation in issued.items():
        found[evaluation].append(linked[entry])
    return found
