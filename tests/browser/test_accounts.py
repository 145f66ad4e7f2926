"""Signing in, one's own account, and forms that outlive their sign-in."""

import time

import pyotp
import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from labcal.core.models import Laboratory
from tests.browser.driving import sign_in
from tests.builders import PASSWORD

HIDE_THE_TAB = """() => {
    Object.defineProperty(document, "hidden", { value: true, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
    delete document.hidden;
}"""


def send(page, **values):
    for name, text in values.items():
        page.fill(f"main [name={name}]", text)
    page.click("main button.primary")


def sign_out(page):
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")


def test_with_two_steps_on_the_password_alone_opens_nothing_and_the_code_leads_to_the_wanted_page(page, manager):
    sign_in(page, manager)
    page.get_by_role("link", name=str(manager)).click()
    page.get_by_role("link", name="Turn on two-step sign-in").click()
    app = pyotp.TOTP(page.locator("main code").inner_text())
    send(page, code=app.now(), password=PASSWORD)
    expect(page.get_by_role("status")).to_have_text("Signing in now also asks for a code.")
    sign_out(page)

    page.goto("/users/")
    send(page, username=manager.username, password=PASSWORD)
    expect(page.get_by_label("Code from your authenticator app")).to_be_focused()
    assert page.request.get("/sign-in/state/").json()["signed_in"] is False
    send(page, code="12345")
    expect(page.locator(".invalid")).to_contain_text("The code is wrong.")
    send(page, code=app.at(int(time.time()) + 30))
    expect(page.locator("h1")).to_have_text("Users")


def test_a_code_that_comes_too_late_says_why_the_sign_in_starts_again(page, manager):
    page.goto("/sign-in/code/")
    send(page, code="123456")
    expect(page.get_by_role("status")).to_have_text("The time to give the code ran out. Sign in again.")


def test_a_changed_password_keeps_this_sign_in_and_replaces_the_old_one(page, technician):
    new = "seven gauges in a row"
    sign_in(page, technician)
    page.goto("/account/password/")
    send(page, password=PASSWORD, new=new, again=new + "!")
    expect(page.locator(".invalid")).to_contain_text("The two passwords differ.")
    send(page, password=PASSWORD, new=new, again=new)
    expect(page.get_by_role("status")).to_have_text("The password is changed.")
    sign_out(page)
    send(page, username=technician.username, password=PASSWORD)
    expect(page.locator(".errorlist, .notice.error").first).to_be_visible()
    sign_in(page, technician, new)


@pytest.mark.parametrize("away", ["idle", "in another tab"])
def test_a_form_is_kept_through_an_ended_sign_in_and_sent_after_a_new_one(page, manager, away):
    sign_in(page, manager)
    page.goto("/laboratory/edit/")
    page.fill("[name=name]", "Larch Laboratory")
    page.fill("[name=address]", "1 Gauge Street")
    Session.objects.all().delete()
    if away == "idle":
        page.evaluate("() => { const now = Date.now; Date.now = () => now() + 3_600_000; }")
    else:
        page.evaluate(HIDE_THE_TAB)
    send(page)
    notice = page.locator("#signed-out")
    expect(notice).to_be_in_viewport()
    expect(page.locator("[name=name]")).to_have_value("Larch Laboratory")

    with page.context.expect_page() as opened:
        notice.get_by_role("link", name="Sign in").click()
    send(opened.value, username=manager.username, password=PASSWORD)
    expect(opened.value.locator("h1")).to_have_text("Today")
    send(page)
    expect(page.get_by_role("status")).to_contain_text("The profile is saved.")
    assert Laboratory.get().name == "Larch Laboratory"
