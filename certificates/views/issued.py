"""Issued certificates: the list, the page, the files, the public page, amendment and withdrawal."""

import json
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from calibrations.procedure.runs import runs, verdicts
from certificates import selectors, services
from certificates.content import MEANING, STAGES, record_file, run_name
from certificates.facts import facts_of
from certificates.forms import AmendmentForm
from certificates.models import Certificate, Rendition, Status
from certificates.review import changes_of, warnings_of
from labcal.core import files
from labcal.core.accounts.access import MANAGER, find, open_to_customers, public
from labcal.core.forms import ReasonForm
from labcal.core.models import Customer
from labcal.core.templatetags.labcal import VERDICTS, badge
from labcal.core.views.lists import Column, Filter, ListPage, verdict_column
from labcal.core.views.pages import FormPage


def _in_status(rows: Any, status: str) -> Any:
    return rows.in_status(status)


class Certificates(ListPage):
    title = _("Certificates")
    empty = _("No certificate is issued yet. One appears here when a manager approves a submitted session.")
    queryset = Certificate.objects.with_status().prefetch_related("customer")
    search_fields = ["number", "tag", "item"]
    columns = [
        Column(_("Number"), "number", sort="sequence", link=True, css="nowrap"),
        Column(_("Tag"), "tag", sort="tag", css="nowrap"),
        Column(_("Item"), "item"),
        Column(_("Customer"), "customer", css="lesser"),
        Column(_("Calibrated"), "calibrated_on", sort="calibrated_on", css="nowrap"),
        verdict_column(_("As found"), "verdict_as_found"),
        verdict_column(_("As left"), "verdict_as_left"),
        Column(_("Status"), "status.label", html=lambda row: badge(row.status.label, row.status.tone)),
    ]

    @property
    def filters(self) -> list[Filter]:
        return [
            Filter("status", _("Status"), Status.choices, _in_status),
            Filter("verdict_as_found", _("As found"), [(key, word) for key, (word, *_rest) in VERDICTS.items()]),
            Filter("customer", _("Customer"), list(Customer.objects.values_list("pk", "name"))),
        ]

    def search(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        return selectors.search(rows, text)


@require_safe
def certificate_page(request: HttpRequest, pk: int) -> HttpResponse:
    # The job is read before the rendition: one that finishes in between is still polled, and reloads the page.
    certificate = find(Certificate.objects.with_status().select_related("job"), request, pk=pk)
    content = certificate.content
    acknowledged, warnings = warnings_of(certificate.evaluation)
    context = {
        "acknowledged": acknowledged,
        "warnings": warnings,
        "certificate": certificate,
        "content": content,
        "sheet": content["sheet"],
        "facts": facts_of(content),
        "due_now": selectors.due_now(certificate)[0] if content["due"] else None,
        "meaning": gettext(content["approver"]["meaning"]),
        "stages": [(stage, STAGES[stage], verdict) for stage, verdict in verdicts(content["results"]).items()],
        "runs": [(run.key, run_name(run, content["sheet"])) for run, _result in runs(content["results"])],
        "changes": changes_of(content),
        "rendition": Rendition.objects.filter(certificate=certificate).first(),
        "replacement": certificate.replacement,
        "withdrawal": certificate.withdrawal,
        "reopened": certificate.session.status != certificate.session.Status.APPROVED,
    }
    return render(request, "certificates/certificate.html", context)


@open_to_customers
@require_safe
def download(request: HttpRequest, pk: int, kind: str) -> HttpResponse:
    return files.download(getattr(selectors.rendition_of(find(Certificate, request, pk=pk)), kind))


@require_safe
def record(request: HttpRequest, pk: int, stage: str) -> HttpResponse:
    certificate = find(Certificate, request, pk=pk)
    document = certificate.content["records"].get(stage)
    if not document:
        raise Http404
    text = json.dumps(document, indent=1, ensure_ascii=False)
    return files.attachment(text.encode(), f"{certificate.number}-{record_file(stage)}", "application/json")


@require_safe
def label(request: HttpRequest, pk: int) -> HttpResponse:
    certificate = find(Certificate, request, pk=pk)
    return files.attachment(services.label(certificate=certificate), f"{certificate}-label.pdf", "application/pdf")


@public
@never_cache
@require_safe
def public_page(request: HttpRequest, code: str) -> HttpResponse:
    """Whoever holds the certificate or its label knows this address. It tells nothing of customer or results."""
    certificate = get_object_or_404(Certificate, public_code=code)
    response = render(request, "certificates/public.html", selectors.standing_of(certificate))
    response["X-Robots-Tag"] = "noindex"
    return response


class CertificateAction(FormPage):
    model = Certificate
    roles = (MANAGER,)
    heading: Any = ""

    @property
    def title(self) -> str:
        return str(self.heading % {"number": self.object.number})


class Amend(CertificateAction):
    template_name = "certificates/amend.html"
    form_class = AmendmentForm
    heading = _("Amend certificate %(number)s")
    intro = _("The amendment is a new certificate with the same results. It names this one, what changed and why.")
    button = _("Sign and issue the amendment")

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"certificate": self.object}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(meaning=MEANING, **context)

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if "draft" in self.request.POST:
            form.fields["password"].required = form.fields["reason"].required = False
        return form

    def act(self, values: dict[str, Any]) -> Certificate | HttpResponse:
        password = values.pop("password")
        chosen = {name: values.pop(name) for name in ("reason", "language", "style")}
        if "draft" in self.request.POST:
            pdf = services.draft_amendment(certificate=self.object, details=values, by=self.by, **chosen)
            return files.attachment(pdf, f"draft-{self.object.number}.pdf", "application/pdf")
        amendment = services.amend(certificate=self.object, details=values, password=password, by=self.by, **chosen)
        messages.success(self.request, _("The amendment is issued."))
        return amendment


class Reopen(CertificateAction):
    form_class = ReasonForm
    heading = _("Correct the readings of certificate %(number)s")
    intro = _(
        "Its session goes back to the technicians. Approving it again issues an amendment, and until then this "
        "certificate keeps its status."
    )
    button = _("Reopen the session")
    done = _("The session is reopened.")

    def act(self, values: dict[str, Any]) -> Any:
        return services.reopen(certificate=self.object, by=self.by, **values)


class Withdraw(CertificateAction):
    form_class = ReasonForm
    heading = _("Withdraw certificate %(number)s")
    intro = _(
        "This cannot be undone. Its public page will say that it is withdrawn, and history, drift and due dates will "
        "go on without it. Remember to tell the customer."
    )
    button = _("Withdraw it")
    danger = True
    done = _("The certificate is withdrawn.")

    def act(self, values: dict[str, Any]) -> Certificate:
        return services.withdraw(certificate=self.object, by=self.by, **values)
