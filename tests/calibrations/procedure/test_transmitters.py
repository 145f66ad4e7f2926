from math import sqrt

import pytest
from pytest import approx

from calibrations.procedure import compute, expected, guide
from calibrations.procedure.presentation import tables
from calibrations.procedure.presentation.explanation import readings_of
from tests.calibrations.procedure.records import certificate, error, lines, record, refusal, standard

METER = standard(name="meter", unit="mA", resolution=0.001, mpe=0.004, range=[0, 24])


def transmitter(*points, meters=(METER,), ends=(4, 20), unit="mA", system=None, **changes):
    """0 to 1000 kPa, so that 1 mA is 62.5 kPa."""
    output = {"unit": unit, "range": list(ends), "standards": list(meters)}
    points = points or [{"nominal": 500, "up": [["500.00", "12.016"]]}]
    return record(*points, system={"resolution": None, "output": output} | (system or {}), **changes)


def of_the_output(figure):
    rows = (row for row in figure["components"] if row["source"].get("side") == "output")
    return {row["source"]["code"]: row["contribution"] for row in rows}


def test_the_meters_lines_take_the_place_of_the_displays():
    found = error(transmitter(system={"resolution": 5}))
    assert (found["value"], found["percent_span"], found["reported"]["percent_span"]) == (1, 0.1, "0.100")
    assert of_the_output(found) == approx({"u3": 62.5 * 0.004 / sqrt(3), "u6": 62.5 * 0.001 / sqrt(12)})
    assert "u1" not in lines(found)
    assert found["output"] == {"value": 12.016, "reported": "12.016", "unit": "mA", "ideal": 12}


def test_the_ideal_output_is_that_of_the_input_as_applied():
    found = error(transmitter({"nominal": 500, "up": [[503, 12.048]]}))
    assert (found["value"], found["output"]["ideal"]) == (0, approx(12.048))


def test_the_meters_correction_is_added_to_the_output():
    corrected = METER | {"corrections": True, "history": [certificate("2025-01-01", (4, -0.016), (20, -0.016))]}
    found = error(transmitter(meters=[corrected]))
    assert (found["value"], found["readings"][0]["output"]["correction"]) == (0, approx(-0.016))
    assert "u2" in of_the_output(found)


def test_an_output_of_another_quantity_may_fall_and_be_read_in_another_unit():
    gauge = standard(name="gauge", unit="bar", resolution=0.0001, mpe=0.0005)
    place = {"nominal": 250, "up": [[250, 0.7992]], "output_unit": "bar"}
    assert error(transmitter(place, meters=[gauge], ends=(100, 20), unit="kPa"))["value"] == approx(1)


@pytest.mark.parametrize("reads", ["reference", "indication"])
def test_scatter_contests_the_first_meters_resolution_whichever_side_is_set(reads):
    place = {"nominal": 500, "up": [[500, 12.000], [500, 12.010], [500, 11.990]]}
    found = error(transmitter(place, method={"reads": reads}))
    assert (found["displaced"]["source"]["side"], found["displaced"]["source"]["code"]) == ("output", "u6")
    assert lines(found)["u6"] == approx(0.01 / sqrt(12))


def test_a_meters_temperature_term_is_in_the_hysteresis_too():
    rated = METER | {"rated_temperature": [18, 28], "temperature_coefficient": 0.001}
    place = {"nominal": 500, "up": [[500, 12]], "down": [[500, 12.01]]}
    found = compute(transmitter(place, meters=[rated], ambient={"temperature": 33}))["points"][0]
    assert lines(found["up"])["temperature"] == approx(62.5 * 0.005 / sqrt(3))
    assert lines(found["hysteresis"])["temperature"] == approx(62.5 * 0.005 / sqrt(3) * sqrt(2))


