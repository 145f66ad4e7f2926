"""Which device a certificate is for."""

from collections.abc import Mapping

from django.db.models import Q
from django.utils.translation import gettext as _

from instruments.keys import search_key
from instruments.models import Instrument, Status, System
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.imports.history import places
from labcal.imports.history.places import Subject as Subject

_MOST_ALIKE = 50
_IDENTIFYING = ("serial", "code", "tag", "name")


def find(names: Mapping[str, str], unit: str = "", function: str = "") -> Subject:
    """By serial number, code, tag or description. The other names, the unit and the function choose among several."""
    column = next((name for name in _IDENTIFYING if name in names), "")
    if not column:
        raise Refusal(_("Say which standard this is, by its serial number."), "serial")
    found = _named(column, names[column], names.get("customer", ""))
    if not found:
        message = _("“%(name)s” is not in the registry. Register or import it first.")
        raise Refusal(message % {"name": names[column][:100]}, column)
    for fits in (
        *(
            lambda each, name=name: _same(getattr(each, name, ""), names.get(name))
            for name in ("code", "make", "model")
        ),
        lambda each: _same(getattr(each, "description", ""), names.get("name")),
        lambda each: (
            bool(unit) and any(units.compatible(unit, own.unit) for own in places.functions_of(each) if own.unit)
        ),
        lambda each: bool(function and places.called(places.functions_of(each), function)),
        lambda each: each.status != Status.RETIRED,
        lambda each: (each.customer_id is None) == (not names.get("customer")),
    ):
        found = (found[1:] and [each for each in found if fits(each)]) or found
    if len(found) > 1:
        message = _("Several are called this: %(names)s. Add a column for the inventory code, model or customer.")
        raise Refusal(message % {"names": "; ".join(map(str, found[:3]))}, column)
    return found[0]


def is_known(serial: str, customer: str) -> bool:
    return bool(_named("serial", serial, customer))


def _same(registered: str, given: str | None) -> bool:
    return bool(given) and search_key(registered) == search_key(given or "")


def _named(column: str, text: str, customer: str) -> list[Subject]:
    key = search_key(text)
    if not key:
        return []
    owned = Q(customer=None) | Q(customer__name__iexact=customer) if customer else Q()
    if column == "tag":
        return list(System.objects.filter(owned, tag_key=key)[:_MOST_ALIKE])
    fields = ("serial", "code", "description") if column == "name" else (column,)
    for name in fields:
        alike = Instrument.objects.filter(owned, **{f"{name}_key": key})
        if found := list(alike.select_related("customer", "system__customer")[:_MOST_ALIKE]):
            # The key drops punctuation, which now and then is all that tells two serial numbers apart.
            return [each for each in found if getattr(each, name).casefold() == text.casefold()] or list(found)
    return list(System.objects.filter(owned, name_key=key)[:_MOST_ALIKE]) if column == "name" else []
