from math import sqrt

import pytest
from pytest import approx

from calibrations.procedure import compute
from labcal.core.plain.errors import Refusal
from tests.calibrations.procedure.records import certificate, error, lines, point, record, refusal, standard

PSI = 6.894757293168


def corrected(*history, **changes):
    return [standard(**{"corrections": True, "history": list(history), "drift": None} | changes)]


def drift(*history, at=500, **changes):
    return lines(error(record(point(at, at), standards=corrected(*history, **changes))))["u5"] * sqrt(3)


OLD = certificate("2023-01-01", (0, 0.00), (400, 0.10), (1000, 0.00))
MIDDLE = certificate("2024-01-01", (0, 0.01), (400, 0.05), (1000, 0.02))
NEW = certificate("2025-01-01", (1000, 0.09, 0.08), (0, 0.03, 0.06), (400, 0.06, 0.04), id=12, number="C-25")


def test_the_newest_certificate_by_date_gives_the_correction_whatever_the_order():
    found = error(record(point(700, 700), standards=corrected(MIDDLE, NEW, OLD)))
    assert found["value"] == approx(-0.075)
    assert found["readings"][0]["correction"] == approx(0.075)
    source = next(row["source"] for row in found["components"] if row["source"]["code"] == "u2")
    assert [(each["id"], each["number"]) for each in source["certificates"]] == [(12, "C-25")]


@pytest.mark.parametrize(("at", "u2"), [(400, 0.02), (399, 0.03), (401, 0.04), (1015, 0.04), (-20, 0.03)])
def test_u2_is_the_larger_neighbours_or_the_points_own(at, u2):
    assert lines(error(record(point(at, at), standards=corrected(NEW))))["u2"] == approx(u2)


def test_a_mean_that_is_on_a_point_but_for_binary_noise_takes_that_points_uncertainty():
    history = certificate("2025-01-01", (0, 0, 0.08), (0.15, 0, 0.02), (1, 0, 0.08))
    assert lines(error(record(point(0.15, [0.1, 0.2]), standards=corrected(history))))["u2"] == approx(0.01)


def test_up_to_two_percent_past_the_certificate_takes_its_end_and_further_is_refused():
    assert error(record(point(1020, 1020), standards=corrected(NEW)))["value"] == approx(-0.09)
    assert "certificate" in refusal(record(point(1020, 1020.01), standards=corrected(NEW)))["points[0].up[0]"]


def test_a_standard_used_more_than_two_percent_outside_its_range_is_refused():
    narrow = [standard(range=[0, 500])]
    assert error(record(point(510, 510), standards=narrow))["value"] == 0
    assert "range" in refusal(record(point(510, 510.1), standards=narrow))["points[0].up[0]"]


@pytest.mark.parametrize(("at", "expected"), [(0, 0.02), (400, 0.05), (1000, 0.07), (200, 0.05), (700, 0.07)])
def test_drift_is_the_largest_change_at_a_point_and_the_larger_neighbour_between(at, expected):
    assert drift(NEW, OLD, MIDDLE, at=at) == approx(expected)


def test_drift_across_an_adjustment_uses_the_correction_as_found():
    adjusted = certificate("2024-01-01", (0, 0), (400, 0), (1000, 0))
    adjusted["points"][1]["correction_as_found"] = 0.13
    assert drift(OLD, adjusted, at=400) == approx(0.03)


def test_an_adjustment_with_no_values_as_found_is_not_taken_for_drift():
    assert drift(OLD, MIDDLE | {"adjusted": True}, drift=0.004) == approx(0.004)


def test_a_point_calibrated_only_once_gets_the_worst_drift_seen():
    later = certificate("2024-01-01", (0, 0.01), (400, 0.07), (600, 5), (1000, 0.02))
    assert drift(OLD, later, at=600) == approx(0.03)


def test_the_declared_drift_serves_only_when_there_is_no_pair():
    assert drift(NEW, drift=0.5) == approx(0.5)
    assert drift(OLD, MIDDLE, drift=0.5) == approx(0.05)


def test_an_unknown_drift_is_zero_and_must_be_acknowledged():
    result = compute(record(standards=corrected(NEW)))
    assert lines(result["points"][0]["up"])["u5"] == 0
    assert ["drift" in sentence for sentence in result["acknowledge"]] == [True]
    assert result["acknowledge"][0] in result["warnings"]
    assert compute(record(standards=corrected(NEW, drift=0)))["acknowledge"] == []


def test_drift_with_uncertainty_adds_both_expanded_uncertainties():
    assert drift(MIDDLE, NEW, at=400, drift_with_uncertainty=True) == approx(0.01 + 0.02 + 0.04)
    by_method = record(point(400, 400), standards=corrected(MIDDLE, NEW), method={"drift_with_uncertainty": True})
    assert lines(error(by_method))["u5"] == approx(0.07 / sqrt(3))


@pytest.mark.parametrize(("mpe", "counts"), [(0.3, True), (0.31, False)])
def test_with_corrections_off_drift_counts_once_it_could_reach_the_mpe(mpe, counts):
    history = [certificate("2024-01-01", (0, -0.1), (1000, -0.1)), certificate("2025-01-01", (0, -0.2), (1000, -0.2))]
    found = error(record(standards=[standard(history=history, mpe=mpe)]))
    assert found["value"] == 1
    assert lines(found).get("u5") == (approx(0.1 / sqrt(3)) if counts else None)


def test_a_correction_equal_to_the_mpe_is_still_within_it():
    history = [certificate("2025-01-01", (0, 0), (700, 0.07))]
    assert error(record(standards=[standard(history=history, mpe={"percent_reading": 0.01})]))["value"] == 1
    assert "MPE" in refusal(record(standards=[standard(history=history, mpe=0.069)]))["standards[0].corrections"]


