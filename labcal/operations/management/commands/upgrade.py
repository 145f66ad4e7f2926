from typing import Any

from labcal.core import services
from labcal.core.commands import DatabaseCommand
from labcal.core.models import Laboratory
from labcal.operations.upgrade import upgrade


class Command(DatabaseCommand):
    help = "Create the database, or back it up and migrate it. Prints the set-up link while there is no manager."

    def prepare_database(self) -> None:
        if copy := upgrade():
            self.stdout.write(f"The database was upgraded. As it was before: {copy}")

    def handle(self, **_: Any) -> None:
        code = services.setup_code()
        self.stdout.write(
            f"Set up: {Laboratory.get().url(f'/setup/{code}/')}" if code else "The database is up to date."
        )
