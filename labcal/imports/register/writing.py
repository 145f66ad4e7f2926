"""Storing a checked register: in bulk where a whole system is new, and else through the registry's services."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from django.db.models import Model
from django.utils.translation import gettext as _

from calibrations.datasheets.registering import follow_sheet
from calibrations.models import ItemSheet
from instruments import services
from instruments.interval import interval_values, stated_in
from instruments.models import Function, Instrument, Piece, Placement, Position, Site, Switch, System
from labcal.core import staging
from labcal.core.models import Customer, StoredFile, User
from labcal.core.plain.errors import Fault, Refusal
from labcal.imports import bulk
from labcal.imports.register.groups import Group
from labcal.imports.register.rows import Given, Part

M = TypeVar("M", Instrument, System, Position)


class Change(NamedTuple):
    """`pk` is None for something new."""

    row: int
    model: type[Model]
    pk: int | None
    values: Given
    before: Given


class Edit(NamedTuple):
    group: Group
    changes: list[Change]


_ORDER = (Position, System, Instrument, Placement, Switch, Function, Piece, ItemSheet)
# By the names of the customer and the site, in lower case. A site that is still to be made has no `pk`.
Sites = dict[tuple[str, str], Site]


def add_customers(customers: Iterable[Customer], by: User | None) -> None:
    for customer in customers:
        if not customer.pk:
            customer.pk = services.create_customer(values={"name": customer.name}, by=by).pk
            customer._state.adding = False


def sites_of(groups: Iterable[Group]) -> Sites:
    """The sites of the positions that are to be made."""
    stored = {(site.customer_id, site.name.casefold()): site for site in Site.objects.all()}
    sites: Sites = {}
    for group in groups:
        name, customer = group.first.site, group.customer
        if name and group.first.tag and customer and not group.position_id and _site_key(group) not in sites:
            sites[_site_key(group)] = stored.get((customer.pk, name.casefold())) or Site(customer=customer, name=name)
    return sites


def _site_key(group: Group) -> tuple[str, str]:
    return group.customer.name.casefold() if group.customer else "", group.first.site.casefold()


def apply_edits(edits: Sequence[Edit], by: User | None, sites: Sites | None = None) -> None:
    for group, changes in edits:
        about = [(Customer, group.customer and group.customer.pk), (System, group.system_id)]
        about += [(Position, group.position_id), *((Instrument, entry.known) for entry in group.entries)]
        site = (sites or {}).get(_site_key(group), group.first.site)
        staging.edit(partial(_apply, group, changes, site, by), [(model, pk) for model, pk in about if pk])


def _apply(group: Group, changes: list[Change], site: Site | str, by: User | None) -> None:
    system = System.objects.get(pk=group.system_id) if group.system_id else None
    position = Position.objects.get(pk=group.position_id) if group.position_id else None
    entries = {entry.row: entry for entry in group.entries}
    instruments = {entry.row: entry.known for entry in group.entries}
    changes = sorted(changes, key=lambda change: _ORDER.index(change.model))
    for row, model, pk, values, _before in _as_previewed(changes):
        known: Any = model._default_manager.get(pk=pk) if pk else None
        entry = entries[row]
        try:
            if model is Position:
                extra: Given = {} if pk else {"customer": group.customer, "site": site}
                position = services.save_position(position=known, values=values | extra, by=by)
            elif model is System:
                extra = {} if pk else {"customer": group.customer, "position": position}
                system = services.save_system(system=known, values=values | extra, by=by)
            elif model is Instrument:
                extra = {} if pk else {"customer": group.owner_of(entry)}
                instruments[row] = services.save_instrument(instrument=known, values=values | extra, by=by).pk
            elif model is Placement and system:
                instrument = Instrument.objects.get(pk=instruments[row] or 0)
                services.install(system=system, instrument=instrument, role=entry.role, on=entry.installed_on, by=by)
            elif model is ItemSheet and system:
                follow_sheet(system=system, sheet=values["sheet"], by=by)
            elif model in (Function, Piece):
                head = entry.part and entry.part.standard
                standard = head and Instrument.objects.get(pk=instruments[head.row] or 0)
                extra = {} if pk else {"instrument": standard} if standard else {"system": system}
                if model is Function:
                    services.save_function(function=known, values=values | extra, by=by)
                else:
                    services.save_piece(piece=known, values=values | extra, by=by)
            else:
                services.save_switch(switch=known, values=values | {"system": system}, by=by)
        except Refusal as refusal:
            place = _("row %(row)s") % {"row": row}
            raise Refusal(faults=[Fault(place, fault.message) for fault in refusal.faults]) from None


def _as_previewed(changes: list[Change]) -> list[Change]:
    """Nobody has agreed to overwrite a value that was typed after the file was checked."""
    for change in (change for change in changes if change.pk):
        stored = change.model._default_manager.get(pk=change.pk)
        if any(getattr(stored, name) != value for name, value in change.before.items()):
            raise staging.Overtaken
    return changes


def count_new(groups: Sequence[Group]) -> dict[type[Model], int]:
    """The rows that `add_groups` makes."""
    systems = [group for group in groups if group.system is not None]
    parts = [part.model for group in groups for _entry, part in group.parts if not part.is_first]
    taken = [group.taken for group in systems if group.taken]
    return {
        Position: sum(bool(group.first.tag and group.customer) for group in systems),
        System: len(systems),
        Instrument: sum(len(group.elements) for group in groups),
        Placement: sum(len(group.elements) for group in systems),
        Switch: sum(bool(entry.switch) for group in systems for entry in group.entries)
        + sum(len(each.switches) for each in taken),
        Function: parts.count(Function) + sum(len(each.functions) for each in taken),
        Piece: parts.count(Piece),
        ItemSheet: len(taken),
    }


def add_groups(
    groups: Sequence[Group],
    source: StoredFile,
    by: User | None,
    progress: Callable[[float], None],
    sites: Sites | None = None,
) -> None:
    sites = add_sites(sites_of(groups), source, by) if sites is None else sites
    for batch in bulk.batches(groups, progress):
        positions: list[Position] = []
        systems: list[System] = []
        instruments: list[Instrument] = []
        placements: list[Placement] = []
        switches: list[Switch] = []
        parts: list[Function | Piece] = []
        links: list[ItemSheet] = []
        for group in batch:
            position = system = None
            if group.system is not None:
                if group.first.tag and group.customer:
                    site = sites.get(_site_key(group))
                    position = _new(
                        Position, group.position or {}, customer=group.customer, site=site, tag=group.first.tag
                    )
                    positions.append(position)
                systems.append(system := _new(System, group.system, customer=group.customer, position=position))
                switches += [Switch(system=system, **entry.switch) for entry in group.entries if entry.switch]
            made: dict[int, Instrument] = {}
            for entry in group.elements:
                instrument = _new(Instrument, entry.instrument, customer=group.owner_of(entry), system=system)
                instruments.append(made.setdefault(entry.row, instrument))
                if system:
                    stay: Given = {"role": entry.role, "installed_on": entry.installed_on}
                    placements.append(Placement(instrument=instrument, system=system, position=position, **stay))
            parts += [_new_part(group, part, system, made) for _entry, part in group.parts if not part.is_first]
            if taken := system and group.taken:
                switches += [Switch(system=system, **given) for given in taken.switches]
                parts += [_new_part(group, Part(Function, given), system, made) for given in taken.functions]
                links.append(ItemSheet(system=system, sheet=taken.version.sheet))
        functions, pieces = ([each for each in parts if isinstance(each, model)] for model in (Function, Piece))
        for objects in (positions, systems, instruments, placements, switches, functions, pieces, links):
            bulk.create(objects, source, by)


def _new_part(group: Group, part: Part, system: System | None, made: dict[int, Instrument]) -> Function | Piece:
    standard = made[part.standard.row] if part.standard else None
    if part.model is Piece:
        return Piece(instrument=standard, **part.given)
    function = Function(instrument=standard, system=None if standard and not group.is_one_standard else system)
    for name, value in part.given.items():
        setattr(function, name, value)
    function.derive()
    return function


def _new(model: type[M], given: Given, **links: Any) -> M:
    stated = {"stated_due_date": given["due_date"]} if "due_date" in given else {}
    if model is not Position and not stated_in(given):
        stated |= interval_values(None)
    obj = model(**given, **stated, **links)
    obj.derive()
    return obj


def add_sites(sites: Sites, source: StoredFile, by: User | None) -> Sites:
    bulk.create([site for site in sites.values() if not site.pk], source, by)
    return sites
