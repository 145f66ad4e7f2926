"""How the desk sets a sheet out: which sections are on the page, and each with its cells."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any

from calibrations.fieldwork.layout import NamedField
from calibrations.fieldwork.tables import Cell, Column, Table, keys_in
from calibrations.sheet import Sheet
from calibrations.sheet.checks import is_needed
from calibrations.sheet.sections import Part

Json = dict[str, Any]
# Beyond this a form is slow to draw and to send, and hard to find one's way in.
MOST_FIELDS_ON_A_PAGE = 600


@dataclass
class Progress:
    """Of one function: its required fields, those that are filled, and the fields at fault."""

    id: int
    name: str
    done: int = 0
    total: int = 0
    faults: int = 0


class Pages:
    """A long sheet of several functions is shown one function at a time, with the sections that they share.

    With none `asked` for, it is the first at fault, or else the first unfinished. A short sheet has no `functions`.
    """

    def __init__(self, described: list[Part], sheet: Sheet, errors: Collection[str], asked: int | None) -> None:
        found = _progress(described, sheet, errors)
        is_long = sum(len(part.section["fields"]) for part in described) > MOST_FIELDS_ON_A_PAGE
        self.functions = found if is_long and found[1:] else []
        self.shown, self.number = described, 1
        if self.functions:
            self.current = min(found, key=lambda each: (each.id != asked, not each.faults, each.done == each.total))
            self.number = found.index(self.current) + 1
            self.following = next(iter(found[self.number :]), None)
            self.shown = [
                part
                for part in described
                if "function" not in part.section or part.section["function"]["id"] == self.current.id
            ]

    def sets_aside(self, part: Part) -> bool:
        """What comes ahead of the runs is done with after the first function."""
        return self.number > 1 and any(each is part for each in takewhile(lambda p: not p.section["stage"], self.shown))


def _progress(described: list[Part], sheet: Sheet, errors: Collection[str]) -> list[Progress]:
    found: dict[int, Progress] = {}
    for section in (part.section for part in described if "function" in part.section):
        own = found.setdefault(section["function"]["id"], Progress(**section["function"]))
        required = [each["key"] for each in section["fields"] if each["required"]] if is_needed(section, sheet) else []
        own.total += len(required)
        own.done += sum(map(sheet.holds, required))
        own.faults += sum(each["key"] in errors for each in section["fields"])
    return list(found.values())


class Arranger:
    """`stops` gathers what the page's script needs of those in tables."""

    def __init__(
        self,
        fields: Mapping[str, NamedField],
        sheet: Sheet,
        typed: Mapping[str, str],
        errors: Mapping[str, str],
        corrected: Collection[str],
    ) -> None:
        self.fields, self.sheet, self.typed, self.errors, self.corrected = fields, sheet, typed, errors, corrected
        self.order = {key: order for order, key in enumerate(fields)}
        self.stops: list[Json] = []

    def section(self, part: Part, *, aside: bool) -> Json:
        """With its cells: in `tables` where its kind places them, and `loose` otherwise."""
        section, tables = part.section, part.tables()
        own, placed = [field["key"] for field in section["fields"]], keys_in(tables)
        self.stops += [
            {"key": stop["key"], "set": stop.get("set"), "error": stop.get("error")}
            for stop in part.stops()
            if stop["key"] in placed
        ]
        in_use = any(self.typed.get(key, self.sheet[key]) for key in own)
        idle = section["when"] is not None and not (in_use or is_needed(section, self.sheet))
        return {
            **section,
            "tables": list(map(self._table, tables)),
            "loose": [self._field(key) for key in own if key not in placed],
            "finding": part.finding(self.sheet),
            "has_usual": sum("usual" in field for field in section["fields"]) > 1,
            "idle": idle and not any(key in self.errors for key in own),
            "folded": (idle or aside) and not any(key in self.errors for key in own),
        }

    def _table(self, table: Table) -> Json:
        groups = [(name, len(list(some))) for name, some in groupby(each["group"] for each in table["columns"])]
        rows = [[self._cell(*each) for each in zip(row, table["columns"], strict=True)] for row in table["rows"]]
        return {**table, "groups": groups if any(name for name, _span in groups) else [], "rows": rows}

    def _cell(self, cell: Cell, column: Column) -> Json:
        if "key" not in cell:
            return {"text": cell.get("text"), "error_of": cell.get("error"), **column}
        field = self._field(cell["key"])
        return field | {"shows_unit": field["unit"] != column["unit"]}

    def _field(self, key: str) -> Json:
        field, value, error = self.fields[key], self.typed.get(key, self.sheet[key]), self.errors.get(key)
        # A fixed field gets a box only if something came into it, which must then be cleared.
        state = {"value": value, "error": error, "is_given": field.get("fixed") and not (value or error)}
        return {**field, **state, "corrected": key in self.corrected, "order": self.order[key]}