def test_use_on_the_mpe_beyond_the_certificate_must_be_acknowledged():
    result = compute(record(standards=[standard(history=[certificate("2025-01-01", (0, 0), (100, 0))])]))
    assert "beyond its certificate" in result["acknowledge"][0]


def test_the_template_can_override_corrections_either_way():
    listed = [standard(history=[NEW], mpe=0.1)]
    assert error(record(point(400, 400), standards=listed, method={"corrections": True}))["value"] == approx(-0.06)
    assert "u3" in lines(error(record(standards=corrected(NEW, mpe=0.1), method={"corrections": False})))


def test_a_certificate_is_valid_through_its_due_date():
    listed = corrected(NEW | {"due": "2026-01-01"})
    assert compute(record(standards=listed, date="2026-01-01"))["verdict"] == "pass"
    assert "expired" in refusal(record(standards=listed, date="2026-01-02"))["standards[0].due"]


def test_a_certificate_later_than_the_readings_is_not_used():
    result = compute(record(point(400, 400), standards=corrected(MIDDLE, NEW), date="2024-06-01"))
    assert result["points"][0]["up"]["value"] == approx(-0.05)
    assert any("C-25" in sentence for sentence in result["warnings"])


def test_a_standard_in_another_unit_is_converted():
    history = certificate("2025-01-01", (0, 0, 0.01), (100, 0.1, 0.02))
    found = error(record(point(500, 500), standards=corrected(history, unit="psi", stability=0.03)))
    assert found["value"] == approx(-0.5)
    assert lines(found)["u2"] == approx(0.01 * PSI)
    assert lines(found)["u6"] == approx(0.01 * PSI / sqrt(12))
    assert lines(found)["u8"] == approx(0.03 * PSI / sqrt(12))


def test_readings_may_be_written_in_the_standards_unit_and_are_kept_as_typed():
    found = error(record(point(500, "72.500"), standards=[standard(unit="psi")], reference_unit="psi"))
    assert found["value"] == approx(500 - 72.5 * PSI)
    assert found["readings"][0]["reference"] == "72.500"


def test_fahrenheit_readings_have_a_zero_point_and_their_corrections_do_not():
    history = certificate("2025-01-01", (32, 0, 0.18), (212, 0.9, 0.36), (392, 0, 0.72))
    system = {"unit": "°C", "range": [0, 200]}
    found = error(record(point(100, 100), system=system, standards=corrected(history, unit="°F")))
    assert found["value"] == approx(-0.5)
    assert lines(found)["u2"] == approx(0.1)
    on_its_mpe = [standard(unit="°F", mpe={"percent_reading": 1})]
    assert lines(error(record(point(100, 100), system=system, standards=on_its_mpe)))["u3"] == approx(
        2.12 / 1.8 / sqrt(3)
    )


def test_certificates_in_different_units_still_pair():
    in_bar = certificate("2024-01-01", (0, 0), (4, 0.0002), (10, 0), unit="bar")
    assert drift(in_bar, NEW, at=400) == approx(0.04)


def test_standards_in_series_add_their_corrections_and_a_point_may_name_its_own():
    listed = [*corrected(NEW, name="first"), *corrected(OLD, name="second"), standard(name="unused", unit="mA")]
    document = record(point(400, 400, standards=["first", 1]), point(400, 400, standards=["second"]), standards=listed)
    assert [each["up"]["value"] for each in compute(document)["points"]] == approx([-0.16, -0.10])
    assert "points[0].standards" in refusal(record(point(standards=["third"]), standards=listed))


@pytest.mark.parametrize(("ours", "theirs"), [("differential", "gauge"), ("gauge", "differential")])
def test_gauge_and_differential_pressure_serve_each_other_with_the_low_side_vented(ours, theirs):
    result = compute(record(system={"pressure": ours}, standards=[standard(pressure=theirs)]))
    assert "low side must be open" in str(result["warnings"])
    alike = compute(record(system={"pressure": ours}, standards=[standard(pressure=ours)]))
    assert "low side" not in str(alike["warnings"])
    assert result["points"] == alike["points"]


def test_absolute_pressure_is_not_interchangeable():
    document = record(system={"pressure": "absolute"}, standards=[standard(pressure="gauge")])
    assert "gauge" in refusal(document)["standards[0].pressure"]
    assert "standards[0].unit" in refusal(record(system={"unit": "bara"}, standards=[standard(unit="barg")]))


def test_an_mpe_is_the_sum_of_its_terms_at_the_reading():
    mpe = {"absolute": 0.1, "percent_reading": 0.1, "percent_span": 0.01, "percent_upper": 0.02, "digits": 3}
    found = error(record(point(-50, -50), standards=[standard(range=[-100, 1900], mpe=mpe)]))
    assert lines(found)["u3"] == approx((0.1 + 0.05 + 0.2 + 0.38 + 0.03) / sqrt(3))


def test_a_reading_past_both_the_range_and_the_certificate_is_refused_for_both():
    history = [certificate("2025-01-01", (0, 0), (400, 0))]

    with pytest.raises(Refusal) as caught:
        compute(record(standards=[standard(range=[0, 400], corrections=True, history=history)]))

    assert "outside the range" in str(caught.value)
    assert "outside the certificate" in str(caught.value)


def test_an_unknown_term_of_an_mpe_is_refused_rather_than_left_out():
    document = record(standards=[standard(mpe={"absolute": 0.06, "counts": 2, "note": "data sheet"})])

    assert list(refusal(document)) == ["standards[0].mpe.counts"]
