from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from calibrations import services, sheet
from calibrations.models import Authorisation, ScopeLine, Session
from tests.builders import make_user, signed_in
from tests.calibrations.builders import (
    PRELIMINARIES,
    computed_session,
    entry,
    filled_session,
    make_session,
    readings,
)
from tests.calibrations.pages import as_shown, document, text
from tests.instruments.builders import add_certificate, days_ago, make_standard, make_system

KEY = "as_found:250:up:1:reference"


def url(name, session=None):
    return reverse(f"calibrations:{name}", args=[session.pk] if session else [])


def error_at(response, key):
    return document(response).get_element_by_id(f"{key}-error").text_content()


@pytest.fixture
def client(technician):
    return signed_in(technician)


def open_page(system):
    return f"{url('open')}?system={system.pk}"


def test_a_routine_session_opens_with_one_click_when_one_standard_fits(client, technician):
    system, standard = make_system(None), make_standard(None)
    make_standard(None, unit="°C")

    response = client.post(open_page(system), as_shown(client.get(open_page(system)), "setup"))

    session = Session.objects.get()
    assert response.url == session.get_absolute_url()
    assert (session.standards, session.points) == ([standard], ["0", "250", "500", "750", "1000"])
    assert list(session.technicians.all()) == [technician]


def test_the_next_session_starts_from_the_last_but_not_from_its_deviations(client, technician):
    standards = [make_standard(None), make_standard(None)]
    ranges = {standards[1].pk: ["500.5", None]}
    setup = {"plan": "custom", "points": ["0", "612.5"], "cycles": 2, "standard_ranges": ranges}
    last = make_session(technician, standards=standards, deviations="Vibration", procedure_code="P-7", **setup)

    client.post(open_page(last.system), as_shown(client.get(open_page(last.system)), "setup"))

    new = Session.objects.exclude(pk=last.pk).get()
    assert (new.standards, new.points, new.cycles) == (standards, ["0", "612.5"], 2)
    assert (new.standard_ranges, new.procedure_code, new.deviations) == (last.standard_ranges, "P-7", "")


def test_an_overdue_standard_is_refused_at_its_field_and_the_form_keeps_the_rest(client):
    system, standard = make_system(None), make_standard(None, certified=False)
    add_certificate(None, standard, date=days_ago(400))
    sent = as_shown(client.get(open_page(system)), "setup") | {"standard_1": standard.pk, "deviations": "Wet floor"}

    response = client.post(open_page(system), sent)

    assert "overdue" in response.context["form"].errors["standard_1"][0]
    assert as_shown(response, "setup")["deviations"][0].strip() == "Wet floor"
    assert not Session.objects.exists()


def test_what_is_left_in_a_hidden_field_is_ignored(client):
    system, _standard = make_system(None), make_standard(None)
    sent = as_shown(client.get(open_page(system)), "setup") | {"points": "abc", "cycles": "4", "step_start": "5"}

    client.post(open_page(system), sent)

    assert (Session.objects.get().cycles, Session.objects.get().step_start) == (1, None)


def test_the_preview_shows_u_and_tur_and_suggests_a_better_standard_without_storing(client):
    system = make_system(None)
    coarse, fine = make_standard(None, mpe_absolute=Decimal(3)), make_standard(None)
    sent = as_shown(client.get(open_page(system)), "setup") | {"standard_1": coarse.pk}

    response = client.post(open_page(system), sent, headers={"HX-Request": "true"})

    assert "TUR under 4" in text(response)
    suggested = response.context["preview"]["suggestions"]
    assert [(each["standard"], each["reaches"]) for each in suggested] == [(fine, True), (coarse, False)]
    assert not Session.objects.exists()


def test_the_preview_names_the_field_that_holds_it_up(client):
    system, _standard = make_system(None), make_standard(None)
    sent = as_shown(client.get(open_page(system)), "setup") | {"head_height": "2", "head_u": "0.01"}

    response = client.post(open_page(system), sent, headers={"HX-Request": "true"})

    assert "Density of the fluid (kg/m³): A head correction needs this too." in text(response)


