"""A device's further functions, a set's pieces, and joining standards that were registered apart."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from instruments.keys import function_name_key
from instruments.models import Function, HistoryEntry, Instrument, Piece, Status, System
from instruments.models.functions import MOST_FUNCTIONS, MOST_PIECES
from instruments.selectors.history import standing
from instruments.selectors.use import in_use, unfinished_sessions
from instruments.services import history, logbook, relaxing, schedule
from instruments.services.common import Values, derived, editable, require_editor
from instruments.services.rules import REFERENCE_FIELDS, function_faults, piece_faults
from instruments.services.systems import SCALE_FIELDS
from labcal.core.accounts.access import MANAGER, WRITERS, require
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Forbidden, Refusal, refuse_any
from labcal.core.trail.changes import change, save


@change
def save_function(*, values: Values, by: User | None, function: Function | None = None) -> Function:
    """A new one needs its `system` or its standard, `instrument`. Setting `is_active` to false retires it."""
    values = dict(values)
    owners = {name: values.pop(name, None) for name in ("system", "instrument")}
    if function is None:
        function = _new_function(by, **owners)
    else:
        function.refresh_from_db()
        for name in (name for name, owner in owners.items() if owner not in (None, getattr(function, name))):
            raise Refusal(_("A function stays with its device."), name)
    _require_keeper(function.device, by)
    editable(Function, values)
    known = function.pk is not None
    save(function, by=by, values=values, rules=relaxing.guarded(function, by, derived(function_rules)))
    if known:
        history.judge_again(function.device, by)
    for owner in (function.instrument, function.system):
        if owner and owner.last_calibrated:
            schedule.refresh(owner, by)
    return function


def _new_function(by: User | None, system: System | None, instrument: Instrument | None) -> Function:
    if (system is None) == (instrument is None):
        raise Refusal(_("Name one system or one standard."), "system")
    if system:
        system.refresh_from_db()
        instrument = standard_that_is(system)
    if instrument:
        instrument.refresh_from_db()
        if instrument.kind != Instrument.Kind.STANDARD or instrument.is_set:
            raise Refusal(_("Only a system, or a standard that is not a set, has functions."), "instrument")
        forbid_more(instrument, by)
        system = own_system(instrument)
    elif system and system.switch_only:
        raise Refusal(_("A switch has set points, and no further functions."), "system")
    function = Function(system=system, instrument=instrument)
    _refuse_retired(function.device, "instrument" if instrument else "system")
    return function


def _refuse_retired(device: Instrument | System, key: str) -> None:
    if device.status == Status.RETIRED:
        raise Refusal(_("%(name)s is retired, so nothing can be added to it.") % {"name": device}, key)


def standard_that_is(system: System) -> Instrument | None:
    """The standard that is calibrated in-house as this system."""
    elements = list(system.elements.all()[:2])
    alone = len(elements) == 1 and elements[0].kind == Instrument.Kind.STANDARD and not system.transfer
    return elements[0] if alone else None


def own_system(standard: Instrument) -> System | None:
    return standard.system if standard.system and standard_that_is(standard.system) else None


def _require_keeper(device: Instrument | System, by: User | None) -> None:
    if isinstance(device, Instrument):
        require(by, *WRITERS)
    require_editor(by, device)


def forbid_more(standard: Instrument, by: User | None) -> None:
    """Its certificate would vouch for whatever is added."""
    if by and not by.is_manager and in_use(standard, by):
        message = _("%(name)s is in use, so only a manager can add to what its certificate covers.")
        raise Forbidden(message % {"name": standard})


def function_rules(function: Function) -> Iterator[Fault]:
    yield from function_faults(function)
    if function.pk:
        used = function.points.filter(entry__status=HistoryEntry.Status.STANDING).values_list("unit", flat=True)
        for unit in sorted(unit for unit in set(used) if not units.compatible(unit, function.unit))[:1]:
            yield Fault("unit", _("Its calibrations are in %(unit)s, which does not convert to this.") % {"unit": unit})
    if not function.is_active:
        return
    device = function.device
    if function.system and function.system.switch_only:
        yield Fault("is_active", _("A switch has set points, and no further functions."))
    names = [
        device.function_name,
        *device.functions.filter(is_active=True).exclude(pk=function.pk).values_list("name", flat=True),
    ]
    if function_name_key(function.name) in map(function_name_key, names):
        yield Fault("name", _("This device already has a function with this name."))
    if len(names) >= MOST_FUNCTIONS:
        yield Fault("", _("A device has at most %(limit)s functions.") % {"limit": MOST_FUNCTIONS})


@change
def save_piece(*, values: Values, by: User | None, piece: Piece | None = None) -> Piece:
    """A new one needs its set, `instrument`, among its values. Setting `is_active` to false retires it."""
    require(by, *WRITERS)
    values = dict(values)
    instrument = values.pop("instrument", None)
    if piece is None:
        if instrument:
            instrument.refresh_from_db()
        if instrument is None or not instrument.is_set:
            raise Refusal(_("Choose a standard that is a set of pieces."), "instrument")
        forbid_more(instrument, by)
        _refuse_retired(instrument, "instrument")
        if not instrument.unit:
            raise Refusal(_("Give the set its unit first: it cannot change once there are pieces."), "instrument")
        piece = Piece(instrument=instrument)
    else:
        piece.refresh_from_db()
        if instrument not in (None, piece.instrument):
            raise Refusal(_("A piece stays with its set."), "instrument")
    editable(Piece, values)
    known = piece.pk is not None
    save(piece, by=by, values=values, rules=relaxing.guarded(piece, by, piece_rules))
    if known:
        history.judge_again(piece.instrument, by)
    return piece


def piece_rules(piece: Piece) -> Iterator[Fault]:
    yield from piece_faults(piece)
    if piece.pk and piece.points.exists() and Piece.objects.get(pk=piece.pk).nominal != piece.nominal:
        yield Fault("nominal", _("A certificate gives its correction from the stored value. Add another piece."))
    names = list(piece.instrument.pieces.filter(is_active=True).exclude(pk=piece.pk).values_list("name", flat=True))
    if piece.is_active and piece.name in names:
        yield Fault("name", _("This set already has a piece with this name. Mark a twin, as in 20 g*."))
    if piece.is_active and len(names) >= MOST_PIECES:
        yield Fault("", _("A set has at most %(limit)s pieces.") % {"limit": MOST_PIECES})


def joinable(standard: Instrument) -> list[Instrument]:
    """The other standards that are registered under its make, model and serial number."""
    if not standard.serial_key or not _could_join(standard):
        return []
    alike = Instrument.objects.filter(
        serial_key=standard.serial_key,
        customer=standard.customer,
        make__iexact=standard.make,
        model__iexact=standard.model,
    )
    return [each for each in alike.exclude(pk=standard.pk).order_by("pk") if _could_join(each)]


def _could_join(each: Instrument) -> bool:
    return each.kind == Instrument.Kind.STANDARD and not each.is_set and each.status != Status.RETIRED


class JoinPlan(NamedTuple):
    """What joining would make of one standard."""

    other: Instrument
    name: str
    certificate: HistoryEntry | None
    obstacles: list[str]


def plan_of_joining(standard: Instrument) -> list[JoinPlan]:
    """This only reads."""
    taken = {standard.function_title, *standard.functions.values_list("name", flat=True)}
    plan = []
    for other in joinable(standard):
        name = _name_for(other, standard, taken)
        taken.add(name)
        plan.append(JoinPlan(other, name, standing(other).last(), list(_why_not_joined(other, standard))))
    return plan


@change
def join_standards(*, standard: Instrument, others: Sequence[Instrument], by: User | None) -> list[Function]:
    """Make each of the others a function of `standard`, and retire its entry.

    Its certificates stay where they are, and serve the function until the whole device has a new one.
    """
    require(by, MANAGER)
    standard.refresh_from_db()
    planned = {each.other.pk: each for each in plan_of_joining(standard)}
    if not others or any(each.pk not in planned for each in others):
        raise Refusal(_("Choose standards with the same make, model and serial number."), "others")
    plan = [planned[pk] for pk in dict.fromkeys(each.pk for each in others)]
    refuse_any(Fault("others", reason) for each in plan for reason in each.obstacles)
    joined = []
    for other, name, *_rest in plan:
        values = {field: getattr(other, field) for field in (*SCALE_FIELDS, *REFERENCE_FIELDS, "mode")} | {"name": name}
        function = Function(instrument=standard, system=own_system(standard), formerly=other)
        joined.append(save(function, by=by, values=values, rules=derived(function_rules), action="function.joined"))
        reason = _("Joined to %(name)s, as its function “%(function)s”.")
        reason %= {"name": standard, "function": function.name}
        logbook.change_status(instrument=other, status=Status.RETIRED, reason=reason, by=by)
    schedule.refresh(standard, by)
    return joined


def _why_not_joined(other: Instrument, standard: Instrument) -> Iterator[str]:
    named = {"name": other}
    for each in (standard, other):
        if each.status != Status.IN_SERVICE:
            yield _("%(name)s is out of service. Put it back in service first, or leave it apart.") % {"name": each}
    if not other.unit:
        yield _("%(name)s still lacks: %(missing)s.") % (named | {"missing": _("unit")})
    if other.functions.exists():
        yield _("%(name)s has functions of its own. Join the others to it instead.") % named
    if other.system_id:
        yield _("%(name)s is an element of %(system)s. Remove it there first.") % (named | {"system": other.system})
    if sessions := unfinished_sessions(other):
        listed = {"sessions": ", ".join(map(str, sessions))}
        yield _("%(name)s is used in sessions that are not finished: %(sessions)s.") % (named | listed)


def _name_for(other: Instrument, standard: Instrument, taken: set[str]) -> str:
    """What told it from its siblings."""
    own = other.description if other.description != standard.description else ""
    names = (other.function_name, own, other.function_title, f"{other.function_title[:80]} ({other.pk})")
    used = set(map(function_name_key, taken))
    return next((name[:100] for name in names if name and function_name_key(name[:100]) not in used), names[-1])
