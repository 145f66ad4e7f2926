"""Which function or piece of its device each row is: the first, another that is registered, or a new one."""

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from instruments.keys import function_name_key
from instruments.models import AnyFunction, Function, Instrument, Piece, System
from instruments.models.functions import MOST_FUNCTIONS, MOST_PIECES
from instruments.selectors.limits import in_unit
from instruments.services.rules import CHAIN_FIELDS, REFERENCE_FIELDS
from labcal.core.plain import units
from labcal.core.tables.grid import Question
from labcal.core.tables.quantities import Amount
from labcal.imports.plans import Plan
from labcal.imports.register.groups import Group
from labcal.imports.register.rows import Entry, Given, Part, in_unit_of

Listed = list[tuple[Entry, Part]]
Refuse = Callable[[Entry, str, str], None]


class PartMatcher:
    """For a batch of groups whose instruments and systems have been looked for."""

    def __init__(self, plan: Plan, groups: Sequence[Group], refuse: Refuse, *, exact: bool) -> None:
        self.plan, self.refuse, self.exact = plan, refuse, exact
        known = [entry.known for group in groups for entry in group.entries if entry.known]
        self.instruments = Instrument.objects.prefetch_related("functions", "pieces").in_bulk(known)
        systems = [group.system_id for group in groups if group.system_id]
        self.systems = System.objects.prefetch_related("functions").in_bulk(systems)

    def match(self, group: Group) -> None:
        by_device: dict[int, Listed] = {}
        for entry, part in group.parts:
            head = entry.head or entry
            head = head if head.instrument or not group.is_one_standard else group.elements[0]
            kind = head.instrument.get("kind") or (head.known and self.instruments[head.known].kind)
            if head.instrument and (part.model is Piece or kind not in (None, Instrument.Kind.ELEMENT)):
                part.standard = head
            elif part.model is Piece:
                self.refuse(entry, "piece_name", _("Say which set this piece is of, by its serial number."))
                continue
            by_device.setdefault(id(part.standard), []).append((entry, part))
        for listed in by_device.values():
            standard = listed[0][1].standard
            lone = standard or (group.elements[0] if len(group.elements) == 1 else None)
            instrument = self.instruments[lone.known] if lone and lone.known else None
            device = instrument if standard or not group.system_id else self.systems[group.system_id]
            if functions := [each for each in listed if each[1].model is Function]:
                self._functions(group, lone, device, functions)
            if standard and (pieces := [each for each in listed if each[1].model is Piece]):
                self._pieces(standard, instrument, pieces)

    def _functions(self, group: Group, head: Entry | None, device: Instrument | System | None, listed: Listed) -> None:
        stored = list(device.functions.all()) if device else []
        if self._too_many(listed, MOST_FUNCTIONS, _("A device has at most %(limit)s functions."), "function_name"):
            return
        said = [head.instrument if head else {}] + ([] if listed[0][1].standard else [group.system or {}])
        first_name = next((each["function_name"] for each in reversed(said) if "function_name" in each), "")
        first_name = first_name or (device.function_name if device else "")
        stated = self.exact or any("unit" in each for each in said)  # on a row that names no function
        first = self._by_name(listed, stored, None if stated else device)
        if not (stated or first or first_name):
            first = self._unnamed_first(device, [each for each in listed if not each[1].stored])
        for entry, part in listed:
            self._keep_unit(entry, part, device if part is first else part.stored)
        taken = {function_name_key(first_name)} if first_name and not first else set()
        for entry, part in listed:
            name = function_name_key(part.given["name"])
            if name in taken and part.given.get("is_active", True):
                self.refuse(entry, "function_name", _("This device already has a function with this name."))
            taken |= {name} if part.given.get("is_active", True) else set()
        if first:
            _make_first(group, head, first)
        claimed = [part.stored for _entry, part in listed]
        others = 1 - bool(first) + sum(each.is_active and each not in claimed for each in stored)
        self._too_many(listed, MOST_FUNCTIONS, _("A device has at most %(limit)s functions."), "function_name", others)

    def _by_name(self, listed: Listed, stored: list[Function], device: Instrument | System | None) -> Part | None:
        """A name that stands for several ranges, such as “DC voltage”, gets each range after it."""
        times = Counter(function_name_key(part.given["name"]) for _entry, part in listed)
        free: list[AnyFunction] = [*([device] if device else []), *sorted(stored, key=lambda each: not each.is_active)]
        first = None
        for _entry, part in listed:
            given, plain = part.given, part.given["name"]
            ranged = f"{plain} {_range_of(given)}".strip()
            repeated = times[function_name_key(plain)] > 1 and not self.exact
            given["name"] = ranged if repeated else plain
            fitting = [
                each
                for each in free
                if function_name_key(each.function_name) == function_name_key(ranged) and not self.exact
            ]
            fitting += [
                each
                for each in free
                if function_name_key(each.function_name) == function_name_key(plain)
                and (not repeated or _has_scale(each, given))
            ]
            fitting.sort(key=lambda each: getattr(each, "is_active", True) != given.get("is_active", True))
            if fitting:
                free = [each for each in free if each is not fitting[0]]
                given["name"] = fitting[0].function_name
                if isinstance(fitting[0], Function):
                    part.stored = fitting[0]
                else:
                    first = part
        return first

    def _unnamed_first(self, device: Instrument | System | None, unmatched: Listed) -> Part | None:
        """The row that describes the scale which the device has already, or is to have."""
        if not unmatched:
            return None
        if device is None or not device.unit:
            return unmatched[0][1]
        if same := [part for _entry, part in unmatched if _has_scale(device, part.given)]:
            return same[0]
        alike = [each for each in unmatched if units.compatible(each[1].given.get("unit", device.unit), device.unit)]
        if not alike:
            return None
        entry, part = alike[0]
        answer = "first" if not device.range or "range_low" not in part.given else None
        if not (answer := answer or self.plan.order.answers.get("functions")):
            entry.bad = True
            text = _("%(device)s is registered with the range %(range)s, which no row has. What is “%(name)s”?")
            said = {"device": device, "range": device.function_title, "name": part.given["name"][:100]}
            choices = {"further": _("A further function"), "first": _("The same one, with another range")}
            self.plan.questions.setdefault("functions", Question("functions", text % said, choices))
        return part if answer == "first" else None

    def _keep_unit(self, entry: Entry, part: Part, stored: AnyFunction | Piece | None) -> None:
        """As for any row whose only unit is that of its MPE."""
        borrowed, entry.borrowed = entry.borrowed, ()
        if not borrowed or stored is None or isinstance(stored, Piece) or not stored.unit:
            return
        if units.compatible(unit := part.given.get("unit", stored.unit), stored.unit):
            part.given["unit"] = unit
            in_unit_of(part.given, stored.unit)
        else:
            message = _("%(given)s does not convert to %(unit)s.") % {"given": unit, "unit": stored.unit}
            self.refuse(entry, "unit", message)

    def _too_many(self, listed: Listed, limit: int, message: str, column: str, others: int = 0) -> bool:
        active = [entry for entry, part in listed if part.given.get("is_active", True)]
        if over := len(active) + others > limit:
            self.refuse(active[min(max(limit - others, 0), len(active) - 1)], column, message % {"limit": limit})
            for entry, _part in listed:
                entry.part, entry.bad = None, True
        return over

    def _pieces(self, head: Entry, device: Instrument | None, listed: Listed) -> None:
        if self._too_many(listed, MOST_PIECES, _("A set has at most %(limit)s pieces."), "piece_name"):
            return
        typed = (part.given["nominal"].unit for _entry, part in listed if "nominal" in part.given)
        unit = head.instrument.get("unit") or (device.unit if device else "") or next(filter(None, typed), "")
        head.instrument = head.instrument | ({"unit": unit} if unit else {})
        free = list(device.pieces.all()) if device else []
        names: set[str] = set()
        for entry, part in listed:
            given, active = part.given, part.given.get("is_active", True)
            if nominal := given.get("nominal"):
                given.setdefault("name", f"{nominal.value:f} {nominal.unit or unit}".strip())
            fitting = [each for each in free if each.name == given.get("name")]
            part.stored = max(fitting, key=lambda each: each.is_active == active, default=None)
            free = [each for each in free if each is not part.stored]
            if not (nominal or part.stored or entry.bad):
                self.refuse(entry, "piece_nominal", _("Give the piece's nominal value."))
            elif not (unit or entry.bad):
                self.refuse(entry, "piece_nominal", _("Give the unit, as in 20 g."))
            elif active and given.get("name", "") in names - {""}:
                message = _("This set already has a piece with this name. Mark a twin, as in 20 g*.")
                self.refuse(entry, "piece_name", message)
            names |= {given.get("name", "")} if active else set()
            for name in given.keys() & {"nominal", "mpe", "drift"}:
                given[name] = self._in_unit(entry, name, given[name], unit)
        others = sum(each.is_active for each in free)
        self._too_many(listed, MOST_PIECES, _("A set has at most %(limit)s pieces."), "piece_name", others)

    def _in_unit(self, entry: Entry, name: str, amount: Amount, unit: str) -> Decimal:
        if amount.unit and unit and not units.compatible(amount.unit, unit):
            message = _("%(given)s does not convert to %(unit)s.") % {"given": amount.unit, "unit": unit}
            self.refuse(entry, {"nominal": "piece_nominal", "mpe": "mpe_absolute"}.get(name, name), message)
            return amount.value
        return in_unit(amount.value, amount.unit, unit, interval=True)


def _range_of(given: Given) -> str:
    if given.keys() >= {"range_low", "range_high"}:
        return f"{given['range_low']:f} … {given['range_high']:f} {given.get('unit', '')}".strip()
    return ""


def _has_scale(function: AnyFunction, given: Given) -> bool:
    return (function.unit, function.range) == (given.get("unit"), (given.get("range_low"), given.get("range_high")))


def _make_first(group: Group, head: Entry | None, part: Part) -> None:
    """A device's own scale is its first function. That of an item is its system's, and its lone element's."""
    part.is_first = True
    given = {"function_name" if name == "name" else name: value for name, value in part.given.items()}
    chain = {name: given.pop(name) for name in CHAIN_FIELDS if name in given}
    if head:
        head.instrument = head.instrument | given
    if group.system is not None:
        scale = {} if part.standard else {name: value for name, value in given.items() if name not in REFERENCE_FIELDS}
        group.system = group.system | scale | chain
