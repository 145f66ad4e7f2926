import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from instruments import services
from instruments.models import Instrument, System
from labcal.core import files
from tests.builders import api_client, faults
from tests.instruments.builders import add_certificate, days_ago, make_instrument, make_standard, make_system

GAUGE = {
    **{"name": "Drum pressure", "tag": "PT-101", "unit": "kPa", "pressure_kind": "gauge", "external_id": "000123"},
    **{"range_low": 0, "range_high": 1000, "resolution": "0.10", "mpe_percent_span": "0.50"},
    "elements": [{"serial": "007", "role": "gauge"}],
    "switches": [{"name": "High", "nominal": 800}],
}
LISTS = [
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
]


@pytest.fixture
def api(manager):
    return api_client(manager)


def post(client, path, body=None):
    return client.post(f"/api/v1/{path}/", body, format="json")


def get(client, path, **query):
    return client.get(f"/api/v1/{path}/", query)


def ids(client, path, **query):
    return [row["id"] for row in get(client, path, **query).json()["results"]]


def test_one_request_registers_a_system_and_keeps_its_digits(plant):
    client = api_client(plant)
    response = post(client, "systems", GAUGE)
    system = response.json()
    assert response.status_code == 201
    assert (system["resolution"], system["external_id"], system["customer"]) == ("0.10", "000123", plant.customer_id)
    assert (len(system["elements"]), len(system["switches"]), system["missing"]) == (1, 1, [])
    assert ids(client, "systems", external_id="000123") == [system["id"]]
    assert ids(client, "systems", external_id="123") == []
    assert get(client, f"positions/{system['position']}").json()["system"] == system["id"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"range_high": -1}, "range_high"),
        ({"resolution": "NaN"}, "resolution"),
        ({"unit": "florps"}, "unit"),
        ({"unfit": True}, "unfit"),
        ({"elements": [{"serial": "1"}, {"serial": "1"}]}, "elements[1].serial"),
        ({"switches": [{"name": "High", "nominal": 1001}]}, "switches[0].nominal"),
    ],
)
def test_a_refusal_names_the_field_and_saves_nothing(plant, change, field):
    assert list(faults(post(api_client(plant), "systems", GAUGE | change))) == [field]
    assert not System.objects.exists()
    assert not Instrument.objects.exists()


def test_what_was_read_can_be_sent_back_unchanged(api, manager):
    system, standard = make_system(manager), make_standard(manager)
    for path in (f"systems/{system.pk}", f"instruments/{standard.pk}", f"positions/{system.position_id}"):
        before = get(api, path).json()
        assert api.patch(f"/api/v1/{path}/", before, format="json").json() == before


def test_a_certificate_is_entered_corrected_filed_and_withdrawn(api, manager):
    standard = make_standard(manager, certified=False)
    body = {"instrument": standard.pk, "date": days_ago(3), "certificate_number": "X-1"}
    entry = post(api, "history", body | {"points": [{"value": 0, "correction": "0.020", "U": "0.04"}]}).json()
    assert entry["points"] == [
        {"value": "0", "correction": "0.020", "correction_as_found": None, "U": "0.04", "k": "2"}
    ]
    fixed = post(api, f"history/{entry['id']}/correct", {"certificate_number": "X-2", "reason": "Number"}).json()
    assert (fixed["supersedes"], fixed["points"]) == (entry["id"], entry["points"])
    path = f"history/{fixed['id']}/document"
    assert get(api, path).status_code == 404
    api.put(f"/api/v1/{path}/", {"file": SimpleUploadedFile("x.pdf", b"%PDF")}, format="multipart")
    assert get(api, path).content == b"%PDF"
    assert post(api, f"history/{fixed['id']}/withdraw", {"reason": "Recalled"}).json()["status"] == "withdrawn"
    assert get(api, f"instruments/{standard.pk}/usability").json()["usable"] is False


def test_elements_are_swapped_removed_and_installed(api, manager):
    system = make_system(manager)
    old, new = system.elements.get(), make_instrument(manager, system.customer)
    assert post(api, f"instruments/{old.pk}/swap", {"instrument": new.pk}).json()["position"] == system.position_id
    assert ids(api, "instruments", installed=False) == [old.pk]
    assert post(api, f"systems/{system.pk}/install", {"instrument": old.pk}).json()["elements"] == [old.pk, new.pk]
    assert post(api, f"instruments/{new.pk}/remove", {}).json()["system"] is None
    assert post(api, f"instruments/{new.pk}/remove", {}).status_code == 409
    assert len(ids(api, "placements", position=system.position_id)) == 3
    assert post(api, f"systems/{system.pk}/move", {"position": None}).json()["tag"] == ""


