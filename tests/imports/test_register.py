from datetime import date
from decimal import Decimal as D

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import translation

from instruments import services as registry
from instruments.models import Function, Instrument, Piece, Placement, Position, Switch, System
from labcal.core.models import AuditEntry, Customer, StoredFile
from labcal.core.tables.writing import csv_bytes, xlsx_bytes
from labcal.core.trail import audit
from labcal.core.trail.changes import logged_values
from labcal.imports import samples
from labcal.imports.history.columns import FIELDS as HISTORY_FIELDS
from labcal.imports.readings import FIELDS as READING_FIELDS
from labcal.imports.register import export
from labcal.imports.register.columns import FIELDS
from tests.builders import signed_in
from tests.calibrations import jobs
from tests.instruments.builders import add_certificate, make_bath, make_instrument, make_standard, make_system

pytestmark = pytest.mark.django_db

BARE = "Make,Model,Serial,Description\nAlder,G100,007,Gauge\nAlder,G100,008,Gauge\n"
SPANISH = """INVENTARIO DE EQUIPOS;;
;;
TAG;Descripción;Marca;Modelo;Nº de serie;Rango;Resolución;Exactitud;Periodicidad;Próxima calibración;Estado
PI-1;Manómetro;Alder;G100;A-1;0-10 bar;0,1;±0,25 % FE;anual;25/03/2030;En servicio

TI-2;Termómetro;Alder;T20;A-2;-50…150 ºC;0,1 °C;±0,5 ºC;2 años;03/04/2030;fuera de servicio
"""
WRITERS = {"csv": csv_bytes, "xlsx": lambda headings, rows: xlsx_bytes(headings, rows, "Register")}


@pytest.mark.parametrize("fields", [FIELDS, HISTORY_FIELDS, READING_FIELDS])
def test_no_heading_is_claimed_by_two_fields(fields):
    for name, field in fields.items():
        for heading in filter(None, [name, field.english, field.spanish, *field.others.split("|")]):
            assert fields.vocabulary.match(heading) == (name, ""), heading


def test_a_bare_register_imports_and_is_completed_by_a_later_file(imported):
    assert imported("instruments", BARE) == "rows: 2 new, 0 changed, 0 unchanged"
    assert imported("instruments", BARE.upper().replace("GAUGE", "Gauge")) == "rows: 0 new, 0 changed, 2 unchanged"
    gauge = Instrument.objects.get(serial="007")
    assert gauge.missing() == ["unit", "range", "resolution"]

    assert (
        imported("instruments", "serial,range,resolution\n007,0-16 barg,0.1") == "rows: 0 new, 1 changed, 0 unchanged"
    )

    gauge.refresh_from_db()
    assert (gauge.missing(), gauge.description, Instrument.objects.count()) == ([], "Gauge", 2)


def test_a_spanish_register_gives_systems_ready_to_calibrate(imported):
    imported("instruments", SPANISH.encode("cp1252"), "--customer", "Planta Sur")

    gauge, thermometer = System.objects.order_by("pk")
    assert (gauge.customer.name, gauge.tag, gauge.name, gauge.range) == ("Planta Sur", "PI-1", "Manómetro", (0, 10))
    assert (gauge.mpe, gauge.resolution, gauge.due_date) == ({"percent_span": D("0.25")}, D("0.1"), date(2030, 3, 25))
    assert (thermometer.range, thermometer.unit, thermometer.mpe) == ((-50, 150), "°C", {"absolute": D("0.5")})
    assert (thermometer.interval_months, thermometer.due_date) == (24, date(2030, 4, 3))
    assert (thermometer.status, thermometer.elements.get().serial) == ("out-of-service", "A-2")
    assert imported("instruments", SPANISH, "--customer", "PLANTA SUR") == "rows: 0 new, 0 changed, 2 unchanged"


