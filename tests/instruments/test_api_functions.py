from decimal import Decimal as D

import pytest

from tests.builders import api_client, faults
from tests.calibrations import jobs
from tests.calibrations.datasheets.builders import make_sheet, shipped
from tests.instruments.builders import days_ago, make_standard
from tests.instruments.test_api import get, ids, post

VOLTS = {"unit": "V", "range_low": 0, "range_high": 10, "resolution": "0.001"}
LOOP = {"output_unit": "mA", "output_low": "4.0", "output_high": "20"}


@pytest.fixture
def api(manager):
    return api_client(manager)


def certificate(device, **more):
    return {"instrument": device.pk, "date": days_ago(1), "certificate_number": "X-1", "laboratory": "Cedar", **more}


def test_a_plant_registers_an_item_with_its_functions_and_edits_them(plant):
    client = api_client(plant)
    further = [{"name": "100 Ω", **VOLTS, "unit": "Ω"}, {"name": "Retransmitted", "unit": "V", **LOOP}]
    system = post(client, "systems", {"name": "Meter", "function_name": "10 V", **VOLTS, "functions": further}).json()
    assert system["functions"] == ids(client, "functions", system=system["id"]) and len(system["functions"]) == 2
    ohms, retransmitted = get(client, "functions").json()["results"]
    assert (ohms["quantity"], retransmitted["output_low"], retransmitted["missing"]) == ("electrical", "4.0", ["range"])
    client.patch(f"/api/v1/functions/{ohms['id']}/", {"is_active": False}, format="json")
    assert ids(client, "functions", is_active=True) == [retransmitted["id"]]
    twice = post(client, "systems", {"name": "Meter", "functions": [further[0]] * 2})
    assert list(faults(twice)) == ["functions[1].name"]


def test_a_plant_neither_sees_nor_adds_the_functions_and_pieces_of_our_standards(plant):
    client, calibrator, _blocks = api_client(plant), jobs.make_calibrator(), jobs.make_blocks()
    assert ids(client, "functions") == ids(client, "pieces") == []
    assert post(client, "functions", {"instrument": calibrator.pk, "name": "x", "unit": "V"}).status_code == 400


def test_an_upsert_takes_an_output_or_a_switch_and_neither_needs_a_resolution(plant):
    client, scale = api_client(plant), {"unit": "V", "range_low": 0, "range_high": 10}
    for name, given in {"transmitter": LOOP, "switch": {"switch_only": True}}.items():
        system = post(client, "systems/upsert", {"external_id": name, "name": name, **scale, **given}).json()
        assert system["missing"] == [] and system.items() >= given.items()
    falling = {"external_id": "transmitter", "output_low": 20, "output_high": 4}
    [outcome] = post(client, "bulk", {"systems": [falling]}).json()["systems"]
    assert get(client, f"systems/{outcome['id']}").json()["output_high"] == "4"
    half = {"external_id": "new", "name": "new", "output_unit": "mA", "output_low": 4}
    assert list(faults(post(client, "bulk", {"systems": [half]}))) == ["systems[0].output_high"]


def test_an_upsert_fills_a_new_system_from_a_data_sheet_and_invents_no_element(api, customer):
    sheet, meter = make_sheet().sheet, shipped("multimeter")
    systems = [{"customer": customer.pk, "external_id": str(n), "data_sheet": sheet.pk} for n in range(6)]
    systems[0]["data_sheet"] = meter.pk
    for created in (True, False):
        outcomes = post(api, "bulk", {"systems": systems}).json()["systems"]
        assert {each["created"] for each in outcomes} == {created}
    first, gauge = (get(api, f"systems/{each['id']}").json() for each in outcomes[:2])
    assert (len(first["functions"]), gauge["resolution"], gauge["elements"]) == (4, "0.01", [])
    assert sheet.links.count() == 5
    asking = systems[0] | {"external_id": "new", "data_sheet": shipped("caliper").pk, "unit": "in"}
    assert list(faults(post(api, "systems/upsert", asking))) == ["unit"]


