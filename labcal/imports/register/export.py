"""The register as a table that imports again unchanged, into this installation or an empty one."""

from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any

from django.db.models import Prefetch, QuerySet

from instruments.models import Instrument, Placement, Switch, System
from labcal.imports.register.columns import FIELDS, SHORTHANDS

Export = tuple[list[str], Iterator[list[Any]]]

NAMES = [name for name in FIELDS if name not in SHORTHANDS]
_CHUNK = 1000


def systems(rows: QuerySet[System]) -> Export:
    """A row for each element. Alarms and trips share those rows, and get more where there are more of them."""
    return FIELDS.labels(NAMES), _system_rows(rows)


def instruments(rows: QuerySet[Instrument]) -> Export:
    return FIELDS.labels(NAMES), _instrument_rows(rows)


def everything() -> Export:
    loose = Instrument.objects.filter(system=None).order_by("pk")
    return FIELDS.labels(NAMES), chain(_system_rows(System.objects.order_by("pk")), _instrument_rows(loose))


def _present() -> QuerySet[Placement]:
    return Placement.objects.filter(removed_on=None).order_by("pk")


def _system_rows(rows: QuerySet[System]) -> Iterator[list[Any]]:
    loaded = (
        rows.defer(None)
        .select_related("customer", "position__site")
        .prefetch_related(
            Prefetch("placements", _present().select_related("instrument"), "exported_stays"),
            Prefetch("switches", Switch.objects.filter(is_active=True), "exported_switches"),
        )
    )
    for system in loaded.iterator(_CHUNK):
        pairs = list(zip_longest(system.exported_stays, system.exported_switches))  # type: ignore[attr-defined]
        for stay, switch in pairs or [(None, None)]:
            yield _row(stay and stay.instrument, stay, system, switch)


def _instrument_rows(rows: QuerySet[Instrument]) -> Iterator[list[Any]]:
    loaded = (
        rows.defer(None)
        .select_related("customer", "system__customer", "system__position__site")
        .prefetch_related(Prefetch("placements", _present(), "exported_stays"))
    )
    for instrument in loaded.iterator(_CHUNK):
        stay = next(iter(instrument.exported_stays), None)  # type: ignore[attr-defined]
        yield _row(instrument, stay, instrument.system, None)


def _row(
    instrument: Instrument | None, stay: Placement | None, system: System | None, switch: Switch | None
) -> list[Any]:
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
    }
    holders = {"system": system, "position": position, "switch": switch}
    cells = []
    for name in NAMES:
        part, _, field = name.partition("_")
        holder, field = (holders[part], field) if part in holders else (instrument, name)
        cells.append(apart[name] if name in apart else holder and getattr(holder, field))
    return cells
