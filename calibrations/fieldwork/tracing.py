"""An instrument and its certificates, as a submission's frozen sheet names them."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from calibrations.fieldwork.sides import Serving
from instruments.models import HistoryEntry, Instrument
from instruments.selectors import OnTheDay

Json = dict[str, Any]


def day(value: date | None) -> str | None:
    return value.isoformat() if value else None


def identity(instrument: Instrument) -> Json:
    copied = ("name", "description", "make", "model", "serial", "code", "firmware")
    return {"id": instrument.pk} | {name: getattr(instrument, name) for name in copied}


def traced(held: OnTheDay, history: list[HistoryEntry] | None = None) -> Json:
    history = held.history() if history is None else history
    entry = history[-1] if history else None
    return identity(held.instrument) | {
        "history_entry": entry and entry.pk,
        "history_entries": [each.pk for each in history],
        "certificate": entry.certificate_number if entry else "",
        "laboratory": entry.laboratory if entry else "",
        "accreditation": entry.accreditation if entry else "",
        "traceability": ", ".join(filter(None, [entry.laboratory, entry.accreditation])) if entry else "",
        "in_house": bool(entry and entry.source == HistoryEntry.Source.OURS),
        "date": entry and day(entry.date),
        "due": entry and day(entry.due_date),
    }


def traced_standards(servings: Iterable[Serving]) -> list[Json]:
    """Each standard once for every certificate in force that its functions rest on, which is once as a rule."""
    groups: dict[tuple[OnTheDay, HistoryEntry | None], list[Serving]] = {}
    for serving in dict.fromkeys(servings):
        groups.setdefault((serving.held, serving.held.certificate(serving.function)), []).append(serving)
    return [traced(held, history_behind(own)) | _functions(own) for (held, _entry), own in groups.items()]


def history_behind(servings: list[Serving]) -> list[HistoryEntry]:
    """Of functions that share a certificate in force, which comes last."""
    histories = [held.history(function) for held, function in servings]
    return list(reversed(dict.fromkeys(entry for history in histories for entry in reversed(history))))


def _functions(servings: list[Serving]) -> Json:
    if len(servings[0].held.functions) == 1:
        return {}
    return {"functions": [{"id": each.function_key, "name": each.function_title} for _held, each in servings]}