def test_a_sensors_results_can_be_pasted_with_decimal_commas(client):
    scale = {"unit": "°C", "range_high": Decimal(100), "transfer": "platinum", "r0": Decimal(100), "input_unit": "ohm"}
    system, _standard = make_system(None, **scale), make_standard(None, unit="ohm")
    sent = as_shown(client.get(open_page(system)), "setup") | {"plan": "custom", "points": "0, 100"}
    sent |= {"sensor_source": "typed", "sensor_certificate": "E-1", "sensor_laboratory": "Cedar"}
    sent |= {"sensor_date": "2020-01-01", "sensor_results": "0\t0,05\t0,02\t2\n100\tx\t0,04\t2"}

    assert "Row 2" in client.post(open_page(system), sent).context["form"].errors["sensor_results"][0]
    client.post(open_page(system), sent | {"sensor_results": sent["sensor_results"].replace("x", "-0,1")})

    assert Session.objects.get().sensor_results[1] == {"nominal": "100", "error": "-0.1", "U": "0.04", "k": "2"}


def test_saving_the_set_up_keeps_the_degrees_of_freedom_that_the_api_gave_a_sensor(client, technician):
    scale = {"unit": "°C", "range_high": Decimal(100), "transfer": "platinum", "r0": Decimal(100), "input_unit": "ohm"}
    rows = [{"nominal": point, "error": "0.1", "U": "0.45", "k": "4.53", "dof": "2"} for point in ("0", "100")]
    setup = {"plan": "custom", "points": [0, 100], "standards": [make_standard(None, unit="ohm")]}
    setup |= {"sensor_certificate": "E-1", "sensor_laboratory": "Cedar", "sensor_date": days_ago(9)}
    session = make_session(technician, make_system(None, **scale), sensor_results=rows, **setup)

    client.post(url("setup", session), as_shown(client.get(url("setup", session)), "setup") | {"place_detail": "Hall"})

    session.refresh_from_db()
    assert (session.place_detail, session.sensor_results) == ("Hall", rows)


def test_changing_the_standard_under_readings_asks_what_to_do_with_them(client, technician):
    session, other = filled_session(technician), make_standard(None)
    sent = as_shown(client.get(url("setup", session)), "setup") | {"standard_1": other.pk}

    asked = client.post(url("setup", session), sent)
    assert "10 typed values" in text(asked)
    assert document(asked).xpath("//input[@name='readings']")
    client.post(url("setup", session), sent | {"readings": "clear", "reason": "Its battery died"})

    assert sheet.read_sheet(session)[KEY] == ""


def test_the_desk_form_saves_and_submits_and_the_page_shows_progress_then_results(client, technician, run_jobs):
    session = make_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet") | PRELIMINARIES | readings(session, "1.25")

    waiting = client.post(url("sheet", session), sent | {"submit": ""}, follow=True)
    assert "Waiting for a worker" in text(waiting)
    run_jobs()

    page = text(client.get(url("session", session)))
    assert "1.25" in page
    assert "Pass" in page


@pytest.mark.parametrize("bad", ["abc", "NaN", "inf", "1.2.3", "1,234", "1e999"])
def test_a_bad_number_gets_a_message_at_its_field_and_the_rest_stays_in_the_form(client, technician, bad):
    session = make_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet") | readings(session) | {KEY: bad}

    response = client.post(url("sheet", session), sent)

    assert bad in error_at(response, KEY)
    assert as_shown(response, "sheet")["as_found:500:up:1:reference"] == ["500.00"]
    assert as_shown(response, "sheet")[KEY] == [bad]


def test_a_missing_reading_stops_submission_at_its_field_and_the_others_are_saved(client, technician):
    session = make_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet") | PRELIMINARIES | readings(session) | {KEY: ""}

    response = client.post(url("sheet", session), sent | {"submit": ""})

    assert error_at(response, KEY) == "This reading is missing."
    assert sheet.read_sheet(session)["as_found:500:up:1:reference"] == "500.00"


def test_the_desk_asks_why_a_saved_reading_changes_and_shows_the_correction(client, technician):
    session = filled_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet") | {KEY: "249.5"}

    assert "250 kPa, up" in error_at(client.post(url("sheet", session), sent), "reason")
    page = text(client.post(url("sheet", session), sent | {"reason": "<b>Misread</b>"}, follow=True))

    assert "249.00249.5Test Technician" in page
    assert "<b>Misread</b>" in page


def test_an_old_desk_page_neither_undoes_nor_overwrites_a_tablets_readings(client, technician):
    session = make_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet")
    other = "as_found:500:up:1:reference"
    sheet.record_entries(session=session, entries=[entry(KEY, "249.1"), entry(other, "499.2")], by=technician)

    client.post(url("sheet", session), sent | {KEY: "249.9"})

    present = sheet.read_sheet(session)
    assert present[other] == "499.2"
    assert [each.value for each in present.conflicts[KEY]] == ["249.1", "249.9"]

    assert "It was given different values" in text(client.get(url("session", session)))
    client.post(url("settle", session), {"key": KEY, "value": "249.1", "reason": "Mine", "seen": present.last_seq})
    assert sheet.read_sheet(session)[KEY] == "249.1"


