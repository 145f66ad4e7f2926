"""Which column holds what: by its heading's words, by its values, by a question, and from memory."""

from datetime import date

import pytest

from instruments.models import Instrument, System
from labcal.core.models import Customer
from labcal.imports.history.columns import FIELDS as HISTORY
from labcal.imports.readings import FIELDS as READINGS
from labcal.imports.register.columns import FIELDS
from tests.imports.conftest import stored

SPELLINGS = {
    "due_date": "Calibration Expiry|Date Due|DUE_DT|Date of next calibration|Re-cal due|Valid Upto|nextcalibrationdate|"
    "Calibraton Due|Fecha Vto.|Próx. Cal.|FechaProximaCalibracion|Vigente hasta|Calibration date (next)|Good thru",
    "last_calibrated": "Last Cal'd|Date Calibrated|LASTCALDATE|Prev Cal Date|F. ÚLT. CALIB.|Calibrado el|Current Cal",
    "serial": "Serial #|Ser. Nbr|Manufacturer's Serial Number|NumeroDeSerie|SERNO|Equipment S/N|# Serie",
    "code": "Asset #|Gage ID|Control No.|Cód. Interno|Activo fijo|Placa|Código de identificación",
    "tag": "TagNumber|Instrument Tag|Nº Tag",
    "description": "ITEMDESC|Gauge Name|Descripcion del bien|Equipo de medida",
    "make": "MFGNAME|Marca/Fabricante|Manufactuer|Fabr.",
    "mode": "Mode",
    "model": "Model #|Mfr. part #|Make / Model|Modelo/Tipo",
    "interval_months": "Cal. Freq.|Recal every|IntervalDays|Cal Cycle|FREC. (MESES)|Intervalo entre calibraciones",
    "range_low": "RangeMin|range_min_psi|Range (min)",
    "unit": "eng_units|Unidades de medida",
    "mpe": "Tol.|tolerance_pct|Error máx. permitido|Criterio de aceptación",
    "": "Warranty expiry|Due (maintenance)|Days until due|Calibrated by|Last due date|Date|Mes de calibración|"
    "Valid from|Next PM|Service tag|Maintenance interval|Customer ID|System ID|Date of manufacture",
}


@pytest.mark.parametrize("field", SPELLINGS)
def test_headings_are_known_by_their_words(field):
    headings = SPELLINGS[field].split("|")
    assert {heading: FIELDS.vocabulary.match(heading)[0] for heading in headings} == dict.fromkeys(headings, field)


@pytest.mark.parametrize(
    ("fields", "heading", "expected"),
    [
        (FIELDS, "range_max_psi", ("range_high", "psi")),
        (FIELDS, "Accuracy pct FS", ("mpe", "% FS")),
        (FIELDS, "Tolerance (± mm)", ("mpe", "mm")),
        (HISTORY, "Exp. Unc. (bar)", ("U", "bar")),
        (HISTORY, "Standard uncertainty", ("", "")),
        (READINGS, "Referencia (subida)", ("reference_up", "")),
    ],
)
def test_a_heading_may_end_in_a_unit(fields, heading, expected):
    assert fields.vocabulary.match(heading) == expected


def test_a_spanish_master_list_needs_no_answer(imported):
    imported(
        "instruments",
        "LISTADO MAESTRO;;;;;;;;;\n"
        "ÍTEM;CÓDIGO INTERNO;NOMBRE DEL EQUIPO;No. SERIE;F. ÚLT. CALIB.;"
        "FREC. (MESES);F. PRÓX. CALIB.;DÍAS;ESTADO;N° CERT.\n"
        "1;LAB-001;Balanza;B123456;15/03/2024;12;15/03/2025;85;VIGENTE;LM-24-114\n"
        "2;LAB-002;Termohigrómetro;S/N;20/05/2024;6;20/11/2024;-30;VENCIDO;LT-24-77\n"
        "3;S/C;pHmetro;NO APLICA;N/A;N/A;N/A;;DADO DE BAJA;\n"
        "4;;;;;12;00/01/1900;-46376;VENCIDO;\n",
    )
    assert stored("code", "description", "serial", "due_date", "status") == [
        ("LAB-001", "Balanza", "B123456", date(2025, 3, 15), "in-service"),
        ("LAB-002", "Termohigrómetro", "", date(2024, 11, 20), "in-service"),
        ("", "pHmetro", "", None, "retired"),
    ]


