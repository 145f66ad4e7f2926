"""Typed values from a table's cells. What one cell leaves open, its column settles, or else the user."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeVar

from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import say
from labcal.core.tables import subheadings
from labcal.core.tables.dates import DAY_FIRST, MONTH_FIRST, month_alone, order, parse_date
from labcal.core.tables.grid import Broken, Cell, Question, Row, is_nothing
from labcal.core.tables.numbers import COMMA, EITHER, MARKS, POINT, Undecided, notation
from labcal.core.tables.quantities import (
    PERCENT_BASES,
    Amount,
    Span,
    Term,
    fold,
    numbers_in,
    parse_amount,
    parse_half_width,
    parse_mpe,
    parse_range,
    upper_end,
)
from labcal.core.tables.table import IGNORE, Column, Problem, Table, text_of

T = TypeVar("T")

MAX_PROBLEMS = 100_000
MAX_QUESTIONS = 50  # at a time
TEXT, NUMERIC, DATE = "text", "numeric", "date"
FIRST_DAY, LAST_DAY, FROM_ZERO = "first-day", "last-day", "from-zero"
ALLOWED_ANSWERS = {
    "decimal": (POINT, COMMA),
    "dates": (DAY_FIRST, MONTH_FIRST),
    "percent": PERCENT_BASES,
    "month": (FIRST_DAY, LAST_DAY),
    "range": (FROM_ZERO, IGNORE),
    subheadings.KEY: (subheadings.SKIP, subheadings.READ),
}

FLAGS = dict.fromkeys(["true", "yes", "y", "1", "x", "si", "s", "verdadero", "on"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "falso", "off"], False
)
_SHORTEST_WORD, _LONGEST_WORD = 5, 60


def word_key(topic: str, text: str) -> str:
    """Where the answer about a word goes: the same for “On loan” and “ON-LOAN”."""
    return f"{topic}:{(fold(text) or text)[:_LONGEST_WORD].strip()}"


class Values:
    """Reads a table's rows, gathering every problem and question instead of stopping at the first."""

    def __init__(
        self,
        table: Table,
        kinds: Mapping[str, str],
        answers: Mapping[str, str] | None = None,
        remembered: Mapping[str, str] | None = None,
    ) -> None:
        """`remembered` are the meanings that words were given in earlier files."""
        self.table = table
        self.answers = answers or {}
        self.columns = {column.field: column for column in reversed(table.columns) if column.field}
        self.problems = list(table.problems)
        self.questions: dict[str, Question] = {}
        self.left_out = {problem.row for problem in table.problems}
        self._words = {word_key(*key.split(":", 1)): answer for key, answer in self.answers.items() if ":" in key}
        self._remembered = remembered or {}
        self.recalled: dict[str, str] = {}  # those of them that this file has, each with the label of its meaning
        for key, answer in self.answers.items():
            allowed = ALLOWED_ANSWERS.get(key.partition(":")[0])
            if allowed and answer not in allowed:
                raise Refusal(say("Choose from: {choices}.", choices=", ".join(allowed)), key)
        self.settled = self._settle_numbers([name for name in self.columns if kinds[name] == NUMERIC])
        self.settled |= {name: self._settle_dates(name) for name in self.columns if kinds[name] == DATE}

    def __iter__(self) -> Iterator["Line"]:
        return (Line(self, row) for row in self.table.rows if row.number not in self.left_out)

    def refuse(self, row: int, name: str, message: Any) -> None:
        if len(self.problems) < MAX_PROBLEMS:
            column = self.columns.get(name)
            self.problems.append(Problem(row, str(column) if column else "", message))

    def answer(self, topic: str, column: Column) -> str:
        return self.answers.get(f"{topic}:{column.letter}") or self.answers.get(topic, "")

    def ask(self, topic: str, column: Column, text: str, choices: dict[str, str]) -> None:
        key = f"{topic}:{column.letter}"
        self.questions.setdefault(key, Question(key, text, choices))

    def meaning(self, key: str, text: str, labels: Mapping[str, str]) -> str:
        """Which of `labels` the user said that a word means, now or before."""
        if answer := self._words.get(key):
            if answer not in labels:
                raise Refusal(say("Choose from: {choices}.", choices=", ".join(labels)), key)
        elif (answer := self._remembered.get(key, "")) in labels:
            self.recalled[text] = labels[answer]
        return answer if answer in labels else ""

    def distinct(self, name: str) -> set[str]:
        index = self.columns[name].index
        return set(map(text_of, {row.cells[index] for row in self.table.rows if index < len(row.cells)}))

    def _texts(self, name: str) -> set[str]:
        index = self.columns[name].index
        cells = (row.cells[index] for row in self.table.rows if index < len(row.cells))
        return {text_of(cell) for cell in cells if isinstance(cell, str)}

    def _settle_dates(self, name: str) -> str:
        proven = {order(text) for text in self._texts(name)} - {"", EITHER}
        column = self.columns[name]
        stated = {"dd mm": DAY_FIRST, "mm dd": MONTH_FIRST}.get(fold(column.unit)[:5], "")  # as in “Date (dd/mm/yy)”
        return proven.pop() if len(proven) == 1 else self.answer("dates", column) or stated

    def _settle_numbers(self, names: list[str]) -> dict[str, str]:
        proven: dict[str, set[str]] = {}
        doubtful: dict[str, set[str]] = {}
        for name in names:
            numbers = {number for text in self._texts(name) for number in numbers_in(text)}
            proven[name] = {notation(number) for number in numbers} - {"", EITHER}
            doubtful[name] = {POINT if "." in number else COMMA for number in numbers if notation(number) == EITHER}
        # A program that separates with commas writes decimal points, unless the file shows otherwise.
        in_file = set().union(*proven.values()) or ({POINT} if self.table.separator == "," else set())
        settled = {}
        for name in names:
            if len(proven[name]) == 1:
                settled[name] = proven[name].pop()
            elif answer := self.answer("decimal", self.columns[name]):
                settled[name] = answer
            else:
                # Other columns can confirm that a mark is the decimal one. They never turn 1,234 into a thousand.
                settled[name] = next(iter(in_file)) if len(in_file) == 1 and doubtful[name] == in_file else ""
        return settled


