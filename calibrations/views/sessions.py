"""The list of sessions, a session's page, and the steps that move it on."""

from typing import Any

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from calibrations import selectors, services
from calibrations.models import Evaluation, Session
from calibrations.record.faults import faults_of
from calibrations.record.setup import Setup
from calibrations.selectors.facts import described
from calibrations.sheet import Sheet, fields_of, problems, read_sheet, write_values
from calibrations.sheet.checks import strays
from calibrations.sheet.days import days_of, to_confirm, was_planned
from calibrations.templatetags.sessions import status_badge
from calibrations.views.desk import labelled, whole_number
from instruments.models import System
from instruments.models.measuring import Verdict
from instruments.selectors.finding import matching
from labcal.core import language
from labcal.core.accounts.access import MANAGER, actor, find
from labcal.core.database.searching import ids_if_few
from labcal.core.forms import ReasonForm
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.templatetags.labcal import verdict, verdict_name
from labcal.core.trail import audit
from labcal.core.views.lists import Action, Column, Filter, ListPage
from labcal.core.views.pages import FormPage

RARE_VERDICT = 2000
EVENTS = {
    "session.opened": _("Opened"),
    "session.changed": _("Set-up changed"),
    "session.submitted": _("Submitted"),
    "session.refused": _("Could not be computed"),
    "session.taken_back": _("Taken back"),
    "session.returned": _("Returned"),
    "session.approved": _("Approved"),
    "session.reopened": _("Reopened for an amendment"),
    "session.amendment_abandoned": _("Amendment given up"),
    "session.cancelled": _("Cancelled"),
    "session.late_acknowledged": _("Late entries acknowledged"),
}


def _by_verdict(rows: QuerySet[Session], value: str) -> QuerySet[Session]:
    either = Q(evaluation__verdict_as_found=value) | Q(evaluation__verdict_as_left=value)
    rows = rows.filter(either, status__in=[Session.Status.SUBMITTED, Session.Status.APPROVED])
    # A rare verdict is found in its index. Otherwise the database looks at each session's evaluation in turn.
    given = Evaluation.objects.filter(Q(verdict_as_found=value) | Q(verdict_as_left=value)).order_by()
    sessions = list(given.values_list("session", flat=True)[:RARE_VERDICT])
    return rows.filter(pk__in=sessions) if len(sessions) < RARE_VERDICT else rows


def _by_status(rows: QuerySet[Session], value: str) -> QuerySet[Session]:
    if value == "late":
        return rows.filter(pk__in=selectors.with_late_entries().values("pk"))
    return rows.filter(status__in=Session.EDITABLE if value == "open" else [value])