def test_headings_may_take_two_rows(imported):
    imported("instruments", "ID,Range,,Calibration,\n,Min,Max,Last,Next\nE-1,0,10,2024-03-02,2025-03-02\nE-2,1,16,,")
    assert stored("code", "range", "due_date") == [("E-1", (0, 10), date(2025, 3, 2)), ("E-2", (1, 16), None)]


def test_a_second_table_under_other_headings_is_refused(command):
    text = "Description,Serial,Make\nOven,1001,Elm\nSerial,Make,Description\n1002,Elm,Oven"
    assert "Row 3 holds the headings of another table" in command("instruments", text, "--skip-bad-rows")[2]


@pytest.mark.parametrize(
    "text", ["K-1,Gauge,N/A\nK-2,Scale,702\nK-3,Meter,703", "K-1;Manómetro;A701\nK-2;Equipo;A702\nK-3;Balanza;A703"]
)
def test_a_first_row_like_the_others_is_not_taken_for_headings(command, imported, text):
    assert "What does column A hold?" in command("instruments", text)[2]
    imported("instruments", text, "--map", "A=code", "--map", "B=description", "--map", "C=serial")
    assert stored("code") == ["K-1", "K-2", "K-3"]


def test_a_first_row_that_may_be_either_is_a_question(command, imported):
    options = "Inlet gauge,Elm\nOutlet gauge,Oak", "--map", "A=description", "--map", "B=make"
    assert "--heading-row 0 (No: the file has no headings)" in command("instruments", *options)[2]
    assert imported("instruments", *options, "--heading-row", "0").startswith("rows: 2 new")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Tag", "Y Y N"),
        ("Tag", "✓ ✓ ✗"),
        ("Tag", "N/A N/A -"),
        ("Tag", "1 1 0"),
        ("Etiqueta", "Calibrado Calibrado OK"),
        ("Position", "1 2 3"),
        ("System", "TRUE TRUE FALSE"),
    ],
)
def test_what_is_no_tag_joins_nothing(imported, heading, values):
    rows = (f"Gauge,G-{number},{value}" for number, value in enumerate(values.split()))
    imported("instruments", "\n".join([f"Description,Serial,{heading}", *rows]))
    assert (Instrument.objects.count(), System.objects.count()) == (3, 0)


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        ("Serial,Cal date,Recheck by\nA1,2024-01-15,2024-07-15", "--map C=due_date"),
        ("Serial,Fecha\nA1,ene-27", "--map B=due_date"),
        ("Serial,Warranty ends\nA1,2024-07-15", "--map B=ignore"),
        ("Serial,Cal date\nA1,2190-01-15", "still to come"),
        ("Description,Kennung\nGauge,X-1001\nGauge,X-1002", "--map B=code"),
        ("Equipment,Description\nPG-101,Boiler gauge\nPG-102,Feed gauge", "--map A=tag"),
        ("Description,Lab ref\nGauge,11\nGauge,27", "--map B=code"),
        ("Description,Marke\nGauge,AXB\nGauge,KLM", "--map B=code"),
        ("Serial,Recheck\nA1,15/03/2027 (ext.)\nA2,before use\nA3,before use", "--map B=due_date"),
        ("Serial,Repair\nA1,Yes\nA2,No", "--map B=status"),
        ("Serial,Interval (days/months)\nA1,12", "interval:B=days"),
        ("Serial,How often\nA1,6 months\nA2,annual", "--map B=interval_months"),
        ("Serial,Disposition\nA1,In use\nA2,Scrapped", "--map B=status"),
        ("Serial,Position\nA1,Vertical\nA2,Horizontal", "--map B=location"),
        ("Serial,Owner\nA1,J. Ruiz", "--map B=customer"),
        ("Serial,Class\nA1,1\nA2,4", "--map B=accuracy_class"),
        ("Serial,Cal due,Next calibration\nA1,2030-01-01,2031-01-01", "--map C=due_date"),
        ("Serial,Tolerance min,Tolerance max\nA1,-1,2", "--map C=mpe"),
    ],
)
def test_a_column_that_may_matter_is_a_question(command, text, asked):
    status, _out, err = command("instruments", text)
    assert (status, asked in err, err.count("\n")) == (2, True, 1), err
    assert not Instrument.objects.exists()


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Due,Purchase date,Cert no,Cost,Procedure\nA1,2030-01-01,2019-03-04,C-99812,1200,SOP-12",
        "Serial,Manufacturer,Vendor,Name,Description\nA1,Elm,Oak,Gauge,Drum gauge",
        "Serial,Cal due,Next calibration\nA1,2030-01-01,2030-01-01",
        "Serial,Frequency,Due\nA1,50 Hz,yes\nA2,60 Hz,no\nA3,50 Hz,no",
        "Serial,Interval (hours)\nA1,12",
        "Serial,Tag\nA1,Yes",
        "Tag No.,Loop No.,P&ID No.,Serial\n10-PT-101,10-P-101,PID-001,A1",
    ],
)
def test_a_column_that_cannot_matter_is_only_noted(command, text):
    status, out, err = command("instruments", text)
    assert (status, err, stored("serial")[0]) == (0, "", "A1")
    assert "not read" in out


