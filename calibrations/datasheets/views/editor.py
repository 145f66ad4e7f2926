"""Editing a draft, one part at a time. Every save leaves a definition that is sound."""

import re
from copy import deepcopy
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from budgets.versioning import require_draft
from calibrations.datasheets import forms, services
from calibrations.datasheets.describing import title_of
from calibrations.datasheets.parts import Json
from calibrations.models import DataSheetVersion
from labcal.core import language
from labcal.core.accounts.access import WRITERS, actor, find, require
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.views.pages import FormPage

FORMS = {"functions": forms.FunctionForm, "switches": forms.SwitchForm, "checklist": forms.CheckForm}
NEW = {"functions": _("New function"), "switches": _("New set point"), "checklist": _("New item of the checklist")}
_PLACE = re.compile(r"definition\.(\w+)\[(\d+)\]\.?(.*)")


def _in_words(fault: Fault, definition: Json) -> str:
    """For a fault in a part that is not on the page."""
    message, place = language.translate(fault.message), _PLACE.fullmatch(fault.key)
    if not place:
        return message
    listed, form = place[1], FORMS[place[1]](part={})
    field = form.fields.get(form.field_for(place[3]))
    where = [title_of(definition, listed, int(place[2])), *([str(field.label)] if field else [])]
    return f"{', '.join(where)} — {message}"


class _Editor(FormPage):
    model = DataSheetVersion
    template_name = "calibrations/datasheets/part.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_draft(self.object, "")
        return super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        return {"digest": self.object.digest}


class EditItem(_Editor):
    form_class = forms.ItemForm
    title = _("The item")

    def get_form(self, form_class: Any = None) -> Any:
        version = self.object
        form = forms.ItemForm(part=version.definition["item"], **self.get_form_kwargs())
        form.initial.update({name: getattr(version.sheet, name) for name in services.NAMING}, note=version.note)
        for name in services.NAMING if services.is_named_for_good(version.sheet) else ():
            del form.fields[name]
        return form

    def form_valid(self, form: Any) -> HttpResponse:
        self.item = form.edited()
        return super().form_valid(form)

    def act(self, values: dict[str, Any]) -> DataSheetVersion:
        changes = {name: values[name] for name in (*services.NAMING, "note") if name in values}
        changes["definition"] = self.object.definition | {"item": self.item}
        try:
            return services.update_draft(version=self.object, values=changes, by=self.by, digest=values["digest"])
        except Refusal as refusal:
            faults = (Fault(key.removeprefix("definition.item."), message) for key, message in refusal.faults)
            raise Refusal(faults=faults) from None


class EditPart(_Editor):
    """With no `index` in the address, it adds one."""

    @property
    def listed(self) -> str:
        return str(self.kwargs["listed"])

    @property
    def is_new(self) -> bool:
        return "index" not in self.kwargs

    @cached_property
    def index(self) -> int:
        count = len(self.object.definition.get(self.listed, ()))
        if not self.is_new and int(self.kwargs["index"]) >= count:
            raise Http404
        return int(self.kwargs.get("index", count))

    @property
    def title(self) -> Any:
        return NEW[self.listed] if self.is_new else title_of(self.object.definition, self.listed, self.index)

    @property
    def intro(self) -> Any:
        asks = _("Tick “Ask” for what differs from item to item. A value beside it is then only suggested.")
        return "" if self.listed == "checklist" else asks

    def get_form_class(self) -> Any:
        switch_only = self.listed == "functions" and self.object.definition["item"].get("switch_only")
        return forms.SwitchedScaleForm if switch_only else FORMS[self.listed]

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"part": self._start() if self.is_new else self._parts()[self.index]}

    def _parts(self) -> list[Json]:
        return list(self.object.definition.get(self.listed, ()))

    def _start(self) -> Json:
        """The ranges of one model are mostly tested alike."""
        if self.listed != "functions":
            return {"direction": "high"} if self.listed == "switches" else {}
        return {"test": {name: value for name, value in self._parts()[-1]["test"].items() if name != "points"}}

    def form_valid(self, form: Any) -> HttpResponse:
        self.form = form
        return super().form_valid(form)

    def act(self, values: dict[str, Any]) -> str:
        version, listed = self.object, deepcopy(self._parts())
        if self.is_new and self.listed == "functions":
            listed[0]["name"] = title_of(version.definition, "functions", 0)
        listed[self.index : self.index + 1] = [self.form.edited()]
        definition = version.definition | {self.listed: listed}
        try:
            services.update_draft(
                version=version, values={"definition": definition}, by=self.by, digest=values["digest"]
            )
        except Refusal as refusal:
            raise Refusal(faults=[self._placed(fault, definition) for fault in refusal.faults]) from None
        if "another" in self.request.POST:
            return reverse("calibrations:data-sheet-add", args=[version.pk, self.listed])
        return f"{version.get_absolute_url()}#{self.listed}"

    def _placed(self, fault: Fault, definition: Json) -> Fault:
        place = _PLACE.fullmatch(fault.key)
        if place and (place[1], int(place[2])) == (self.listed, self.index):
            return Fault(self.form.field_for(place[3]), fault.message)
        return Fault("", _in_words(fault, definition))


@require_POST
def rearrange(request: HttpRequest, pk: int, listed: str) -> HttpResponse:
    """The button that was pressed, `up` or `remove`, has the part's index as its value."""
    require(actor(request), *WRITERS)
    version = find(DataSheetVersion, request, pk=pk)
    require_draft(version, request.POST.get("digest", ""))
    own, digest = list(version.definition.get(listed, ())), version.digest
    for index in range(len(own)):
        if request.POST.get("up") == str(index) and index:
            own.insert(index - 1, own.pop(index))
        elif request.POST.get("remove") == str(index):
            del own[index]
    definition = version.definition | {listed: own}
    try:
        services.update_draft(version=version, values={"definition": definition}, by=actor(request), digest=digest)
    except Refusal as refusal:
        for fault in refusal.faults:
            messages.error(request, _in_words(fault, definition))
        return redirect(version)
    return redirect(f"{version.get_absolute_url()}#{listed}")
