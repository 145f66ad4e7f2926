"""Templates: the list, each one's page, and the steps from draft to retirement."""

from collections.abc import Mapping
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from budgets import exchange, selectors, services
from budgets.editor.layout import QUANTITIES
from budgets.forms import ApprovalForm, CloneForm, ImportForm
from budgets.models import Template, TemplateVersion
from budgets.reports.files import json_file
from labcal.core import language
from labcal.core.accounts.access import MANAGER, WRITERS, actor, find, require, visible
from labcal.core.forms import ReasonForm
from labcal.core.plain.documents import MAX_BYTES, parse_json
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.templatetags.labcal import badge
from labcal.core.views.lists import Action, Column, Filter, ListPage
from labcal.core.views.pages import FormPage

Status = TemplateVersion.Status


def _standing(template: Any) -> list[tuple[str, str]]:
    found = [
        (f"{status.label} v{number}", tone)
        for status, number, tone in (
            (Status.APPROVED, template.approved_number, "good"),
            (Status.DRAFT, template.draft_number, "warn"),
        )
        if number
    ]
    return found or [(str(Status.RETIRED.label), "")]


def _with_status(rows: QuerySet[Any], status: str) -> QuerySet[Any]:
    if status == Status.RETIRED:
        return rows.filter(approved_number=None, draft_number=None)
    return rows.filter(versions__status=status)


STATUS_FILTER = Filter("status", _("Status"), Status.choices, _with_status)
STATUS_COLUMN = Column(
    _("Status"),
    lambda versioned: ", ".join(label for label, _tone in _standing(versioned)),
    html=lambda versioned: format_html_join(" ", "{}", ([badge(*each)] for each in _standing(versioned))),
)


class Templates(ListPage):
    template_name = "budgets/list.html"
    title = _("Budget templates")
    intro = _("A template says how a session's uncertainty is worked out. Sessions use its approved version.")
    queryset = selectors.templates()
    search_fields = ["name"]
    ordering = "name"
    actions = [
        Action(_("New comparison template"), reverse_lazy("budgets:new-template", args=["comparison"])),
        Action(_("New model template"), reverse_lazy("budgets:new-template", args=["model"])),
        Action(_("Import"), reverse_lazy("budgets:import")),
    ]
    filters = [
        Filter("kind", _("Kind"), Template.Kind.choices),
        Filter("quantity", _("Quantity"), list(QUANTITIES.items())[1:]),
        STATUS_FILTER,
    ]
    columns = [
        Column(_("Name"), str, sort="name", link=True),
        Column(_("Kind"), "get_kind_display", sort="kind"),
        Column(_("Quantity"), lambda template: QUANTITIES[template.quantity], sort="quantity"),
        STATUS_COLUMN,
    ]


def _result(request: HttpRequest, version: TemplateVersion) -> dict[str, Any]:
    """The version at work, as its editor would show it."""
    from budgets.editor.method import definition_draft
    from budgets.editor.preview import Editing
    from budgets.editor.trial import trial_draft

    mark, template = language.decimal_mark(), version.template
    draft = definition_draft(version.definition, mark) | trial_draft(template.quantity, mark)
    editing = Editing(template.kind, draft, actor(request), stored=True)
    return (editing.preview() or {}) | {"faults": editing.faults()}


@require_safe
def template(request: HttpRequest, pk: int) -> HttpResponse:
    from budgets.describing import describe

    found = find(Template, request, pk=pk)
    versions = list(found.versions.select_related("created_by", "approved_by", "retired_by").order_by("-number"))
    if wanted := request.GET.get("version"):
        shown = next((each for each in versions if str(each.number) == wanted), None)
    else:
        shown = next((each for each in versions if each.is_usable), versions[0])
    if shown is None:
        raise Http404
    context = {
        "template": found,
        "quantity": QUANTITIES[found.quantity],
        "versions": versions,
        "version": shown,
        "draft": next((each for each in versions if each.is_draft), None),
        "settings": describe(shown),
    }
    return render(request, "budgets/template.html", context | _result(request, shown))


