"""For each field that can be edited, which changes relax. docs/manager.md has the same table in words."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext_lazy as _

from instruments.models import Function, FurtherPoint, HistoryEntry, Instrument, Piece, Status, Switch, System, Verdict
from instruments.services.rules import CHAIN_FIELDS, MPE_FIELDS, OUTPUT_FIELDS, REFERENCE_FIELDS
from labcal.core.models import Customer


@dataclass(frozen=True, eq=False)
class Rule:
    """`relaxes` takes the old value and the new. `hint` stands under the field on a technician's form."""

    relaxes: Callable[[Any, Any], bool]
    refusal: Any = ""
    hint: Any = ""


def lower(empty: Any = 0) -> Rule:
    """`empty` is what having no value amounts to."""
    return Rule(
        lambda old, new: (empty if new is None else new) < (empty if old is None else old),
        _("%(name)s is in use, so only a manager can lower or clear “%(field)s”."),
        _("Only a manager can lower it."),
    )


def higher(empty: Any = math.inf) -> Rule:
    return Rule(
        lambda old, new: (empty if new is None else new) > (empty if old is None else old),
        _("%(name)s is in use, so only a manager can raise or clear “%(field)s”."),
        _("Only a manager can raise it."),
    )


_CHANGE = _("%(name)s is in use, so only a manager can change “%(field)s”.")
_POSTPONE = _("This change of “%(field)s” would let %(name)s go longer without a calibration. That takes a manager.")
_WORSE = [Verdict.PASS, Verdict.CONDITIONAL_PASS, "", *Verdict.values[2:]]

FREE = Rule(lambda old, new: False)
ANY_CHANGE = Rule(lambda old, new: True, _CHANGE)
ONCE_FILLED = Rule(lambda old, new: old not in (None, ""), _CHANGE)
LATER = Rule(higher(date.max).relaxes, _POSTPONE, _("Only a manager can postpone it."))
LONGER = Rule(lambda old, new: new.length > old.length, _POSTPONE, _("Only a manager can lengthen it."))
MILDER = Rule(lambda old, new: _WORSE.index(new) < _WORSE.index(old), _CHANGE, _("Only a manager can make it milder."))
BACK_IN_SERVICE = Rule(
    lambda old, new: new == Status.IN_SERVICE, _("Only a manager can put %(name)s back in service (“%(field)s”).")
)
SWITCHED_OFF = Rule(lambda old, new: not new, _CHANGE)
SWITCHED_ON = Rule(lambda old, new: bool(new), _CHANGE)
# These are judged together, by the limits of error that they come to: a term may grow if another shrinks.
LIMIT = Rule(
    lambda old, new: False,
    _("This change of “%(field)s” would widen the limits of %(name)s, which is in use. That takes a manager."),
    _("Only a manager can widen the limits."),
)

Rules = Mapping[str, Rule]


def _all(rule: Rule, *names: str) -> dict[str, Rule]:
    return dict.fromkeys(names, rule)


_RATED = {"rated_low": lower(-math.inf), "rated_high": higher(), "temperature_coefficient": lower()}
_READING = {"resolution": lower(), "fraction": lower(1)}
_MEASURING = {
    **_all(ONCE_FILLED, "unit", "pressure_kind"),
    # `interval` speaks for its columns. The services never change an owner that has a past.
    **_all(FREE, "interval_months", "interval_days", "interval_unit", "interval_assumed", "customer"),
    **_all(FREE, "notes", "external_id", "function_name", "mode"),
    "interval": LONGER,
    "due_date": LATER,
}
_INSTRUMENT = {
    **_MEASURING,
    **_all(FREE, "description", "make", "model", "code", "firmware", "location", "maintenance_plan"),
    **_all(ANY_CHANGE, "kind", "is_set"),
}
_OURS = {
    **_INSTRUMENT,
    "serial": ONCE_FILLED,  # or one device's certificates would vouch for another
    "status": BACK_IN_SERVICE,
    "range_low": lower(-math.inf),
    "range_high": higher(),
    "stability": lower(),
}

