"""Creating or updating by the maintenance system's own ids. A field that is left out keeps its value."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from instruments import services as registry
from instruments.keys import search_key
from instruments.models import Instrument, Position, System
from instruments.services.common import EDITORS, Values
from labcal.core.access import require, visible
from labcal.core.changes import change
from labcal.core.errors import Fault, Forbidden, Refusal, refuse_any, renaming, under
from labcal.core.models import Customer, User
from labcal.integration.models import WorkOrder
from labcal.integration.services import orders

MOST_ITEMS = 500
TARGETS = ("system", "system_external_id", "position_external_id", "instrument_external_id")


class Outcome(NamedTuple):
    row: Any
    created: bool


def customer_for(by: User | None, named: Customer | None) -> Customer:
    """External ids are unique only within a customer."""
    require(by, *EDITORS)
    own = by.customer if by else None
    if own and named and named != own:
        raise Forbidden(_("This account may change only its own customer's data."))
    if customer := own or named:
        return customer
    raise Refusal(_("Choose a customer."), "customer")


def known(model: Any, customer: Customer, external_id: str, by: User | None) -> Any:
    if not external_id:
        raise Refusal(_("This is required."), "external_id")
    return visible(model, by).filter(customer=customer, external_id=external_id).first()


def _referred(model: Any, customer: Customer, values: Values, key: str, by: User | None) -> Any:
    if not values[key]:
        return None
    if found := known(model, customer, values[key], by):
        return found
    raise Refusal(_("Nothing of this kind has the external id “%(id)s”.") % {"id": values[key]}, key)


def _start(model: Any, values: Values, by: User | None) -> tuple[Any, Customer, dict[str, Any]]:
    customer = customer_for(by, values.get("customer"))
    return known(model, customer, values.get("external_id", ""), by), customer, {**values, "customer": customer}


@change
def upsert_position(*, values: Values, by: User | None) -> Outcome:
    """A tag that the laboratory has registered already, with no external id, takes this one."""
    position, customer, values = _start(Position, values, by)
    position = position or _unclaimed(customer, values)
    return Outcome(registry.save_position(position=position, values=values, by=by), position is None)


def _unclaimed(customer: Customer, values: Values) -> Position | None:
    tag = values.get("tag", "")
    same = Position.objects.filter(customer=customer, tag_key=search_key(tag), tag__iexact=tag, external_id="")
    found = list((same.filter(site__name__iexact=values["site"]) if values.get("site") else same)[:2])
    if len(found) > 1:
        raise Refusal(_("Several sites have this tag. Say which."), "site")
    return found[0] if found else None


@change
def upsert_system(*, values: Values, by: User | None) -> Outcome:
    """`position_external_id` puts it at that position; an empty one takes it away."""
    system, customer, values = _start(System, values, by)
    if "position_external_id" in values:
        position = _referred(Position, customer, values, "position_external_id", by)
        del values["position_external_id"]
        values["position"] = position
    with renaming(position="position_external_id"):
        return Outcome(registry.save_system(system=system, values=values, by=by), system is None)


@change
def upsert_instrument(*, values: Values, by: User | None) -> Outcome:
    """`system_external_id` installs it there, out of wherever it was; an empty one removes it."""
    before, customer, values = _start(Instrument, values, by)
    placed = "system_external_id" in values
    system = _referred(System, customer, values, "system_external_id", by) if placed else None
    role = values.pop("role", "")
    values.pop("system_external_id", None)
    instrument = registry.save_instrument(instrument=before, values=values, by=by)
    instrument.refresh_from_db()
    if placed and instrument.system != system:
        with renaming(instrument="system_external_id"):
            if instrument.system:
                registry.remove(instrument=instrument, by=by)
            if system:
                registry.install(system=system, instrument=instrument, role=role, by=by)
    return Outcome(instrument, before is None)


@change
def upsert_order(*, values: Values, by: User | None) -> Outcome:
    """One of TARGETS names the system. `status` cancels the order or takes that back; a done one stays done."""
    before, customer, values = _start(WorkOrder, values, by)
    given = [key for key in TARGETS if key in values]
    if len(given) > 1:
        raise Refusal(_("Name the system in one way only."), given[1])
    fields = {name: values[name] for name in orders.FIELDS if name in values}
    if given:
        fields["system"] = _target(customer, values, given[0], by, before)
    with renaming(system=given[0] if given else "system"):
        order = orders.save_order(order=before, values=fields, by=by)
    if values.get("status") == WorkOrder.Status.CANCELLED:
        reason = values.get("cancel_reason") or _("Cancelled in the maintenance system.")
        orders.cancel(order=order, reason=reason, by=by)
    elif values.get("status") == WorkOrder.Status.OPEN:
        orders.restore(order=order, by=by)
    return Outcome(order, before is None)


def _target(customer: Customer, values: Values, key: str, by: User | None, order: WorkOrder | None) -> System:
    if key in ("system", "system_external_id"):
        system = values[key] if key == "system" else _referred(System, customer, values, key, by)
    else:
        holder = _referred(Position if key == "position_external_id" else Instrument, customer, values, key, by)
        # Equipment moves on. An order that is sent again after its work must not follow it.
        system = order.system if order and not order.is_open else getattr(holder, "system", None)
    if system is None or system.customer_id != customer.pk:
        raise Refusal(_("This leads to none of the customer's systems."), key)
    return system


# In the order in which they may refer to each other.
KINDS: dict[str, Callable[..., Outcome]] = {
    "positions": upsert_position,
    "systems": upsert_system,
    "instruments": upsert_instrument,
    "work_orders": upsert_order,
}


def check_size(count: int) -> None:
    if count > MOST_ITEMS:
        message = _("One request takes %(limit)s items at most; this one has %(count)s.")
        raise Refusal(message % {"limit": MOST_ITEMS, "count": count})


@change
def upsert_all(*, items: Mapping[str, Sequence[Values]], by: User | None) -> dict[str, list[Outcome]]:
    """All or nothing. Every bad item is reported, as in `systems[3].unit`."""
    require(by, *EDITORS)
    check_size(sum(map(len, items.values())))
    outcomes: dict[str, list[Outcome]] = {kind: [] for kind in KINDS}
    faults: list[Fault] = []
    for kind, upsert in KINDS.items():
        seen = set()
        for index, values in enumerate(items.get(kind, ())):
            try:
                with under(f"{kind}[{index}]"):
                    identity = (customer_for(by, values.get("customer")), values.get("external_id"))
                    if identity in seen:
                        raise Refusal(_("This external id is given twice."), "external_id")
                    seen.add(identity)
                    outcomes[kind].append(upsert(values=values, by=by))
            except Refusal as refusal:
                faults += refusal.faults
    refuse_any(faults)
    return outcomes
