"""The short lists that the home page and the search are made of."""

import datetime
from dataclasses import dataclass, field
from typing import Any

from calibrations.models import Session
from certificates.models import Certificate
from instruments.models import HistoryEntry, Instrument, Position, System
from instruments.templatetags.registry import condition_of


@dataclass(frozen=True)
class Item:
    """One line: a link, a note under it, a date, and either a verdict or a state in some tone."""

    kind: str
    id: int
    label: str
    url: str
    note: str = ""
    date: datetime.date | None = None
    verdict: str = ""
    state: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Listing:
    """The first few of something. `count` is bounded, such as 99+, and `url` leads to the rest."""

    key: str
    title: str
    items: list[Item] = field(default_factory=list)
    count: str = ""
    url: str = ""
    urgent: bool = False


def item(thing: Any, label: object = "", **shown: Any) -> Item:
    url = shown.pop("url", "") or thing.get_absolute_url()
    return Item(thing._meta.model_name, thing.pk, str(label or thing), url, **shown)


def notes(*parts: object) -> str:
    return " · ".join(str(part) for part in parts if part)


def of_system(system: System, warning_days: int = 0) -> Item:
    state, tone = condition_of(system, warning_days)
    return item(system, note=str(system.customer), date=system.due_date, state=state, tone=tone)


def of_instrument(instrument: Instrument, warning_days: int = 0) -> Item:
    state, tone = condition_of(instrument, warning_days)
    place = instrument.system if instrument.kind == Instrument.Kind.ELEMENT else None
    note = notes(instrument.make_and_model, instrument.code and instrument.serial, place or instrument.customer)
    return item(instrument, note=note, date=instrument.calibrated_as.due_date, state=state, tone=tone)


def of_position(position: Position) -> Item:
    return item(position, note=notes(position.description, position.customer))


def of_session(session: Session) -> Item:
    reason = session.status_reason[:200] if session.status == Session.Status.RETURNED else ""
    judged = session.evaluation if not session.editable else None
    return item(
        session,
        session.system,
        note=notes(session.number, reason or session.customer),
        date=session.date,
        verdict=judged.verdict if judged else "",
    )


def of_entry(entry: HistoryEntry) -> Item:
    """One of ours leads to its certificate."""
    certificate: Certificate | None = getattr(entry, "issued", None)
    outside = entry.laboratory if entry.source == HistoryEntry.Source.OUTSIDE else ""
    subject = entry.instrument if entry.instrument and entry.instrument.is_reference else entry.system or entry.subject
    return item(
        certificate or entry,
        note=notes(subject, outside),
        date=entry.date,
        verdict=entry.verdict_as_left if entry.stands else "",
        state="" if entry.stands else entry.get_status_display(),
        tone="warn",
    )