class Line:
    """One row. Each reader gives None for an empty cell, and for a bad one, which also makes the line `bad`."""

    def __init__(self, values: Values, row: Row) -> None:
        self.values, self.number, self._cells = values, row.number, row.cells
        self.bad = False
        self._refused: set[str] = set()

    def refuse(self, name: str, message: Any) -> None:
        """Each cell gets one message: the first is the cause, and later ones only follow from it."""
        self.bad = True
        if name not in self._refused:
            self.values.refuse(self.number, name, message)
        if name:
            self._refused.add(name)

    def unit(self, name: str) -> str:
        """What the column's heading gives as its unit."""
        return self.values.columns[name].unit if name in self.values.columns else ""

    def _cell(self, name: str) -> Cell:
        column = self.values.columns.get(name)
        cell = self._cells[column.index] if column and column.index < len(self._cells) else None
        if isinstance(cell, Broken):
            self.refuse(name, say("The cell shows {error} instead of a value. Recalculate it.", error=cell.shown))
            return None
        return cell

    def text(self, name: str) -> str:
        return text_of(self._cell(name)) if name in self.values.columns else ""

    def has(self, name: str) -> bool:
        return name in self.values.columns and not is_nothing(self.text(name))

    def choice(self, name: str, words: Mapping[str, T], shown: str) -> T | None:
        """`words` maps folded spellings to values; `shown` lists the main ones for the message."""
        if not self.has(name):
            return None
        text = self.text(name)
        if fold(text) not in words:
            self.refuse(name, say("“{text}” is not one of: {choices}.", text=text[:60], choices=shown))
        return words.get(fold(text))

    def word(self, name: str, words: Mapping[str, str], labels: Mapping[str, str], topic: str = "") -> str | None:
        """Like `choice`, but a word that is not known is one question, however many rows have it."""
        text = self.text(name)
        if is_nothing(text) and len(text) < _SHORTEST_WORD:  # “Pending” is a status, and “n/a” is none
            return None
        key = word_key(topic or name, text)
        found = self.values.meaning(key, text, labels) or words.get(fold(text))
        if not found:
            self.ask(key, name, say("Row {row}, column {column}: what does “{text}” mean?", **self.place(name)), labels)
        return found

    def flag(self, name: str) -> bool | None:
        return self.choice(name, FLAGS, say("yes, no"))

    def date(self, name: str) -> date | None:
        cell = self._cell(name)
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        try:
            return parse_date(self.text(name), self.values.settled[name]) if self.has(name) else None
        except Refusal as refusal:
            if ends := month_alone(self.text(name)):
                return self._day_of(name, dict(zip((FIRST_DAY, LAST_DAY), ends, strict=True)))
            self.refuse(name, refusal.faults[0].message)
        except Undecided:
            choices: dict[str, str] = {
                DAY_FIRST: say("the day comes first: {date}", date=parse_date(self.text(name), DAY_FIRST)),
                MONTH_FIRST: say("the month comes first: {date}", date=parse_date(self.text(name), MONTH_FIRST)),
            }
            text = say("Row {row}, column {column}: which date is “{text}”?", **self.place(name))
            self._ask("dates", name, text, choices)
        return None

    def _day_of(self, name: str, days: dict[str, T]) -> T | None:
        if answer := self.values.answer("month", self.values.columns[name]):
            return days[answer]
        choices: dict[str, str] = {
            FIRST_DAY: say("the first: {date}", date=days[FIRST_DAY]),
            LAST_DAY: say("the last: {date}", date=days[LAST_DAY]),
        }
        text = say("Row {row}, column {column}: “{text}” is a month. Which day of it is meant?", **self.place(name))
        self._ask("month", name, text, choices)
        return None

    def amount(self, name: str, *, half_width: bool = False) -> Amount | None:
        """A number, with the unit typed after it or else its heading's. A `half_width` may start with ±."""
        cell = self._cell(name)
        parse = parse_half_width if half_width else parse_amount
        found = Amount(cell, "") if isinstance(cell, Decimal) else self.parsed(name, parse)
        return Amount(found.value, found.unit or self.unit(name)) if found else None

    def span(self, name: str) -> Span | None:
        found = self.parsed(name, lambda text, decimal: upper_end(text, decimal) or parse_range(text, decimal))
        found = self._from_zero(name, found) if isinstance(found, Amount) else found
        return found._replace(unit=found.unit or self.unit(name)) if found else None

    def _from_zero(self, name: str, end: Amount) -> Span | None:
        answer = self.values.answer("range", self.values.columns[name])
        if not answer:
            choices: dict[str, str] = {
                FROM_ZERO: say("Yes: every such range starts at zero"),
                IGNORE: say("No: leave such ranges empty"),
            }
            text = say(
                "Row {row}, column {column}: “{text}” is only one end of a range. Is the other zero?",
                **self.place(name),
            )
            self._ask("range", name, text, choices)
        return Span(Decimal(0), *end) if answer == FROM_ZERO else None

    def mpe(self, name: str) -> tuple[Term, ...] | None:
        if not self.has(name):
            return None
        percent_of = self.values.answer("percent", self.values.columns[name])
        return self.parsed(name, lambda text, decimal: parse_mpe(text, decimal, self.unit(name), percent_of))

    def parsed(self, name: str, parse: Callable[[str, str], T]) -> T | None:
        """What `parse` makes of the cell's text, given the column's decimal mark."""
        if not self.has(name):
            return None
        cell, text = self._cell(name), self.text(name)
        if isinstance(cell, date):
            self.refuse(
                name, say("The spreadsheet turned this into a date. Format the cell as text and type it again.")
            )
            return None
        decimal = POINT if isinstance(cell, Decimal) else self.values.settled[name]
        try:
            return parse(text, decimal)
        except Refusal as refusal:
            self.refuse(name, refusal.faults[0].message)
        except Undecided:
            doubtful = [number for number in numbers_in(text) if notation(number) == EITHER]
            if doubtful and not decimal:
                self._ask_decimal(name, doubtful[0])
            else:
                self._ask_percent(name)
        return None

    def _ask_decimal(self, name: str, number: str) -> None:
        whole, part = number[:-4], number[-3:]
        choices: dict[str, str] = {
            key: say("a little over {whole}: the mark is a decimal one", whole=whole)
            if mark in number
            else say("{number}: the mark separates thousands", number=whole + part)
            for key, mark in MARKS.items()
        }
        text = say("Row {row}, column {column}: which number is “{text}”?", **self.place(name) | {"text": number})
        self._ask("decimal", name, text, choices)

    def _ask_percent(self, name: str) -> None:
        labels = say("of the span"), say("of the reading"), say("of the upper range value")
        text = say("Row {row}, column {column}: “{text}” is a percentage of what?", **self.place(name))
        self._ask("percent", name, text, dict(zip(PERCENT_BASES, labels, strict=True)))

    def place(self, name: str) -> dict[str, object]:
        return {"row": self.number, "column": str(self.values.columns[name]), "text": self.text(name)[:60]}

    def ask(self, key: str, name: str, text: str, choices: Mapping[str, str]) -> None:
        """The first row to ask it words the question."""
        self.bad = True
        self._refused.add(name)
        if key not in self.values.questions and len(self.values.questions) < MAX_QUESTIONS:
            self.values.questions[key] = Question(key, text, dict(choices))

    def _ask(self, topic: str, name: str, text: str, choices: dict[str, str]) -> None:
        self.ask(f"{topic}:{self.values.columns[name].letter}", name, text, choices)
