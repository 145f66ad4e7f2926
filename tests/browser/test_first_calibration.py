"""From an empty database to a downloaded certificate, by the pages' own links and with a few slips on the way."""

from datetime import date, timedelta
from pathlib import Path

from playwright.sync_api import expect

from labcal.core.services import setup_code
from tests.browser.driving import sign_in
from tests.builders import PASSWORD
from tests.services import flow

WORKER = 60_000  # milliseconds


def field(page, name):
    return page.locator(f"main [name='{name}']")


def fill(page, values):
    for name, text in values.items():
        field(page, name).fill(text)


def follow(page, name):
    page.locator("main").get_by_role("link", name=name).first.click()


def press(page, name):
    page.locator("main").get_by_role("button", name=name, exact=True).click()


def change_user(page, username):
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, username)


def assert_refused(page, typed, name, message):
    """The message belongs to the field, and everything is still as it was typed."""
    expect(field(page, name)).to_have_attribute("aria-invalid", "true")
    described_by = field(page, name).get_attribute("aria-describedby").split()
    assert message in " ".join(page.locator(f"[id='{id_}']").inner_text() for id_ in described_by)
    assert {name: field(page, name).input_value() for name in typed} == typed


def slip(page, values, name, wrong, message, button="Save"):
    """Send `values` with one of them wrong, and mend it after the refusal."""
    typed = values | {name: wrong}
    fill(page, typed)
    with page.expect_navigation():
        press(page, button)
    assert_refused(page, typed, name, message)
    field(page, name).fill(values[name])


def set_up(page):
    link = f"/setup/{setup_code()}/"
    page.goto(link)
    fill(page, {"laboratory_name": "First Laboratory", "address": "1 Gauge Street"})
    fill(page, {"username": "mona", "name": "Mona Manager"})
    for password in page.locator("main [type=password]").all():
        password.fill(PASSWORD)
    press(page, "Create the laboratory")
    follow(page, "Add a colleague")
    assert page.request.get(link).status == 404
    fill(page, {"username": "theo", "name": "Theo Technician"})
    for password in page.locator("main [type=password]").all():
        password.fill(PASSWORD)
    press(page, "Save")


def register_the_standard(page):
    follow(page, "Register a standard")
    values = {"description": "Pressure calibrator", "serial": "C-77", **flow.CALIBRATOR}
    slip(page, values, "resolution", "fine", "number")
    slip(page, values, "unit", "kPascals", "kPascals")
    press(page, "Save")

    values = {"certificate_number": "REF-2041", "laboratory": "Reference Laboratory"}
    values["date"] = (date.today() - timedelta(days=60)).isoformat()
    for row, point in enumerate(flow.CALIBRATOR_POINTS):
        values |= {f"points-{row}-{name}": text for name, text in point.items()}
    slip(page, values, "points-1-U", "NaN", "number")
    press(page, "Save")
    expect(page.locator("h1")).to_contain_text("REF-2041")


def register_the_gauge(page):
    follow(page, "Register a system")
    follow(page, "A loop, or something else")
    fill(page, {"customer_name": "First Works", "customer_address": "2 Turbine Road"})
    values = {"tag": "PI-101", "name": "Air receiver pressure", "elements-0-serial": "G-12", **flow.GAUGE}
    slip(page, values, "range_high", "-1000", "above the lower end")
    press(page, "Save")
    expect(page.locator("h1")).to_contain_text("PI-101 · Air receiver pressure")


def take_the_readings(page):
    follow(page, "Calibrate")
    calibrator = field(page, "standard_1").locator("option", has_text="C-77")
    field(page, "standard_1").select_option(calibrator.get_attribute("value"))
    press(page, "Open the session")
    follow(page, "Enter readings")

    press(page, "Everything is OK")
    page.check("[name='check:result'][value=pass]")
    values = {"ambient:temperature": "21.5", "ambient:humidity": "45"}
    values |= {f"as_found:{r['nominal']}:{r['direction']}:1:reference": r["reference"] for r in flow.READINGS}
    last = "as_found:0:down:1:reference"
    slip(page, values | {last: ""}, "as_found:500:up:1:reference", "49B.67", "number", "Save and submit")
    slip(page, values, last, "", "This reading is missing", "Save and submit")
    press(page, "Save and submit")
    expect(page.locator("h1")).to_contain_text("Undecided", timeout=WORKER)


def approve(page):
    follow(page, "Approve the certificate")
    expect(page.locator("main")).to_contain_text("2.23")
    if field(page, "acknowledge").count():
        field(page, "acknowledge").check()
    field(page, "password").fill("not the password")
    press(page, "Approve and issue the certificate")
    assert_refused(page, {}, "password", "The password is wrong")
    field(page, "password").fill(PASSWORD)
    press(page, "Approve and issue the certificate")
    expect(page.locator("h1")).to_contain_text("CAL-000001")


def test_a_new_laboratory_issues_its_first_certificate(page):
    set_up(page)
    change_user(page, "theo")
    register_the_standard(page)
    register_the_gauge(page)
    take_the_readings(page)
    change_user(page, "mona")
    approve(page)

    with page.expect_download(timeout=WORKER) as download:
        page.get_by_role("link", name="Download the PDF").click(timeout=WORKER)

    assert download.value.suggested_filename == "CAL-000001.pdf"
    pdf = Path(download.value.path()).read_bytes()
    flow.assert_right_figures(pdf)
    named = ("First Laboratory", "First Works", "PI-101", "G-12", "C-77", "REF-2041", "Theo Technician", "Mona Manager")
    assert [name for name in named if name not in flow.text_of(pdf)] == []
    follow(page, "Air receiver pressure")
    expect(page.locator("main")).to_contain_text("CAL-000001")
