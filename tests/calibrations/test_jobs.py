"""The everyday jobs, from a set-up to their results."""

import math
from decimal import Decimal as D

import pytest

from calibrations import services, sheet
from calibrations.fieldwork.pieces import compose
from calibrations.record.setup import Setup
from instruments import services as registry
from labcal.core.plain.errors import Refusal
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.jobs import fill_perfectly, function, perfect_readings
from tests.instruments.builders import add_certificate, make_standard

pytestmark = pytest.mark.django_db


@pytest.fixture
def calibrator(laboratory):
    return jobs.make_calibrator()


def refused(act, **arguments):
    with pytest.raises(Refusal) as caught:
        act(**arguments)
    return {key: str(message) for key, message in reversed(caught.value.faults)}


def steps(session, name):
    return next(section["steps"] for section in sheet.layout(session)["sections"] if section["id"] == name)


def sources(figure):
    return {
        (row["source"]["code"], row["source"]["standard"].rpartition(" · ")[2])
        for row in figure["components"]
        if "standard" in row["source"]
    }


def test_one_calibrator_serves_both_sides_of_a_transmitter_in_the_ranges_that_fit(technician, calibrator):
    session = make_session(technician, jobs.make_transmitter(), standards=[calibrator])
    run = steps(session, "as_found:run")
    assert [step["use"].rpartition(" · ")[2] for step in run[:2]] == ["2 bar module", "20 bar module"]
    assert (run[2]["output"]["ideal"], run[2]["output"]["use"].endswith("mA input")) == ("12.000", True)
    # Both values are read.
    assert {"as_found:5:up:1:reference", "as_found:5:up:1:indication"} <= {key for key, _ in sheet.problems(session)}

    typed = {"as_found:5:up:1:reference": "5.020", "as_found:5:up:1:indication": "12.048"}
    result = compute(fill_perfectly(session, technician, typed), technician).evaluation.results["as_found"]

    error = result["points"][2]["up"]
    assert error["value"] == pytest.approx((12.048 - 4) / 1.6 - 5.020)
    assert {("u3", "20 bar module"), ("u3", "mA input"), ("u6", "mA input")} <= sources(error)
    terms = (0.004 / 3**0.5, 0.001 / 12**0.5, 0.002 / 1.6 / 3**0.5, 0.001 / 1.6 / 12**0.5, 0.01 / 12**0.5)
    assert error["u"] == pytest.approx(math.hypot(*terms, 0.0001 / 12**0.5))  # and the rounding of the result
    (standard,) = session.evaluation.sheet["standards"]
    assert [each["name"] for each in standard["functions"]] == ["2 bar module", "20 bar module", "mA input"]


def test_a_gauge_and_a_meter_named_together_go_to_their_sides(technician):
    gauge, meter = (
        make_standard(None),
        make_standard(None, **jobs.scale("mA", "0", "30", "0.001", mpe_absolute="0.002")),
    )
    session = make_session(technician, jobs.make_transmitter(), standards=[meter, gauge])
    assert (session.standards, session.all_standards) == ([gauge], [gauge, meter])
    assert Setup.of(session).values()["output_standards"] == [meter]


def test_a_transmitter_is_refused_without_a_meter_that_measures_and_reaches(technician):
    transmitter, gauge = jobs.make_transmitter(), make_standard(None)

    def fault(**meter):
        meters = (
            [
                make_standard(
                    None, **jobs.scale("mA", "0", meter.pop("top", "30"), "0.001", mpe_absolute="0.002", **meter)
                )
            ]
            if meter
            else []
        )
        found = refused(make_session, by=technician, system=transmitter, standards=[gauge], output_standards=meters)
        return found.get("output_standards") or found["output_standards[0]"]

    assert "measures the output, in mA" in fault()
    assert "it sources" in fault(mode="source")
    assert "out of its range" in fault(top="10")


