"""An integration account learns nothing of another customer: what exists there reads just as what exists nowhere."""

import io
import re

import pytest
from pypdf import PdfReader

from labcal.core.models import Job
from tests.builders import api_client
from tests.integration import bodies
from tests.integration.routes import API
from tests.integration.world import MARK

ABSENT = 987654321
LISTS = [route for route in API if route.name.endswith("-list") and "other" in route.allowed["get"]]


@pytest.fixture
def other(world):
    return api_client(world.other)


def seen(response):
    """An answer, with the id that it may echo taken out."""
    return response.status_code, re.sub(r"\d+", "#", response.text) if response.status_code >= 400 else response.text


def test_by_list_search_and_export(world, other):
    owner = api_client(world.plant)
    for route in LISTS:
        url = route.url(world)
        theirs, ours = ({row["id"] for row in api.get(url).json()["results"]} for api in (owner, other))
        assert theirs and not theirs & ours, url
        for query in ("", f"search={MARK}", f"search=*{MARK}", "export=csv", "updated_since=2001-01-01T00:00Z"):
            answer = other.get(f"{url}?{query}")
            assert answer.status_code == 200 and MARK not in answer.text, (url, query)
    assert MARK in owner.get("/api/v1/systems/?export=csv").text


def test_by_id(world, other):
    for route in (route for route in API if route.subject):
        for method in route.allowed:
            real, absent = (getattr(other, method)(route.url(world, pk)) for pk in (None, ABSENT))
            assert real.status_code in (403, 404) and seen(real) == seen(absent), (route.name, method)


def test_by_filter(world, other):
    """Each filter is given the values of the other customer's own rows, and must not add to what the caller has."""
    paths = other.get("/api/v1/schema/?format=json").json()["paths"]
    owner, compared = api_client(world.plant), 0
    ids = {name: getattr(world, name).pk for name in ("customer", "site", "position", "system", "instrument")}
    ids |= {"session": world.draft.pk, "work_order": world.result.work_order_id, "user": world.plant.pk}
    for url in (route.url(world) for route in LISTS):
        row = owner.get(url).json()["results"][0]
        for name in (parameter["name"] for parameter in paths[url]["get"]["parameters"]):
            text = row.get(name) if MARK in str(row.get(name)) else None
            if name in ids or text:
                real, absent = (other.get(url, {name: value}) for value in (text or ids[name], ABSENT))
                assert real.status_code == 200 and seen(real) == seen(absent), (url, name)
                compared += 1
    assert compared > 30


def test_by_the_text_of_an_error_about_an_id_in_a_body(world, other):
    own, element = world.other_system, world.other_system.elements.get()
    requests = [
        ("post", "sites/", "customer", world.customer, {"name": "x"}),
        ("post", "positions/", "site", world.site, {"tag": "x"}),
        ("post", "systems/", "position", world.position, {"name": "x"}),
        ("patch", f"systems/{own.pk}/", "position", world.system.position, {}),
        ("patch", f"systems/{own.pk}/", "customer", world.customer, {}),
        ("post", f"systems/{own.pk}/move/", "position", world.position, {}),
        ("post", f"systems/{own.pk}/install/", "instrument", world.instrument, {}),
        ("post", f"systems/{own.pk}/install/", "instrument", world.standard, {}),
        ("post", f"instruments/{element.pk}/swap/", "instrument", world.spare, {}),
        ("post", "switches/", "system", world.system, {"name": "x", "nominal": "1"}),
        ("post", "functions/", "system", world.system, {"name": "x", "unit": "V"}),
        ("post", "functions/", "instrument", world.standard, {"name": "x", "unit": "V"}),
        ("post", "pieces/", "instrument", world.piece.instrument, {"name": "x", "nominal": "1"}),
        ("post", "sessions/", "system", world.system, {}),
        ("post", "history/", "instrument", world.spare, {}),
        ("post", "work-orders/", "system", world.system, {"number": "x"}),
        ("post", "work-orders/upsert/", "system", world.system, {"external_id": "x"}),
        ("post", "systems/upsert/", "customer", world.customer, {"external_id": "x"}),
        ("post", "tokens/", "user", world.plant, {"name": "x"}),
    ]
    for method, path, field, target, rest in requests:
        real, absent = (getattr(other, method)(f"/api/v1/{path}", rest | {field: pk}) for pk in (target.pk, ABSENT))
        assert real.status_code in (400, 403) and seen(real) == seen(absent), (path, field)


def test_by_an_external_id_in_a_body(world, other):
    targets = {"system": world.system, "position": world.position, "instrument": world.instrument}
    for kind, target in targets.items():
        answers = [
            other.post("/api/v1/work-orders/upsert/", {"external_id": "x", f"{kind}_external_id": name})
            for name in (target.external_id, "absent")
        ]
        assert answers[0].text.replace(target.external_id, "absent") == answers[1].text


def test_by_a_clash_of_names_that_must_be_unique(world, other):
    """Every one of the other customer's names is free."""
    element, system = world.instrument, world.other_system
    requests = [
        ("sites/", {"name": world.site.name}),
        ("positions/", {"tag": world.position.tag, "external_id": world.position.external_id}),
        ("systems/", {"name": "x", "tag": world.system.tag, "external_id": world.system.external_id}),
        ("instruments/", {"make": element.make, "serial": element.serial, "external_id": element.external_id}),
        ("instruments/", {name: getattr(world.standard, name) for name in ("make", "model", "serial")}),
        ("work-orders/upsert/", {"system": system.pk, "external_id": world.order.external_id}),
        ("systems/upsert/", {"name": "x", "external_id": world.draft.system.external_id}),
    ]
    for path, body in requests:
        answer = other.post(f"/api/v1/{path}", body)
        assert (answer.status_code, answer.json().get("customer")) == (201, system.customer_id), path
    taken, free = ({"name": name} for name in (world.customer.name, "Nobody's"))
    assert seen(other.post("/api/v1/customers/", taken)) == seen(other.post("/api/v1/customers/", free))
    own = f"/api/v1/customers/{system.customer_id}/"
    assert seen(other.patch(own, taken)) == seen(other.patch(own, free))


def test_by_an_idempotency_key(world, other):
    body, key = {"name": "Alpha south"}, {"Idempotency-Key": "1"}
    first, second = (api.post("/api/v1/sites/", body, headers=key) for api in (api_client(world.plant), other))
    assert second.status_code == 201 and second.json()["id"] != first.json()["id"]


def test_by_job(world, other):
    assert Job.objects.count() > 5 and other.get("/api/v1/jobs/").json()["results"] == []


def test_by_file(world, other):
    labels = PdfReader(io.BytesIO(other.get("/api/v1/positions/labels/").content))
    text = "".join(page.extract_text() for page in labels.pages)
    assert "BETA-1" in text and MARK not in text
    assert other.get(f"/api/v1/files/{world.certificate.rendition.pdf_id}/").status_code == 403


def test_by_webhook(world):
    assert {message["data"]["customer"] for message in world.receiver.messages()} == {world.customer.pk}
    assert world.webhook.deliveries.count() == 1


def test_an_integration_account_cannot_approve_its_own_customers_session(world):
    body = bodies.posts(world)["api:sessions-approve"]
    assert api_client(world.plant).post(f"/api/v1/sessions/{world.submitted.pk}/approve/", body).status_code == 403
