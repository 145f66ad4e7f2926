"""Registers of transmitters, switches, devices with several functions, and sets."""

from decimal import Decimal as D

import pytest

from instruments import services as registry
from instruments.models import Function, Instrument, Piece, Switch, System
from instruments.selectors.functions import functions_of
from labcal.core.tables.writing import csv_bytes
from labcal.imports import services
from labcal.imports.plans import Order
from labcal.imports.register import export
from tests.calibrations import jobs
from tests.imports.conftest import stored
from tests.instruments.builders import make_instrument, make_standard

pytestmark = pytest.mark.django_db

OUTPUT = ("output_low", "output_high", "output_unit")
TRIP = ("name", "direction", "nominal", "tolerance", "dead_band_limit")


@pytest.fixture
def twice(imported):
    """Imports a register, and sees that it adds nothing the second time."""

    def run(text, *options):
        first = imported("instruments", text, *options)
        assert imported("instruments", text, *options).startswith("rows: 0 new, 0 changed")
        return first

    return run


def scales(device):
    return [(each.function_name, each.range_high, each.unit) for each in functions_of(device)]


def test_an_output_is_read_as_people_write_it(command, twice):
    written = {
        "4-20 mA": (4, 20, "mA"),
        "4…20MA + HART": (4, 20, "mA"),
        "Output: 4 to 20 mA, 2-wire": (4, 20, "mA"),
        "4 a 20 mA (2 hilos)": (4, 20, "mA"),
        "20-4 mA": (20, 4, "mA"),
        "0,5-4,5 VDC": (D("0.5"), D("4.5"), "V"),
        "±10 V DC": (-10, 10, "V"),
        "3-15 psi": (3, 15, "psi"),
        "Modbus RS-232/485": (None, None, ""),
        "2 x SPDT": (None, None, ""),
    }
    text = "Tag;Serie;Rango;Salida\n" + "".join(f"PT-{n};S{n};0-10 bar;{cell}\n" for n, cell in enumerate(written))
    shown = command("instruments", text, "--dry-run")[1]
    assert "Output signal: 4 … 20 mA" in shown and "The output in rows 10, 11 is no signal" in shown
    twice(text)
    assert stored(*OUTPUT, model=System) == list(written.values())
    assert stored("resolution", model=System) == [None] * 10


@pytest.mark.parametrize(
    "text",
    [
        "Tag,Range,Output min,Output max,Output unit\nPT-1,0-10 bar,4,20,mA",
        "Tag;Rango;Salida mínima (mA);Salida máxima (mA)\nPT-1;0-10 bar;4;20",
        "Serial,Input,Output (mA)\nS-1,0-10 bar,4-20",
        "Description,Input range,Output range\nTransmitter,0-10 bar,4-20 mA",
    ],
)
def test_a_transmitter_in_other_columns_with_or_without_a_tag(twice, text):
    twice(text)
    assert stored("range_high", "unit", *OUTPUT, model=System) == [(10, "bar", 4, 20, "mA")]


@pytest.mark.parametrize("cell", ["4-20", "4-20 mA / 0-10 V", "4-20 mA square root"])
def test_an_output_that_is_not_clear_is_refused_at_its_cell(command, cell):
    assert "row 2, column C (Output)" in command("instruments", f"Tag,Range,Output\nPT-1,0-10 bar,{cell}")[2]


@pytest.mark.parametrize(("answer", "unit"), [("read", "mA"), ("ignore", "")])
def test_whether_a_loop_is_read_at_its_transmitters_output_is_asked(command, twice, answer, unit):
    text = "Tag,Function,Serial,Range,Output\nTT-1,Transmitter,A,0-200 °C,4-20 mA\nTT-1,Display,B,0-200 °C,"
    assert "Where are such loops read?" in command("instruments", text)[2]
    twice(text, "--answer", f"loop_output={answer}")
    assert stored("output_unit", model=System) == [unit] and not Function.objects.exists()


def test_a_switch_alone_needs_no_resolution_and_its_mpe_is_its_tolerance(twice):
    twice(
        "Tag,Description,Serial,Range,Set point,Direction,Tolerance,Deadband\n"
        "PS-1,Pressure switch,A,0-10 barg,6 barg,Rising,100 mbar,0.5\n"
        "PS-1,Pressure switch,A,0-10 barg,2,Falling,2 % FS,\n"
        "TSL-2,,,,40 °C,,±1,3\n"
    )
    assert stored(*TRIP, model=Switch) == [
        ("High trip", "high", 6, D("0.1"), D("0.5")),
        ("Low trip", "low", 2, D("0.2"), None),
        ("Low trip", "low", 40, 1, 3),
    ]
    assert stored("switch_only", "resolution", "mpe", "unit", model=System) == [
        (True, None, {}, "barg"),
        (True, None, {}, "°C"),
    ]
    assert Instrument.objects.count() == 1 and System.objects.first().missing() == []


