"""Certificates from other laboratories, all invented."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from instruments import services as registry
from instruments.models import HistoryEntry, Instrument, System
from labcal.core import files, pdf
from labcal.demo.laboratory import PROFILE, Lab

INSTITUTE = "Fictional Reference Lab (invented)"
CONTRACTOR = "Bygone Instrument Services (invented)"
YEAR = 357  # days; a yearly calibration is done a little before it is due

Point = dict[str, Any]


@dataclass(frozen=True)
class Past:
    """A device's yearly certificates, the last of them `days` ago.

    `corrections` are those at the top point, oldest first, and `U` is given at the first point and the last.
    """

    days: int
    points: str
    corrections: str
    U: str


def points_of(past: Past, top_correction: str) -> list[Point]:
    """A correction that is mostly an error of gain, with a little offset and bow. U sets the digits."""
    values = [Decimal(value) for value in past.points.split()]
    first, last = (Decimal(each) for each in past.U.split())
    points = []
    for value in values:
        part = (value - values[0]) / (values[-1] - values[0])
        shape = Decimal("0.15") + Decimal("0.85") * part + Decimal("0.4") * part * (1 - part)
        correction = (Decimal(top_correction) * shape).quantize(last) + 0  # adding 0 drops the sign of a zero
        points.append({"value": value, "correction": correction, "U": (first + (last - first) * part).quantize(last)})
    return points


def record_past(lab: Lab, subject: Instrument | System, past: Past, **values: Any) -> None:
    corrections = past.corrections.split()
    for index, correction in enumerate(corrections):
        days = past.days + YEAR * (len(corrections) - 1 - index)
        record(lab, subject, days, points_of(past, correction), **values)


def record(lab: Lab, subject: Instrument | System, days: int, points: Sequence[Point], **values: Any) -> HistoryEntry:
    """Instruments go to the accredited laboratory, which sends a document; loops were once a contractor's job."""
    date, points = lab.ago(days), [point | {"k": Decimal(2)} for point in points]
    if isinstance(subject, System):
        values |= {"date": date, "certificate_number": f"BIS-{date:%y%m}-{subject.pk:03}", "laboratory": CONTRACTOR}
        return registry.record_outside(system=subject, values=values, points=points, by=lab.technician)
    number = f"FRL-{date:%y%m}-{subject.pk:03}"
    values |= {
        "date": date,
        "certificate_number": number,
        "laboratory": INSTITUTE,
        "accreditation": f"{PROFILE['accreditation_body']} DEMO-001",
    }
    values["document"] = files.store(_document(subject, values, points), name=f"{number}.pdf", by=lab.technician)
    return registry.record_outside(instrument=subject, values=values, points=points, by=lab.technician)


def _document(instrument: Instrument, values: dict[str, Any], points: Sequence[Point]) -> bytes:
    title = f"Calibration certificate {values['certificate_number']}"
    names = {"value": "Indication", "correction_as_found": "Correction as found", "correction": "Correction", "U": "U"}
    columns = [key for key in names if key in points[0]]
    rows = [["Function or piece", "Unit", *(names[key] for key in columns)]]
    rows += [[*_place(instrument, point), *(f"{point[key]:f}" for key in columns)] for point in points]
    facts = [
        ("Laboratory", INSTITUTE),
        ("Item", f"{instrument.name}, {instrument.make_and_model}"),
        ("Serial number", instrument.serial),
        ("Date of calibration", values["date"].isoformat()),
        ("Remarks", values.get("notes")),
    ]
    story = [
        pdf.para(title, pdf.TITLE),
        pdf.para("Invented for labcal's demonstration. No such laboratory, instrument or measurement exists."),
        pdf.facts(facts),
        pdf.para("Results, with U at k = 2", pdf.HEADING),
        pdf.table(rows, [2, 1, *[1] * len(columns)], align="LL" + "R" * len(columns)),
    ]
    return pdf.build(story, title=title, footer=INSTITUTE)


def _place(instrument: Instrument, point: Point) -> tuple[str, str]:
    if function := point.get("function"):
        return function.name, function.unit
    return point["piece"].name if "piece" in point else instrument.function_name or "—", instrument.unit
