"""What importing a Digital Calibration Certificate would do."""

from contextlib import suppress
from functools import partial
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from certificates import dcc
from instruments import services
from instruments.keys import search_key
from instruments.models import HistoryEntry, Instrument, Verdict
from instruments.selectors.history import standing
from instruments.selectors.limits import in_unit
from instruments.services import history
from labcal.core import language
from labcal.core.models import StoredFile
from labcal.core.plain.errors import Refusal
from labcal.imports.history import places, subjects
from labcal.imports.history.digital_tables import Table, tables_for
from labcal.imports.history.plan import HistoryPlan, describe, recorded
from labcal.imports.history.subjects import Subject
from labcal.imports.plans import NEW, UNCHANGED, Plan, Shown, text

_MOST_NAMES = 20


class DigitalPlan(Plan):
    fields = HistoryPlan.fields
    headings = [*HistoryPlan.headings[:5], gettext_lazy("U as found"), *HistoryPlan.headings[5:]]

    def make(self) -> None:
        reader = dcc.Reader(self.order.content)
        certificate = reader.administrative
        self.instrument = self._instrument(reader)
        tables = tables_for(self, reader, self.instrument)
        if self.questions:
            return
        self.points = [point for table in tables for point in table.points]
        self.row_count = len(self.points)
        self.values = self._values(certificate, tables)
        entry = recorded(self.instrument, self.values, self.points)
        self.known, action = entry is not None, UNCHANGED if entry else NEW
        self.replaced = None
        if entry is None:
            outside = standing(self.instrument).filter(source=HistoryEntry.Source.OUTSIDE)
            self.replaced = outside.filter(certificate_number=certificate.replaces).last()
            if self.replaced:
                self.note(_("It replaces %(number)s, which will be marked as superseded.") % {"number": self.replaced})
            entry = HistoryEntry(instrument=self.instrument)
            rows = history.check_outside(entry, self.values, [point._asdict() for point in self.points])
            history.complete(entry, rows, self.order.by)
        self.counts[action] = 1
        shown = ((table, *pair) for table in tables for pair in zip(table.points, table.read.points, strict=True))
        for number, (table, point, full) in enumerate(shown, 1):
            cells, title, _details = describe(entry, point, first=number == 1, name=table.name)
            before = full.U_as_found and in_unit(full.U_as_found, table.read.unit, cells[2], interval=True)
            self.show(number, action, partial(Shown, [*cells[:5], before, *cells[5:]], title))

    def _instrument(self, reader: dcc.Reader) -> Instrument:
        certificate = reader.administrative
        names = certificate.identifications[:_MOST_NAMES]
        listed = {"item": certificate.item, "names": ", ".join(names) or "—"}
        if chosen := self.order.instrument:
            if not {search_key(chosen.serial), search_key(chosen.code)} & set(filter(None, map(search_key, names))):
                message = _("The DCC is for “%(item)s” (%(names)s), not for %(chosen)s. Is it the same device?")
                self.warnings[message % (listed | {"chosen": str(chosen)})] = None
            return chosen
        for found in (self._find(reader, name) for name in names):
            if isinstance(found, Instrument):
                return found
        raise Refusal(
            _("The DCC is for “%(item)s” (%(names)s), which is not in the registry. Choose the standard.") % listed
        )

    def _find(self, reader: dcc.Reader, serial: str) -> Subject | None:
        """The table's unit tells apart the standards that share a serial number."""
        names, answer = {"serial": serial, "customer": self.order.customer}, self.order.answers.get("table", "")
        with suppress(Refusal):
            found = subjects.find(names)
            if isinstance(found, Instrument) and (found.is_set or places.functions_of(found)[1:]):
                return found
        if subjects.is_known(serial, self.order.customer):
            unit = reader.read(reader.choose(answer)).unit
            with suppress(Refusal):
                return subjects.find(names, unit)
        return None

    def _values(self, certificate: dcc.OutsideCertificate, tables: list[Table]) -> dict[str, Any]:
        notes: dict[str, None] = {}
        for read, _points, name in tables:
            own = [language.translate(note) for note in read.notes]
            self.notes |= dict.fromkeys(own)
            # A history point has one U, that of the state in which the device was left.
            if before := [text(point.U_as_found) for point in read.points if point.U_as_found is not None]:
                figures = {"U": before[0] if len(set(before)) == 1 else "; ".join(before), "unit": read.unit}
                said = _("U before the adjustment: %(U)s %(unit)s.") % figures
                own.append(f"{name}: {said}" if name else said)
            notes |= dict.fromkeys(own)
        values = {name: getattr(certificate, name) for name in ("date", "due_date")}
        for name in ("verdict_as_found", "verdict_as_left"):
            stated = filter(None, (getattr(table.read, name) for table in tables))
            values[name] = max(stated, key=Verdict.values.index, default="")
        first = [table.read.unit for table in tables if not (table.points[0].function or table.points[0].piece)]
        values |= {"unit": first[0]} if first else {}
        return values | {
            "adjusted": tables[0].read.adjusted,
            "certificate_number": certificate.number,
            "laboratory": certificate.laboratory[:300],
            "accreditation": certificate.accreditation[:300],
            "notes": "\n".join(notes)[:2000],
        }

    def write(self, source: StoredFile) -> None:
        values, points = self.values | {"document": source}, [point._asdict() for point in self.points]
        if self.replaced:
            reason = _("Replaced by its laboratory's certificate %(number)s.") % {
                "number": values["certificate_number"]
            }
            services.correct_outside(
                entry=self.replaced, values=values, points=points, whole=True, reason=reason, by=self.order.by
            )
        elif not self.known:
            services.record_outside(instrument=self.instrument, values=values, points=points, by=self.order.by)
