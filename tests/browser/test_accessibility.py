"""No serious finding from axe-core, no sideways scrolling, and nothing too small to tap."""

from importlib.resources import files

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from calibrations import sheet
from tests.browser.driving import sign_in
from tests.calibrations.builders import entry, make_session
from tests.calibrations.datasheets.builders import make_sheet
from tests.calibrations.jobs import make_blocks, make_calibrator, make_multimeter
from tests.calibrations.tablet.builders import model_session, whole_sheet_session
from tests.certificates.builders import issued_certificate

pytest_plugins = ["tests.browser.tablet"]

SIZES = [(390, 844), (768, 1024), (1024, 768)]
SMALLEST_TARGET = 48
SERIOUS_FINDINGS = """async (rules) => {
    const { violations } = await axe.run({ resultTypes: ["violations"], rules });
    return violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .flatMap(({ id, nodes }) => nodes.slice(0, 3).map((node) => `${id}: ${node.html.slice(0, 120)}`));
}"""
# A link in running text is exempt, as in WCAG; a check box counts with its label.
SMALL_TARGETS = """(least) => [...document.querySelectorAll("a, button, input, select, textarea, summary")]
    .map((element) => (element.matches("[type=checkbox], [type=radio]") && element.labels[0]) || element)
    .filter((element) => !element.matches(".skip, .visually-hidden"))
    .filter((element) => element.checkVisibility() && getComputedStyle(element).display !== "inline")
    .filter((element) => element.offsetWidth < least || element.offsetHeight < least)
    .slice(0, 3)
    .map((element) => `too small to tap: ${element.outerHTML.slice(0, 120)}`)"""
OVERFLOWING = """([width, parts]) => [...document.querySelectorAll(parts)]
    .filter((part) => part.scrollWidth > Math.min(width, part.clientWidth) + 1)
    .map((part) => `scrolls sideways: ${part.tagName} ${part.className}`)"""


def findings(page, *, tablet=False):
    """What is wrong with the page as it stands, at each of the three sizes."""
    if not page.evaluate("'axe' in window"):
        page.evaluate((files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8"))
    found = []
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise(requestAnimationFrame)")
        here = page.evaluate(OVERFLOWING, [width, "html, .side, dialog" if tablet else "html"])
        here += page.evaluate(SMALL_TARGETS, SMALLEST_TARGET)
        found += [f"at {width} px, {finding}" for finding in here]
    # Sunlight asks for the stricter contrast of 7 to 1.
    return found + page.evaluate(SERIOUS_FINDINGS, {"color-contrast-enhanced": {"enabled": tablet}})


def assert_clean(found):
    report = "\n".join(f"{place}: {finding}" for place, wrong in found.items() for finding in wrong)
    assert not report, report


def screens(tablet, technician, manager):
    """Walk through the tablet's screens, stopping at each."""
    session, model = whole_sheet_session(technician, plan="type-test", cycles=3), model_session(technician, manager)
    rivals = [entry("as_found:1000:down:1:reference", value) for value in ("999.12", "998.57")]
    sheet.record_entries(session=session, entries=rivals, by=technician)
    tablet.page.goto("/tablet/")
    tablet.expect_text("Sign in to use this tablet")
    yield "locked"
    tablet.take_work(technician)
    yield "work"
    tablet.lose_signal()
    tablet.open(model, "as_found:run")
    tablet.enter("5.001")
    yield "observations"
    tablet.page.tap("#home")
    tablet.open(session, "inspection")
    tablet.tap("Everything is in order")
    yield "inspection"
    for name, values in (("ambient", ["21.5"]), ("check", ["0.2", "999.1"]), ("as_found:switches", ["801.3"])):
        tablet.section(name)
        tablet.enter(*values)
        yield name
    tablet.section("as_found:step")
    tablet.enter("1.2")
    yield "step"
    tablet.section("as_found:run")
    tablet.enter("0.2", "99.1", "193.4", "29.91")
    expect(tablet.page.locator("dialog")).to_be_visible()
    yield "slip"
    tablet.tap("I meant 299.1 kPa")
    yield "run"
    tablet.cell("as_found:0:up:1:reference").tap()
    tablet.tap("Clear this value")
    expect(tablet.page.locator("dialog")).to_be_visible()
    yield "reason"
    tablet.tap("Cancel")
    tablet.section("review")
    yield "review"
    tablet.tap("Choose")
    expect(tablet.page.locator("dialog")).to_be_visible()
    yield "conflict"
    tablet.tap("Decide later")
    tablet.page.tap("#contents")
    yield "contents"


def test_the_tablets_screens_suit_gloves_sunlight_and_a_screen_reader(tablets, technician, manager):
    tablet = tablets()
    assert_clean({name: findings(tablet.page, tablet=True) for name in screens(tablet, technician, manager)})


@pytest.fixture
def certificate(transactional_db, technician, manager):
    """Ask for it before the server, whose worker would race the builder for the same jobs."""
    return issued_certificate(technician, manager)


def test_the_main_pages_fit_a_tablet_and_have_no_serious_finding(certificate, tablets, technician, manager):
    page = tablets().page
    session, draft = certificate.session, make_session(technician)
    page.goto("/sign-in/")
    found = {"/sign-in/": findings(page)}
    sign_in(page, manager)
    menu = page.locator("#menu a").evaluate_all("links => links.map((link) => link.pathname)")
    details = [each.get_absolute_url() for each in (session, draft, session.system, session.standards[0], certificate)]
    forms = [
        reverse("instruments:new-system"),
        reverse("instruments:new-standard"),
        (calibrator := make_calibrator()).get_absolute_url(),
        reverse("instruments:instrument-certificate", args=[make_blocks().pk]),
        reverse("instruments:instrument-trend", args=[calibrator.pk]),
        reverse("calibrations:register"),
        f"{reverse('calibrations:open')}?system={make_multimeter().pk}",
        f"{reverse('calibrations:register')}?like={session.system_id}",
        f"{reverse('calibrations:open')}?system={session.system_id}",
        reverse("calibrations:sheet", args=[draft.pk]),
        (data_sheet := make_sheet(approved=False)).get_absolute_url(),
        reverse("calibrations:data-sheet-part", args=[data_sheet.pk, "functions", 0]),
    ]
    assert len(menu) > 10

    for url in [*menu, *details, *forms]:
        if url != reverse("tablet:app"):
            assert page.goto(url).ok, url
            found[url] = findings(page)

    assert_clean(found)


def test_the_checks_notice_a_bad_page(page):
    page.set_content('<p style="width: 2000px">Wide</p><button style="width: 20px"></button>')
    found = " ".join(findings(page, tablet=True))
    assert all(fault in found for fault in ("scrolls sideways", "too small to tap", "button-name"))
