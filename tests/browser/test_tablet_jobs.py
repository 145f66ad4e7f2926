"""The everyday jobs on a tablet, with no signal: transmitters, a switch, a multimeter and a caliper."""

from playwright.sync_api import expect

from calibrations import sheet
from tests.browser.test_tablet_entry import saved
from tests.calibrations import field_jobs, jobs

pytest_plugins = ["tests.browser.tablet"]


def offline(tablets, technician, session, section):
    tablet = tablets()
    tablet.take_work(technician)
    tablet.lose_signal()
    tablet.open(session, section)
    return tablet


def test_a_transmitter_is_read_on_both_sides_unless_its_input_is_sourced(tablets, technician):
    pumped, sourced = field_jobs.transmitter(technician), field_jobs.pt100_transmitter(technician)
    tablet = offline(tablets, technician, pumped, "as_found:run")
    tablet.expect_text("2 bar module", ".prompt")
    tablet.enter("0", "4.000", "2.512")
    tablet.expect_text("Ideal outputCycle 1 of 18.000 mA", ".prompt")
    tablet.enter("81.30")
    tablet.tap("I meant 8.130 mA")

    # 0.625 bar/mA × 4.130 mA − 2.512 bar
    tablet.expect_text("Error +0.0693 bar+0.693 % of span±0.5 %Outside MPE", ".feedback")
    expect(tablet.page.locator(".plot .mark.bad")).to_have_count(1)

    tablet.touch("#home")
    tablet.open(sourced, "as_found:run")
    tablet.enter("4.000", "8.016")
    tablet.expect_text("Error +0.20 °C+0.10 % of span±0.5 %Within MPE", ".feedback")
    tablet.expect_text("Input for 100 °CCycle 1 of 1138.5055 Ω", ".prompt")
    tablet.reconnect()
    assert list(saved(tablet, sourced).values.values()) == ["4.000", "8.016"]
    assert list(sheet.read_sheet(pumped).values.values()) == ["0", "4.000", "2.512", "8.130"]


def test_a_half_is_rounded_as_on_the_certificate(tablets, technician):
    tablet = offline(tablets, technician, field_jobs.transmitter(technician), "check")
    tablet.enter("0", "4.000", "10", "20.09")  # 0.625 bar/mA × 0.09 mA = 0.05625 bar
    tablet.expect_text("Error +0.0563 bar+0.563 % of span", ".feedback")


def test_a_switch_trips_and_then_resets_whichever_way_it_acts(tablets, technician):
    session = field_jobs.switch(technician)
    high, low = (f"as_found:switch:{each.pk}" for each in session.system.switches.order_by("pk"))
    tablet = offline(tablets, technician, session, "as_found:switches")
    tablet.enter("6.03", "5.1")
    tablet.expect_text("Dead band +0.930 bar", ".feedback")
    tablet.enter("6.05", "")
    tablet.expect_text("Low trip, repeat 1Trip2 barDown", ".prompt")
    tablet.enter("1.85")
    tablet.expect_text("Error −0.150 bar±0.1 barOutside tolerance", ".feedback")
    tablet.enter("2.4")

    tablet.reconnect()
    assert saved(tablet, session).values == {
        f"{high}:up": "6.03",
        f"{high}:down": "5.1",
        f"{high}:up:2": "6.05",
        f"{low}:down": "1.85",
        f"{low}:up": "2.4",
    }


def test_only_the_function_that_was_adjusted_is_taken_as_left(tablets, technician):
    plan = {"plan": "custom", "points": ["1"], "rising_only": True, "reads": "indication"}
    session = field_jobs.multimeter(technician, **plan)
    volts, current = (each.pk for each in session.system.functions.all())
    last = {f"as_found:f{volts}:1:up:1:indication": "", f"as_found:f{current}:1:up:1:indication": ""}
    jobs.fill_perfectly(session, technician, last | {"adjustment:description": "Gain trimmed"})
    tablet = offline(tablets, technician, session, None)
    tablet.reload()

    tablet.expect_text("20 V DC · Run as found", ".stepper")
    tablet.enter("1.01", "", "1.05")
    tablet.expect_text("Error +0.0500 mA±0.021 mAOutside MPE", ".feedback")
    tablet.expect_text("Error (mA)", ".plot")
    tablet.enter("")
    tablet.tap("Yes")
    tablet.section("review")
    tablet.expect_text("Take the run as left of each function", "#obstacles")
    tablet.tap("Show")
    tablet.touch("[data-function]", "20 mA DCOutside the limits: 1")
    tablet.tap("Next")
    tablet.enter("1.00")
    tablet.submit()
    tablet.reconnect()

    tablet.expect_text("Submitted.")
    session.refresh_from_db()
    assert [key for key in sheet.read_sheet(session).values if "as_left" in key] == [
        f"as_left:f{current}:1:up:1:indication"
    ]
    assert sum(run.startswith("as_left") for run in session.evaluation.records) == 1


def test_a_caliper_has_its_own_checklist_and_is_told_which_blocks_to_wring(tablets, technician):
    session = field_jobs.caliper(technician)
    tablet = offline(tablets, technician, session, "inspection")
    tablet.enter("0.021")
    tablet.expect_text("≤ 0.02 mmOutside tolerance", ".feedback")
    tablet.expect_text("Still to answer: 2", ".prompt")
    tablet.tap("Everything is in order")
    tablet.expect_text("Section complete", ".prompt")
    tablet.section("as_found:run")
    tablet.enter("0")
    tablet.expect_text("Use 30 mm + 10 mm + 1.3 mm.", ".prompt")
    expect(tablet.page.get_by_role("button", name="I set a different value")).to_have_count(0)
    tablet.enter("41.32")

    tablet.expect_text("Error +0.0199 mm", ".feedback")  # the blocks are 0.00007 mm long
    tablet.reconnect()
    assert list(saved(tablet, session).values.values()) == ["0.021", "ok", "ok", "0", "41.32"]
