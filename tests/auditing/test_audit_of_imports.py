"""Imports write many rows at once, by another road than a single save."""

from instruments.models import HistoryEntry, Instrument
from labcal.auditing.checks import audit
from labcal.cli import main
from labcal.core.tables.writing import csv_bytes
from labcal.imports import samples
from tests.auditing.builders import behind_the_back


def test_imports_leave_it_clean_and_their_rows_are_followed(laboratory, tmp_path, monkeypatch):
    monkeypatch.setattr("django.db.connections.close_all", lambda: None)  # it would end the test's transaction
    for kind in ("instruments", "history", "instruments"):
        path = tmp_path / f"{kind}.csv"
        path.write_bytes(csv_bytes(*samples.template(kind)))
        assert main(["import", kind, str(path)]) == 0
    assert Instrument.objects.exists()
    assert HistoryEntry.objects.exists()
    assert audit().first_break is None
    behind_the_back("UPDATE instruments_historypoint SET \"U\" = '0.001'")
    assert "a point" in audit().first_break