def test_a_column_of_row_numbers_is_neither_serial_nor_description(imported):
    imported("instruments", "S. No.,Item,Name,Active\n1,1,Gauge,Y\n2,2,Probe,N\n3,3,,")
    assert stored("serial", "description", "status") == [("", "Gauge", "in-service"), ("", "Probe", "out-of-service")]


def test_codes_typed_ahead_of_their_instruments_are_one_question(command, imported):
    text = "ID,Description,Make\nG-1,Gauge,Elm\nG-2,,\nG-3,,"
    assert "only an inventory code in rows 3, 4." in command("instruments", text)[2]
    assert imported("instruments", text, "--answer", "bare_codes=skip").startswith("rows: 1 new")


def test_an_owner_that_is_a_customer_needs_no_question(imported):
    Customer.objects.create(name="Sur")
    imported("instruments", "Serial,Owner\nA1,sur\nA2,Norte S.A.")
    assert [each.name for each in stored("customer")] == ["Sur", "Norte S.A."]


def test_a_mapping_is_remembered_wherever_its_heading_stands_and_fits(command, imported):
    first = "Kennung,Description,Recheck\nX-1001,Gauge,2030-01-01"
    imported("instruments", first, "--map", "A=code", "--map", "recheck=due_date")

    status, out, _err = command("instruments", "Description,RECHECK,Kennung\nProbe,2031-02-02,X-1002")
    assert (status, "Remembered from an earlier import: B (RECHECK) → Due date" in out) == (0, True)
    imported("instruments", "Kennung,Recheck\nX-1003,yes")
    imported("instruments", "Kennung,Description\nX-1004,Gauge", "--map", "A=serial")
    imported("instruments", "Kennung,Description\nX-1005,Gauge")
    assert stored("code", "serial", "due_date")[1:] == [
        ("X-1002", "", date(2031, 2, 2)),
        ("X-1003", "", None),
        ("", "X-1004", None),
        ("", "X-1005", None),
    ]


def test_only_an_import_that_was_made_is_remembered_and_ignoring_holds_for_the_same_headings(command, imported):
    text = "Serial,Fecha\nA1,2024-01-15"
    command("instruments", text, "--map", "B=ignore", "--dry-run")
    assert command("instruments", text)[0] == 2
    imported("instruments", text, "--map", "B=ignore")
    imported("instruments", text.replace("A1", "A2"))
    assert command("instruments", "Serial,Make,Fecha\nA3,Elm,2024-01-15")[0] == 2
