"""Which standards could serve one side of a test, and why the others could not."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from calibrations.fieldwork.kinds import rig_of
from calibrations.fieldwork.sides import Side
from instruments import selectors as registry
from instruments.models import Instrument, System
from labcal.core import language
from labcal.core.plain import units


class Offers:
    """The laboratory's standards, read once for all the tests of an item."""

    def __init__(self, system: System, on: date) -> None:
        elements = [each.instrument_id for each in registry.placements_on(system, on)]
        self.standards = list(registry.standards().exclude(pk__in=elements).prefetch_related("functions"))
        self._certified = [each for each in self.standards if each.last_calibrated]

    def able(self, side: Side) -> list[Instrument]:
        """Those that are fit on the day and could serve alone, at all its places."""
        return [each for each in self._certified if (side.reached_by(each) if side.unit else _is_fit(side, each))]

    def partly_able(self, side: Side) -> list[Instrument]:
        """Those that could serve at one of its places or more."""
        if not side.places:
            return self.able(side)
        return [each for each in self._certified if any(side.able_at(each, place) for place in side.places)]

    def near(self, side: Side) -> Iterator[Instrument]:
        """Those with a function of the right quantity, whatever their state."""
        for each in self.standards if side.unit else ():
            functions = side.test.held(each).functions
            if any(function.unit and units.compatible(function.unit, side.unit) for function in functions):
                yield each


def _is_fit(side: Side, standard: Instrument) -> bool:
    held = side.test.held(standard)
    return any(not side.test.shelf.why_unfit(held, each, side.corrections) for each in held.functions)


def why_not(side: Side, standard: Instrument) -> str:
    """The first reason that it could not serve there alone."""
    alone: dict[str, Any] = {side.option: [standard], "standard_ranges": {}} | (
        {side.by_hand: {}} if side.by_hand else {}
    )
    tried = rig_of(side.test.changed(**alone)).sides[side.option]
    of_reach = (language.translate(fault.message) for fault in tried.faults_of_reach(tried.signal))
    return next(tried.why_unfit(standard), "") or next(of_reach, "")
