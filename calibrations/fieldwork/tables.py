"""How a section of the sheet is tabulated. Its kind of test says so, and desk, paper and tablet draw it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

from django.utils.translation import gettext as _


class Cell(TypedDict, total=False):
    """One of: words; the key of a field; or the key of a reading, whose error a screen shows as it is typed."""

    text: str
    key: str
    error: str


class Column(TypedDict):
    """Neighbours with the same `group` share it as a heading. Without a `unit`, each field shows its own."""

    label: str
    unit: str
    group: str
    is_figure: bool


class Table(TypedDict):
    """A row's first cell heads it. `note` holds for every row."""

    caption: str
    note: str
    columns: list[Column]
    rows: list[list[Cell]]


def column(label: str, unit: str = "", group: str = "", *, is_figure: bool = True) -> Column:
    return {"label": label, "unit": unit, "group": group, "is_figure": is_figure}


def shared_unit(units: Iterable[str]) -> str:
    """Standards that share out the range may each be read in a unit of their own."""
    return found.pop() if len(found := set(units)) == 1 else ""


def table(
    columns: list[Column], rows: list[list[Cell]], *, caption: str = "", uses: Mapping[str, Sequence[str]] | None = None
) -> Table:
    """`uses` names, under a heading, what serves in each row. What all rows share is said once, above them."""
    notes = []
    for heading, names in reversed(list((uses or {}).items())):
        if len(set(names)) > 1:
            columns = [columns[0], column(heading, is_figure=False), *columns[1:]]
            rows = [[row[0], {"text": name}, *row[1:]] for row, name in zip(rows, names, strict=True)]
        elif names[0]:
            notes.append(_("%(heading)s: %(name)s.") % {"heading": heading, "name": names[0]})
    return {"caption": caption, "note": " ".join(reversed(notes)), "columns": columns, "rows": rows}


def keys_in(tables: Iterable[Table]) -> set[str]:
    return {cell["key"] for each in tables for row in each["rows"] for cell in row if "key" in cell}
