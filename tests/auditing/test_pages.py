"""The pages and the API: chain, evidence, recalls, trail and checks."""

import hashlib
import io
import json
import zipfile
from decimal import Decimal

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from calibrations import sheet
from calibrations.procedure import compute
from instruments import services as registry
from labcal.auditing.checks import audit
from labcal.auditing.evidence import reports
from labcal.auditing.trail import searching
from labcal.core import files, jobs
from labcal.core.models import AuditEntry
from tests.auditing.builders import behind_the_back, comes_back, recalled
from tests.builders import api_client, faults, signed_in
from tests.calibrations import builders as sessions
from tests.calibrations.pages import text
from tests.certificates.builders import approve, issued_certificate, pdf_of
from tests.certificates.samples import text_of
from tests.instruments.builders import days_ago, make_customer, make_standard

TRAIL = "/api/v1/audit-entries/"


def test_the_chain_is_reached_from_the_certificate_and_is_closed_to_customers(chain, auditor, plant):
    gauge, client = chain.gauges[1], signed_in(auditor)
    url = reverse("auditing:chain", args=[gauge.pk])
    assert url in client.get(gauge.get_absolute_url()).text
    page = text(client.get(url))
    assert all(words in page for words in (chain.middle.number, "Cedar Metrology", "Missing document", "In date", "SI"))
    link = api_client(auditor).get(f"/api/v1/certificates/{gauge.pk}/traceability/").json()["rests_on"][0]
    assert (link["certificate"], link["rests_on"][0]["gaps"][0]["kind"]) == (chain.middle.pk, "missing-document")
    for path in (f"certificates/{gauge.pk}/traceability/", f"certificates/{gauge.pk}/evidence/", "recalls/"):
        assert api_client(plant).get(f"/api/v1/{path}").status_code == 403


def test_a_figure_shows_its_sources_and_who_corrected_its_readings(people, auditor):
    technician, manager = people
    session = sessions.filled_session(technician)
    values = {"as_found:500:up:1:reference": "498.77"}
    sheet.write_values(session=session, values=values, by=technician, reason="Misread the calibrator")
    certificate = approve(sessions.compute(session, technician), manager, render=False)
    here, elsewhere = (
        signed_in(auditor).get(reverse("calibrations:budget", args=[certificate.evaluation_id, "as_found", figure]))
        for figure in ("points.2.up", "points.1.up")
    )
    assert all(words in text(here) for words in ("499.00", "498.77", "Test Technician", "Misread the calibrator"))
    assert "Misread" not in text(elsewhere)
    of_standards = [row["source"] for row in here.context["components"] if row["source"].get("standard_id")]
    entry = session.standards[0].history.get()
    assert {source["certificates"][0]["id"] for source in of_standards} == {entry.pk}
    assert entry.get_absolute_url() in here.text
    assert "Misread the calibrator" in text_of(reports.budgets(certificate))


def test_the_evidence_holds_the_whole_chain_and_its_manifest_is_true(chain, auditor):
    outside, gauge = chain.reference.history.get(), chain.gauges[4]
    registry.attach_certificate(entry=outside, document=files.store(b"%PDF scan", name="../ñ.pdf", by=None), by=None)
    recalled(comes_back(chain.reference, -2))
    response = api_client(auditor).get(f"/api/v1/certificates/{gauge.pk}/evidence/")
    archive = zipfile.ZipFile(io.BytesIO(b"".join(response.streaming_content)))
    held = {name: archive.read(name) for name in archive.namelist()}

    manifest = json.loads(held.pop("manifest.json"))
    assert held.pop("SHA256SUMS").count(b"\n") == len(held)
    assert {each["name"]: each["sha256"] for each in manifest["files"]} == {
        name: hashlib.sha256(content).hexdigest() for name, content in held.items()
    }
    assert not any(".." in name.split("/") for name in held)
    assert held[f"{gauge.number}.pdf"] == pdf_of(gauge)
    assert {pdf_of(chain.middle), b"%PDF scan", gauge.rendition.dcc.read()} <= set(held.values())
    again = compute(json.loads(held["record-as-found.json"]))["points"][2]["up"]
    assert again["U"] == json.loads(held["budgets-as-found.json"])["points"][2]["up"]["U"]
    assert "Certificate of Working standard" in text_of(held["budgets.pdf"])
    assert outside.certificate_number in text_of(held["traceability.pdf"])
    assert b"as_found:500:up:1:reference" in held["readings.csv"]
    actions = {entry["action"] for entry in json.loads(held["trail.json"])}
    assert {
        "session.entries",
        "session.approved",
        "certificate.issued",
        "certificate.signed",
        "recall.listed",
    } <= actions


def test_the_evidence_waits_for_the_signed_pdf(people, auditor):
    certificate = issued_certificate(*people, render=False, step_response=True, as_left=0)
    url = reverse("auditing:evidence", args=[certificate.pk])
    assert signed_in(auditor).get(url).status_code == 409
    jobs.run_pending()
    archive = zipfile.ZipFile(io.BytesIO(b"".join(signed_in(auditor).get(url).streaming_content)))
    assert {"record-as-found.json", "record-as-left.json"} <= set(archive.namelist())


