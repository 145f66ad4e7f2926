"""The review page, where a manager approves a session's results or returns them."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from calibrations import services as sessions
from calibrations.models import Session
from calibrations.procedure.runs import verdicts
from certificates import selectors, services
from certificates.content import MEANING
from certificates.forms import ApprovalForm, ReturnForm
from certificates.review import review
from labcal.core import files
from labcal.core.accounts.access import MANAGER, actor, find, require
from labcal.core.forms import show_refusal
from labcal.core.plain.errors import Refusal


@require_http_methods(["GET", "HEAD", "POST"])
def review_page(request: HttpRequest, pk: int) -> HttpResponse:
    # With its job, so that the two cannot disagree on whether the results have come.
    session, user = find(Session.objects.select_related("evaluation__job"), request, pk=pk), actor(request)
    posted = request.method == "POST"
    if posted:
        require(user, MANAGER)
    shown = review(session, user)
    if shown is None and session.status == Session.Status.SUBMITTED and not posted:
        return render(request, "certificates/computing.html", {"session": session})
    if shown is None:
        messages.info(request, _("This session has no results waiting for approval."))
        issued = selectors.latest_of(session) if session.status == Session.Status.APPROVED else None
        return redirect(issued or session)

    returning = posted and "return" in request.POST
    stale = posted and not returning and request.POST.get("digest") != shown.digest
    if stale:
        # A fresh form: nothing ticked for the old results may carry over to the new ones.
        messages.warning(request, _("The results changed after you opened this page. Review these new ones."))
    initial = {"digest": shown.digest, "reason": selectors.reason_for_reopening(shown.amends)}
    approving = posted and not returning and not stale
    approval = ApprovalForm(request.POST if approving else None, initial=initial, review=shown)
    sending_back = ReturnForm(request.POST if returning else None, prefix="return")
    form: Any = sending_back if returning else approval
    if form.is_valid():
        try:
            if returning:
                sessions.return_session(session=session, by=user, **form.cleaned_data)
                messages.success(request, _("The session is returned to its technicians."))
                return redirect(session)
            certificate = services.approve(session=session, by=user, **form.cleaned_data)
        except Refusal as refusal:
            show_refusal(form, refusal)
        else:
            messages.success(request, _("Certificate %(number)s is issued.") % {"number": certificate.number})
            return redirect(certificate)
    context = {
        "session": session,
        "review": shown,
        "evaluation": shown.evaluation,
        "sheet": shown.evaluation.sheet,
        "verdicts": verdicts(shown.evaluation.results),
        "approval": approval,
        "sending_back": sending_back,
        "meaning": MEANING,
    }
    return render(request, "certificates/review.html", context)


@require_safe
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    session = find(Session, request, pk=pk)
    return files.attachment(services.preview(session=session), f"draft-{session.number}.pdf", "application/pdf")
