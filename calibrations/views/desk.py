"""The field sheet as a plain HTML form, arranged in tables."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from calibrations import services
from calibrations.fieldwork import keys
from calibrations.models import Session
from calibrations.record.faults import faults_of
from calibrations.sheet import Sheet, problems, read_sheet, write_values
from calibrations.sheet.days import to_confirm
from calibrations.sheet.sections import about, fields_in, parts
from calibrations.views.desk_pages import Arranger, Pages
from labcal.core import language
from labcal.core.accounts.access import actor, find
from labcal.core.models import Laboratory, User
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.numbers import row_id

Json = dict[str, Any]


@require_http_methods(["GET", "HEAD", "POST"])
def sheet(request: HttpRequest, pk: int) -> HttpResponse:
    session = find(Session, request, pk=pk)
    if request.method != "POST":
        return _page(request, session, faults=_standing_faults(session, everything="check" in request.GET))
    typed = {key: value for key, value in request.POST.dict().items() if ":" in key or key == "notes"}
    seen, by = whole_number(request, "seen"), actor(request)
    try:
        written = write_values(
            session=session,
            values=typed,
            by=by,
            reason=request.POST.get("reason", ""),
            seen=seen,
            revision=whole_number(request, "revision"),
        )
    except Refusal as refusal:
        if refusal.status == 403:
            raise
        return _page(request, session, faults=refusal.faults, typed=typed, seen=seen)
    if not session.editable:
        if written:
            messages.warning(request, _("The session was closed meanwhile. Your values are kept for the manager."))
        return redirect(session)
    if "submit" not in request.POST:
        messages.success(request, _("Saved.") if written else _("Nothing had changed."))
        function = row_id(request.POST.get("go_on") or request.GET.get("function", ""))
        return redirect(
            reverse("calibrations:sheet", args=[pk]) + ("" if function is None else f"?function={function}")
        )
    try:
        in_view = session.entries.filter(Q(seq__lte=seen) | Q(author=by, device=""))
        services.submit(
            session=session, by=by, seen=list(in_view.values_list("id", flat=True)), ask_day=keys.FIRST_DAY in typed
        )
    except Refusal as refusal:
        return _page(request, session, faults=refusal.faults, saved=True)
    return redirect(after_submitting(session, by))


def after_submitting(session: Session, by: User) -> str:
    """Someone who may approve their own work goes straight on to review it."""
    if by.is_manager and Laboratory.get().allows_self_approval:
        return reverse("certificates:review", args=[session.pk])
    return session.get_absolute_url()


def whole_number(request: HttpRequest, name: str) -> int:
    return row_id(request.POST.get(name, "")) or 0


def _standing_faults(session: Session, *, everything: bool) -> list[Fault]:
    """A sheet that is still being filled is not scolded for its empty fields."""
    if not session.editable:
        return []
    present = read_sheet(session)
    found = [fault for fault in problems(session, present) if everything or present.holds(fault.key)]
    found += to_confirm(session, present)
    refused = session.evaluation
    if refused and refused.failure:
        found += [fault for fault in faults_of(refused) if present[fault.key] == refused.sheet["values"].get(fault.key)]
    return found


def _page(
    request: HttpRequest,
    session: Session,
    *,
    faults: Iterable[Fault],
    typed: Mapping[str, str] | None = None,
    seen: int | None = None,
    saved: bool = False,
) -> HttpResponse:
    present, described = read_sheet(session), parts(session)
    fields = fields_in(described)
    if seen is not None:
        present = Sheet(entry for entry in present.entries if entry.seq <= seen)
    errors: dict[str, str] = {}
    general = []
    for fault in faults:
        message = language.translate(fault.message)
        if fault.key in fields or fault.key == "reason":
            name = fields[fault.key]["name"] if fault.key in fields else ""
            errors[fault.key] = message.removeprefix(f"{name} — ")
        else:
            general.append(message)
    corrections = labelled(present.corrections(), fields)
    # After a refused submission the first function at fault is shown. What is unsaved stays in sight.
    pages = Pages(described, present, errors, None if saved else row_id(request.GET.get("function", "")))
    arranger = Arranger(fields, present, typed or {}, errors, {correction["key"] for correction in corrections})
    context = {
        "session": session,
        "today": timezone.localdate(),
        "about": about(session),
        "pages": pages,
        "sections": [arranger.section(part, aside=pages.sets_aside(part)) for part in pages.shown],
        "stops": arranger.stops,
        "writable": actor(request).can_write and (session.editable or typed is not None),
        "seen": present.last_seq,
        "revision": whole_number(request, "revision") if typed is not None else session.revision,
        "asks_reason": bool(present.entries),
        "reason": request.POST.get("reason", "") if typed is not None else "",
        "errors": errors,
        "general": general,
        "unsaved": typed is not None,
        "saved": saved,
        "corrections": corrections,
    }
    return render(request, "calibrations/sheet.html", context)


def labelled(rows: list[Json], fields: Mapping[str, Any]) -> list[Json]:
    return [row | {"label": fields.get(row["key"], {}).get("name", row["key"])} for row in rows]
