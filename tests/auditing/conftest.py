import pytest

from tests.auditing.benches import make_bench, make_working_meter
from tests.auditing.builders import make_chain
from tests.replaying import built_once


@pytest.fixture
def people(technician, manager):
    return technician, manager


@pytest.fixture
@built_once
def chain(people):
    return make_chain(people)


@pytest.fixture
@built_once
def bench(people):
    return make_bench(people)


@pytest.fixture
@built_once
def in_house(people):
    return make_working_meter(people)
