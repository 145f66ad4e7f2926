"""Readings of transmitters, switches, functions, pieces and checklists, from a file."""

import pytest
from django.db import transaction

from calibrations.sheet import problems, read_sheet
from labcal.core.tables.writing import csv_bytes
from labcal.imports import samples
from tests.calibrations import field_jobs, jobs
from tests.calibrations.builders import make_session


@pytest.mark.parametrize(
    "text",
    [
        "Point (%),Ideal output,Input up （bar）,Output up (mA),Input down,Output down\n25,8,2.512,8.020,2.49,7.99",
        "Punto;Sentido;Entrada;Salida esperada;Salida medida\n2,5;subida;2,512;8;8,020\n2,5;bajada;2,49;8;7,99",
    ],
)
def test_a_transmitters_input_and_output_are_read_and_its_ideal_output_is_not(imported, technician, text):
    session = field_jobs.transmitter(technician)
    imported("readings", text, "--session", session)

    assert read_sheet(session).values == {
        "as_found:2.5:up:1:reference": "2.512",
        "as_found:2.5:up:1:indication": "8.020",
        "as_found:2.5:down:1:reference": "2.49",
        "as_found:2.5:down:1:indication": "7.99",
    }


@pytest.mark.parametrize(
    "text",
    [
        "Switch,Trips at (bar),Resets at (bar)\nHigh trip,6.03,5.6\nhigh trip,6.05,\nLow trip,1.98,2.3",
        "Set point,Repeat,Rising,Falling\n6,2,6.05,\n6,1,6.03,5.6\n2,1,2.3,1.98",
    ],
)
def test_a_switch_is_found_by_its_name_or_set_point_and_a_low_one_trips_falling(imported, technician, text):
    session = field_jobs.switch(technician)
    high, low = (f"as_found:switch:{each.pk}" for each in session.system.switches.order_by("pk"))
    imported("readings", text, "--session", session)

    assert read_sheet(session).values == {
        f"{high}:up": "6.03",
        f"{high}:down": "5.6",
        f"{high}:up:2": "6.05",
        f"{low}:down": "1.98",
        f"{low}:up": "2.3",
    }


def test_an_empty_cell_never_pairs_one_rows_input_with_anothers_output(imported, technician):
    setup = {"standards": [jobs.make_calibrator()], "plan": "custom", "points": [5], "cycles": 2, "rising_only": True}
    session = make_session(technician, jobs.make_transmitter(), **setup)
    imported("readings", "Nominal,Input,Output\n5,,12.01\n5,5.02,12.04", "--session", session)

    assert read_sheet(session).values == {
        "as_found:5:up:1:indication": "12.01",
        "as_found:5:up:2:reference": "5.02",
        "as_found:5:up:2:indication": "12.04",
    }


def test_each_row_goes_to_its_function_in_that_functions_unit(imported, technician):
    session = field_jobs.multimeter(technician)
    current = jobs.function(session.system, "20 mA DC").pk
    text = "Function,Stage,Nominal,Direction,Indication,Unit\n2 V DC,,2,up,2.001,V\n20mA dc,as left,50 %,down,10.02,mA"
    imported("readings", text, "--session", session)

    assert read_sheet(session).values == {
        "as_found:2:up:1:indication": "2.001",
        f"as_left:f{current}:10:down:1:indication": "10.02",
    }


def test_a_gauges_file_may_have_columns_that_are_named_like_other_jobs(imported, technician):
    session = make_session(technician)
    imported("readings", "Range,Contact,Nominal,Up,Output\n0-1000 kPa,Ana,500,499.1,12.01", "--session", session)

    assert read_sheet(session).values == {"as_found:500:up:1:reference": "499.1"}


@pytest.mark.parametrize(
    ("job", "text", "cause"),
    [
        ("multimeter", "nominal,up\n0,0.001", "Name the function, one of: 2 V DC; 20 V DC; 20 mA DC."),
        ("multimeter", "function,nominal,up\n200 V DC,0,0.001", "Name the function"),
        ("multimeter", "function,nominal,up (V)\n20 mA DC,5,5.01", "the session takes it in mA"),
        ("multimeter", "function,nominal,output up\n2 V DC,1,1.001", "no output signal"),
        ("transmitter", "nominal,output up (bar)\n5,5.01", "the session takes it in mA"),
        ("transmitter", "trip\n5.01", "tests no alarm or trip"),
        ("switch", "trip,reset\n6.01,5.5", "one of: High trip (6 bar); Low trip (2 bar)."),
        ("switch", "switch,set point,trip\nHigh trip,2,2.01", "Name the alarm or trip"),
        ("switch", "switch,trip\nHigh trip,6.01\nHigh trip,6.02\nHigh trip,6.03", "last cycle is number 2"),
        ("caliper", "nominal,reference,indication\n41.3,41.31,41.32", "sum of the pieces"),
        ("caliper", "key,value\ninspection:jaws,worn", "Choose one of: ok, defect, na."),
    ],
)
def test_a_row_that_does_not_fit_the_job_is_refused_with_its_cause(command, technician, job, text, cause):
    session = getattr(field_jobs, job)(technician)
    status, _out, err = command("readings", text, "--session", session)

    assert (status, session.entries.count()) == (2, 0)
    assert cause in err


def test_a_checklist_takes_the_words_that_people_answer_with(imported, technician):
    session = field_jobs.caliper(technician)
    rows = {"jaws": "Pass", "lock": "N/A", "gap": "0.01 MM", "case": "Fail-safe box"}
    text = "".join(f"inspection:{name},{value}\n" for name, value in rows.items())
    imported("readings", f"key,value\n{text}", "--session", session)

    assert list(read_sheet(session).values.values()) == ["ok", "na", "0.01", "Fail-safe box"]


@pytest.mark.parametrize(
    ("job", "said"),
    [
        ("transmitter", "Ideal output: 12.000 mA."),
        ("pt100_transmitter", "Input for 100 °C: 138.5055 Ω."),
        ("switch", "Fall slowly. Type what the standard reads when it trips"),
        ("multimeter", "1 V output."),
        ("caliper", "Use 30 mm + 10 mm + 1.3 mm."),
    ],
)
def test_a_jobs_own_template_says_what_to_do_and_carries_a_whole_sheet(imported, technician, job, said):
    session = getattr(field_jobs, job)(technician)
    with transaction.atomic():
        jobs.fill_perfectly(session, technician, field_jobs.ANSWERS if job == "caliper" else {})
        typed, content = read_sheet(session).values, csv_bytes(*samples.template("readings", session))
        transaction.set_rollback(True)

    imported("readings", content)

    assert said in content.decode()
    assert (read_sheet(session).values, problems(session)) == (typed, [])
