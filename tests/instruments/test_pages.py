import re
from decimal import Decimal
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from pypdf import PdfReader

from instruments import labels, services, urls
from instruments.models import HistoryEntry, Instrument, Position, System
from labcal.core.models import Customer, StoredFile
from tests.builders import signed_in
from tests.calibrations.jobs import make_blocks
from tests.instruments.builders import (
    add_calibration,
    add_certificate,
    days_ago,
    make_instrument,
    make_standard,
    make_system,
    result,
)


@pytest.fixture
def client(technician):
    return signed_in(technician)


def url(name, *args):
    return reverse(f"instruments:{name}", args=[getattr(arg, "pk", arg) for arg in args])


def rows(name, *filled):
    cells = {f"{name}-{index}-{key}": value for index, row in enumerate(filled) for key, value in row.items()}
    return cells | {f"{name}-TOTAL_FORMS": len(filled)}


def unchanged(response):
    """What a browser would send back from a form that nobody touched."""
    forms = [response.context["form"], *(row for each in response.context.get("rows", {}).values() for row in each)]
    data = {field.html_name: field.value() for form in forms for field in form}
    data |= {f"{name}-TOTAL_FORMS": len(each.forms) for name, each in response.context.get("rows", {}).items()}
    return {name: "" if value is None else value for name, value in data.items() if value is not False}


@pytest.fixture
def gauge_form(customer):
    return {
        **{"customer": customer.pk, "tag": "PT-101", "name": "Drum pressure", "unit": "kpa", "pressure_kind": "gauge"},
        **{"range_low": "0", "range_high": "1000", "resolution": "0,5", "display": "digital"},
        **{"limited_by": "mpe", "mpe_percent_span": "0.50", "transfer": ""},
        **rows("elements", {"description": "Gauge", "serial": "007"}, {}),
    }


def test_a_square_root_s_range_is_the_flow_and_not_its_pressure(client, gauge_form):
    root = gauge_form | {"transfer": "square-root", "input_unit": "mbar", "input_low": "0", "input_high": "250"}
    assert "the range is the flow" in client.post(url("new-system"), root).context["form"].errors["unit"][0]
    assert client.post(url("new-system"), root | {"unit": "t/h"}).status_code == 302


def test_a_lone_gauge_takes_one_form(client, gauge_form):
    response = client.post(url("new-system"), gauge_form)
    system = System.objects.get()
    assert response.url == system.get_absolute_url()
    assert (system.tag, system.unit, system.resolution, str(system.mpe_percent_span)) == ("PT-101", "kPa", 0.5, "0.50")
    assert system.elements.get().serial == "007"


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"range_high": "-5"}, "range_high"),
        ({"resolution": "NaN"}, "resolution"),
        ({"resolution": "fine"}, "resolution"),
        ({"range_low": ""}, "range_low"),
        ({"unit": "florps"}, "unit"),
        ({"display": "analog"}, "fraction"),
        ({"transfer": "linear"}, "input_unit"),
        ({"transfer": "platinum", "r0": "100"}, "unit"),
        ({"tag": "", "site": "North"}, "tag"),
    ],
)
def test_bad_input_is_shown_at_its_field_and_the_rest_is_kept(client, gauge_form, change, field):
    response = client.post(url("new-system"), gauge_form | change)
    assert field in response.context["form"].errors
    assert 'value="Drum pressure"' in response.text
    assert 'value="007"' in response.text
    assert not System.objects.exists()
    assert not Position.objects.exists()


def test_a_refused_row_is_marked_past_the_empty_ones(client, gauge_form):
    response = client.post(url("new-system"), gauge_form | rows("elements", {}, {"serial": "A"}, {}, {"serial": "a"}))
    assert [list(row.errors) for row in response.context["rows"]["elements"]] == [[], [], [], ["serial"]]
    assert not Instrument.objects.exists()


def test_what_a_form_hides_is_not_saved(client, gauge_form):
    hidden = {"limited_by": "limits", "limit_high": "3", "fraction": "0.5", "r0": "oops", "unit": "°C"}
    client.post(url("new-system"), gauge_form | hidden)
    system = System.objects.get()
    assert (system.mpe, system.limit_high, system.fraction, system.r0, system.pressure_kind) == ({}, 3, None, None, "")