def test_where_two_standards_could_serve_someone_must_choose(technician, calibrator):
    meter = make_standard(None, **jobs.scale("mA", "0", "30", "0.001", mpe_absolute="0.002"))
    found = refused(make_session, by=technician, system=jobs.make_transmitter(), standards=[calibrator, meter])
    assert "Say which" in found["output_standards"]


def test_a_pt100_transmitter_is_fed_from_a_source_that_is_set(technician, calibrator):
    session = make_session(technician, jobs.make_pt100_transmitter(), standards=[calibrator])
    assert sheet.fields_of(session)["as_found:100:up:1:reference"]["default"] == "138.5055"
    typed = {"as_found:100:up:1:indication": "12.016"}
    result = compute(fill_perfectly(session, technician, typed), technician).evaluation.results["as_found"]
    assert result["points"][2]["up"]["value"] == pytest.approx(0.2, abs=1e-6)
    assert session.evaluation.sheet["check"]["result"] == "pass"


def test_a_range_chosen_by_hand_serves_and_changing_it_asks_about_the_readings(technician, calibrator):
    session = fill_perfectly(make_session(technician, jobs.make_transmitter(), standards=[calibrator]), technician)
    change = {"session": session, "values": {"ranges": {"0.0": {calibrator.pk: 0}}}, "by": technician}
    assert "readings" in refused(services.change_setup, **change)
    services.change_setup(**change, readings="keep", reason="The small module was not fitted")
    error = compute(session, technician).evaluation.results["as_found"]["points"][0]["up"]
    assert ("u3", "20 bar module") in sources(error)
    assert ("u3", "2 bar module") not in sources(error)


@pytest.mark.parametrize(
    ("point", "name", "cause"),
    [
        ("5", "2 bar module", "out of its range"),
        ("5", "mA input", "not one that can serve"),
        ("6", "2 bar module", "not one that can serve"),
    ],
)
def test_a_range_that_cannot_serve_is_refused(technician, calibrator, point, name, cause):
    ranges = {point: {calibrator.pk: function(calibrator, name).pk}}
    found = refused(make_session, by=technician, system=jobs.make_transmitter(), standards=[calibrator], ranges=ranges)
    assert cause in " ".join(found.values())


def test_a_range_that_its_certificate_shows_outside_its_mpe_is_passed_over(technician, calibrator):
    small = function(calibrator, "2 bar module")
    add_certificate(
        None,
        calibrator,
        [{"function": small, "value": 2, "correction": "0.01", "U": "0.0002"}],
        date=calibrator.created_at.date(),
    )
    session = make_session(technician, jobs.make_transmitter(), standards=[calibrator])
    assert {step["use"].rpartition(" · ")[2] for step in steps(session, "as_found:run")} == {"20 bar module"}


def test_a_switch_alone_takes_its_repeats_and_no_other_reading(technician, calibrator):
    switch = jobs.make_switch()
    session = make_session(technician, switch, standards=[calibrator])
    assert [each["kind"] for each in sheet.layout(session)["sections"] if each["steps"]] == ["switches", "switches"]
    trip = switch.switches.get().pk
    taken = [
        {"switch": trip, "direction": "up", "cycle": n, "reference": at}
        for n, at in enumerate(("6.02", "6.04", "6.06"), 1)
    ]
    fill_perfectly(session, technician)
    sheet.write_readings(session=session, readings=taken, by=technician, reason="Taken")
    (found,) = compute(session, technician).evaluation.results["as_found"]["switches"]
    assert (found["up"]["value"], found["dead_band"]["value"]) == pytest.approx((0.04, 0.04))
    assert session.verdict == "pass"


def test_only_a_switch_goes_without_points(technician, calibrator):
    assert "plan" in refused(
        make_session, by=technician, system=jobs.make_transmitter(), standards=[calibrator], plan="none"
    )
    assert "plan" in refused(
        make_session, by=technician, system=jobs.make_switch(), standards=[calibrator], plan="routine"
    )


