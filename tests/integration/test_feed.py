import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from certificates import services as certificates
from certificates.models import Event
from certificates.services import events
from tests.builders import PASSWORD, api_client, faults, make_user
from tests.calibrations.builders import computed_session
from tests.certificates.builders import amend_details, approve, issued_certificate
from tests.instruments.builders import make_system
from tests.integration.builders import make_order

FEED = "/api/v1/results/"


def test_a_result_holds_what_the_plant_needs(api, system, technician, manager, client):
    order = make_order(system, "000900")
    certificate = issued_certificate(technician, manager, system, error=8, as_left=-1, order_number="000900")
    system.refresh_from_db()
    [result] = api.get(FEED).json()["results"]
    expected = {
        "kind": "issued",
        "work_order": order.pk,
        "order_number": "000900",
        "order_external_id": "000900",
        "system_external_id": "000123",
        "tag": "PT-101",
        "date": certificate.calibrated_on.isoformat(),
        "technicians": ["Test Technician"],
        "adjusted": True,
        "next_due_date": system.due_date.isoformat(),
        "due_date_owner": "laboratory",
    }
    assert {name: result[name] for name in expected} == expected
    for stage, verdict, error in (("as_found", "fail", 8), ("as_left", "pass", -1)):
        largest = result[stage]["largest_error"]
        assert (result[stage]["verdict"], float(largest["value"]), largest["unit"]) == (verdict, error, "kPa")
        assert largest["U"] == certificate.content["results"][stage]["largest_error"]["reported"]["U"]
    assert api.get(result["certificate"]["pdf"]).content.startswith(b"%PDF")
    assert certificate.number in client.get(result["certificate"]["page"]).text


def test_the_feed_resumes_at_its_cursor_and_its_past_never_changes(api, system, technician, manager):
    assert api.get(FEED).json() == {"cursor": "0", "next": None, "results": []}
    first = issued_certificate(technician, manager, system, render=False)
    read = api.get(FEED).json()
    assert read["results"][0]["as_left"] == read["results"][0]["as_found"]
    second = amend_details(first, manager, render=False)
    certificates.withdraw(certificate=second, reason="Wrong gauge", by=manager)

    page = api.get(FEED, {"cursor": read["cursor"], "page_size": 1}).json()
    last = api.get(page["next"]).json()
    [amended], [withdrawn] = page["results"], last["results"]
    assert (amended["kind"], amended["certificate"]["replaces"]) == ("amended", first.number)
    assert (withdrawn["kind"], withdrawn["reason"]) == ("withdrawn", "Wrong gauge")
    assert withdrawn["next_due_date"] <= withdrawn["date"]
    assert api.get(FEED, {"cursor": last["cursor"]}).json() == {"cursor": last["cursor"], "next": None, "results": []}
    assert api.get(FEED).json()["results"][0] == read["results"][0]
    assert api.get(FEED, {"updated_since": withdrawn["at"]}).json()["results"] == [withdrawn]
    assert list(faults(api.get(FEED, {"cursor": "soon"}))) == ["cursor"]


@pytest.mark.django_db(transaction=True)
def test_the_feed_skips_nothing_while_several_managers_approve_at_once(plant, technician, monkeypatch):
    """Every other transaction lingers after taking its id: without the lock, a later id would commit before it."""
    sessions = [computed_session(technician, make_system(None, plant.customer)) for _ in range(8)]
    managers = [make_user(f"manager{number}", "manager", password=PASSWORD) for number in range(4)]
    earlier = [approve(session, managers[0], render=False) for session in sessions[4:]]
    api, ready = api_client(plant), threading.Barrier(4)
    monkeypatch.setattr(events, "_listeners", [*events._listeners, lambda event: time.sleep(0.3 * (event.pk % 2))])

    def work(manager, session, certificate):
        try:
            ready.wait()
            certificates.withdraw(certificate=certificate, reason="Wrong gauge", by=manager)
            approve(session, manager, render=False)
        finally:
            connection.close()

    page = api.get(FEED).json()
    seen, cursor, partial_reads = [result["id"] for result in page["results"]], page["cursor"], 0
    with ThreadPoolExecutor(4) as pool:
        running = [pool.submit(work, *job) for job in zip(managers, sessions, earlier, strict=False)]
        finished = False
        while not finished:
            finished = all(each.done() for each in running)
            page = api.get(FEED, {"cursor": cursor}).json()
            seen, cursor = seen + [result["id"] for result in page["results"]], page["cursor"]
            partial_reads += 4 < len(seen) < 12
            time.sleep(0.01)
        for each in running:
            each.result()
    assert seen == list(Event.objects.values_list("pk", flat=True))
    assert len(seen) == 12 and partial_reads
