"""Invented equipment for the everyday jobs: a transmitter, a switch, a multimeter, a caliper, and their standards."""

from decimal import Decimal as D

from calibrations import sheet
from instruments import services as registry
from tests.calibrations.builders import PRELIMINARIES
from tests.instruments.builders import add_certificate, make_standard, make_system


def scale(unit, low, high, resolution=None, **values):
    numbers = {"range_low": low, "range_high": high, "resolution": resolution}
    numbers |= {name: value for name, value in values.items() if name.startswith("mpe_")}
    return {"unit": unit, **values} | {name: value if value is None else D(value) for name, value in numbers.items()}


CALIBRATOR = {
    "mA input": scale("mA", "0", "24", "0.001", mode="measure", mpe_absolute="0.002"),
    "mA output": scale("mA", "0", "24", mode="source", mpe_absolute="0.003"),
    "Resistance output": scale("Ω", "0", "400", mode="source", mpe_absolute="0.01"),
    "1 V output": scale("V", "-1", "1", mode="source", mpe_absolute="0.00002"),
    "20 V output": scale("V", "-20", "20", mode="source", mpe_absolute="0.0004"),
    "2 bar module": scale("bar", "0", "2", "0.0001", mode="measure", pressure_kind="gauge", mpe_absolute="0.0005"),
}


def make_calibrator(by=None, *, certified=True, **values):
    """Its first function measures 0 to 20 bar, and `CALIBRATOR` has the others."""
    first = scale("bar", "0", "20", "0.001", mode="measure", mpe_absolute="0.004", function_name="20 bar module")
    made = make_standard(by, certified=False, **first | {"description": "Process calibrator", "drift": D(0)} | values)
    for name, function in CALIBRATOR.items():
        registry.save_function(values={"instrument": made, "name": name, "drift": D(0), **function}, by=by)
    if certified:
        add_certificate(by, made, [])
    return made


def function(device, name):
    return device.functions.get(name=name)


BLOCKS = {
    "1.3": "0.00004",
    "5": "-0.00002",
    "10": "0.00003",
    "20": "0.0001",
    "30": "0",
    "50": "0.0002",
    "100": "0.0003",
}


def make_blocks(by=None, **values):
    """A set of gauge blocks, whose corrections are those of `BLOCKS`."""
    given = {"kind": "standard", "description": "Gauge blocks", "serial": "GB-7", "unit": "mm", "is_set": True}
    made = registry.save_instrument(values=given | {"corrections": True, "drift": D("0.00005")} | values, by=by)
    for size in BLOCKS:
        registry.save_piece(
            values={"instrument": made, "name": f"{size} mm", "nominal": D(size), "mpe": D("0.001")}, by=by
        )
    add_certificate(by, made, certified_blocks(made))
    return made


def certified_blocks(blocks, **corrections):
    """Points for a certificate. Give a piece another correction by its size, as in `**{"50": "0.04"}`."""
    return [
        {"piece": piece, "correction": D((BLOCKS | corrections)[str(piece.nominal)]), "U": D("0.0001")}
        for piece in blocks.pieces.all()
    ]


CURRENT_LOOP = {"output_unit": "mA", "output_low": D(4), "output_high": D(20)}


def make_transmitter(by=None, **values):
    """0 to 10 bar in, 4 to 20 mA out, within 0.5 % of span."""
    return make_system(by, **scale("bar", "0", "10", name="Steam pressure") | CURRENT_LOOP | values)


def make_pt100_transmitter(by=None, **values):
    signal = {"transfer": "platinum", "input_unit": "Ω", "r0": D(100)}
    return make_system(by, **scale("°C", "0", "200", name="Oil temperature") | signal | CURRENT_LOOP | values)


def make_switch(by=None, **values):
    trip = {"name": "High trip", "direction": "high", "nominal": D(6), "tolerance": D("0.1")}
    given = scale("bar", "0", "10", name="Pump pressure switch", switch_only=True, mpe_absolute=None)
    return make_system(by, switches=[trip], **given | values)


def make_multimeter(by=None, **values):
    """2 V first, then 20 V and 20 mA."""
    limits = {"mpe_percent_reading": "0.1", "mpe_digits": "2"}
    made = make_system(
        by, **scale("V", "0", "2", "0.001", name="Multimeter", function_name="2 V DC", **limits) | values
    )
    for name, each in {
        "20 V DC": scale("V", "0", "20", "0.01", **limits),
        "20 mA DC": scale("mA", "0", "20", "0.01", **limits),
    }.items():
        registry.save_function(values={"system": made, "name": name, **each}, by=by)
    return made


def make_caliper(by=None, **values):
    return make_system(by, **scale("mm", "0", "150", "0.01", name="Caliper", mpe_absolute="0.03") | values)


CALIPER_PLAN = {"plan": "custom", "points": ["0", "41.3", "150"], "rising_only": True}


def perfect_readings(session, stage="as_found", function=None):
    """{key: text} of an item with no error against standards with none. `function` is an id, or 0 for the first."""
    values = {}
    for section in sheet.layout(session)["sections"]:
        if section["stage"] != stage or function not in (None, section.get("function", {}).get("id")):
            continue
        required = {field["key"] for field in section["fields"] if field["required"]}
        for step in section["steps"]:
            if section["kind"] == "switches":
                values |= dict.fromkeys((step["up"], step["down"]), step["ideal"])
            elif section["kind"] == "run":
                shown = step["output"]["ideal"] if "output" in step else step["display"]
                pair = {step["reference"]: step["ideal"], step["indication"]: shown}
                values |= {key: value for key, value in pair.items() if key in required}
    return values


def fill_perfectly(session, by, values=None):
    """`values` override any key."""
    expected = sheet.fields_of(session)
    typed = {key: value for key, value in PRELIMINARIES.items() if key in expected and key != "check:result"}
    sheet.write_values(
        session=session, values=typed | perfect_readings(session) | (values or {}), by=by, reason="Again"
    )
    return session