def test_a_multimeter_has_a_test_for_each_function_and_the_worst_verdict(technician, calibrator):
    meter = jobs.make_multimeter()
    session, amps = make_session(technician, meter, standards=[calibrator]), function(meter, "20 mA DC").pk
    evaluation = compute(
        fill_perfectly(session, technician, {f"as_found:f{amps}:20:up:1:indication": "20.30"}), technician
    ).evaluation
    assert {key: result["verdict"] for key, result in evaluation.results.items()} == {
        "as_found": "pass",
        "as_found.2": "pass",
        "as_found.3": "fail",
    }
    assert (session.verdict, evaluation.verdict_as_left) == ("fail", "")
    assert sources(evaluation.results["as_found.3"]["points"][4]["up"]) == {("u3", "mA output")}
    assert [each["name"].rpartition(" · ")[2] for each in evaluation.records["as_found"]["standards"]] == [
        "1 V output",
        "20 V output",
    ]


def test_only_the_functions_that_an_adjustment_touched_are_repeated(technician, calibrator):
    meter = jobs.make_multimeter()
    session, amps = make_session(technician, meter, standards=[calibrator]), function(meter, "20 mA DC").pk
    adjusted = {"adjustment:made": "yes", "adjustment:description": "Shunt trimmed"}
    fill_perfectly(session, technician, {f"as_found:f{amps}:20:up:1:indication": "20.30"} | adjusted)
    assert [key for key, _ in sheet.problems(session)] == ["adjustment:made"]
    first, *rest = perfect_readings(session, "as_left", amps).items()
    sheet.write_values(session=session, values=dict([first]), by=technician)
    assert [key for key, _ in sheet.problems(session)] == [key for key, _ in rest]
    sheet.write_values(session=session, values=dict(rest), by=technician)
    evaluation = compute(session, technician).evaluation
    assert list(evaluation.results) == ["as_found", "as_found.2", "as_found.3", "as_left.3"]
    assert (evaluation.verdict_as_found, evaluation.verdict_as_left) == ("fail", "pass")


def test_a_further_test_has_its_own_options_and_its_faults_name_it(technician, calibrator):
    meter = jobs.make_multimeter()
    volts = function(meter, "20 V DC").pk
    tests = [{"function": None}, {"function": volts, "plan": "custom", "points": [5, 25]}]
    found = refused(make_session, by=technician, system=meter, standards=[calibrator], tests=tests)
    assert found == {"tests[1].points": "20 V DC — 25 V is outside the system's range."}
    tests[1]["points"] = [5, "19.0"]
    session = make_session(technician, meter, standards=[calibrator], tests=tests)
    assert [step["nominal"] for step in steps(session, f"as_found:f{volts}:run")] == ["5", "19", "19", "5"]
    assert compute(fill_perfectly(session, technician), technician).evaluation.sheet["untested"] == ["20 mA DC"]


def test_readings_stay_with_their_function_when_another_test_is_dropped(technician, calibrator):
    meter = jobs.make_multimeter()
    session, amps = make_session(technician, meter, standards=[calibrator]), function(meter, "20 mA DC").pk
    sheet.write_readings(
        session=session,
        by=technician,
        readings=[{"function": amps, "nominal": 20, "direction": "up", "indication": "20.01"}],
    )
    services.change_setup(session=session, values={"tests": [{"function": amps}]}, by=technician)
    assert sheet.read_sheet(session).values == {f"as_found:f{amps}:20:up:1:indication": "20.01"}
    assert [key for key, _ in sheet.problems(session) if key.endswith("20:up:1:indication")] == []


@pytest.mark.parametrize(
    "tests",
    [
        [],
        "all",
        [7],
        [{"function": 999}],
        [{"function": "x"}],
        [{}, {}],
        [{"nothing": 1}],
        [{}] * 101,
        [{"points": list(range(1001))}],
        [{"cycles": "many"}],
        [{"standards": [0]}],
        [{"standards": 4}],
        [{"ranges": {"0": 1}}],
        [{"pieces": {"0": "a"}}],
        [{"plan": "custom", "points": [[1]]}],
        [{"checklist": [{"label": ""}]}],
        [{"sensor_date": 3}],
    ],
)
def test_tests_that_make_no_sense_are_refused(technician, calibrator, tests):
    assert refused(make_session, by=technician, system=jobs.make_multimeter(), standards=[calibrator], tests=tests)