def test_a_new_set_point_changes_the_switch_in_the_registered_unit(command, imported):
    jobs.make_switch(tag="PS-1")
    text, plant = "Tag,Set point,Tolerance\nPS-1,650 kPa,20 kPa", ("--customer", System.objects.get().customer.name)
    assert "Set point: 6 → 6.5" in command("instruments", text, *plant, "--dry-run")[1]
    imported("instruments", text, *plant)
    assert stored(*TRIP, model=Switch) == [("High trip", "high", D("6.5"), D("0.2"), None)]


@pytest.mark.parametrize(("answer", "tolerance", "mpe"), [("alone", 1, None), ("alarm", None, 1)])
def test_a_set_point_of_an_unknown_device_is_a_question(command, twice, answer, tolerance, mpe):
    text = "Etiqueta;Rango;Consigna;Sentido;Tolerancia\nX-1;0-100 °C;80;subida;1"
    assert "--answer switches=alone" in command("instruments", text)[2]
    twice(text, "--answer", f"switches={answer}")
    assert (stored("tolerance", model=Switch), stored("mpe_absolute", model=System)) == ([tolerance], [mpe])


def test_a_direction_is_not_guessed(command):
    assert "a direction: high or low" in command("instruments", "Tag,Range,Set point\nPS-1,0-10 bar,6")[2]


METERS = {
    "repeated": "Serial,Description,Function,Range,Resolution,MPE\n"
    "M-1,Multimeter,DC voltage,0-2 V,0.001,0.1 % rdg\n"
    "M-1,Multimeter,DC voltage,0-20 V,0.01,0.2 % rdg\n"
    "M-1,Multimeter,Current,0-20 mA,0.01,0.05\n",
    "named once": "Serie;Descripción;Función;Rango;Resolución;EMP\n"
    "M-1;Multímetro;DC voltage;0-2 V;0,001;0,1 % lectura\n"
    ";;DC voltage;0-20 V;0,01;0,2 % lectura\n"
    ";;Current;0-20 mA;0,01;0,05\n",
    "by tag": "Tag,Function,Range,Resolution,MPE\n"
    "M-1,DC voltage,0-2 V,0.001,0.1 % rdg\nM-1,DC voltage,0-20 V,0.01,0.2 % rdg\nM-1,Current,0-20 mA,0.01,0.05\n",
}


@pytest.mark.parametrize("text", METERS.values(), ids=METERS)
def test_rows_of_one_device_are_its_functions_in_any_order(imported, twice, text):
    assert twice(text) == "rows: 3 new, 0 changed, 0 unchanged"
    meter = System.objects.get()
    assert scales(meter) == [("DC voltage 0 … 2 V", 2, "V"), ("DC voltage 0 … 20 V", 20, "V"), ("Current", 20, "mA")]
    assert [(each.resolution, each.mpe) for each in functions_of(meter)] == [
        (D("0.001"), {"percent_reading": D("0.1")}),
        (D("0.01"), {"percent_reading": D("0.2")}),
        (D("0.01"), {"absolute": D("0.05")}),
    ]
    later = f"{'Serial' if meter.elements.exists() else 'Tag'},Function,Range,MPE\n"
    later += "M-1,Resistance,0-200 Ω,1\nM-1,current,0-20 mA,0.04\nM-1,DC voltage,0-2 V,\n"
    assert imported("instruments", later) == "rows: 1 new, 1 changed, 1 unchanged"
    assert stored("name", "mpe_absolute", model=Function)[1:] == [("Current", D("0.04")), ("Resistance", 1)]
    assert stored("range_high", model=System) == [2]


CALIBRATOR = (
    "Serial,Description,Function,Mode,Range,MPE,Due date\n"
    "C-1,Calibrator,mA input,Measure,0-24 mA,0.002,2030-01-15\n"
    "C-1,Calibrator,mA output,Source,0-24 mA,0.003,\n"
)


def test_a_calibrator_is_one_standard_with_one_due_date(command, twice):
    assert "row 3, column G (Due date)" in command("instruments", CALIBRATOR[:-1] + "2031-01-15", "--standards")[2]
    twice(CALIBRATOR, "--standards")
    standard = Instrument.objects.get()
    assert [(each.mode, each.mpe_absolute) for each in functions_of(standard)] == [
        ("measure", D("0.002")),
        ("source", D("0.003")),
    ]
    assert standard.kind == "standard" and not System.objects.exists()


def test_standards_that_are_registered_apart_stay_so(command):
    for unit in ("mA", "V"):
        make_standard(None, certified=False, serial="C-1", **jobs.scale(unit, "0", "24", pressure_kind=""))
    text = "Serial,Function,Range\nC-1,Volts,0-24 V\nC-1,Current,0-24 mA"
    assert "stay so" in command("instruments", text, "--standards")[1]
    assert stored("function_name", "unit") == [("Current", "mA"), ("Volts", "V")] and not Function.objects.exists()


