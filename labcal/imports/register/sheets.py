"""What the rows of a new item leave blank, taken from the data sheet that they name or that is for their model.

Only what a sheet fixes is taken. What it asks for, even with a suggestion, is for the file or a person to say.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from django.utils.translation import gettext as _

from calibrations.datasheets import parts
from calibrations.datasheets.planning import part_for
from calibrations.datasheets.selectors import usable_versions
from calibrations.datasheets.stamping import quantity_faults
from calibrations.models import DataSheetVersion
from calibrations.models.datasheet import model_key
from instruments.interval import Interval
from instruments.models import Function, Instrument, Status, System
from instruments.services.rules import INPUT_FIELDS, MPE_FIELDS, OUTPUT_FIELDS
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Question
from labcal.core.tables.table import IGNORE
from labcal.core.tables.values import MAX_QUESTIONS
from labcal.imports.plans import Plan, rows_named
from labcal.imports.register import intervals
from labcal.imports.register.groups import Group, Taken
from labcal.imports.register.rows import IDENTITIES, Entry, Given

# Each holds only as a whole: a row that gives a part of one takes none of it.
_WHOLES = (
    {*MPE_FIELDS, "limit_low", "limit_high"},
    {"transfer", *INPUT_FIELDS},
    {"rated_low", "rated_high", "temperature_coefficient"},
    set(OUTPUT_FIELDS),
)
_ENDS = ({"range_low", "range_high"}, set(OUTPUT_FIELDS))


def by_name() -> dict[str, DataSheetVersion]:
    """The approved ones, as they are stored and as they are shown."""
    return {name.casefold(): each for each in usable_versions() for name in (str(each.sheet), each.sheet.name)}


class Sheets:
    def __init__(self, plan: Plan, refuse: Callable[[Entry, str, Any], None], *, exact: bool) -> None:
        self.plan, self.refuse, self.exact = plan, refuse, exact
        self._named = by_name()
        self._of_model: defaultdict[str, list[DataSheetVersion]] = defaultdict(list)
        for version in dict.fromkeys(self._named.values()):
            if version.sheet.model_key and not exact:
                self._of_model[version.sheet.model_key].append(version)
        self._definitions = {version: version.worded for version in self._named.values()}
        self._passed_over: defaultdict[str, list[int]] = defaultdict(list)
        self._asked: dict[tuple[DataSheetVersion, ...], int] = {}

    def propose(self, group: Group) -> None:
        """The sheets that it could follow, as far as its rows alone tell."""
        if named := [entry for entry in group.entries if entry.data_sheet]:
            entry, version = named[0], self._named.get(named[0].data_sheet.casefold())
            if other := next(
                (each for each in named if each.data_sheet.casefold() != entry.data_sheet.casefold()), None
            ):
                message = _("An earlier row of this system, from row %(row)s on, says otherwise.")
                self.refuse(other, "data_sheet", message % {"row": entry.row})
            elif version:
                group.sheets, group.names_its_sheet = (version,), True
            elif self.exact:
                self._pass_over(entry, _("There is no approved data sheet “%(name)s”.") % {"name": entry.data_sheet})
            else:
                message = _("There is no approved data sheet “%(name)s”.")
                self.refuse(entry, "data_sheet", message % {"name": entry.data_sheet[:150]})
        elif self._of_model and len(heads := [entry for entry in group.elements if not entry.head]) == 1:
            given = heads[0].instrument
            identified = group.system is not None or not given.keys().isdisjoint(IDENTITIES)
            is_an_item = given.get("kind", Instrument.Kind.ELEMENT) == Instrument.Kind.ELEMENT
            if identified and is_an_item and given.get("status") != Status.RETIRED:
                group.sheets = tuple(self._of_model.get(model_key(given.get("make", ""), given.get("model", "")), ()))

    def only_switches(self, group: Group) -> bool | None:
        """None unless its sheets agree."""
        said = {bool(self._definitions[each]["item"].get("switch_only")) for each in group.sheets}
        return said.pop() if len(said) == 1 else None

    def apply(self, group: Group) -> None:
        """Once its first function is known. What is registered keeps its figures, and follows a sheet only by name."""
        entry = group.first
        if not group.sheets or any(each.bad for each in group.entries):
            return
        if group.system_id or self.exact:
            group.taken = Taken(group.sheets[0]) if group.names_its_sheet and group.system is not None else None
            return
        if not group.names_its_sheet and any(each.known for each in group.entries):
            return
        fitting, reasons = [], []
        for version in group.sheets:
            try:
                fitting.append(self._taken(group, version))
            except Refusal as refusal:
                reasons.append(f"{version.sheet}: {refusal.faults[0].message}")
        if fitting:
            if taken := fitting[0] if len(fitting) == 1 else self._chosen(entry, fitting):
                self._fill(group, taken)
        elif group.names_its_sheet:
            self.refuse(entry, "data_sheet", reasons[0])
        else:
            self._pass_over(entry, reasons[0])

    def conclude(self) -> None:
        for reason, rows in list(self._passed_over.items())[:20]:
            self.plan.note(_("No data sheet is followed in %(rows)s.") % rows_named(rows) + f" {reason}")

    def _pass_over(self, entry: Entry, reason: str) -> None:
        self._passed_over[reason].append(entry.row)

    def _chosen(self, entry: Entry, fitting: list[Taken]) -> Taken | None:
        row = self._asked.setdefault(tuple(each.version for each in fitting), entry.row)
        key, offered = f"data_sheet:{row}", {str(each.version.sheet_id): each for each in fitting}
        if (answer := self.plan.order.answers.get(key, "")) in (*offered, IGNORE):
            return offered.get(answer)
        entry.bad = True
        text = _("Row %(row)s: several data sheets are for this model. Which do such rows follow?") % {"row": row}
        choices = {pk: str(each.version.sheet) for pk, each in offered.items()} | {IGNORE: _("None of these")}
        if len(self.plan.questions) < MAX_QUESTIONS:
            self.plan.questions.setdefault(key, Question(key, text, choices))
        return None

    def _taken(self, group: Group, version: DataSheetVersion) -> Taken:
        """Or a refusal that says why the sheet is not for this item. This changes nothing."""
        definition, said = self._definitions[version], group.inherited() | (group.system or {})
        alone = bool(definition["item"].get("switch_only"))
        if said.get("switch_only", alone) != alone:
            raise Refusal(_("A switch is tested at its set points only, and any other item at points of its range."))
        taken, strict = Taken(version), not group.names_its_sheet
        first = part_for(definition, System(function_name=said.get("function_name", "")))
        if first:
            taken.system = _blanks(first, said, strict=strict)
            if (name := taken.system.pop("name", "")) and "function_name" not in said:
                taken.system["function_name"] = name
        further = [(entry, part) for entry, part in group.parts if not part.is_first]
        for entry, part in further:
            if listed := part_for(definition, Function(pk=1, name=part.given["name"])):
                taken.by_row[entry.row] = _blanks(listed, part.given, strict=strict)
        if not (first or taken.by_row):
            raise Refusal(_("None of its functions has the name of one in this data sheet."))
        if not further:  # rows that list functions list all that are wanted
            others = (each for each in definition["functions"] if each is not first)
            taken.functions = [own for each in others if "unit" in (own := _blanks(each, {}, strict=False))]
        if not any(entry.switch for entry in group.entries):
            switches = (parts.fixed_in(each, parts.SWITCH_FIELDS) for each in definition.get("switches", ()))
            taken.switches = [each for each in switches if each.keys() >= {"nominal", "direction"}]
        item = parts.given_in(definition["item"], parts.ITEM_FIELDS)
        own_limits = not said.keys().isdisjoint(_WHOLES[0]) or any(
            _WHOLES[0] & part.given.keys() for _e, part in further
        )
        taken.system |= {"switch_only": True} if alone else {}
        if "limits_source" in item and not (own_limits or "limits_source" in said):
            taken.system["limits_source"] = item["limits_source"]
        return taken

    def _fill(self, group: Group, taken: Taken) -> None:
        definition, sheet = self._definitions[taken.version], taken.version.sheet
        group.taken, item = taken, definition["item"]
        for entry, part in group.parts:
            part.given = taken.by_row.get(entry.row, {}) | part.given
        listed = [entry for entry in group.entries if entry.switch]
        stated = [parts.fixed_in(each, parts.SWITCH_FIELDS) for each in definition.get("switches", ())]
        for entry in listed:
            alike = [each for each in stated if _is_that_switch(each, entry.switch)]
            if len(alike) == 1 and (len(listed) == 1 or "direction" in alike[0] or "name" in entry.switch):
                judged = {"tolerance"} if (group.tolerances or {}).get(entry.row) and item.get("switch_only") else set()
                entry.switch = {key: value for key, value in alike[0].items() if key not in judged} | entry.switch
        entry = group.elements[0] if len(group.elements) == 1 else group.first
        if entry.instrument and not entry.known and not entry.instrument.keys().isdisjoint(IDENTITIES):
            plate = {"description": item.get("description"), "make": sheet.make, "model": sheet.model}
            entry.instrument = {key: text for key, text in plate.items() if text} | entry.instrument
        said = (group.system or {}) | entry.instrument
        dated = entry.last_calibrated and "due_date" in said  # which show an interval of their own
        if "interval_months" in item and not (intervals.interval_in(said) or dated or entry.known):
            interval = intervals.as_given(Interval(int(item["interval_months"])), assumed=False)
            taken.system |= interval
            if entry.instrument:
                entry.instrument = entry.instrument | interval
            else:
                group.system = (group.system or {}) | interval


def _is_that_switch(stated: Given, given: Given) -> bool:
    return all(
        str(stated[key]).casefold() == str(given[key]).casefold()
        for key in ("name", "direction")
        if key in stated and key in given
    )


def _blanks(part: dict[str, Any], said: Given, *, strict: bool) -> Given:
    """With `strict`, another range than the sheet's means that its figures are for another variant of the model."""
    fixed, unit = parts.fixed_in(part, parts.FUNCTION_FIELDS), said.get("unit", "")
    for fault in quantity_faults(part, unit):
        raise Refusal(fault.message)
    if unit and fixed.get("unit", unit) != unit:
        message = _("The data sheet states its figures in %(unit)s. Use that unit, or another data sheet.")
        raise Refusal(message % {"unit": fixed["unit"]})
    if strict and any(fixed.get(end, said.get(end)) != said[end] for end in _ENDS[0] & said.keys()):
        raise Refusal(_("It is for another range."))
    given = {*said, *(name for whole in _WHOLES if not whole.isdisjoint(said) for name in whole)}
    blanks = {name: value for name, value in fixed.items() if name not in given}
    halves = {name for ends in _ENDS if not ends <= {*said, *blanks} for name in ends}
    return {name: value for name, value in blanks.items() if name not in halves}
