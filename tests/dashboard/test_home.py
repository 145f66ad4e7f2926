import pytest

from calibrations import services as sessions
from certificates import services as certificates
from labcal.dashboard.agenda import agenda
from labcal.dashboard.first_steps import first_steps
from tests.builders import api_client, make_user, signed_in
from tests.calibrations.builders import computed_session, make_session
from tests.certificates.builders import amend_details, approve, issued_certificate
from tests.instruments.builders import add_calibration, add_certificate, days_ago, make_standard, make_system, result


def to_do(user):
    return {listing.key: [item.id for item in listing.items] for listing in agenda(user) if listing.items}


def test_an_empty_laboratory_is_led_to_its_first_certificate(manager):
    def next_step():
        return signed_in(manager).get("/").context["next_step"].title

    assert next_step() == "Register a standard"
    standard = make_standard(manager, certified=False)
    assert next_step() == "Enter its certificate"
    add_certificate(manager, standard)
    assert next_step() == "Register a system"
    system = make_system(manager)
    assert next_step() == "Add a colleague"
    technician = make_user("technician")
    assert next_step() == "Calibrate"
    session = computed_session(technician, system)
    assert next_step() == "Approve the certificate"
    approve(session, manager, render=False)
    assert first_steps(manager) == []


def test_each_role_sees_its_own_work(technician, manager, auditor):
    draft, waiting, returned = make_session(technician), computed_session(technician), computed_session(technician)
    sessions.return_session(session=returned, reason="Point 3 again", by=manager)
    make_session(make_user("colleague"))
    assert to_do(technician) == {"returned": [returned.pk], "draft": [draft.pk]}
    assert to_do(manager) == {"approvals": [waiting.pk]}
    assert to_do(auditor) == {}
    assert "Point 3 again" in signed_in(technician).get("/").text
    assert f"/sessions/{waiting.pk}/review/" in signed_in(manager).get("/").text


def test_what_is_overdue_failed_or_due_soon_is_on_the_home_page(manager):
    late, soon, later, failed = (make_system(manager) for _ in range(4))
    for system, days in ((late, 400), (soon, 350), (later, 100)):
        add_calibration(manager, system, date=days_ago(days))
    add_calibration(manager, failed, result({0: (9, 9)}, verdict="fail"), date=days_ago(3))
    standard = make_standard(manager, certified=False)
    add_certificate(manager, standard, date=days_ago(400))
    page = signed_in(manager).get("/").text
    assert ("Due soon" in page, "In date" in page) == (True, False)
    assert to_do(manager) == {
        "standards-overdue": [standard.pk],
        "systems-unfit": [failed.pk],
        "systems-overdue": [late.pk],
        "systems-due": [soon.pk],
    }


def test_an_auditor_sees_what_was_issued_changed_and_found_out_of_tolerance(technician, manager, auditor):
    issued = issued_certificate(technician, manager, render=False)
    amended = amend_details(issued, manager, render=False)
    entry = add_certificate(manager, make_standard(manager), [(0, 0, "0.01", "0.9")], date=days_ago(1))
    assert to_do(auditor) == {"issued": [issued.pk], "changed": [amended.pk], "out-of-tolerance": [entry.pk]}
    page = signed_in(auditor).get("/").text
    assert amended.number in page
    assert "First steps" not in page


def found(user, text):
    lists = api_client(user).get("/api/v1/search/", {"q": text}).json()["lists"]
    return [(item["kind"], item["id"]) for each in lists for item in each["items"]]


@pytest.mark.parametrize("small_table", [5000, 0], ids=["small registry", "large registry"])
def test_one_box_finds_a_tag_a_serial_and_a_certificate(technician, manager, monkeypatch, small_table):
    monkeypatch.setattr("instruments.selectors.finding.SMALL_TABLE", small_table)
    longer = make_system(manager, tag="LAB-PT-1010", elements=[{"serial": "Z"}])
    system = make_system(manager, tag="LAB-PT-101", name="Presión de vapor", elements=[{"serial": "AX 77/9"}])
    certificate = issued_certificate(technician, manager, system, render=False)
    outside = add_certificate(manager, make_standard(manager), certificate_number="K-55/26", date=days_ago(2))

    assert found(technician, "lab pt101") == [("system", system.pk), ("system", longer.pk)]
    assert found(technician, "presion") == found(technician, "*vapor") == [("system", system.pk)]
    assert found(technician, "vapor") == ([("system", system.pk)] if small_table else [])
    assert found(technician, "ax-77") == [("instrument", system.elements.get().pk)]
    assert found(technician, certificate.number.lower()) == [("certificate", certificate.pk)]
    assert ("certificate", certificate.pk) in found(technician, "000001")
    assert found(technician, certificate.session.number) == [("session", certificate.session_id)]
    assert found(technician, "K-55") == [("historyentry", outside.pk)]
    assert found(technician, "%") == found(technician, "*") == found(technician, "") == []

    certificates.withdraw(certificate=certificate, reason="Wrong item", by=manager)
    assert "Withdrawn" in signed_in(technician).get("/search/", {"q": certificate.number}).text


def test_what_is_typed_stays_text(technician):
    page = signed_in(technician).get("/search/", {"q": '"><script>\x00'})
    assert (page.status_code, '"><script>' in page.text) == (200, False)


def test_the_api_has_the_agenda_for_staff_only(technician, plant):
    session = make_session(technician)
    lists = {each["key"]: each for each in api_client(technician).get("/api/v1/today/").json()["lists"]}
    assert (lists["draft"]["count"], lists["draft"]["items"][0]["id"]) == ("1", session.pk)
    assert {api_client(plant).get(f"/api/v1/{path}/").status_code for path in ("today", "search")} == {403}
