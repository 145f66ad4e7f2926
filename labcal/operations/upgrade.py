"""Bringing the database up to this release."""

from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.utils import timezone

from labcal.core.commands import is_blank, pending_migrations
from labcal.operations import backup


def upgrade() -> Path | None:
    """Migrate. A database that is about to change is backed up first, and the backup's path is returned."""
    copy = None
    if not is_blank() and pending_migrations() and backup.holds_data():
        copy = settings.DATA_FOLDER / "backups" / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.zip"
        copy.parent.mkdir(mode=0o700, exist_ok=True)
        backup.write(copy)
    call_command("migrate", verbosity=0, interactive=False)
    return copy
