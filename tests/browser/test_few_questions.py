"""How much a first certificate, a repeat and a second gauge ask of their user, counted by the browser itself."""

from datetime import date, timedelta
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from calibrations.models import Session
from instruments.models import System
from labcal.core.services import setup_code
from tests.browser.driving import sign_in
from tests.browser.test_first_calibration import WORKER, field, fill, follow, press
from tests.builders import PASSWORD
from tests.calibrations.datasheets.builders import register
from tests.services import flow

LISTEN = """
  const kinds = { checkbox: "tick", radio: "tick", file: "file" };
  addEventListener("input", ({ target }) => noted(kinds[target.type] ?? "typed", target.name), true);
  addEventListener("click", ({ target }) => target.closest("a, button, summary") && noted("tap", ""), true);
"""


class Effort:
    """A screen is each address that is shown in turn. A drop-down counts as a typed field."""

    def __init__(self, page):
        self.restart()
        page.expose_function("noted", lambda kind, name: self.acts.append((kind, len(self.screens), name)))
        page.add_init_script(LISTEN)
        page.on("framenavigated", self._shown)

    def restart(self):
        self.screens, self.acts = [], []

    def _shown(self, frame):
        address = urlsplit(frame.url)[2:4]
        self.screens += [address] if self.screens[-1:] != [address] else []

    def of(self, kind):
        acts = [act for act in self.acts if act[0] == kind]
        return [name for _kind, _screen, name in (acts if kind == "tap" else dict.fromkeys(acts))]


def set_up_alone(page):
    page.goto(f"/setup/{setup_code()}/")
    fill(page, {"laboratory_name": "First Laboratory", "address": "1 Gauge Street", "name": "Mona Manager"})
    fill(page, {"username": "mona", "password": PASSWORD, "password_again": PASSWORD})
    field(page, "allows_self_approval").check()
    press(page, "Create the laboratory")


def register_the_calibrator(page):
    fill(page, {"description": "Process calibrator", "serial": "C-77", "laboratory": "Reference Laboratory"})
    fill(page, {"certificate_number": "REF-2041", "date": (date.today() - timedelta(days=60)).isoformat()})
    field(page, "file").set_input_files({"name": "ref.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4\n"})
    page.get_by_text("Accreditation, due date and verdicts").click()
    fill(page, {"accreditation": "Invented Body 12"})
    fill(page, {"unit": "bar", "range_high": "20", "resolution": "0.001", "mpe_absolute": "0.004"})
    press(page, "Add a function or range")
    milliamps = {"unit": "mA", "range_high": "24", "resolution": "0.001", "mpe_absolute": "0.002"}
    fill(page, {f"functions-0-{name}": text for name, text in milliamps.items()})
    press(page, "Save")


def register_the_transmitter(page):
    page.get_by_role("link", name="Pressure in, 4–20 mA out").filter(has_not_text="Differential").click()
    fill(
        page, {"customer_name": "First Works", "customer_address": "2 Turbine Road", "tag": "PT-101", "serial": "T-12"}
    )
    fill(page, {"unit": "bar", "range_high": "10", "mpe_percent_span": "0.5"})
    press(page, "Save and calibrate")


def take_the_readings(page):
    press(page, "Open it and enter readings")
    press(page, "Everything is OK")
    fill(page, {"ambient:temperature": "21.5", "ambient:humidity": "45"})
    page.check("[name='check:result'][value=pass]")
    for point, current in {"0": "4.008", "2.5": "8.008", "5": "12.008", "7.5": "16.008", "10": "20.024"}.items():
        for way in ("up", "down"):
            fill(page, {f"as_found:{point}:{way}:1:reference": point, f"as_found:{point}:{way}:1:indication": current})
    press(page, "Save and submit")


def test_a_transmitters_first_certificate_takes_8_screens_and_30_fields_and_its_repeat_one_tap(page):
    effort = Effort(page)
    set_up_alone(page)
    register_the_calibrator(page)
    register_the_transmitter(page)
    take_the_readings(page)
    field(page, "acknowledge").check(timeout=WORKER)  # that the calibrator's drift is not known yet
    fill(page, {"password": PASSWORD})
    press(page, "Approve and issue the certificate")
    with page.expect_download(timeout=WORKER) as download:
        page.get_by_role("link", name="Download the PDF").click(timeout=WORKER)
    screens = [each for each in effort.screens if not each[0].endswith("pdf/")]

    typed = [name for name in effort.of("typed") if not name.startswith("as_found:")]
    assert (len(screens), len(typed), len(effort.of("typed")) - len(typed)) == (8, 30, 20), (screens, typed)
    ticked = [name for name in effort.of("tick") if not name.startswith("inspection:")]  # One tap answers those.
    assert (effort.of("file"), ticked) == (["file"], ["allows_self_approval", "check:result", "acknowledge"])
    printed = flow.text_of(Path(download.value.path()).read_bytes())
    named = ("First Works", "2 Turbine Road", "PT-101", "T-12", "C-77", "REF-2041", "24 mA", "0.150 0.043 ±0.05 Pass")
    assert [name for name in named if name not in printed] == []
    assert "The results are traceable to the" in " ".join(printed.split())

    follow(page, "Pressure transmitter")
    page.get_by_role("button", name="Calibrate again").wait_for()
    effort.restart()
    press(page, "Calibrate again")
    expect(field(page, "as_found:5:up:1:indication")).to_be_editable()
    assert (len(effort.screens), len(effort.acts)) == (1, 1)
    first, again = Session.objects.order_by("pk")
    assert (again.all_standards, again.test_options) == (first.all_standards, first.test_options)


def test_the_second_gauge_of_a_model_takes_a_tag_and_a_serial_number(page, technician):
    first = register("pressure-gauge", elements=[{"serial": "G-1", "make": "Alder", "model": "G100"}])
    effort = Effort(page)
    sign_in(page, technician)
    page.goto("/systems/")
    effort.restart()

    follow(page, "New system")
    follow(page, "Alder G100")
    fill(page, {"tag": "PI-2", "serial": "G-2"})
    press(page, "Save")

    expect(page.locator("h1")).to_contain_text("PI-2")
    assert effort.of("typed") + effort.of("tick") == ["tag", "serial"]
    second = System.objects.exclude(pk=first.pk).get()
    assert (second.range, second.mpe, second.elements.get().model) == (first.range, first.mpe, "G100")
