from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.functional import cached_property
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from calibrations.selectors.planning import defaults_for, standards_named
from calibrations.views.setup import ChooseSystem
from instruments.models import Instrument, System
from labcal.core import language
from labcal.core.accounts.access import WRITERS, actor, find, require
from labcal.core.forms import ReasonForm
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Conflict, Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.views.lists import Action, Column, Filter, ListPage
from labcal.core.views.pages import FormPage
from labcal.integration import selectors
from labcal.integration.forms import AssignForm, OrderForm
from labcal.integration.models import WorkOrder
from labcal.integration.services import orders
from labcal.integration.wording import order_badge, order_state


def _assigned(rows: QuerySet[WorkOrder], who: str) -> QuerySet[WorkOrder]:
    return rows.filter(assigned_to=None if who == "nobody" else int(who))


class WorkOrders(ListPage):
    title = _("Work orders")
    empty = _("A customer's maintenance system opens work orders through the API. You can also enter one by hand.")
    queryset = selectors.orders()
    actions = [Action(_("New work order"), reverse_lazy("integration:new-work-order"))]
    search_fields = ["number", "external_id", "system__tag", "system__name", "description"]
    columns = [
        Column(_("Order"), "number", sort="number", link=True, css="nowrap"),
        Column(_("System"), "system", link=lambda order: order.system.get_absolute_url()),
        Column(_("Customer"), "customer", css="lesser"),
        Column(_("Wanted by"), "due_date", sort="due_date", css="nowrap"),
        Column(_("Assigned to"), "assigned_to"),
        Column(_("Status"), lambda order: order_state(order)[0], html=order_badge),
        Column(
            _("Certificate"),
            "certificate",
            link=lambda o: o.certificate and o.certificate.get_absolute_url(),
            css="nowrap",
        ),
    ]

    @property
    def filters(self) -> list[Filter]:
        people = User.objects.filter(role__in=WRITERS, is_active=True).values_list("pk", "name")
        return [
            Filter("status", _("Status"), WorkOrder.Status.choices),
            Filter("assigned_to", _("Assigned to"), [("nobody", _("Nobody")), *people], _assigned),
            Filter("customer", _("Customer"), list(Customer.objects.filter(is_active=True).values_list("pk", "name"))),
        ]


@require_safe
def order_page(request: HttpRequest, pk: int) -> HttpResponse:
    order, user = find(selectors.orders(), request, pk=pk), actor(request)
    standards = []
    if order.is_open and user.can_write:
        with suppress(Refusal):  # the set-up page says what is missing
            standards = standards_named(defaults_for(order.system, user)[0])
    context = {
        "order": order,
        "badge": order_badge(order),
        "standards": standards,
        "sessions": selectors.sessions_of(order).select_related("evaluation")[:20],
        "results": order.results.select_related("event__certificate").order_by("-pk")[:20],
    }
    return render(request, "integration/order.html", context)


@require_POST
def start(request: HttpRequest, pk: int) -> HttpResponse:
    """With the standards that the button named, the session opens at once. Otherwise its set-up asks for them."""
    require(actor(request), *WRITERS)
    order = find(WorkOrder, request, pk=pk)
    standards = [find(Instrument, request, pk=row_id(text)) for text in request.POST.getlist("standards")[:100]]
    try:
        if standards or selectors.session_under_way(order) or not order.is_open:
            return redirect(orders.start(order=order, values={"standards": standards}, by=actor(request)))
    except Conflict:
        raise
    except Refusal as refusal:
        messages.warning(request, language.explain(refusal))
    return redirect(reverse("calibrations:open", query={"system": order.system_id, "order": order.number}))


@require_POST
def restore(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(orders.restore(order=find(WorkOrder, request, pk=pk), by=actor(request)))


def _new_url(system: System) -> str:
    return f"{reverse('integration:new-work-order')}?system={system.pk}"


class Choose(ChooseSystem):
    title = _("Which system is the order for?")
    columns = [
        Column(_("Tag"), "tag", sort="tag", link=_new_url),
        Column(_("System"), "name", sort="name", link=_new_url),
        *ChooseSystem.columns[2:],
    ]


class New(FormPage):
    form_class = OrderForm
    button = _("Open the order")

    @cached_property
    def system(self) -> System:
        return find(System, self.request, pk=row_id(self.request.GET.get("system", "")))

    @property
    def title(self) -> str:
        return gettext("Work order for %(system)s") % {"system": self.system}

    def get_initial(self) -> dict[str, Any]:
        return {"due_date": self.system.due_date}

    def act(self, values: dict[str, Any]) -> WorkOrder:
        return orders.save_order(values=values | {"system": self.system}, by=self.by)


def new(request: HttpRequest) -> HttpResponseBase:
    return (New if "system" in request.GET else Choose).as_view()(request)


class OrderPage(FormPage):
    model = WorkOrder

    @property
    def intro(self) -> str:
        return f"{self.object} · {self.object.system}"


class Edit(OrderPage):
    form_class = OrderForm
    title = _("Edit the work order")

    def act(self, values: dict[str, Any]) -> WorkOrder:
        return orders.save_order(order=self.object, values=values, by=self.by)


class Assign(OrderPage):
    form_class = AssignForm
    title = _("Assign the work order")

    def get_initial(self) -> dict[str, Any]:
        return {"technician": self.object.assigned_to_id}

    def act(self, values: dict[str, Any]) -> WorkOrder:
        return orders.assign(order=self.object, by=self.by, **values)


class Cancel(OrderPage):
    form_class = ReasonForm
    title = button = _("Cancel the work order")
    danger = True

    def act(self, values: dict[str, Any]) -> WorkOrder:
        return orders.cancel(order=self.object, by=self.by, **values)
