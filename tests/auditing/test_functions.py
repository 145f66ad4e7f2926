"""Chains and recalls of standards with functions or pieces. The expected figures are worked out here.

A correction C of the standard on the input side moves an error by −C. On the output side it moves it by +C·g, where g
is the item's span over its output's: 0.625 bar/mA for the pressure transmitter and 12.5 °C/mA for the Pt100's.
"""

import math
from decimal import Decimal as D

import pytest

from budgets import services as templates
from certificates.review import review
from certificates.traceability import chain_of
from instruments import services as registry
from instruments.services.points import as_given
from labcal.auditing import checks, selectors, services
from labcal.core import jobs as queue
from tests.auditing import benches
from tests.auditing.benches import blocks_return, certify, returns, submit
from tests.auditing.builders import comes_back, outcomes, recalled
from tests.budgets.builders import make_draft
from tests.builders import signed_in
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.certificates.builders import approve
from tests.instruments.builders import add_certificate, days_ago


def errors(certificate, run=0, side="recomputed", key="value"):
    rows = certificate.impacts.last().comparison["stages"][run]["figures"]
    return [row[side] and float(row[side][key]) for row in rows if "rror" in row["label"]]


def left_out(recall):
    return {each.certificate: each.reason for each in selectors.left_out(recall.omissions.all())}


def gaps(certificate):
    return [(link.number, gap.kind) for link, gap in chain_of(certificate).all_gaps if gap.kind != "missing-document"]


def stated(rows):
    return {each.name: str(each.U) for each in rows}


def test_a_link_states_the_uncertainty_of_each_function_where_it_served(bench):
    (link,) = chain_of(bench.transmitter).rests_on
    assert stated(link.functions) == {
        "2 bar module": "0.0001 bar",
        "20 bar module": "0.002 bar",
        "mA input": "0.0006 mA",
    }
    assert str(chain_of(bench.switch).rests_on[0].U) == "0.002 bar"
    item, link = chain_of(bench.multimeter).walk()
    assert [(each.name, each.U.unit) for each in item.functions] == [
        ("2 V DC", "V"),
        ("20 V DC", "V"),
        ("20 mA DC", "mA"),
    ]
    assert stated(link.functions) == {"1 V output": "0.000004 V", "20 V output": "0.00008 V", "mA output": "0.0007 mA"}
    assert gaps(bench.transmitter) == gaps(bench.multimeter) == []


def test_an_uncertainty_shrinks_against_the_right_function_on_either_side_and_in_any_test(people):
    # The transmitter's u is about 0.004 bar. The mA input's 0.01 mA is 0.00625 bar.
    calibrator = benches.make_calibrator(U={"mA input": "0.02", "mA output": "0.05"})
    for system, start in (
        (jobs.make_transmitter(), "mA input: At 4 mA its U is 0.02 mA"),
        (jobs.make_multimeter(), "mA output: "),
    ):
        (link,) = chain_of(certify(people, system, [calibrator])).rests_on
        assert [gap.text.startswith(start) for gap in link.gaps if gap.kind == "shrinking"] == [True]
    assert gaps(certify(people, jobs.make_switch(), [calibrator])) == []


def test_an_output_standards_error_recalls_only_the_transmitters(bench):
    finding = returns(bench.calibrator, {"mA input": "0.16"})
    assert [kind for _number, kind in gaps(bench.pt100)] == ["out-of-tolerance"]
    assert gaps(bench.switch) == gaps(bench.multimeter) == []

    recall = recalled(finding)

    assert outcomes(recall) == dict.fromkeys((bench.transmitter, bench.pt100), ("changed", "fail"))
    assert (errors(bench.transmitter), errors(bench.pt100)) == ([0.1] * 10, [2.0] * 10)
    assert left_out(recall) == {
        bench.switch: f"20 bar module: found within its MPE by {finding}.",
        bench.multimeter: f"1 V output, 20 V output, mA output: found within its MPE by {finding}.",
    }
    (gap,) = [gap for gap in chain_of(bench.transmitter).rests_on[0].gaps if gap.kind == "out-of-tolerance"]
    assert (gap.text.endswith("casts doubt on: mA input."), gap.url) == (True, recall.get_absolute_url())
    assert checks.audit().first_break is None


def test_an_outputs_correction_is_interpolated_at_the_reading_in_its_own_unit_and_brings_its_uncertainty(people):
    calibrator = benches.make_calibrator()
    falling = jobs.make_transmitter(output_low=D(20), output_high=D(4))
    certificate = certify(people, falling, [calibrator])
    found = {"function": jobs.function(calibrator, "mA input"), "unit": "A", "U": "0.00004"}
    points = [found | {"value": 0, "correction": 0}, found | {"value": "0.024", "correction": "0.00024"}]

    recalled(add_certificate(None, calibrator, points, date=days_ago(5)))

    # It read 1 % too little, and the output falls as the pressure rises.
    expected = [-0.625 * 0.01 * mA for mA in (20, 20, 16, 16, 12, 12, 8, 8, 4, 4)]
    assert errors(certificate) == pytest.approx(expected, abs=0.00051)
    u = math.hypot(0.625 * 0.02, 0.625 * 0.001 / 12**0.5, 0.004 / 3**0.5, 0.001 / 12**0.5, 0.001 / 12**0.5)
    assert errors(certificate, key="U")[2:] == [round(2 * u, 3)] * 8