def test_the_trend_suggests_an_interval_that_only_a_manager_accepts(api, manager, technician):
    standard = make_standard(manager, certified=False)
    for years in (2, 1, 0):
        add_certificate(manager, standard, [(0, (2 - years) / 100, "0.002")], date=days_ago(365 * years))
    path = f"instruments/{standard.pk}"
    trend = get(api, f"{path}/trend").json()
    assert trend["points"][0]["drift"]["per_year"] == pytest.approx(-0.01, rel=1e-3)
    assert (trend["points"][0]["limits"], trend["suggested_months"]) == ([-0.05, 0.05], 15)
    decision = {"months": 15, "reason": "Three steady years"}
    assert post(api_client(technician), f"{path}/interval", decision).status_code == 403
    assert post(api, f"{path}/interval", decision).json()["months_suggested"] == 15
    assert ids(api, "instruments", due_within=400) == []
    assert ids(api, "instruments", due_within=460, overdue=False) == [standard.pk]


def test_the_logbook_status_documents_and_labels_are_in_the_api(api, manager):
    standard = make_standard(manager)
    path = f"instruments/{standard.pk}"
    event = post(api, "logbook", {"instrument": standard.pk, "kind": "repair", "description": "Seal"}).json()
    assert event["needs_calibration"]
    assert post(api, f"{path}/status", {"status": "out-of-service", "reason": "Away"}).json()["unfit"]
    assert len(get(api, f"{path}/usability", low=0, high=30, unit="bar").json()["reasons"]) == 3
    upload = {"instrument": standard.pk, "file": SimpleUploadedFile("m.txt", b"manual")}
    document = api.post("/api/v1/documents/", upload, format="multipart").json()
    assert get(api, f"documents/{document['id']}/file").content == b"manual"
    assert post(api, f"{path}/system").json()["elements"] == [standard.pk]
    assert get(api, f"{path}/label").content.startswith(b"%PDF")
    assert get(api, "instruments/labels", kind="standard").content.startswith(b"%PDF")


@pytest.fixture
def theirs(manager):
    """Another customer's system, with a row in every list."""
    system = make_system(manager, switches=[{"name": "High", "nominal": 900}], external_id="000123")
    gauge = system.elements.get()
    services.save_site(values={"customer": system.customer, "name": "North"}, by=manager)
    add_certificate(manager, gauge, [(0, 0, 1)])
    services.log_event(instrument=gauge, kind="note", description="Secret", by=manager)
    services.attach_document(instrument=gauge, file=files.store(b"x", name="x", by=manager), by=manager)
    return system


def test_a_maintenance_system_sees_nothing_of_another_customer(api, plant, theirs):
    client = api_client(plant)
    for name in LISTS:
        others = set(ids(api, name)) - ({plant.customer_id} if name == "customers" else set())
        assert others, name
        assert not others & set(ids(client, name)), name
        assert {get(client, f"{name}/{pk}").status_code for pk in others} == {404}, name
    assert ids(client, "systems", search=theirs.tag) == []


def test_another_customer_s_id_reads_as_one_that_does_not_exist(plant, theirs):
    client = api_client(plant)
    assert get(client, "systems", customer=theirs.customer_id).json() == get(client, "systems", customer=999).json()
    for field, pk in (("customer", theirs.customer_id), ("position", theirs.position_id)):
        known, unknown = (post(client, "systems", {"name": "X", field: each}) for each in (pk, 999))
        assert faults(known)[field] == faults(unknown)[field].replace("999", str(pk))
    assert post(client, "systems", GAUGE | {"tag": theirs.tag}).status_code == 201


def test_a_maintenance_system_cannot_make_standards_or_change_agreements(plant):
    client = api_client(plant)
    assert post(client, "instruments", {"serial": "1", "kind": "standard"}).status_code == 403
    changed = client.patch(f"/api/v1/customers/{plant.customer_id}/", {"decision_rule": "simple"}, format="json")
    assert changed.status_code == 403
