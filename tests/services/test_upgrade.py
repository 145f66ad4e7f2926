"""Release 1.0's demonstration, with sessions in every state and most of its PDFs still to be made, goes on working."""

import json
from pathlib import Path

import pytest

from tests.services.test_backup import PDF_HASHES, tables

FIXTURE = Path(__file__).parent / "fixtures" / "labcal-1.0.0-demo.zip"
GO_ON = """
from django.conf import settings
from django.test import Client

from calibrations import services as sessions, sheet
from calibrations.models import Session
from certificates import services as certificates
from certificates.models import Certificate
from certificates.verification import verify
from instruments.services import correct_outside
from labcal.auditing import services as auditing
from labcal.auditing.models import Recall
from labcal.core import jobs
from labcal.core.models import User
from labcal.core.services import update_user

settings.ALLOWED_HOSTS = ["testserver"]
manager, password = User.objects.get(username="manager"), "an invented passphrase"
update_user(user=manager, password=password, by=None)
(client := Client()).force_login(manager)
assert set(Session.objects.values_list("status", flat=True)) == set(Session.Status.values)
for session in Session.objects.all():
    for page in ("", "sheet/", *["setup/"] * session.editable):
        assert client.get(f"/sessions/{session.pk}/{page}").status_code == 200, (session, page)

draft = Session.objects.filter(status="draft").first()
sessions.change_setup(session=draft, values={"place_detail": "Bay 2"}, by=manager)
sheet.write_values(session=draft, values={"as_found:0:up:1:reference": "0.1"}, by=draft.opened_by)
waiting = Session.objects.get(status="submitted")
certificates.approve(session=waiting, digest=waiting.evaluation.digest, password=password, acknowledge=True, by=manager)
jobs.run_pending()
for certificate in Certificate.objects.all():
    assert verify(certificate.rendition.pdf.read()).passed, certificate

def outcomes(recall):
    return sorted(recall.impacts.values_list("certificate", "outcome", "verdict_as_found"))

# Correcting the finding's remarks opens a recall of its own, which recomputes the release's certificates.
recall = Recall.objects.get()
assert client.get(recall.get_absolute_url()).status_code == 200
finding = correct_outside(entry=recall.finding, values={"notes": "Retyped"}, reason="Retyped", by=manager)
again = auditing.open_recall(finding=finding, by=manager)
jobs.run_pending()
assert again != recall and outcomes(again) == outcomes(recall) != []

def holds(now, then):
    if isinstance(then, dict):
        return all(key == "method_version" or holds(now[key], value) for key, value in then.items())
    return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then

# A new record may gain keys, and has all that the release's had.
for session in Session.objects.filter(status__in=["approved", "returned"]):
    before = session.evaluations.latest("pk").records
    if not session.editable:
        session = certificates.reopen(certificate=session.certificates.latest("pk"), reason="Again", by=manager)
    after = sessions.submit(session=session, by=session.opened_by).records
    assert holds(after, before), session
print("done")
"""


@pytest.mark.slow
@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_release_s_sessions_certificates_and_recall_go_on(install, database, request, tmp_path):
    where = {"DATABASE_URL": request.getfixturevalue("postgres").new_database()} if database == "postgres" else {}
    installation = install(**where)
    installation.labcal("restore", FIXTURE)
    assert json.loads(installation.python(PDF_HASHES)) == json.loads(FIXTURE.with_suffix(".json").read_text())
    installation.labcal("backup", tmp_path / "now.zip")
    now = tables(tmp_path / "now.zip")
    assert [name for name, then in tables(FIXTURE).items() if now[name]["rows"] < then["rows"]] == []
    assert installation.python(f"exec({GO_ON!r}, {{}})").endswith("done")
    installation.labcal("audit")
