"""The registry's rules, applied to rows before anything is stored."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext as _

from calibrations.datasheets.registering import why_unsuited
from calibrations.models import ItemSheet
from instruments.interval import ASSUMED
from instruments.keys import search_key
from instruments.models import Chain, Function, Instrument, Piece, Placement, Position, Site, Status, Switch, System
from instruments.services import functions, relaxing, rules, schedule
from instruments.services.common import derived, past_date_faults
from instruments.services.instruments import parts_faults
from instruments.services.systems import MOST_SWITCHES, unit_faults
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.tables.values import Values
from labcal.imports.bulk import BATCH, faults_with
from labcal.imports.plans import CHANGED, NEW, UNCHANGED, Plan
from labcal.imports.register import intervals, switches
from labcal.imports.register.columns import field_for
from labcal.imports.register.describing import describe
from labcal.imports.register.due_dates import DueDates
from labcal.imports.register.groups import FIRST_FUNCTION, Group, Taken, column_for
from labcal.imports.register.rows import Entry, Given, Part, in_unit_of
from labcal.imports.register.writing import Change

_SPELLED_ANY_WAY = ("serial", "make", "model")


class Checker:
    def __init__(self, plan: Plan, values: Values, *, exact: bool) -> None:
        self.plan, self.values, self.exact = plan, values, exact
        self.due_dates = DueDates(plan)
        self._warned = False

    def check(self, groups: Sequence[Group]) -> Iterator[tuple[Group, list[Change]]]:
        """Each group without a fault, with what it changes of things that are registered."""
        known = [entry.known for group in groups for entry in group.entries if entry.known]
        self.instruments = Instrument.objects.prefetch_related("customer").in_bulk(known)
        systems = System.objects.prefetch_related("customer", "switches")
        self.systems = systems.in_bulk([group.system_id for group in groups if group.system_id])
        self.positions = Position.objects.in_bulk([group.position_id for group in groups if group.position_id])
        following = [group.system_id for group in groups if group.system_id and group.taken]
        self._followed = dict(ItemSheet.objects.filter(system__in=following).values_list("system", "sheet"))
        self._warn_of_other_owners([entry for group in groups for entry in group.elements if not entry.known])
        for group in groups:
            self._devices: dict[int | None, Instrument | System] = {}  # by row, as they would be; None for the system
            changes = [change for entry in group.elements for change in self._instrument(group, entry)]
            if group.system is not None:
                changes += self._system(group)
            changes += [change for entry, part in group.parts for change in self._part(entry, part)]
            if group.taken and not any(entry.bad for entry in group.entries):
                changes += self._of_its_sheet(group.first, group.taken)
            if any(entry.bad for entry in group.entries):
                continue
            for entry in group.entries:
                own = [change for change in changes if change.row == entry.row]
                head = entry.head or entry
                is_new = not head.known and (bool(head.instrument) or not group.system_id)
                if entry.part and not (entry.part.is_first or entry.part.stored):
                    is_new = is_new or len(own) == 1
                action = NEW if is_new else CHANGED if own else UNCHANGED
                self.plan.count(entry.row, action, partial(describe, group, entry, [] if is_new else own))
            yield group, changes

    def _warn_of_other_owners(self, new: list[Entry]) -> None:
        """The usual cause is a file imported again with its customer left out."""
        plates = {tuple(entry.instrument.get(name, "") for name in _SPELLED_ANY_WAY): entry for entry in new}
        if self.exact or self._warned:
            return
        keys = {search_key(serial) for serial, _make, _model in plates} - {""}
        alike = Instrument.objects.filter(serial_key__in=keys, kind=Instrument.Kind.ELEMENT).exclude(
            status=Status.RETIRED
        )
        for *plate, owner in alike.values_list(*_SPELLED_ANY_WAY, "customer__name")[:BATCH]:
            if (entry := plates.get(tuple(plate))) and not entry.bad:
                message = _("Row %(row)s is registered already, but for %(owner)s. Is the customer right?")
                self.plan.warn(message % {"row": entry.row, "owner": owner or _("the laboratory")})
                self._warned = True
                return

    def _refuse(self, entry: Entry, model: type[Model], faults: Iterable[Fault]) -> None:
        for fault in faults:
            entry.bad = True
            name = field_for(model, fault.key) if fault.key not in ("tag", "site") else fault.key
            column = column_for(name, self.values)
            # With no column to point at, the message has to say which field it means.
            unplaced = column not in self.values.columns and column in self.plan.fields
            message = f"{self.plan.fields[column].label}: {fault.message}" if unplaced else fault.message
            self.values.refuse(entry.row, column, message)

    def _change(
        self, entry: Entry, obj: Model, given: Given, check: Callable[[Any], Iterable[Fault]] | None = None
    ) -> list[Change]:
        """Check a new object, or the differences from a registered one."""
        values = _differences(obj, given) if obj.pk else given
        # A new one's interval was checked as it was read, once for each distinct value.
        unchecked = values if obj.pk else {name: value for name, value in values.items() if name not in intervals.KEYS}
        if obj.pk and isinstance(obj, Instrument | System):
            values = unchecked = self._without_decided_dates(obj, values)
        if obj.pk and not values:
            return []
        before = {name: getattr(obj, name) for name in values} if obj.pk else {}
        try:
            if obj.pk and isinstance(obj, Instrument | System):
                schedule.with_due_date(obj, values)
            stored = copy(obj) if obj.pk else None
            faults = faults_with(obj, unchecked, check)
            if check and not faults and isinstance(obj, Instrument | System | Switch | Function | Piece):
                faults = relaxing.edit_faults(stored, obj, self.plan.order.by)
            self._refuse(entry, type(obj), faults)
        except Refusal as refusal:
            self._refuse(entry, type(obj), refusal.faults)
        return [Change(entry.row, type(obj), obj.pk, values, before)]

    def _without_decided_dates(self, subject: Instrument | System, values: Given) -> Given:
        if "due_date" in values and subject.laboratory_due_date and not schedule.customer_owns_due_date(subject):
            self.plan.note(_("A due date that follows from a recorded calibration is kept, whatever the file says."))
            return {name: value for name, value in values.items() if name != "due_date"}
        return values

    def _keep_unit(self, entry: Entry, part: str, given: Given, subject: Instrument | System) -> None:
        if part not in entry.borrowed or not subject.unit or given.get("unit", subject.unit) == subject.unit:
            return
        if units.compatible(given["unit"], subject.unit):
            in_unit_of(given, subject.unit)
        else:
            message = _("%(given)s does not convert to %(unit)s.") % {"given": given["unit"], "unit": subject.unit}
            self._refuse(entry, type(subject), [Fault("unit", message)])

    def _instrument(self, group: Group, entry: Entry) -> list[Change]:
        instrument = self.instruments[entry.known] if entry.known else Instrument()
        self._devices[entry.row] = instrument
        self._keep_unit(entry, "", entry.instrument, instrument)
        self.due_dates.complete(entry, entry.instrument, instrument)
        # A cell that could not be read would only make the rules complain of its absence.
        changes = self._change(entry, instrument, entry.instrument, None if entry.bad else _instrument_faults)
        owner = group.owner_of(entry)
        if owner and not owner.is_active and not entry.known:
            self._refuse(entry, Instrument, [Fault("customer", _("This is no longer an active customer."))])
        if group.system is not None and not instrument.system_id:
            placement = {"role": entry.role, "installed_on": entry.installed_on}
            if entry.role or entry.installed_on:
                self._refuse(entry, Placement, faults_with(Placement(), placement))
                self._refuse(entry, Placement, past_date_faults(entry.installed_on, "installed_on"))
            changes.append(Change(entry.row, Placement, None, placement, {}))
        return changes

    def _system(self, group: Group) -> list[Change]:
        entry = group.first
        readable = not any(each.bad for each in group.entries)
        system = self.systems[group.system_id] if group.system_id else System()
        self._devices[None] = system
        given = dict(group.system or {})
        self._keep_unit(entry, "system_", given, system)
        if not group.elements:
            self.due_dates.complete(entry, given, system)
        if not self.exact and readable:
            inherited = (group.taken.system if group.taken else {}) | self._inherited(group, system)
            given = self._as_a_switch(group, system, inherited, given)
        if not system.pk:
            given = {"name": group.name(), **intervals.as_given(ASSUMED, assumed=True)} | given
            if group.customer and not group.customer.is_active and not group.elements:
                self._refuse(entry, Instrument, [Fault("customer", _("This is no longer an active customer."))])
        group.system = given
        changes = []
        if entry.tag:
            position = self.positions[group.position_id] if group.position_id else Position()
            placed = (group.position or {}) | ({} if position.pk else {"tag": entry.tag})
            changes += self._change(entry, position, placed)
            if entry.site and not position.pk:
                self._refuse(
                    entry, Position, (Fault("site", text) for _key, text in faults_with(Site(), {"name": entry.site}))
                )
        changes += self._change(entry, system, given, _system_faults if readable else None)
        return changes + self._switches(group, system)

    def _inherited(self, group: Group, system: System) -> Given:
        """A registered system may differ from its element on purpose, so it follows only if the two agreed."""
        inherited = group.inherited()
        if not system.pk:
            return self._of_the_registered(group) | inherited
        if not _differences(system, inherited):
            return {}
        stored = list(system.elements.all()[:2])
        if len(stored) > 1 and len(group.elements) == 1:
            return {}
        agreed = len(stored) == 1 and all(getattr(system, name) == getattr(stored[0], name) for name in inherited)
        return inherited if agreed or not system.unit else {}

    def _of_the_registered(self, group: Group) -> Given:
        """An instrument that is given a system of its own brings the scale that it is registered with."""
        entry = group.first
        if entry.tag or not entry.known or len(group.elements) > 1 or "unit" in (group.system or ()):
            return {}
        scale = {name: getattr(self._devices[entry.row], name) for name in FIRST_FUNCTION}
        return {name: value for name, value in scale.items() if value not in (None, "")}

    def _as_a_switch(self, group: Group, system: System, inherited: Given, given: Given) -> Given:
        """The MPE of a switch alone is its set points' tolerance. A registered system stays what it is, unless told."""
        usual = system.switch_only if system.pk else group.switches_only
        alone = (inherited | given).get("switch_only", usual)
        if alone:
            given = {"switch_only": True} | given
            given = switches.without_mpe(inherited) | (switches.without_mpe(given) if group.tolerances else given)
        else:
            taken = group.switches_only and not group.elements and group.tolerances
            given = inherited | (next(iter(taken.values())) if taken else {}) | given
        typed = (entry.switch_unit for entry in group.entries if entry.switch and entry.switch_unit)
        if not (system.unit or "unit" in given) and (unit := next(typed, "")):
            given["unit"] = unit
        return given

    def _of_its_sheet(self, entry: Entry, taken: Taken) -> list[Change]:
        system, sheet, by = self._devices[None], taken.version.sheet, self.plan.order.by
        assert isinstance(system, System)
        changes = []
        for given in taken.switches:
            changes += self._change(entry, Switch(), given, partial(rules.switch_faults, system))
        for given in taken.functions:
            changes += self._change(entry, Function(), given, partial(_new_part_faults, system, by))
        followed = self._followed.get(system.pk)
        if followed == sheet.pk:
            return changes
        if followed and by and not by.is_manager:
            self._refuse(
                entry, ItemSheet, [Fault("sheet", _("Only a manager can change the data sheet that it follows."))]
            )
        elif system.pk and (reason := why_unsuited(taken.version, system)):
            self._refuse(entry, ItemSheet, [Fault("sheet", reason)])
        return [*changes, Change(entry.row, ItemSheet, None, {"sheet": sheet}, {})]

    def _part(self, entry: Entry, part: Part) -> list[Change]:
        device = self._devices.get(part.standard.row if part.standard else None)
        if part.is_first or entry.bad or device is None:
            return []
        if part.stored:
            rule: Any = functions.piece_rules if part.model is Piece else derived(functions.function_rules)
            return self._change(entry, part.stored, part.given, rule)
        # The rules tell a standard's function by its key, which a new standard does not have yet.
        new = Piece() if part.model is Piece else Function(instrument_id=0 if part.standard else None)
        return self._change(entry, new, part.given, partial(_new_part_faults, device, self.plan.order.by))

    def _switches(self, group: Group, system: System) -> list[Change]:
        listed = [entry for entry in group.entries if entry.switch]
        if not listed:
            return []
        active = {each.name.casefold(): each for each in system.switches.all() if each.is_active} if system.pk else {}
        names: set[str] = set()
        changes = []
        for entry in listed:
            try:
                entry.switch = entry.switch if self.exact else switches.completed(group, entry, system, active.values())
            except Refusal as refusal:
                self._refuse(entry, Switch, refusal.faults)
                continue
            name = entry.switch.get("name", "").casefold()
            if not name or (name not in active and not {"nominal", "direction"} <= set(entry.switch)):
                message = _("An alarm or trip needs a set point, and a direction: high or low.")
                self._refuse(entry, Switch, [] if entry.bad else [Fault("direction", message)])
            elif name in names:
                self._refuse(
                    entry, Switch, [Fault("name", _("This system already has an alarm or trip with this name."))]
                )
            elif len(names | set(active) | {name}) > MOST_SWITCHES:
                message = _("A system has at most %(limit)s alarms and trips.") % {"limit": MOST_SWITCHES}
                self._refuse(entry, Switch, [Fault("name", message)])
            else:
                changes += self._change(
                    entry, active.get(name, Switch()), entry.switch, partial(rules.switch_faults, system)
                )
            names.add(name)
        return changes


