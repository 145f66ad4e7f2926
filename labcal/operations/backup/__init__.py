"""Backups: one ZIP file that opens on either database, in this release and every later one.

It holds a manifest and one file of JSON lines per table. The manifest names the migrations that had been applied, so a
restore rebuilds that very schema, fills it, and migrates on from there.
"""

from labcal.operations.backup.restoring import holds_data, restore
from labcal.operations.backup.writing import is_backup, write

__all__ = ["holds_data", "is_backup", "restore", "write"]
