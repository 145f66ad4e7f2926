"""Data sheets: the list, each one's page, the ways to start one, and the steps from draft to retirement."""

from collections.abc import Mapping
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from budgets.reports.files import json_file
from budgets.views import templates
from calibrations.datasheets import capturing, exchange, forms, selectors, services
from calibrations.datasheets.describing import checklist_in_words, describe, differences
from calibrations.datasheets.registering import follow_sheet
from calibrations.models import DataSheet, DataSheetVersion, Session
from instruments.models import System
from instruments.wording import range_of
from labcal.core.accounts.access import actor, find
from labcal.core.plain.documents import MAX_BYTES, parse_json
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.views.lists import Action, Column, ListPage
from labcal.core.views.pages import FormPage

SHOWN_ITEMS = 10


class Sheets(ListPage):
    template_name = "budgets/list.html"
    title = _("Data sheets")
    intro = _(
        "A data sheet says what a model or a class of item is, and how it is tested. Items are registered from it."
    )
    queryset = selectors.sheets()
    search_fields = ["name", "make", "model"]
    ordering = "name"
    actions = [
        Action(_("New data sheet"), reverse_lazy("calibrations:data-sheet-new")),
        Action(_("Import"), reverse_lazy("calibrations:data-sheet-import")),
    ]
    filters = [templates.STATUS_FILTER]
    columns = [
        Column(_("Name"), str, sort="name", link=True),
        Column(_("For"), lambda sheet: sheet.make_and_model or _("A class of item"), sort="model_key"),
        templates.STATUS_COLUMN,
    ]


def _described(version: DataSheetVersion) -> dict[str, Any]:
    found = describe(version)
    listed = {name: [each for each in found if each.listed == name] for name in ("functions", "switches", "checklist")}
    definition = version.definition
    facts = {"switch_only": definition["item"].get("switch_only"), "unlisted": checklist_in_words(definition)}
    return {"version": version, "item": found[0], **listed, **facts}


@require_safe
def sheet(request: HttpRequest, pk: int) -> HttpResponse:
    found = find(DataSheet, request, pk=pk)
    versions = list(found.versions.select_related("created_by", "approved_by", "retired_by").order_by("-number"))
    if wanted := request.GET.get("version"):
        shown = next((each for each in versions if str(each.number) == wanted), None)
    else:
        shown = next((each for each in versions if each.is_usable), versions[0])
    if shown is None:
        raise Http404
    items = list(System.objects.filter(sheet_link__sheet=found).order_by("-pk")[: SHOWN_ITEMS + 1])
    context = {
        "sheet": found,
        "versions": versions,
        "draft": next((each for each in versions if each.is_draft), None),
        "editing": shown.is_draft and actor(request).can_write,
        "items": items[:SHOWN_ITEMS],
        "more_items": bool(items[SHOWN_ITEMS:]),
    }
    return render(request, "calibrations/datasheets/sheet.html", context | _described(shown))


@require_POST
def new_version(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(services.new_version(version=find(DataSheetVersion, request, pk=pk), by=actor(request)))


@require_safe
def export(request: HttpRequest, pk: int) -> HttpResponse:
    version = find(DataSheetVersion, request, pk=pk)
    return json_file(exchange.exported(version), version)


class New(FormPage):
    form_class = forms.NewSheetForm
    title = _("New data sheet")
    intro = _("It starts as a draft. You can also make one from an item, on that item's page.")
    button = _("Create")

    def get_initial(self) -> dict[str, Any]:
        return {"start": row_id(self.request.GET.get("from", ""))}

    def act(self, values: dict[str, Any]) -> DataSheetVersion:
        versions = values.pop("start").versions
        start = versions.filter(status=DataSheetVersion.Status.APPROVED).first() or versions.latest("number")
        return services.create_sheet(definition=start.worded, by=self.by, copy_of=start.pk, **values)


class FromItem(FormPage):
    """The address names a system or a session."""

    form_class = forms.Naming
    intro = _("It starts as a draft, with the item's functions, limits and set points, and with its tests.")
    button = _("Create")

    @cached_property
    def system(self) -> System:
        system: System = self.object.system if isinstance(self.object, Session) else self.object
        return system

    @property
    def title(self) -> str:
        return _("Make a data sheet from %(name)s") % {"name": self.object}

    def get_initial(self) -> dict[str, Any]:
        element = capturing.sole_element(self.system)
        if not (element and element.model):
            return {"name": self.system.name[:150]}
        name = f"{element.make_and_model}, {range_of(self.system)}" if self.system.range else element.make_and_model
        return {"name": name[:150], "make": element.make, "model": element.model}

    def act(self, values: dict[str, Any]) -> DataSheetVersion:
        session = self.object if isinstance(self.object, Session) else None
        return capturing.sheet_from(system=self.system, session=session, by=self.by, **values)


class Follow(FormPage):
    model, form_class = System, forms.FollowForm
    intro = _("Its new sessions take their tests from the sheet's approved version. Its own range and limits stay.")

    @property
    def title(self) -> str:
        return _("Data sheet of %(name)s") % {"name": self.object}

    def get_initial(self) -> dict[str, Any]:
        return {"data_sheet": selectors.sheet_of(self.object) or row_id(self.request.GET.get("sheet", ""))}

    def act(self, values: dict[str, Any]) -> Any:
        follow_sheet(system=self.object, sheet=values["data_sheet"], by=self.by)
        return self.object


class Approve(templates.Approving):
    model = DataSheetVersion
    template_name = "calibrations/datasheets/approve.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        replaced = self.replaced()
        changes = replaced and differences(replaced, self.object)
        return super().get_context_data(other=replaced, differences=changes, **_described(self.object), **context)

    def act(self, values: Mapping[str, Any]) -> DataSheetVersion:
        return services.approve(version=self.object, by=self.by, digest=values["digest"])


class Retire(templates.Retire):
    model = DataSheetVersion


class Import(FormPage):
    form_class = forms.ImportForm
    title = _("Import a data sheet")
    intro = _("Take a JSON file that labcal exported from a data sheet. It arrives as a draft.")
    button = _("Import")
    done = _("The data sheet is imported as a draft.")

    def act(self, values: dict[str, Any]) -> DataSheetVersion:
        try:
            document = parse_json(values.pop("file").read(MAX_BYTES + 1))
            version, warnings = exchange.import_sheet(document=document, by=self.by, **values)
        except Refusal as refusal:
            raise Refusal(faults=map(templates.at_its_field, refusal.faults)) from None
        for warning in warnings:
            messages.warning(self.request, warning)
        return version
