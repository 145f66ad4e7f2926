from labcal.integration.models import WorkOrder
from tests.browser.driving import sign_in
from tests.certificates.builders import issued_certificate
from tests.instruments.builders import make_system
from tests.integration.builders import make_order


def test_the_api_reference_works_under_the_policy_and_asks_no_other_host(page, server, manager):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    sign_in(page, manager)
    page.goto("/api/v1/docs/")
    page.click("[data-tag=me]")
    operation = page.locator("#operations-me-me_retrieve")
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    operation.locator(".live-responses-table").get_by_text("Test Manager").wait_for()
    assert [url for url in asked if not url.startswith((server, "data:", "blob:"))] == []


def test_a_technician_goes_from_the_home_page_to_an_orders_session(page, technician, manager, customer):
    system = make_system(None, customer, tag="PT-101")
    issued_certificate(technician, manager, system, render=False)
    make_order(system, "000040012345", description="Yearly calibration")
    sign_in(page, technician)
    page.get_by_role("link", name="000040012345").click()
    page.get_by_role("button", name="Start as last time").click()
    page.get_by_text("a certificate from this session finishes it").wait_for()
    assert WorkOrder.objects.get().assigned_to == technician