def test_a_desk_page_sent_after_submission_is_kept_as_late_for_the_manager(client, technician, manager):
    session = filled_session(technician)
    sent = as_shown(client.get(url("sheet", session)), "sheet")
    services.submit(session=session, by=technician)

    client.post(url("sheet", session), sent | {KEY: "248.77", "reason": "Misread"})

    boss = signed_in(manager)
    page = text(boss.get(url("session", session)))
    assert "248.77" in page
    assert "Not yet seen by a manager" in page
    assert session.number in text(boss.get(url("sessions") + "?status=late"))
    page = text(boss.post(url("acknowledge", session), {"up_to": session.entries.latest("seq").seq}, follow=True))
    assert "Not yet seen" not in page


def test_a_reading_that_the_procedure_refuses_is_marked_on_the_sheet(client, technician):
    session = computed_session(technician, values={KEY: "24900"})

    assert "As found, 250 kPa, up" in text(client.get(url("session", session)))
    assert "range" in error_at(client.get(url("sheet", session)), KEY)


def test_a_manager_returns_a_session_and_its_technician_reads_why(client, technician, manager):
    session = computed_session(technician)

    assert client.post(url("return", session), {"reason": "No"}).status_code == 403
    signed_in(manager).post(url("return", session), {"reason": "Repeat the top point"})

    assert "Repeat the top point" in text(client.get(url("sheet", session)))


def test_an_auditor_reads_a_session_and_can_change_nothing(technician, auditor):
    session, client = filled_session(technician), signed_in(auditor)

    assert "249.00" in text(client.get(url("sheet", session)))
    assert not document(client.get(url("sheet", session))).xpath(f"//input[@name='{KEY}']")
    for name in ("sheet", "settle", "submit", "setup", "cancel", "return", "take-back", "acknowledge"):
        assert client.post(url(name, session), {"reason": "x"}).status_code == 403


def test_the_list_filters_and_its_queries_do_not_grow(client, technician):
    passed = computed_session(technician)
    client.get(url("sessions"))  # the first request of a sign-in also writes to it
    with CaptureQueriesContext(connection) as few:
        client.get(url("sessions"))
    count = len(few)
    failed, draft = computed_session(technician, error=8), make_session(make_user("other"))
    with CaptureQueriesContext(connection) as more:
        client.get(url("sessions"))
    assert len(more) == count

    def found(**query):
        return client.get(url("sessions"), query).context["objects"]

    assert found(verdict="fail") == [failed]
    assert found(status="open") == found(q=draft.number) == found(q=draft.system.tag.lower()) == [draft]
    assert found(technician=technician.pk) == [failed, passed]
    assert found(instrument=passed.standards[0].pk) == [passed]
    assert found(system="x") == []


def test_a_session_shows_on_the_pages_of_what_it_calibrates_and_uses(client, technician):
    session = make_session(technician)
    subjects = (session.system, session.position, session.system.elements.get(), *session.standards)

    for subject in (*subjects, session.template_version):
        assert session.number in text(client.get(subject.get_absolute_url()))
    assert session.system.tag in text(client.get(url("open")))


def test_a_manager_keeps_authorisations_and_the_scope(client, technician, manager):
    boss = signed_in(manager)
    assert "none is checked" in text(boss.get(url("authorisations")))
    granted = {"user": technician.pk, "quantities": ["pressure", "flow"], "valid_from": "2020-01-01"}
    line = {"unit": "bar", "range_low": "10", "range_high": "0", "cmc_absolute": "0,01"}

    assert client.post(url("authorise"), granted | {"expires_on": "2099-01-01"}).status_code == 403
    assert "Valid" in text(boss.post(url("authorise"), granted | {"expires_on": "2099-01-01"}, follow=True))
    assert "Revoked" in text(boss.post(url("revoke", Authorisation.objects.first()), {"reason": "Left"}, follow=True))
    assert list(boss.post(url("new-scope-line"), line).context["form"].errors) == ["range_high"]
    assert "0.01" in text(boss.post(url("new-scope-line"), line | {"range_high": "20"}, follow=True))
    assert (Authorisation.objects.count(), ScopeLine.objects.get().quantity) == (2, "pressure")
