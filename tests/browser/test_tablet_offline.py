"""Whatever happens to the tablet or its network, every entry reaches the server, and once."""

import json
from dataclasses import replace
from decimal import Decimal

from django.contrib.sessions.models import Session as SignIn
from playwright.sync_api import expect

from calibrations import services, sheet
from calibrations.models import Entry
from calibrations.tablet import release
from labcal.core import frozen
from tests.browser.driving import sign_in
from tests.builders import PASSWORD, make_user
from tests.calibrations.builders import compute, filled_session, make_session, readings

pytest_plugins = ["tests.browser.tablet"]

ZERO, QUARTER, HALF = (f"as_found:{nominal}:up:1:reference" for nominal in (0, 250, 500))


def stored(session):
    return [(entry.key, entry.value) for entry in Entry.objects.filter(session=session).order_by("seq")]


def test_three_cycles_typed_with_no_signal_survive_a_restart_and_are_stored_once(tablets, technician):
    session = make_session(technician, plan="performance", cycles=3)
    run = readings(session, lambda step: Decimal(step["cycle"]) / 10 + Decimal(step["nominal"]) / 1000)
    values = list(run.values())
    assert len(values) == 36
    tablet = tablets(lasting=True)
    tablet.take_work(technician)
    tablet.lose_signal()

    tablet.page.reload()
    tablet.open(session)
    tablet.tap("Everything is in order")
    tablet.tap("Next")
    tablet.expect_text("Relative humidity")
    tablet.enter("21.5", "45", "", "-0.1", "999")
    tablet.tap("Passes")
    tablet.enter("", *values[:20])
    tablet.keys(values[20][:2])
    expect(tablet.page.locator("#reading")).to_have_value(values[20][:2])
    tablet.expect_unsent(30)

    tablet.restart()
    tablet.expect_unsent(30)
    tablet.open(session)
    expect(tablet.page.locator("#reading")).to_have_value(values[20][:2])
    tablet.enter(values[20][2:], *values[21:])
    tablet.section("notes")
    tablet.page.fill("textarea", "Impulse line drained <first>")
    tablet.submit()
    tablet.expect_text("47 entries not yet on the server")
    assert stored(session) == []

    tablet.restart()
    tablet.reconnect()
    tablet.expect_text("Submitted")
    tablet.expect_unsent(0)
    arrived = stored(session)
    assert len(arrived) == len(dict(arrived)) == 47
    assert [entry for entry in arrived if entry[0] in run] == list(run.items())
    assert dict(arrived)["notes"] == "Impulse line drained <first>"
    session.refresh_from_db()
    assert session.status == "submitted"


