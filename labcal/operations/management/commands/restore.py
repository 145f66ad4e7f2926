import os
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from labcal.core.commands import DatabaseCommand, pending_migrations
from labcal.operations import backup


class Command(DatabaseCommand):
    help = "Fill an empty installation, on either database, from a backup."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def prepare_database(self) -> None:
        pending_migrations()  # refuses the database of a newer release

    def handle(self, file: Path, **_: Any) -> None:
        manifest = backup.restore(file)
        rows = sum(table["rows"] for table in manifest["tables"].values())
        self.stdout.write(f"Restored {rows} rows, as they stood at {manifest['created']}.")
        if os.environ.get("LABCAL_SECRET_KEY", manifest["secret_key"]) not in ("", manifest["secret_key"]):
            self.stdout.write("LABCAL_SECRET_KEY differs from the backup's key, which is now in the file secret-key.")
