"""Registering an item by saying what it is."""

from decimal import Decimal as D

import pytest
from django.urls import reverse

from calibrations.datasheets import services as sheets
from calibrations.datasheets.selectors import sheet_of
from instruments.models import Position, System
from labcal.core.models import Customer, Laboratory
from tests.builders import signed_in
from tests.calibrations.builders import filled_session, make_session
from tests.calibrations.datasheets.builders import ANSWERS, make_sheet, register, shipped
from tests.calibrations.pages import as_shown, document, text
from tests.instruments.builders import make_customer, make_system

pytestmark = pytest.mark.django_db
START = "/systems/register/"


@pytest.fixture
def client(technician):
    return signed_in(technician)


def link(page, words):
    """The address of the first link that begins with those words."""
    return START + document(page).xpath(f"//a[not(ancestor::nav)][starts-with(normalize-space(), '{words}')]/@href")[0]


def shown(page):
    return dict(document(page).xpath("//main//form[@method='post']")[0].form_values())


def send(client, address, **typed):
    return client.post(address, shown(client.get(address)) | typed)


def asked(client, address):
    return set(client.get(address).context["form"].fields)


@pytest.mark.parametrize("key", ANSWERS)
def test_each_shipped_kind_is_registered_ready_to_calibrate_with_a_new_customer(client, key):
    address = f"{START}?sheet={shipped(key).pk}"
    assert address.removeprefix(START) in document(client.get(START)).xpath("//main//a/@href")

    response = send(client, address, customer_name="Works", tag="X-1", serial="77", make="Alder", **ANSWERS[key])

    system = System.objects.get()
    assert response.url == f"{reverse('calibrations:open')}?system={system.pk}"
    assert (system.customer.name, system.tag, system.missing(), sheet_of(system)) == ("Works", "X-1", [], shipped(key))
    assert [(each.make, each.serial) for each in system.elements.all()] == [("Alder", "77")]


def test_a_transmitter_is_not_asked_for_a_resolution_and_a_switch_is_asked_for_its_set_point(client):
    page = client.get(START)
    gauge, transmitter, switch = (
        asked(client, link(page, words)) for words in ("Pressure gauge", "Pressure transmitter", "Process switch")
    )
    assert gauge - transmitter == {"resolution", "fraction"}
    assert "switches[0].nominal" in switch - gauge
    assert "These figures are invented" in text(client.get(link(page, "Handheld multimeter")))


@pytest.mark.parametrize(
    ("slip", "at"),
    [
        ({"unit": "°C"}, "unit"),
        ({"unit": "bars please"}, "unit"),
        ({"range_high": "-1"}, "range_high"),
        ({"range_high": "ten"}, "range_high"),
        ({"tag": "", "serial": ""}, "tag"),
        ({"customer_name": ""}, "customer_name"),
        ({"customer_name": "known works"}, "customer_name"),
    ],
)
def test_a_slip_is_marked_at_its_field_and_nothing_is_stored_or_lost(client, slip, at):
    make_customer(None, name="Known Works")
    typed = {"customer": "", "customer_name": "New Works", "tag": "PT-1", "serial": "9", "unit": "bar"}
    typed |= {"range_high": "10"} | slip

    page = send(client, f"{START}?sheet={shipped('pressure-transmitter').pk}", **typed)

    assert list(page.context["form"].errors) == [at]
    assert {name: shown(page).get(name, "") for name in typed} == typed
    assert (Customer.objects.count(), System.objects.count(), Position.objects.count()) == (1, 0, 0)


