from playwright.sync_api import expect

from labcal.auditing.trail import searching
from tests.browser.driving import sign_in
from tests.instruments.builders import make_customer


def test_a_search_for_text_goes_back_to_the_first_entry_by_itself(page, manager, monkeypatch):
    monkeypatch.setattr(searching, "STRETCH", 2)
    for name in ("Old weir", "Mill", "Forge", "Quarry", "New weir", "Dock", "Kiln"):
        make_customer(manager, name=name, address="1 Mill Road")
    sign_in(page, manager)
    found = page.locator("#found")

    page.goto("/audit/?q=weir")
    expect(found).to_contain_text("Old weir")
    expect(found.locator("[hx-get]")).to_have_count(0)
    expect(found.locator("tbody tr")).to_contain_text(["New weir", "Old weir"])
    expect(found).not_to_contain_text("Nothing matches")

    page.goto("/audit/?q=nowhere")
    expect(found).to_contain_text("Nothing matches")
