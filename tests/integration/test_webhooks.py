import pytest

from certificates import services as certificates
from certificates.models import Certificate, Rendition
from certificates.services import events
from labcal.core import jobs
from labcal.core.models import AuditEntry, Job, RepeatableRequest
from labcal.integration.models import Delivery, Result, Try, Webhook
from labcal.integration.services import webhooks
from labcal.integration.webhooks import outbox
from tests.builders import api_client, faults, signed_in
from tests.calibrations.builders import computed_session
from tests.certificates.builders import amend_details, approve, issued_certificate
from tests.instruments.builders import make_system
from tests.integration.builders import make_webhook, time_passes
from tests.integration.receivers import answering


@pytest.fixture(autouse=True)
def long_turns(monkeypatch):
    """So that a slow machine does not end a turn early."""
    monkeypatch.setattr(outbox, "TURN_SECONDS", 600)


@pytest.fixture
def webhook(receiver, customer):
    return make_webhook(receiver, customer)


@pytest.fixture
def issue(technician, manager, customer):
    return lambda owner=customer, **options: issued_certificate(
        technician, manager, make_system(None, owner), **options
    )


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


def test_a_message_is_the_feeds_entry_and_passes_the_reference_librarys_check(webhook, receiver, issue, api, settings):
    settings.PUBLIC_URL = "http://testserver"
    issue()
    [message] = receiver.messages(webhook.secret)
    assert (message["type"], message["data"]) == ("result.issued", api.get("/api/v1/results/").json()["results"][0])
    assert states() == ["delivered"]


def test_a_customers_webhook_carries_only_that_customers_results(webhook, receiver, receivers, issue, settings):
    everything = receivers()
    settings.WEBHOOK_ALLOW += [f"127.0.0.1:{everything.port}"]
    make_webhook(everything)
    ours, theirs = issue(), issue(owner=None)
    assert [message["data"]["certificate"]["id"] for message in receiver.messages()] == [ours.pk]
    assert [message["data"]["certificate"]["id"] for message in everything.messages()] == [ours.pk, theirs.pk]


def test_the_outbox_commits_with_the_certificate_or_not_at_all(webhook, technician, manager, system, monkeypatch):
    session = computed_session(technician, system)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(events, "_listeners", [*events._listeners, lambda event: 1 / 0])
        approve(session, manager, render=False)
    assert not (Certificate.objects.exists() or Result.objects.exists() or Delivery.objects.exists())
    approve(session, manager, render=False)
    assert states() == ["pending"]


def test_a_receiver_that_is_down_for_two_days_still_gets_every_event_in_order(webhook, receiver, issue, manager):
    receiver.stop()
    amended = amend_details(issue(), manager)
    certificates.withdraw(certificate=amended, reason="Wrong gauge", by=manager)
    other = issue()
    for _hour in range(48):
        time_passes(hours=1)
    assert states() == ["pending"] * 4
    receiver.start()
    time_passes(hours=1)
    got = [(m["data"]["system"], m["type"]) for m in receiver.messages(webhook.secret)]
    assert [kind for system, kind in got if system == amended.system_id] == [
        *("result.issued", "result.amended", "result.withdrawn")
    ]
    assert (other.system_id, "result.issued") in got
    assert states() == ["delivered"] * 4


def test_the_pauses_grow_and_the_message_id_stays(webhook, receiver, issue):
    receiver.answer = answering(503, b"Back\x00 soon")
    issue()
    for pause in (60, 60, 60, 300, 900, 1800, 3600, 3600):
        tries = Try.objects.count()
        if pause > 60:
            time_passes(seconds=pause - 60)
            assert Try.objects.count() == tries
        time_passes(seconds=60)
        assert Try.objects.count() == tries + 1
    assert len({headers["webhook-id"] for headers, _body in receiver.requests}) == 1
    assert set(Try.objects.values_list("status", "detail")) == {(503, "Back  soon")}


def test_a_message_that_the_receiver_refuses_holds_up_only_its_own_system(webhook, receiver, issue, manager):
    receiver.answer = lambda request: answering(422 if b'"CAL-000001"' in request.body else 200)(request)
    certificates.withdraw(certificate=issue(), reason="Wrong gauge", by=manager)
    issue()
    assert states() == ["pending", "pending", "delivered"]
    assert [message["type"] for message in receiver.messages()].count("result.withdrawn") == 0