class Sessions(ListPage):
    title = _("Sessions")
    empty = _("A session is one calibration of one system. Open the first one.")
    actions = [Action(_("Open a session"), reverse_lazy("calibrations:open"))]
    search_fields = ["system__tag"]
    columns = [
        Column(_("Session"), "number", sort="id", link=True, css="nowrap"),
        Column(_("Date"), "date", sort="date", css="nowrap"),
        Column(_("Tag"), "position.tag", css="nowrap"),
        Column(_("System"), "system.name"),
        Column(_("Customer"), "customer"),
        Column(_("Technicians"), lambda session: ", ".join(map(str, session.technicians.all()))),
        Column(_("Status"), "get_status_display", html=status_badge),
        Column(_("Verdict"), lambda row: verdict_name(row.verdict), html=lambda row: verdict(row.verdict)),
    ]

    @property
    def filters(self) -> list[Filter]:
        states = [("open", _("Still to submit")), *Session.Status.choices, ("late", _("With late entries"))]
        people = User.objects.filter(role__in=["technician", "manager"], is_active=True)
        return [
            Filter("status", _("Status"), states, _by_status),
            Filter("technician", _("Technician"), [(user.pk, str(user)) for user in people], "technicians"),
            Filter("customer", _("Customer"), list(Customer.objects.values_list("pk", "name")[:500])),
            Filter("verdict", _("Verdict"), Verdict.choices, _by_verdict),
        ]

    def get_queryset(self) -> QuerySet[Session]:
        rows = selectors.listed().defer("basis").prefetch_related("technicians")
        for name, lookup in selectors.RELATED.items():
            if value := self.request.GET.get(name, "").replace("\x00", ""):
                rows = Filter(name, "", [], lookup).apply(rows, value)
        return rows

    def search(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        digits = text.upper().removeprefix("S").removeprefix("-")
        numbers = [pk] if (pk := row_id(digits)) else []
        systems = matching(System.objects.all(), text)
        few = ids_if_few(systems)
        return rows.filter(Q(pk__in=numbers) | Q(system__in=systems.values("pk") if few is None else few))


@require_safe
def session(request: HttpRequest, pk: int) -> HttpResponse:
    # Read later, the job could be done while the evaluation still looked pending, and nothing would reload the page.
    found = find(Session.objects.select_related("system", "customer", "position", "evaluation__job"), request, pk=pk)
    sheet, setup, fields = read_sheet(found), Setup.of(found), fields_of(found)
    context = {
        "session": found,
        "setup": setup,
        "tests": described(setup),
        "seen": sheet.last_seq,
        "corrections": labelled(sheet.corrections(), fields),
        "events": [(entry, EVENTS[entry.action]) for entry in audit.trail(found).filter(action__in=EVENTS)],
    }
    evaluation = found.evaluation
    if found.editable:
        context |= {
            "started": bool(sheet.entries),
            "problems": _to_ask(found, sheet) + problems(found, sheet),
            "doubts": _doubts(sheet, fields),
            "preview": selectors.preview(setup, {"date": days_of(found, sheet).last}, suggest=False),
            "refused": faults_of(evaluation) if evaluation and found.status == Session.Status.RETURNED else [],
        }
    elif evaluation and found.status != Session.Status.CANCELLED:
        context |= {"evaluation": evaluation, "warnings": language.localize(evaluation.sheet)["warnings"]}
    return render(request, "calibrations/session.html", context)


def _to_ask(found: Session, sheet: Sheet) -> list[Fault]:
    return to_confirm(found, sheet) if was_planned(found) else []


def _doubts(sheet: Sheet, fields: dict[str, Any]) -> list[dict[str, Any]]:
    """The values that only a person can settle."""
    stray = strays(sheet, fields)
    rows = [
        {"key": key, "cell": cell, "stray": key in stray}
        for key, cell in sheet.cells.items()
        if key in stray or (key in fields and (cell.in_doubt if fields[key]["kind"] == "number" else cell.in_conflict))
    ]
    return labelled(rows, fields)


@require_POST
def settle(request: HttpRequest, pk: int) -> HttpResponse:
    found = find(Session, request, pk=pk)
    try:
        write_values(
            session=found,
            values={request.POST.get("key", ""): request.POST.get("value", "")},
            by=actor(request),
            reason=request.POST.get("reason", ""),
            seen=whole_number(request, "seen"),
            confirm=True,
        )
    except Refusal as refusal:
        _report(request, refusal)
    return redirect(found)


def _report(request: HttpRequest, refusal: Refusal) -> None:
    if refusal.status == 403:
        raise refusal
    for fault in refusal.faults[:5]:
        messages.error(request, language.translate(fault.message))


@require_POST
def submit(request: HttpRequest, pk: int) -> HttpResponse:
    found = find(Session, request, pk=pk)
    seen = found.entries.filter(seq__lte=whole_number(request, "seen")).values_list("id", flat=True)
    try:
        services.submit(session=found, by=actor(request), seen=list(seen), ask_day=was_planned(found))
    except Refusal as refusal:
        if any(fault.key in fields_of(found) for fault in refusal.faults[-1:]):
            return redirect(reverse("calibrations:sheet", args=[pk]) + "?check")
        _report(request, refusal)
    return redirect(found)


@require_POST
def take_back(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(services.take_back(session=find(Session, request, pk=pk), by=actor(request)))


@require_POST
def acknowledge(request: HttpRequest, pk: int) -> HttpResponse:
    found = find(Session, request, pk=pk)
    return redirect(services.acknowledge_late(session=found, by=actor(request), up_to=whole_number(request, "up_to")))


class Return(FormPage):
    model = Session
    form_class = ReasonForm
    roles = [MANAGER]
    intro = _("Its technicians see the reason, and can correct the sheet and submit it again.")
    button = _("Return it")
    done = _("The session was returned to its technicians.")

    @property
    def title(self) -> str:
        return gettext("Return %(number)s") % {"number": self.object}

    def act(self, values: dict[str, Any]) -> Session:
        return services.return_session(session=self.object, by=self.by, **values)


class Cancel(FormPage):
    model = Session
    form_class = ReasonForm
    danger = True

    @property
    def title(self) -> str:
        return f"{self.button} · {self.object}"

    @property
    def intro(self) -> str:
        if self.object.is_amendment:
            return gettext("The session goes back to what its certificate says. The log keeps what was changed.")
        return gettext("It gets no certificate and cannot be opened again. Its readings are kept.")

    @property
    def button(self) -> str:
        return gettext("Give up the amendment") if self.object.is_amendment else gettext("Cancel the session")

    def act(self, values: dict[str, Any]) -> Session:
        return services.cancel(session=self.object, by=self.by, **values)
