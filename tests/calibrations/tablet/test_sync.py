from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection
from django.test import Client

from calibrations import services, sheet
from calibrations.models import Entry, Evaluation
from calibrations.tablet.marks import COOKIE, mark
from labcal.core import jobs
from tests.builders import PASSWORD, make_user
from tests.calibrations.builders import entry, filled_session, make_session
from tests.calibrations.tablet.builders import Device
from tests.instruments.builders import days_ago

KEY = "as_found:250:up:1:reference"


@pytest.fixture
def session(technician):
    return make_session(technician)


def test_entries_sent_twice_or_out_of_order_leave_the_same_sheet(session, technician):
    first = entry(KEY, "249.1")
    second = entry(KEY, "249.2", first, reason="Misread")
    device = Device(technician)

    for batch in ([second], [first, second], [first], [second, first]):
        answer = device.sync(session, *batch).json()
        assert answer["stored"] == [each["id"] for each in batch]

    assert answer["request"] == "asked"
    assert Entry.objects.count() == 2
    assert sheet.read_sheet(session)[KEY] == "249.2"


def test_the_answer_holds_only_what_came_after_the_cursor(session, technician):
    device = Device(technician)
    cursor = device.sync(session, entry(KEY, "249.1")).json()["entries"][-1]["seq"]
    Device(make_user("colleague")).sync(session, entry("notes", "Windy"))

    answer = device.sync(session, since=cursor).json()

    assert [(each["value"], each["author"]) for each in answer["entries"]] == [("Windy", "Colleague")]
    assert device.sync(session, since=answer["entries"][-1]["seq"]).json()["entries"] == []


def test_bad_entries_are_named_and_the_rest_are_stored(session, technician):
    good = [entry(f"as_found:{nominal}:up:1:reference", str(nominal)) for nominal in (0, 250, 500)]
    too_long, reused = entry("notes", "x" * 4001), good[0] | {"value": "other"}

    answer = Device(technician).sync(session, good[0], too_long, good[1], "nonsense", reused, good[2]).json()

    assert answer["stored"] == [each["id"] for each in good]
    assert [each["id"] for each in answer["refused"]] == [too_long["id"], None, reused["id"]]
    assert "4000 characters" in answer["refused"][0]["message"]
    assert Entry.objects.count() == 3


@pytest.mark.parametrize("changes", [{"since": "0"}, {"since": -1}, {"since": 2**70}, {"entries": {}}])
def test_a_malformed_request_is_refused(session, technician, changes):
    body = {"session": mark(session), "since": 0, "entries": []} | changes
    response = Device(technician).post(f"sessions/{session.pk}/sync/", body)
    assert (response.status_code, response.json()["error"]) == (400, "malformed")


def test_a_batch_past_the_limit_is_refused(session, technician):
    assert Device(technician).sync(session, *[entry("notes", "x") for _ in range(201)]).status_code == 413


def test_only_its_author_can_send_a_queue(session, technician, manager, auditor):
    expired = Device(technician)
    expired.client.logout()
    devices = [Device(manager, queue_of=technician), Device(auditor), expired]

    answers = [device.sync(session, entry(KEY, "249.1")) for device in devices]

    assert [(each.status_code, each.json()["error"]) for each in answers] == [
        (409, "other_user"),
        (403, "forbidden"),
        (401, "signed_out"),
    ]
    assert not Entry.objects.exists()


def test_an_integration_account_gets_no_sheet(session, plant):
    assert Device(plant).get(f"sessions/{session.pk}/").status_code == 403


def test_a_sync_needs_the_csrf_token(session, technician):
    device = Device(technician)
    device.client = Client(enforce_csrf_checks=True)
    device.client.force_login(technician)
    assert device.sync(session, entry(KEY, "249.1")).status_code == 403

    device.headers["X-CSRFToken"] = device.get("hello/").json()["csrf"]
    assert device.sync(session, entry(KEY, "249.1")).status_code == 200


