from playwright.sync_api import expect

from instruments.models import HistoryEntry, System
from labcal.core.models import Customer
from tests.browser.driving import sign_in
from tests.instruments.builders import days_ago, make_standard

PASTE = """([selector, text]) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    const event = new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true });
    document.querySelector(selector).dispatchEvent(event);
}"""


def test_the_system_form_shows_what_applies_and_grows_rows(page, technician):
    Customer.objects.bulk_create(Customer(name=f"Works {number:03}") for number in range(120))
    sign_in(page, technician)
    page.goto("/systems/new/")
    page.locator(".chooser-search").press_sequentially("119")
    expect(page.locator("[name=customer] option:checked")).to_have_text("Works 119")
    typed = {"tag": "TT-1", "name": "Steam", "unit": "degC", "range_low": "0", "range_high": "600", "resolution": "1"}
    for name, text in typed.items():
        page.fill(f"[name={name}]", text)
    for name in ("pressure_kind", "fraction", "limit_low", "elements-0-mpe_absolute"):
        expect(page.locator(f"[name={name}]")).to_be_hidden()

    page.select_option("[name=limited_by]", "elements")
    page.get_by_role("button", name="Add an element").click()
    for row, serial in enumerate(("S-1", "D-1")):
        page.fill(f"[name=elements-{row}-serial]", serial)
        page.fill(f"[name=elements-{row}-mpe_absolute]", "1.5")
    page.get_by_text("Signal injected in place of the sensor").click()
    page.select_option("[name=transfer]", "platinum")
    page.fill("[name=r0]", "100")
    page.get_by_text("Alarms and trips").click()
    page.get_by_role("button", name="Add an alarm or trip").click()
    page.fill("[name=switches-0-name]", "High")
    page.fill("[name=switches-0-nominal]", "550")
    page.get_by_role("button", name="Save").click()

    expect(page.locator("h1")).to_contain_text("TT-1 · Steam")
    system = System.objects.get()
    assert (system.customer.name, system.unit, system.input_unit) == ("Works 119", "°C", "Ω")
    assert ([each.mpe_absolute for each in system.elements.all()], system.switches.count()) == ([1.5, 1.5], 1)


def test_a_certificate_s_points_are_pasted_from_a_spreadsheet(page, technician):
    standard = make_standard(technician, certified=False)
    sign_in(page, technician)
    page.goto(f"/instruments/{standard.pk}/certificate/")
    first = "[name=points-0-value]"
    page.evaluate(PASTE, [first, "1\t2\t3\t4\t5\t6\t7\n"])
    expect(page.get_by_text("Nothing was pasted")).to_be_visible()
    expect(page.locator(first)).to_have_value("")

    lines = ["Valor\tCorrección\tU", *(f"{250 * n}\t−0,0{n}0\t0,040" for n in range(1, 9))]
    page.evaluate(PASTE, [first, "\r\n".join(lines) + "\r\n"])
    page.fill("[name=certificate_number]", "X-1")
    page.fill("[name=date]", "2024-03-04")
    page.get_by_role("button", name="Save").click()

    expect(page.locator("h1")).to_contain_text("X-1")
    saved = [(str(p.value), str(p.correction), str(p.U), p.k) for p in HistoryEntry.objects.get().points.all()]
    assert saved == [(str(250 * n), f"-0.0{n}0", "0.040", 2) for n in range(1, 9)]


def test_a_calibrator_takes_one_screen_and_a_function_s_points_are_pasted_into_its_row(page, technician):
    sign_in(page, technician)
    page.goto("/standards/new/")
    page.get_by_role("button", name="Add a function or range").click()
    typed = {"description": "Calibrator", "serial": "C-1"}
    typed |= {"certificate_number": "X-1", "date": str(days_ago(9)), "laboratory": "Cedar"}
    typed |= {"unit": "bar", "range_high": "20", "resolution": "0.001", "mpe_percent_span": "0.02"}
    current = {"unit": "mA", "range_high": "24", "resolution": "0.001", "mpe_absolute": "0.002"}
    for name, text in (typed | {f"functions-0-{name}": text for name, text in current.items()}).items():
        page.fill(f"main [name={name}]", text)
    expect(page.locator("[name=functions-0-pressure_kind]")).to_be_hidden()
    expect(page.locator("[name=pressure_kind]")).to_be_visible()
    expect(page.locator("[name=pieces-0-nominal]")).to_be_hidden()
    page.get_by_text("Its points on the certificate").last.click()
    page.evaluate(PASTE, ["[name=functions-0-points-0-value]", "".join(f"{4 * n}\t0.001\t0.001\n" for n in range(7))])
    page.get_by_role("button", name="Save").click()

    expect(page.locator("h1")).to_contain_text("In date")
    entry = HistoryEntry.objects.get()
    assert [(each.function.name, each.value) for each in entry.all_points] == [("24 mA", 4 * n) for n in range(7)]
