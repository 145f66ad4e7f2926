"""What one set-up reads of the registry, read once however many tests it has."""

from datetime import date
from typing import Any, TypeVar

from django.db.models import Model

from instruments import selectors as registry
from instruments.models import Instrument, StandardFunction

M = TypeVar("M", bound=Model)


class Shelf:
    def __init__(self) -> None:
        self._rows: dict[tuple[type[Model], int], Any] = {}
        self._held: dict[tuple[int, date], registry.OnTheDay] = {}
        self._unfit: dict[tuple[Any, ...], list[str]] = {}
        self._records: dict[tuple[Any, ...], dict[str, Any]] = {}

    def row(self, model: type[M], pk: int) -> M | None:
        if (model, pk) not in self._rows:
            self._rows[model, pk] = model._default_manager.filter(pk=pk).first()
        found: M | None = self._rows[model, pk]
        return found

    def held(self, instrument: Instrument, on: date) -> registry.OnTheDay:
        return self._held.setdefault((instrument.pk, on), registry.OnTheDay(instrument, on))

    def why_unfit(self, held: registry.OnTheDay, function: StandardFunction, corrections: bool | None) -> list[str]:
        """Whatever the job."""
        key = (held, function.function_key, corrections)
        if key not in self._unfit:
            self._unfit[key] = registry.why_unfit(held, function, corrections=corrections)
        return self._unfit[key]

    def record(self, held: registry.OnTheDay, function: StandardFunction) -> dict[str, Any]:
        """Shared between records, so not to be changed."""
        key = (held, function.function_key)
        if key not in self._records:
            self._records[key] = registry.function_record(held, function)
        return self._records[key]