def test_a_point_names_the_meters_range_that_serves_it():
    fine = METER | {"name": "fine", "range": [0, 5], "mpe": 0.001}
    places = [
        {"nominal": n, "up": [[n, mA]], "output_standards": [name]} for n, mA, name in ((0, 4, "fine"), (500, 12, 0))
    ]
    result = compute(transmitter(*places, meters=[METER, fine]))
    assert [of_the_output(each["up"])["u3"] * sqrt(3) for each in result["points"]] == approx([0.0625, 0.25])
    assert [(each["name"], each.get("side")) for each in result["standards"]][1:] == [
        ("meter", "output"),
        ("fine", "output"),
    ]


def test_a_flow_transmitter_that_takes_the_root_is_judged_in_its_input_below_the_cutoff():
    flow = {"unit": "t/h", "range": [0, 400], "input": {"unit": "kPa", "range": [0, 50], "transfer": "square-root"}}
    places = [{"nominal": 0, "up": [[0, "5.000"]]}, {"nominal": 200, "up": [[12.5, 12.04]]}]
    low, middle = (each["up"] for each in compute(transmitter(*places, system=flow))["points"])
    assert (low["value"], low["unit"], low["verdict"]) == (approx(50 / 16**2), "kPa", "fail")
    assert (low["as_read"]["reported"], middle["value"]) == ("5.000", approx(1))


@pytest.mark.parametrize(
    ("document", "key"),
    [
        (transmitter(meters=[]), "system.output.standards"),
        (transmitter(ends=(4, 4)), "system.output.range"),
        (transmitter(meters=[METER | {"unit": "V"}]), "system.output.standards[0].unit"),
        (transmitter(meters=[METER | {"due": "2025-01-01"}], date="2025-06-01"), "system.output.standards[0].due"),
        (transmitter(meters=[METER | {"range": [0, 10]}]), "points[0].up[0][1]"),
        (transmitter({"nominal": 0, "up": [[0, 4]], "output_standards": ["other"]}), "points[0].output_standards"),
        (record({"nominal": 0, "up": [[0, 4]], "output_unit": "mA"}), "points[0].output_unit"),
    ],
)
def test_a_meter_is_checked_like_any_standard(document, key):
    assert list(refusal(document)) == [key]


def test_it_can_be_planned_and_guided():
    planned = transmitter({"nominal": 500})
    assert expected(planned)["points"][0]["U"] == approx(error(transmitter({"nominal": 500, "up": [[500, 12]]}))["U"])
    assert guide(planned)["points"][0]["output"] == {"reading": 12, "unit": "mA", "slope": 62.5}
    assert list(refusal(transmitter({"nominal": 500}, meters=[METER | {"range": [0, 10]}]), expected)) == [
        "points[0].nominal"
    ]


def test_its_table_has_the_input_both_outputs_and_the_share_of_span():
    document = transmitter()
    result = compute(document)
    [table] = tables(result, detail=False, record=document)
    assert dict(zip(table.headings, (cell.text for cell in table.rows[0]), strict=True)) == {
        "Nominal (kPa)": "500",
        "Direction": "up",
        "Input applied (kPa)": "500.00",
        "Ideal output (mA)": "12.000",
        "Measured output (mA)": "12.016",
        "Error E (kPa)": "1.00",
        "U (kPa)": "0.25",
        "k": "1.65",
        "Distribution": "rectangular",
        "E, % of span": "0.100",
        "U, % of span": "0.025",
        "Limits (kPa)": "±2",
        "Verdict": "Pass",
    }
    assert "Output (mA)" in readings_of(result, "points.0.up").headings


@pytest.mark.parametrize(
    ("applied", "read", "ideal"),
    [("250.3", "8.04", "8.0048"), ("250", "8.04", "8.00"), ("500.3", "12.0", "12.005"), ("503", "12", "12.05")],
)
def test_the_ideal_output_is_not_cut_to_a_short_reading(applied, read, ideal):
    document = transmitter({"nominal": 250 if read == "8.04" else 500, "up": [[applied, read]]})
    [table] = tables(compute(document), detail=False, record=document)
    assert table.rows[0][table.headings.index("Ideal output (mA)")].text == ideal
