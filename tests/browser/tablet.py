"""A tablet for tests: Chromium with touch, behind a network of its own, driven as a technician would."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.browser.driving import sign_in, watch
from tests.browser.network import Network

SIZES = {"landscape": (1024, 768), "portrait": (768, 1024), "phone": (390, 844)}
# Not localhost, so the browser treats it as any host on a plant's network: no service worker without HTTPS.
PLAIN_HOST = "labcal.test"

expect.set_options(timeout=20_000)


class Tablet:
    def __init__(self, start, network):
        self.start, self.network = start, network
        self.problems = []
        self.switch_on()

    def switch_on(self):
        self.context = self.start()
        self.page = self.new_tab()

    def new_tab(self):
        page = self.context.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        self.problems.append(watch(page))
        return page

    def restart(self):
        self.context.close()
        self.switch_on()
        self.page.goto("/tablet/")

    def take_work(self, user):
        sign_in(self.page, user)
        self.page.goto("/tablet/")
        self.page.tap("#take")
        expect(self.page.locator(".notice.good")).to_be_visible()

    def open(self, session, section=None):
        self.page.locator(".card", has_text=session.number).tap()
        if section:
            self.section(section)

    def at_the_run(self, user, session):
        self.take_work(user)
        self.open(session, "as_found:run")
        return self

    def section(self, name):
        self.page.tap("#contents")
        self.page.tap(f'[data-section="{name}"]')

    def tap(self, name):
        self.page.get_by_role("button", name=name, exact=True).tap()

    def keys(self, text):
        """Touch the keypad where its keys are, without waiting for the page in between."""
        self.page.wait_for_selector(".keys")
        centres = self.page.evaluate(
            """() => Object.fromEntries([...document.querySelectorAll("[data-press]")].map((key) => {
                const box = key.getBoundingClientRect();
                return [key.dataset.press, [box.x + box.width / 2, box.y + box.height / 2]];
            }))"""
        )
        for key in text:
            self.page.touchscreen.tap(*centres["Enter" if key == "\n" else key])

    def enter(self, *values):
        self.keys("".join(f"{value}\n" for value in values))

    def cell(self, key):
        return self.page.locator(f'[data-cell="{key}"]')

    def submit(self):
        self.section("review")
        self.tap("Submit")
        self.page.locator("dialog").get_by_role("button", name="Submit").tap()
        expect(self.page.get_by_role("button", name="Submit", exact=True)).to_have_count(0)

    def lose_signal(self):
        self.network.state = "down"

    def reconnect(self):
        self.network.state = "up"
        self.page.tap("#queue")

    def expect_unsent(self, count):
        expect(self.page.locator("#queue")).to_have_attribute("data-unsent", str(count))

    def expect_text(self, text):
        expect(self.page.locator("body")).to_contain_text(text)


@pytest.fixture
def tablets(server, playwright, browser, launch_options, settings, tmp_path):
    """Makes tablets. A `lasting` one keeps its profile across a restart; a `plain` one has no secure context."""
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, PLAIN_HOST]
    made = []

    def make(size="landscape", *, lasting=False, plain=False, locale="en-GB"):
        network = stack.enter_context(Network(server))
        options = {
            "base_url": f"http://{PLAIN_HOST if plain else '127.0.0.1'}:{network.server_port}",
            "viewport": dict(zip(("width", "height"), SIZES[size], strict=True)),
            "has_touch": True,
            "is_mobile": True,
            "locale": locale,
        }
        arguments = [*launch_options["args"], f"--host-resolver-rules=MAP {PLAIN_HOST} 127.0.0.1", "--no-proxy-server"]
        profile = tmp_path / f"profile-{len(made)}"

        def start():
            if lasting or plain:
                launch = launch_options | {"args": arguments}
                return playwright.chromium.launch_persistent_context(profile, **launch, **options)
            return browser.new_context(**options)

        tablet = Tablet(start, network)
        stack.callback(lambda: tablet.context.close())
        made.append(tablet)
        return tablet

    with ExitStack() as stack:
        yield make
    assert [problem for tablet in made for tab in tablet.problems for problem in tab] == []