def test_an_import_leaves_what_the_registrys_own_service_would(imported, customer):
    scale = {
        "unit": "bar",
        "range_low": D(0),
        "range_high": D(10),
        "mpe_percent_span": D(1),
        "due_date": date(2030, 1, 31),
    }

    def stored():
        system = System.objects.get()
        things = [system, system.position, system.elements.get(), system.placements.get()]
        links = ("system", "position", "instrument", "site")
        values = [{name: bool(v) if name in links else v for name, v in logged_values(t).items()} for t in things]
        return values, [audit.trail(thing).first().action for thing in things]

    with transaction.atomic():
        element = scale | {"description": "Gauge", "serial": "A-1"}
        values = scale | {"customer": customer, "name": "Gauge"}
        registry.register_system(values=values, position={"tag": "PI-1", "site": "North"}, elements=[element], by=None)
        by_hand = stored()
        transaction.set_rollback(True)
    text = "tag,site,description,serial,range,mpe,due\nPI-1,North,Gauge,A-1,0-10 bar,1% FS,2030-01-31"
    imported("instruments", text, "--customer", customer.name)

    assert stored() == by_hand
    details = audit.trail(Instrument.objects.get()).get().details
    assert StoredFile.objects.get(pk=details["imported_from"]).read() == text.encode()
    assert details["changes"]["serial"] == [None, "A-1"]


def test_every_bad_cell_is_listed_and_nothing_is_stored(command):
    text = (
        "serial,range,resolution,due,interval\nA,0-10 bar,0.1,,\nB,10-0 bar,0.1,,\nC,0-10 bor,fine,31/02/2030,\n"
        f"A,0-16 bar,0.1,,\n{'x' * 101},,,,\nD,0-1 bar,1 °C,,1.5 months\n"
    )
    before = AuditEntry.objects.count()

    status, _out, err = command("instruments", text, "--customer", "New plant")

    assert status == 2
    assert [line.split(":")[0] for line in err.splitlines()] == [
        "row 3, column B (range)",
        "row 4, column B (range)",
        "row 4, column C (resolution)",
        "row 4, column D (due)",
        "row 5, column A (serial)",
        "row 6, column A (serial)",
        "row 7, column C (resolution)",
        "row 7, column E (interval)",
    ]
    assert (Instrument.objects.count(), Customer.objects.count(), AuditEntry.objects.count()) == (0, 0, before)


def test_a_dry_run_prints_what_it_understood_and_stores_nothing(command):
    status, out, _err = command("instruments", SPANISH, "--dry-run", "--customer", "Sur")

    assert status == 0
    assert "Range=-50 … 150 °C | MPE=0.5 °C" in out
    assert "Due date: 3 Apr 2030" in out
    assert not (Instrument.objects.exists() or Customer.objects.exists() or AuditEntry.objects.exists())


def test_each_question_names_the_option_that_answers_it(command, imported):
    text = "serial;range;mpe;due\nA;0-1,600 kPa;1 %;03/04/2030"
    status, _out, err = command("instruments", text)

    assert status == 2
    assert all(part in err for part in ("--dates day-first", "--decimal point", "--percent percent_span"))
    imported("instruments", text, "--dates", "month-first", "--decimal", "point", "--percent", "percent_reading")
    gauge = Instrument.objects.get()
    assert (gauge.range_high, gauge.mpe, gauge.due_date) == (1600, {"percent_reading": 1}, date(2030, 3, 4))


def test_unknown_headings_are_mapped_by_the_user(command, imported):
    text = "Hersteller,Seriennummer\nAlder,7"
    assert "No column was recognised" in command("instruments", text)[2]
    imported("instruments", text, "--map", "hersteller=make", "--map", "B=serial", "--standards")
    assert Instrument.objects.values_list("make", "serial", "kind").get() == ("Alder", "7", "standard")


def test_rows_with_one_tag_are_one_system_whose_mpe_comes_from_its_elements(imported):
    text = "tag,role,serial,range,mpe\nTT-1,sensor,S,0-200 °C,0.3\ntt-1,display,D,0-200 °C,0.2\n"
    imported("instruments", text)

    system = System.objects.get()
    assert (system.range, system.mpe) == ((0, 200), {})
    assert list(system.placements.order_by("pk").values_list("role", flat=True)) == ["sensor", "display"]
    assert imported("instruments", text) == "rows: 0 new, 0 changed, 2 unchanged"


def test_instruments_with_no_serial_are_neither_merged_nor_doubled(imported):
    text = "description,serial\nGauge,N/A\nGauge,s/n\nGauge,\n"
    assert imported("instruments", text) == "rows: 3 new, 0 changed, 0 unchanged"
    assert imported("instruments", text + "Gauge,-\n") == "rows: 1 new, 0 changed, 3 unchanged"


