"""The field sheet as a PDF: blank, to fill in with a pen, or filled with what has been entered."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from reportlab.platypus import Flowable, KeepTogether, Spacer

from calibrations.fieldwork.kind import Finding
from calibrations.fieldwork.layout import NamedField, Section
from calibrations.fieldwork.tables import Cell, Column, Table, keys_in
from calibrations.fieldwork.values import as_day
from calibrations.models import Session
from calibrations.released import laid_out
from calibrations.sheet import Sheet, read_sheet
from calibrations.sheet.checks import is_needed
from calibrations.sheet.sections import Part, about, fields_in, parts
from labcal.core import language, pdf
from labcal.core.models import Laboratory

Json = dict[str, Any]
CORRECTED = " *"
QR_SIZE = 64
LINES_FOR_TEXT = 2


def render_sheet(session: Session, *, blank: bool, url: str) -> bytes:
    """`url` opens the session on a tablet, and is printed as a QR code."""
    described, named = parts(session), about(session)
    printer = Printer(fields_in(described), Sheet([]) if blank else read_sheet(session), blank=blank)
    title = _("Field sheet %(number)s") % {"number": session.number}
    story = [*_heading(session, named, title, url, blank=blank)]
    for part in described:
        if printer.prints(part.section):
            story += printer.section(part)
    story += [*printer.corrections(), _signatures(named["technicians"])]
    footer = [Laboratory.get().name, title, _("printed %(moment)s") % {"moment": language.moment(timezone.now())}]
    return pdf.build(
        story,
        title=title,
        footer=" · ".join(filter(None, footer)),
        page_label=_("Page {page} of {pages}"),
        language=get_language() or "en",
    )


def _heading(session: Session, about: Json, title: str, url: str, *, blank: bool) -> Iterator[Flowable]:
    names = [pdf.para(title, pdf.TITLE), pdf.para(" · ".join(filter(None, [about["tag"], about["system"]])))]
    yield pdf.table([[names, pdf.QrCode(url, QR_SIZE)]], [pdf.WIDTH - QR_SIZE - 8, QR_SIZE + 8], header=0)
    yield Spacer(0, 4)
    tests = laid_out(session)
    scale = tests[0].basis["system"]
    ranges = " → ".join(_range(each) for each in (scale, scale.get("output")) if each and each["range"])
    yield pdf.facts(
        [
            (_("Customer"), about["customer"]),
            (_("Date in the set-up"), language.day(about["date"])),
            (_("Place"), about["place"]),
            (_("Functions"), "; ".join(each.name for each in tests)) if tests[1:] else (_("Range"), ranges),
            (_("Elements"), "\n".join(about["elements"])),
            (_("Test plan"), about["plan"]),
            (_("Procedure code"), about["procedure_code"]),
            (_("Standards"), "\n".join(about["standards"])),
            (_("Auxiliaries"), "\n".join(about["auxiliaries"])),
            (_("Influence quantities"), about["influences"]),
            (_("Sensor left out"), _("Yes") if about["sensor_left_out"] else ""),
            (_("Status"), "" if blank else session.get_status_display()),
        ]
    )


def _range(scale: Json) -> str:
    return f"{' … '.join(map(language.number, scale['range']))} {scale['unit']}"


def _signatures(technicians: list[str]) -> Flowable:
    rows = [[_("Technician"), _("Date"), _("Signature")], *([f"{name}\n", "", ""] for name in technicians or [""])]
    return KeepTogether([Spacer(0, 14), pdf.table(rows, [4, 2, 4], grid=True)])


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


class Printer:
    def __init__(self, fields: dict[str, NamedField], sheet: Sheet, *, blank: bool) -> None:
        self.fields, self.sheet, self.blank = fields, sheet, blank
        self.changes = sheet.corrections()
        self.corrected = {change["key"] for change in self.changes}

    def prints(self, section: Section) -> bool:
        """A blank sheet has every section, since nobody knows yet whether the system will need adjusting."""
        applies = section["when"] is None or is_needed(section, self.sheet)
        return self.blank or applies or any(self.sheet.holds(field["key"]) for field in section["fields"])

    def shown(self, key: str, text: str) -> str:
        if (field := self.fields.get(key)) is None:
            return text
        if field["kind"] == "number":
            return language.number(text.replace(",", "."))
        if field["kind"] == "date" and (day := as_day(text)):
            return language.day(day)
        return next((choice["label"] for choice in field["choices"] if choice["value"] == text), text)

    def value(self, key: str, finding: Finding | None = None) -> str:
        field = self.fields[key]
        if key in self.sheet.conflicts:
            values = " / ".join(self.shown(key, entry.value) or _("empty") for entry in self.sheet.conflicts[key])
            return _("In conflict: %(values)s") % {"values": values}
        typed = self.shown(key, self.sheet[key]) + (CORRECTED if key in self.corrected else "")
        if finding and finding.value != self.sheet[key]:
            derived = _("By the readings: %(outcome)s") % {"outcome": self.shown(key, finding.value)}
            return f"{typed}\n{derived}".strip()
        if typed:
            return typed
        if field["default"]:
            return language.number(field["default"]) if field.get("fixed") else f"({language.number(field['default'])})"
        if self.blank and field["kind"] == "text":
            return "\n" * (LINES_FOR_TEXT - 1)
        return "      ".join(f"[   ] {choice['label']}" for choice in field["choices"]) if self.blank else ""

    def table(self, rows: list[list[str]], shares: list[float], align: str, **options: Any) -> Flowable:
        return pdf.table(rows, shares, align=align, grid=True, size=8.5, padding=5 if self.blank else 2.5, **options)

    def section(self, part: Part) -> Iterator[Flowable]:
        section, tables, finding = part.section, part.tables(), part.finding(self.sheet)
        yield pdf.para(section["title"], pdf.HEADING)
        for each in tables:
            if said := " · ".join(filter(None, (each["caption"], each["note"]))):
                yield pdf.para(said, pdf.SUBHEADING)
            yield self.tabulated(each)
        placed = keys_in(tables)
        rows = [
            [
                "\n".join(filter(None, [_with_unit(each["label"], each["unit"]), each["help"] if self.blank else ""])),
                self.value(each["key"], finding if each["key"] == section.get("outcome") else None),
            ]
            for each in section["fields"]
            if each["key"] not in placed
        ]
        if rows:
            yield from [Spacer(0, 4)] if tables else []
            yield self.table(rows, [1, 1], "LL", header=0)
        notes = [section["help"]] if self.blank else []
        if self.blank and section.get("optional"):
            notes.append(_("Needed only if the adjustment may have changed this function."))
        if any(field["default"] and not field.get("fixed") for field in section["fields"]):
            notes.append(_("A value in brackets stands unless another is written."))
        if any(notes):
            yield pdf.para(" ".join(notes).strip(), pdf.SMALL)

    def tabulated(self, table: Table) -> Flowable:
        """Paper has no live errors, so it leaves their columns out."""
        kept = [index for index, cell in enumerate(table["rows"][0]) if "error" not in cell]
        columns = [table["columns"][index] for index in kept]
        rows = [[self.cell(row[index], table["columns"][index]) for index in kept] for row in table["rows"]]
        headings = [[_with_unit(each["label"], each["unit"]) for each in columns]]
        extra: list[Any] = []
        if any(each["group"] for each in columns):
            headings.insert(0, [each["group"] for each in columns])
            for _group, indices in groupby(range(len(columns)), key=lambda index: columns[index]["group"]):
                ends = list(indices)
                extra += [(name, (ends[0], 0), (ends[-1], 0), *more) for name, *more in (["SPAN"], ["ALIGN", "CENTER"])]
        written = ["key" in table["rows"][0][index] for index in kept]
        shares = [
            3 if by_hand else 2.2 if each["is_figure"] else 5 for each, by_hand in zip(columns, written, strict=True)
        ]
        align = "".join("R" if each["is_figure"] else "L" for each in columns)
        return self.table([*headings, *rows], shares, align, header=len(headings), extra=extra)

    def cell(self, cell: Cell, column: Column) -> str:
        if "key" not in cell:
            return cell["text"]
        unit = self.fields[cell["key"]]["unit"]
        return f"{self.value(cell['key'])} {unit if unit != column['unit'] else ''}".strip()

    def corrections(self) -> Iterator[Flowable]:
        if not self.changes:
            return
        rows = [
            [
                self.fields[change["key"]]["name"] if change["key"] in self.fields else change["key"],
                self.shown(change["key"], change["old"]),
                self.shown(change["key"], change["new"]),
                f"{change['by']}\n{language.moment(change['at'])}",
                change["reason"],
            ]
            for change in self.changes
        ]
        yield pdf.para(_("Corrected values") + CORRECTED, pdf.HEADING)
        yield pdf.table([[_("Field"), _("Before"), _("After"), _("By"), _("Reason")], *rows], [4, 2, 2, 3, 4])
