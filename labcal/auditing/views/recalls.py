"""Recalls, their certificates by customer, and the decision on each."""

from collections.abc import Mapping
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from certificates.models import Certificate
from certificates.traceability.findings import Finding
from instruments.models import HistoryEntry
from labcal.auditing import selectors, services
from labcal.auditing.forms import DispositionForm, DispositionsForm
from labcal.auditing.models import Impact, Omission, Recall
from labcal.auditing.recall import scope
from labcal.core import language
from labcal.core.accounts.access import MANAGER, READERS, actor, find, require, visible
from labcal.core.forms import show_refusal
from labcal.core.plain.errors import Refusal
from labcal.core.templatetags.labcal import badge, verdict_name
from labcal.core.views.lists import Column, Filter, ListPage
from labcal.core.views.pages import FormPage

LEFT_OUT_SHOWN = 5


class Recalls(ListPage):
    template_name = "auditing/recalls.html"
    title = _("Recalls")
    intro = _("When a standard comes back out of tolerance, all that rested on it is computed again here.")
    empty = _(
        "There is no recall yet. One opens by itself when a standard comes back out of tolerance; "
        "a manager can also start one from any calibration in a standard's history."
    )
    queryset = Recall.objects.with_counts()
    search_fields = [f"finding__instrument__{name}" for name in ("description", "serial", "code")]
    search_fields += ["finding__certificate_number"]
    filters = [Filter("state", _("State"), Recall.State.choices, selectors.in_state)]
    columns = [
        Column(_("Recall"), "number", sort="id", link=True, css="nowrap"),
        Column(_("State"), "state.label", html=lambda recall: badge(recall.state.label, recall.tone)),
        Column(_("Standard"), "finding.instrument", sort="finding__instrument__description"),
        Column(_("Last good"), "last_good.date", css="nowrap"),
        Column(_("Found on"), "finding.date", sort="finding__date", css="nowrap"),
        Column(_("Certificates"), "affected", sort="affected", css="num"),
        Column(_("Verdicts that change"), "changed", sort="changed", css="num"),
        Column(_("To decide"), "waiting", sort="waiting", css="num"),
    ]

    def extra_context(self) -> Mapping[str, Any]:
        return {"findings": visible(scope.findings(), self.request.user).select_related("instrument")[:10]}


def _decided(rows: QuerySet[Impact], value: str) -> QuerySet[Impact]:
    return selectors.waiting(rows) if value == "no" else rows.exclude(dispositions=None)


