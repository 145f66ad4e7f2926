"""Every list, home page, search and trace asks the database as many questions however many rows there are."""

import re
from decimal import Decimal
from itertools import count

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from calibrations.models import Authorisation, ScopeLine
from calibrations.tablet.marks import mark
from instruments import services as registry
from labcal.auditing import services as recalls
from labcal.auditing.models import Disposition
from labcal.core import files
from labcal.core.accounts import tokens
from labcal.imports.models import Import
from labcal.integration.models import Webhook
from tests.auditing.builders import calibrate, comes_back, make_reference, recalled
from tests.budgets.builders import make_draft
from tests.builders import api_client, make_user, signed_in
from tests.calibrations.builders import computed_session, make_session
from tests.calibrations.datasheets.builders import make_sheet
from tests.every_list import every_visit
from tests.instruments.builders import add_calibration, days_ago, make_instrument, make_system, result
from tests.integration.builders import make_order


@pytest.fixture
def grow(technician, manager, customer, monkeypatch):
    monkeypatch.setattr("labcal.integration.webhooks.outbox.dispatch", lambda *_webhook: None)  # nothing is to be sent
    numbers = count(1)

    def one_more_of_everything():
        n = next(numbers)
        Webhook.objects.create(name=f"Plant {n}", url="https://plant.invalid/", secret="unused")
        colleague = make_user(f"colleague-{n}")
        tokens.issue(user=colleague, by=None, name="Laptop")
        for user in (technician, manager, colleague):
            period = {"valid_from": days_ago(500), "expires_on": days_ago(-n)}
            Authorisation.objects.create(user=user, quantity="pressure", granted_by=manager, **period)
        ScopeLine.objects.create(quantity="temperature", unit="°C", range_low=0, range_high=n, cmc_absolute=1)
        make_draft(manager, f"Template {n}")
        make_sheet(by=manager, approved=False)
        upload = files.store(b"Tag", name=f"register-{n}.csv", by=manager)
        Import.objects.create(kind=Import.Kind.values[0], file=upload, created_by=manager)

        for age, verdict in ((400, "pass"), (350, "pass"), (5, "fail")):
            system = make_system(manager, customer, switches=[{"name": "High", "nominal": 1}])
            add_calibration(manager, system, result({0: (1, 1)}, verdict=verdict), date=days_ago(age + n))
        registry.save_function(values={"system": system, "name": "Volts", "unit": "V"}, by=manager)
        weights = make_instrument(manager, kind="standard", unit="g", is_set=True)
        registry.save_piece(values={"instrument": weights, "name": "1 g", "nominal": 1}, by=manager)
        make_order(system, f"WO-{n}")
        spare = make_instrument(manager, customer, due_date=days_ago(1))
        registry.save_position(values={"customer": customer, "tag": f"PT-0{n}", "site": f"Site {n}"}, by=manager)
        registry.log_event(instrument=spare, kind="note", description="Shelved", by=manager)
        registry.attach_document(instrument=spare, file=upload, by=manager)

        make_session(technician)
        computed_session(technician)
        standard = make_reference()
        for _each in range(n):
            calibrate((technician, manager), standard, 20, make_system(manager, customer))
        impact = recalled(comes_back(standard, Decimal(6))).impacts.earliest("pk")
        recalls.dispose(impacts=[impact], decision=Disposition.Decision.values[0], reason="Agreed", by=manager)

    return one_more_of_everything


def test_no_list_asks_more_of_the_database_as_its_rows_grow(technician, manager, auditor, plant, grow, monkeypatch):
    people = {"technician": technician, "manager": manager, "auditor": auditor, "plant": plant}
    clients = {user: (signed_in(user), api_client(user)) for user in people.values()}
    headers = {"X-Tablet-User": mark(technician)}

    def counts():
        found = {}
        # An order or a filter changes which rows are shown, not what is asked about each.
        for name, user, address in every_visit(**people):
            if "?" not in address or re.search(r"\?(q|search)=pt$|\?group=.*=due$", address):
                with CaptureQueriesContext(connection) as captured:
                    answer = clients[user][address.startswith("/api/")].get(address, headers=headers)
                assert answer.status_code == 200, name
                # Now and then a request also notes that its sign-in or token was used.
                found[re.sub(r"/\d+/", "/ID/", name)] = sum(query["sql"].startswith("SELECT") for query in captured)
        return found

    grow()
    few = counts()
    grow()
    grow()
    monkeypatch.setattr("instruments.selectors.finding.SMALL_TABLE", -1)
    assert {"manager /systems/", "auditor /certificates/ID/traceability/", "integration /api/v1/results/"} <= set(few)
    assert counts() == few