@pytest.mark.parametrize(
    ("answer", "expected"), [("further", [("", 2, "V"), ("20 V", 20, "V")]), ("first", [("20 V", 20, "V")])]
)
def test_a_range_that_is_not_the_registered_one_is_a_question(command, twice, answer, expected):
    make_instrument(None, serial="M-1", **jobs.scale("V", "0", "2"))
    text = "Serial,Function,Range\nM-1,20 V,0-20 V"
    assert "What is “20 V”?" in command("instruments", text)[2]
    twice(text, "--answer", f"functions={answer}")
    meter = Instrument.objects.get()
    assert scales(meter.system or meter) == expected


def test_a_hundred_functions_are_the_most(command, imported):
    def rows(numbers):
        return "Serial,Function,Range\n" + "".join(f"M-1,F{n},0-{n} V\n" for n in numbers)

    refusal = "column B (Function): A device has at most 100 functions."
    assert command("instruments", rows(range(1, 2000)))[2].count(f"row 102, {refusal}") == 1
    imported("instruments", rows(range(1, 101)))
    assert Function.objects.count() == 99
    assert f"row 3, {refusal}" in command("instruments", rows([100, 101]))[2]


def test_a_function_of_nothing_is_refused(command):
    assert "Give a serial number" in command("instruments", "Serial,Function,Range\n,20 V DC,0-20 V")[2]


def test_a_bad_function_takes_its_device_with_it(command):
    command("instruments", METERS["named once"] + ";;Ohms;wide;;\nG-1;Manómetro;;0-10 bar;;", "--skip-bad-rows")
    assert stored("serial") == ["G-1"]


def test_a_technician_hears_in_the_preview_that_a_standard_in_use_takes_no_function(technician):
    jobs.make_calibrator(serial="C-1")
    text = b"Serial,Function,Range,MPE\nC-1,Frequency,0-10 kHz,0.001\nC-1,mA input,0-24 mA,0.001"
    problems = services.make_plan(Order("instruments", text, by=technician)).problems
    assert [(each.row, "only a manager" in each.message) for each in problems] == [(2, True), (3, True)]


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Description,Piece,MPE (mg)\nW-1,Weights,20 g,0.25\n,,20 g*,0.25\n,,500 mg,0.08",
        "Serie;Pieza;Valor nominal;Unidad;EMP\nW-1;20 g;20;g;0,00025\nW-1;20 g*;20;g;0,25 mg\nW-1;;500;mg;0,08",
    ],
)
def test_a_set_is_listed_by_its_pieces(imported, twice, text):
    twice(text, "--customer", "Works")
    assert stored("kind", "is_set", "unit", "mpe", "customer") == [("standard", True, "g", {}, None)]
    assert stored("name", "nominal", "mpe", model=Piece) == [
        ("20 g", 20, D("0.00025")),
        ("20 g*", 20, D("0.00025")),
        ("500 mg", D("0.5"), D("0.00008")),
    ]
    assert imported("instruments", "Serial,Piece\nW-1,1 kg") == "rows: 1 new, 0 changed, 0 unchanged"
    assert Piece.objects.last().nominal == 1000


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("W-1,20 g,\nW-1,20 g,", "row 3, column B (Nominal): This set already has a piece"),
        ("W-1,20,1\nW-1,50,1", "row 2, column B (Nominal): Give the unit"),
        ("W-1,20 g,\nW-1,50 mm,", "row 3, column B (Nominal): mm does not convert to g"),
    ],
)
def test_a_bad_piece_is_named(command, rows, fault):
    assert fault in command("instruments", f"Serial,Nominal,MPE (mg)\n{rows}")[2]


def test_such_headings_with_another_meaning_make_no_functions_pieces_or_switches(twice):
    twice("Serial,Function,Nominal value,Pieces,Mode,Direction\nA,Checks the boiler,20 g,4,Auto,Up\nB,Spare,5 g,1,,")
    assert stored("kind", "is_set", "function_name") == [("element", False, "")] * 2 and not System.objects.exists()


def test_an_export_may_be_sorted_and_edited(imported):
    jobs.make_multimeter()
    calibrator = jobs.make_calibrator()
    headings, rows = export.everything()
    content = csv_bytes(headings, list(rows)[::-1]).replace(b"0.0004", b"0.0006")
    assert imported("instruments", content) == "rows: 0 new, 1 changed, 9 unchanged"
    assert jobs.function(calibrator, "20 V output").mpe_absolute == D("0.0006")


def test_functions_are_stored_as_the_registrys_service_would(imported):
    imported("instruments", CALIBRATOR, "--standards")
    bulk = Function.objects.get()
    values = jobs.scale("mA", "0", "24", name="Again", mode="source", mpe_absolute="0.003")
    served = registry.save_function(values=values | {"instrument": bulk.instrument}, by=None)
    apart = {"id", "name", "created_at", "updated_at", "_state"}
    assert all(getattr(bulk, name) == getattr(served, name) for name in vars(bulk).keys() - apart)
