"""Opening a session and filling its sheet at a desk, with the pages' scripts running."""

from decimal import Decimal

from playwright.sync_api import expect

from calibrations.models import Session
from calibrations.sheet import read_sheet
from tests.browser.driving import sign_in
from tests.calibrations import field_jobs
from tests.calibrations.builders import make_session
from tests.instruments.builders import make_standard, make_system


def test_a_routine_calibration_from_the_suggested_standard_to_its_results(page, technician):
    system = make_system(None)
    coarse, fine = make_standard(None, mpe_absolute=Decimal(3)), make_standard(None)
    sign_in(page, technician)
    page.goto(f"/sessions/open/?system={system.pk}")
    page.select_option("[name=standard_1]", str(coarse.pk))
    expect(page.locator("aside")).to_contain_text("TUR under 4")
    page.click(f"[data-use='{fine.pk}']")
    expect(page.locator("aside")).not_to_contain_text("TUR under 4")
    page.click("text=Open the session")
    page.click("text=Enter readings")

    page.click("text=Everything is OK")
    page.fill("[name='ambient:temperature']", "21,5")
    page.fill("[name='ambient:humidity']", "45")
    page.check("[name='check:result'][value=pass]")
    page.focus("[name='as_found:0:up:1:reference']")
    for reading in (-1, 249, 499, 749, 992, 992, 748, 498, 248, -2):
        page.keyboard.type(str(reading))
        page.keyboard.press("Enter")
    expect(page.locator("[data-error='as_found:750:down:1:reference']")).to_have_text("+2")
    expect(page.locator("[data-error='as_found:1000:up:1:reference']")).to_have_text("▲ +8")
    page.click("text=Save and submit")

    expect(page.locator("h1")).to_contain_text("Fail", timeout=20_000)
    point = Session.objects.get().evaluation.records["as_found"]["points"][1]
    assert (point["up"], point["down"]) == ([["249", "250"]], [["248", "250"]])


def test_readings_typed_before_the_sign_in_expired_come_back_and_are_saved_once(page, technician):
    session, reading = make_session(technician), "[name='as_found:250:up:1:reference']"
    desk = f"/sessions/{session.pk}/sheet/"
    sign_in(page, technician)
    page.goto(desk)
    page.fill(reading, "249.03")
    page.click("text=Everything is OK")
    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Save", exact=True).click()
    page.wait_for_url("**/sign-in/**")

    sign_in(page, technician)
    page.goto(desk)
    expect(page.locator(reading)).to_have_value("249.03")
    expect(page.locator("#restored")).to_be_visible()
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.locator("main")).to_contain_text("Saved.")
    expect(page.locator("#restored")).to_be_hidden()
    assert sorted(session.entries.values_list("value", flat=True)) == ["249.03", *["ok"] * 5]


def test_a_transmitter_takes_its_input_and_output_in_turn_and_shows_the_error_in_percent_of_span(page, technician):
    session = field_jobs.transmitter(technician)
    sign_in(page, technician)
    page.goto(f"/sessions/{session.pk}/sheet/")
    page.focus("[name='as_found:0:up:1:reference']")
    page.keyboard.type("0\n4.016\n2.512\n8.130\n")

    expect(page.locator("[data-error='as_found:0:up:1:indication']")).to_have_text("+0.01+0.1 % of span")
    # 0.625 bar/mA × 4.130 mA − 2.512 bar
    expect(page.locator("[data-error='as_found:2.5:up:1:indication']")).to_have_text("▲ +0.0693+0.693 % of span")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("main")).to_contain_text("Saved.")
    assert list(read_sheet(session).values.values()) == ["0", "4.016", "2.512", "8.130"]
