"""Standards with many functions, standards that are joined, and the work that rests on them."""

from decimal import Decimal as D
from types import SimpleNamespace

from instruments import services as registry
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.certificates.builders import approve
from tests.instruments.builders import add_certificate, days_ago, make_standard

# The U of the calibrator's first certificate, at the low and the high end of each function. None is the first.
CERTIFIED = {
    None: ((0, "0.001"), (20, "0.002")),
    "2 bar module": ((0, "0.0001"), (2, "0.0001")),
    "mA input": ((0, "0.0004"), (24, "0.0006")),
    "mA output": ((0, "0.0007"), (24, "0.0007")),
    "Resistance output": ((0, "0.003"), (400, "0.003")),
    "1 V output": ((-1, "0.000004"), (1, "0.000004")),
    "20 V output": ((-20, "0.00008"), (20, "0.00008")),
}


def points_of(calibrator, found=None, *, only=None, U=None):
    """Zero corrections as left. `found` gives the corrections as found by function; the others' are zero."""
    rows = []
    for name, ends in CERTIFIED.items():
        if only is not None and name not in only:
            continue
        for value, stated in ends:
            row = {"value": value, "correction": 0, "U": (U or {}).get(name, stated)}
            row |= {"function": jobs.function(calibrator, name)} if name else {}
            rows.append(row | ({"correction_as_found": found.get(name, 0)} if found else {}))
    return rows


def make_calibrator(U=None, **values):
    calibrator = jobs.make_calibrator(certified=False, **values)
    add_certificate(None, calibrator, points_of(calibrator, U=U), date=days_ago(200))
    return calibrator


def returns(calibrator, found, *, only=None, days=5, **values):
    return add_certificate(None, calibrator, points_of(calibrator, found, only=only), date=days_ago(days), **values)


def submit(people, system, standards, days=100, typed=None, **options):
    """The item has no error, but for what is `typed`."""
    session = make_session(people[0], system, standards=standards, date=days_ago(days), **options)
    return compute(jobs.fill_perfectly(session, people[0], typed), people[0])


def certify(people, system, standards, days=100, typed=None, *, render=False, **options):
    return approve(submit(people, system, standards, days, typed, **options), people[1], render=render)


def make_bench(people):
    calibrator = make_calibrator()
    items = {
        "transmitter": jobs.make_transmitter(),  # 2 bar module, 20 bar module and mA input
        "pt100": jobs.make_pt100_transmitter(),  # resistance output and mA input
        "switch": jobs.make_switch(),  # 20 bar module
        "multimeter": jobs.make_multimeter(),  # 1 V, 20 V and mA outputs
    }
    issued = {name: certify(people, system, [calibrator]) for name, system in items.items()}
    return SimpleNamespace(calibrator=calibrator, **issued)


def blocks_return(blocks, **found):
    points = jobs.certified_blocks(blocks, **found)
    return add_certificate(None, blocks, points, date=days_ago(5))


def registered_apart():
    """One device's pressure module and its mA input, as release 1.0 had to hold them."""
    made = []
    for name, unit, top, mpe in (("Pressure", "bar", 20, "0.004"), ("Current", "mA", 24, "0.002")):
        scale = jobs.scale(unit, "0", str(top), "0.001", mpe_absolute=mpe)
        made.append(make_standard(None, certified=False, description=name, serial="TWIN-1", drift=D(0), **scale))
        add_certificate(None, made[-1], [(0, 0, "0.0005"), (top, 0, "0.0005")], date=days_ago(200))
    return made


def join(gauge, meter):
    return registry.join_standards(standard=gauge, others=[meter], by=None)[0]


def make_working_meter(people):
    """Volts and milliamperes, calibrated in-house in one session against a source for each."""
    volts, amps = (
        make_standard(
            None,
            certified=False,
            description=name,
            drift=D(0),
            **jobs.scale(unit, "0", "30", mode="source", mpe_absolute="0.0002"),
        )
        for name, unit in (("Voltage source", "V"), ("Current source", "mA"))
    )
    for source in (volts, amps):
        add_certificate(None, source, [(0, 0, "0.00005"), (30, 0, "0.00005")], date=days_ago(200))
    own = {"mode": "measure", "mpe_absolute": "0.01", "corrections": True, "drift": D(0)}
    first = jobs.scale("V", "0", "20", "0.001", function_name="Volts", **own)
    meter = make_standard(None, certified=False, description="Working meter", **first)
    amperes = {"instrument": meter, "name": "Amperes", **jobs.scale("mA", "0", "24", "0.001", **own)}
    current = registry.save_function(values=amperes, by=None)
    system = registry.system_for(instrument=meter, by=None)
    middle = certify(
        people, system, [volts], 150, tests=[{"function": None}, {"function": current.pk, "standards": [amps]}]
    )
    meter.refresh_from_db()
    gauge = make_standard(None, certified=False, description="Gauge", drift=D(0))
    add_certificate(None, gauge, date=days_ago(200))
    voltage = {"output_unit": "V", "output_low": D(0), "output_high": D(10)}
    on_volts, on_amps = (
        certify(people, jobs.make_transmitter(**signal), [gauge], output_standards=[meter]) for signal in (voltage, {})
    )
    return SimpleNamespace(
        volts=volts,
        amps=amps,
        meter=meter,
        current=current,
        system=system,
        middle=middle,
        on_volts=on_volts,
        on_amps=on_amps,
    )
