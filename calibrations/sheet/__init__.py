"""The field sheet: an append-only log of entries, and the layout that says which are expected."""

from calibrations.sheet.checks import problems
from calibrations.sheet.log import Sheet, entries_of, read_sheet
from calibrations.sheet.recording import record_entries
from calibrations.sheet.sections import fields_of, layout
from calibrations.sheet.writing import write_readings, write_values

__all__ = [
    "Sheet",
    "entries_of",
    "fields_of",
    "layout",
    "problems",
    "read_sheet",
    "record_entries",
    "write_readings",
    "write_values",
]
