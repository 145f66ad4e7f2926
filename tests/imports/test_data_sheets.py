"""A register's rows that take what they leave blank from a data sheet."""

from decimal import Decimal as D

import pytest
from django.db import transaction

from calibrations.datasheets.selectors import sheet_of
from instruments.models import Function, Switch, System
from labcal.core.tables.writing import csv_bytes
from labcal.imports import services
from labcal.imports.plans import Order
from labcal.imports.register import export
from tests.calibrations.datasheets.builders import gauge, make_sheet, register, shipped
from tests.imports.conftest import stored
from tests.instruments.builders import make_instrument

pytestmark = pytest.mark.django_db

SCALE = ("range_high", "unit", "resolution", "mpe")
METER = "Handheld multimeter, 2000 counts (invented)"


def test_a_model_gives_what_its_rows_leave_blank_and_the_preview_says_so(command, imported):
    sheet = make_sheet(gauge() | {"item": {"description": "Gauge", "interval_months": 6}}, name="G100").sheet
    text = "Tag,Make,Model,Serial,Range,MPE,Last calibrated\nPI-1,alder,G-100,A,,,2025-01-20\n"
    text += ",Alder,G100,B,0-10 bar,0.05,\nPI-3,Alder,G100,C,0-16 bar,,\nPI-4,Birch,G100,D,,,"
    shown = command("instruments", text, "--dry-run")[1]
    assert "From the data sheet “G100”: Range: 0 … 10 bar, MPE: 1 % of span, Kind of pressure: Gauge" in shown
    assert "No data sheet is followed in row 4. G100: It is for another range." in shown
    imported("instruments", text)
    assert stored(*SCALE, model=System) == [
        (10, "bar", D("0.01"), {"percent_span": 1}),
        (10, "bar", D("0.01"), {"absolute": D("0.05")}),
        (16, "bar", None, {}),
        (None, "", None, {}),
    ]
    assert list(map(sheet_of, System.objects.order_by("pk"))) == [sheet, sheet, None, None]
    assert str(System.objects.get(tag="PI-1").due_date) == "2025-07-20"
    assert imported("instruments", text) == "rows: 0 new, 0 changed, 4 unchanged"


def test_neither_a_draft_nor_a_registered_instrument_is_drawn_in(imported):
    make_sheet(approved=False)
    make_sheet(model="G200")
    make_instrument(None, make="Alder", model="G200", serial="B")
    imported("instruments", "Make,Model,Serial\nAlder,G100,A\nAlder,G200,B")
    assert not System.objects.exists()


def test_of_a_models_several_sheets_the_range_decides_or_else_the_user(command, imported):
    make_sheet()
    wide = make_sheet(gauge(range_high=16, resolution="0.1")).sheet
    text = "Make,Model,Serial,Range\nAlder,G100,A,0-10 bar\nAlder,G100,B,\nAlder,G100,C,"
    assert command("instruments", text)[2].count("several data sheets are for this model") == 1
    imported("instruments", text, "--answer", f"data_sheet:3={wide.pk}")
    assert stored("resolution", model=System) == [D("0.01"), D("0.1"), D("0.1")]


def test_a_named_sheet_gives_its_functions_and_output_but_none_of_its_suggestions(command, imported):
    text = f'Serial,Data sheet,Range,Set point,Direction,MPE\nM,"{METER}",,,,\n'
    text += 'T,"pressure transmitter, 4–20 mA (invented)",0-6 bar,,,\nS,Switch (invented),0-6 bar,4,low,0.1\n'
    imported("instruments", text)
    assert stored("function_name", "output_high", "pressure_kind", "switch_only", model=System) == [
        ("200 mV DC", None, "", False),
        ("", 20, "", False),
        ("", None, "", True),
    ]
    assert stored("name", model=Function) == ["2 V DC", "20 V DC", "20 mA DC", "200 Ω"]
    assert stored("name", "direction", "tolerance", model=Switch) == [("Trip", "low", D("0.1"))]
    assert imported("instruments", text) == "rows: 0 new, 0 changed, 3 unchanged"
    assert "row 5, column B (Data sheet): There is no approved" in command("instruments", text + "N7,Other,,,,")[2]
    unfit = "Serial,Data sheet,Range\nC,Caliper (invented),0-6 in"
    assert "states its figures in mm" in command("instruments", unfit)[2]


def test_rows_that_list_functions_get_those_only(imported):
    imported("instruments", f'Serial,Data sheet,Function,MPE\nM,"{METER}",20 V DC,\n,,200 Ω,0.5')
    assert stored(*SCALE, model=System) == [(20, "V", D("0.01"), {"percent_reading": D("0.5"), "digits": 2})]
    assert stored(*SCALE, model=Function) == [(200, "Ω", D("0.1"), {"absolute": D("0.5")})]


def test_one_named_function_is_that_one_of_its_models_sheet(imported):
    ranges = [gauge(name=name, range_high=high, test={})["functions"][0] for name, high in (("Low", 10), ("High", 60))]
    make_sheet(gauge() | {"functions": ranges})
    imported("instruments", "Make,Model,Serial,Function or range\nAlder,G100,A,High")
    assert stored("function_name", "range_high", model=System) == [("High", 60)]


def test_a_column_of_the_makers_documents_is_not_read(imported):
    assert imported("instruments", "Serial,Datasheet\nA,see the binder") == "rows: 1 new, 0 changed, 0 unchanged"


def test_a_registered_item_follows_the_sheet_that_is_named_and_keeps_its_figures(imported, technician):
    item, sheet = register("pressure-gauge", values={"resolution": D("0.2")}), make_sheet(name="Ours").sheet
    text = f"Customer,Tag,Data sheet\n{item.customer.name},{item.tag},Ours"
    [problem] = services.make_plan(Order("instruments", text.encode(), by=technician)).problems
    assert "Only a manager" in problem.message
    assert imported("instruments", text) == "rows: 0 new, 1 changed, 0 unchanged"
    assert sheet_of(item) == sheet and stored("resolution", model=System) == [D("0.2")]


def test_an_export_names_the_sheets_and_imports_where_one_is_missing(command, imported):
    with transaction.atomic():
        register("multimeter")
        register(make_sheet(name="Ours").sheet)
        content = csv_bytes(*export.everything())
        assert imported("instruments", content).startswith("rows: 0 new, 0 changed")
        transaction.set_rollback(True)
    assert "There is no approved data sheet “Ours”." in command("instruments", content)[1]
    assert list(map(sheet_of, System.objects.order_by("pk"))) == [shipped("multimeter"), None]
    assert Function.objects.count() == 4
