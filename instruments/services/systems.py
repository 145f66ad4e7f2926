"""Systems, and their alarms and trips."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from instruments.keys import function_name_key
from instruments.models import HistoryEntry, Instrument, Status, Switch, System
from instruments.services import history, placements, relaxing, schedule
from instruments.services.common import Values, claim, derived, editable, external_id_faults, require_editor
from instruments.services.rules import MPE_FIELDS, switch_faults, system_faults
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.trail.changes import change, save

SCALE_FIELDS = (
    *("unit", "pressure_kind", "range_low", "range_high", "resolution", "fraction"),
    *MPE_FIELDS,
    *("rated_low", "rated_high", "temperature_coefficient"),
)
MOST_SWITCHES = 50


@change
def save_system(*, values: Values, by: User | None, system: System | None = None, on: date | None = None) -> System:
    """Register or edit a system. A new `position` moves it with its elements, as of `on`; retiring it frees them."""
    system = system or System()
    values = claim(by, system, values)
    editable(System, values, "interval")
    values = schedule.with_due_date(system, values)
    known, position_id = system.pk is not None, system.position_id
    retiring = known and values.get("status") == Status.RETIRED and system.status != Status.RETIRED
    if retiring:
        values["position"] = None
    if position := values.get("position"):
        position.refresh_from_db()
        if position.customer_id != system.customer_id:
            raise Refusal(_("Choose one of this customer's positions."), "position")
        if other := System.objects.filter(position=position).exclude(pk=system.pk).first():
            raise Refusal(_("%(other)s is installed there already.") % {"other": other}, "position")
    save(system, by=by, values=values, rules=relaxing.guarded(system, by, derived(_faults)))
    if retiring:
        placements.dismantle(system, on, by)
    elif known and system.position_id != position_id:
        placements.follow_move(system, on, by)
    if system.last_calibrated:
        history.judge_again(system, by)
    return system


def _faults(system: System) -> Iterator[Fault]:
    yield from system_faults(system)
    yield from external_id_faults(system)
    yield from schedule.due_date_faults(system)
    yield from unit_faults(system)
    yield from function_name_faults(system)
    if system.switch_only and system.pk and system.functions.filter(is_active=True).exists():
        yield Fault("switch_only", _("It has further functions, so this cannot change."))
    if system.position and not system.position.is_active:
        yield Fault("position", _("This position is no longer in use."))


def function_name_faults(device: Instrument | System) -> Iterator[Fault]:
    if device.pk and device.function_name:
        further = device.functions.filter(is_active=True).values_list("name", flat=True)
        if function_name_key(device.function_name) in map(function_name_key, further):
            yield Fault("function_name", _("This device already has a function with this name."))


def unit_faults(subject: Instrument | System) -> Iterator[Fault]:
    """Its history keeps its own units, so the unit may change, but not the quantity."""
    if subject.pk is None or not subject.unit:
        return
    used = subject.history.filter(status=HistoryEntry.Status.STANDING).exclude(unit="").values_list("unit", flat=True)
    for unit in set(used):
        if not units.compatible(unit, subject.unit):
            yield Fault("unit", _("Its calibrations are in %(unit)s, which does not convert to this.") % {"unit": unit})
            return


@change
def save_switch(*, values: Values, by: User | None, switch: Switch | None = None) -> Switch:
    """A new one needs `system` among its values. Setting `is_active` to false retires it."""
    values = dict(values)
    system = values.pop("system", None)
    if switch is None:
        if system is None:
            raise Refusal(_("Choose a system."), "system")
        switch = Switch(system=system)
    else:
        switch.refresh_from_db()
        if system is not None and system != switch.system:
            raise Refusal(_("An alarm or trip stays with its system."), "system")
    require_editor(by, switch.system)
    editable(Switch, values)
    return save(switch, by=by, values=values, rules=relaxing.guarded(switch, by, _switch_faults))


def _switch_faults(switch: Switch) -> Iterator[Fault]:
    yield from switch_faults(switch.system, switch)
    if not switch.is_active:
        return
    others = switch.system.switches.filter(is_active=True).exclude(pk=switch.pk)
    if others.filter(name__iexact=switch.name).exists():
        yield Fault("name", _("This system already has an alarm or trip with this name."))
    if others.count() >= MOST_SWITCHES:
        yield Fault("", _("A system has at most %(limit)s alarms and trips.") % {"limit": MOST_SWITCHES})
