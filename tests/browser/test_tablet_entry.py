"""Taking readings: the order, the keys, the first look at an error, slips, corrections and the stopwatch."""

from decimal import Decimal

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from calibrations import procedure, services, sheet
from calibrations.models import Entry
from tests.browser.driving import sign_in
from tests.calibrations.builders import PRELIMINARIES, fill, filled_session, make_session, readings
from tests.calibrations.tablet.builders import model_session, whole_sheet_session
from tests.instruments.builders import add_certificate, make_standard, make_system

pytest_plugins = ["tests.browser.tablet"]

ZERO, QUARTER, HALF = (f"as_found:{nominal}:up:1:reference" for nominal in (0, 250, 500))


def saved(tablet, session):
    """The server's sheet, once the tablet has finished with every tap and sent all that it holds."""
    tablet.section("review")
    tablet.expect_unsent(0)
    return sheet.read_sheet(session)


def test_a_reading_takes_its_digits_and_enter_and_no_other_tap(tablets, technician):
    session = make_session(technician)
    sheet.write_values(session=session, values=PRELIMINARIES, by=technician)
    tablet = tablets("portrait")
    sign_in(tablet.page, technician)
    tablet.page.goto(f"/tablet/?session={session.pk}")
    points = [0, 250, 500, 750, 1000]

    for nominal, direction in [(n, "Up") for n in points] + [(n, "Down") for n in reversed(points)]:
        expect(tablet.page.locator(".target")).to_have_text(f"{nominal} kPa{direction}")
        expect(tablet.page.locator(".lead")).to_contain_text("Cycle 1 of 1")
        tablet.enter(f"{nominal}.5")

    tablet.expect_text("Section complete")
    expect(tablet.page.locator(".plot .mark")).to_have_count(10)
    assert saved(tablet, session)["as_found:750:down:1:reference"] == "750.5"
    assert sheet.problems(session) == []


@pytest.mark.parametrize(("low", "high", "reading", "error"), [(4, 20, "4.060", "−0.020"), (20, 4, "19.940", "+0.020")])
def test_below_a_square_roots_cut_off_the_error_is_in_the_inputs_unit(tablets, technician, low, high, reading, error):
    loop = {"transfer": "square-root", "input_unit": "mA", "input_low": Decimal(low), "input_high": Decimal(high)}
    scale = {"unit": "mA", "range_low": Decimal(0), "range_high": Decimal(24), "resolution": Decimal("0.001")}
    setup = {"standards": [make_standard(None, **scale)], "plan": "custom", "points": [50, 1000]}
    session = make_session(technician, make_system(None, unit="m³/h", **loop), **setup)
    tablet = tablets().at_the_run(technician, session)

    tablet.enter(reading)  # 5 % of the flow is 16 mA × 0.05² = 0.04 mA from the input's start

    expect(tablet.page.locator(".feedback")).to_contain_text(f"Error {error}")
    expect(tablet.page.locator(".feedback")).to_contain_text("±0.016\u00a0mAOutside MPE")  # 0.08 mA × 2 × 10 %
    expect(tablet.page.locator(".ask")).to_contain_text(f"near {high}.000 mA")


def test_the_error_shown_offline_is_the_one_that_the_server_computes(tablets, technician):
    loop = {"transfer": "linear", "input_unit": "mA", "input_low": Decimal(4), "input_high": Decimal(20)}
    fine = {"resolution": Decimal("0.001"), "mpe_absolute": Decimal("0.02"), "corrections": True}
    standard = make_standard(None, certified=False, unit="mA", range_low=Decimal(0), range_high=Decimal(24), **fine)
    add_certificate(None, standard, [(0, "0.004", "0.001"), (24, "0.004", "0.001")])
    session = make_session(technician, make_system(None, **loop), standards=[standard])
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    feedback = tablet.page.locator(".feedback")

    tablet.enter("4.012")  # 0 − 62.5 × (4.012 + 0.004 − 4)
    expect(feedback).to_contain_text("Error −1.00 kPa±5 kPaWithin MPE")
    tablet.enter("7.900")  # 250 − 62.5 × (7.900 + 0.004 − 4)
    expect(feedback).to_contain_text("Error +6.00 kPa±5 kPaOutside MPE")
    expect(tablet.page.locator(".plot .mark.bad")).to_have_count(1)

    tablet.reconnect()
    values = saved(tablet, session).values
    evaluation = services.submit(session=fill(session, technician, values=values), by=technician)
    points = procedure.compute(evaluation.records["as_found"])["points"]
    assert [point["up"]["value"] for point in points[:2]] == pytest.approx([-1, 6])


