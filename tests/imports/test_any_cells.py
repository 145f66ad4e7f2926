"""Whatever its cells hold, a file gives a preview; and a preview with no problem can be stored."""

import random

import pytest
from django.db import transaction

from labcal.core.tables.writing import csv_bytes
from labcal.imports import services
from labcal.imports.plans import Order
from tests.calibrations.builders import make_session
from tests.instruments.builders import make_standard, make_system

CELLS = [
    *(
        "A",
        "B",
        "PT-1",
        "S-1",
        "0",
        "1",
        "-1",
        "250",
        "0.5",
        "1,234",
        "1e30",
        "9" * 30,
        "x" * 400,
        "%",
        "5 %",
        "1 % FS",
    ),
    *("0-10 bar", "4-20 mA", "10-0", "bar", "°C", "2 barg", "1 psi", "C", "2025-03-14", "03/04/2025", "2199-12-31"),
    *(
        "standard",
        "bath",
        "retired",
        "linear",
        "high",
        "up",
        "yes",
        "fail",
        "n/a",
        "as_found:0:up:1:reference",
        "notes",
    ),
]
SOUND = {
    "instruments": {"tag": "PT-1", "serial": "A", "range": "0-10 bar"},
    "history": {"serial": "S-1", "date": "2025-03-14", "value": "0", "correction": "0", "U": "1"},
    "readings": {"nominal": "250", "direction": "up", "reference": "250"},
}


@pytest.mark.parametrize("kind", services.PLANS)
def test_odd_cells_are_refused_or_stored_once(technician, kind):
    make_standard(None, serial="S-1")
    session = make_session(technician, make_system(None, tag="B"))
    chance, stored = random.Random(1), 0
    for _attempt in range(150):
        odd = chance.sample(list(services.PLANS[kind].fields), 2)
        names = list(dict.fromkeys([*SOUND[kind], *odd]))
        rows = [
            SOUND[kind] | {name: chance.choice([*CELLS, *[""] * 20]) for name in odd}
            for _row in range(chance.choice([1, 2]))
        ]
        content = csv_bytes(names, [[row[name] for name in names] for row in rows])
        order = Order(kind, content, customer=session.customer.name, session=session)
        with transaction.atomic():
            plan = services.import_at_once(order, "odd.csv")
            assert plan.report()["rows"] <= len(rows)
            if plan.sound:
                stored += 1
                again = services.make_plan(order)
                assert (again.faults(), set(again.counts)) == ([], {"unchanged"}), content
            transaction.set_rollback(True)
    assert stored > 10
