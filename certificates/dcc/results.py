"""One stage's results as the tables of a DCC."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from calibrations.measurement.results import Figure, Result
from calibrations.procedure.presentation import listing
from calibrations.reporting.digital import DOWN as DOWN
from calibrations.reporting.digital import UP as UP
from calibrations.reporting.digital import Column, Columns, References, Values, Words, calibration_values
from calibrations.reporting.remarks import in_scope_by_signal
from certificates.dcc.elements import Element, Writer, add, decimal
from labcal.core.plain.phrases import say

# The schema has no word for "undecided". noPass is true of it, and labcal_verdict gives the exact word.
CONFORMITY = {
    "pass": "pass",
    "conditional-pass": "conditionalPass",
    "undecided": "noPass",
    "conditional-fail": "conditionalFail",
    "fail": "fail",
}
Section = tuple[str, str, Callable[[Element], None]]


class Tables:
    def __init__(self, writer: Writer, result: Result, record: dict[str, Any] | None = None) -> None:
        self.writer, self.result, self.record, self.unit = writer, result, record, result["unit"]

    def sections(self) -> Iterator[Section]:
        """Each block of results: its refType, its name, and what writes its lists into a `data` element."""
        for block in listing.digital(self.result, self.record):
            yield block.ref_type, block.name, partial(self._lists, block.lists)

    def _lists(self, lists: Sequence[Columns], data: Element) -> None:
        for name, ref_type, columns, description in lists:
            table = self.writer.named(data, "list", name, ref_type)
            if description:
                self.writer.text(table, "description", *description)
            for column in columns:
                self._column(table, column)

    def _column(self, table: Element, column: Column) -> None:
        if isinstance(column, Values):
            self.writer.quantity(table, *column[:4], interval=column.interval)
        elif isinstance(column, Words):
            self.writer.text(self.writer.named(table, "quantity", *column[:2]), "noQuantity", column.text)
        elif isinstance(column, References):
            self._references(table, column)
        else:
            quantity = self.writer.results(table, column.name, column.ref_type, column.figures)
            if column.nominals is not None:
                self._judged(quantity, column.figures, column.nominals)

    def _references(self, table: Element, column: References) -> None:
        name, ref_type = say("Reference value"), "basic_referenceValue"
        quantity = self.writer.quantity(table, name, ref_type, column.values, self.unit, figures=column.figures)
        nominal = add(add(quantity, "measurementMetaData"), "metaData", refType="basic_calibrationValue")
        self.writer.text(nominal, "declaration", say("Calibration value"))
        self._column(add(nominal, "data"), calibration_values(column.nominals, self.unit, ref_type=""))

    def _judged(self, quantity: Element, figures: Sequence[Figure], nominals: Sequence[float]) -> None:
        marks: dict[str, tuple[str, list[Any]]] = {
            "labcal_raisedToCmc": (
                say("U was raised to the laboratory's CMC"),
                [f.get("raised_to_cmc") for f in figures],
            ),
            "labcal_outsideScope": (say("Outside the accredited scope"), [f.get("in_scope") is False for f in figures]),
            "labcal_inScopeBySignal": (
                say("In the accredited scope through the signal applied"),
                [in_scope_by_signal(f, at, self.record) for f, at in zip(figures, nominals, strict=True)],
            ),
        }
        marks = {key: mark for key, mark in marks.items() if any(mark[1])}
        judged = all(figure.get("verdict") for figure in figures)
        if not judged and not marks:
            return
        notes = add(quantity, "measurementMetaData")
        if judged:
            self._conformity(add(notes, "metaData", refType="basic_conformity"), figures)
        for key, (meaning, flags) in marks.items():
            note = self.writer.named(notes, "metaData", meaning, key)
            add(note, "validXMLList", " ".join("true" if flag else "false" for flag in flags))

    def _conformity(self, statement: Element, figures: Sequence[Figure]) -> None:
        self.writer.text(add(statement, "declaration"), "name", say("Conformity"))
        add(statement, "conformityXMLList", " ".join(CONFORMITY[figure["verdict"] or ""] for figure in figures))
        data = add(statement, "data")
        decision = self.result["decision"]
        guard = {"simple": Decimal(0), "guard-band": decimal(decision.get("r") or 0)}.get(decision["rule"], Decimal(1))
        sides = (
            ("Lower", 1, say("Lower tolerance limit"), say("Lower acceptance limit")),
            ("Upper", -1, say("Upper tolerance limit"), say("Upper acceptance limit")),
        )
        for index, (side, inward, tolerance, acceptance) in enumerate(sides):
            limits = [(figure.get("limits") or [None, None])[index] for figure in figures]
            if None in limits:
                continue
            narrowed = [
                decimal(limit) + inward * guard * decimal(figure["reported"]["U"])
                for limit, figure in zip(limits, figures, strict=True)
            ]
            unit = figures[0]["unit"]
            self.writer.quantity(data, tolerance, f"basic_toleranceLimit{side}", limits, unit, interval=True)
            self.writer.quantity(data, acceptance, f"basic_acceptanceLimit{side}", narrowed, unit, interval=True)
        verdicts = self.writer.named(data, "quantity", say("Verdict"), "labcal_verdict")
        add(verdicts, "charsXMLList", " ".join(figure["verdict"] or "" for figure in figures))