def test_a_connection_cut_during_sync_loses_nothing_and_doubles_nothing(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    tablet.enter("0.1", "249.5")
    tablet.expect_unsent(2)

    tablet.network.fault = lambda path, body: "cut" if b"249.5" in body else None
    with tablet.page.expect_event("requestfailed", lambda request: "249.5" in (request.post_data or "")):
        tablet.reconnect()
    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5")]
    tablet.enter("499")
    tablet.expect_unsent(3)

    tablet.network.fault = lambda path, body: None
    tablet.reconnect()
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5"), (HALF, "499")]


def test_a_captive_portal_acknowledges_nothing(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.network.state = "portal"
    tablet.enter("0.1")
    tablet.expect_unsent(1)
    tablet.expect_text("No connection")
    tablet.page.reload()
    tablet.expect_unsent(1)
    tablet.reconnect()
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1")]


def test_two_tablets_keep_both_values_until_a_person_chooses(tablets, technician):
    colleague = make_user("colleague")
    session = filled_session(technician, technicians=[technician, colleague])
    first, second = tablets().at_the_run(technician, session), tablets().at_the_run(colleague, session)
    for tablet, value in ((first, "249.2"), (second, "249.7")):
        tablet.lose_signal()
        tablet.cell(QUARTER).tap()
        tablet.enter(value)
        tablet.tap("Measured again")
        tablet.expect_unsent(1)
    first.submit()
    second.reconnect()
    second.expect_unsent(0)

    first.reconnect()
    first.expect_text("The server refused the last submission")
    expect(first.page.get_by_role("button", name="Submit", exact=True)).to_be_disabled()
    assert {entry.value for entry in sheet.read_sheet(session).conflicts[QUARTER]} == {"249.2", "249.7"}

    first.tap("Choose")
    first.page.locator(".option", has_text="Colleague").tap()
    first.submit()
    first.expect_text("Submitted.")
    assert sheet.read_sheet(session)[QUARTER] == "249.7"
    assert [value for key, value in stored(session) if key == QUARTER][1:] == ["249.7", "249.2", "249.7"]


def test_a_value_that_arrives_during_typing_is_not_overwritten(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.keys("0.")
    sheet.write_values(session=session, values={ZERO: "0.4"}, by=technician)
    tablet.reconnect()
    expect(tablet.cell(ZERO)).to_contain_text("0.4")
    tablet.enter("1")
    expect(tablet.cell(ZERO)).to_contain_text("0.4 / 0.1")


def test_an_expired_sign_in_keeps_the_queue_and_lets_work_go_on(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()  # or a poll could raise the notice before the reading is stored
    tablet.enter("0.1")
    tablet.expect_unsent(1)
    SignIn.objects.all().delete()
    tablet.reconnect()
    tablet.expect_text("Your sign-in has expired")
    tablet.page.reload()
    tablet.expect_unsent(1)
    tablet.enter("249.5")
    tablet.expect_unsent(2)
    assert stored(session) == []

    tablet.page.get_by_role("link", name="Sign in").tap()
    tablet.page.fill("[name=username]", technician.username)
    tablet.page.fill("[name=password]", PASSWORD)
    tablet.page.tap("main button.primary")
    tablet.expect_unsent(0)
    expect(tablet.page.locator("#reading")).to_have_attribute("data-field", HALF)
    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5")]


def test_a_stale_csrf_token_is_renewed(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.context.clear_cookies(name="csrftoken")
    tablet.enter("0.1")
    expect(tablet.cell(ZERO)).to_contain_text("0.1")
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1")]


def test_another_user_neither_sees_nor_sends_the_queue(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    tablet.enter("0.1")
    tablet.expect_unsent(1)
    tablet.page.goto("about:blank")

    # The other user signs in on the ordinary pages, and first opens the tablet's page with no signal.
    tablet.network.state = "up"
    sign_in(tablet.page, make_user("colleague"))
    tablet.lose_signal()
    tablet.page.goto("/tablet/")
    tablet.expect_text("Sign in to use this tablet")

    tablet.network.state = "up"
    tablet.page.reload()
    tablet.expect_text("No work is assigned to you")
    tablet.expect_unsent(0)
    assert stored(session) == []
    tablet.tap("Sign out")
    tablet.expect_text("Sign in to use this tablet")

    tablet.take_work(technician)
    tablet.expect_unsent(0)
    assert [(entry.value, entry.author) for entry in Entry.objects.all()] == [("0.1", technician)]


def test_a_new_release_replaces_the_files_and_keeps_the_queue(tablets, technician, monkeypatch):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.network.fault = lambda path, body: 503 if path.endswith("/sync/") else None
    tablet.enter("0.1")
    tablet.expect_text("Server error")
    old = release.current()
    monkeypatch.setattr(release, "current", lambda: replace(old, name="next", config=old.config | {"release": "next"}))

    tablet.page.goto("/tablet/")
    tablet.expect_text("A new version of labcal is ready")
    tablet.lose_signal()
    with tablet.page.expect_navigation():
        tablet.tap("Reload")
    tablet.expect_unsent(1)
    assert json.loads(tablet.page.text_content("#tablet-config"))["release"] == "next"
    assert tablet.page.evaluate("caches.keys()") == ["labcal-tablet-next"]
    tablet.network.fault = lambda path, body: None
    tablet.reconnect()
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1")]


def test_over_plain_http_entries_are_still_queued_and_a_notice_explains_the_limits(tablets, technician):
    session = make_session(technician)
    tablet = tablets(plain=True)
    tablet.take_work(technician)
    assert tablet.page.evaluate("[isSecureContext, 'serviceWorker' in navigator]") == [False, False]
    tablet.expect_text("This page came over plain HTTP")
    tablet.lose_signal()
    tablet.open(session, "as_found:run")
    tablet.enter("0.1", "249.5")
    tablet.expect_unsent(2)
    tablet.page.close()

    tablet.network.state = "up"
    tablet.restart()
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5")]


def test_a_failure_to_store_is_shown_and_the_value_stays(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    # A full disk shows itself only at the commit, after the write has seemed to succeed.
    tablet.page.evaluate(
        """() => {
            const add = IDBObjectStore.prototype.add;
            IDBObjectStore.prototype.add = function (value) {
                IDBObjectStore.prototype.add = add;
                add.call(this, value).onsuccess = () => this.transaction.abort();
            };
        }"""
    )
    tablet.enter("0.1")
    expect(tablet.page.locator("dialog")).to_contain_text("Not saved")
    tablet.tap("Close")
    expect(tablet.page.locator("#reading")).to_have_value("0.1")
    tablet.enter("")
    expect(tablet.cell(ZERO)).to_contain_text("0.1")
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1")]


def test_an_entry_that_the_server_chokes_on_does_not_hold_back_the_others(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    tablet.enter("0.1", "249.5", "499")
    tablet.expect_unsent(3)
    tablet.network.fault = lambda path, body: 500 if b"249.5" in body else None
    tablet.reconnect()
    tablet.expect_unsent(1)
    assert stored(session) == [(ZERO, "0.1"), (HALF, "499")]


def test_an_entry_that_the_server_turns_down_is_kept_and_shown(tablets, technician):
    session = filled_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.section("notes")
    tablet.page.fill("textarea", "pasted\x00text")
    tablet.section("review")
    tablet.expect_text("The server did not take")
    tablet.expect_unsent(1)
    with tablet.page.expect_download() as download:
        tablet.tap("Save entries to a file")
    assert [entry["value"] for entry in json.loads(download.value.path().read_text())["entries"]] == ["pasted\x00text"]
    tablet.tap("Set aside")
    tablet.submit()
    tablet.expect_text("Submitted.")


def test_two_tabs_share_one_queue(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    other = tablet.new_tab()
    other.goto(tablet.page.url)
    tablet.page.bring_to_front()
    tablet.enter("0.1")
    expect(other.locator("#reading")).to_have_attribute("data-field", QUARTER)
    other.keyboard.type("249.5\n")
    tablet.expect_unsent(2)
    tablet.reconnect()
    other.click("#queue")
    tablet.expect_unsent(0)
    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5")]


def test_entries_for_sessions_closed_meanwhile_are_kept_and_flagged(tablets, technician, manager):
    submitted, cancelled = filled_session(technician), make_session(technician)
    tablet = tablets().at_the_run(technician, cancelled)
    tablet.lose_signal()
    tablet.enter("0.1")
    tablet.page.tap("#home")
    tablet.open(submitted, "as_found:run")
    tablet.cell(QUARTER).tap()
    tablet.enter("249.7")
    tablet.tap("Typing slip")
    tablet.expect_unsent(2)
    compute(submitted, technician)
    services.cancel(session=cancelled, by=manager, reason="The plant is running again")

    tablet.reconnect()
    tablet.expect_unsent(0)
    tablet.expect_text("arrived too late: 1")
    assert {entry.value for entry in Entry.objects.filter(late=True)} == {"0.1", "249.7"}


def test_entries_missing_after_a_restore_of_the_server_are_sent_again(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.enter("0.1", "249.5")
    tablet.page.tap("#home")
    tablet.expect_text("2 of 18")
    tablet.expect_unsent(0)
    frozen.remove_triggers()
    Entry.objects.filter(key=QUARTER).delete()

    with tablet.page.expect_response(lambda response: "249.5" in (response.request.post_data or "")):
        tablet.page.tap("#take")

    assert stored(session) == [(ZERO, "0.1"), (QUARTER, "249.5")]


def test_digits_that_a_power_cut_brings_back_do_not_displace_the_saved_value(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.keys("0.")
    expect(tablet.page.locator("#reading")).to_have_value("0.")
    flushed = tablet.page.evaluate("({...localStorage})")
    tablet.enter("1")
    expect(tablet.cell(ZERO)).to_contain_text("0.1")

    tablet.page.evaluate("(flushed) => Object.assign(localStorage, flushed)", flushed)
    tablet.page.reload()

    expect(tablet.page.locator("#reading")).to_have_attribute("data-field", QUARTER)
    expect(tablet.cell(ZERO)).not_to_contain_text("not saved")


def test_a_wrong_clock_is_pointed_out_and_changes_no_order(tablets, technician):
    session = make_session(technician)
    tablet = tablets()
    tablet.page.clock.set_fixed_time("2020-01-01T12:00:00Z")
    tablet.take_work(technician)
    tablet.expect_text("This tablet's clock is")
    tablet.open(session, "as_found:run")
    tablet.enter("0.1")
    tablet.page.clock.set_fixed_time("2019-01-01T12:00:00Z")
    tablet.cell(ZERO).tap()
    tablet.enter("0.2")
    tablet.tap("Typing slip")
    expect(tablet.cell(ZERO)).to_contain_text("0.2")
    tablet.expect_unsent(0)
    assert sheet.read_sheet(session)[ZERO] == "0.2"
    assert [entry.device_time.year for entry in Entry.objects.order_by("seq")] == [2020, 2019]


HOLD_UP_STORAGE = """async () => {
    for (const { name } of await indexedDB.databases()) {
        const db = await new Promise((done) => (indexedDB.open(name).onsuccess = (event) => done(event.target.result)));
        const stores = [...db.objectStoreNames];
        const store = db.transaction(stores, "readwrite").objectStore(stores[0]);
        const spin = () => (store.count().onsuccess = spin);
        spin();
    }
}"""


def test_a_reload_while_a_reading_is_being_stored_leaves_it_in_its_box_or_in_the_queue(tablets, technician):
    tablet = tablets().at_the_run(technician, make_session(technician))
    tablet.lose_signal()
    tablet.page.evaluate(HOLD_UP_STORAGE)
    tablet.enter("0.1")
    expect(tablet.page.locator("#reading")).to_have_value("0.1")
    tablet.page.reload()
    tablet.page.wait_for_selector(".keys")
    assert "0.1" in tablet.page.input_value("#reading") + tablet.cell(ZERO).inner_text()
