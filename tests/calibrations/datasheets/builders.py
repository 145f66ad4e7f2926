"""Data sheets, and items that are registered from them."""

from decimal import Decimal as D
from itertools import count

from calibrations import sheet as field_sheet
from calibrations.datasheets import services
from calibrations.datasheets.registering import register_from_sheet
from calibrations.models import DataSheet
from tests.calibrations.jobs import fill_perfectly
from tests.instruments.builders import make_customer

_numbers = count(1)
BAR = {"unit": "bar", "range_high": D(10), "mpe_percent_span": D("0.5")}
# What each shipped sheet is told, beside its own suggestions.
ANSWERS = {
    "pressure-gauge": BAR | {"resolution": D("0.01")},
    "pressure-transmitter": BAR,
    "differential-pressure-transmitter": {"unit": "mbar", "range_high": D(400), "mpe_percent_span": D("0.5")},
    "temperature-transmitter": {"range_high": D(200), "mpe_percent_span": D("0.5")},
    "flow-transmitter": {"input_high": D(400), "mpe_percent_span": D("0.5")},
    "thermocouple-transmitter": {"range_high": D(800), "mpe_percent_span": D("0.5")},
    "ip-converter": {"mpe_percent_span": D("0.5")},
    "switch": {"unit": "bar", "range_high": D(10), "switches[0].nominal": D(6), "switches[0].tolerance": D("0.1")},
    "thermometer": {"range_high": D(100), "resolution": D("0.1"), "mpe_absolute": D("0.5")},
    "multimeter": {},
    "caliper": {"mpe_absolute": D("0.03")},
}


def shipped(key):
    return DataSheet.objects.get(shipped=key)


def gauge(**changes):
    """The definition of one model of gauge, which leaves nothing to be asked."""
    scale = {"unit": "bar", "pressure_kind": "gauge", "range_low": 0, "range_high": 10, "resolution": "0.01"}
    function = scale | {"mpe_percent_span": 1, "test": {"points": [0, 2, 5, 10], "cycles": 2}}
    checklist = [{"label": "Glass", "decisive": True}, {"label": "Fill", "type": "number", "unit": "%", "low": 70}]
    return {"item": {"description": "Gauge"}, "functions": [function | changes], "checklist": checklist}


def make_sheet(definition=None, by=None, *, approved=True, **naming):
    """Its first version."""
    naming = {"name": f"Alder G100, no. {next(_numbers)}", "make": "Alder", "model": "G100"} | naming
    version = services.create_sheet(definition=definition or gauge(), by=by, **naming)
    return services.approve(version=version, by=None) if approved else version


def register(sheet, by=None, values=None, **parts):
    """`sheet` may be the key of a shipped one."""
    number, answers = next(_numbers), ANSWERS.get(sheet, {})
    values = answers | (values or {})
    values.setdefault("customer", None if by and by.customer else make_customer(None))
    parts = {"position": {"tag": f"X-{number}"}, "elements": [{"serial": f"N{number}"}]} | parts
    return register_from_sheet(sheet=shipped(sheet) if sheet in ANSWERS else sheet, values=values, by=by, **parts)


def fill_all(session, by, values=None):
    """Perfect readings, and every check of its checklist in order."""
    fields = field_sheet.fields_of(session).items()
    checks = {key: field for key, field in fields if key.startswith("inspection:") and field["required"]}
    answers = {key: "ok" if field["kind"] == "choice" else "80" for key, field in checks.items()}
    return fill_perfectly(session, by, answers | (values or {}))
