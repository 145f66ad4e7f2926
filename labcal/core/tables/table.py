"""Finding the table in a file: its sheet, its heading row, and which column is which."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from labcal.core.errors import Refusal
from labcal.core.phrases import say
from labcal.core.tables.grid import (
    MAX_ROWS,
    TOP_ROWS,
    Broken,
    Cell,
    Question,
    Row,
    Sheet,
    Unclear,
    is_blank,
    letter,
    too_many_rows,
)
from labcal.core.tables.quantities import fold, percent_base
from labcal.core.tables.reading import read_sheets
from labcal.core.units import canonical

IGNORE = "ignore"

_FILLERS = {"de", "del", "la", "el", "of", "the"}
_NUMBER_WORDS = {"no", "nr", "nro", "num", "numero", "number"}
_WITH_UNIT = re.compile(
    r"(.+?)\s*(?:\(([^()]+(?:\([^()]*\))?)\)|\[(.+)\]|\s/\s(.+)|(%.*)|,\s(.+)|\s(?:in|en)\s(.+))\s*[*:]?", re.DOTALL
)
_INVISIBLE = re.compile("[\0\ufeff\u200b\u200e\u200f\u2060\ud800-\udfff]")
_TOTAL = re.compile(r"\s*(?:(?:grand |sub-?)?total(?:s|es| general)?|sum|suma):?\s*", re.IGNORECASE)
_LONGEST_HEADING = 120


def heading_key(text: str) -> str:
    """The same for “Nº de serie”, “NUMERO_SERIE” and “No. Serie”."""
    return "".join("n" if word in _NUMBER_WORDS else word for word in fold(text).split() if word not in _FILLERS)


def text_of(cell: Cell) -> str:
    """A cell as trimmed text. A serial number that the spreadsheet took for a number gets no decimals."""
    if isinstance(cell, str):
        plain = cell.isascii() and "\0" not in cell
        return (cell if plain else _INVISIBLE.sub("", cell).replace("\xa0", " ")).strip()
    if cell is None:
        return ""
    if isinstance(cell, Broken):
        return cell.shown
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return f"{cell:f}" if isinstance(cell, Decimal) else str(cell).lower()


class Vocabulary:
    """The headings by which each field is known."""

    def __init__(self, headings: Mapping[str, Iterable[str]]) -> None:
        self.fields = tuple(headings)
        self._known: dict[str, str] = {}
        for name, spellings in headings.items():
            for spelling in [name, *spellings]:
                self._known.setdefault(heading_key(spelling), name)

    def match(self, heading: str) -> tuple[str, str]:
        """The field, or nothing, and the unit that the heading gives, as in “Reference (mA)”."""
        heading = heading[:_LONGEST_HEADING]
        if known := self._known.get(heading_key(heading)):
            return known, ""
        if found := _WITH_UNIT.fullmatch(heading):
            name = self._known.get(heading_key(found[1]), "")
            return name, next(part for part in found.groups()[1:] if part).strip()
        return "", ""

    def count(self, cells: Sequence[Cell]) -> int:
        return len({self.match(cell.strip())[0] for cell in cells if isinstance(cell, str) and cell} - {""})


@dataclass
class Column:
    index: int
    heading: str
    field: str = ""
    unit: str = ""
    example: str = ""

    @property
    def letter(self) -> str:
        return letter(self.index)

    def __str__(self) -> str:
        return f"{self.letter} ({self.heading})" if self.heading else self.letter


class Problem(NamedTuple):
    """`row` is 0 and `column` empty where the problem has none."""

    row: int
    column: str
    message: str


@dataclass
class Table:
    sheet: str
    separator: str
    heading_row: int
    columns: list[Column]
    rows: list[Row]
    totals: list[int]  # rows of totals, which are left out
    other_sheets: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def read_table(content: bytes, vocabulary: Vocabulary, answers: Mapping[str, str] | None = None) -> Table:
    """`answers` may hold `encoding`, `sheet`, `heading_row`, and `column:C` or `column:<heading>` for a field."""
    answers = answers or {}
    sheets = read_sheets(content, encoding=answers.get("encoding", ""), recognise=vocabulary.count)
    sheet = _choose_sheet(sheets, vocabulary, answers.get("sheet", ""))
    position = _find_headings(sheet, vocabulary, answers.get("heading_row", ""))
    headings = sheet.rows[position]
    rows = [row for row in sheet.rows[position + 1 :] if not _repeats(row, headings) and not _is_comment(row)]
    totals = [row.number for row in rows if _is_total(row)]
    if totals:
        rows = [row for row in rows if not _is_total(row)]
    if units := _units_row(rows):
        del rows[0]
    if len(rows) > MAX_ROWS:
        raise too_many_rows()
    columns = _columns(headings, rows, sheet.width, vocabulary)
    for column in columns:
        column.unit = units.get(column.index, column.unit)
    table = Table(sheet.name, sheet.separator, headings.number, columns, rows, totals)
    table.other_sheets = [other.name for other in sheets if other is not sheet]
    _map_by_hand(table, vocabulary, answers)
    if sheet.separator:
        _find_overlong_rows(table, headings)
    return table


def _choose_sheet(sheets: list[Sheet], vocabulary: Vocabulary, wanted: str) -> Sheet:
    if len(sheets) == 1 and not (wanted and sheets[0].name):
        return sheets[0]
    if wanted:
        candidates = [sheet for sheet in sheets if sheet.name == wanted]
        candidates = candidates or [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
    else:
        candidates = [
            sheet for sheet in sheets if any(vocabulary.count(row.cells) > 1 for row in sheet.rows[:TOP_ROWS])
        ]
    if len(candidates) == 1:
        return candidates[0]
    choices = {sheet.name: sheet.name for sheet in candidates or sheets}
    raise Unclear(Question("sheet", say("Which sheet should be imported?"), choices))


def _find_headings(sheet: Sheet, vocabulary: Vocabulary, wanted: str) -> int:
    top = sheet.rows[:TOP_ROWS]
    if wanted:
        for position, row in enumerate(top):
            if str(row.number) == wanted:
                return position
        raise Refusal(say("Row {row} is empty or too far down to hold the headings.", row=wanted), "heading_row")
    known = [vocabulary.count(row.cells) for row in top]
    filled = [sum(not is_blank(cell) for cell in row.cells) for row in top]
    if max(known) > 1:
        return known.index(max(known))
    # Unknown headings: the first row that is about as wide as the widest, since titles are narrow.
    return next(position for position, count in enumerate(filled) if count * 3 >= max(filled) * 2)


def _repeats(row: Row, headings: Row) -> bool:
    """The headings again, as at the top of each printed page."""
    return all(
        text_of(cell).casefold() == text_of(heading).casefold()
        for cell, heading in zip(row.cells, headings.cells, strict=False)
    )


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith(("# ", "```")) and all(map(is_blank, row.cells[1:]))


def _is_total(row: Row) -> bool:
    filled = (cell for cell in row.cells if not is_blank(cell))
    first = next(filled)
    if not (isinstance(first, str) and _TOTAL.fullmatch(first)):
        return False
    return not any(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in filled)


def _units_row(rows: list[Row]) -> dict[int, str]:
    """The units by column, if the first row holds nothing but units, and they stand over numbers."""
    if len(rows) < 2:
        return {}
    typed = {index: text for index, cell in enumerate(rows[0].cells) if (text := text_of(cell).strip("-–"))}
    found = {index: text[1:-1].strip() if text[0] + text[-1] in ("()", "[]") else text for index, text in typed.items()}
    below = [text_of(cell) for cell in rows[1].cells]
    for index, unit in found.items():
        if index >= len(below) or not any(map(str.isdigit, below[index])) or unit[:1].isdigit():
            return {}
        if unit == typed[index] and not percent_base(unit) and not _is_unit(unit):
            return {}
    return {index: unit for index, unit in found.items() if unit.strip("-–")}


def _is_unit(text: str) -> bool:
    try:
        return bool(canonical(text))
    except Refusal:
        return False


def _columns(headings: Row, rows: list[Row], width: int, vocabulary: Vocabulary) -> list[Column]:
    columns = []
    for index in range(width):
        heading = " ".join(text_of(headings.cells[index]).split()) if index < len(headings.cells) else ""
        filled = (row.cells[index] for row in rows if index < len(row.cells) and not is_blank(row.cells[index]))
        example = text_of(next(filled, None))
        if heading or example:
            columns.append(Column(index, heading[:_LONGEST_HEADING], *vocabulary.match(heading), example[:60]))
    return columns


def _map_by_hand(table: Table, vocabulary: Vocabulary, answers: Mapping[str, str]) -> None:
    chosen: dict[int, str] = {}
    for key, name in answers.items():
        kind, _, which = key.partition(":")
        if kind != "column":
            continue
        named = [column for column in table.columns if column.letter == which]
        named = named or [column for column in table.columns if fold(column.heading) == fold(which)]
        if len(named) != 1:
            raise Refusal(say("“{name}” does not name one column of the file. Use its letter.", name=which), key)
        if name not in (*vocabulary.fields, IGNORE):
            fields = ", ".join([*vocabulary.fields, IGNORE])
            raise Refusal(say("“{name}” is not a field. Choose from: {fields}.", name=name, fields=fields), key)
        chosen[named[0].index] = "" if name == IGNORE else name
    for column in table.columns:
        if column.index in chosen:
            column.field = chosen[column.index]
        elif column.field in chosen.values():
            column.field = ""
    _settle_doubles(table)


def _settle_doubles(table: Table) -> None:
    """Of two columns for one field, an empty one or an exact copy gives way. Otherwise the user must choose."""
    taken: dict[str, Column] = {}
    for column in sorted(table.columns, key=lambda column: not column.example):
        first = taken.setdefault(column.field, column)
        if not column.field or first is column:
            continue
        a, b = first.index, column.index
        if column.example and any(row.cells[a : a + 1] != row.cells[b : b + 1] for row in table.rows):
            message = say("Column {other} is for the same field. Choose which of the two to read.", other=str(first))
            table.problems.append(Problem(table.heading_row, str(column), message))
        else:
            column.field = ""


def _find_overlong_rows(table: Table, headings: Row) -> None:
    """An unquoted separator, such as a decimal comma, moves every later cell under the wrong heading."""
    widths = Counter(len(row.cells) for row in table.rows)
    named = len(headings.cells)
    usual = max(named, widths.most_common(1)[0][0]) if widths else named
    for row in table.rows:
        if len(row.cells) > usual or not all(is_blank(cell) for cell in row.cells[named:]):
            message = say(
                "The row has more cells than there are headings. Put quotes around a value that contains “{mark}”.",
                mark=table.separator,
            )
            table.problems.append(Problem(row.number, letter(named), message))