def test_entries_made_for_another_database_do_not_land_on_the_session_with_the_same_id(session, technician):
    body = {"session": f"{session.pk}-1700000000", "since": 0, "entries": [entry(KEY, "249.1")]}
    assert Device(technician).post(f"sessions/{session.pk}/sync/", body).json()["error"] == "gone"
    assert not Entry.objects.exists()


def test_a_technician_taken_off_the_session_still_delivers(session, technician, manager):
    device = Device(technician)
    before = device.sync(session).json()["stamp"]
    services.change_setup(session=session, values={"technicians": [make_user("colleague")]}, by=manager)

    answer = device.sync(session, entry(KEY, "249.1")).json()

    assert len(answer["stored"]) == 1
    assert answer["stamp"] != before
    assert device.get(f"sessions/{session.pk}/").json()["session"]["assigned"] is False


def test_the_work_lists_ones_own_open_sessions_and_marks_those_due_soon(session, technician):
    later = make_session(technician, date=days_ago(-8))
    make_session(make_user("colleague"))

    listed = Device(technician).get("work/").json()["sessions"]

    assert [(each["id"], each["soon"]) for each in listed] == [(session.pk, True), (later.pk, False)]


def test_a_repeated_submission_submits_once_and_never_undoes_a_return(technician, manager):
    session, device = filled_session(technician), Device(technician)
    submission = device.submission(session)
    assert [device.submit(session, submission)["status"] for _ in range(2)] == ["submitted", "submitted"]
    jobs.run_pending()
    services.return_session(session=session, by=manager, reason="Check the top point")

    answer = device.submit(session, submission)

    assert answer["status"] == "returned"
    assert "has changed" in answer["faults"][0]["message"]
    assert Evaluation.objects.count() == 1


def test_a_submission_is_refused_if_the_sheet_holds_a_value_that_was_not_seen(technician):
    session, device = filled_session(technician), Device(technician)
    submission = device.submission(session)
    Device(make_user("colleague")).sync(session, entry("notes", "The gauge leaks"))

    answer = device.submit(session, submission)

    assert answer["status"] == "draft"
    assert "not seen" in answer["faults"][0]["message"]


def test_a_refused_submission_names_the_fields(session, technician):
    device = Device(technician)
    assert KEY in [fault["key"] for fault in device.submit(session, device.submission(session))["faults"]]


def test_saving_a_reading_takes_few_queries_however_full_the_sheet_is(technician, django_assert_max_num_queries):
    session, device = filled_session(technician, plan="performance"), Device(technician)
    device.get("hello/")
    with django_assert_max_num_queries(10):  # with the savepoint, and the lock on PostgreSQL
        assert len(device.sync(session, entry("notes", "Dry"), since=None).json()["stored"]) == 1


def test_fifty_tablets_syncing_at_once_lose_nothing(transactional_db, session, technician):
    devices = [Device(technician) for _ in range(50)]
    together = Barrier(len(devices))

    def work(number):
        sent = [entry(f"tablet:{number}:{turn}", str(turn)) for turn in range(3)]
        together.wait()
        try:
            return [devices[number].sync(session, each).json()["stored"][0] for each in [*sent, sent[0]]]
        finally:
            connection.close()

    with ThreadPoolExecutor(len(devices)) as pool:
        acknowledged = {name for names in pool.map(work, range(len(devices))) for name in names}

    assert len(acknowledged) == 150
    assert sorted(map(str, Entry.objects.values_list("id", flat=True))) == sorted(acknowledged)


def test_signing_in_and_out_on_any_page_tells_the_tablet(technician, client):
    client.post("/sign-in/", {"username": technician.username, "password": PASSWORD})
    assert client.cookies[COOKIE].value.startswith(f"{mark(technician)}_")

    client.post("/sign-out/")
    assert client.cookies[COOKIE].value.startswith("nobody_")
