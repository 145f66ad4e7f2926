import pytest
from django.utils import translation

from calibrations import services as sessions
from calibrations import sheet
from calibrations.record.snapshot import corrections_of
from certificates import services
from certificates.models import Certificate, Event
from certificates.services import events
from certificates.verification import verify
from instruments import services as registry
from instruments.selectors.history import standing
from labcal.core.plain.errors import Conflict, Forbidden, Refusal
from labcal.core.services import update_laboratory
from tests.calibrations.builders import compute, fill
from tests.certificates.builders import amend_details, amend_readings, approve, issued_certificate, pdf_of
from tests.certificates.samples import text_of
from tests.instruments.builders import add_certificate, days_ago, make_standard


def test_corrected_details_make_a_new_certificate_that_names_the_original(certificate, manager):
    before, serial = pdf_of(certificate), certificate.content["sheet"]["elements"][0]["serial"]
    amendment = amend_details(certificate, manager, {"elements.0.serial": "B-42"}, reason="Serial miscopied.")
    text = text_of(pdf_of(amendment))
    assert "No. CAL-000002" in text and "Amendment to calibration certificate CAL-000001" in text
    assert "Serial miscopied." in text and f"Element 1: serial number {serial} B-42" in text
    assert len(amendment.content["amends"]["changes"]) == 1
    assert amendment.content["results"] == certificate.content["results"]
    assert (certificate.status, amendment.status) == ("superseded", "valid")
    assert pdf_of(certificate) == before
    assert verify(pdf_of(amendment)).passed


def test_the_original_stands_until_corrected_readings_are_approved(certificate, technician, manager, system):
    session = services.reopen(certificate=certificate, reason="Miscopied.", by=manager)
    compute(fill(session, technician, 8), technician)
    assert certificate.status == "valid"
    assert list(standing(system)) == [certificate.history_entry]
    with pytest.raises(Refusal, match="reason"):
        approve(session, manager)

    amendment = approve(session, manager, reason="Miscopied.")
    assert (certificate.status, amendment.verdict) == ("superseded", "fail")
    assert list(standing(system)) == [amendment.history_entry]
    text = text_of(pdf_of(amendment))
    assert "As found: verdict Pass Fail" in text and "Error at 500 kPa, up 1.00 ±" in text
    assert verify(pdf_of(amendment)).passed


def test_corrected_readings_are_named_in_the_certificates_language_not_the_technicians(
    certificate, technician, manager
):
    with translation.override("es"):
        amendment = amend_readings(certificate, technician, manager, render=False, reason="Miscopied.")
        shown = [each["label"] for each in corrections_of(amendment.content["sheet"])]
    printed = [change["what"] for change in amendment.content["amends"]["changes"]]
    assert "As found, 500 kPa, up, cycle 1: standard" in printed
    assert "Estado inicial, 500 kPa, subida, ciclo 1: patrón" in shown
    certificate.history_entry.refresh_from_db()
    assert certificate.history_entry.status_reason == "Miscopied."


def test_a_corrected_detail_survives_a_later_correction_of_readings(certificate, technician, manager):
    second = amend_details(certificate, manager, {"elements.0.serial": "B-42"})
    third = amend_readings(second, technician, manager)
    assert third.content["sheet"]["elements"][0]["serial"] == "B-42"
    assert third.content["amends"]["number"] == "CAL-000002"


def test_an_abandoned_amendment_leaves_the_certificate_as_it_was(certificate, technician, manager):
    session = fill(services.reopen(certificate=certificate, reason="Doubt.", by=manager), technician, 8)
    with pytest.raises(Conflict, match="already reopened"):
        amend_details(certificate, manager)
    sessions.cancel(session=session, by=manager, reason="It was right.")
    assert certificate.status == "valid"
    assert amend_details(certificate, manager).verdict == "pass"


def test_an_amendment_must_change_something(certificate, technician, manager):
    with pytest.raises(Refusal, match="Nothing was changed"):
        amend_details(certificate, manager, {"customer.address": certificate.content["sheet"]["customer"]["address"]})
    session = compute(services.reopen(certificate=certificate, reason="Doubt.", by=manager), technician)
    with pytest.raises(Conflict, match="Nothing differs"):
        approve(session, manager, reason="Doubt.")


