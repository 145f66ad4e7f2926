"""A template file for each kind of import, and the whole registry as a file."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork.stops import in_words
from calibrations.models import Session
from calibrations.sheet import read_sheet
from calibrations.sheet.sections import fields_in, parts
from instruments.models import HistoryEntry
from labcal.imports import readings
from labcal.imports.history import columns as history_columns
from labcal.imports.history import export as history_export
from labcal.imports.register import columns as register_columns
from labcal.imports.register import export as register_export

FORMATS = ("xlsx", "csv")

Rows = tuple[Sequence[str], Iterable[Sequence[Any]]]


def template(kind: str, session: Session | None = None) -> Rows:
    """The usual columns, with invented rows to type over. A session's own template lists its whole field sheet."""
    if kind == "readings":
        return _field_sheet(session) if session else _readings()
    return _register() if kind == "instruments" else _history()


def export(kind: str) -> Rows:
    return (
        register_export.everything()
        if kind == "instruments"
        else history_export.entries(HistoryEntry.objects.order_by("pk"))
    )


def _register() -> Rows:
    names = (
        "customer tag description make model serial kind range pressure_kind resolution mpe interval_months due_date"
    )
    plant, make = _("Invented plant"), _("Invented make")
    rows: list[list[Any]] = [
        [
            plant,
            "PI-101",
            _("Pressure gauge"),
            make,
            "G100",
            "EXAMPLE-1",
            "instrument",
            "0 … 10 bar",
            "gauge",
            Decimal("0.1"),
            "1 % FS",
            12,
            date(2030, 3, 31),
        ],
        [
            plant,
            "TI-102",
            _("Thermometer"),
            make,
            "T20",
            "EXAMPLE-2",
            "instrument",
            "-50 … 150 °C",
            None,
            Decimal("0.1"),
            "0.5 °C",
            24,
            None,
        ],
        [
            None,
            None,
            _("Pressure calibrator"),
            make,
            "PC20",
            "EXAMPLE-3",
            "standard",
            "0 … 20 bar",
            "gauge",
            Decimal("0.001"),
            "0.02 % rdg + 2 digits",
            12,
            None,
        ],
    ]
    return register_columns.FIELDS.labels(names.split()), rows


def _history() -> Rows:
    names = "serial date certificate_number laboratory unit value correction correction_as_found U k"
    laboratory = _("Invented laboratory")
    certificates: dict[tuple[date, str], list[tuple[Any, ...]]] = {
        (date(2024, 3, 18), "EXAMPLE-2024"): [("0", "0.000", None), ("10", "0.001", None), ("20", "-0.002", None)],
        (date(2025, 3, 17), "EXAMPLE-2025"): [
            ("0", "0.000", "0.001"),
            ("10", "0.000", "0.002"),
            ("20", "0.001", "-0.004"),
        ],
    }
    rows = [
        ["EXAMPLE-3", day, number, laboratory, "bar", *(each and Decimal(each) for each in point), Decimal("0.0012"), 2]
        for (day, number), points in certificates.items()
        for point in points
    ]
    return history_columns.FIELDS.labels(names.split()), rows


def _readings() -> Rows:
    points = ["0", "2.5", "5", "7.5", "10"]
    run = [*(("up", point) for point in points), *(("down", point) for point in reversed(points))]
    rows = [["as found", Decimal(point), direction, 1, None, None] for direction, point in run]
    return readings.FIELDS.labels(["stage", "nominal", "direction", "cycle", "reference", "indication"]), rows


def _field_sheet(session: Session) -> Rows:
    sheet = read_sheet(session)
    rows = []
    described = parts(session)
    said = {stop["key"]: in_words(stop["prompt"]) for part in described for stop in part.stops()}
    for key, field in fields_in(described).items():
        choices = " / ".join(choice["value"] for choice in field["choices"])
        label = f"{field['name']} ({choices})" if choices else field["name"]
        if not field.get("fixed"):
            value = readings.as_cell(field, sheet[key])
            rows.append([session.number, label, value, field["unit"], key, said.get(key, field["help"])])
    return readings.FIELDS.labels(["session", "label", "value", "unit", "key", "guide"]), rows