def test_a_chain_is_registered_with_its_alarms(client, gauge_form):
    chain = {"unit": "°C", "transfer": "thermocouple", "thermocouple": "K"}
    alarm = rows("switches", {"name": "High", "direction": "high", "nominal": "800", "tolerance": "2"})
    client.post(url("new-system"), gauge_form | chain | alarm)
    system = System.objects.get()
    assert (system.input_unit, system.switches.get().nominal) == ("mV", 800)


def test_an_imported_instrument_says_what_it_lacks_and_is_completed_in_one_form(
    client, technician, customer, gauge_form
):
    gauge = make_instrument(technician, customer)
    assert "it needs: unit, range, resolution." in client.get(url("instrument", gauge)).text
    client.post(f"{url('new-system')}?instrument={gauge.pk}", gauge_form | rows("elements"))
    assert System.objects.get().elements.get() == gauge
    assert "it needs" not in client.get(url("instrument", gauge)).text


def test_saving_an_untouched_form_changes_nothing(client, manager):
    fine = {"resolution": Decimal("0.001"), "fraction": Decimal("0.25")}
    systems = [make_system(manager, **fine), make_system(manager, limit_low=Decimal(-1), hysteresis_limit=Decimal(2))]
    add_calibration(manager, systems[0])
    standard = make_standard(manager, corrections=True, drift=Decimal("0.020"))
    for thing in (*systems, standard, systems[0].position, systems[0].customer):
        stored = type(thing).objects.filter(pk=thing.pk).values()
        before, page = list(stored.all()), url(f"edit-{thing._meta.model_name}", thing)
        assert client.post(page, unchanged(client.get(page))).status_code == 302
        assert list(stored.all()) == before


@pytest.fixture
def certificate_form():
    points = [{"value": "0", "correction": "0,020", "U": "0.04"}, {}, {"value": "2000", "correction": "0", "U": "0.1"}]
    return {"certificate_number": "X-1", "date": days_ago(3), "unit": "kPa"} | rows("points", *points)


@pytest.mark.parametrize(("gives", "first"), [("corrections", "0.020"), ("errors", "-0.020")])
def test_a_certificate_is_entered_as_corrections_or_as_errors(client, technician, certificate_form, gives, first):
    standard = make_standard(technician, certified=False)
    upload = {"gives": gives, "file": SimpleUploadedFile("x.pdf", b"%PDF")}
    client.post(url("instrument-certificate", standard), certificate_form | upload)
    entry = standard.history.get()
    assert [str(point.correction) for point in entry.points.all()] == [first, "0"]
    assert entry.document.read() == b"%PDF"


def test_a_bad_point_is_marked_in_its_cell_and_stores_no_file(client, technician, certificate_form):
    standard = make_standard(technician, certified=False)
    bad = {"points-2-U": "", "file": SimpleUploadedFile("x.pdf", b"%PDF")}
    response = client.post(url("instrument-certificate", standard), certificate_form | bad)
    assert [list(row.errors) for row in response.context["rows"]["points"]] == [[], [], ["U"]]
    assert 'value="0,020"' in response.text
    assert not StoredFile.objects.exists()


def test_a_mistyped_certificate_is_corrected_from_its_own_figures(client, technician):
    standard = make_standard(technician, certified=False)
    entry = add_certificate(technician, standard, [(0, "0.5", "0.040"), (1000, 0, "0.1"), (2000, 0, "0.1")])
    page = url("correct-entry", entry)
    emptied = {f"points-1-{name}": "" for name in ("value", "correction", "U", "k")}
    client.post(page, unchanged(client.get(page)) | emptied | {"points-0-correction": "0.05", "reason": "A digit"})
    corrected = HistoryEntry.objects.get(supersedes=entry)
    assert [(str(p.correction), str(p.U)) for p in corrected.points.all()] == [("0.05", "0.040"), ("0", "0.1")]


def test_an_element_is_swapped_for_a_new_one_on_one_page(client, technician):
    system = make_system(technician)
    old = system.elements.get()
    page = url("swap-element", old)
    client.post(page, unchanged(client.get(page)) | {"serial": "NEW-1", "reason": "Leak"})
    assert (system.elements.get().serial, system.elements.get().make) == ("NEW-1", old.make)
    text = client.get(url("position", system.position)).text
    assert all(words in text for words in (old.serial, "NEW-1", "Leak"))


