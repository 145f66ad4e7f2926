"""The registry: where things are measured, with what, and how each device has behaved over the years."""

from instruments.models.equipment import Instrument, Placement, Switch, System
from instruments.models.functions import AnyFunction, Function, ItemFunction, Piece, StandardFunction
from instruments.models.history import Certified, FurtherPoint, HistoryEntry, HistoryPoint, IntervalChange
from instruments.models.logbook import Document, Event
from instruments.models.measuring import Measuring, Mode, PressureKind, Scale, Status, Verdict
from instruments.models.places import Position, Site
from instruments.models.sides import Chain

__all__ = [
    "AnyFunction",
    "Certified",
    "Chain",
    "Document",
    "Event",
    "Function",
    "FurtherPoint",
    "HistoryEntry",
    "HistoryPoint",
    "Instrument",
    "IntervalChange",
    "ItemFunction",
    "Measuring",
    "Mode",
    "Piece",
    "Placement",
    "Position",
    "PressureKind",
    "Scale",
    "Site",
    "StandardFunction",
    "Status",
    "Switch",
    "System",
    "Verdict",
]
