"""The registry's lists, the search and the home pages ask the same questions however many rows there are."""

from itertools import count

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from instruments import services
from instruments.models import Position
from instruments.wording import bounded_count
from labcal.core import files
from tests.builders import api_client, signed_in
from tests.calibrations.builders import computed_session, make_session
from tests.certificates.builders import issued_certificate
from tests.instruments.builders import (
    add_calibration,
    add_certificate,
    days_ago,
    make_instrument,
    make_standard,
    make_system,
    result,
)

PAGES = [
    *(
        "/",
        "/search/?q=pt",
        "/search/?q=sn",
        "/search/?q=c",
        "/customers/",
        "/positions/",
        "/systems/",
        "/systems/?q=pt",
    ),
    *("/instruments/", "/standards/", "/history/", "/due/", "/due/?group=standards", "/due/?group=spares"),
]
RESOURCES = [
    "customers",
    "sites",
    "positions",
    "systems",
    "switches",
    "instruments",
    "placements",
    "history",
    "logbook",
    "documents",
    "today",
]


def queries(client, address):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(address).status_code == 200, address
    return [query["sql"] for query in captured]


@pytest.fixture
def grow(technician, manager):
    numbers = count(1)

    def one_more_of_everything():
        days = next(numbers)
        for age, verdict in ((400, "pass"), (350, "pass"), (5, "fail")):
            system = make_system(manager, switches=[{"name": "High", "nominal": 1}])
            add_calibration(manager, system, result({0: (1, 1)}, verdict=verdict), date=days_ago(age + days))
        spare = make_instrument(manager, system.customer, due_date=days_ago(1))
        services.save_position(values={"customer": system.customer, "tag": "PT-0", "site": "North"}, by=manager)
        services.log_event(instrument=spare, kind="note", description="Shelved", by=manager)
        services.attach_document(instrument=spare, file=files.store(b"x", name="x", by=manager), by=manager)
        add_certificate(manager, make_standard(manager, certified=False), [(0, 0, 1, 9)], date=days_ago(400))
        make_session(technician)
        computed_session(technician)
        issued_certificate(technician, manager, render=False)

    return one_more_of_everything


def test_query_counts_do_not_grow_with_the_registry(technician, manager, auditor, grow, monkeypatch):
    visits = [(signed_in(manager), page) for page in PAGES] + [(signed_in(user), "/") for user in (technician, auditor)]
    api = api_client(manager)
    visits += [(api, f"/api/v1/{name}/") for name in RESOURCES]

    def counts():
        for client, address in visits:
            client.get(address)  # A first request also notes the sign-in's or the token's use.
        return [(address, len(queries(client, address))) for client, address in visits]

    grow()
    few = counts()
    grow()
    grow()
    monkeypatch.setattr("instruments.selectors.finding.SMALL_TABLE", -1)
    assert counts() == few


def test_a_large_registry_is_searched_by_its_indexes_and_never_counted(manager, monkeypatch):
    make_system(manager)
    monkeypatch.setattr("instruments.selectors.finding.SMALL_TABLE", -1)
    client = signed_in(manager)
    for address in ("/", "/search/?q=pt", "/systems/?q=pt", "/instruments/?q=sn", "/due/"):
        for sql in queries(client, address):
            assert " LIKE " not in sql
            assert "COUNT(" not in sql or " LIMIT " in sql


def test_counting_stops_at_ninety_nine(customer):
    Position.objects.bulk_create(Position(customer=customer, tag=str(number)) for number in range(100))
    assert bounded_count(Position.objects.all()) == "99+"
    assert bounded_count(Position.objects.exclude(tag="0")) == "99"