def test_a_caliper_is_compared_with_blocks_that_add(technician):
    session = make_session(technician, jobs.make_caliper(), standards=[jobs.make_blocks()], **jobs.CALIPER_PLAN)
    assert [step["use"] for step in steps(session, "as_found:run")] == ["", "30 mm + 10 mm + 1.3 mm", "100 mm + 50 mm"]
    key = "as_found:150:up:1:reference"
    assert (
        "sum of the pieces" in refused(sheet.write_values, session=session, values={key: "150.001"}, by=technician)[key]
    )
    typed = {"as_found:150:up:1:indication": "150.01"}
    error = compute(fill_perfectly(session, technician, typed), technician).evaluation.results["as_found"]["points"][2][
        "up"
    ]
    assert error["value"] == pytest.approx(0.01 - 0.0003 - 0.0002)
    assert [row["u"] for row in error["components"] if row["source"]["code"] == "u2"] == pytest.approx([0.0001])


@pytest.mark.parametrize(
    ("values", "key", "cause"),
    [
        ({"points": ["41.4"]}, "points", "No pieces were found"),
        ({"pieces": {"150": ["100 mm", "30 mm"]}}, "pieces", "add up to 130 mm"),
        ({"pieces": {"150": ["100 mm", "51 mm"]}}, "pieces", "no piece 51 mm"),
    ],
)
def test_pieces_that_do_not_make_the_point_are_refused(technician, values, key, cause):
    given = jobs.CALIPER_PLAN | values
    assert (
        cause
        in refused(make_session, by=technician, system=jobs.make_caliper(), standards=[jobs.make_blocks()], **given)[
            key
        ]
    )


def test_a_piece_that_is_retired_is_not_used(technician):
    blocks = jobs.make_blocks()
    registry.save_piece(piece=blocks.pieces.get(name="50 mm"), values={"is_active": False}, by=None)
    session = make_session(technician, jobs.make_caliper(), standards=[blocks], **jobs.CALIPER_PLAN)
    assert steps(session, "as_found:run")[2]["pieces"] == ["100 mm", "30 mm", "20 mm"]
    assert compute(fill_perfectly(session, technician), technician).verdict == "pass"


GAUGE_BLOCKS = [D("1.0005"), *(D(n) / 1000 for n in range(1001, 1010)), *(D(n) / 100 for n in range(101, 150))]
GAUGE_BLOCKS += [*(D(n) / 2 for n in range(1, 50)), D(25), D(50), D(75), D(100)]
WEIGHTS = [each.scaleb(power) for power in range(-3, 3) for each in (D(1), D(2), D(2), D(5))]


@pytest.mark.parametrize(
    ("sizes", "total", "count"),
    [
        (GAUGE_BLOCKS, "131.4", 4),
        (GAUGE_BLOCKS, "58.7235", 5),
        (WEIGHTS, "999.999", 18),
        (WEIGHTS, "40", 2),
        (WEIGHTS, "0", 0),
    ],
)
def test_a_value_is_made_of_the_fewest_pieces(sizes, total, count):
    pieces = {str(index): size for index, size in enumerate(sizes)}
    names = compose(D(total), pieces)
    assert (len(set(names)), sum(pieces[name] for name in names)) == (count, D(total))
    assert compose(D("0.0001"), pieces) is None


CHECKLIST = [
    {"label": "Jaws close without light", "decisive": True},
    {"label": "Battery", "type": "number", "unit": "V", "low": "2.8"},
    {"label": "Case", "type": "text"},
]


