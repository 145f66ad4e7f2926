"""The laboratory's standards and auxiliaries, with their years of outside certificates."""

from typing import Any, NamedTuple

from instruments import services as registry
from instruments.models import Event, HistoryEntry, Instrument, Status
from labcal.demo import outside
from labcal.demo.laboratory import Lab, exact, scale
from labcal.demo.outside import Past

GAUGE = {"pressure_kind": "gauge"}
CORRECTED = {"corrections": True}
KILOPASCALS = "0 500 1000 1500 2000"
RECALLED = "STD-P4"


class Standard(NamedTuple):
    description: str
    model: str
    values: dict[str, Any]
    past: Past


STANDARDS = {
    # The first three are a chain: P1 goes outside, P1 calibrates P2, and P2 calibrates P3, which goes to the plant.
    "STD-P1": Standard(
        "Reference pressure controller",
        "Primus 2M",
        scale("kPa", "-100", "2000", "0.001", mpe_absolute="0.04", mpe_percent_reading="0.005") | GAUGE | CORRECTED,
        Past(240, KILOPASCALS, "0.012 0.027 0.036 0.052", "0.016 0.060"),
    ),
    "STD-P2": Standard(
        "Transfer pressure standard",
        "Secundus 2M",
        scale("kPa", "0", "2000", "0.01", mpe_absolute="0.15", mpe_percent_reading="0.015") | GAUGE | CORRECTED,
        Past(560, KILOPASCALS, "-0.02 -0.06 -0.09", "0.03 0.09"),
    ),
    "STD-P3": Standard(
        "Field pressure calibrator",
        "Rover 2M",
        scale("kPa", "0", "2000", "0.1", mpe_absolute="0.5", mpe_percent_reading="0.025") | GAUGE | CORRECTED,
        Past(530, KILOPASCALS, "0.05 0.14 0.26", "0.07 0.15"),
    ),
    RECALLED: Standard(
        "High-pressure module",
        "Rover 20M",
        scale("bar", "-1", "200", "0.001", mpe_percent_upper="0.025") | GAUGE,
        Past(340, "0 50 100 150 200", "-0.004 -0.011 -0.019", "0.004 0.012"),
    ),
    "STD-P5": Standard(
        "Differential pressure module",
        "Rover 1D",
        scale("mbar", "-100", "1000", "0.01", mpe_absolute="0.1", mpe_percent_reading="0.02")
        | {"pressure_kind": "differential"},
        Past(345, "0 250 500 750 1000", "0.03 0.05 0.08", "0.02 0.06"),
    ),
    "STD-P6": Standard(
        "Test gauge",
        "Dial 250",
        scale("kPa", "0", "1000", "5", fraction="0.2", mpe_percent_span="0.25") | GAUGE,
        Past(200, "0 250 500 750 1000", "0.4 0.9 0.7", "0.6 0.7"),
    ),
    "STD-T1": Standard(
        "Reference thermometer",
        "Kelvinette 100",
        scale("°C", "-40", "420", "0.001", mpe_absolute="0.05", mpe_percent_reading="0.02") | CORRECTED,
        Past(180, "-40 0 100 200 300 420", "-0.011 -0.019 -0.030 -0.036", "0.012 0.030"),
    ),
    "STD-E1": Standard(
        "Loop calibrator",
        "Looper 24",
        scale("mA", "0", "24", "0.001", mpe_absolute="0.002", mpe_percent_reading="0.01"),
        Past(150, "0 4 12 20 24", "0.0004 0.0009 0.0012", "0.0006 0.0010"),
    ),
    "STD-E2": Standard(
        "Resistance simulator",
        "Ohmlet 400",
        scale("Ω", "0", "400", "0.001", mpe_absolute="0.01", mpe_percent_reading="0.01"),
        Past(130, "0 100 200 300 400", "0.004 0.009 0.011", "0.002 0.008"),
    ),
    "STD-E3": Standard(
        "Millivolt source",
        "Seebeck 75",
        scale("mV", "-10", "75", "0.001", mpe_absolute="0.005", mpe_percent_reading="0.01"),
        Past(270, "-10 0 25 50 75", "-0.0010 -0.0022 -0.0031", "0.0012 0.0020"),
    ),
    "STD-E4": Standard(
        "Voltmeter, 300 V range",
        "Digit 6",
        scale("V", "-300", "300", "0.001", mpe_absolute="0.006", mpe_percent_reading="0.01"),
        Past(210, "0 75 150 225 300", "0.003 0.006 0.008", "0.001 0.005"),
    ),
    "STD-E5": Standard(
        "Voltmeter, 10 V range",
        "Digit 7",
        scale("V", "0", "10", "0.00001", mpe_absolute="0.00005", mpe_percent_reading="0.004") | CORRECTED,
        Past(210, "0 1 5 10", "0.00004 0.00009 0.00012", "0.00002 0.00008"),
    ),
    "STD-E6": Standard(
        "Ammeter, 100 mA range",
        "Digit 6A",
        scale("mA", "0", "100", "0.0001", mpe_absolute="0.005", mpe_percent_reading="0.02") | CORRECTED,
        Past(210, "0 10 50 100", "-0.0021 -0.0044 -0.0058", "0.0010 0.0050"),
    ),
    "STD-S1": Standard(
        "Stopwatch",
        "Ticktock 1",
        scale("s", "0", "3600", "0.01", mpe_absolute="0.03", mpe_percent_reading="0.002") | {"kind": "stopwatch"},
        Past(100, "10 600 3600", "0.01 0.02 0.02", "0.02 0.02"),
    ),
}
BATH = {
    "kind": "bath",
    "description": "Stirred bath",
    "model": "Simmer 150",
    "unit": "°C",
    **exact(range_low="-30", range_high="150", stability="0.02", uniformity="0.04"),
}


def register(lab: Lab) -> None:
    for code, standard in STANDARDS.items():
        values = {"kind": "standard", "description": standard.description, "model": standard.model, **standard.values}
        outside.record_past(lab, add(lab, code, values), standard.past, verdict_as_left="pass")
    add(lab, "AUX-B1", BATH)
    registry.log_event(
        instrument=lab.equipment["STD-T1"],
        kind=Event.Kind.CHECK,
        date=lab.ago(30),
        description="Ice point: reads 0.009 °C, in line with its certificate.",
        by=lab.technician,
    )
    registry.change_status(
        instrument=lab.equipment["STD-P6"],
        status=Status.OUT_OF_SERVICE,
        on=lab.ago(15),
        reason="Dropped from a platform. The pointer no longer returns to zero.",
        by=lab.colleague,
    )


def add(lab: Lab, code: str, values: dict[str, Any]) -> Instrument:
    serial = f"DEMO-{7001 + len(lab.equipment)}"
    labelled = {"code": code, "make": "Figment", "serial": serial, "location": "Standards room", "interval_months": 12}
    lab.equipment[code] = registry.save_instrument(values=labelled | values, by=lab.manager)
    return lab.equipment[code]


def come_back_out_of_tolerance(lab: Lab, days: int) -> HistoryEntry:
    """The high-pressure module was reading high by eight times its MPE, and has been adjusted."""
    past = STANDARDS[RECALLED].past
    found, left = outside.points_of(past, "-0.412"), outside.points_of(past, "0.003")
    return outside.record(
        lab,
        lab.equipment[RECALLED],
        days,
        [point | {"correction_as_found": before["correction"]} for point, before in zip(left, found, strict=True)],
        verdict_as_found="fail",
        verdict_as_left="pass",
        notes="Found reading high, probably after an overpressure. Adjusted.",
    )
