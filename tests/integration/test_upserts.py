from datetime import date

import pytest

from instruments import services as registry
from instruments.models import Instrument, Position, System
from labcal.core.models import AuditEntry
from labcal.integration.models import WorkOrder
from labcal.integration.services.upserts import MOST_ITEMS
from tests.builders import api_client, faults
from tests.instruments.builders import add_calibration, make_customer

GAUGE = {"name": "Steam", "unit": "bar", "pressure_kind": "gauge", "range_low": "0", "range_high": "10.00"}
PLANT = {
    "work_orders": [{"external_id": "000900", "position_external_id": "1000/BLR/01", "due_date": "2031-01-31"}],
    "instruments": [{"external_id": "000007", "serial": "0042", "system_external_id": "000123", "role": "Gauge"}],
    "systems": [{"external_id": "000123", "position_external_id": "1000/BLR/01", **GAUGE}],
    "positions": [{"external_id": "1000/BLR/01", "tag": "PT-101", "site": "North"}],
}


def upsert(api, kind, **body):
    return api.post(f"/api/v1/{kind}/upsert/", body)


@pytest.fixture
def loaded(api):
    answer = api.post("/api/v1/bulk/", PLANT)
    assert answer.status_code == 200, answer.json()
    return answer.json()


def test_one_request_loads_a_position_its_system_an_element_and_an_order(loaded, customer):
    order = WorkOrder.objects.get()
    system = order.system
    assert (order.number, order.customer, system.external_id, system.tag) == ("000900", customer, "000123", "PT-101")
    assert (str(system.range_high), system.position.site.name) == ("10.00", "North")
    assert system.placements.get().role == "Gauge"
    assert loaded["systems"] == [{"id": system.pk, "external_id": "000123", "created": True}]


def test_sending_the_same_again_changes_nothing(loaded, api):
    entries, stamps = AuditEntry.objects.count(), list(System.objects.values_list("updated_at"))
    again = api.post("/api/v1/bulk/", PLANT).json()
    assert again == {kind: [item | {"created": False} for item in items] for kind, items in loaded.items()}
    assert (AuditEntry.objects.count(), list(System.objects.values_list("updated_at"))) == (entries, stamps)


def test_an_upsert_creates_then_updates_and_keeps_what_is_left_out(api):
    made = upsert(api, "systems", external_id="007", **GAUGE)
    changed = upsert(api, "systems", external_id="007", notes="Behind the drum")
    assert (made.status_code, changed.status_code) == (201, 200)
    assert (changed.json()["id"], changed.json()["range_high"]) == (made.json()["id"], "10.00")


def test_leading_zeros_tell_ids_apart_and_a_number_is_no_id(api):
    for external_id in ("7", "007"):
        assert upsert(api, "positions", external_id=external_id, tag=f"T{external_id}").status_code == 201
    assert [row["tag"] for row in api.get("/api/v1/positions/?external_id=007").json()["results"]] == ["T007"]
    assert list(faults(upsert(api, "positions", external_id=7, tag="T"))) == ["external_id"]


def test_one_bad_item_stores_nothing_and_every_bad_item_is_named(api):
    body = {
        "positions": [{"external_id": "1", "tag": "A"}, {"external_id": "2"}, {"external_id": "1", "tag": "B"}],
        "systems": [{"external_id": "3", **GAUGE, "position_external_id": "9"}],
        "work_orders": [{"external_id": "4"}],
    }
    assert list(faults(api.post("/api/v1/bulk/", body))) == [
        *("positions[1].tag", "positions[2].external_id", "systems[0].position_external_id", "work_orders[0].system")
    ]
    assert not Position.objects.exists()


def test_a_malformed_item_is_named_too(api):
    body = {"systems": [{"external_id": "1", **GAUGE}, {"external_id": "2", "range_low": "low"}, {"colour": "red"}]}
    assert list(faults(api.post("/api/v1/bulk/", body))) == ["systems[1].range_low", "systems[2].colour"]


def test_more_than_the_limit_is_refused_before_it_is_read(api):
    answer = api.post("/api/v1/bulk/", {"positions": [{}] * MOST_ITEMS, "systems": [{}]})
    assert faults(answer) == {None: "One request takes 500 items at most; this one has 501."}


def test_a_tag_that_the_laboratory_has_already_takes_the_external_id(api, system):
    assert upsert(api, "positions", external_id="FL-1", tag="pt-101").json()["id"] == system.position_id


def test_equipment_is_swapped_by_saying_where_each_device_is_now(loaded, api):
    old, new = {"external_id": "000007", "system_external_id": None}, {"external_id": "8", "serial": "0043"}
    api.post("/api/v1/bulk/", {"instruments": [old, new | {"system_external_id": "000123"}]})
    stays = System.objects.get().placements.order_by("pk")
    assert [(stay.instrument.serial, stay.removed_on is None) for stay in stays] == [("0042", False), ("0043", True)]
    by_element = upsert(api, "work-orders", external_id="901", instrument_external_id="8")
    assert by_element.json()["system_external_id"] == "000123"
    spare = upsert(api, "work-orders", external_id="902", instrument_external_id="000007")
    assert list(faults(spare)) == ["instrument_external_id"]


def test_an_order_is_cancelled_and_restored_by_its_external_id(loaded, api):
    assert upsert(api, "work-orders", external_id="000900", status="cancelled").json()["status"] == "cancelled"
    assert upsert(api, "work-orders", external_id="000900", description="Later").json()["status"] == "cancelled"
    assert upsert(api, "work-orders", external_id="000900", status="open").json()["status"] == "open"


def test_staff_name_the_customer_and_each_customer_has_its_own_ids(loaded, manager):
    staff, other = api_client(manager), make_customer(None)
    assert list(faults(upsert(staff, "instruments", external_id="000007", serial="X"))) == ["customer"]
    assert upsert(staff, "instruments", external_id="000007", serial="X", customer=other.pk).status_code == 201
    assert Instrument.objects.filter(external_id="000007").count() == 2


def test_the_setting_says_who_owns_the_due_date(api, system, customer, manager):
    ours = add_calibration(manager, system).due_date
    refused = upsert(api, "systems", external_id="000123", due_date="2040-02-29")
    assert "The laboratory owns" in faults(refused)["due_date"]
    registry.update_customer(customer=customer, values={"due_date_owner": "customer"}, by=manager)
    assert upsert(api, "systems", external_id="000123", due_date="2040-02-29").status_code == 200
    add_calibration(manager, system)
    system.refresh_from_db()
    assert (system.due_date, system.laboratory_due_date) == (date(2040, 2, 29), ours)


def test_if_match_guards_an_upsert(api, system):
    def send(external_id, tag):
        body = {"external_id": external_id, "name": f"Steam {tag}"}
        return api.post("/api/v1/systems/upsert/", body, headers={"If-Match": tag}).status_code

    read = api.get(f"/api/v1/systems/{system.pk}/")["ETag"]
    assert [send("000123", read), send("000123", read), send("new", "*")] == [200, 412, 412]


def test_a_bulk_request_that_is_repeated_with_its_key_gets_its_first_answer(api):
    first, second = (api.post("/api/v1/bulk/", PLANT, headers={"Idempotency-Key": "night-1"}) for _ in range(2))
    assert second.json() == first.json() and first.json()["systems"][0]["created"]
    assert api.post("/api/v1/bulk/", {}, headers={"Idempotency-Key": "night-1"}).status_code == 422
