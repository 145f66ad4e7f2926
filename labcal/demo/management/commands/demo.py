from typing import Any

from django.core.management.base import CommandParser

from labcal.core.commands import DatabaseCommand
from labcal.core.models import Laboratory
from labcal.demo import accounts, building


class Command(DatabaseCommand):
    help = "Fill an empty database with an invented power plant, and print new passwords for its users."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--url", default="http://127.0.0.1:8000", help="where it is served (default: %(default)s)")

    def handle(self, url: str, **options: Any) -> None:
        if Laboratory.get().is_demo:
            self.stdout.write("The demonstration is as you left it, with new passwords.")
        else:
            building.require_empty()
            self.stdout.write("Building the demonstration: an invented power plant…")
            self.stdout.flush()
            building.build(url)
        passwords, token = accounts.renew(url)
        self.stdout.write(f"\nSign in at {url}/ as one of these:\n\n")
        for username, password in passwords.items():
            self.stdout.write(f"  {username:<12}{password}   {accounts.PURPOSES[username]}")
        if token:
            self.stdout.write(f"\nAPI token of plant: {token}")
        self.stdout.write("")
