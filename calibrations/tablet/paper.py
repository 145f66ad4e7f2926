"""The field sheet as a PDF: blank, to fill in with a pen, or filled with what has been entered."""

from collections.abc import Iterator
from typing import Any

from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from reportlab.platypus import Flowable, KeepTogether, Spacer

from calibrations.fieldwork.values import as_day
from calibrations.models import Session
from calibrations.sheet import Sheet, fields_of, keys, layout, read_sheet
from calibrations.sheet.sections import direction_name
from calibrations.sheet.zero_span import check_of
from labcal.core import language, pdf
from labcal.core.models import Laboratory

Json = dict[str, Any]
CORRECTED = " *"
QR_SIZE = 64
LINES_FOR_TEXT = 2


def render_sheet(session: Session, *, blank: bool, url: str) -> bytes:
    """`url` opens the session on a tablet, and is printed as a QR code."""
    plan = layout(session)
    sheet = Sheet([]) if blank else read_sheet(session)
    printer = Printer(fields_of(session), sheet, blank=blank, check=check_of(session, sheet.values)[0])
    title = _("Field sheet %(number)s") % {"number": session.number}
    story = [*_heading(session, plan, title, url, blank=blank)]
    for section in plan["sections"]:
        if printer.prints(section):
            story += printer.section(section)
    story += [*printer.corrections(), _signatures(plan["session"]["technicians"])]
    footer = [Laboratory.get().name, title, _("printed %(moment)s") % {"moment": language.moment(timezone.now())}]
    return pdf.build(
        story,
        title=title,
        footer=" · ".join(filter(None, footer)),
        page_label=_("Page {page} of {pages}"),
        language=get_language() or "en",
    )


