"""A manager turns a class of item into the data sheet of one model."""

from calibrations.models import DataSheet
from tests.browser.driving import sign_in


def test_a_manager_edits_and_approves_a_data_sheet(page, manager):
    sign_in(page, manager)
    page.click("text=Templates, data sheets")
    page.click(".tabs >> text=Data sheets")
    page.click("text=Pressure gauge (invented)")
    page.click("text=Clone")
    for name, value in {"name": "Alder G100, 16 bar", "make": "Alder", "model": "G100"}.items():
        page.fill(f"main [name={name}]", value)
    page.click("main button.primary")

    page.click("#functions >> text=Edit")
    for name, value in {"unit": "bar", "range_high": "16", "resolution": "0.5", "mpe_percent_span": "1.6"}.items():
        page.fill(f"[name={name}]", value)
        page.uncheck(f"[name=ask_{name}]")
    assert page.is_hidden("[name=points]")
    page.select_option("[name=plan]", "custom")
    page.fill("[name=points]", "0 50 100")
    page.click("main button.primary")

    page.click("text=Add a check")
    page.fill("[name=label]", "Level of the filling")
    page.select_option("[name=type]", "number")
    page.fill("[name=low]", "70")
    page.click("main button.primary")
    page.click("#checklist button[name=remove][value='0']")
    page.wait_for_selector("text=Tag and serial number are legible", state="detached")
    page.click("a:text('Approve')")
    page.click("main button.primary")
    page.wait_for_selector("text=The version is approved.")

    definition = DataSheet.objects.get(model="G100").versions.get(status="approved").definition
    assert definition["functions"][0]["ask"] == ["pressure_kind", "range_low", "fraction"]
    assert [each["id"] for each in definition["checklist"]][::4] == ["case", "level-of-the-filling"]