def test_the_same_file_for_another_customer_gets_a_warning(command, imported):
    imported("instruments", BARE, "--customer", "Sur")
    assert "registered already, but for Sur" in command("instruments", BARE, "--dry-run")[1]


@pytest.mark.parametrize("page", ["systems", "instruments", "standards"])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_registrys_lists_export_what_imports_again(imported, technician, page, kind):
    make_system(None)
    make_standard(None)
    content = signed_in(technician).get(reverse(f"instruments:{page}"), {"export": kind}).content
    assert imported("instruments", content).startswith("rows: 0 new, 0 changed")


def test_a_subheading_does_not_become_an_instrument(command, imported):
    text = "name,make,serial\nBOILER\nGauge,Alder,1\nListed by J. Ruiz"
    status, _, asked = command("instruments", text)
    assert status == 2
    assert "subheadings or footnotes? 2 “BOILER”, 4 “Listed by J. Ruiz”. Answer with --subheadings skip" in asked
    assert "3 new" in command("instruments", text, "--subheadings", "read", "--dry-run")[1]
    told = command("instruments", text, "--subheadings", "skip", "--dry-run")[1]
    assert "not read: 2 “BOILER”" in told and "1 new" in told
    assert imported("instruments", "name,make,serial\n,,7\nTotal,,1") == "rows: 1 new, 0 changed, 0 unchanged"


def test_a_column_of_types_is_the_description_only_where_there_is_none(command):
    row = "Gauge,7,in use,annual"
    shown = command("instruments", f"Instrument Type,S/N,Status,Cal Interval\n{row}", "--dry-run")[1]
    assert "Description=Gauge" in shown and "Status: In service; Calibration interval: 12 months" in shown
    both = command("instruments", "Instrument Type,Name,S/N\nGauge,Drum gauge,7", "--dry-run")[1]
    assert "Description=Drum gauge" in both


def test_another_serial_at_a_known_tag_is_not_taken_for_a_second_element(command, imported):
    imported("instruments", "tag,serial\nPI-1,OLD")
    assert "OLD is installed here" in command("instruments", "tag,serial\nPI-1,NEW")[2]
    assert "installed in PI-1" in command("instruments", "tag,serial\nPI-2,OLD")[2]
    assert imported("instruments", "tag,serial\nPI-1,OLD\nPI-1,NEW") == "rows: 1 new, 0 changed, 1 unchanged"
    assert System.objects.get().elements.count() == 2


def test_a_registered_instrument_can_be_given_its_tag_and_a_new_mpe_replaces_the_old(imported, customer):
    imported("instruments", "serial,range,mpe\nA,0-10 bar,1% FS", "--customer", customer.name)
    imported("instruments", "tag,serial,range,mpe\nPI-1,A,0-10 bar,1% FS", "--customer", customer.name)
    imported("instruments", "tag,serial,range,mpe\nPI-1,A,0-10 bar,50 mbar", "--customer", customer.name)

    gauge = Instrument.objects.get()
    assert (gauge.system.tag, gauge.mpe, gauge.system.mpe) == ("PI-1", {"absolute": D("0.05")}, {"absolute": D("0.05")})


def test_a_stale_due_date_in_the_file_does_not_undo_a_calibration(imported):
    text = "serial,type,range,resolution,last calibration\nA,patrón,4-20 MA,0.001,2020-01-31"
    imported("instruments", text)
    standard = Instrument.objects.get()
    assert (standard.kind, standard.unit, standard.due_date) == ("standard", "mA", date(2021, 1, 31))
    due = add_certificate(None, standard).due_date

    assert imported("instruments", text) == "rows: 0 new, 0 changed, 1 unchanged"
    assert Instrument.objects.get().due_date == due


