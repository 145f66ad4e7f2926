"""The points of an outside certificate, as they are typed: of the device's first function, of others, or of pieces."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from instruments.models import Certified, Function, FurtherPoint, HistoryEntry, HistoryPoint, Instrument, System
from instruments.selectors.limits import in_unit
from instruments.services.common import Values
from instruments.services.rules import positive
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Refusal

MOST_POINTS = 500  # of one function
MOST_IN_ALL = 1000
POINT_FIELDS = ("value", "correction", "correction_as_found", "U", "k", "dof")
PLACE_FIELDS = ("function", "piece", "unit")


def as_given(point: Certified) -> dict[str, Any]:
    """As `read_points` takes it."""
    place = ("piece",) if point.piece_id else ("function", "unit") if point.function_id else ()
    return {name: getattr(point, name) for name in (*POINT_FIELDS, *place)}


def not_mentioned(entry: HistoryEntry, points: Sequence[Values]) -> list[Certified]:
    """The stored points of each function and piece that these omit. An empty list speaks of the first function."""
    named = {tuple(getattr(point.get(name), "pk", 0) for name in ("function", "piece")) for point in points}
    return [point for point in entry.all_points if point.place[:2] not in (named or {(0, 0)})]


def read_points(entry: HistoryEntry, unit: str, points: Sequence[Values]) -> tuple[list[Certified], list[Fault]]:
    """`unit` is the one that the certificate states, if it does: that of its first function, or of its pieces."""
    _check_counts(points)
    rows: list[Certified] = []
    faults, seen = [], set()
    of_function: dict[int | None, str] = {}
    for index, given in enumerate(points):
        place = f"points[{index}]."
        unknown = [name for name in given if name not in (*POINT_FIELDS, *PLACE_FIELDS)]
        faults += [Fault(place + name, _("There is no such field.")) for name in unknown]
        try:
            row = _row(entry, unit, given)
        except Refusal as refusal:
            faults += [Fault(place + key, text) for key, text in refusal.faults]
            continue
        if unreadable := field_faults(row, place, exclude=["entry", "function", "piece"]):
            faults += unreadable
            continue
        faults += [Fault(place + key, text) for key, text in _faults(row)]
        if row.place in seen and row.piece_id:
            faults.append(Fault(place + "piece", _("This piece is in the certificate twice.")))
        elif row.place in seen:
            faults.append(Fault(place + "value", _("This value is in the certificate twice.")))
        if isinstance(row, FurtherPoint) and of_function.setdefault(row.function_id, row.unit) != row.unit:
            faults.append(Fault(place + "unit", _("Give all the points of one function in one unit.")))
        seen.add(row.place)
        rows.append(row)
    return rows, faults


def _check_counts(points: Sequence[Values]) -> None:
    several = any(point.get("function") for point in points)
    if several and len(points) > MOST_IN_ALL:
        raise Refusal(_("A certificate has at most %(limit)s points.") % {"limit": MOST_IN_ALL}, "points")
    if max(Counter(point.get("function") for point in points).values(), default=0) > MOST_POINTS:
        message = (
            _("A function has at most %(limit)s points.")
            if several
            else _("A certificate has at most %(limit)s points.")
        )
        raise Refusal(message % {"limit": MOST_POINTS}, "points")


def _row(entry: HistoryEntry, unit: str, given: Values) -> Certified:
    figures = {name: None if given.get(name) == "" else given.get(name) for name in POINT_FIELDS}
    figures["k"] = 2 if figures["k"] is None else figures["k"]
    function, piece, device = given.get("function"), given.get("piece"), entry.subject
    if function:
        if not _is_of(function, device):
            raise Refusal(_("%(name)s belongs to another device.") % {"name": function}, "function")
        if piece:
            raise Refusal(_("Name a function or a piece, not both."), "piece")
        return FurtherPoint(function=function, unit=given.get("unit") or function.unit, **figures)
    if piece:
        if piece.instrument_id != entry.instrument_id:
            raise Refusal(_("%(name)s belongs to another device.") % {"name": piece}, "piece")
        own = unit or device.unit
        if given.get("unit") and given["unit"] != own:
            raise Refusal(_("The pieces' figures are in the certificate's unit."), "unit")
        nominal = in_unit(piece.nominal, device.unit, own) if _converts(own, device.unit) else piece.nominal
        return FurtherPoint(piece=piece, unit=own, **figures | {"value": nominal})
    if isinstance(device, Instrument) and device.is_set:
        raise Refusal(_("Name the piece that these figures are of."), "piece")
    if given.get("unit") and given["unit"] != (unit or device.unit):
        raise Refusal(_("The first function's points are in the certificate's unit."), "unit")
    return HistoryPoint(**figures)


def _is_of(function: Function, device: Instrument | System) -> bool:
    """A lone element and its system are one thing."""
    if isinstance(device, System):
        return function.system_id == device.pk
    return function.instrument_id == device.pk or (device.system_id or 0) == function.system_id


def _converts(unit: str, other: str) -> bool:
    try:
        return units.compatible(unit, other)
    except Refusal:
        return False


def _faults(row: Certified) -> Iterator[Fault]:
    yield from positive(row, "U")
    if not 1 <= row.k <= 100:
        yield Fault("k", _("A coverage factor lies between 1 and 100; it is usually 2."))
    if row.dof is not None and row.dof < 1:
        yield Fault("dof", _("This is at least 1. Leave it empty if the certificate gives none."))
    if isinstance(row, FurtherPoint) and row.function and not units.compatible(row.unit, row.function.unit):
        yield Fault("unit", _("This does not convert to the device's unit, %(unit)s.") % {"unit": row.function.unit})


def lacking_points(device: Instrument | System, rows: Sequence[Certified]) -> Iterator[Fault]:
    """A certificate of some functions only is admitted. The others are then refused where they need corrections."""
    if not rows and isinstance(device, Instrument) and device.is_reference and device.corrections:
        yield Fault("points", _("This standard's corrections are applied, so its certificate needs points."))


def field_faults(thing: HistoryEntry | Certified, prefix: str, exclude: list[str]) -> list[Fault]:
    try:
        thing.clean_fields(exclude=exclude)
    except ValidationError as error:
        return [Fault(prefix + name, text) for name, texts in error.message_dict.items() for text in texts]
    return []
