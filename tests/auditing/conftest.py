import pytest

from tests.auditing.builders import make_chain


@pytest.fixture
def people(technician, manager):
    return technician, manager


@pytest.fixture
def chain(people):
    return make_chain(people)
