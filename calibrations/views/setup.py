"""Opening a session, and changing its set-up."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.functional import cached_property
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from calibrations import selectors, services
from calibrations.forms import SetupForm
from calibrations.models import Authorisation, Session
from calibrations.record.proposal import usual
from calibrations.record.setup import Setup
from calibrations.services.states import require_status
from calibrations.templatetags.sessions import about_field
from instruments.models import Status, System
from instruments.selectors.finding import systems_matching
from instruments.views.columns import SERIALS
from labcal.core.accounts.access import MANAGER, WRITERS, actor, find, require
from labcal.core.forms import show_refusal
from labcal.core.models import Laboratory, User
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.views.lists import Action, Column, ListPage
from labcal.core.views.pages import FormPage


def open_url(system: System) -> str:
    return f"{reverse('calibrations:open')}?system={system.pk}"


def sheet_url(session: Session) -> str:
    return reverse("calibrations:sheet", args=[session.pk])


class SetupPage(FormPage):
    """A POST from htmx only previews: it answers with the expected U and TUR, and with the parts of the form that
    follow from the rest. One from a row's button opens that row. Neither stores anything."""

    template_name = "calibrations/setup.html"
    form_class = SetupForm
    start: Any
    values: Any
    next = ""

    def get_form_kwargs(self) -> dict[str, Any]:
        kwargs = super().get_form_kwargs()
        kwargs.pop("instance", None)
        return kwargs | {
            "system": self.start.system,
            "values": self.values,
            "data_sheet": self.start.session.data_sheet,
        }

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        other_managers = User.objects.filter(is_active=True, role=MANAGER).exclude(pk=self.by.pk)
        needs_another = self.by.is_manager and not Laboratory.get().allows_self_approval
        context["no_other_approver"] = needs_another and not other_managers.exists()
        context["authorisations_unchecked"] = not Authorisation.objects.exists()
        return super().get_context_data(system=self.start.system, **context)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if "more" in request.POST:
            return self.render_to_response(self.get_context_data())
        if not request.headers.get("HX-Request"):
            return super().post(request, *args, **kwargs)
        form = self.get_form()
        context = {"form": form}
        if form.is_valid():
            values = form.values()
            context |= {"preview": selectors.preview(self.start, values), "chosen": values.get("standards")}
        return render(request, "calibrations/setup/refreshed.html", context)

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            session = self.store(form)
        except Refusal as refusal:
            show_refusal(form, form.placed(refusal))
            return self.form_invalid(form)
        return redirect(sheet_url(session) if self.request.POST.get("next") == "sheet" else session)

    def store(self, form: SetupForm) -> Session:
        raise NotImplementedError


class OpenSession(SetupPage):
    button = _("Open the session")
    next = "sheet"
    last: Session | None = None

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if "system" not in request.GET:
            return ChooseSystem.as_view()(request)
        return super().dispatch(request, *args, **kwargs)

    @property
    def title(self) -> str:
        return gettext("Calibrate %(system)s") % {"system": self.start.system}

    @property
    def cancel_url(self) -> str:
        return self.start.system.get_absolute_url()

    @cached_property
    def start(self) -> Setup:
        pk = row_id(self.request.GET["system"])
        return usual(find(System, self.request, pk=pk), self.by)

    @cached_property
    def values(self) -> dict[str, Any]:
        values, self.last = selectors.defaults_for(self.start.system, self.by)
        if self.last is None:  # A laboratory mostly works at its bench, or mostly on site.
            latest = Session.objects.filter(opened_by=self.by).exclude(status=Session.Status.CANCELLED).order_by("-pk")
            values |= latest.values("place").first() or {}
        return values | {"order_number": self.request.GET.get("order", "")[:100]}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        unfinished = self.start.system.sessions.filter(status__in=[*Session.EDITABLE, Session.Status.SUBMITTED])
        return super().get_context_data(unfinished=unfinished.order_by("pk")[:5], **context)

    def store(self, form: SetupForm) -> Session:
        return services.open_session(system=self.start.system, values=form.values(), by=self.by)


@require_POST
def repeat(request: HttpRequest, pk: int) -> HttpResponse:
    """To the sheet of a session that is set up as the last one was; or to the form, with the reason why not."""
    require(actor(request), *WRITERS)
    system = find(System, request, pk=pk)
    try:
        session, last = services.repeat_session(system=system, by=actor(request))
    except Refusal as refusal:
        if system.sessions.exclude(status=Session.Status.CANCELLED).exists():
            reasons = " ".join(dict.fromkeys(map(about_field, refusal.faults[:3])))
            messages.warning(request, f"{gettext('It cannot be set up as last time.')} {reasons}")
        return redirect(open_url(system))
    if last is None:
        messages.info(request, gettext("This session was already under way."))
    else:
        said = gettext("Set up as %(number)s was, with: %(standards)s. If you use others, change the set-up first.")
        messages.info(request, said % {"number": last, "standards": ", ".join(map(str, session.all_standards))})
    return redirect(sheet_url(session))


class ChangeSetup(SetupPage):
    model = Session

    @property
    def title(self) -> str:
        return gettext("Set-up of %(number)s") % {"number": self.object}

    @cached_property
    def start(self) -> Setup:
        require_status(self.object, *Session.EDITABLE)
        return Setup.of(self.object)

    @cached_property
    def values(self) -> dict[str, Any]:
        return self.start.values()

    def store(self, form: SetupForm) -> Session:
        answers = {name: form.cleaned_data[name] for name in ("readings", "reason")}
        return services.change_setup(session=self.object, values=form.values(), by=self.by, **answers)


class ChooseSystem(ListPage):
    roles = WRITERS
    title = _("Which system will you calibrate?")
    empty = _("Register a system first: a whole loop, or a lone gauge.")
    queryset = System.objects.exclude(status=Status.RETIRED).select_related("customer").prefetch_related("elements")
    actions = [Action(_("Register a system"), reverse_lazy("calibrations:register"))]
    search_fields = ["tag", "name"]
    ordering = "tag"
    columns = [
        Column(_("Tag"), "tag", sort="tag", link=open_url),
        Column(_("System"), "name", sort="name", link=open_url),
        SERIALS,
        Column(_("Customer"), "customer"),
        Column(_("Due"), "due_date", sort="due_date", css="nowrap"),
    ]

    def search(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        return systems_matching(rows, text)