@pytest.mark.parametrize(
    ("details", "options", "key"),
    [
        ({"date": "2020-01-01"}, {}, "date"),
        ({"elements.7.serial": "x"}, {}, "elements.7.serial"),
        ({"customer.name": " "}, {}, "customer.name"),
        ({"item.name": "x" * 301}, {}, "item.name"),
        (None, {"reason": " "}, "reason"),
        (None, {"password": "wrong"}, "password"),
        (None, {"language": "fr"}, "language"),
    ],
)
def test_a_bad_amendment_is_refused_at_its_field(certificate, manager, details, options, key):
    with pytest.raises(Refusal) as refusal:
        amend_details(certificate, manager, details, **options)
    assert [fault.key for fault in refusal.value.faults] == [key]
    assert Certificate.objects.count() == 1


def test_a_superseded_certificate_can_be_neither_amended_nor_withdrawn(certificate, manager):
    amend_details(certificate, manager)
    with pytest.raises(Conflict, match="CAL-000002"):
        amend_details(certificate, manager)
    with pytest.raises(Conflict):
        services.withdraw(certificate=certificate, reason="No.", by=manager)
    with pytest.raises(Conflict):
        services.label(certificate=certificate)


def test_withdrawal_gives_the_due_date_back_to_the_calibration_before(technician, manager, system):
    standard = make_standard(None, certified=False)
    add_certificate(None, standard, date=days_ago(200))
    earlier = issued_certificate(technician, manager, system, standards=[standard], date=days_ago(100))
    later = issued_certificate(technician, manager, system, standards=[standard])
    with pytest.raises(Forbidden):
        services.withdraw(certificate=later, reason="Wrong item.", by=technician)
    with pytest.raises(Refusal, match="reason"):
        services.withdraw(certificate=later, reason="", by=manager)
    services.withdraw(certificate=later, reason="Wrong item.", by=manager)
    system.refresh_from_db()
    assert (later.status, later.withdrawal.reason) == ("withdrawn", "Wrong item.")
    assert system.due_date == earlier.history_entry.due_date < later.history_entry.due_date


def test_a_withdrawn_certificate_can_be_replaced_and_stays_withdrawn(certificate, technician, manager, system):
    services.withdraw(certificate=certificate, reason="Doubt.", by=manager)
    amendment = amend_readings(certificate, technician, manager)
    assert (certificate.status, amendment.status) == ("withdrawn", "valid")
    assert list(standing(system)) == [amendment.history_entry]
    assert {status: list(Certificate.objects.in_status(status)) for status in ("valid", "superseded", "withdrawn")} == {
        "valid": [amendment],
        "superseded": [],
        "withdrawn": [certificate],
    }


def test_listeners_hear_every_event_in_order(session, manager, monkeypatch):
    monkeypatch.setattr(events, "_listeners", [])
    heard = []
    services.on_event(heard.append)
    services.withdraw(certificate=amend_details(approve(session, manager), manager), reason="Void.", by=manager)
    assert heard == list(Event.objects.all())
    assert list(map(str, heard)) == ["CAL-000001 issued", "CAL-000002 amended", "CAL-000002 withdrawn"]


def test_an_amendment_names_a_due_date_and_a_letterhead_that_have_changed_since(system, technician, manager):
    registry.update_customer(customer=system.customer, values={"agrees_to_due_dates": True, "language": "es"}, by=None)
    original = issued_certificate(technician, manager, system, render=False)
    registry.change_interval(subject=system, months=6, reason="It drifts.", by=manager)
    update_laboratory(by=manager, name="Renamed Laboratory")

    amendment = amend_details(original, manager)

    changes = {each["what"]: (each["old"], each["new"]) for each in amendment.content["amends"]["changes"]}
    assert changes["Next calibration"] == (original.content["due"], amendment.content["due"])
    assert changes["Laboratory"] == (original.content["laboratory"]["name"], "Renamed Laboratory")
    assert f"Próxima calibración {original.content['due']}" in text_of(pdf_of(amendment))


def test_a_reading_corrected_to_a_whole_number_is_printed_and_shown(technician, manager, client):
    certificate = issued_certificate(technician, manager)
    session = services.reopen(certificate=certificate, reason="Miscopied", by=manager)
    values = {"as_found:500:up:1:reference": "502"}
    sheet.write_values(session=session, values=values, by=technician, reason="Miscopied")
    amendment = approve(compute(session, technician), manager, reason="Miscopied")
    assert "502" in [change["new"] for change in amendment.content["amends"]["changes"]]
    assert verify(pdf_of(amendment)).passed
    client.force_login(manager)
    assert client.get(amendment.get_absolute_url()).status_code == 200
