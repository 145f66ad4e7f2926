"""What the registry's services share: who may act, and the checks on ownership and dates."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _

from instruments.models import Function, Instrument, Position, Site, System
from labcal.core.accounts.access import INTEGRATION, WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Forbidden, Refusal

EDITORS = (*WRITERS, INTEGRATION)
EARLIEST = date(1950, 1, 1)

Values = Mapping[str, Any]
D = TypeVar("D", Position, System, Instrument, Function)
Owned = Site | Position | System | Instrument


def require_editor(by: User | None, thing: Owned) -> None:
    """Staff edit the whole registry; a maintenance system edits its own customer's part."""
    require(by, *EDITORS)
    if by and by.role == INTEGRATION and thing.customer_id != by.customer_id:
        raise Forbidden(_("This account may change only its own customer's data."))


def claim(by: User | None, thing: Owned, values: Values) -> dict[str, Any]:
    """Settle whose the thing is, before anything about it is looked up. Returns the values other than its customer."""
    require(by, *EDITORS)
    rest = dict(values)
    named = "customer" in rest
    customer = rest.pop("customer", None)
    if thing.pk is None:
        thing.customer = customer or (by.customer if by else None)
        require_editor(by, thing)
        if thing.customer_id is None and not isinstance(thing, Instrument):
            raise Refusal(_("Choose a customer."), "customer")
        if customer and not customer.is_active:
            raise Refusal(_("%(customer)s is no longer an active customer.") % {"customer": customer}, "customer")
    else:
        thing.refresh_from_db()
        require_editor(by, thing)
        if named and (customer.pk if customer else None) != thing.customer_id:
            raise Refusal(_("The customer cannot be changed. Retire this entry and register a new one."), "customer")
    return rest


def editable(model: type[models.Model], values: Values, *also: str) -> None:
    """Stored results of the history, such as `unfit`, are not for callers to set."""
    allowed = {field.name for field in model._meta.concrete_fields if field.editable and not field.primary_key}
    if faults := [Fault(name, _("There is no such field.")) for name in values if name not in {*allowed, *also}]:
        raise Refusal(faults=faults)


def derived(rules: Callable[[D], Iterable[Fault]]) -> Callable[[D], Iterable[Fault]]:
    """Work out the derived fields once the typed ones are clean, since the rules read both."""

    def check(thing: D) -> Iterable[Fault]:
        thing.derive()
        return rules(thing)

    return check


def external_id_faults(thing: Position | System | Instrument) -> Iterator[Fault]:
    if thing.external_id:
        twins = type(thing).objects.filter(customer=thing.customer, external_id=thing.external_id)
        if twin := twins.exclude(pk=thing.pk).first():
            yield Fault("external_id", _("%(other)s already has this external id.") % {"other": twin})


def past_date_faults(day: date | None, key: str) -> Iterator[Fault]:
    if day and day > timezone.localdate():
        yield Fault(key, _("This date is in the future."))
    elif day and day < EARLIEST:
        yield Fault(key, _("This date is before %(year)s: check the year.") % {"year": EARLIEST.year})
