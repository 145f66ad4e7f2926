"""Registering in one step: a system with its position and its parts, or a standard with its certificate."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from instruments.interval import stated_in
from instruments.keys import search_key
from instruments.models import Function, Instrument, Piece, Position, System
from instruments.models.functions import MOST_FUNCTIONS, MOST_PIECES
from instruments.services.common import EDITORS, Values
from instruments.services.customers import create_customer
from instruments.services.functions import save_function, save_piece
from instruments.services.history import OUTSIDE_FIELDS, record_outside
from instruments.services.instruments import save_instrument
from instruments.services.placements import install
from instruments.services.places import save_position
from instruments.services.schedule import interval_of
from instruments.services.systems import SCALE_FIELDS, save_switch, save_system
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import Customer, Laboratory, User
from labcal.core.plain.errors import Refusal, renaming, under
from labcal.core.trail.changes import change, save


@change
def register_system(
    *,
    values: Values,
    by: User | None,
    position: Values | None = None,
    elements: Sequence[Values] = (),
    switches: Sequence[Values] = (),
    functions: Sequence[Values] = (),
) -> System:
    """All or nothing. For a single gauge, give one element.

    `position` holds a position's fields; a vacant one with that tag and site is taken rather than made again.
    An element holds its `role`, and either a new instrument's fields or the registered `instrument`.
    `functions` are those beyond the first, which `values` describe.
    """
    require(by, *EDITORS)
    if len(functions) >= MOST_FUNCTIONS:
        raise Refusal(_("A device has at most %(limit)s functions.") % {"limit": MOST_FUNCTIONS}, "functions")
    system = save_system(values=values, by=by)
    if position and any(position.values()):
        with renaming(position="position.tag"):
            with under("position"):
                place = _position(system.customer, position, by)
            save_system(system=system, values={"position": place}, by=by)
    for index, element in enumerate(elements):
        with under(f"elements[{index}]"):
            fields = dict(element)
            role, instrument = fields.pop("role", ""), fields.pop("instrument", None)
            if instrument and fields:
                raise Refusal(_("Give either a registered instrument or a new one's fields, not both."), "instrument")
            if instrument is None:
                shared = {"customer": system.customer, **({} if stated_in(fields) else interval_of(system))}
                instrument = save_instrument(values=shared | fields, by=by)
            install(system=system, instrument=instrument, role=role, by=by)
    for index, switch in enumerate(switches):
        with under(f"switches[{index}]"):
            save_switch(values={**switch, "system": system}, by=by)
    for index, function in enumerate(functions):
        with under(f"functions[{index}]"):
            save_function(values={**function, "system": system}, by=by)
    system.refresh_from_db()
    return system


@change
def register_standard(
    *,
    values: Values,
    by: User | None,
    functions: Sequence[Values] = (),
    pieces: Sequence[Values] = (),
    certificate: Values | None = None,
    points: Sequence[Values] = (),
) -> Instrument:
    """All or nothing. `functions` are those beyond the first, which `values` describe.

    `certificate` and `points` are as `record_outside` takes them, but a point names its `function` or its `piece` by
    the index in those lists.
    """
    require(by, *WRITERS)
    if len(functions) >= MOST_FUNCTIONS:
        raise Refusal(_("A device has at most %(limit)s functions.") % {"limit": MOST_FUNCTIONS}, "functions")
    if len(pieces) > MOST_PIECES:
        raise Refusal(_("A set has at most %(limit)s pieces.") % {"limit": MOST_PIECES}, "pieces")
    if points and not certificate:
        raise Refusal(_("Give the certificate that the points are from."), "certificate.certificate_number")
    standard = save_instrument(values={"kind": Instrument.Kind.STANDARD, **values}, by=by)
    made: dict[str, list[Function | Piece]] = {"function": [], "piece": []}
    for name, given, save_one in (("function", functions, save_function), ("piece", pieces, save_piece)):
        for index, each in enumerate(given):
            with under(f"{name}s[{index}]"):
                made[name].append(save_one(values={**each, "instrument": standard}, by=by))
    if certificate:
        placed = [
            {**point, **{name: made[name][point[name]] for name in made if point.get(name) is not None}}
            for point in points
        ]
        with renaming(**{name: f"certificate.{name}" for name in OUTSIDE_FIELDS}):
            record_outside(instrument=standard, values=certificate, points=placed, by=by)
    standard.refresh_from_db()
    return standard


def _position(customer: Customer, values: Values, by: User | None) -> Position:
    tag, site = str(values.get("tag", "")).strip(), values.get("site")
    known = Position.objects.filter(customer=customer, tag_key=search_key(tag), tag__iexact=tag)
    if site:
        known = known.filter(site__name__iexact=site.strip()) if isinstance(site, str) else known.filter(site=site)
    found = list(known[:2])
    if len(found) > 1:
        raise Refusal(_("Several sites have this tag. Say which."), "site")
    return found[0] if found else save_position(values={**values, "customer": customer}, by=by)


@change
def system_for(*, instrument: Instrument, by: User | None) -> System:
    """The system through which an instrument is calibrated: the one it is in, or a new one of it alone.

    This is how a standard is calibrated in-house. The laboratory is then its own customer.
    """
    require(by, *WRITERS)
    instrument.refresh_from_db()
    if instrument.system:
        return instrument.system
    if instrument.is_set:
        raise Refusal(_("A set of pieces is calibrated outside. Enter its certificate in its history."))
    if missing := instrument.missing_from_scale():
        raise Refusal(_("%(name)s still lacks: %(missing)s.") % {"name": instrument, "missing": ", ".join(missing)})
    values = {name: getattr(instrument, name) for name in SCALE_FIELDS} | interval_of(instrument)
    values |= {"customer": instrument.customer or _own_customer(by), "name": str(instrument)[:300]}
    values |= {"function_name": instrument.function_name, "mode": instrument.mode}
    system = register_system(values=values, elements=[{"instrument": instrument}], by=by)
    for function in instrument.functions.all():
        save(function, by=by, values={"system": system})
    return system


def _own_customer(by: User | None) -> Customer:
    laboratory = Laboratory.get()
    name = laboratory.name or _("Our laboratory")
    if known := Customer.objects.filter(name__iexact=name).first():
        return known
    return create_customer(values={"name": name, "address": laboratory.address, "agrees_to_due_dates": True}, by=by)