def test_a_models_own_data_sheet_is_found_and_asks_for_a_tag_and_a_serial_number(client, technician):
    make_session(technician)
    version, other = make_sheet(), make_sheet(name="Birch B2", make="Birch", model="B2")
    found = client.get(START, {"q": "alder g100", "customer": (customer := make_customer(None)).pk})
    assert str(other.sheet) not in text(found)
    assert f"{START}?sheet={other.sheet_id}" in document(client.get(other.sheet.get_absolute_url())).xpath("//a/@href")

    response = send(client, link(found, str(version.sheet)), tag="PI-9", serial="G-9")

    system = System.objects.get(position__tag="PI-9")
    assert (response.url, system.customer, system.range) == (system.get_absolute_url(), customer, (0, 10))
    assert system.elements.get().make_and_model == "Alder G100"


def test_a_sheet_that_is_not_approved_is_neither_offered_nor_used(client):
    retired = make_sheet()
    sheets.retire(version=retired, reason="Withdrawn", by=None)
    for version in (retired, make_sheet(approved=False)):
        assert str(version.sheet) not in text(client.get(START))
        assert "has no approved version" in text(client.get(START, {"sheet": version.sheet_id}))
    assert {client.get(START, {name: "x"}).status_code for name in ("sheet", "like")} == {404}


def test_typing_a_known_model_offers_the_shorter_way_with_what_was_typed(client):
    first = register("pressure-gauge", elements=[{"serial": "1", "make": "Alder", "model": "G-100"}])
    version, query = make_sheet(), {"sheet": shipped("pressure-gauge").pk, "make": "alder", "tag": "PI-2"}

    hint = client.get(START, query | {"model": "g100"}, headers={"HX-Request": "true"})

    assert client.get(link(hint, "This model has")).context["view"].version == version
    assert shown(client.get(link(hint, str(first))))["tag"] == "PI-2"
    assert client.get(START, query | {"model": "other"}, headers={"HX-Request": "true"}).text.strip() == ""


def test_another_like_a_loop_asks_for_each_serial_number_and_names_the_one_that_is_taken(client):
    elements = [{"description": "Sensor", "serial": "S1"}, {"description": "Display", "serial": "D1"}]
    loop = make_system(None, elements=elements, mpe_absolute=D(3))
    address = link(client.get(START, {"q": "d1"}), str(loop))
    assert "Serial number: Display" in text(client.get(address))

    assert list(send(client, address, tag="L-2", serial="S2", serial_1="D1").context["form"].errors) == ["serial_1"]
    assert list(send(client, address, tag=loop.tag, serial="S2", serial_1="D2").context["form"].errors) == ["tag"]
    response = send(client, address, tag="L-2", serial="S2", serial_1="D2", next="another")

    made = System.objects.exclude(pk=loop.pk).get()
    assert (made.customer, made.mpe, response.url) == (loop.customer, loop.mpe, f"{START}?like={made.pk}")
    assert sorted(made.elements.values_list("description", "serial")) == [("Display", "D2"), ("Sensor", "S2")]


def test_a_vacant_position_is_filled_and_the_full_form_is_told_of_it_too(client):
    position = Position.objects.create(customer=make_customer(None), tag="TT-5", tag_key="tt5", description="Oil")
    page = client.get(START, {"position": position.pk})
    assert f"{reverse('instruments:new-system')}?position={position.pk}" in document(page).xpath("//a/@href")

    send(client, link(page, "Temperature transmitter"), **ANSWERS["temperature-transmitter"])

    assert (System.objects.get().position, System.objects.get().name) == (position, "Oil")


@pytest.mark.parametrize("alone", [True, False])
def test_only_a_manager_who_may_approve_their_own_work_goes_from_the_sheet_to_its_review(manager, run_jobs, alone):
    Laboratory.objects.update(allows_self_approval=alone)
    session, client = filled_session(manager), signed_in(manager)
    desk, review = (reverse(name, args=[session.pk]) for name in ("calibrations:sheet", "certificates:review"))

    response = client.post(desk, as_shown(client.get(desk), "sheet") | {"submit": ""})

    assert response.url == (review if alone else session.get_absolute_url())
    assert "Waiting for a worker" in text(client.get(review))
    run_jobs()
    assert ("Approve and issue" in text(client.get(review))) == alone