def test_a_recall_comes_to_the_managers_home_and_leaves_once_it_is_decided(chain, manager, auditor):
    client = signed_in(manager)
    finding = comes_back(chain.reference, -2)
    assert "Its recall opens" in text(client.get("/"))
    recall = recalled(finding)
    url = recall.get_absolute_url()
    for page in ("/", reverse("auditing:recalls"), finding.get_absolute_url(), chain.reference.get_absolute_url()):
        assert url in client.get(page).text
    listed = [impact.certificate for impact in client.get(url).context["objects"]]
    assert listed == [*(chain.gauges[error] for error in (4, 1, 3, -6)), chain.middle]
    north = client.get(url, {"customer": chain.gauges[4].customer_id, "export": "csv"}).content.decode()
    assert (north.count("North Plant"), north.count("South Plant")) == (2, 0)
    assert "6.00 ± " in text(client.get(chain.gauges[4].impacts.get().get_absolute_url()))

    decision = {
        "impacts": list(recall.impacts.values_list("pk", flat=True)),
        "decision": "informed",
        "reason": "Letter",
    }
    assert signed_in(auditor).post(url, decision).status_code == 403
    assert client.post(url, decision | {"reason": ""}).text.count(" checked") == 5
    assert "Tick at least one" in client.post(url, decision | {"impacts": []}).text
    assert client.post(url, decision).status_code == 302
    assert url not in client.get("/").text


def test_the_api_opens_reads_and_decides_a_recall(chain, manager, technician):
    client, finding = api_client(manager), comes_back(chain.reference, "-0.1")
    assert api_client(technician).post("/api/v1/recalls/", {"finding": finding.pk}).status_code == 403
    assert "finding" in faults(client.post("/api/v1/recalls/", {"finding": chain.gauges[1].history_entry_id}))
    assert client.post("/api/v1/recalls/", {"finding": finding.pk}).json()["state"] == "assessing"
    jobs.run_pending()
    query = {"customer": chain.gauges[4].customer_id}
    impacts = client.get("/api/v1/recall-impacts/", query).json()["results"]
    assert [each["comparison"]["stages"][0]["figures"][0]["recomputed"]["value"] for each in impacts] == [
        "4.10",
        "1.10",
    ]
    for reason in ("Small.", "Very small."):
        decision = {"impact": impacts[0]["id"], "decision": "no-action", "reason": reason}
        assert client.post("/api/v1/recall-dispositions/", decision).status_code == 201
    (recall,) = client.get("/api/v1/recalls/", {"state": "open"}).json()["results"]
    assert (recall["affected"], recall["changed"], recall["waiting"]) == (5, 0, 4)


def test_the_trail_shows_old_and_new_and_is_searched_by_each_criterion(manager, auditor, technician):
    standard = make_standard(None)
    registry.save_instrument(
        instrument=standard, values={"mpe_absolute": Decimal("0.07"), "make": "Ñandú <b>"}, by=manager
    )
    client, api = signed_in(auditor), api_client(auditor)
    wanted = AuditEntry.objects.filter(actor=manager).get()
    of_it = {"object_type": "instruments.instrument", "object_id": standard.pk}
    page = client.get(reverse("auditing:trail"), of_it)
    assert "MPE, fixed part: 0.05 → 0.07" in text(page)
    assert "Ñandú &lt;b&gt;" in page.text
    assert "History entry: points recorded" in page.text
    assert "0.05 → 0.07" in client.get(reverse("auditing:trail"), of_it | {"export": "csv"}).content.decode()
    workbook = load_workbook(io.BytesIO(client.get(reverse("auditing:trail"), of_it | {"export": "xlsx"}).content))
    assert "0.05 → 0.07" in str(list(workbook.active.values))
    assert "0.07" in client.get(reverse("auditing:trail"), of_it | {"panel": ""}).text

    def found(**query):
        return [entry["id"] for entry in api.get(TRAIL, query).json()["results"]]

    assert found(actor=manager.pk) == found(search="ñandú") == found(search="manager 0.07") == [wanted.id]
    assert found(action="instrument.changed", since=days_ago(0), until=days_ago(0), **of_it)[0] == wanted.id
    assert found(until=days_ago(1)) == found(since="9999-12-31") == found(search="%") == []
    assert api_client(technician).get(TRAIL).status_code == 403
    assert signed_in(technician).get(reverse("auditing:trail")).status_code == 403
    assert "valid date" in client.get(reverse("auditing:trail"), {"since": "soon", "object_id": "x"}).text


@pytest.mark.parametrize("stretch", [3, 1000])
def test_following_next_finds_every_match_once(auditor, monkeypatch, stretch):
    monkeypatch.setattr(searching, "STRETCH", stretch)
    names = [f"{'Needle' if number % 4 == 0 else 'Hay'} {number}" for number in range(20)]
    for name in names:
        make_customer(None, name=name)
    client, url, found = api_client(auditor), f"{TRAIL}?search=needle&page_size=2", []
    while url:
        page = client.get(url).json()
        found, url = found + [entry["object_label"] for entry in page["results"]], page["next"]
    assert found == names[::4][::-1]


def test_an_auditor_runs_the_audit_as_a_job(auditor, technician):
    client, url = signed_in(auditor), reverse("auditing:checks")
    assert "64 hexadecimal" in client.post(url, {"head": "7"}).text
    client.post(url)
    jobs.run_pending()
    assert "The audit is clean." in client.get(url).text
    head = audit().head
    behind_the_back("UPDATE core_user SET name = 'X' WHERE id = %s", technician.pk)
    api = api_client(auditor)
    job = api.post("/api/v1/checks/audit/", {"head": head}).json()
    jobs.run_pending()
    assert "full name is “X”" in api.get(f"/api/v1/jobs/{job['id']}/").json()["result"]["first_break"]
    assert "First break" in client.get(url).text
    assert api_client(technician).post("/api/v1/checks/audit/").status_code == 403
