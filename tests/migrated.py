"""Empty databases with every migration applied. Each is built once, and kept until a migration or a field changes.

Whoever takes a copy still runs `migrate`, which then only lays the triggers and the indexes that the models declare.
"""

import hashlib
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import django

ROOT = Path(__file__).parent.parent
KEPT = ROOT / ".databases_cache"
SOURCES = ("*/migrations/*.py", "*/*/migrations/*.py", "labcal/core/fields.py", "calibrations/*/shipped.py")
OURS = ("DJANGO_", "LABCAL_", "PYTEST_", "DATABASE_URL")


def foreign_variables():
    """The environment without what the tests have set for themselves."""
    return {name: value for name, value in os.environ.items() if not name.startswith(OURS)}


def sqlite_file():
    def build(folder):
        _migrate(folder)
        with closing(sqlite3.connect(folder / "labcal.sqlite3")) as database:
            database.execute("VACUUM INTO ?", [str(folder / "built")])

    return _kept("sqlite3", sqlite3.sqlite_version, build)


def postgres_dump(server):
    def build(folder):
        _migrate(folder, DATABASE_URL=(url := server.new_database()))
        subprocess.run([server.programs / "pg_dump", "--format=custom", "--file", folder / "built", url], check=True)

    return _kept("dump", (server.folder / "data" / "PG_VERSION").read_text(), build)


def _migrate(folder, **variables):
    variables = foreign_variables() | {"LABCAL_DATA": str(folder)} | variables
    subprocess.run([sys.executable, ROOT / "manage.py", "migrate", "--skip-checks", "-v0"], env=variables, check=True)


def _kept(kind, version, build):
    digest = hashlib.sha256(f"{django.__version__} {version}".encode())
    for source in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        digest.update(source.name.encode() + source.read_bytes())
    path = KEPT / f"{digest.hexdigest()[:16]}.{kind}"
    if not path.exists():
        KEPT.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=KEPT) as folder:
            build(Path(folder))
            Path(folder, "built").replace(path)  # whole or not at all, since another process may be building it too
        for outdated in set(KEPT.glob(f"*.{kind}")) - {path}:
            outdated.unlink(missing_ok=True)
    return path