STANDARD: Rules = {
    **_OURS,
    **_RATED,
    **_READING,
    # A smaller MPE shrinks the uncertainty, and a larger one lets a worse certificate pass.
    **_all(ANY_CHANGE, *MPE_FIELDS, "corrections"),
    "drift": lower(),
    "uniformity": FREE,
}
AUXILIARY: Rules = {
    **_OURS,
    **_all(FREE, *_RATED, *_READING, "corrections", "drift"),
    **_all(LIMIT, *MPE_FIELDS),
    "uniformity": lower(),
}
ELEMENT: Rules = {
    **_INSTRUMENT,
    **_RATED,
    **_all(LIMIT, *MPE_FIELDS, "range_low", "range_high", "resolution"),
    **_all(FREE, "serial", "status", "fraction", "corrections", "drift", "stability", "uniformity"),
}
SYSTEM: Rules = {
    **_MEASURING,
    **_RATED,
    **_READING,
    **_all(LIMIT, *MPE_FIELDS, "limit_low", "limit_high", "range_low", "range_high"),
    **_all(LIMIT, "transfer", "input_unit", "input_low", "input_high"),
    **_all(ONCE_FILLED, "r0", "thermocouple"),
    **_all(FREE, "name", "position", "status", "limits_source"),
    **_all(ANY_CHANGE, *OUTPUT_FIELDS, "switch_only"),
    "hysteresis_limit": higher(),
    "cutoff_percent": higher(10),
}
_OF_A_SCALE = ("unit", "pressure_kind", "mode", "range_low", "range_high", *MPE_FIELDS, *_READING, *_RATED)
_FUNCTION = _all(FREE, "system", "instrument", "name", *CHAIN_FIELDS, *REFERENCE_FIELDS)
ITEM_FUNCTION: Rules = {
    **_FUNCTION,
    **{name: SYSTEM[name] for name in (*_OF_A_SCALE, *CHAIN_FIELDS)},
    "is_active": SWITCHED_OFF,
}
STANDARD_FUNCTION: Rules = {
    **_FUNCTION,
    **{name: STANDARD[name] for name in (*_OF_A_SCALE, *REFERENCE_FIELDS)},
    "is_active": SWITCHED_ON,
}
PIECE: Rules = {
    "instrument": FREE,
    **_all(ANY_CHANGE, "name", "nominal", "mpe"),
    "drift": lower(),
    "is_active": SWITCHED_ON,
}
SWITCH: Rules = {
    **_all(FREE, "system", "name"),
    **_all(ANY_CHANGE, "direction", "nominal"),
    **_all(higher(), "tolerance", "dead_band_limit"),
    "catch": lower(),
    "is_active": SWITCHED_OFF,
}
CUSTOMER: Rules = {
    **_all(FREE, "name", "address", "contact", "email", "language", "certificate_style"),
    **_all(FREE, "agrees_to_due_dates", "is_active"),
    **_all(ANY_CHANGE, "decision_rule", "due_date_owner"),
    "guard_band_factor": lower(),
}
# Of a correction, against the entry that it supersedes. Only the services set the fields on the second line.
ENTRY: Rules = {
    **_all(FREE, "certificate_number", "laboratory", "accreditation", "document", "notes"),
    **_all(FREE, "customer", "instrument", "system", "position", "source", "out_of_tolerance"),
    **_all(FREE, "status", "status_reason", "supersedes", "recorded_by"),
    **_all(ANY_CHANGE, "date", "unit", "adjusted"),
    **_all(MILDER, "verdict_as_found", "verdict_as_left"),
    "due_date": LATER,
}
POINT: Rules = {
    **_all(FREE, "entry", "hysteresis"),  # only our own certificates give one
    # With no `dof`, k stands for it, so giving one and clearing one can each shrink the uncertainty.
    **_all(ANY_CHANGE, "value", "correction", "correction_as_found", "dof"),
    "U": lower(),
    "k": higher(),
}
FURTHER_POINT: Rules = {**POINT, **_all(ANY_CHANGE, "function", "piece", "unit")}


def rules_for(thing: Model) -> Rules:
    """A field that nobody has classified is the manager's, and fails a test."""
    return dict.fromkeys(editable_fields(type(thing)), ANY_CHANGE) | dict(classified(thing))


def classified(thing: Model) -> Rules:
    if isinstance(thing, Instrument):
        if thing.is_reference:
            return STANDARD if thing.serial else {**STANDARD, "code": ONCE_FILLED}
        return ELEMENT if thing.kind == Instrument.Kind.ELEMENT else AUXILIARY
    if isinstance(thing, Function):
        return STANDARD_FUNCTION if thing.is_reference else ITEM_FUNCTION
    tables: dict[type[Model], Rules] = {System: SYSTEM, Switch: SWITCH, Customer: CUSTOMER, HistoryEntry: ENTRY}
    tables |= {Piece: PIECE, FurtherPoint: FURTHER_POINT}
    return tables.get(type(thing), POINT)


def editable_fields(model: type[Model]) -> list[str]:
    return [field.name for field in model._meta.concrete_fields if field.editable and not field.primary_key]


def label_of(thing: Model, name: str) -> str:
    field: Any = None if name == "interval" else thing._meta.get_field(name)
    return str(field.verbose_name if field else _("calibration interval"))
