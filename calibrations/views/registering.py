"""Registering an item by saying what it is."""

import re
from typing import Any

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from calibrations.datasheets import parts
from calibrations.datasheets.registering import register_from_sheet, register_like, version_in_use
from calibrations.datasheets.selectors import known_model, usable_versions
from calibrations.forms.registering import ItemForm, LikeItemForm, SheetItemForm
from calibrations.models import DataSheet, DataSheetVersion, Session
from calibrations.views.setup import open_url
from instruments import selectors as registry
from instruments.models import Chain, Function, Instrument, Position, Status, System
from instruments.selectors.finding import first_matches
from instruments.services import create_customer
from instruments.views.base import id_in, named_in
from labcal.core.accounts.access import WRITERS, actor, find, require, visible
from labcal.core.models import Customer
from labcal.core.plain.errors import Fault, Refusal, under
from labcal.core.trail.changes import writing
from labcal.core.views.pages import FormPage

MOST_SHEETS, MOST_ITEMS = 24, 6
# What each shipped sheet is for, while it stands as it came.
SHIPPED_FOR = {
    "pressure-gauge": _("With a dial or a display"),
    "pressure-transmitter": _("Pressure in, 4–20 mA out"),
    "differential-pressure-transmitter": _("Differential pressure in, 4–20 mA out"),
    "flow-transmitter": _("Differential pressure in, its square root out"),
    "temperature-transmitter": _("Pt100 in, 4–20 mA out"),
    "thermocouple-transmitter": _("Type K or another in, 4–20 mA out"),
    "ip-converter": _("4–20 mA in, air pressure out"),
    "switch": _("Trips at a pressure, a temperature or a level"),
    "thermometer": _("Read in a bath or a dry block"),
    "multimeter": _("Several ranges on one certificate"),
    "caliper": _("Against gauge blocks"),
}


def register(request: HttpRequest) -> HttpResponseBase:
    """`?sheet=` or `?like=` says what it is; with neither, that is asked. `?customer=` and `?position=` are kept."""
    require(actor(request), *WRITERS)
    if "like" in request.GET:
        return LikeAnother.as_view()(request)
    return FromSheet.as_view()(request) if "sheet" in request.GET else _what_is_it(request)


def _typed(request: HttpRequest, name: str) -> str:
    return request.GET.get(name, "").replace("\x00", "").strip()[:100]


def _what_is_it(request: HttpRequest) -> HttpResponse:
    text, own = _typed(request, "q"), usable_versions().filter(sheet__shipped="").order_by("sheet__name")
    has_own = own.exists()
    for word in text.split()[:5]:
        own = own.filter(
            Q(*((f"sheet__{name}__icontains", word) for name in ("name", "make", "model")), _connector="OR")
        )
    shipped = [
        (
            each.sheet,
            each.worded["item"].get("description") or each.sheet,
            SHIPPED_FOR.get(each.sheet.shipped, "") if each.is_invented else "",
        )
        for each in usable_versions().exclude(sheet__shipped="")
    ]
    sheets, items = list(own[: MOST_SHEETS + 1]), _items_to_copy(request, text)
    context = {
        "shipped": shipped,
        "own": sheets[:MOST_SHEETS],
        "has_more": bool(sheets[MOST_SHEETS:]),
        "items": items,
        "q": text,
        "searchable": has_own or items or text,
    }
    return render(request, "calibrations/register/what.html", context)


def _items_to_copy(request: HttpRequest, text: str) -> list[System]:
    """The newest, or those that a tag, a name or an element's model finds."""
    systems = visible(System, request.user).exclude(status=Status.RETIRED)
    if text:
        installed = visible(Instrument, request.user).filter(kind=Instrument.Kind.ELEMENT).exclude(system=None)
        ids = [each.pk for each in first_matches(systems, text, MOST_ITEMS)]
        systems = systems.filter(
            pk__in=[*ids, *(each.system_id for each in first_matches(installed, text, MOST_ITEMS))]
        )
    newest = systems.order_by("-pk").prefetch_related("elements", "functions")[: 4 * MOST_ITEMS]
    return [each for each in newest if not each.missing()][:MOST_ITEMS]


