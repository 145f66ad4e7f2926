import signal
import sys
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandParser

from labcal.core import services
from labcal.core.models import Laboratory
from labcal.operations import server, worker
from labcal.operations.management.commands import upgrade


class Command(upgrade.Command):
    help = "Run the application on this machine, with its worker unless REDIS_URL is set."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--demo", action="store_true", help="fill an empty database with an invented plant")
        parser.add_argument(
            "--host", default="127.0.0.1", help="0.0.0.0 lets in the local network (default: %(default)s)"
        )
        parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")

    def execute(self, *args: Any, **options: Any) -> Any:
        # First, so that a second start neither migrates under the running one nor changes the demo's passwords.
        self.listener = server.listen(options["host"], options["port"])
        return super().execute(*args, **options)

    def handle(self, **options: Any) -> None:
        server.share_one_heap()
        url = server.address(self.listener)
        if options["demo"]:
            call_command("demo", url=url, stdout=self.stdout)
        elif Laboratory.get().is_demo:
            self.stdout.write("This folder holds the demonstration. For real work, set LABCAL_DATA to another folder.")
        if not settings.REDIS_URL:
            worker.start()
        self.stdout.write(f"labcal is running at {url} with its data in {settings.DATA_FOLDER}. Ctrl+C stops it.")
        if code := services.setup_code():
            self.stdout.write(f"\nOpen this one-time link to create the first manager:\n\n  {url}/setup/{code}/\n")
        self.stdout.flush()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        server.run(self.listener)