def test_a_shift_goes_to_its_own_range_and_a_range_within_its_mpe_stays_on_it(bench):
    recall = recalled(returns(bench.calibrator, {None: "0.08", "2 bar module": "0.0004", "mA input": "0.0016"}))
    assert set(outcomes(recall)) == {bench.transmitter, bench.switch}
    assert errors(bench.transmitter) == [0, 0] + [-0.08] * 8  # the 2 bar module read the zero
    assert errors(bench.switch) == [0.08, 0.08]  # it acted higher than was thought


def test_every_test_is_compared_and_the_worst_verdict_decides(people, bench):
    meter = jobs.make_multimeter()
    failed = certify(people, meter, [bench.calibrator], typed={"as_found:2:up:1:indication": "2.100"})
    amps = jobs.function(meter, "20 mA DC").pk
    session = jobs.fill_perfectly(
        make_session(people[0], meter, standards=[bench.calibrator], date=days_ago(50)), people[0]
    )
    adjusted = {"adjustment:made": "yes", "adjustment:description": "Trimmed"} | jobs.perfect_readings(
        session, "as_left", amps
    )
    repeated = approve(compute(jobs.fill_perfectly(session, people[0], adjusted), people[0]), people[1], render=False)

    recall = recalled(returns(bench.calibrator, {"mA output": "0.1"}))

    assert outcomes(recall) == {
        bench.multimeter: ("changed", "fail"),
        failed: ("points", "fail"),
        repeated: ("changed", "fail"),
    }
    runs = bench.multimeter.impacts.get().comparison["stages"]
    assert [(each["name"], each["touched"], each["recomputed"]) for each in runs] == [
        ("2 V DC, as found", False, "pass"),
        ("20 V DC, as found", False, "pass"),
        ("20 mA DC, as found", True, "fail"),
    ]
    assert all(row["issued"] == row["recomputed"] for each in runs[:2] for row in each["figures"])
    assert set(errors(bench.multimeter, 2)) == set(errors(repeated, 3)) == {-0.1}
    assert repeated.impacts.get().verdict_as_left == "fail"


def test_a_test_that_cannot_be_computed_leaves_the_verdict_unknown_unless_another_fails(bench):
    calibrator = bench.calibrator
    returns(calibrator, {"mA input": "0.16"}, only=["mA input", None], verdict_as_found="fail", verdict_as_left="pass")
    recall = recalled(calibrator.history.latest("pk"))
    # The issuer failed the device, and only the first function's figures clear it.
    assert outcomes(recall) == dict.fromkeys((bench.transmitter, bench.pt100, bench.multimeter), ("unknown", ""))
    assert list(left_out(recall)) == [bench.switch]

    points = benches.points_of(calibrator, {"mA output": "0.1"}, only=["mA output"])
    corrected = registry.correct_outside(entry=recall.finding, values={}, points=points, reason="Mistyped", by=None)
    assert outcomes(recalled(corrected))[bench.multimeter] == ("changed", "fail")
    assert set(errors(bench.multimeter, 0)) == {None}


def test_without_a_failing_verdict_a_function_that_has_no_figures_is_not_recalled(bench):
    finding = returns(bench.calibrator, {"Resistance output": "0.385"}, only=["Resistance output"])
    recall = recalled(finding)
    assert list(outcomes(recall)) == [bench.pt100]
    # Callendar-Van Dusen: the source gave 100.385 Ω where 0 °C was meant.
    a, b = 3.9083e-3, -5.775e-7
    assert errors(bench.pt100)[0] == pytest.approx(-(math.sqrt(a * a + 4 * b * 0.00385) - a) / (2 * b), abs=0.001)
    assert left_out(recall)[bench.switch].endswith("which has no figures for it as found.")


def test_widening_an_mpe_takes_no_function_out_of_a_recall_and_narrowing_one_brings_it_in(people, bench):
    calibrator = bench.calibrator
    late = submit(people, jobs.make_multimeter(), [calibrator])
    recall = recalled(returns(calibrator, {"mA input": "0.16", "mA output": "0.1", None: "0.003"}))
    registry.save_function(function=jobs.function(calibrator, "mA output"), values={"mpe_absolute": D(1)}, by=None)
    assert approve(late, people[1]).impacts.get().outcome == "changed"

    assert list(left_out(recall)) == [bench.switch]
    registry.save_instrument(instrument=calibrator, values={"mpe_absolute": D("0.002")}, by=None)
    services.assess_again(recall=recall, by=people[1])
    queue.run_pending()
    assert (left_out(recall), errors(bench.switch)) == ({}, [0.003, 0.003])