class RegisterItem(FormPage):
    template_name = "calibrations/register/item.html"

    @cached_property
    def is_first(self) -> bool:
        """Whether the laboratory has still to open its first session. Saving then leads on to that."""
        return not Session.objects.exists()

    @property
    def button(self) -> str:
        return gettext("Save and calibrate") if self.is_first else gettext("Save")

    @property
    def cancel_url(self) -> str:
        kept = {name: pk for name in ("customer", "position") if (pk := id_in(self.request, name))}
        return reverse("calibrations:register", query=kept)

    def get_initial(self) -> dict[str, Any]:
        customers = list(Customer.objects.filter(is_active=True).values_list("pk", flat=True)[:2])
        initial: dict[str, Any] = {name: text for name in ("tag", "serial") if (text := _typed(self.request, name))}
        initial["customer"] = id_in(self.request, "customer") or (customers[0] if len(customers) == 1 else None)
        if position := named_in(self.request, Position, "position"):
            site = position.site.name if position.site else ""
            initial |= {"customer": position.customer_id, "tag": position.tag, "site": site}
            initial["name"] = position.description
        return initial

    def form_valid(self, form: Any) -> HttpResponse:
        self.form = form
        return super().form_valid(form)

    def act(self, values: dict[str, Any]) -> Any:
        form: ItemForm = self.form
        own, position = form.values(), {name: values[name] for name in ("tag", "site")}
        if position["tag"] and "name" in own:
            position["description"] = own["name"]
        try:
            with writing():
                with under("customer"):
                    new = (
                        {"name": values["customer_name"], "address": values["customer_address"]}
                        if not values.get("customer")
                        else {}
                    )
                    own["customer"] = create_customer(values=new, by=self.by) if new else values["customer"]
                system = self.register(values=own, position=position, elements=form.elements(), by=self.by)
        except Refusal as refusal:
            refusal.faults = [Fault(_field_for(key), message) for key, message in refusal.faults]
            raise
        messages.success(self.request, gettext("%(name)s is registered.") % {"name": system})
        onward = {"calibrate": open_url(system), "another": reverse("calibrations:register", query={"like": system.pk})}
        return onward.get(self.request.POST.get("next", "calibrate" if self.is_first else ""), system)

    def register(self, **arguments: Any) -> System:
        raise NotImplementedError


def _field_for(key: str) -> str:
    if element := re.fullmatch(r"elements\[(\d+)\]\.?(\w*)", key):
        return f"serial_{element[1]}" if int(element[1]) else element[2] or "serial"
    return key.removeprefix("position.").replace("customer.", "customer_")


class FromSheet(RegisterItem):
    form_class = SheetItemForm

    @cached_property
    def version(self) -> DataSheetVersion:
        return version_in_use(find(DataSheet, self.request, pk=id_in(self.request, "sheet")))

    @property
    def title(self) -> str:
        what = self.version.sheet.make_and_model or self.version.worded["item"].get("description")
        return gettext("Register: %(what)s") % {"what": what or self.version.sheet}

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """htmx asks, as a model is typed, whether less would do."""
        if not request.headers.get("HX-Request"):
            return super().get(request, *args, **kwargs)
        known = known_model(_typed(request, "make"), _typed(request, "model"), self.by)
        return render(request, "calibrations/register/known.html", {"known": known})

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"version": self.version}

    def stated(self) -> list[Chain]:
        """The functions whose ranges the sheet settles, as far as it does."""
        functions: list[Chain] = []
        for part in self.version.worded["functions"]:
            fixed = parts.fixed_in(part, parts.FUNCTION_FIELDS)
            functions.append(
                Function(**{name: parts.FUNCTION_FIELDS[name].to_python(each) for name, each in fixed.items()})
            )
        return [each for each in functions if each.range and each.unit]

    def register(self, **arguments: Any) -> System:
        return register_from_sheet(sheet=self.version.sheet, **arguments)


class LikeAnother(RegisterItem):
    form_class = LikeItemForm

    @cached_property
    def other(self) -> System:
        return find(System, self.request, pk=id_in(self.request, "like"))

    @cached_property
    def elements(self) -> list[Instrument]:
        return [each.instrument for each in self.other.placements.filter(removed_on=None).order_by("pk")]

    @property
    def title(self) -> str:
        return gettext("Another like %(name)s") % {"name": self.other}

    def get_initial(self) -> dict[str, Any]:
        """A lone device is named for what it is, since the other's name may say where that one stands."""
        alone = self.elements[0].description if len(self.elements) == 1 else ""
        initial = {name: value for name, value in super().get_initial().items() if value}
        same_owner = initial.setdefault("customer", self.other.customer_id) == self.other.customer_id
        site = self.other.position.site if same_owner and self.other.position else None
        return {"name": alone or self.other.name, "site": site.name if site else ""} | initial

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"elements": self.elements}

    def stated(self) -> list[Chain]:
        return list(registry.functions_of(self.other))

    def register(self, **arguments: Any) -> System:
        return register_like(system=self.other, **arguments)
