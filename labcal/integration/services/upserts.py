"""Creating or updating by the maintenance system's own ids. A field that is left out keeps its value."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _

from calibrations.datasheets.registering import follow_sheet, version_in_use
from calibrations.datasheets.stamping import stamp
from instruments import services as registry
from instruments.keys import search_key
from instruments.models import Instrument, Position, System
from instruments.services.common import EDITORS, Values
from labcal.core import staging
from labcal.core.accounts.access import require, visible
from labcal.core.database import lock
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Fault, Forbidden, Refusal, refuse_any, renaming, under
from labcal.core.staging.watching import Key
from labcal.core.trail.changes import change
from labcal.integration.models import WorkOrder
from labcal.integration.services import orders

MOST_ITEMS = 500
ITEMS_A_TURN = 5
TARGETS = ("system", "system_external_id", "position_external_id", "instrument_external_id")

_TRIES = 3
_NAMING = {"external_id", "tag", "serial", "number", "site", "name"}
_IDENTIFYING = {*_NAMING, "customer", "system", "make", "model", "code", "status", "unit", "range_low", "range_high"}
_WATCHED = (
    Q(object_type__startswith="instruments.")
    | Q(object_type__in=["core.customer", "integration.workorder"])
    | Q(object_type="calibrations.session") & ~Q(action="session.entries")
)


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
    """`position_external_id` puts it at that position; an empty one takes it away.

    A `data_sheet` fills in a new system, and is followed from now on by one that is there already.
    """
    system, customer, values = _start(System, values, by)
    follows, sheet = "data_sheet" in values, values.pop("data_sheet", None)
    if "position_external_id" in values:
        position = _referred(Position, customer, values, "position_external_id", by)
        del values["position_external_id"]
        values["position"] = position
    with renaming(position="position_external_id"):
        if system is None and sheet:
            # Not `register_from_sheet`: the elements come by upserts of their own.
            made = stamp(version_in_use(sheet), values)
            saved = registry.register_system(
                values=made.values, functions=made.functions, switches=made.switches, by=by
            )
        else:
            saved = registry.save_system(system=system, values=values, by=by)
    if follows:
        follow_sheet(system=saved, sheet=sheet, by=by)
    return Outcome(saved, system is None)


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


def upsert_all(*, items: Mapping[str, Sequence[Values]], by: User | None) -> dict[str, list[Outcome]]:
    """All or nothing. Every bad item is reported, as in `systems[3].unit`."""
    batch = Batch(items, by)
    batch.rehearse()
    return batch.store()


class Batch:
    """Many upserts take seconds, so they are rehearsed in turns and then stored in one short transaction."""

    def __init__(self, items: Mapping[str, Sequence[Values]], by: User | None) -> None:
        require(by, *EDITORS)
        check_size(sum(map(len, items.values())))
        self._by = by
        self._items = [(kind, index, values) for kind in KINDS for index, values in enumerate(items.get(kind, ()))]
        self._names = {name for _kind, _index, values in self._items for name in _names(values)}
        self._series: staging.Series | None = None
        self._start()

    def rehearse(self) -> None:
        if lock.is_held() or len(self._items) <= ITEMS_A_TURN:
            return
        for _try in range(_TRIES):
            self._start()
            series = staging.Series(_WATCHED, self._is_upset_by)
            with suppress(staging.Overtaken):
                for start in range(0, len(self._items), ITEMS_A_TURN):
                    series.rehearse(partial(self._take, self._items[start : start + ITEMS_A_TURN], series.reads))
                series.check()
                self._series = series
                return

    @change
    def store(self) -> dict[str, list[Outcome]]:
        """If others keep changing the very same rows, it goes through the services once more and they wait."""
        if self._series:
            with suppress(staging.Overtaken):
                refuse_any(self._faults)
                self._series.perform()
                return self._outcomes
        self._start()
        self._take(self._items, set())
        refuse_any(self._faults)
        return self._outcomes

    def _start(self) -> None:
        self._outcomes: dict[str, list[Outcome]] = {kind: [] for kind in KINDS}
        self._faults: list[Fault] = []
        self._seen: set[tuple[str, Customer, str | None]] = set()

    def _take(self, items: Sequence[tuple[str, int, Values]], reads: set[Key]) -> None:
        for kind, index, values in items:
            try:
                with under(f"{kind}[{index}]"):
                    customer = customer_for(self._by, values.get("customer"))
                    if (identity := (kind, customer, values.get("external_id"))) in self._seen:
                        raise Refusal(_("This external id is given twice."), "external_id")
                    self._seen.add(identity)
                    outcome = KINDS[kind](values=values, by=self._by)
            except Refusal as refusal:
                self._faults += refusal.faults
            else:
                self._outcomes[kind].append(outcome)
                reads |= {staging.key_of(customer), *staging.News(outcome.row, set()).concerns()}

    def _is_upset_by(self, news: Sequence[staging.News]) -> bool:
        """By a row that has just been given one of the names that are looked up here, or that must be unique."""
        given = (vars(row) for row, fields in news if fields & _IDENTIFYING)
        return any(not self._names.isdisjoint(_names(values)) for values in given)


def _names(values: Values) -> set[str]:
    texts = (text for name, text in values.items() if name in _NAMING or name.endswith("_external_id"))
    return {str(text).strip().casefold() for text in texts if text}
