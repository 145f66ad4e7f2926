"""What importing a table of certificates would do."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from instruments.models import AnyFunction, Certified, FurtherPoint, HistoryEntry, Instrument
from instruments.services import history
from labcal.core.models import StoredFile
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.tables.grid import Unclear
from labcal.imports.history import places, subjects
from labcal.imports.history.assembling import Assembler, Misread, Table, Whole
from labcal.imports.history.columns import FIELDS
from labcal.imports.history.rows import FIGURES, Certificate, Gatherer, Point
from labcal.imports.history.subjects import Subject
from labcal.imports.mapping import Mapper
from labcal.imports.plans import NEW, UNCHANGED, Plan, Shown, rows_named, text

UNNUMBERED = "—"


class Checked(NamedTuple):
    entry: HistoryEntry
    points: list[Point]
    elements: list[int]


class HistoryMapper(Mapper):
    dates = ("date", "due_date")
    identities = ("certificate_number", "serial", "code")
    descriptive = ("notes", "name", "make", "model", "laboratory")


class HistoryPlan(Plan):
    fields = FIELDS
    mapper = HistoryMapper
    headings = [
        gettext_lazy("Function or piece"),
        gettext_lazy("Value"),
        gettext_lazy("Unit"),
        gettext_lazy("Correction"),
        gettext_lazy("Correction as found"),
        "U",
        "k",
    ]

    def make(self) -> None:
        self.values = values = self.read()
        self.new: list[Checked] = []
        self._subjects: dict[tuple[Any, ...], Subject | Refusal] = {}
        named = self.order.instrument or self.needs(values, "serial", "code", "tag", "name")
        if not (self.needs(values, "date") and named):
            return
        self._refuse_a_standard_uncertainty()
        self.gatherer = Gatherer(values)
        for index, line in enumerate(values):
            self.order.progress(0.2 * index / self.row_count)
            self.gatherer.take(line)
        values.table.rows = []
        if self.gatherer.carried:
            message = _("No function is named in %(rows)s, so that of the row above is taken.")
            self.note(message % rows_named(self.gatherer.carried))
        self.assembler = Assembler(self, values, self.gatherer.column_for)
        certificates = self._certificates()
        for index, ((subject, *_key), tables) in enumerate(certificates.items()):
            self.order.progress(0.4 + 0.6 * index / len(certificates))
            if any(table.read.bad for table in tables):
                continue
            with suppress(Misread):
                whole = self.assembler.whole(subject, tables)
                try:
                    self._check(subject, tables, whole)
                except Refusal as refusal:
                    self._refuse(tables[0].read.row, whole.rows, refusal.faults)

    def _certificates(self) -> dict[tuple[Any, ...], list[Table]]:
        """The tables of each device, date and number."""
        certificates: dict[tuple[Any, ...], list[Table]] = {}
        tables = self.gatherer.certificates.values()
        for index, table in enumerate(tables):
            self.order.progress(0.2 + 0.2 * index / len(tables))
            day, number = table.values.get("date"), table.values.get("certificate_number", UNNUMBERED)
            subject: Subject | None = None
            function: AnyFunction | None = None
            try:
                subject = self._subject(table)
                function = None if table.bad else self.assembler.function_of(subject, table)
            except Unclear as unclear:
                places.ask(self, unclear.question)
            except Refusal as refusal:
                self._refuse(table.row, [], refusal.faults)
            table.bad = function is None
            if function and (apart := _before_joining(function, day, number)):
                subject = function = apart
            if subject:
                certificates.setdefault((subject, day, number.casefold()), []).append(Table(table, function or subject))
        self._together = [
            [row for table in tables for row in self.gatherer.together[id(table.read)]]
            for tables in certificates.values()
            if len(tables) > 1
        ]
        return certificates

    def together(self) -> Iterable[Sequence[int]]:
        rows = self.gatherer.together
        # A row that could not be split into its cells may be part of the certificate on either side of it.
        read = sorted({row for each in rows.values() for row in each})
        shifted = [problem.row for problem in self.values.table.problems]
        return [
            *rows.values(),
            *self._together,
            *([row, *read[max((at := bisect(read, row)) - 1, 0) : at + 1]] for row in shifted),
        ]

    def _refuse_a_standard_uncertainty(self) -> None:
        """Among capitalised headings a small u is a standard uncertainty, and reading it as U would halve it."""
        column = self.values.columns.get("U")
        if not column or column.heading.split(" ")[0] != "u" or "k=" in column.unit.replace(" ", ""):
            return
        if "k" in self.values.columns:  # only an expanded uncertainty has a coverage factor
            return
        chosen = {f"column:{column.letter}", f"column:{column.heading}"} & set(self.order.answers)
        if not chosen and any(each.heading[:1].isupper() for each in self.values.columns.values()):
            message = _("A small u is a standard uncertainty. Give the expanded one, under the heading U.")
            self.values.refuse(self.values.table.heading_row, "U", message)

    def _subject(self, certificate: Certificate) -> Subject:
        names = {"customer": self.order.customer} | certificate.names
        chosen = self.order.instrument
        if chosen and not {"serial", "code", "tag"} & set(names):
            return chosen
        unit, function = certificate.values.get("unit", ""), str(certificate.label)
        key = (*names.items(), unit, function)
        if key not in self._subjects:
            try:
                self._subjects[key] = subjects.find(names, unit, function)
            except Refusal as refusal:
                self._subjects[key] = Refusal(faults=refusal.faults)
        found = self._subjects[key]
        if isinstance(found, Refusal):
            raise Refusal(faults=found.faults)
        if chosen and found not in (chosen, chosen.system):
            raise Refusal(
                _("This row is for %(other)s, not %(chosen)s.") % {"other": found, "chosen": chosen}, "serial"
            )
        return found

    def _check(self, subject: Subject, tables: list[Table], whole: Whole) -> None:
        values, points, rows = whole
        if "certificate_number" not in values:
            self.note(_("Some certificates have no number. An auditor will see that as a gap in traceability."))
            values["certificate_number"] = UNNUMBERED
        if any(table.points and "unit" not in table.values and function.unit for table, function in tables):
            self.note(_("Where no unit is given, the points are taken to be in the device's own."))
        if any(point.k is None for point in points):
            self.note(_("Where no coverage factor is given, k = 2 is taken."))
        entry = recorded(subject, values, points)
        action = UNCHANGED if entry else NEW
        if entry is None:
            entry = HistoryEntry(**{"instrument" if isinstance(subject, Instrument) else "system": subject})
            checked = history.check_outside(entry, values, [point._asdict() for point in points])
            history.complete(entry, checked, self.order.by)
            points = list(map(as_a_point, checked))
            self.new.append(Checked(entry, points, [element.pk for element in history.elements_of(entry)]))
            if entry.out_of_tolerance:
                self.note(_("Some certificates show their device out of tolerance; the preview marks them."))
        # Counted by certificate, and shown by point.
        functions = self.assembler.functions_of(subject)
        show = partial(describe, entry, name=functions[0].function_title if functions[1:] else "")
        self.count(rows[0] if rows else tables[0].read.row, action, partial(show, next(iter(points), None), first=True))
        for row, point in zip(rows[1:], points[1:], strict=True):
            self.show(row, action, partial(show, point, first=False))

    def _refuse(self, first_row: int, point_rows: Sequence[int], faults: Sequence[Fault]) -> None:
        for key, message in faults:
            place, _dot, name = key.rpartition(".")
            row = point_rows[int(place[len("points[") : -1])] if place else first_row
            self.values.refuse(row, self.gatherer.column_for(name), message)

    def write(self, source: StoredFile) -> None:
        from labcal.imports.history.writing import HistoryWriter  # it imports this module

        HistoryWriter(self).write(source)


def _before_joining(function: AnyFunction, day: date | None, number: str) -> Instrument | None:
    """The entry that a function was registered as, if this certificate lies there."""
    further = places.further(function)
    apart = further and further.formerly
    return (
        apart if apart and day and apart.history.filter(date=day, certificate_number__iexact=number).exists() else None
    )


def as_a_point(row: Certified) -> Point:
    point = Point(*(getattr(row, name) for name in FIGURES))
    if not isinstance(row, FurtherPoint):
        return point
    return point._replace(function=row.function, piece=row.piece, unit=row.unit if row.function else "")


def _figures(point: Point) -> tuple[Any, ...]:
    """By name, since a file cannot tell a function from the retired one that it replaced."""
    place = point.function or point.piece
    return *point[:4], point.k or Decimal(2), place.name if place else "", point.unit


def recorded(subject: Subject, values: dict[str, Any], points: Sequence[Point]) -> HistoryEntry | None:
    """The entry that this certificate already is. One since corrected or withdrawn counts, or it would come back."""
    number = values["certificate_number"].casefold()
    same_day = subject.history.filter(date=values["date"]).order_by("-pk")
    alike = [entry for entry in same_day if entry.certificate_number.casefold() == number]
    given = set(map(_figures, points))
    for entry in alike:
        rows = [*entry.points.all(), *entry.further_points.select_related("function", "piece")]
        stored = {_figures(as_a_point(row)) for row in rows}
        if stored == given and values.get("unit", entry.unit) == entry.unit:
            return entry
    if any(entry.stands for entry in alike):
        message = _("This certificate is in the history already, with other figures. Correct it on its own page.")
        raise Refusal(message, "certificate_number")
    return None


def describe(entry: HistoryEntry, point: Point | None, *, first: bool, name: str = "") -> Shown:
    """Under `HistoryPlan.headings`. A certificate's first point carries the rest of it as a title.

    `name` is that of the device's first function, if it has others.
    """
    figures: list[Any] = [""] * 7
    if point:
        place = point.function or point.piece
        figures = [place.name if place else name, point.value, point.unit or entry.unit, *point[1:5]]
    if not first:
        return Shown(figures)
    parts = [
        *map(text, (entry.subject, entry.certificate_number, entry.date, entry.laboratory)),
        _("due %(date)s") % {"date": text(entry.due_date)} if entry.due_date else "",
        _("adjusted") if entry.adjusted else "",
        entry.get_verdict_as_left_display(),
        _("out of tolerance as found") if entry.out_of_tolerance else "",
        "" if entry.stands else entry.get_status_display(),
    ]
    return Shown(figures, " · ".join(filter(None, parts)))
