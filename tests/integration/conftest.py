import pytest

from tests.builders import api_client
from tests.instruments.builders import make_system
from tests.integration.receivers import Receiver
from tests.integration.world import build


@pytest.fixture
def system(customer):
    return make_system(None, customer, tag="PT-101", external_id="000123")


@pytest.fixture
def api(plant):
    return api_client(plant)


@pytest.fixture
def receivers():
    """Makes servers on loopback, and stops them afterwards."""
    made = []

    def make(**options):
        made.append(Receiver(**options))
        return made[-1].start()

    yield make
    for each in made:
        each.stop()


@pytest.fixture
def receiver(receivers, settings):
    """A server that is on the allow-list."""
    server = receivers()
    settings.WEBHOOK_ALLOW = [f"127.0.0.1:{server.port}"]
    return server


@pytest.fixture
def world(technician, manager, auditor, plant, receiver):
    return build(technician=technician, manager=manager, auditor=auditor, plant=plant, receiver=receiver)
