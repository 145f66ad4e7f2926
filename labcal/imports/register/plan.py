"""What importing a register would do."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from instruments.models import Instrument, Piece, Position, Status, System
from instruments.services.placements import MOST_ELEMENTS
from labcal.core.models import Customer, Laboratory, StoredFile
from labcal.core.tables.grid import Question
from labcal.core.tables.table import Table
from labcal.imports.bulk import batches, faults_with
from labcal.imports.plans import Plan, rows_named, rows_text
from labcal.imports.register import joins, switches, writing
from labcal.imports.register.checks import Checker
from labcal.imports.register.columns import FIELDS
from labcal.imports.register.following import Followers
from labcal.imports.register.groups import Group, column_for
from labcal.imports.register.housing import UNPLACED, Housing
from labcal.imports.register.known import Device, Devices, Key, Places, Twins
from labcal.imports.register.mapping import RegisterMapper
from labcal.imports.register.parts import PartMatcher
from labcal.imports.register.rows import IDENTITIES, Entry, RowReader
from labcal.imports.register.sheets import Sheets

# A new row can be stored out of sight, but the changed ones are all written in the one transaction that shows them.
MOST_EDITS = 2000
_MOST_NAMED = 10


class RegisterPlan(Plan):
    fields = FIELDS
    mapper = RegisterMapper
    headings = [
        gettext_lazy("Tag"),
        gettext_lazy("Description"),
        gettext_lazy("Make"),
        gettext_lazy("Model"),
        gettext_lazy("Serial number"),
        gettext_lazy("Function or piece"),
        gettext_lazy("Range"),
        gettext_lazy("MPE"),
    ]

    def make(self) -> None:
        self.values = self.read()
        self.fresh: list[Group] = []
        self.edits: list[writing.Edit] = []
        self.customers = {customer.name.casefold(): customer for customer in Customer.objects.all()}
        self.used: dict[str, Customer] = {}
        self._systems: list[list[int]] = []
        if not self.needs(self.values, "serial", "description", "model", "code", "tag", "system_name", "external_id"):
            return
        reader = RowReader(self.values)
        self.exact = reader.exact
        self._own_name = Laboratory.get().name or _("Our laboratory")
        entries = list(self._entries(reader))
        self.values.table.rows = []  # they are half the memory, and no longer needed
        groups = self._gather(entries)
        self._note_readings(reader)
        self._systems = [[entry.row for entry in group.entries] for group in groups if len(group.entries) > 1]
        joins.explain(self, self.values, groups, exact=self.exact)
        groups = self._match(groups)
        checker = Checker(self, self.values, exact=self.exact)
        for batch in batches(groups, lambda done: self.order.progress(0.4 + 0.6 * done)):
            for group, edits in checker.check(batch):
                if group.is_new:
                    self.fresh.append(group)
                elif edits:
                    self.edits.append(writing.Edit(group, edits))
        checker.due_dates.conclude()
        if len(self.edits) > MOST_EDITS:
            message = _("One file may change %(limit)s registered instruments or systems at most. Split it.")
            self.refuse_file(message % {"limit": MOST_EDITS})
        if new := [customer.name for customer in self.used.values() if not customer.pk]:
            self.note(_("New customers: %(names)s.") % {"names": ", ".join(new)})

    def write(self, source: StoredFile) -> None:
        writing.add_customers(self.used.values(), self.order.by)
        writing.apply_edits(self.edits, self.order.by)
        writing.add_groups(self.fresh, source, self.order.by, self.order.progress)

    def together(self) -> Iterable[Sequence[int]]:
        return self._systems

    def identifying(self, table: Table) -> Collection[str]:
        is_export = any(column.field == "system_key" for column in table.columns)
        return self.fields if is_export else (*IDENTITIES, "piece_name", "piece_nominal")

    def _entries(self, reader: RowReader) -> Iterator[Entry]:
        for index, line in enumerate(self.values):
            self.order.progress(0.4 * index / self.row_count)
            yield reader.read(line)

    def _gather(self, entries: list[Entry]) -> list[Group]:
        followers = Followers(self, self.values, exact=self.exact)
        followers.link(entries)
        for entry in entries if self.order.answers.get("kind") == Instrument.Kind.STANDARD else ():
            if entry.instrument and not entry.head:
                entry.instrument.setdefault("kind", Instrument.Kind.STANDARD.value)
        groups = self._group(entries)
        self.sheets = Sheets(self, self._refuse, exact=self.exact)
        for group in groups:
            self.sheets.propose(group)
            if not self.exact:
                switches.settle(self, group, self.sheets.only_switches(group))
                followers.gather(group)
        followers.conclude()
        return groups

    def _note_readings(self, reader: RowReader) -> None:
        for note in filter(None, (each.note() for each in reader.intervals.values())):
            self.note(note)
        if reader.no_signal:
            message = _("The output in %(rows)s is no signal with a range, such as 4-20 mA, so it is not read.")
            self.note(message % rows_named(reader.no_signal))
        if reader.homeless:
            message = _("In rows that name no instrument, these are not read: %(fields)s.")
            self.note(message % {"fields": ", ".join(FIELDS.labels(sorted(reader.homeless)))})

    def _customer(self, name: str, entry: Entry) -> Customer:
        key = name.casefold()
        if key not in self.used:
            customer = self.used[key] = self.customers.get(key) or Customer()
            for fault in faults_with(customer, {"name": name}) if not customer.pk else ():
                self.values.refuse(entry.row, "customer", fault.message)
        return self.used[key]

    def _group(self, entries: Sequence[Entry]) -> list[Group]:
        groups: dict[Key, Group] = {}
        followed: dict[int, Group | None] = {entry.head.row: None for entry in entries if entry.head}
        sets = {(entry.head or entry).row for entry in entries if entry.part and entry.part.model is Piece}
        for entry in (entry for entry in entries if not entry.head):
            if entry.tag and entry.instrument.get("status") == Status.RETIRED:
                self.note(_("A retired instrument is registered, but not installed at its tag."))
                entry.tag, entry.system, entry.position, entry.switch = "", {}, {}, {}
            system: Key = ()
            if entry.system_key:
                system = ("key", entry.system_key)
            elif entry.tag:
                system = ("tag", entry.site.casefold(), entry.tag.casefold())
            elif entry.system.get("name"):
                system = ("name", entry.system["name"].casefold(), entry.system.get("external_id"))
            elif not entry.bad and not entry.instrument:
                self.values.refuse(entry.row, "", UNPLACED)
                continue
            usual = Instrument.Kind.STANDARD if entry.row in sets else Instrument.Kind.ELEMENT
            is_element = entry.instrument.get("kind", usual) == Instrument.Kind.ELEMENT
            name = entry.customer or (self.order.customer if is_element or system else "")
            entry.own = entry.own or not (entry.customer or (name and is_element))
            if system and not name:
                name = self._ours()
            if entry.site and not entry.tag and entry.instrument:
                entry.instrument.setdefault("location", entry.site)
            key = (name.casefold(), *system) if system else (entry.row,)
            if key not in groups:
                groups[key] = Group(self._customer(name, entry) if name else None, system={} if system else None)
            groups[key].entries.append(entry)
            if entry.row in followed:
                followed[entry.row] = groups[key]
        for entry in entries:
            if entry.head and (group := followed[entry.head.row]):
                group.entries.append(entry)
        return list(groups.values())

    def _ours(self) -> str:
        self.note(_("No customer is named, so the systems go under “%(name)s”.") % {"name": self._own_name})
        return self._own_name

    def _own_customer(self, entry: Entry, new: bool) -> Customer:
        return self._customer(self._ours() if new else self._own_name, entry)

    def _match(self, groups: list[Group]) -> list[Group]:
        customers = [*self.used.values(), *filter(None, [self.customers.get(self._own_name.casefold())])]
        customer_ids = [customer.pk for customer in customers if customer.pk]
        devices, places, twins = Devices(customer_ids), Places(customer_ids), Twins()
        taken: dict[Key, int] = {}
        coded: dict[str, list[int]] = {}
        for entry in (entry for group in groups for entry in group.entries if "code" in entry.instrument):
            coded.setdefault(entry.instrument["code"].casefold(), []).append(entry.row)
        housing = Housing(self, devices, self._refuse, self._own_customer)
        for group in groups:
            if group.system is None and group.first.instrument.keys().isdisjoint(IDENTITIES):
                housing.provide(group, None)  # by its name, since nothing else tells it from others
            if group.system is not None:
                group.merge(self.values)
                self._find_system(group, places, taken)
            found = None
            for entry in group.elements:
                owner = group.owner_of(entry)
                # A customer that is still to be made has no number yet, and must not pass for the laboratory.
                owner_id = (owner.pk or -id(owner)) if owner else None
                device = Device.of(entry.instrument, owner_id, group.system_id or (None if group.system is None else 0))
                if earlier := twins.earlier_row(device, entry.row):
                    message = _(
                        "Row %(row)s is the same instrument. If they are two, give each its own inventory code."
                    )
                    hint = _("If they are its functions or ranges, name each in a column headed “%(heading)s”.")
                    hints = [hint % {"heading": FIELDS["function_name"].label}] * ("range_low" in entry.instrument)
                    self._refuse(entry, "serial", " ".join([message % {"row": earlier}, *hints]))
                elif found := devices.claim(device, partial(self._is_recoded, entry, coded)):
                    entry.known = found.pk
                    self._check_place(group, entry, found)
            if group.system is None and housing.provide(group, found):
                group.merge(self.values)
                self._find_system(group, places, taken)
                if found and found.system_id:
                    group.system_id = group.system_id or found.system_id
                    self._check_place(group, group.first, found)
            if not self.exact:
                housing.settle_output_of_a_loop(group)
            self._check_elements(group, devices)
        self._match_parts(groups, housing)
        for group in groups:
            self.sheets.apply(group)
            housing.for_a_data_sheet(group)
        housing.conclude()
        self.sheets.conclude()
        if not self.exact:
            message = _(
                "Rows %(rows)s have the same serial number. Their inventory codes differ, so each is an instrument."
            )
            self._warn_of(list(twins.sharing_a_serial()), message)
            message = _("Rows %(rows)s have the same inventory code. Each is taken for an instrument of its own.")
            in_one_system = {row: rows for rows in self._systems for row in rows}
            self._warn_of(
                [rows for rows in coded.values() if rows[1:] and rows[-1] not in in_one_system.get(rows[0], ())],
                message,
            )
        return groups

    def _match_parts(self, groups: list[Group], housing: Housing) -> None:
        def refuse(entry: Entry, name: str, message: str) -> None:
            self._refuse(entry, column_for(name, self.values), message)

        for batch in batches([group for group in groups if any(entry.part for entry in group.entries)]):
            matcher = PartMatcher(self, batch, refuse, exact=self.exact)
            for group in batch:
                matcher.match(group)
                housing.for_further_functions(group, matcher.instruments.get(group.first.known or 0))

    def _warn_of(self, alike: list[list[int]], message: str) -> None:
        if alike:
            listed = "; ".join(map(rows_text, alike[:_MOST_NAMED])) + ("; …" if alike[_MOST_NAMED:] else "")
            self.warn(message % {"rows": listed})

    def _is_recoded(self, entry: Entry, listed: Collection[str], device: Device) -> bool:
        """A registered serial number under another inventory code is a second piece, or the first with a new code."""
        answer = "renamed" if self.exact else self.order.answers.get("codes")
        if device.code.casefold() in listed:
            return False
        if not answer:
            entry.bad = True
            text = _(
                "Row %(row)s has the serial number of %(registered)s, but the inventory code %(code)s. Which is it?"
            )
            said = {"row": entry.row, "registered": device.code, "code": entry.instrument["code"][:100]}
            choices = {"another": _("Another instrument"), "renamed": _("The same one, with a new code")}
            self.questions.setdefault("codes", Question("codes", text % said, choices))
        return answer == "renamed"

    def _find_system(self, group: Group, places: Places, taken: dict[Key, int]) -> None:
        entry, system, customer = group.first, group.system or {}, group.customer
        assert customer is not None, "a system without one was put under the laboratory's name"
        tagged = places.tagged(customer.pk, entry.tag, entry.site, exact=self.exact) if entry.tag else []
        if len(tagged) > 1:
            self._refuse(entry, "tag", _("Several sites have this tag. Say which."))
        elif tagged:
            group.position_id, group.system_id = tagged[0].pk, tagged[0].system_id
            if not tagged[0].is_active:
                self._refuse(entry, "tag", _("This position is no longer in use."))
        by_external = places.external.get((System, customer.pk, system.get("external_id")))
        if by_external and entry.tag and by_external != group.system_id:
            self._refuse(entry, "system_external_id", _("The system with this external id is not at this tag."))
        group.system_id = group.system_id or by_external
        if not group.system_id and not entry.tag:
            alike = places.unplaced.get((customer.pk, system.get("name", "").casefold()))
            group.system_id = alike.pop(0) if alike else None
        position_external = (group.position or {}).get("external_id")
        if places.external.get((Position, customer.pk, position_external), group.position_id) != group.position_id:
            self._refuse(entry, "position_external_id", _("Another position has this external id."))
        names: dict[str, Any] = {
            "tag": entry.tag and (group.position_id or (entry.site.casefold(), entry.tag.casefold())),
            "system_external_id": system.get("external_id"),
            "position_external_id": position_external,
        }
        for column, name in names.items():
            if name and (earlier := taken.setdefault((column, id(customer), name), entry.row)) != entry.row:
                self._refuse(entry, column, _("Row %(row)s gives this to another system.") % {"row": earlier})

    def _check_place(self, group: Group, entry: Entry, found: Device) -> None:
        if group.system is not None and found.system_id not in (None, group.system_id):
            message = _("This instrument is installed in %(system)s. Move it on its page, which keeps its history.")
            self._refuse(entry, "tag", message % {"system": System.objects.get(pk=found.system_id)})

    def _check_elements(self, group: Group, devices: Devices) -> None:
        """Another serial number at a known tag may be a swap or one more element, and only the user knows which."""
        installed = devices.in_system.get(group.system_id or 0, set())
        joining = [entry for entry in group.elements if entry.known not in installed]
        unlisted = installed - {entry.known for entry in group.elements}
        if joining and unlisted and not self.exact:
            message = _("%(instrument)s is installed here. Swap it on its page, or list it too if both belong.")
            self._refuse(joining[0], "tag", message % {"instrument": Instrument.objects.get(pk=min(unlisted))})
        elif joining and len(installed) + len(joining) > MOST_ELEMENTS:
            self._refuse(joining[-1], "tag", _("A system has at most %(limit)s elements.") % {"limit": MOST_ELEMENTS})

    def _refuse(self, entry: Entry, column: str, message: Any) -> None:
        entry.bad = True
        self.values.refuse(entry.row, column, message)
