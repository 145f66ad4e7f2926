import subprocess

from playwright.sync_api import expect

from budgets import selectors
from tests.browser.driving import sign_in
from tests.budgets.builders import make_voltmeter
from tests.programs import need


def inputs(page):
    return page.locator("[data-list=inputs] > [data-row]")


def type_ohms_law(page):
    page.get_by_label("Output", exact=True).fill("R")
    page.get_by_label("Formula").fill("V / I")
    expect(inputs(page)).to_have_count(2)
    page.locator("[data-list=outputs]").get_by_label("Unit").fill("ohm")
    voltage, current = inputs(page).all()
    current.get_by_label("Unit").fill("mA")
    current.get_by_label("Value").fill("50")
    current.get_by_role("button", name="Source of uncertainty").click()
    current.get_by_label("Source", exact=True).fill("Ammeter")
    current.get_by_label("Known as").select_option("standard")
    current.get_by_label("u", exact=True).fill("0,05")
    voltage.get_by_label("Estimate from").select_option("observations")
    return voltage, current


def test_a_budget_is_typed_from_nothing_survives_a_reload_and_is_exported(page, technician):
    sign_in(page, technician)
    page.goto("/calculator/?example=blank")
    page.get_by_label("Formula").fill("Vo")
    expect(inputs(page).get_by_label("Input", exact=True)).to_have_value("Vo")  # and it goes again with the name
    voltage, current = type_ohms_law(page)
    voltage.get_by_label("Unit").fill("V")
    voltage.get_by_label("Observations").fill("4,990\n5,000\n5,010")
    voltage.get_by_role("button", name="Decimal mark: 4.990").click()
    expect(page.locator(".headline")).to_have_text("R = (100.00 ± 0.38) Ω")

    current.get_by_label("u", exact=True).fill("much")
    expect(current.locator(".fault")).to_have_text("“much” is not a number.")
    page.reload()
    expect(current.get_by_label("u", exact=True)).to_have_value("much")
    current.get_by_label("u", exact=True).fill("0.05")
    current.get_by_role("button", name="Remove this source").click()
    expect(page.locator(".headline")).to_have_text("R = (100.00 ± 0.52) Ω")
    page.get_by_role("button", name="Put it back").click()
    expect(page.locator(".headline")).to_have_text("R = (100.00 ± 0.38) Ω")

    with page.expect_download() as download:
        page.get_by_role("button", name="PDF").click()
    command = [need("pdftotext", "pdftotext"), download.value.path(), "-"]
    text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert "R = (100.00 ± 0.38)" in text
    assert "4.99; 5; 5.01" in text


def test_a_calculation_with_a_registered_standard_becomes_an_approved_template(page, manager):
    voltmeter = make_voltmeter(manager)
    sign_in(page, manager)
    page.goto("/calculator/?example=blank")
    voltage, _current = type_ohms_law(page)
    voltage.get_by_label("Observations").fill("4,99\t5,00\t5,01")
    voltage.get_by_label("Measured with").select_option(str(voltmeter.pk))
    expect(voltage.get_by_label("Unit")).to_have_value("V")
    expect(page.locator("table.budget")).to_contain_text("0.00173")  # the MPE of 0.003 V over √3

    page.get_by_role("button", name="Make it a template").click()
    page.wait_for_url("**/templates/new/model/")
    page.get_by_role("button", name="Save the draft").first.click()
    expect(page.get_by_label("Name", exact=True)).to_be_focused()
    page.get_by_label("Name", exact=True).fill("Resistors")
    page.get_by_role("button", name="Save the draft").first.click()
    page.get_by_role("link", name="Approve").click()
    page.get_by_role("button", name="Approve").click()
    expect(page.locator("h1")).to_have_text("Resistors v1 Approved")
    model = selectors.usable_versions(kind="model").get().model
    assert (model["observed"], model["standards"]) == (["V"], {"V": voltmeter.pk})


def test_a_comparison_template_gets_a_new_version_with_a_live_preview(page, technician):
    sign_in(page, technician)
    page.goto(selectors.default_version("pressure").get_absolute_url())
    page.get_by_role("button", name="New version").click()
    page.get_by_role("button", name="Source of uncertainty").click()
    page.get_by_label("Source", exact=True).fill("Line leak")
    page.get_by_label("Number or formula").fill("0,003 * reading")
    page.get_by_role("button", name="Change the commas to points").click()
    expect(page.get_by_role("row", name="Line leak")).to_contain_text("0.866")  # 1.5 kPa over √3
    page.get_by_role("button", name="Save the draft").first.click()
    page.get_by_role("link", name="Compare").click()
    expect(page.locator("ins")).to_contain_text("0.003 * reading")


def test_a_long_run_starts_on_request_and_its_result_takes_the_previews_place(page, technician, monkeypatch):
    monkeypatch.setattr("budgets.gum.is_long", lambda document: document["coverage"]["method"] == "monte_carlo")
    sign_in(page, technician)
    page.goto("/calculator/?example=misalignment")
    page.get_by_role("button", name="Run it").click()
    expect(page.locator(".statement")).to_contain_text("by 200000 Monte Carlo trials", timeout=20_000)


def test_a_lost_sign_in_keeps_the_form_and_says_so(page, technician):
    sign_in(page, technician)
    page.goto("/calculator/")
    expect(page.locator(".headline")).to_be_visible()
    page.context.clear_cookies(name="sessionid")
    page.get_by_label("Formula").fill("2 * V / I")
    expect(page.locator("#faults")).to_contain_text("no longer signed in")
    expect(page.get_by_label("Formula")).to_have_value("2 * V / I")