class RecallPage(ListPage):
    """The columns are those of its export; the page groups the same rows by customer."""

    template_name = "auditing/recall.html"
    search_fields = ["certificate__number", "certificate__tag", "certificate__item"]
    columns = [
        Column(_("Customer"), "certificate.customer"),
        Column(_("Certificate"), "certificate"),
        Column(_("Tag"), "certificate.tag"),
        Column(_("Item"), "certificate.item"),
        Column(_("Calibrated"), "certificate.calibrated_on"),
        Column(_("Through"), "through"),
        Column(_("As found, issued"), lambda impact: verdict_name(impact.certificate.verdict_as_found)),
        Column(_("As found, recomputed"), lambda impact: verdict_name(impact.verdict_as_found)),
        Column(_("As left, issued"), lambda impact: verdict_name(impact.certificate.verdict_as_left)),
        Column(_("As left, recomputed"), lambda impact: verdict_name(impact.verdict_as_left)),
        Column(_("Outcome"), "get_outcome_display"),
        Column(_("Decision"), "disposition.get_decision_display"),
        Column(_("Reason"), "disposition.reason"),
        Column(_("Decided by"), "disposition.decided_by"),
        Column(_("Decided on"), "disposition.created_at"),
    ]
    ordering = "place"

    @cached_property
    def recall(self) -> Recall:
        return find(Recall.objects.with_counts(), self.request, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return str(self.recall)

    @cached_property
    def customers(self) -> list[dict[str, Any]]:
        return selectors.customers_of(self.recall)

    @property
    def filters(self) -> list[Filter]:
        customers = [(each["customer"], each["name"]) for each in self.customers]
        return [
            Filter("customer", _("Customer"), customers, "certificate__customer"),
            Filter("outcome", _("Outcome"), Impact.Outcome.choices),
            Filter("decided", _("Disposition"), [("no", _("To decide")), ("yes", _("Decided"))], _decided),
        ]

    @cached_property
    def form(self) -> DispositionsForm:
        data = self.request.POST if self.request.method == "POST" else None
        return DispositionsForm(data, impacts=self.recall.impacts.all())

    def get_queryset(self) -> QuerySet[Impact]:
        return selectors.placed(selectors.listed(self.recall.impacts.defer("comparison")))

    def extra_context(self) -> Mapping[str, Any]:
        ticked = self.request.POST.getlist("impacts")
        finding = Finding(self.recall.finding)
        examined = selectors.examined(self.recall, finding)
        left_out = selectors.left_out(self.recall.omissions.order_by("pk"))
        return {
            "recall": self.recall,
            "customers": self.customers,
            "form": self.form,
            "ticked": ticked,
            "largest": examined[0].found.largest if finding.is_whole and examined else None,
            "recalled_parts": [] if finding.is_whole else [each for each in examined if each.recalled],
            "other_parts": [each for each in examined if not each.recalled],
            "is_set": finding.is_set,
            "unexplained": self.recall.finding.out_of_tolerance
            and any(each.recalled and each.part not in finding.blamed for each in examined),
            "left_out": left_out[:LEFT_OUT_SHOWN],
            "left_out_count": left_out.count(),
        }

    def post(self, request: HttpRequest, pk: int) -> HttpResponse:
        require(actor(request), MANAGER)
        if self.form.is_valid():
            try:
                services.dispose(by=actor(request), **self.form.cleaned_data)
            except Refusal as refusal:
                show_refusal(self.form, refusal)
            else:
                messages.success(request, gettext("The decision is recorded."))
                return redirect(f"{self.recall.get_absolute_url()}?{request.GET.urlencode()}".rstrip("?"))
        return self.get(request)


class LeftOut(ListPage):
    template_name = "auditing/left_out.html"
    intro = _("These rested on the standard in that time, but on none of its functions or pieces that are in doubt.")
    empty = _("No certificate was left out.")
    search_fields = ["certificate__number", "certificate__tag", "certificate__item"]
    columns = [
        Column(_("Certificate"), "certificate", sort="id", html=lambda each: _linked(each.certificate), css="nowrap"),
        Column(_("Customer"), "certificate.customer"),
        Column(_("Tag"), "certificate.tag"),
        Column(_("Item"), "certificate.item"),
        Column(_("Calibrated"), "certificate.calibrated_on", css="nowrap"),
        Column(_("What it used"), "reason"),
    ]
    ordering = "id"

    @cached_property
    def recall(self) -> Recall:
        return find(Recall, self.request, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return gettext("Left out of %(recall)s") % {"recall": self.recall.number}

    def get_queryset(self) -> QuerySet[Omission]:
        return selectors.left_out(self.recall.omissions.all())

    def extra_context(self) -> Mapping[str, Any]:
        return {"recall": self.recall}


def _linked(certificate: Certificate) -> str:
    return format_html('<a href="{}">{}</a>', certificate.get_absolute_url(), certificate.number)


class ImpactPage(FormPage):
    template_name = "auditing/impact.html"
    model = Impact
    form_class = DispositionForm
    roles = READERS
    done = _("The decision is recorded.")

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(self.by, MANAGER)  # only a manager is shown the form, where the service's refusal would land
        return super().post(request, *args, **kwargs)

    def act(self, values: dict[str, Any]) -> Impact:
        return services.dispose(impacts=[self.object], by=self.by, **values)[0].impact

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        dispositions = self.object.dispositions.select_related("decided_by").order_by("-pk")
        comparison = language.localize(self.object.comparison)
        shown = {
            "impact": self.object,
            "comparison": comparison,
            "runs": [each for each in comparison["stages"] if each.get("touched", True)],
            "untouched": [each for each in comparison["stages"] if not each.get("touched", True)],
        }
        return super().get_context_data(dispositions=dispositions, **shown, **context)


@require_POST
def open_recall(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(services.open_recall(finding=find(HistoryEntry, request, pk=pk), by=actor(request)))


@require_POST
def assess(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(services.assess_again(recall=find(Recall, request, pk=pk), by=actor(request)))
