"""Open sessions of the everyday jobs, for the tests of the ways in which their readings are taken."""

from instruments import services as registry
from tests.calibrations import jobs
from tests.calibrations.builders import make_session

CHECKLIST = [
    {"id": "jaws", "label": "Jaws undamaged", "decisive": True},
    {"id": "lock", "label": "The lock holds"},
    {"id": "gap", "label": "Gap between the jaws", "type": "number", "unit": "mm", "high": "0.02"},
    {"id": "case", "label": "Came with", "type": "text"},
]
ANSWERS = {"inspection:jaws": "ok", "inspection:lock": "ok", "inspection:gap": "0.01"}


def transmitter(by, **values):
    return make_session(by, jobs.make_transmitter(**values), standards=[jobs.make_calibrator()])


def pt100_transmitter(by):
    return make_session(by, jobs.make_pt100_transmitter(), standards=[jobs.make_calibrator()])


def switch(by):
    """It trips at 6 bar rising, and at 2 bar falling."""
    system = jobs.make_switch()
    low = {"system": system, "name": "Low trip", "direction": "low", "nominal": 2, "tolerance": jobs.D("0.1")}
    registry.save_switch(values=low, by=None)
    return make_session(by, system, standards=[jobs.make_calibrator()], repeats=2)


def multimeter(by, functions=3, **plan):
    meter = jobs.make_multimeter()
    for number in range(4, functions + 1):
        further = jobs.scale("V", "0", "18", "0.01", mpe_absolute="0.05")
        registry.save_function(values={"system": meter, "name": f"Channel {number}", **further}, by=None)
    tests = [{"function": None, **plan}, *({"function": each.pk, **plan} for each in meter.functions.all())]
    return make_session(by, meter, standards=[jobs.make_calibrator()], **{"tests": tests} if plan else {})


def caliper(by):
    return make_session(
        by, jobs.make_caliper(), standards=[jobs.make_blocks()], checklist=CHECKLIST, **jobs.CALIPER_PLAN
    )
