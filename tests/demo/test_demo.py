"""What the demonstration promises to hold. It is built once, inside a transaction that the last test rolls back."""

import re
from io import StringIO

import pytest
from django.core.management import call_command
from django.db import transaction
from django.db.models import Count
from django.test import Client
from django.utils import timezone

from calibrations.models import Authorisation, ScopeLine, Session
from calibrations.selectors import assigned_work, awaiting_approval
from certificates.models import Certificate
from instruments.models import HistoryEntry, Instrument, System
from instruments.selectors.trend import trend
from labcal.auditing.checks import audit
from labcal.auditing.models import Recall
from labcal.cli import main
from labcal.core.models import Customer, Job, Laboratory, User
from labcal.integration.models import WorkOrder
from tests.builders import signed_in
from tests.services.flow import text_of

pytestmark = pytest.mark.django_db


def start(url="http://127.0.0.1:8123"):
    """The printed passwords by username, and the token."""
    call_command("demo", url=url, stdout=(output := StringIO()))
    passwords = dict(re.findall(r"^  (\w+) +(\S+)", output.getvalue(), re.MULTILINE))
    return passwords, re.search(r"labcal_\S+", output.getvalue())[0]


@pytest.fixture(scope="module", autouse=True)
def printed(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        yield start()
        transaction.set_rollback(True)


def certificate(tag):
    return Certificate.objects.filter(tag=tag).latest("pk")


def text(tag):
    return text_of(certificate(tag).rendition.pdf.read())


def signs_in(username, password):
    return Client().post("/sign-in/", {"username": username, "password": password}).status_code == 302


def api(token, path):
    return Client().get(f"/api/v1/{path}", headers={"Authorization": f"Bearer {token}"})


def test_the_printed_passwords_and_token_work(printed):
    passwords, token = printed
    assert list(passwords) == ["technician", "manager", "auditor", "plant"]
    assert all(signs_in(*pair) for pair in passwords.items())
    tags = {system["tag"] for system in api(token, "systems/").json()["results"]}
    assert "PT-101" in tags
    assert "PI-01" not in tags


def test_a_second_start_keeps_the_data_and_replaces_every_secret(printed):
    old_passwords, old_token = printed
    numbers = list(Certificate.objects.values_list("number", "rendition__pdf__sha256"))

    passwords, token = start("http://127.0.0.1:9000")

    assert list(Certificate.objects.values_list("number", "rendition__pdf__sha256")) == numbers
    assert all(signs_in(*pair) for pair in passwords.items())
    assert not any(signs_in(*pair) for pair in old_passwords.items())
    assert (api(token, "me/").status_code, api(old_token, "me/").status_code) == (200, 401)
    assert Laboratory.get().public_url == "http://127.0.0.1:9000"
    assert audit().first_break is None


def test_everything_says_that_it_is_invented():
    assert Laboratory.get().is_demo
    names = [
        *Customer.objects.values_list("name", flat=True),
        *HistoryEntry.objects.values_list("laboratory", flat=True),
    ]
    assert all("(invent" in name for name in names)
    assert all(each.serial.startswith("DEMO-") for each in Instrument.objects.all())
    for each in Certificate.objects.all():
        assert "Imaginary Board (invented)" in text_of(each.rendition.pdf.read())


def test_the_audit_is_clean_and_no_work_is_left_undone():
    assert audit().first_break is None
    assert set(Job.objects.values_list("state", flat=True)) == {"done"}


def test_every_certificate_verifies(tmp_path):
    assert Certificate.objects.count() >= 12
    for each in Certificate.objects.all():
        (path := tmp_path / f"{each}.pdf").write_bytes(each.rendition.pdf.read())
        assert main(["verify", str(path)]) == 0, each


def test_standards_have_three_years_of_outside_certificates_with_their_documents():
    standards = Instrument.objects.filter(kind="standard")
    assert standards.count() >= 10
    for standard in standards:
        entries = standard.history.filter(source="outside")
        assert entries.count() >= 3
        assert all(entry.certificate_number in text_of(entry.document.read()) for entry in entries)


def test_the_loops_are_of_every_kind_and_some_need_attention():
    loops, today = System.objects.filter(customer__name__contains="Nowhere Bay"), timezone.localdate()
    assert loops.count() >= 12
    assert {each.quantity for each in loops} >= {"pressure", "temperature", "electrical", "flow"}
    assert {each.transfer for each in loops} == {"", *System.Transfer.values}
    assert loops.exclude(fraction=None).exists()
    assert [each.tag for each in loops if each.is_overdue and not each.unfit] == ["PT-140"]
    assert len([each for each in loops if 0 <= (each.due_date - today).days <= 30]) >= 3
    assert ScopeLine.objects.exists()
    assert Authorisation.objects.exists()


def test_years_of_history_give_a_drift_and_an_interval():
    assert System.objects.annotate(entries=Count("history")).filter(entries__gte=4).count() >= 6
    steam = trend(System.objects.get(tag="PT-101"))
    assert steam.leaves_on
    assert steam.suggested_months


def test_sessions_are_in_every_state_with_work_for_today_and_for_the_manager():
    assert set(Session.objects.values_list("status", flat=True)) == set(Session.Status.values)
    work = assigned_work(User.objects.get(username="technician"))
    assert work.filter(date=timezone.localdate()).count() == 2
    review = f"/sessions/{awaiting_approval().get().pk}/review/"
    assert "Approve and issue" in signed_in(User.objects.get(username="manager")).get(review).text


@pytest.mark.parametrize(("tag", "verdict"), [("PT-101", "pass"), ("PT-120", "undecided"), ("PI-110", "fail")])
def test_certificates_pass_fail_and_are_undecided(tag, verdict):
    assert certificate(tag).verdict_as_found == verdict


def test_the_temperature_chain_shows_its_alarms_step_response_and_adjustment():
    chain = certificate("TT-201")
    assert (chain.verdict_as_found, chain.verdict_as_left) == ("fail", "pass")
    shown = ("Results as found", "Results as left", "High alarm", "High trip", "Low alarm", "Step response", "trimmed")
    assert [words for words in shown if words not in text("TT-201")] == []


@pytest.mark.parametrize(
    ("tag", "verdicts", "shown"),
    [
        ("PT-150", ("fail", "pass"), ("Input applied", "20 bar module; mA input")),
        ("TT-205", ("pass", ""), ("IEC 60751", "Resistance output; mA input")),
        ("PSL-160", ("pass", ""), ("Low oil trip", "Repeats: 3")),
        ("DMM-501", ("pass", ""), ("Pass: 5 of 5 functions", "200 mV DC")),
        ("CAL-601", ("pass", ""), ("100 mm + 50 mm", "Closed jaws")),
    ],
)
def test_each_everyday_job_has_a_certificate_from_its_data_sheet(tag, verdicts, shown):
    assert (certificate(tag).verdict_as_found, certificate(tag).verdict_as_left) == verdicts
    assert [words for words in (*shown, "data sheet “") if words not in " ".join(text(tag).split())] == []


def test_a_sensor_that_was_calibrated_apart_is_named_with_its_certificate():
    assert certificate("TT-203").session.sensor_entry.certificate_number in text("TT-203")


def test_the_model_session_is_traced_to_both_of_its_meters():
    ohmmeter = certificate("RI-402")
    assert {entry.instrument.code for entry in ohmmeter.history_entry.standards.all()} == {"STD-E5", "STD-E6"}
    references = [point["reference"]["value"] for point in ohmmeter.content["results"]["as_found"]["points"]]
    assert references == pytest.approx([10.002, 49.993, 100.017], abs=0.01)
    assert "V / I" in text("RI-402")


def test_the_second_customer_gets_simplified_certificates_in_spanish():
    winery = Certificate.objects.filter(customer__name__contains="Bodegas")
    assert [(each.language, each.style) for each in winery] == [("es", "simplified")] * 2


def test_one_certificate_is_amended_and_one_withdrawn():
    amendment = certificate("PT-102")
    assert (amendment.status, amendment.amends.status) == ("valid", "superseded")
    assert certificate("EI-401").status == "withdrawn"


def test_a_plant_certificate_is_traced_through_two_in_house_standards_to_an_outside_one():
    entry, chain = certificate("PT-120").history_entry, []
    while entry := entry.standards.first():
        chain.append((entry.instrument.code, entry.source, entry.verdict_as_left))
    assert chain == [("STD-P3", "ours", "pass"), ("STD-P2", "ours", "pass"), ("STD-P1", "outside", "pass")]


def test_the_recall_turns_one_pass_into_a_fail_and_waits_for_its_decision():
    recall = Recall.objects.get()
    valid = recall.impacts.filter(needs_disposition=True)
    outcomes = {each.certificate.tag: (each.verdict_as_found, bool(each.disposition)) for each in valid}
    assert outcomes == {"PT-101": ("fail", False), "PT-102": ("pass", True)}
    assert recall.state == "open"


def test_work_orders_are_open_done_and_cancelled():
    assert set(WorkOrder.objects.values_list("status", flat=True)) == set(WorkOrder.Status.values)
    assert WorkOrder.objects.get(system__tag="TT-201").certificate == certificate("TT-201")