def test_the_instrument_page_holds_the_equipment_record(client, technician):
    standard = make_standard(technician, firmware="1.0", location="Cabinet 2")
    services.save_instrument(instrument=standard, values={"firmware": "1.1"}, by=technician)
    client.post(url("log-event", standard), {"kind": "repair", "date": days_ago(1), "description": "New <b>seal</b>"})
    client.post(url("attach-document", standard), {"file": SimpleUploadedFile("manual.pdf", b"%PDF")})
    client.post(url("instrument-status", standard), {"status": "out-of-service", "on": days_ago(0), "reason": "Sent"})
    text = client.get(url("instrument", standard)).text
    for words in (
        "1.0 → 1.1",
        "Cabinet 2",
        "New &lt;b&gt;seal",
        "manual.pdf",
        "it is out of service",
        "Cedar Metrology",
    ):
        assert words in text


def test_the_due_list_follows_its_window(client, manager):
    for tag, days in (("LATE-1", 400), ("SOON-1", 350), ("FAR-1", 300)):
        add_calibration(manager, make_system(manager, tag=tag), date=days_ago(days))
    add_calibration(manager, make_system(manager, tag="FAILED-1"), result({0: (9, 9)}, verdict="fail"))

    def listed(query):
        return [system.tag for system in client.get(url("due") + query).context["objects"]]

    assert listed("") == ["LATE-1", "FAILED-1", "SOON-1"]
    assert listed("?days=90") == ["LATE-1", "FAILED-1", "SOON-1", "FAR-1"]
    assert listed("?need=overdue") == ["LATE-1", "FAILED-1"]
    assert listed("?need=unfit") == ["FAILED-1"]
    assert listed("?group=spares") == []
    assert client.get(url("due") + "?days=-1").status_code == 400


@pytest.mark.parametrize(("small_table", "in_the_middle"), [(5000, ["PT-101"]), (0, [])])
def test_a_list_is_searched_by_any_of_its_keys(client, technician, monkeypatch, small_table, in_the_middle):
    monkeypatch.setattr("instruments.selectors.finding.SMALL_TABLE", small_table)

    def listed(text):
        return [system.tag for system in client.get(url("systems"), {"q": text}).context["objects"]]

    assert listed("pt") == []
    make_system(technician, tag="PT-101", name="Main steam", external_id="0042")
    make_system(technician, tag="TT-7", name="Pt100 chain")
    assert listed("pt1") == ["PT-101", "TT-7"]
    assert listed("pt 101") == listed("0042") == listed("*steam") == ["PT-101"]
    assert listed("steam") == in_the_middle
    assert listed("nothing") == listed("%") == []


def test_a_chooser_offers_a_few_and_finds_the_rest(client):
    Customer.objects.bulk_create(Customer(name=f"Works {number:03}") for number in range(200))
    last = Customer.objects.get(name="Works 199")
    page = client.get(url("new-position")).text
    assert (page.count("Works "), "chooser-search" in page) == (50, True)
    assert f'"{last.pk}" selected>Works 199' in client.get(f"{url('new-position')}?customer={last.pk}").text
    assert re.findall(r"Works \d+", client.get(url("choose", "customers") + "?find=199").text) == ["Works 199"]


def label_text(client, name, thing):
    return PdfReader(BytesIO(client.get(url(name, thing)).content)).pages[0].extract_text()


def test_a_label_has_a_due_date_only_by_agreement(client, manager, laboratory):
    system = make_system(manager, tag="PT-7")
    add_calibration(manager, system)
    things = {"position-label": system.position, "instrument-label": system.elements.get()}
    for name, thing in things.items():
        assert "Calibrated" in label_text(client, name, thing)
        assert "Due" not in label_text(client, name, thing)
    services.update_customer(customer=system.customer, values={"agrees_to_due_dates": True}, by=manager)
    assert all("Due" in label_text(client, name, thing) for name, thing in things.items())
    assert labels.label_of(system.position, laboratory).url == laboratory.url(url("position", system.position))


def test_a_list_prints_as_sheets_of_labels_up_to_a_limit(client, customer):
    Position.objects.bulk_create(Position(customer=customer, tag=f"T{n}", tag_key=f"t{n}") for n in range(481))
    assert client.get(url("positions") + "?export=labels").status_code == 400
    assert len(PdfReader(BytesIO(client.get(url("positions") + "?export=labels&q=T4").content)).pages) == 4