def test_a_template_that_turns_corrections_on_keeps_them_on_for_the_output(people):
    calibrator = jobs.make_calibrator(certified=False)
    points = benches.points_of(calibrator)
    for point in points:
        point["correction"] = "0.0016" if getattr(point.get("function"), "name", "") == "mA input" else 0
    add_certificate(None, calibrator, points, date=days_ago(200))
    draft = make_draft(people[1], "Corrected", corrections=True)
    version = templates.approve(version=draft, by=people[1])
    certificate = certify(people, jobs.make_transmitter(), [calibrator], template_version=version)

    recalled(returns(calibrator, {None: "0.08"}))

    assert errors(certificate, side="issued") == [0.001] * 10
    assert errors(certificate) == [0.001] * 2 + [-0.079] * 8


def test_a_mistyped_function_recalls_and_breaks_the_chain_only_for_its_own_work(people, bench):
    entry, amps = bench.calibrator.history.get(), jobs.function(bench.calibrator, "mA input")
    points = [
        as_given(each) | ({"correction": "0.16"} if each.function_id == amps.pk else {}) for each in entry.all_points
    ]
    corrected = registry.correct_outside(entry=entry, values={}, points=points, reason="Mistyped", by=None)
    assert [chain_of(each).rests_on[0].reissued for each in (bench.switch, bench.pt100)] == [corrected, None]
    recall = recalled(corrected)
    assert (set(outcomes(recall)), errors(bench.pt100)) == ({bench.transmitter, bench.pt100}, [2.0] * 10)
    assert "had the right figures" in left_out(recall)[bench.multimeter]


def test_the_reviewer_is_warned_only_of_the_functions_that_were_used(people):
    calibrator = benches.make_calibrator()
    sessions = [submit(people, system, [calibrator]) for system in (jobs.make_transmitter(), jobs.make_switch())]
    returns(calibrator, {"mA input": "0.16"})
    warned = [any("out of tolerance" in each for each in review(session, people[1]).warnings) for session in sessions]
    assert warned == [True, False]


@pytest.mark.parametrize(("corrections", "others"), [(True, 0.0003), (False, 0)])
def test_a_worn_block_recalls_the_points_that_it_was_in(people, corrections, others):
    blocks, caliper = jobs.make_blocks(corrections=corrections), jobs.make_caliper(resolution="0.001")
    long = certify(people, caliper, [blocks], 20, **jobs.CALIPER_PLAN)  # 0; 30 + 10 + 1.3; 100 + 50
    short = certify(
        people,
        jobs.make_caliper(),
        [blocks],
        20,
        **jobs.CALIPER_PLAN | {"points": ["0", "41.3", "150"], "pieces": {"150": ["100 mm", "30 mm", "20 mm"]}},
    )
    (link,) = chain_of(long).rests_on
    assert (list(stated(link.pieces)), str(link.U)) == (
        ["1.3 mm", "10 mm", "30 mm", "50 mm", "100 mm"],
        "0.0002 … 0.0003 mm",
    )
    registry.save_piece(piece=blocks.pieces.get(name="50 mm"), values={"name": "50 mm (worn)"}, by=None)

    finding = blocks_return(blocks, **{"50": "-0.04", "100": "0.0009"})
    assert ([kind for _number, kind in gaps(long)], gaps(short)) == (["out-of-tolerance"], [])
    recall = recalled(finding)

    assert outcomes(recall) == {long: ("changed", "fail")}
    assert left_out(recall) == {short: f"1.3 mm, 10 mm, 20 mm, 30 mm, 100 mm: found within its MPE by {finding}."}
    *unmoved, last = long.impacts.get().comparison["stages"][0]["figures"]
    assert all(row["issued"] == row["recomputed"] for row in unmoved)
    assert float(last["recomputed"]["value"]) == pytest.approx(0.04 - others, abs=0.00006)


def test_a_block_without_figures_leaves_only_its_own_points_unknown(people):
    blocks = jobs.make_blocks()
    certificate = certify(people, jobs.make_caliper(), [blocks], 20, **jobs.CALIPER_PLAN)
    points = [each for each in jobs.certified_blocks(blocks, **{"5": "0.01"}) if each["piece"].name != "50 mm"]
    recall = recalled(add_certificate(None, blocks, points, date=days_ago(5), verdict_as_found="fail"))
    assert (outcomes(recall), errors(certificate)) == ({certificate: ("unknown", "")}, [0, -0.0001, None])