def fill_the_registry():
    chain = make_system(
        None,
        tag="=TT-1",
        name='Steam, "main"\n-line',
        unit="°C",
        transfer="platinum",
        input_unit="Ω",
        r0=D(100),
        limit_low=D("-1.250"),
        external_id="0007",
        due_date=date(2030, 3, 4),
        elements=[
            {"serial": "00123", "role": "sensor", "notes": "@home", "description": "Sonda ñ Ω"},
            {"serial": "N/A", "unit": "mA", "range_low": D(4), "range_high": D("20.125"), "mpe_digits": D(2)},
        ],
        switches=[{"name": f"+{number}", "nominal": D(number), "tolerance": D("1.500")} for number in (1, 2, 3)],
    )
    registry.save_position(position=chain.position, values={"site": "North", "external_id": "01"}, by=None)
    namesake = registry.save_position(values={"customer": chain.customer, "tag": "=TT-1"}, by=None)
    make_system(None, chain.customer, tag="", position=namesake, elements=[])
    make_system(None, chain.customer, tag="", status="out-of-service")
    for _twice in range(2):
        make_instrument(None, chain.customer, serial="")
    make_instrument(None, chain.customer, serial="R1", status="retired")
    make_instrument(None, chain.customer, serial="R1")
    registry.system_for(instrument=make_standard(None, certified=False, serial="M", corrections=True), by=None)
    make_standard(None, certified=False, serial="M", unit="mA", mpe_absolute=D("0.0000001"))
    make_bath(None)
    jobs.make_pt100_transmitter(output_low=D(20), output_high=D(4))
    jobs.make_switch()
    meter = jobs.make_multimeter()
    registry.save_function(function=jobs.function(meter, "20 V DC"), values={"is_active": False}, by=None)
    again = jobs.scale("V", "0", "30", name="20 V DC", limit_high=D(1)) | jobs.CURRENT_LOOP
    registry.save_function(values=again | {"system": meter}, by=None)
    registry.system_for(instrument=jobs.make_calibrator(certified=False), by=None)
    jobs.make_calibrator(certified=False, serial="", function_name="")
    weights = make_instrument(None, kind="standard", unit="g", is_set=True, drift=D("0.1"))
    for name, more in {"20 g": {"mpe": D("0.0003")}, "20 g*": {"drift": D(0)}, "7": {"is_active": False}}.items():
        registry.save_piece(values={"instrument": weights, "name": name, "nominal": D(20), **more}, by=None)


def the_registry():
    """Everything but the ids."""

    def described(thing):
        values = logged_values(thing)
        for field in thing._meta.concrete_fields:
            value = getattr(thing, field.name)
            if field.name in values and (field.is_relation or isinstance(value, D)):
                values[field.name] = str(value.normalize() if isinstance(value, D) else value)
        return repr(values)

    models = System, Instrument, Position, Placement, Switch, Function, Piece
    return [sorted(map(described, model.objects.all())) for model in models]


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_export_imports_again_unchanged_here_and_into_an_empty_installation(imported, kind, language):
    with transaction.atomic():
        fill_the_registry()
        original = the_registry()
        with translation.override(language):
            whole = WRITERS[kind](*export.everything())
            systems = WRITERS[kind](*export.systems(System.objects.order_by("pk")))
            instruments = WRITERS[kind](*export.instruments(Instrument.objects.order_by("-pk")))
        for content in (whole, systems, instruments):
            assert "rows: 0 new, 0 changed" in imported("instruments", content)
        transaction.set_rollback(True)

    for files in ([whole], [systems, instruments], [instruments, systems]):
        with transaction.atomic():
            for content in files:
                imported("instruments", content)
            assert the_registry() == original
            transaction.set_rollback(True)


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_templates_import_as_they_are(imported, kind, language):
    with translation.override(language):
        register, history = (WRITERS[kind](*samples.template(name)) for name in ("instruments", "history"))
    assert imported("instruments", register) == "rows: 5 new, 0 changed, 0 unchanged"
    assert imported("history", history) == "certificates: 2 new, 0 changed, 0 unchanged"


def test_checking_a_register_costs_no_query_for_each_row(command, imported):
    def queries(count):
        text = "tag,serial,range\n" + "".join(f"T{count}-{n},S{count}-{n},0-10 bar\n" for n in range(count))
        imported("instruments", text, "--customer", "Plant")
        with CaptureQueriesContext(connection) as captured:
            assert command("instruments", text, "--dry-run", "--customer", "Plant")[0] == 0
        return len(captured)

    assert queries(3) == queries(60)