def _differences(obj: Model, given: Given) -> Given:
    found = {name: value for name, value in given.items() if _plain(name, value) != _plain(name, getattr(obj, name))}
    if isinstance(obj, Instrument | System | Function) and any(name in rules.MPE_FIELDS for name in given):
        # The terms add up, so a row that states an MPE states all of it.
        found |= {name: None for name in rules.MPE_FIELDS if name not in given and getattr(obj, name) is not None}
    if isinstance(obj, Instrument | System) and (interval := intervals.interval_in(given)):
        # Its fields change together. An export that still marks it assumed has confirmed nothing, unless it changed it.
        found = {name: value for name, value in found.items() if name not in intervals.KEYS}
        if interval.length != obj.interval.length or (obj.interval_assumed and not given["interval_assumed"]):
            found |= intervals.as_given(interval, assumed=False)
    return found


def _plain(name: str, value: Any) -> Any:
    """Text as a spreadsheet keeps it, which is not always to the last space or line ending."""
    if not isinstance(value, str):
        return value
    return " ".join((value.casefold() if name in _SPELLED_ANY_WAY else value).split())


def _instrument_faults(instrument: Instrument) -> Iterator[Fault]:
    instrument.derive()
    yield from rules.instrument_faults(instrument)
    yield from schedule.due_date_faults(instrument)
    yield from parts_faults(instrument)
    yield from unit_faults(instrument)


def _system_faults(system: System) -> Iterator[Fault]:
    system.derive()
    yield from rules.system_faults(system)
    yield from schedule.due_date_faults(system)
    yield from unit_faults(system)


def _new_part_faults(device: Instrument | System, by: User | None, part: Function | Piece) -> Iterator[Fault]:
    if isinstance(device, Instrument):
        functions.forbid_more(device, by)
    if isinstance(part, Piece):
        yield from rules.piece_faults(part)
        if not (isinstance(device, Instrument) and device.is_set):
            yield Fault("name", _("Choose a standard that is a set of pieces."))
        return
    Chain.derive(part)
    yield from rules.function_faults(part)
    if isinstance(device, System) and device.switch_only:
        yield Fault("name", _("A switch has set points, and no further functions."))
    if isinstance(device, Instrument) and (device.kind != Instrument.Kind.STANDARD or device.is_set):
        yield Fault("name", _("Only a system, or a standard that is not a set, has functions."))
