"""Items that are calibrated on their own, and the calibrator and gauge blocks that serve them."""

from decimal import Decimal
from typing import Any

from calibrations.models import Session
from calibrations.sheet import keys
from instruments import services as registry
from instruments.models import Instrument
from labcal.demo import loops, outside, standards
from labcal.demo.bench import Errors, begin, issue, measure
from labcal.demo.laboratory import Lab, exact, scale
from labcal.demo.loops import GAUGE, Loop
from labcal.demo.outside import Past

CALIBRATOR, BLOCKS = "STD-C1", "STD-L1"
IN_THE_WORKSHOP: dict[str, Any] = {"place": Session.Place.LABORATORY, "place_detail": "Instrument workshop"}


def _function(mode: str, unit: str, low: str, high: str, step: str, fixed: str, percent: str) -> dict[str, Any]:
    return scale(unit, low, high, step, mpe_absolute=fixed, mpe_percent_reading=percent) | {"mode": mode}


# Each with its points, its corrections at the top point over the years, and U at the two ends.
FUNCTIONS = {
    "20 bar module": (
        _function("measure", "bar", "-1", "20", "0.0001", "0.001", "0.01") | GAUGE,
        ("0 5 10 15 20", "0.0004 0.0007 0.0009", "0.0003 0.0008"),
    ),
    "mA input": (
        _function("measure", "mA", "-25", "25", "0.0001", "0.001", "0.01"),
        ("0 4 12 20", "0.0003 0.0005 0.0008", "0.0002 0.0006"),
    ),
    "mA output": (
        _function("source", "mA", "0", "55", "0.0001", "0.001", "0.01"),
        ("0 20 55", "-0.0006 -0.0011 -0.0014", "0.0002 0.0015"),
    ),
    "1 V output": (
        _function("source", "V", "-1", "1", "0.000001", "0.00001", "0.007"),
        ("-1 0 1", "0.000005 0.000008 0.000011", "0.000008 0.000008"),
    ),
    "24 V output": (
        _function("source", "V", "-24", "24", "0.0001", "0.0002", "0.007"),
        ("-24 0 24", "0.00011 0.00016 0.00022", "0.00012 0.00012"),
    ),
    "Resistance output": (
        _function("source", "Ω", "0", "4000", "0.001", "0.01", "0.01"),
        ("0 100 400 4000", "0.020 0.031 0.044", "0.003 0.060"),
    ),
}
# By nominal length in mm, the correction in µm.
SIZES = {
    "1.2": 0.04,
    "1.3": -0.03,
    "1.4": 0.06,
    "5": -0.02,
    "10": 0.05,
    "20": 0.09,
    "30": -0.07,
    "50": 0.16,
    "100": 0.28,
}


# Each is registered from a data sheet that comes with labcal, with the answers to its questions.
ITEMS = {
    "PT-150": Loop(
        "Fuel gas pressure transmitter",
        "Boiler house",
        {"unit": "bar", **exact(range_high="10", mpe_percent_span="0.25")},
        (("", "Pressure transmitter", "Squeeze 300"),),
        sheet="pressure-transmitter",
    ),
    "TT-205": Loop(
        "Lubricating oil temperature transmitter",
        "Turbine hall",
        exact(range_high="150", mpe_percent_span="0.2"),
        (("", "Temperature transmitter", "Warmth 40"),),
        sheet="temperature-transmitter",
    ),
    "PSL-160": Loop(
        "Low oil pressure switch",
        "Turbine hall",
        {"unit": "bar", **exact(range_high="6")},
        (("", "Pressure switch", "Click 6"),),
        switches=(
            {
                "name": "Low oil trip",
                "direction": "low",
                **exact(nominal="1.5", tolerance="0.05", dead_band_limit="0.2"),
            },
        ),
        sheet="switch",
    ),
    "DMM-501": Loop("Workshop multimeter", "Workshop", {}, (("", "Multimeter", "Pocket 2000"),), sheet="multimeter"),
    "CAL-601": Loop(
        "Workshop caliper",
        "Workshop",
        exact(mpe_absolute="0.03"),
        (("", "Digital caliper", "Jaws 150"),),
        sheet="caliper",
    ),
}


def register(lab: Lab) -> None:
    _register_the_calibrator(lab)
    _register_the_blocks(lab)
    for tag, item in ITEMS.items():
        loops.add(lab, lab.plant, tag, item)


def _register_the_calibrator(lab: Lab) -> None:
    (first, (values, _past)), *further = FUNCTIONS.items()
    described = {"kind": "standard", "description": "Process calibrator", "model": "Polymath 6", "function_name": first}
    calibrator = standards.add(lab, CALIBRATOR, described | values)
    rows: dict[str, Any] = {first: None}
    for name, (values, _past) in further:
        rows[name] = registry.save_function(values={"instrument": calibrator, "name": name, **values}, by=lab.manager)
    for year, days in enumerate(_yearly(160)):
        points = [
            point | {"function": rows[name]}
            for name, (_values, past) in FUNCTIONS.items()
            for point in outside.points_of(Past(days, *past), past[1].split()[year])
        ]
        outside.record(lab, calibrator, days, points, verdict_as_left="pass")


def _register_the_blocks(lab: Lab) -> None:
    described = {"kind": "standard", "description": "Gauge blocks, grade 1", "model": "Wring 9", "is_set": True}
    blocks: Instrument = standards.add(lab, BLOCKS, described | {"unit": "mm", "corrections": True})
    pieces = {
        size: registry.save_piece(
            values={"instrument": blocks, "name": f"{size} mm", **exact(nominal=size, mpe="0.0006")}, by=lab.manager
        )
        for size in SIZES
    }
    for year, days in enumerate(_yearly(120)):
        points = [
            {"piece": pieces[size], "correction": Decimal(f"{(um - 0.01 * year) / 1000:.5f}"), "U": Decimal("0.00008")}
            for size, um in SIZES.items()
        ]
        outside.record(lab, blocks, days, points, verdict_as_left="pass")


def _yearly(days: int) -> list[int]:
    return [days + outside.YEAR * years for years in (2, 1, 0)]


def calibrate(lab: Lab) -> None:
    trimmed = {keys.ADJUSTMENT: "The sensor's zero and span were trimmed."}
    session = begin(lab, "PT-150", 12, CALIBRATOR)
    issue(lab, measure(session, Errors(0.012, 0.036, 0.003, 0.0004), Errors(0.001, -0.003, 0.003, 0.0004), trimmed))
    issue(lab, measure(begin(lab, "TT-205", 12, CALIBRATOR), Errors(0.04, 0.13, 0.004, 0.003)))
    issue(lab, measure(begin(lab, "PSL-160", 11, CALIBRATOR), Errors(0.016, 0.016, 0, 0.003)))
    meter = begin(lab, "DMM-501", 9, CALIBRATOR, **IN_THE_WORKSHOP)
    issue(lab, measure(meter, Errors(-0.0002, 0.0009, 0, 0.0001, of_span=True)))
    issue(lab, measure(begin(lab, "CAL-601", 8, BLOCKS, **IN_THE_WORKSHOP), Errors(0, 0.014, 0, 0.002)))