@require_safe
def compare(request: HttpRequest, pk: int) -> HttpResponse:
    """Against any other version of the same kind; by default the one before it."""
    from budgets.describing import differences

    version = find(TemplateVersion, request, pk=pk)
    alike = visible(TemplateVersion, request.user).filter(template__kind=version.template.kind).exclude(pk=pk)
    others = list(alike.select_related("template").defer("definition").order_by("template__name", "number"))
    siblings = [each for each in others if each.template_id == version.template_id]
    earlier = [each for each in siblings if each.number < version.number]
    chosen = [each for each in others if str(each.pk) == request.GET.get("with")]
    other = next(iter(chosen or earlier[::-1] or siblings or others), None)
    context = {"version": version, "other": other, "others": others}
    return render(request, "budgets/compare.html", context | {"differences": other and differences(other, version)})


@require_POST
def new_version(request: HttpRequest, pk: int) -> HttpResponse:
    draft = services.new_version(version=find(TemplateVersion, request, pk=pk), by=actor(request))
    return redirect("budgets:edit", draft.pk)


@require_safe
def export(request: HttpRequest, pk: int) -> HttpResponse:
    version = find(TemplateVersion, request, pk=pk)
    return json_file(exchange.exported(version), version)


class Clone(FormPage):
    model, form_class = TemplateVersion, CloneForm
    intro = _("The copy is a separate template, and starts as a draft.")
    button = _("Clone")

    @property
    def title(self) -> str:
        return _("Clone %(name)s") % {"name": self.object}

    def get_initial(self) -> dict[str, Any]:
        template = self.object.template
        return {"name": _("%(name)s (copy)") % {"name": template}, "quantity": template.quantity}

    def act(self, values: dict[str, Any]) -> HttpResponse:
        return redirect("budgets:edit", services.clone(version=self.object, by=self.by, **values).pk)


class Approving(FormPage):
    """Of a version of anything."""

    form_class, roles = ApprovalForm, [MANAGER]
    intro = _("Once approved, this version never changes, and new sessions can use it.")
    button = _("Approve")
    done = _("The version is approved.")

    @property
    def title(self) -> str:
        return _("Approve %(name)s") % {"name": self.object}

    def replaced(self) -> Any:
        return self.object.owner.versions.filter(status=Status.APPROVED).exclude(pk=self.object.pk).first()


class Approve(Approving):
    model = TemplateVersion
    template_name = "budgets/approve.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        from budgets.describing import describe, differences

        replaced = self.replaced()
        changes = replaced and differences(replaced, self.object)
        return super().get_context_data(other=replaced, differences=changes, settings=describe(self.object), **context)

    def act(self, values: Mapping[str, Any]) -> TemplateVersion:
        return services.approve(version=self.object, by=self.by, digest=values["digest"])


class Retire(FormPage):
    model: Any = TemplateVersion
    form_class = ReasonForm
    intro = _("New sessions will not be able to use it. Sessions and certificates that already do are not affected.")
    button, danger = _("Retire"), True
    done = _("The version is retired.")

    @property
    def title(self) -> str:
        return _("Retire %(name)s") % {"name": self.object}

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(self.by, *(WRITERS if self.object.is_draft else [MANAGER]))
        return super().get(request, *args, **kwargs)

    def act(self, values: Mapping[str, Any]) -> TemplateVersion:
        return services.retire(version=self.object, by=self.by, reason=values["reason"])


class Import(FormPage):
    form_class = ImportForm
    title = _("Import a template")
    intro = _("Take a JSON file that labcal exported, from a template or from the calculator. It arrives as a draft.")
    button = _("Import")

    def act(self, values: Mapping[str, Any]) -> TemplateVersion:
        try:
            document = parse_json(values["file"].read(MAX_BYTES + 1))
            version, warnings = exchange.import_template(document=document, name=values["name"], by=self.by)
        except Refusal as refusal:
            raise Refusal(faults=map(at_its_field, refusal.faults)) from None
        messages.success(self.request, _("The template is imported as a draft."))
        for warning in warnings:
            messages.warning(self.request, warning)
        return version


def at_its_field(fault: Fault) -> Fault:
    """A fault inside the file goes to the file's field, with its key in front."""
    return fault if fault.key == "name" else Fault("file", str(Fault(fault.key, language.translate(fault.message))))
