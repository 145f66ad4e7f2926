"""The customers' loops, with the certificates that a contractor left before the laboratory took them over."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from calibrations.datasheets.registering import register_from_sheet
from calibrations.models import DataSheet
from instruments import services as registry
from instruments.models import System
from labcal.core.models import Customer
from labcal.demo import outside
from labcal.demo.laboratory import Lab, exact, scale
from labcal.demo.outside import Past

GAUGE = {"pressure_kind": "gauge"}
PT100 = {"transfer": "platinum", "input_unit": "Ω", **exact(r0="100")}

# Role, description and model.
Element = tuple[str, str, str]
DISPLAY = ("Display", "Control system input", "Overseer AI-8")
PRESSURE_LOOP = (("Transmitter", "Pressure transmitter", "Squeeze 300"), DISPLAY)
TEMPERATURE_TRANSMITTER = ("Transmitter", "Temperature transmitter", "Warmth 40")
PT100_LOOP = (("Sensor", "Pt100 probe", "Probe A4"), TEMPERATURE_TRANSMITTER, DISPLAY)


class Loop(NamedTuple):
    name: str
    site: str
    values: dict[str, Any]
    elements: tuple[Element, ...]
    past: Past | None = None
    switches: tuple[dict[str, Any], ...] = ()
    sheet: str = ""


def _alarm(name: str, nominal: str) -> dict[str, Any]:
    return {"name": name, **exact(nominal=nominal, tolerance="1", dead_band_limit="3", catch="0.05")}


PLANT = {
    "PT-101": Loop(
        "Main steam pressure",
        "Boiler house",
        scale("bar", "0", "160", "0.1", mpe_percent_span="0.5") | GAUGE,
        PRESSURE_LOOP,
        Past(500, "0 40 80 120 160", "-0.08 -0.21 -0.33 -0.48", "0.07 0.09"),
    ),
    "PT-102": Loop(
        "Feed pump discharge pressure",
        "Boiler house",
        scale("bar", "0", "200", "0.1", mpe_percent_span="0.5") | GAUGE,
        PRESSURE_LOOP,
        Past(470, "0 50 100 150 200", "0.05 0.09 0.07 0.12", "0.07 0.10"),
    ),
    "PI-110": Loop(
        "Lubricating oil pressure",
        "Turbine hall",
        scale("kPa", "0", "1000", "20", fraction="0.25", mpe_percent_span="1.6") | GAUGE,
        (("Gauge", "Bourdon gauge, 100 mm", "Dial 100"),),
        Past(355, "0 250 500 750 1000", "-2.0 -6.0 -12.0", "2.8 3.0"),
    ),
    "PT-120": Loop(
        "Instrument air pressure",
        "Turbine hall",
        scale("kPa", "0", "1000", "1", mpe_percent_span="0.25") | GAUGE,
        PRESSURE_LOOP,
        Past(400, "0 250 500 750 1000", "-0.60 -1.10 -1.70", "0.55 0.60"),
    ),
    "PT-130": Loop(
        "Fuel gas pressure",
        "Boiler house",
        scale("kPa", "0", "1600", "1", mpe_percent_span="0.5") | GAUGE,
        PRESSURE_LOOP,
        Past(358, "0 400 800 1200 1600", "0.50 1.20 1.60 2.30", "0.60 0.70"),
    ),
    "PT-140": Loop(
        "Gland steam pressure",
        "Turbine hall",
        scale("kPa", "0", "400", "0.5", mpe_percent_span="0.5") | GAUGE,
        PRESSURE_LOOP,
        Past(384, "0 100 200 300 400", "0.20 0.50 0.60", "0.30 0.35"),
    ),
    "TT-201": Loop(
        "Turbine bearing temperature",
        "Turbine hall",
        scale("°C", "0", "160", "0.1", mpe_absolute="0.5") | PT100,
        PT100_LOOP,
        Past(370, "0 40 80 120 160", "-0.05 -0.18 -0.36", "0.08 0.09"),
        (_alarm("High alarm", "95"), _alarm("High trip", "110"), _alarm("Low alarm", "25") | {"direction": "low"}),
    ),
    "TT-202": Loop(
        "Flue gas temperature",
        "Boiler house",
        scale("°C", "0", "800", "1", mpe_absolute="4")
        | {"transfer": "thermocouple", "thermocouple": "K", "input_unit": "mV"},
        (("Sensor", "Type K thermocouple", "Probe K6"), TEMPERATURE_TRANSMITTER, DISPLAY),
        Past(430, "0 200 400 600 800", "0.3 0.6 0.8", "0.9 1.0"),
    ),
    "TT-203": Loop(
        "Cooling water outlet temperature",
        "Turbine hall",
        scale("°C", "0", "100", "0.1", mpe_absolute="0.6") | PT100,
        PT100_LOOP,
    ),
    "TI-204": Loop(
        "Condensate temperature",
        "Turbine hall",
        scale("°C", "0", "100", "0.1", mpe_absolute="0.5"),
        (("Thermometer", "Digital thermometer", "Warmth 10"),),
        Past(350, "0 20 40 60 80 100", "-0.06 -0.11 -0.15", "0.09 0.10"),
    ),
    "FT-301": Loop(
        "Feedwater flow",
        "Boiler house",
        scale("t/h", "0", "400", "0.1", mpe_percent_span="0.5")
        | {"transfer": "square-root", "input_unit": "mbar", "pressure_kind": "differential"}
        | exact(input_low="0", input_high="640"),
        (("Transmitter", "Differential pressure transmitter", "Squeeze 300D"), DISPLAY),
        Past(445, "100 200 300 400", "0.15 0.32 0.41", "0.25 0.20"),
    ),
    "LT-310": Loop(
        "Boiler drum level",
        "Boiler house",
        scale("mm", "-400", "400", "1", mpe_percent_span="0.5")
        | {"transfer": "linear", "input_unit": "mA", **exact(input_low="4", input_high="20")},
        (("Isolator", "Signal isolator", "Barrier 2"), DISPLAY),
        Past(353, "-400 -200 0 200 400", "-0.4 -0.9 -1.1", "0.6 0.6"),
        ({"name": "Low level trip", "direction": "low", **exact(nominal="-250", tolerance="5", catch="0.5")},),
    ),
    "EI-401": Loop(
        "Station battery voltage",
        "Switchgear room",
        scale("V", "0", "160", "0.1", mpe_percent_reading="0.2", mpe_digits="3"),
        (("Meter", "Panel voltmeter", "Panel 96"),),
        Past(341, "0 40 80 120 160", "0.05 0.08 0.12", "0.06 0.07"),
    ),
    "RI-402": Loop(
        "Winding resistance meter",
        "Switchgear room",
        scale("Ω", "0", "120", "0.01", mpe_percent_reading="0.1", mpe_digits="3"),
        (("Meter", "Four-wire ohmmeter", "Ohmlet 4W"),),
    ),
}
WINERY = {
    "PI-01": Loop(
        "Presión de la prensa neumática",
        "Nave de prensado",
        scale("kPa", "0", "400", "1", mpe_percent_span="1") | GAUGE,
        (("Manómetro", "Manómetro digital", "Dial D4"),),
    ),
    "TI-02": Loop(
        "Temperatura del depósito 2",
        "Nave de fermentación",
        scale("°C", "0", "40", "0.1", mpe_absolute="0.5"),
        (("Termómetro", "Termómetro digital", "Warmth 10"),),
    ),
}


def register(lab: Lab) -> None:
    for customer, loops in ((lab.plant, PLANT), (lab.winery, WINERY)):
        for tag, loop in loops.items():
            add(lab, customer, tag, loop)


def add(lab: Lab, customer: Customer, tag: str, loop: Loop) -> None:
    serial = 1000 + 10 * len(lab.systems)
    elements = [
        {"role": role, "description": description, "make": "Notional", "model": model, "serial": f"DEMO-{serial + n}"}
        for n, (role, description, model) in enumerate(loop.elements, 1)
    ]
    source = (
        "Especificación de la bodega (inventada)" if customer == lab.winery else "Plant specification IS-7 (invented)"
    )
    make: Callable[..., System] = registry.register_system
    if loop.sheet:
        make = partial(register_from_sheet, sheet=DataSheet.objects.get(shipped=loop.sheet))
    system = lab.systems[tag] = make(
        values={
            "customer": customer,
            "name": loop.name,
            "interval_months": 12,
            "external_id": f"EQ-{serial}",
            "limits_source": source,
            **loop.values,
        },
        position={"tag": tag, "site": loop.site, "external_id": f"LOC-{tag}"},
        elements=elements,
        switches=loop.switches,
        by=lab.technician,
    )
    if system.position and system.position.site and not system.position.site.address:
        registry.save_site(site=system.position.site, values={"address": customer.address}, by=lab.technician)
    if loop.past:
        outside.record_past(lab, system, loop.past, verdict_as_left="pass")
