"""The register as a table that imports again unchanged, into this installation or an empty one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from django.db.models import Count, Model, Prefetch, Q, QuerySet

from calibrations.models import ItemSheet
from instruments.models import Function, Instrument, Piece, Placement, Position, Status, Switch, System
from labcal.imports.register.columns import FIELDS, SHORTHANDS, field_for

Export = tuple[list[str], Iterator[list[Any]]]

_ALWAYS = {"description", "make", "model", "serial", "range_low", "range_high", "unit", "resolution", "system_key"}
_PLATE = ("description", "serial", "code")
_CHUNK = 1000


class Parts(NamedTuple):
    instrument: Instrument | None
    stay: Placement | None
    system: System | None
    switch: Switch | None
    part: Function | Piece | None = None  # then the others only say whose it is


def systems(rows: QuerySet[System]) -> Export:
    """A row for each element. Alarms and trips share those rows, and get more where there are more of them.

    Each further function, and each piece of a set, has a row of its own.
    """
    return _table(_system_rows(rows))


def instruments(rows: QuerySet[Instrument]) -> Export:
    return _table(_instrument_rows(rows))


def everything() -> Export:
    loose = Instrument.objects.filter(system=None).order_by("pk")
    return _table(chain(_system_rows(System.objects.order_by("pk")), _instrument_rows(loose)))


def _present() -> QuerySet[Placement]:
    return Placement.objects.filter(removed_on=None).order_by("pk")


def _system_rows(rows: QuerySet[System]) -> Iterator[Parts]:
    loaded = (
        rows.defer(None)
        .select_related("customer", "position__site")
        .prefetch_related(
            Prefetch("placements", _present().select_related("instrument"), "exported_stays"),
            Prefetch("switches", Switch.objects.filter(is_active=True), "exported_switches"),
        )
    )
    parts = _Parts()
    for system in loaded.iterator(_CHUNK):
        pairs: list[Any] = list(zip_longest(system.exported_stays, system.exported_switches))
        for stay, switch in pairs or [(None, None)]:
            yield Parts(stay and stay.instrument, stay, system, switch)
            yield from parts.of(stay.instrument) if stay else ()
        yield from parts.of(system)


def _instrument_rows(rows: QuerySet[Instrument]) -> Iterator[Parts]:
    loaded = (
        rows.defer(None)
        .select_related("customer", "system__customer", "system__position__site")
        .prefetch_related(Prefetch("placements", _present(), "exported_stays"))
    )
    parts = _Parts()
    for instrument in loaded.iterator(_CHUNK):
        stay = next(iter(instrument.exported_stays), None)
        yield Parts(instrument, stay, instrument.system, None)
        yield from parts.of(instrument)


class _Parts:
    """Few devices have any, so they are read at once and not for each chunk of rows."""

    def __init__(self) -> None:
        self._of: defaultdict[tuple[type[Model], int | None], list[Function | Piece]] = defaultdict(list)
        parts: list[Function | Piece] = [*Function.objects.all(), *Piece.objects.all()]
        for part in parts:
            system = part.system_id if isinstance(part, Function) else None
            self._of[(Instrument, part.instrument_id) if part.instrument_id else (System, system)].append(part)

    def of(self, device: Instrument | System) -> Iterator[Parts]:
        for part in self._of.get((type(device), device.pk), ()):
            if isinstance(device, System):
                yield Parts(None, None, device, None, part)
            else:
                yield Parts(device, None, None, None, part)


def _table(rows: Iterator[Parts]) -> Export:
    sheets = dict(ItemSheet.objects.exclude(sheet=None).values_list("system", "sheet__name"))
    unused = _unused() | (set() if sheets else {"data_sheet"})
    names = [name for name in FIELDS if name not in SHORTHANDS and name not in unused]
    return FIELDS.labels(names), (_cells(parts, names, sheets) for parts in rows)


def _unused() -> set[str]:
    """The columns that nothing in the registry fills. Most laboratories use under half of them."""
    could, filled = {"standard_key"}, set()
    for model in (Instrument, System, Position, Switch, Function, Piece):
        counted = {
            name: Count("pk", filter=given)
            for field in model._meta.concrete_fields
            if (name := field_for(model, field.name)) in FIELDS and (given := _given(name, field)) is not None
        }
        counts = model._default_manager.aggregate(
            rows=Count("pk"), **{f"_{name}": count for name, count in counted.items()}
        )
        own = {field_for(model, field.name) for field in model._meta.concrete_fields}
        could |= set(counted)
        filled |= {name for name in counted if counts[f"_{name}"]}
        if counts["rows"] or model is Instrument:
            filled |= own - set(counted) | own & {"interval_months", "system_interval_months"}  # days too
            filled |= {"standard_key"} if model in (Function, Piece) else set()
        else:
            could |= own
    return could - filled - _ALWAYS - {"customer", "site", "tag"}


def _given(name: str, field: Any) -> Q | None:
    """How to tell that a field is filled; None if it always is."""
    if field.is_relation:
        return None
    if name in ("is_set", "system_switch_only"):
        return Q(**{field.name: True})
    if field.null:
        return Q(**{f"{field.name}__isnull": False})
    return ~Q(**{field.name: ""}) if field.empty_strings_allowed else None


def _cells(parts: Parts, names: list[str], sheets: Mapping[int, str | None]) -> list[Any]:
    instrument, stay, system, switch, part = parts
    position = system.position if system else None
    customer = system.customer if system else instrument and instrument.customer
    apart = {
        "customer": customer.name if customer else None,
        "site": position.site.name if position and position.site else None,
        "tag": position.tag if position else None,
        "role": stay.role if stay else None,
        "installed_on": stay.installed_on if stay else None,
        "is_own": instrument.customer_id is None if instrument else None,
        "system_key": system.pk if system else None,
        "standard_key": instrument.pk if instrument and instrument.kind == Instrument.Kind.STANDARD else None,
    }
    if part:
        return _cells_of(part, apart | {name: instrument and getattr(instrument, name) for name in _PLATE}, names)
    apart |= {"piece_name": None, "piece_nominal": None, "data_sheet": sheets.get(system.pk) if system else None}
    holders = {"system": system, "position": position, "switch": switch}
    cells: list[Any] = []
    for name in names:
        prefix, _, field = name.partition("_")
        holder, field = (holders[prefix], field) if prefix in holders else (instrument, name)
        if field == "interval_months" and isinstance(holder, Instrument | System) and holder.interval.unit != "months":
            cells.append(holder.interval.code)
        else:
            cells.append(apart[name] if name in apart else holder and getattr(holder, field))
    return cells


def _cells_of(part: Function | Piece, whose: dict[str, Any], names: list[str]) -> list[Any]:
    fields = (field for field in part._meta.concrete_fields if not field.is_relation)
    own = {field_for(type(part), field.name): getattr(part, field.name) for field in fields}
    own |= whose | {"status": None if part.is_active else Status.RETIRED.value, "is_own": None}
    if not part.instrument_id:
        own["corrections"] = None
    return [own.get(name) for name in names]
