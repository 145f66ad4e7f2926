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
    names = "customer tag description make model serial kind function_name range system_output_range pressure_kind"
    names += " resolution mpe interval_months due_date"
    usual = {"make": _("Invented make"), "interval_months": 12}
    item = usual | {"customer": _("Invented plant"), "kind": "instrument"}
    calibrator = usual | {"description": _("Pressure calibrator"), "model": "PC20", "serial": "EXAMPLE-3"}
    calibrator |= {"kind": "standard", "resolution": Decimal("0.001"), "mpe": "0.02 % rdg + 2 digits"}
    pressure = {"range": "0 … 10 bar", "pressure_kind": "gauge"}
    rows: list[dict[str, Any]] = [
        {**item, **pressure, "tag": "PI-101", "description": _("Pressure gauge"), "model": "G100"}
        | {"serial": "EXAMPLE-1", "resolution": Decimal("0.1"), "mpe": "1 % FS", "due_date": date(2030, 3, 31)},
        {**item, "tag": "TI-102", "description": _("Thermometer"), "model": "T20", "serial": "EXAMPLE-2"}
        | {"range": "-50 … 150 °C", "resolution": Decimal("0.1"), "mpe": "0.5 °C", "interval_months": 24},
        {**calibrator, **pressure, "function_name": "20 bar", "range": "0 … 20 bar"},
        {**calibrator, "function_name": "24 mA", "range": "0 … 24 mA"},
        {**item, **pressure, "tag": "PT-103", "description": _("Pressure transmitter"), "model": "X5"}
        | {"serial": "EXAMPLE-4", "system_output_range": "4 … 20 mA", "mpe": "0.25 % FS"},
    ]
    return register_columns.FIELDS.labels(names.split()), [list(map(row.get, names.split())) for row in rows]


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