def test_a_stacks_uncertainty_is_the_sum_of_its_pieces(people):
    blocks = jobs.make_blocks(corrections=False)
    # The caliper's u is about 0.0034 mm. A block's is 0.0015 mm, so three exceed that and two do not.
    add_certificate(None, blocks, [each | {"U": "0.003"} for each in jobs.certified_blocks(blocks)], date=days_ago(25))
    three, two = (
        certify(people, jobs.make_caliper(), [blocks], 20, **jobs.CALIPER_PLAN | {"points": ["0", size, "150"]})
        for size in ("41.3", "40")
    )
    assert "At 41.3 mm its U is 0.009 mm" in chain_of(three).rests_on[0].gaps[-1].text
    assert gaps(two) == []


@pytest.mark.parametrize("found_under", ["the device", "its former entry"])
def test_a_recall_reaches_across_a_join(people, found_under):
    gauge, meter = benches.registered_apart()
    before = certify(people, jobs.make_transmitter(), [gauge, meter], 120)
    switch = certify(people, jobs.make_switch(), [gauge], 110)
    current = benches.join(gauge, meter)
    after = certify(people, jobs.make_transmitter(), [gauge], 100)
    late = submit(people, jobs.make_transmitter(), [gauge], 90)
    assert [(link.number, stated(link.functions)) for link in chain_of(after).rests_on] == [
        (str(gauge.history.get()), {"0 … 20 bar": "0.0005 bar"}),
        (str(meter.history.get()), {"Current": "0.0005 mA"}),
    ]
    if found_under == "the device":
        points = [{"value": at, "correction": "0.16", "U": "0.0005", "function": current} for at in (0, 24)]
        finding = add_certificate(
            None, gauge, [*points, (0, "0.003", "0.0005"), (20, "0.003", "0.0005")], date=days_ago(5)
        )
    else:
        finding = comes_back(meter, "0.16", at=(0, 24), U="0.0005")
    former = str(meter.history.earliest("pk"))
    assert (gaps(before), gaps(after), gaps(switch)) == ([(former, "out-of-tolerance")],) * 2 + ([],)

    recall = recalled(finding)
    latest = approve(late, people[1])

    assert (set(outcomes(recall)), str(recall.last_good)) == ({before, after, latest}, former)
    assert recall.get_absolute_url() in signed_in(people[1]).get(gauge.get_absolute_url()).text
    assert errors(before) == errors(after) == errors(latest) == [0.1] * 10


def test_below_an_in_house_standard_the_chain_follows_only_the_test_of_the_function_used(in_house):
    def behind(certificate):
        return [link.name for link in chain_of(certificate).rests_on[1].rests_on]

    assert (behind(in_house.on_volts), behind(in_house.on_amps)) == ([str(in_house.volts)], [str(in_house.amps)])


def test_a_recall_passes_through_only_the_function_of_an_in_house_standard_that_it_touched(in_house):
    recall = recalled(comes_back(in_house.amps, "0.16", at=(0, 30), U="0.00005"))
    # The meter showed 0.16 mA too little, so that is its correction.
    assert outcomes(recall) == dict.fromkeys((in_house.middle, in_house.on_amps), ("changed", "fail"))
    assert (set(errors(in_house.middle, 1)), errors(in_house.on_amps)) == ({-0.16}, [0.1] * 10)
    assert in_house.on_amps.impacts.get().through == in_house.middle.history_entry
    assert f"Volts: its test in {in_house.middle} did not rest on" in left_out(recall)[in_house.on_volts]
    assert gaps(in_house.on_volts) == []
    assert [kind for _number, kind in gaps(in_house.on_amps)] == ["recalled", "recalled", "out-of-tolerance"]


def test_our_own_certificate_recalls_the_function_that_failed_from_its_own_last_calibration(people, in_house):
    amperes = in_house.current.pk
    volts_alone = certify(people, in_house.system, [in_house.volts], 60, tests=[{"function": None}])
    registry.update_customer(customer=in_house.system.customer, values={"decision_rule": "simple"}, by=None)
    # Up and down cancel, so the correction that the history keeps is zero.
    typed = {f"as_found:f{amperes}:12:{way}:1:indication": shown for way, shown in (("up", "11.9"), ("down", "12.1"))}
    tests = [{"function": None}, {"function": amperes, "standards": [in_house.amps]}]
    failed = certify(people, in_house.system, [in_house.volts], 5, typed, tests=tests)

    recall = recalled(failed.history_entry)

    assert (list(outcomes(recall)), recall.last_good) == ([in_house.on_amps], in_house.middle.history_entry)
    assert (list(left_out(recall)), volts_alone.history_entry.out_of_tolerance) == ([in_house.on_volts], False)
    assert [kind for _number, kind in gaps(in_house.on_amps)] == ["recalled", "out-of-tolerance"]
    assert gaps(in_house.on_volts) == []
