"""An output, a switch and a further function are a system's. An instrument that has one, and no tag, gets its own."""

from collections.abc import Callable
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from instruments.models import Instrument, Status
from instruments.services.rules import CHAIN_FIELDS, OUTPUT_FIELDS
from labcal.core.models import Customer
from labcal.core.tables.grid import Question
from labcal.imports.plans import Plan, rows_named
from labcal.imports.register.groups import Group
from labcal.imports.register.known import Device, Devices
from labcal.imports.register.rows import IDENTITIES, Entry, Given

UNPLACED = gettext_lazy("The row names no instrument, or no tag or system for its details.")


class Housing:
    """`ours` gives the customer of a system whose rows name none, and is told whether the system is new."""

    def __init__(
        self,
        plan: Plan,
        devices: Devices,
        refuse: Callable[[Entry, str, Any], None],
        ours: Callable[[Entry, bool], Customer],
    ) -> None:
        self.plan, self.devices, self.refuse, self.ours = plan, devices, refuse, ours
        self._unread: list[int] = []

    def provide(self, group: Group, found: Device | None) -> bool:
        """Whether its rows need a system, or speak of the one that the registered instrument is alone in."""
        entry, needed = group.first, _needs_a_system(group)
        if not (entry.instrument and (needed or group.functions or group.sheets)):
            return False
        if entry.instrument.get("kind", found and found.kind) not in (None, Instrument.Kind.ELEMENT):
            self._unread += _drop_outputs(group)
            group.sheets = ()
            for each in (each for each in group.entries if (each.system or each.switch) and not each.bad):
                self.refuse(each, "", UNPLACED)
            return False
        if entry.instrument.get("status", found and found.status) == Status.RETIRED:
            if needed:
                self.plan.note(_("A retired instrument gets no output, set points or further functions."))
            group.sheets = ()
            for each in group.entries[1:]:
                each.part = None
            return False
        if not (needed or self._elements_in(found and found.system_id) == 1):
            return False
        self._give(group, new=not (found and found.system_id))
        if entry.instrument.keys().isdisjoint(IDENTITIES):
            entry.system = {"name": group.name()} | entry.system
        return True

    def for_further_functions(self, group: Group, registered: Instrument | None) -> None:
        """One row may turn out to be a further function of an instrument that has had no need of a system."""
        further = [entry for entry, part in group.parts if not (part.is_first or part.standard or entry.bad)]
        if not further or group.system is not None:
            return
        if registered and (registered.system_id or registered.status == Status.RETIRED):
            self.refuse(further[0], "function_name", UNPLACED)
        else:
            self._give(group, new=True)

    def for_a_data_sheet(self, group: Group) -> None:
        if group.taken and group.system is None:
            self._give(group, new=True)

    def settle_output_of_a_loop(self, group: Group) -> None:
        """A loop with a display is read there, whatever its transmitter puts out."""
        rows = [entry for entry in group.entries if entry.instrument and _has_output(entry.system)]
        if not rows or max(len(group.elements), self._elements_in(group.system_id)) < 2:
            return
        answer = self.plan.order.answers.get("loop_output")
        if answer != "read":
            _drop_outputs(group)
        if not answer:
            rows[0].bad = True
            text = _("Row %(row)s has an output, and is one element of a loop. Where are such loops read?")
            choices = {"read": _("At that output"), "ignore": _("On a display: leave the output out")}
            self.plan.questions.setdefault("loop_output", Question("loop_output", text % {"row": rows[0].row}, choices))

    def conclude(self) -> None:
        if self._unread:
            message = _("A standard or an auxiliary has no output signal, so that in %(rows)s is not read.")
            self.plan.note(message % rows_named(self._unread))

    def _elements_in(self, system: int | None) -> int:
        return len(self.devices.in_system.get(system or 0, ()))

    def _give(self, group: Group, *, new: bool) -> None:
        group.system, group.customer = {}, group.customer or self.ours(group.first, new)
        if new:
            message = _("An instrument with no tag gets a system for its output, set points, functions or data sheet.")
            self.plan.note(message)


def _needs_a_system(group: Group) -> bool:
    if group.names_its_sheet or any(entry.system or entry.switch for entry in group.entries):
        return True
    return len(group.functions) > 1 or any(not part.given.keys().isdisjoint(CHAIN_FIELDS) for part in group.functions)


def _drop_outputs(group: Group) -> list[int]:
    """Returns the rows that had one."""
    rows = []
    for entry in group.entries:
        if _has_output(entry.system) or (entry.part and _has_output(entry.part.given)):
            rows.append(entry.row)
        entry.system = _without_output(entry.system)
        if entry.part:
            entry.part.given = _without_output(entry.part.given)
    group.system = group.system and _without_output(group.system)
    return rows


def _has_output(given: Given) -> bool:
    return not given.keys().isdisjoint(OUTPUT_FIELDS)


def _without_output(given: Given) -> Given:
    return {name: value for name, value in given.items() if name not in OUTPUT_FIELDS}
