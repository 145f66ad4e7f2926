"""The set-up form while its script runs: the offers follow the answers."""

from playwright.sync_api import expect

from calibrations.models import Session
from calibrations.record.setup import Setup
from tests.browser.driving import sign_in
from tests.browser.test_first_calibration import field, press
from tests.calibrations import jobs


def test_a_standard_chosen_once_serves_every_row_and_its_ranges_can_then_be_changed(page, technician):
    _other, calibrator, meter = jobs.make_calibrator(), jobs.make_calibrator(), jobs.make_multimeter()
    wide = jobs.function(calibrator, "20 V output").pk
    sign_in(page, technician)
    page.goto(f"/sessions/open/?system={meter.pk}")

    page.get_by_role("group", name="2 V DC").get_by_role("button", name="More").click()
    field(page, "f0-standard_1").select_option(str(calibrator.pk))
    page.get_by_text("What is used at each point").click()
    field(page, f"f0-ranges:0.5:{calibrator.pk}").select_option(str(wide))
    page.get_by_text("Checklist", exact=True).click()
    field(page, "checklist_kind").select_option("own")
    for label in ("Fuses", "Leads"):
        field(page, "checklist-label").last.fill(label)
    expect(page.locator("aside")).to_contain_text("Lowest TUR")
    press(page, "Open the session")

    expect(page.locator("main")).to_contain_text("Fuses; Leads")
    tests = Setup.of(Session.objects.get()).tests
    assert [test.standards for test in tests] == [[calibrator]] * 3
    assert tests[0].ranges == {"0.5": {str(calibrator.pk): wide}}
