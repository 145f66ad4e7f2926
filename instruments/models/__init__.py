"""The registry: where things are measured, with what, and how each device has behaved over the years."""

from instruments.models.equipment import Instrument, Placement, Switch, System
from instruments.models.history import HistoryEntry, HistoryPoint, IntervalChange
from instruments.models.logbook import Document, Event
from instruments.models.measuring import Measuring, PressureKind, Status, Verdict
from instruments.models.places import Position, Site

__all__ = [
    "Document",
    "Event",
    "HistoryEntry",
    "HistoryPoint",
    "Instrument",
    "IntervalChange",
    "Measuring",
    "Placement",
    "Position",
    "PressureKind",
    "Site",
    "Status",
    "Switch",
    "System",
    "Verdict",
]
