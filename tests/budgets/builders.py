"""Invented templates, and the editor's requests."""

import copy
from decimal import Decimal

from budgets import services
from budgets.shipped import DEFAULT_METHOD
from tests.instruments.builders import make_standard

OHMS_LAW = {
    "format": "labcal-budget/1",
    "outputs": {"R": {"model": "V / I", "unit": "ohm"}},
    "inputs": {
        "V": {"unit": "V", "observations": [4.99, 5.0, 5.01]},
        "I": {"unit": "mA", "value": 50, "components": [{"name": "Ammeter", "kind": "standard", "u": 0.05}]},
    },
}


def ohms_law(**changes):
    return copy.deepcopy(OHMS_LAW) | changes


def model_definition(**changes):
    return {"method": {}, "model": {"budget": ohms_law(), "output": "R", "observed": ["V"], "standards": {}} | changes}


def make_draft(by, name="Our gauges", definition=None, **method):
    return services.create_template(name=name, definition=definition or {"method": DEFAULT_METHOD | method}, by=by)


def make_voltmeter(by, **values):
    defaults = {"description": "Voltmeter", "unit": "V", "range_low": Decimal(0), "range_high": Decimal(10)}
    return make_standard(by, **defaults | {"resolution": Decimal("0.001"), "mpe_absolute": Decimal("0.003")} | values)


def send(client, url, draft):
    return client.post(url, draft, content_type="application/json")