def _heading(session: Session, plan: Json, title: str, url: str, *, blank: bool) -> Iterator[Flowable]:
    about, system = plan["session"], plan["system"]
    names = [pdf.para(title, pdf.TITLE), pdf.para(" · ".join(filter(None, [about["tag"], about["system"]])))]
    yield pdf.table([[names, pdf.QrCode(url, QR_SIZE)]], [pdf.WIDTH - QR_SIZE - 8, QR_SIZE + 8], header=0)
    yield Spacer(0, 4)
    span = " … ".join(map(language.number, system["range"] or []))
    yield pdf.facts(
        [
            (_("Customer"), about["customer"]),
            (_("Date in the set-up"), language.day(about["date"])),
            (_("Place"), about["place"]),
            (_("Range"), span and f"{span} {system['unit']}"),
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


def _signatures(technicians: list[str]) -> Flowable:
    rows = [[_("Technician"), _("Date"), _("Signature")], *([f"{name}\n", "", ""] for name in technicians or [""])]
    return KeepTogether([Spacer(0, 14), pdf.table(rows, [4, 2, 4], grid=True)])


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


class Printer:
    def __init__(self, fields: dict[str, Json], sheet: Sheet, *, blank: bool, check: str = "") -> None:
        self.fields, self.sheet, self.blank, self.check = fields, sheet, blank, check
        self.changes = sheet.corrections()
        self.corrected = {change["key"] for change in self.changes}

    def prints(self, section: Json) -> bool:
        """A blank sheet has every section, since nobody knows yet whether the system will need adjusting."""
        when = section["when"]
        applies = when is None or self.sheet[when["key"]] == when["value"]
        return self.blank or applies or any(self.sheet.holds(field["key"]) for field in section["fields"])

    def shown(self, key: str, text: str) -> str:
        field = self.fields.get(key, {"kind": "text", "choices": []})
        if field["kind"] == "number":
            return language.number(text.replace(",", "."))
        if field["kind"] == "date" and (day := as_day(text)):
            return language.day(day)
        return next((choice["label"] for choice in field["choices"] if choice["value"] == text), text)

    def value(self, key: str) -> str:
        field = self.fields[key]
        if key in self.sheet.conflicts:
            values = " / ".join(self.shown(key, entry.value) or _("empty") for entry in self.sheet.conflicts[key])
            return _("In conflict: %(values)s") % {"values": values}
        typed = self.shown(key, self.sheet[key]) + (CORRECTED if key in self.corrected else "")
        if key == keys.CHECK_RESULT and self.check not in ("", self.sheet[key]):
            derived = _("By the readings: %(outcome)s") % {"outcome": self.shown(key, self.check)}
            return f"{typed}\n{derived}".strip()
        if typed:
            return typed
        if field["default"]:
            return f"({language.number(field['default'])})"
        if self.blank and field["kind"] == "text":
            return "\n" * (LINES_FOR_TEXT - 1)
        return "      ".join(f"[   ] {choice['label']}" for choice in field["choices"]) if self.blank else ""

    def table(self, rows: list[list[str]], shares: list[float], align: str, **options: Any) -> Flowable:
        return pdf.table(rows, shares, align=align, grid=True, size=8.5, padding=5 if self.blank else 2.5, **options)

    def section(self, section: Json) -> Iterator[Flowable]:
        yield pdf.para(section["title"], pdf.HEADING)
        tabulate = {"run": self.run, "observations": self.observations}.get(section["kind"])
        if tabulate:
            yield tabulate(section)
        else:
            rows = [[_with_unit(each["label"], each["unit"]), self.value(each["key"])] for each in section["fields"]]
            yield self.table(rows, [1, 1], "LL", header=0)
        notes = [section["help"]] if self.blank else []
        used = dict.fromkeys((step["use"], step["nominal"]) for step in section["steps"] if step.get("use"))
        for name in dict.fromkeys(name for name, _nominal in used):
            points = "; ".join(language.number(nominal) for each, nominal in used if each == name)
            notes.append(f"{name}: {points} {section['steps'][0]['unit']}.")
        if any(field["default"] for field in section["fields"]):
            notes.append(_("A value in brackets stands unless another is written."))
        if any(notes):
            yield pdf.para(" ".join(notes).strip(), pdf.SMALL)

    def run(self, section: Json) -> Flowable:
        """One row for each cycle and point, up and down side by side."""
        steps, first = section["steps"], section["steps"][0]
        directions = list(dict.fromkeys(step["direction"] for step in steps))
        sides = ["indication", "reference"] if first["set"] == first["indication"] else ["reference", "indication"]
        names = {"reference": _("Standard"), "indication": _("Indication")}
        # Standards that share out the range may each be read in a unit of their own.
        mixed = len({step["reference_unit"] for step in steps}) > 1
        units = {"reference": "" if mixed else first["reference_unit"], "indication": first["unit"]}
        headings = [_("Cycle"), _with_unit(_("Point"), first["unit"])]
        headings += [_with_unit(f"{names[s]}, {direction_name(way)}", units[s]) for way in directions for s in sides]
        rows: dict[tuple[int, str], list[str]] = {}
        for step in steps:
            point = _with_unit(language.number(step["nominal"]), step["reference_unit"] if mixed else "")
            row = rows.setdefault((step["cycle"], step["nominal"]), [str(step["cycle"]), point])
            row += [self.value(step[side]) for side in sides]
        values = len(headings) - 2
        return self.table([headings, *rows.values()], [1, 2, *[3] * values], "CR" + "R" * values)

    def observations(self, section: Json) -> Flowable:
        headings = [_with_unit(_("Point"), section["steps"][0]["unit"]), _("No.")]
        headings += [_with_unit(column["label"], column["unit"]) for column in section["columns"]]
        rows = [
            [language.number(step["nominal"]), str(step["cycle"]), *map(self.value, step["keys"])]
            for step in section["steps"]
        ]
        values = len(section["columns"])
        return self.table([headings, *rows], [2, 1, *[3] * values], "RC" + "R" * values)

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
