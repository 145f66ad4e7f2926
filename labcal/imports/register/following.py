"""Rows that go on with an instrument that another row has named: one for each of its functions, pieces or switches."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from django.db.models import Count
from django.utils.translation import gettext as _

from instruments.keys import search_key
from instruments.models import Function, Instrument, Piece, Status
from instruments.services.rules import CHAIN_FIELDS, REFERENCE_FIELDS
from instruments.services.systems import SCALE_FIELDS
from labcal.core.tables.values import Values
from labcal.imports.plans import Plan, rows_named
from labcal.imports.register.groups import Group, column_for
from labcal.imports.register.known import Key
from labcal.imports.register.rows import IDENTITIES, NAMING, Entry, Given, Part

OF_A_FUNCTION = {"function_name", "mode", *SCALE_FIELDS, *CHAIN_FIELDS, *REFERENCE_FIELDS}
_COLUMNS = {"function_name", "piece_name", "piece_nominal", "switch_nominal"}
_MOST_COMPARED = 50


class Followers:
    def __init__(self, plan: Plan, values: Values, *, exact: bool) -> None:
        self.plan, self.values, self.exact = plan, values, exact
        self._apart = _registered_apart() if "function_name" in values.columns and not exact else set()
        self._kept_apart: list[int] = []
        self._described: list[int] = []

    def link(self, entries: Sequence[Entry]) -> None:
        """Give each such row its `head`."""
        if _COLUMNS.isdisjoint(self.values.columns):
            return
        if self.exact:
            self._link_by_key(entries)
        else:
            self._link_by_name(entries)

    def _link_by_name(self, entries: Sequence[Entry]) -> None:
        heads: defaultdict[Key, list[Entry]] = defaultdict(list)
        above = None
        for entry in entries:
            keys = list(_keys(entry))
            if self._stays_apart(entry):
                self._kept_apart.append(entry.row)
            elif entry.carried and above and above.instrument:
                entry.head = above.head or above
            elif entry.part or entry.switch or "function_name" in entry.instrument:
                near = (head for key in keys for head in heads[key][-_MOST_COMPARED:])
                entry.head = next((head for head in near if _is_the_same(head, entry)), None)
            for key in () if entry.head else keys:
                heads[key].append(entry)
            above = entry

    def _stays_apart(self, entry: Entry) -> bool:
        given = entry.instrument
        return "function_name" in given and search_key(given.get("serial", "")) in self._apart

    def _link_by_key(self, entries: Sequence[Entry]) -> None:
        """In an export, a device's own row has its first function, and the others' rows may stand anywhere."""
        own_rows = (entry for entry in reversed(entries) if entry.standard_key and "kind" in entry.instrument)
        heads = {entry.standard_key: entry for entry in own_rows}
        for entry in entries:
            given, named = entry.instrument, "function_name" in entry.instrument
            if (named or entry.part) and heads.get(entry.standard_key, entry) is not entry:
                entry.head = heads[entry.standard_key]
            if named and (entry.head or NAMING.isdisjoint(given)):
                _take_function(entry)
            if entry.part and (entry.head or entry.part.model is Function):
                entry.part.given["is_active"] = given.get("status") != Status.RETIRED
                entry.instrument = {}
            elif entry.standard_key and entry is not heads.get(entry.standard_key):
                entry.bad = True
                self.values.refuse(entry.row, "standard_key", _("No other row describes the standard with this key."))

    def gather(self, group: Group) -> None:
        """Part each row's function from the rest, which is said of the device and has to agree."""
        followed = {id(entry.head) for entry in group.entries if entry.head}
        alone = sum(not entry.head for entry in group.elements) == 1
        for entry in group.entries:
            if "function_name" in entry.instrument:
                named = not NAMING.isdisjoint(entry.instrument)
                if named and (alone or entry.head or id(entry) in followed) and not self._stays_apart(entry):
                    _take_function(entry)
            elif "function_name" in entry.system and not entry.instrument:
                _take_function(entry)
            if entry.head:
                self._merge(entry, entry.head)
            if entry.part and entry.part.model is Piece and (head := entry.head or entry).instrument:
                head.instrument = {"kind": Instrument.Kind.STANDARD.value, "is_set": True} | head.instrument

    def _merge(self, entry: Entry, head: Entry) -> None:
        said, entry.instrument = entry.instrument, {}
        known: Given = head.instrument | {"last_calibrated": head.last_calibrated or entry.last_calibrated}
        if entry.last_calibrated:
            said = said | {"last_calibrated": entry.last_calibrated}
        for name in (name for name, value in said.items() if _plain(known.get(name, value)) != _plain(value)):
            if name == "description":
                self._described.append(entry.row)
            elif name == "notes":
                known[name] += "" if said[name] in known[name] else f"\n{said[name]}"
            else:
                entry.bad = True
                message = _("Row %(row)s is the same instrument, and says otherwise.") % {"row": head.row}
                self.values.refuse(entry.row, column_for(name, self.values), message)
                break
        head.instrument = said | known
        head.last_calibrated = head.instrument.pop("last_calibrated")
        head.overdue = head.overdue or entry.overdue

    def conclude(self) -> None:
        if self._kept_apart:
            message = _(
                "The standards in %(rows)s are registered apart under one serial number, and stay so. "
                "A manager can join them on the page of one."
            )
            self.plan.note(message % rows_named(self._kept_apart))
        if self._described:
            message = _("An instrument has the description of its first row, so that in %(rows)s is not read.")
            self.plan.note(message % rows_named(self._described))


def _registered_apart() -> Collection[str]:
    standards = Instrument.objects.filter(kind=Instrument.Kind.STANDARD).exclude(status=Status.RETIRED)
    alike = standards.exclude(serial_key="").values("serial_key", "model_key", "customer").annotate(count=Count("pk"))
    return {each["serial_key"] for each in alike.filter(count__gt=1)}


def _keys(entry: Entry) -> Iterator[Key]:
    given = entry.instrument
    yield from ((name, given[name].casefold()) for name in IDENTITIES if name in given)
    if entry.tag and given:
        yield "tag", entry.tag.casefold()


def _is_the_same(head: Entry, entry: Entry) -> bool:
    """Nothing that both state tells them apart. With a serial number or a code, the description does not count."""
    identified = any(name in head.instrument and name in entry.instrument for name in IDENTITIES)
    names = NAMING - {"description"} if identified else NAMING
    pairs = [(head.instrument.get(name), entry.instrument.get(name)) for name in names]
    pairs += [(getattr(head, name), getattr(entry, name)) for name in ("customer", "site", "tag", "role")]
    if entry.tag and not head.tag:
        return False
    return all(_plain(one) == _plain(two) for one, two in pairs if one and two)


def _plain(value: object) -> object:
    return value.casefold() if isinstance(value, str) else value


def _take_function(entry: Entry) -> None:
    given: Given = {}
    for side in ("instrument", "system"):
        said: Given = getattr(entry, side)
        given |= {name: value for name, value in said.items() if name in OF_A_FUNCTION}
        setattr(entry, side, {name: value for name, value in said.items() if name not in OF_A_FUNCTION})
    given["name"] = given.pop("function_name")
    if entry.part:  # a piece, whose set is then refused for having a scale
        entry.instrument |= {name: value for name, value in given.items() if name in SCALE_FIELDS}
    else:
        entry.part = Part(Function, given)
