"""Which changes to the fields of something take a manager."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import Any, TypeGuard, TypeVar

from django.db.models import Model, Q
from django.utils.translation import gettext as _

from instruments.models import Event, Function, HistoryEntry, Instrument, Piece, Status, Switch, System
from instruments.selectors.equipment import LABORATORY_KINDS
from instruments.selectors.use import Thing, in_use, is_recent
from instruments.services.relaxing import fields, limits
from instruments.services.relaxing.fields import Rule
from instruments.services.rules import MPE_FIELDS
from labcal.core.accounts.access import INTEGRATION
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Fault, Forbidden, refuse_any

T = TypeVar("T", Instrument, System, Function, Piece, Switch, Customer)
_LIMITS = (*MPE_FIELDS, "limit_low", "limit_high")
_SCALE = ("unit", "range_low", "range_high", "resolution", "transfer", "input_unit", "input_low", "input_high")


def is_bound(by: User | None) -> TypeGuard[User]:
    """Everybody but a manager and the command line."""
    return by is not None and not by.is_manager


def forbid(faults: Iterable[Fault]) -> None:
    if found := list(faults):
        raise Forbidden(faults=found)


def guarded(stored: T, by: User | None, rules: Callable[[T], Iterable[Fault]]) -> Callable[[T], Iterable[Fault]]:
    """The `rules` for `changes.save`, and then this one. Call it while `stored` still has its old values."""
    before = copy(stored) if stored.pk else None

    def check(after: T) -> Iterable[Fault]:
        refuse_any(rules(after))
        forbid(edit_faults(before, after, by))
        return ()

    return check


def edit_faults(before: Any, after: Thing, by: User | None) -> list[Fault]:
    """`before` is as it is stored, or None for something new; `after` has the new values, checked and derived."""
    if not is_bound(by):
        return []
    faults: list[Fault] = list(_registered_again(before, after, by)) if isinstance(after, Instrument) else []
    if before is None:
        return faults
    rules = fields.rules_for(before)
    changed = [name for name in rules if _value(before, name) != _value(after, name)]
    relaxed = {
        name: rules[name] for name in changed if rules[name].relaxes(getattr(before, name), getattr(after, name))
    }
    if isinstance(before, Instrument | System | Function) and "unit" not in relaxed:
        relaxed = _by_limits(before, after, changed) | relaxed
    bound = restrictions(before, by) if relaxed else {}
    faults += [fault(before, name, rule) for name, rule in relaxed.items() if name in bound]
    if isinstance(after, Instrument) and not faults:
        faults += _of_its_loop(after, changed, by)
    return faults


def restrictions(thing: Thing, by: User | None) -> dict[str, Rule]:
    """The rules that bind this user on this thing now, by field. Forms show them."""
    if not is_bound(by) or thing.pk is None:
        return {}
    rules = {name: rule for name, rule in fields.rules_for(thing).items() if rule is not fields.FREE}
    if not in_use(thing, by):
        rules = {name: rules[name] for name in _bound_before_use(thing, by) if name in rules}
    if by.role == INTEGRATION and isinstance(thing, Instrument | System):
        # Its due dates are admitted only while they are the customer's to give, and then the interval is too.
        owns = thing.customer is not None and thing.customer.due_date_owner == Customer.DueDateOwner.CUSTOMER
        theirs = ("due_date", "interval") if owns or not in_use(thing, by) else ("due_date",)
        rules = {name: rule for name, rule in rules.items() if name not in theirs}
    return rules


def fault(thing: Model, name: str, rule: Rule, about: Any = None) -> Fault:
    about = about or (thing.subject if isinstance(thing, HistoryEntry) else thing)
    return Fault(name, rule.refusal % {"name": about, "field": fields.label_of(thing, name)})


def _value(thing: Model, name: str) -> Any:
    return getattr(thing, f"{name}_id" if hasattr(thing, f"{name}_id") else name)


def _bound_before_use(thing: Thing, by: User) -> Iterator[str]:
    if isinstance(thing, Instrument | System) and thing.due_date and not is_recent(thing):
        yield from ("due_date", "interval")  # it came from a register, and is at work in the plant
    if isinstance(thing, Instrument) and _taken_out_by_another(thing, by):
        yield from ("status", "kind", "serial")


def _taken_out_by_another(instrument: Instrument, by: User) -> bool:
    if instrument.kind not in LABORATORY_KINDS or instrument.status == Status.IN_SERVICE:
        return False
    last = instrument.events.filter(kind=Event.Kind.STATUS, status_before=Status.IN_SERVICE).first()
    return last is not None and last.recorded_by_id != by.pk


def _by_limits(before: Any, after: Any, changed: list[str]) -> dict[str, Rule]:
    blamed = [name for name in changed if name in _LIMITS] or [name for name in changed if name in _SCALE]
    if not blamed:
        return {}
    if isinstance(before, Instrument | Function) and before.is_reference:
        moved = limits.wider(before, after) or limits.wider(after, before)
        return dict.fromkeys(blamed if moved else (), fields.ANY_CHANGE)
    if isinstance(before, Instrument | Function):
        return dict.fromkeys(blamed if limits.wider(before, after) else (), fields.LIMIT)
    # Taking out the elements that gave its limits does not leave it free to be given any.
    has, known = (
        list(before.elements.all()),
        [] if before.mpe or before.has_limits else limits.limiting_elements(before),
    )
    widened = all(limits.wider(before, after, had, has) for had in known or [has])
    unlimited = known and not (after.mpe or after.has_limits or any(element.mpe for element in has))
    return dict.fromkeys(blamed if widened and not unlimited else (), fields.LIMIT)


def _of_its_loop(element: Instrument, changed: list[str], by: User) -> Iterator[Fault]:
    """Even a first MPE, on an element that came yesterday, is part of the limits of a system that has none."""
    blamed = [name for name in changed if name in (*_LIMITS, *_SCALE)]
    if blamed and (system := element.system):
        elements = [element if each.pk == element.pk else each for each in system.elements.all()]
        if limits.widens_loop(system, elements) and in_use(system, by):
            yield from (fault(element, name, fields.LIMIT, about=system) for name in blamed)


def _registered_again(before: Any, after: Instrument, by: User) -> Iterator[Fault]:
    """A second entry must not put back to work what only a manager could."""
    marks = ("kind", "serial_key", "code_key", "quantity", "status")
    if after.kind not in LABORATORY_KINDS or after.status != Status.IN_SERVICE:
        return
    if before and all(getattr(before, name) == getattr(after, name) for name in marks):
        return
    key = "serial" if after.serial_key else "code"
    same = Q(serial_key=after.serial_key) if after.serial_key else Q(pk=0)
    same |= Q(serial_key="", code_key=after.code_key) if after.code_key else Q(pk=0)
    others = Instrument.objects.filter(same, kind__in=LABORATORY_KINDS, quantity=after.quantity).exclude(pk=after.pk)
    for other in others.exclude(status=Status.IN_SERVICE):
        if "status" in restrictions(other, by):
            message = _("This is registered already as %(name)s, which only a manager can put back in service.")
            yield Fault(key, message % {"name": other})
            return
