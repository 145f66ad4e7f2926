"""One of the laboratory's instruments as it stood on a day."""

from datetime import date
from functools import cached_property

from django.db.models import prefetch_related_objects

from instruments.models import HistoryEntry, Instrument, Piece, StandardFunction
from instruments.selectors.condition import intervention_after
from instruments.selectors.equipment import status_on
from instruments.selectors.functions import curve_of, functions_of, vouching
from instruments.selectors.history import history_on


class OnTheDay:
    """Each part is read once, however many tests and points ask for it."""

    def __init__(self, instrument: Instrument, on: date) -> None:
        self.instrument, self.on = instrument, on
        self._histories: dict[int, list[HistoryEntry]] = {}
        self._worked_on: dict[int, date | None] = {}

    @cached_property
    def functions(self) -> list[StandardFunction]:
        return functions_of(self.instrument)

    @cached_property
    def pieces(self) -> list[Piece]:
        return list(self.instrument.pieces.filter(is_active=True)) if self.instrument.is_set else []

    @cached_property
    def status(self) -> str:
        return status_on(self.instrument, self.on)

    @cached_property
    def _entries(self) -> list[HistoryEntry]:
        return history_on(self.instrument, self.on)

    def name_of(self, function: StandardFunction) -> str:
        several = function.function_key or (function.function_name and len(self.functions) > 1)
        return f"{self.instrument} · {function.function_title}" if several else str(self.instrument)

    def history(self, function: StandardFunction | None = None) -> list[HistoryEntry]:
        """The calibrations that vouch for a function, oldest first."""
        function = function or self.instrument
        if function.function_key not in self._histories:
            entries = self._entries
            if function.function_key or self.instrument.is_set:
                prefetch_related_objects(entries, "further_points")
            self._histories[function.function_key] = list(vouching(function, entries, self.on))[::-1]
        return self._histories[function.function_key]

    def certificate(self, function: StandardFunction | None = None) -> HistoryEntry | None:
        """The calibration in force. It may have expired."""
        return next(reversed(self.history(function)), None)

    def without_drift(self) -> list[StandardFunction]:
        """The certified functions with neither a declared drift nor two certificates with points to give one."""
        if self.instrument.kind != Instrument.Kind.STANDARD or (
            self.pieces and None not in (p.drift for p in self.pieces)
        ):
            return []
        undeclared = (each for each in self.functions if each.drift is None and self.history(each))
        return [each for each in undeclared if sum(bool(curve_of(one, each).points) for one in self.history(each)) < 2]

    def worked_on(self, certificate: HistoryEntry) -> date | None:
        """The latest event since that calibration which calls for a new one."""
        if certificate.pk not in self._worked_on:
            logbooks = {self.instrument, certificate.instrument or self.instrument}
            days = (intervention_after(each, certificate, until=self.on) for each in logbooks)
            self._worked_on[certificate.pk] = max(filter(None, days), default=None)
        return self._worked_on[certificate.pk]
