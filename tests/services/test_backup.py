import hashlib
import json
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.services.laboratory import Laboratory

# The oldest first. test_upgrade.py restores the one with release 1.0's demonstration.
FIXTURES = sorted(path for path in Path(__file__).parent.glob("fixtures/*.zip") if path.stem != "labcal-1.0.0-demo")
PDF_HASHES = """
import hashlib, json
from certificates.models import Rendition
print(json.dumps({r.certificate.number: hashlib.sha256(r.pdf.read()).hexdigest() for r in Rendition.objects.all()}))
"""


def tables(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("manifest.json"))["tables"]


@pytest.mark.slow
def test_a_running_laboratory_moves_from_sqlite_to_postgres_byte_for_byte(install, postgres, tmp_path):
    lab, copy = Laboratory(install()).start(), tmp_path / "copy.zip"
    for session in lab.sessions[:2]:
        lab.submit(session)
        lab.approve(session)
    pdfs = lab.pdfs()
    lab.save_reading()
    before = list(lab.acknowledged)
    with ThreadPoolExecutor(1) as pool:
        backing_up = pool.submit(lab.installation.labcal, "backup", copy)
        for _ in range(2000):
            assert lab.save_reading() == 200
            if backing_up.done():
                break
    backing_up.result()
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    assert "already holds data" in lab.installation.labcal("restore", copy, status=2)
    lab.installation.stop()

    lab.installation, lab.acknowledged = install(DATABASE_URL=postgres.new_database(migrated=True)), before
    lab.installation.labcal("upgrade")  # a database that was started once is still empty
    lab.installation.labcal("restore", copy)
    lab.installation.labcal("backup", tmp_path / "again.zip")
    assert tables(tmp_path / "again.zip") == tables(copy)
    assert lab.start().pdfs() == pdfs
    lab.submit(lab.sessions[2])
    lab.approve(lab.sessions[2])
    lab.assert_whole(lab.sessions)
    assert len(lab.get("signing-keys/").json()["results"]) == 1


def test_a_damaged_backup_is_refused_before_anything_is_touched(install, tmp_path):
    installation, whole = install(), FIXTURES[0].read_bytes()
    middle = len(whole) // 2
    damaged = {
        "cut": whole[:middle],
        "flipped": whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :],
        "text": b"no",
    }
    for name, content in damaged.items():
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(FIXTURES[0]) as source, zipfile.ZipFile(tmp_path / "edited", "w") as edited:
        for name in source.namelist():
            edited.writestr(
                name, source.read(name).replace(b"technician", b"manager") if "user" in name else source.read(name)
            )
    for name in [*damaged, "edited"]:
        assert "is damaged" in installation.labcal("restore", tmp_path / name, status=2)
    assert "nothing to back up" in installation.labcal("backup", tmp_path / "empty.zip", status=2)


@pytest.mark.slow
@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.stem)
def test_the_backup_of_each_release_opens_whole(install, fixture, tmp_path):
    installation = install()
    installation.labcal("restore", fixture)
    installation.labcal("audit")
    assert json.loads(installation.python(PDF_HASHES)) == json.loads(fixture.with_suffix(".json").read_text())
    installation.labcal("backup", tmp_path / "now.zip")
    now = tables(tmp_path / "now.zip")
    assert [name for name, then in tables(fixture).items() if now[name]["rows"] < then["rows"]] == []
    reproduce = """
from pathlib import Path
from certificates.models import Rendition
from labcal.cli import main
for rendition in Rendition.objects.all():
    Path("old.pdf").write_bytes(rendition.pdf.read())
    assert main(["verify", "old.pdf"]) == 0
"""
    installation.python(reproduce)


@pytest.mark.slow
def test_serve_backs_up_before_it_migrates(install):
    installation = install()
    installation.labcal("migrate", "core", "0001")
    installation.python(
        "from django.db import connection; connection.cursor().execute("
        "'INSERT INTO core_user (password, created_at, updated_at, username, name, position, email, role, is_active)"
        " VALUES (%s, %s, %s, %s, %s, %s, %s, %s, 1)',"
        " ['!', '2026-01-01', '2026-01-01', 'old', 'Old', '', '', 'manager'])"
    )
    assert "earlier release" in installation.labcal("token", "old", status=2)
    assert "before-upgrade" in installation.serve().output
    (copy,) = (installation.folder / "data" / "backups").iterdir()
    assert "totp_secret" not in tables(copy)["core_user"]["columns"]

    other = install()
    other.labcal("restore", copy)
    assert other.labcal("token", "old").startswith("labcal_")
    keys = [
        hashlib.sha256((each.folder / "data" / "secret-key").read_bytes()).digest() for each in (installation, other)
    ]
    assert keys[0] == keys[1]