def test_a_likely_slip_is_asked_about_and_never_blocked(tablets, technician):
    session = make_session(technician)
    tablet = tablets("phone").at_the_run(technician, session)

    tablet.enter("0", "24.95")
    tablet.expect_text("The decimal mark looks misplaced")
    tablet.tap("I meant 249.5 kPa")
    tablet.enter("-499.5")
    tablet.expect_text("The sign looks wrong")
    tablet.tap("Yes, keep −499.5 kPa")
    tablet.enter("570")
    tablet.expect_text("About 750.00 kPa was expected")
    tablet.tap("Type it again")
    tablet.enter("750")

    assert list(saved(tablet, session).values.values()) == ["0", "249.5", "-499.5", "750"]


def test_a_second_enter_skips_nothing_and_a_correction_takes_a_reason(tablets, technician):
    session = make_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.enter("0.1", "")
    tablet.expect_text("Type the value first")
    tablet.enter("249.5")

    tablet.cell(ZERO).tap()
    tablet.enter("0.3")
    tablet.tap("Cancel")
    expect(tablet.cell(ZERO)).to_contain_text("0.1")
    tablet.enter("")
    tablet.page.fill("#reason", "Bled the line")
    tablet.tap("Save")

    expect(tablet.page.locator("#reading")).to_have_attribute("data-field", HALF)
    (change,) = saved(tablet, session).corrections()
    assert (change["key"], change["old"], change["new"], change["reason"]) == (ZERO, "0.1", "0.3", "Bled the line")


def test_a_keyboard_works_with_comma_or_point_and_spanish_shows_a_comma(tablets, technician):
    session = make_session(technician)
    tablet = tablets(locale="es-AR").at_the_run(technician, session)
    keyboard = tablet.page.keyboard

    keyboard.type(",10-\n0249.55")
    for key in ("Backspace", "Enter", "ArrowDown", "9", "Escape"):
        keyboard.press(key)
    keyboard.type("750,\n")

    expect(tablet.cell(ZERO)).to_contain_text("−0,10")
    expect(tablet.page.locator('[data-press="."]')).to_have_text(",")
    assert saved(tablet, session).values == {ZERO: "-0.10", QUARTER: "249.5", "as_found:750:up:1:reference": "750"}


def test_when_the_display_is_read_the_standard_can_be_set_to_another_value(tablets, technician):
    session = make_session(technician, reads="indication")
    tablet = tablets().at_the_run(technician, session)
    tablet.enter("0")
    expect(tablet.page.locator(".prompt")).to_contain_text("Set the standard to")

    tablet.tap("I set a different value")
    tablet.enter("251.25", "252")

    tablet.expect_text("Error +0.75 kPa")
    values = saved(tablet, session)
    assert (values[QUARTER], values["as_found:250:up:1:indication"]) == ("251.25", "252")


