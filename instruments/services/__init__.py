"""Every change to the registry. `values` are a model's fields by name; on an update, only those that are to change."""

from instruments.services.calibrations import record_calibration
from instruments.services.customers import create_customer, update_customer
from instruments.services.functions import join_standards, save_function, save_piece
from instruments.services.history import (
    attach_certificate,
    correct_outside,
    record_outside,
    withdraw_entry,
    withdraw_outside,
)
from instruments.services.instruments import save_instrument
from instruments.services.logbook import attach_document, change_status, log_event, release
from instruments.services.placements import install, remove, swap
from instruments.services.places import save_position, save_site
from instruments.services.registering import register_standard, register_system, system_for
from instruments.services.schedule import change_interval
from instruments.services.systems import save_switch, save_system

__all__ = [
    "attach_certificate",
    "attach_document",
    "change_interval",
    "change_status",
    "correct_outside",
    "create_customer",
    "install",
    "join_standards",
    "log_event",
    "record_calibration",
    "record_outside",
    "register_standard",
    "register_system",
    "release",
    "remove",
    "save_function",
    "save_instrument",
    "save_piece",
    "save_position",
    "save_site",
    "save_switch",
    "save_system",
    "swap",
    "system_for",
    "update_customer",
    "withdraw_entry",
    "withdraw_outside",
]
