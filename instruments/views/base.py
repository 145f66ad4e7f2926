"""What the registry's pages share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments import labels
from instruments.exports import EXPORTERS
from instruments.forms import choosers
from instruments.forms.base import is_pressure
from instruments.forms.restricted import restrict
from instruments.models import Instrument
from instruments.selectors import finding
from instruments.selectors.equipment import LABORATORY_KINDS
from instruments.services import relaxing
from instruments.services.relaxing.fields import ANY_CHANGE, ONCE_FILLED, Rule
from labcal.core.accounts.access import MANAGER, READERS, WRITERS, actor, find, require, visible
from labcal.core.forms import show_refusal
from labcal.core.models import Customer
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.views.lists import Filter, ListPage
from labcal.core.views.pages import FormPage

RECENT = 50
MOST_CUSTOMERS_OFFERED = 100
MOST_ROWS = 2500
_IN_A_ROW = re.compile(r"(\w+)\[(\d+)\]\.?(\w*)")


def id_in(request: HttpRequest, name: str) -> int | None:
    return row_id(request.GET.get(name, ""))


def named_in(request: HttpRequest, model: Any, name: str) -> Any:
    """The object that an optional query parameter names."""
    return find(model, request, pk=pk) if (pk := id_in(request, name)) else None


class OfInstrument:
    """A standard shares its addresses with other instruments, but has its own place in the menu."""

    @property
    def menu_url(self) -> str:
        shown = getattr(self, "object", None)
        is_ours = isinstance(shown, Instrument) and shown.kind in LABORATORY_KINDS
        return reverse("instruments:standards") if is_ours else ""


class Restricted(FormPage):
    """The form that edits `object`, less what this user may not do to it."""

    @cached_property
    def restrictions(self) -> Mapping[str, Rule]:
        edits = isinstance(self.object, self.get_form_class()._meta.model)
        return relaxing.restrictions(self.object, self.by) if edits else {}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        restrict(form, self.restrictions, self.object)
        return form

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        locked = any(rule is ANY_CHANGE or rule is ONCE_FILLED for rule in self.restrictions.values())
        return super().get_context_data(restricted=locked, **context)


class Detail(TemplateView):
    """One object's page. `context()` gives what it shows besides `object`."""

    queryset: Any = None

    @cached_property
    def object(self) -> Any:
        return find(self.queryset.all(), self.request, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return str(self.object)

    def context(self) -> dict[str, Any]:
        return {}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        user = actor(self.request)
        require(user, *READERS)
        rights = {"may_edit": user.role in WRITERS, "is_manager": user.role == MANAGER}
        return super().get_context_data(object=self.object, **rights, **self.context())


class RegistryList(ListPage):
    """Searches by the indexed keys, and exports in the form that can be imported again where there is one."""

    template_name = "instruments/list.html"
    search_fields = ["pk"]  # Shows the box; `search` decides what it looks in.
    panel = ""
    has_labels = False

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if not (self.has_labels and request.GET.get("export") == "labels"):
            return super().get(request, **kwargs)
        require(actor(request), *self.roles)
        query = {name: request.GET.get(name, "").replace("\x00", "").strip()[:200] for name in request.GET}
        rows = visible(self.get_queryset(), request.user)
        rows = self.search(rows, query["q"]) if query.get("q") else rows
        for each in self.filters:
            rows = each.apply(rows, query[each.name]) if query.get(each.name) else rows
        return labels.sheets(rows.order_by(self.ordering, "pk"))

    def search(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        return finding.matching(rows, text)

    def export_table(self, rows: QuerySet[Any]) -> tuple[Sequence[str], Any]:
        return EXPORTERS[rows.model](rows) if rows.model in EXPORTERS else super().export_table(rows)

    def extra_context(self) -> dict[str, Any]:
        return {"by_beginning": bool(self.request.GET.get("q")) and finding.is_large(self.get_queryset().model)}

    def customer_filter(self) -> Filter:
        customers = visible(Customer, self.request.user).values_list("pk", "name")
        choices = list(customers[:MOST_CUSTOMERS_OFFERED])
        chosen = id_in(self.request, "customer")
        if chosen and chosen not in dict(choices):
            choices[:0] = customers.filter(pk=chosen)
        return Filter("customer", _("Customer"), choices)


class RowsPage(FormPage):
    """A form with sets of rows. `act` finds each set's filled rows among its values, under the set's name."""

    template_name = "instruments/form.html"
    row_sets: dict[str, Any] = {}

    def initial_rows(self, name: str) -> list[dict[str, Any]] | None:
        return None

    def bind(self, name: str, rows: Any, **options: Any) -> Any:
        if self.request.method == "POST":
            return rows(self.request.POST, prefix=name, **options)
        return rows(prefix=name, initial=self.initial_rows(name), **options)

    @cached_property
    def rows(self) -> dict[str, Any]:
        return {name: self.bind(name, rows) for name, rows in self.row_sets.items()}

    def counted(self) -> Mapping[str, Any]:
        """The sets that apply to what was chosen on the form."""
        return self.rows

    def filled(self, name: str) -> list[Any]:
        """The rows that a fault's `name[index]` counts."""
        return self.rows[name].filled() if name in self.counted() else []

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        totals = (text for name, text in request.POST.items() if name.endswith("-TOTAL_FORMS"))
        if sum(row_id(str(text)) or 0 for text in totals) > MOST_ROWS:
            raise Refusal(_("A form takes at most %(limit)s rows, empty ones included.") % {"limit": MOST_ROWS})
        return super().post(request, *args, **kwargs)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(rows=self.rows, **context)

    def field_for(self, key: str) -> str:
        """The form's field for a fault's key."""
        return key

    def form_valid(self, form: Any) -> HttpResponse:
        if not all(rows.is_valid() for rows in self.counted().values()):
            form.add_error(None, _("Nothing was saved yet. Please correct the marked fields."))
            return self.form_invalid(form)
        form.cleaned_data |= {name: [row.cleaned_data for row in self.filled(name)] for name in self.row_sets}
        return super().form_valid(form)

    def act(self, values: dict[str, Any]) -> Any:
        try:
            return self.save(values)
        except Refusal as refusal:
            faults = dict.fromkeys(Fault(self.field_for(key), message) for key, message in refusal.faults)
            rest = [fault for fault in faults if not self._at_row(fault)]
            refusal.faults = rest or [Fault("", str(_("Nothing was saved yet. Please correct the marked fields.")))]
            raise

    def save(self, values: dict[str, Any]) -> Any:
        raise NotImplementedError

    def row_at(self, key: str) -> tuple[Any, str]:
        """The row that a fault's key names, if any, and the field in it."""
        place = _IN_A_ROW.fullmatch(key)
        if place and place[1] not in self._filled:
            self._filled[place[1]] = self.filled(place[1])
        filled = self._filled[place[1]] if place else []
        return (filled[int(place[2])], place[3]) if place and int(place[2]) < len(filled) else (None, "")

    @cached_property
    def _filled(self) -> dict[str, list[Any]]:
        return {}

    def _at_row(self, fault: Fault) -> bool:
        row, field = self.row_at(fault.key)
        if row is not None:
            show_refusal(row, Refusal(fault.message, field))
        return row is not None


def label(request: HttpRequest, pk: int, model: Any) -> HttpResponse:
    return labels.single(find(model, request, pk=pk))


def choose(request: HttpRequest, kind: str) -> HttpResponse:
    """The options of a chooser, for what has been typed in its box."""
    if kind not in choosers.CANDIDATES:
        raise Http404
    text = request.GET.get("find", "").replace("\x00", "").strip()[:200]
    rows = visible(choosers.candidates(kind, id_in(request, "customer")), request.user)
    return render(request, "instruments/forms/options.html", {"options": choosers.found(rows, text), "text": text})


def unit(request: HttpRequest) -> JsonResponse:
    """Lets a form ask for the kind of pressure only when one of its units is a pressure."""
    return JsonResponse({"pressure": any(is_pressure(text) for text in request.GET.getlist("unit")[:2])})