def test_alarms_the_stopwatch_and_a_run_as_left_are_entered_and_submitted_offline(tablets, technician, settings):
    # The tablet's clock is put on by two hours, which must not bring another day.
    settings.TIME_ZONE = "Etc/GMT+8" if timezone.now().hour >= 12 else "UTC"
    session = whole_sheet_session(technician)
    run = {key: value for key, value in readings(session, 8).items() if key.endswith(":reference")}
    sheet.write_values(session=session, values=PRELIMINARIES | run | {"check:result": "fail"}, by=technician)
    tablet = tablets()
    tablet.page.clock.install()
    tablet.take_work(technician)
    tablet.lose_signal()
    tablet.open(session)

    def alarm_and_step():
        tablet.enter("806")
        tablet.expect_text("Error +6.00 kPa±5 kPaOutside tolerance")
        tablet.enter("790", "")
        tablet.tap("Start")
        for percent, seconds in ((10, 100), (63, 700), (90, 1000), (100, 1800)):
            expect(tablet.page.locator("#watch-button")).to_contain_text(f"Tap at {percent} %")
            tablet.page.clock.fast_forward(seconds * 1000)
            tablet.page.tap("#watch-button")
        tablet.enter("")

    alarm_and_step()
    tablet.tap("Yes")
    tablet.section("review")
    tablet.expect_text("Adjustment: 1 still to enter")
    tablet.section("adjustment")
    tablet.page.get_by_label("What was adjusted").fill("Zero trimmed")
    tablet.tap("Next")
    tablet.enter(*(key.split(":")[1] for key in run), "")
    alarm_and_step()
    tablet.submit()
    tablet.reconnect()

    tablet.expect_text("Submitted.")
    values = sheet.read_sheet(session)
    times = [float(values[f"as_left:step:{percent}:time"]) for percent in (10, 63, 90, 100)]
    # The clock also runs by itself while the test taps, so the jumps are long beside that.
    assert times == pytest.approx([130, 830, 1830, 3630], abs=30)
    assert (values["as_left:1000:down:1:reference"], values["adjustment:description"]) == ("1000", "Zero trimmed")


def test_a_model_takes_its_observations(tablets, technician, manager):
    session = model_session(technician, manager)
    tablet = tablets().at_the_run(technician, session)

    tablet.enter("5.001", "100.1", "50.02")
    tablet.tap("I meant 5.002 V")
    tablet.enter("100.1", "4.999", "100.0")

    values = saved(tablet, session)
    assert [values[f"as_found:100:input:V:{n}"] for n in (1, 2, 3)] == ["5.001", "5.002", "4.999"]
    assert values["as_found:100:indication:3"] == "100.0"


def test_the_review_holds_back_what_the_server_would_refuse(tablets, technician):
    session = filled_session(technician)
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    tablet.cell(HALF).tap()
    tablet.keys("498")
    tablet.section("ambient")
    tablet.cell("ambient:humidity_end").tap()
    tablet.enter("450")
    tablet.tap("Yes, keep 450 %")
    tablet.section("inspection")
    tablet.page.locator('[data-key="inspection:cabling"] [data-value="defect"]').tap()
    tablet.section("review")

    expect(tablet.page.locator("#obstacles p")).to_have_text(
        [
            "Run as found: 500 kPa, up, cycle 1: standard: 498 kPa was typed but not saved.",
            "Humidity at the end: That is outside the possible range.",
            "Visual inspection: 1 still to enter.",
        ]
    )
    expect(tablet.page.get_by_role("button", name="Submit", exact=True)).to_be_disabled()


def test_a_reading_taken_before_the_set_up_changed_must_be_confirmed(tablets, technician, manager):
    session = make_session(technician, standards=[make_standard(None, unit="bar", range_low=Decimal(0))])
    tablet = tablets().at_the_run(technician, session)
    tablet.lose_signal()
    tablet.enter("0.1")
    tablet.expect_unsent(1)
    services.change_setup(session=session, values={"in_standard_unit": True}, by=manager)
    tablet.reconnect()
    tablet.section("review")

    tablet.expect_text("was entered before the set-up changed. Is 0.1 bar still right?")
    tablet.tap("Clear this value")

    assert not saved(tablet, session).holds(ZERO)
    assert [entry.value for entry in Entry.objects.order_by("seq")] == ["0.1", ""]


def test_a_check_that_its_readings_fail_asks_on_site_whether_the_system_was_adjusted(tablets, technician):
    session = make_session(technician)
    check = {"check:result": "", "check:zero:reference": "0", "check:span:reference": "985"}
    sheet.write_values(session=session, values=PRELIMINARIES | readings(session, 1) | check, by=technician)
    tablet = tablets()
    tablet.take_work(technician)
    tablet.lose_signal()
    tablet.open(session)
    tablet.section("review")
    tablet.expect_text("Adjustment: 1 still to enter")