def test_after_a_week_it_is_given_up_until_a_manager_resends_it(webhook, receiver, issue, manager, run_jobs):
    receiver.answer = answering(500)
    issue()
    time_passes(days=7, minutes=1)
    client = signed_in(manager)
    assert states() == ["failed"] and "Given up</span>" in client.get(webhook.get_absolute_url()).text
    receiver.answer = answering(200)
    client.post(f"/webhooks/{webhook.pk}/resend/")
    run_jobs()
    assert states() == ["delivered"]
    delivery = Delivery.objects.get()
    api_client(manager).post(f"/api/v1/deliveries/{delivery.pk}/resend/")
    run_jobs()
    logged = api_client(manager).get(f"/api/v1/deliveries/{delivery.pk}/").json()
    assert [each["status"] for each in logged["tries"]] == [500, 500, 200, 200]
    assert {headers["webhook-id"] for headers, _body in receiver.requests} == {logged["message_id"]}
    assert "CAL-000001" in client.get(delivery.get_absolute_url()).text


def test_a_dead_receivers_backlog_costs_one_try_and_one_job_a_turn(webhook, receiver, issue):
    receiver.stop()
    for _ in range(3):
        issue()
    tries, queued = Try.objects.count(), Job.objects.count()
    time_passes(hours=1)
    assert (Try.objects.count(), Job.objects.count()) == (tries + 1, queued + 1)


def test_a_certificate_is_rendered_before_a_delivery_that_was_queued_earlier(webhook, receiver, technician, manager):
    session, rendered = computed_session(technician), []
    receiver.answer = lambda request: (rendered.append(True), answering(200)(request))
    webhooks.send_test(webhook=webhook, by=manager)
    approve(session, manager)
    assert Rendition.objects.exists() and not rendered
    time_passes(seconds=5)
    assert states() == ["delivered"]


def test_a_worker_that_is_never_idle_still_delivers(webhook, manager):
    webhooks.send_test(webhook=webhook, by=manager)
    jobs.enqueue("other work")
    assert outbox.deliver(webhook.pk) == 0
    Delivery.objects.update(due_at="2001-01-01T00:00Z")
    Webhook.objects.update(resting_until="2001-01-01T00:00Z")
    assert outbox.deliver(webhook.pk) == 1


def test_a_destination_that_leaves_the_allow_list_gets_nothing_more(webhook, receiver, issue, settings, manager):
    settings.WEBHOOK_ALLOW = []
    issue()
    assert not receiver.requests and "allow-list" in Try.objects.get().detail
    assert not webhooks.save_webhook(webhook=webhook, values={"is_active": False}, by=manager).is_active


def test_a_webhook_that_is_switched_off_is_sent_nothing(webhook, receiver, issue, manager):
    webhooks.save_webhook(webhook=webhook, values={"is_active": False}, by=manager)
    issue()
    assert api_client(manager).post(f"/api/v1/webhooks/{webhook.pk}/test/").status_code == 409
    assert not receiver.requests and states() == []


def test_the_secret_is_shown_once_and_kept_nowhere_else(receiver, manager, customer, run_jobs):
    api, body = api_client(manager), {"name": "SAP", "url": receiver.url, "customer": customer.pk}
    made, repeated = (api.post("/api/v1/webhooks/", body, headers={"Idempotency-Key": "k"}).json() for _ in range(2))
    address = f"/api/v1/webhooks/{made['id']}/"
    renewed = api.post(f"{address}secret/").json()["secret"]
    api.post(f"{address}test/")
    run_jobs()
    assert receiver.messages(renewed)[0]["type"] == "webhook.test"
    assert repeated["secret"] is None and renewed != made["secret"]
    elsewhere = [list(AuditEntry.objects.values()), list(RepeatableRequest.objects.values()), api.get(address).json()]
    assert "whsec_" not in str(elsewhere) + signed_in(manager).get(f"/webhooks/{made['id']}/").text
    assert list(faults(api.patch(address, {"customer": None}))) == ["customer"]


def test_the_page_asks_whose_results_and_refuses_what_the_operator_has_not_allowed(receiver, receivers, manager):
    def add(**fields):
        return signed_in(manager).post("/webhooks/new/", {"name": "SAP", "url": receiver.url, **fields})

    assert "Choose either" in add().text
    assert "not on the allow-list" in add(url=receivers().url, everyone="on").text
    page = add(everyone="on")
    assert Webhook.objects.get().secret in page.text and "no-store" in page["Cache-Control"]
