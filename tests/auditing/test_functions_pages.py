"""The pages, API, evidence and audit of certificates with many tests and standards with many functions."""

import csv
import io
import json
import zipfile
from unittest import mock

import pytest
from django.core.management import call_command
from django.urls import reverse

from calibrations.procedure import compute
from instruments import services as registry
from labcal.auditing.checks import audit
from labcal.core import jobs as queue
from tests.auditing import benches
from tests.auditing.builders import behind_the_back, recalled
from tests.builders import api_client, signed_in
from tests.calibrations import jobs
from tests.calibrations.pages import text
from tests.certificates.samples import text_of
from tests.certificates.test_method_versions import first_release
from tests.instruments.builders import add_certificate
from tests.replaying import built_once


@pytest.fixture
@built_once
def recall(bench):
    return recalled(benches.returns(bench.calibrator, {"mA output": "0.1"}))


def evidence(certificate, user):
    queue.run_pending()
    response = api_client(user).get(f"/api/v1/certificates/{certificate.pk}/evidence/")
    archive = zipfile.ZipFile(io.BytesIO(b"".join(response.streaming_content)))
    return {name: archive.read(name) for name in archive.namelist()}


def test_the_pages_name_the_function_in_doubt_and_the_certificates_left_out(bench, recall, auditor):
    client = signed_in(auditor)
    page = text(client.get(recall.get_absolute_url()))
    assert "mA output Outside its MPE 0.1 mA at 0 mA" in page and "Not in doubt: 6" in page
    assert bench.switch.number in page.partition("Left out")[2] and "20 bar module: found within" in page
    exported = client.get(reverse("auditing:left-out", args=[recall.pk]), {"export": "csv"}).content.decode()
    assert [each.number in exported for each in (bench.transmitter, bench.pt100, bench.multimeter)] == [
        True,
        True,
        False,
    ]
    page = text(client.get(bench.multimeter.impacts.get().get_absolute_url()))
    assert page.index("20 mA DC, as found") < page.index("2 more runs") < page.index("2 V DC, as found")
    assert "mA input0.0006 mA" in text(client.get(reverse("auditing:chain", args=[bench.transmitter.pk])))
    trail = client.get(reverse("auditing:trail"), {"action": "historyentry.points_recorded"})
    assert "mA output, 24 mA: correction 0; correction_as_found 0.1; U 0.0007" in text(trail)


def test_the_api_gives_the_same(bench, recall, auditor):
    api, output = api_client(auditor), jobs.function(bench.calibrator, "mA output").pk
    assert api.get(f"/api/v1/recalls/{recall.pk}/").json()["doubted"] == [{"function": output, "piece": None}]
    (omission,) = api.get("/api/v1/recall-omissions/", {"certificate": bench.switch.pk}).json()["results"]
    assert omission["reason"] == f"20 bar module: found within its MPE by {recall.finding}."
    (link,) = api.get(f"/api/v1/certificates/{bench.multimeter.pk}/traceability/").json()["rests_on"]
    U = {"low": "0.0007", "high": "0.0007", "unit": "mA"}
    assert (link["U"], link["functions"][2]) == (None, {"id": output, "name": "mA output", "U": U})


def test_the_evidence_has_every_run_and_the_points_of_every_function(bench, recall, auditor):
    held = evidence(bench.multimeter, auditor)
    for run in ("as-found", "as-found.2", "as-found.3"):
        again, kept = compute(json.loads(held[f"record-{run}.json"])), json.loads(held[f"budgets-{run}.json"])
        assert (again["unit"], again["points"][4]["up"]["U"]) == (kept["unit"], kept["points"][4]["up"]["U"])
    assert "20 mA DC, as found" in text_of(held["budgets.pdf"])
    assert "mA output 0.0007 mA" in text_of(held["traceability.pdf"])
    (points,) = (content for name, content in held.items() if name.endswith("points.csv"))
    rows = list(csv.DictReader(io.StringIO(points.decode("utf-8-sig"))))
    assert {(row["function"], row["unit"]) for row in rows if row["U"] in ("0.002", "0.003")} == {
        ("20 bar module", "bar"),
        ("Resistance output", "Ω"),
    }
    assert "found within its MPE" in json.loads(evidence(bench.switch, auditor)["left-out.json"])[0]["reason"]


TAMPERING = {
    "UPDATE instruments_furtherpoint SET correction_as_found = '0'": "a point",
    "UPDATE instruments_furtherpoint SET unit = 'A' WHERE unit = 'mA'": "a point",
    "UPDATE instruments_furtherpoint SET function_id = (SELECT MIN(id) FROM instruments_function)": "a point",
    "UPDATE instruments_function SET mpe_absolute = '5' WHERE name = 'mA output'": "last said “0.003”",
    "UPDATE auditing_recall SET doubted = '[]'": "functions and pieces in doubt",
    "UPDATE auditing_omission SET grounds = '{}'": "its content",
    "DELETE FROM auditing_omission": "was deleted",
}


@pytest.mark.parametrize("sql", TAMPERING, ids=lambda sql: sql[:60])
def test_the_audit_names_what_is_done_to_functions_and_omissions(recall, sql):
    behind_the_back(sql)
    assert TAMPERING[sql] in audit().first_break


def test_a_sets_pieces_are_in_its_evidence_and_followed_by_the_audit(people, auditor):
    certificate = benches.certify(people, jobs.make_caliper(), [jobs.make_blocks()], 20, **jobs.CALIPER_PLAN)
    (points,) = (content for name, content in evidence(certificate, auditor).items() if name.endswith("points.csv"))
    rows = csv.DictReader(io.StringIO(points.decode("utf-8-sig")))
    assert {row["piece"]: row["correction"] for row in rows} == {
        f"{size} mm": each for size, each in jobs.BLOCKS.items()
    }
    assert audit().first_break is None
    behind_the_back("UPDATE instruments_piece SET nominal = '51' WHERE name = '50 mm'")
    assert "last said “50”" in audit().first_break


def test_recompute_looks_at_every_test(people):
    calibrator = jobs.make_calibrator(certified=False)
    output = jobs.function(calibrator, "mA output")
    registry.save_function(function=output, values={"corrections": True}, by=None)
    # Only the newer method takes this k for a sign of few degrees of freedom.
    points = [{"function": output, "value": at, "correction": 0, "U": "0.02", "k": "4.53"} for at in (0, 24)]
    add_certificate(None, calibrator, points)
    with first_release(), mock.patch("calibrations.procedure.recomputing.METHOD_VERSION", 1):
        certificate = benches.certify(people, jobs.make_multimeter(), [calibrator], 1)
    with pytest.raises(SystemExit):
        call_command("recompute", stdout=(printed := io.StringIO()))
    assert f"{certificate.number}  {certificate.tag}  20 mA DC, as found: " in printed.getvalue()