@pytest.mark.parametrize(
    ("jaws", "battery", "verdict"), [("ok", "3,0", "pass"), ("ok", "2.7", "pass"), ("defect", "3", "fail")]
)
def test_a_checklist_takes_the_place_of_the_inspection_and_only_a_marked_item_decides(
    technician, jaws, battery, verdict
):
    session = make_session(
        technician, jobs.make_caliper(), standards=[jobs.make_blocks()], checklist=CHECKLIST, **jobs.CALIPER_PLAN
    )
    assert "inspection:cabling" not in sheet.fields_of(session)
    answers = {"inspection:jaws-close-without-light": jaws, "inspection:battery": battery, "inspection:remarks": "Seen"}
    result = compute(fill_perfectly(session, technician, answers), technician).evaluation.results["as_found"]
    assert (result["verdict"], result["checklist"][1]["verdict"]) == (verdict, "fail" if battery == "2.7" else "pass")


def test_a_check_that_was_mended_fails_as_found_only(technician):
    session = make_session(
        technician, jobs.make_caliper(), standards=[jobs.make_blocks()], checklist=CHECKLIST[:1], **jobs.CALIPER_PLAN
    )
    key = "inspection:jaws-close-without-light"
    mended = {"adjustment:made": "yes", "adjustment:description": "Burr stoned off", f"as_left:{key}": "ok"}
    fill_perfectly(
        session,
        technician,
        {key: "defect", "inspection:remarks": "Burr"} | mended | perfect_readings(session, "as_left"),
    )
    evaluation = compute(session, technician).evaluation
    assert (evaluation.verdict_as_found, evaluation.verdict_as_left) == ("fail", "pass")


def test_a_module_of_the_item_s_own_kind_of_pressure_goes_before_a_narrower_one(technician):
    calibrator = jobs.make_calibrator(certified=False)
    module = jobs.scale("bar", "0", "30", "0.001", mode="measure", pressure_kind="differential", mpe_absolute="0.004")
    registry.save_function(values={"instrument": calibrator, "name": "DP module", **module}, by=None)
    add_certificate(None, calibrator, [])
    session = make_session(technician, jobs.make_transmitter(pressure_kind="differential"), standards=[calibrator])
    assert all("DP module" in place["use"] for place in session.basis["points"])


def test_a_calibrator_is_refused_for_its_kind_of_pressure_and_not_for_its_unit(technician):
    system, both = jobs.make_transmitter(pressure_kind="absolute"), [jobs.make_calibrator()]
    with pytest.raises(Refusal, match="the job needs “Absolute”"):
        make_session(technician, system, standards=both, output_standards=both)


def test_a_narrow_module_that_measures_goes_before_a_wide_one_that_does_not_say(technician):
    session = make_session(technician, jobs.make_transmitter(), standards=[jobs.make_calibrator(mode="")])
    assert "2 bar module" in session.basis["points"][0]["use"]


def test_a_calibrator_named_beside_a_differential_module_serves_only_the_output(technician):
    scale = jobs.scale("bar", "0", "10", "0.001", pressure_kind="differential", mpe_absolute="0.004")
    module, system = make_standard(None, **scale), jobs.make_transmitter(pressure_kind="differential")
    session = make_session(technician, system, standards=[module, jobs.make_calibrator()])
    assert Setup.of(session).tests[0].standards == [module]


@pytest.mark.parametrize(("unit", "warned"), [("bar", True), ("t/h", False)])
def test_the_approver_hears_of_a_square_root_whose_range_is_a_pressure(technician, calibrator, unit, warned):
    signal = {"transfer": "square-root", "input_unit": "bar", "input_low": D(0), "input_high": D(10)}
    session = make_session(
        technician, jobs.make_transmitter(unit=unit, pressure_kind="gauge", **signal), standards=[calibrator]
    )
    said = compute(fill_perfectly(session, technician), technician).evaluation.sheet["warnings"]
    assert any("square root of its input" in each for each in said) == warned