@pytest.fixture
def every_page(manager):
    """Each route's address, for a registry that has one of everything."""
    system = make_system(manager)
    switch = services.save_switch(values={"system": system, "name": "High", "nominal": 900}, by=manager)
    site = services.save_site(values={"customer": system.customer, "name": "North"}, by=manager)
    gauge = system.elements.get()
    entries = [add_certificate(manager, gauge, [(0, n / 10, "0.5")], date=days_ago(900 - 300 * n)) for n in range(3)]
    event = services.log_event(instrument=gauge, kind="repair", description="New tube", by=manager)
    function = services.save_function(values={"system": system, "name": "mA", "unit": "mA"}, by=manager)
    things = {"instruments/logbook": event, "systems/functions": function}
    things |= {"standards/pieces": make_blocks().pieces.first(), "standards": make_standard(manager)}
    things |= {"customers/sites": site, "systems/switches": switch, "customers": system.customer, "systems": system}
    things |= {"positions": system.position, "instruments": gauge, "history": entries[-1], "choose": "customers"}
    owners = {
        p.name: next((t for k, t in things.items() if str(p.pattern).startswith(k)), None) for p in urls.urlpatterns
    }
    return {p.name: url(p.name, *[owners[p.name]] * len(p.pattern.converters)) for p in urls.urlpatterns}


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_page_opens_for_a_manager(manager, every_page, language):
    client = signed_in(manager)
    for name, address in every_page.items():
        response = client.get(address, headers={"Accept-Language": language})
        assert response.status_code == 200, name
        assert not re.search(rb' (x|y|x1|y1|cx|cy)="\d+,\d', response.content), name


def test_an_auditor_reads_every_page_and_opens_no_form(auditor, every_page):
    client = signed_in(auditor)
    opened = {name for name, address in every_page.items() if client.get(address).status_code == 200}
    assert opened == {
        *("customers", "customer", "positions", "position", "position-label", "systems", "system", "system-trend"),
        *("standards", "instruments", "instrument", "instrument-label", "instrument-trend", "entries", "entry"),
        *("due", "choose", "unit"),
    }


def test_the_first_system_brings_its_customer_or_nothing_at_all(client):
    form = unchanged(client.get(url("new-system"))) | {
        "customer_name": "First Works",
        "name": "Receiver",
        "unit": "bar",
    }
    form |= {"range_low": "0", "range_high": "10", "resolution": "0.1"}
    client.post(url("new-system"), form | {"range_high": "-10"})
    assert not Customer.objects.exists()
    client.post(url("new-system"), form)
    assert System.objects.get().customer.name == "First Works"
    assert "already a customer" in client.post(url("new-system"), form).context["form"].errors["customer_name"][0]
    assert "customer_name" not in client.get(url("new-system")).context["form"].fields


def test_a_standard_says_so_until_its_drift_is_known(client, manager):
    standard = make_standard(manager, drift=None)
    page = client.get(url("instrument", standard)).text
    assert "Its drift is not known yet" in page
    assert f'href="{url("standards")}" aria-current="page"' in page
    add_certificate(manager, standard, date=days_ago(500))
    assert "Its drift is not known yet" not in client.get(url("instrument", standard)).text


@pytest.mark.parametrize(("name", "typed"), [("resolution", "50000"), ("mpe_percent_span", "250")])
def test_a_figure_that_no_system_could_have_is_refused(client, gauge_form, name, typed):
    assert list(client.post(url("new-system"), gauge_form | {name: typed}).context["form"].errors) == [name]


@pytest.mark.parametrize(("unit", "warns"), [("kPa", False), ("bar", True)])
def test_a_certificate_in_the_wrong_unit_of_pressure_is_pointed_out(client, manager, unit, warns):
    typed = {"certificate_number": "K-9", "date": days_ago(3), "unit": unit}
    typed |= rows("points", {"value": "1000", "correction": "0", "U": "0.01"})
    page = client.post(url("instrument-certificate", make_standard(manager)), typed, follow=True).text
    assert ("is in the history" in page, "well outside" in page) == (True, warns)


def test_changing_a_systems_unit_asks_for_its_alarms_to_be_checked(technician):
    system = make_system(technician, switches=[{"name": "High", "nominal": 900}])
    client, url = signed_in(technician), reverse("instruments:edit-system", args=[system.pk])
    typed = {
        field.name: field.value() for field in client.get(url).context["form"] if field.value() not in (None, False)
    }
    typed["range_low"] = "0"
    assert "Check each of them" not in client.post(url, typed, follow=True).text
    assert "now in mbar. Check each of them" in client.post(url, typed | {"unit": "mbar"}, follow=True).text
