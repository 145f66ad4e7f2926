"""Questions put to the registry. Nothing here changes it."""

from instruments.selectors.equipment import (
    auxiliaries,
    changed_on,
    placements_on,
    position_on,
    standards,
    status_on,
)
from instruments.selectors.fitness import why_unfit, why_unusable
from instruments.selectors.functions import Curve, curve_of, curves_of, functions_of
from instruments.selectors.history import certificate_on, history_on, last_good_before, standing
from instruments.selectors.limits import band_at, outside_limits
from instruments.selectors.on_the_day import OnTheDay
from instruments.selectors.records import (
    auxiliary_record,
    function_record,
    standard_record,
    switch_record,
    system_record,
)

__all__ = [
    "Curve",
    "OnTheDay",
    "auxiliaries",
    "auxiliary_record",
    "band_at",
    "certificate_on",
    "changed_on",
    "curve_of",
    "curves_of",
    "function_record",
    "functions_of",
    "history_on",
    "last_good_before",
    "outside_limits",
    "placements_on",
    "position_on",
    "standard_record",
    "standards",
    "standing",
    "status_on",
    "switch_record",
    "system_record",
    "why_unfit",
    "why_unusable",
]