def test_correcting_one_list_of_points_keeps_the_other(api):
    calibrator = jobs.make_calibrator(certified=False)
    point = {"value": "10", "correction": "0.001", "U": "0.0005"}
    further = point | {"function": jobs.function(calibrator, "mA input").pk}
    entered = post(api, "history", certificate(calibrator, points=[point], further_points=[further])).json()
    assert [(each["function"], each["unit"]) for each in entered["further_points"]] == [(further["function"], "mA")]
    first = post(
        api, f"history/{entered['id']}/correct", {"reason": "Slip", "points": [point | {"U": "0.0006"}]}
    ).json()
    assert (first["points"][0]["U"], first["further_points"]) == ("0.0006", entered["further_points"])
    again = {"reason": "Slip", "further_points": [first["further_points"][0] | {"U": "0.0007"}]}
    second = post(api, f"history/{first['id']}/correct", again).json()
    assert (second["points"], second["further_points"][0]["U"]) == (first["points"], "0.0007")
    for bad, field in (({"U": "0"}, "U"), ({"unit": "V"}, "unit"), ({"function": None}, "function")):
        body = certificate(calibrator, points=[point], further_points=[further | bad])
        assert list(faults(post(api, "history", body))) == [f"further_points[0].{field}"]


def test_a_set_gets_its_pieces_and_their_certificate(api):
    weights = post(api, "instruments", {"kind": "standard", "serial": "W-1", "unit": "g", "is_set": True}).json()
    piece = post(api, "pieces", {"instrument": weights["id"], "name": "20 g", "nominal": "20"}).json()
    assert get(api, f"instruments/{weights['id']}").json()["pieces"] == [piece["id"]]
    body = {"instrument": weights["id"], "date": days_ago(1), "certificate_number": "X-1", "laboratory": "Cedar"}
    point = {"piece": piece["id"], "correction": "0.02", "U": "0.008"}
    in_another_unit = post(api, "history", body | {"further_points": [point | {"unit": "mg"}]})
    assert list(faults(in_another_unit)) == ["further_points[0].unit"]
    [stored] = post(api, "history", body | {"unit": "mg", "further_points": [point]}).json()["further_points"]
    assert (D(stored["value"]), stored["correction"], stored["unit"]) == (20000, "0.02", "mg")


def test_usability_speaks_of_each_function(api):
    calibrator = jobs.make_calibrator()
    path, job = f"instruments/{calibrator.pk}/usability", {"low": 0, "high": 10, "unit": "V"}
    answer = get(api, path, **job).json()
    assert (answer["usable"], answer["reasons"]) == (True, [])
    assert [each["name"] for each in answer["functions"] if each["usable"]] == ["20 V output"]
    small = get(api, path, **job, function=jobs.function(calibrator, "1 V output").pk).json()
    assert not small["usable"] and "out of its range" in small["reasons"][0]
    assert list(faults(get(api, path, function=10**9))) == ["function"]


def test_standards_under_one_serial_number_are_joined(api):
    pressure = make_standard(None, serial="7")
    volts = make_standard(None, serial="7", unit="V", pressure_kind="")
    path = f"instruments/{pressure.pk}/join"
    offered = get(api, path).json()
    assert offered == {"others": [volts.pk]}
    [function] = post(api, path, offered).json()["functions"]
    assert get(api, f"functions/{function}").json()["formerly"] == volts.pk
    assert list(faults(post(api, path, offered))) == ["others"]


def test_the_manuals_bodies_open_sessions(technician):
    api, calibrator = api_client(technician), jobs.make_calibrator()
    meter, module = jobs.make_multimeter(), jobs.function(calibrator, "2 bar module").pk
    gap = {"label": "Gap", "type": "number", "unit": "mm", "low": 0, "high": 1, "decisive": True}
    for item, standard, body in (
        (meter, calibrator, {"tests": [{"function": None}, {"function": meter.functions.first().pk, "cycles": 1}]}),
        (jobs.make_transmitter(), calibrator, {"ranges": {"0": {str(calibrator.pk): module}}}),
        (jobs.make_switch(), calibrator, {"repeats": 2}),
        (jobs.make_caliper(), jobs.make_blocks(), {"pieces": {"150": ["100 mm", "50 mm"]}, **jobs.CALIPER_PLAN}),
        (jobs.make_transmitter(), calibrator, {"checklist": [gap]}),
    ):
        answer = post(api, "sessions", {"system": item.pk, "standards": [standard.pk], **body})
        name = next(iter(body))
        assert answer.status_code == 201, answer.json()
        assert len(answer.json()[name]) == len(body[name]) if name != "repeats" else answer.json()[name] == 2
