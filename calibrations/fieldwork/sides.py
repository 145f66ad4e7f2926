"""The standards on one side of the item, and which function of each serves at which value."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.test import Ranges, Test
from calibrations.fieldwork.values import as_number
from calibrations.fieldwork.waveforms import ALTERNATING, waveform
from instruments import selectors as registry
from instruments.models import Instrument, Mode, StandardFunction
from instruments.selectors.fitness import OVERREACH
from instruments.wording import figure
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Refusal

MOST_STANDARDS = 7
# The signal on a side when the item's scale is at a nominal value; None while the set-up does not tell.
Signal = Callable[[str], float | None]


class Serving(NamedTuple):
    """One function of one standard."""

    held: registry.OnTheDay
    function: StandardFunction

    @property
    def instrument(self) -> Instrument:
        return self.held.instrument

    @property
    def name(self) -> str:
        return self.held.name_of(self.function)

    @property
    def waveform(self) -> str:
        return waveform(self.function.function_name, self.function.unit)


class _Candidate(NamedTuple):
    """`low` and `high` are what it reaches, in the side's unit."""

    serving: Serving
    low: float
    high: float
    unfit: bool

    def misses(self, signal: float | None) -> int:
        """0 within its range, 1 within the margin that a standard may be used past it, and 2 beyond."""
        if signal is None:
            return 0
        outside, span = max(self.low - signal, signal - self.high), self.high - self.low
        return (outside > 1e-9 * span or outside > 0 == span) + (outside > float(OVERREACH) * span and outside > 0)


class Side:
    """`option` names the test's list of standards, and `by_hand` the one that overrides the choice of their ranges."""

    # Whether the technician chooses its standards.
    is_asked = True

    def __init__(
        self,
        test: Test,
        option: str,
        places: Sequence[str],
        unit: str,
        signal: Signal,
        *,
        by_hand: str = "",
        pressure: str = "",
        waveform: str = "",
        must_measure: bool = False,
        label: str = "",
    ) -> None:
        self.label = label or _("Standard")
        self.test, self.option, self.places, self.unit, self.signal = test, option, list(places), unit, signal
        self.by_hand, self.pressure, self.must_measure = by_hand, pressure, must_measure
        self.waveform = waveform
        self.instruments: list[Instrument] = test.values.get(option, [])
        self.corrections: bool | None = test.method.get("corrections")
        self._candidates: dict[int, list[_Candidate]] = {}
        self._at: dict[str, list[Serving]] = {}

    def instruments_at(self, nominal: str) -> list[Instrument]:
        return self.instruments

    def at(self, nominal: str) -> list[Serving]:
        """The first is the one that is read."""
        if nominal not in self._at:
            self._at[nominal] = [self._choose(instrument, nominal) for instrument in self.instruments_at(nominal)]
        return self._at[nominal]

    @cached_property
    def lineup(self) -> list[Serving]:
        """As the record lists them: each standard in turn, with the functions of it that serve anywhere."""
        used = dict.fromkeys(serving for place in self.places for serving in self.at(place))
        own = {each: [serving for serving in used if serving.instrument == each] for each in self.instruments}
        return [serving for each in own for serving in own[each] or [self._choose(each, None)]]

    def positions_at(self, nominal: str) -> list[int] | None:
        """In the lineup; None if a function serves there that is not in it."""
        used = self.at(nominal)
        return [self.lineup.index(each) for each in used] if set(used) <= set(self.lineup) else None

    def records(self) -> list[dict[str, Any]]:
        return [self.test.shelf.record(*serving) for serving in self.lineup]

    def choices(self, instrument: Instrument) -> list[Serving]:
        """Its functions of the right quantity and kind, whatever their ranges."""
        return [each.serving for each in self._candidates_of(instrument)]

    def able_at(self, instrument: Instrument, nominal: str | None) -> list[Serving]:
        """Those of them that are fit on the day, and reach that place."""
        signal = None if nominal is None else self.signal(nominal)
        return [each.serving for each in self._candidates_of(instrument) if not each.unfit and each.misses(signal) < 2]

    def reached_by(self, instrument: Instrument) -> bool:
        """Whether it could serve at every place."""
        places: Sequence[str | None] = self.places or [None]
        return all(self.able_at(instrument, place) for place in places)

    def best_suited(self, instruments: Sequence[Instrument]) -> list[Instrument]:
        """Those that could serve alone; and of them, those of the item's own kind of pressure, if any is."""
        able = list(filter(self.reached_by, instruments))
        return [each for each in able if not all(map(self._is_vented, self.choices(each)))] or able

    def _is_vented(self, serving: Serving) -> bool:
        return bool(self.pressure) and serving.function.pressure_kind != self.pressure

    def _choose(self, instrument: Instrument, nominal: str | None) -> Serving:
        """The narrowest range that fits. Where none does, the one whose refusal says most.

        A job that is not said to be AC is taken for DC, and so is a range.
        """
        held = self.test.held(instrument)
        if len(held.functions) == 1 or not (candidates := self._candidates_of(instrument)):
            return Serving(held, instrument)
        wanted = self._ranges.get(nominal or "", {}).get(str(instrument.pk))
        if chosen := [each.serving for each in candidates if each.serving.function.function_key == wanted]:
            return chosen[0]
        signal = None if nominal is None else self.signal(nominal)
        # A pressure comes from a pump, unless there is a controller, so a module that only measures is as good as any.
        is_pumped = bool(self.pressure) and all(each.serving.function.mode != Mode.SOURCE for each in candidates)
        wants_a_source = not (self.must_measure or is_pumped)

        def rank(each: _Candidate) -> tuple[Any, ...]:
            misses, span = each.misses(signal), each.high - each.low
            is_read = wants_a_source and each.serving.function.mode == Mode.MEASURE
            unlike = (each.serving.waveform == ALTERNATING) != (self.waveform == ALTERNATING)
            width = -span if misses == 2 or signal is None else span
            return unlike, misses == 2, each.unfit, self._is_vented(each.serving), is_read, misses, width

        return min(candidates, key=rank).serving

    @property
    def _ranges(self) -> Ranges:
        ranges: Ranges = self.test.values.get(self.by_hand, {})
        return ranges

    def _candidates_of(self, instrument: Instrument) -> list[_Candidate]:
        if instrument.pk not in self._candidates:
            held = self.test.held(instrument)
            of_the_quantity = (Serving(held, each) for each in held.functions if self._suits(each))
            suited = (each for each in of_the_quantity if len({self.waveform, each.waveform} - {""}) < 2)
            self._candidates[instrument.pk] = list(map(self._candidate, suited))
        return self._candidates[instrument.pk]

    def _suits(self, function: StandardFunction) -> bool:
        if self.must_measure and function.mode == Mode.SOURCE:
            return False
        return self._converts(function) and units.same_zero(self.pressure, function.pressure_kind)

    def _converts(self, function: StandardFunction) -> bool:
        return bool(function.unit) and units.compatible(function.unit, self.unit)

    def _candidate(self, serving: Serving) -> _Candidate:
        held, function = serving
        reaches = [(function.range, function.unit)] if function.range else []
        corrected = function.corrections if self.corrections is None else self.corrections
        if corrected and not held.instrument.is_set and (certificate := held.certificate(function)):
            curve = registry.curve_of(certificate, function)
            values = [point.value for point in curve.points]
            reaches += [((min(values), max(values)), curve.unit)] if values else []
        ends = [[units.convert(end, unit, self.unit) for end in pair] for pair, unit in reaches]
        low, high = max((pair[0] for pair in ends), default=-inf), min((pair[1] for pair in ends), default=inf)
        return _Candidate(serving, low, high, bool(self.test.shelf.why_unfit(held, function, self.corrections)))

    def why_unfit(self, instrument: Instrument) -> Iterator[str]:
        """Whatever the values at which it is to serve."""
        held = self.test.held(instrument)
        if self.unit and not self.choices(instrument):
            nearest = next(filter(self._converts, held.functions), None)
            if any(map(self._suits, held.functions)) or (nearest is None and len(held.functions) > 1):
                message = _("%(name)s cannot be used: none of its functions suits a job in %(unit)s.")
                yield message % {"name": instrument, "unit": f"{self.unit} {self.waveform}".strip()}
            elif reasons := self._reasons(Serving(held, nearest or instrument), None, None):
                yield from reasons
            else:
                yield _("%(name)s cannot be used: it sources, and here a value must be measured.") % {
                    "name": instrument
                }
            return
        for serving in (each for each in self.lineup if each.instrument == instrument):
            yield from self.test.shelf.why_unfit(*serving, self.corrections)

    def _reasons(self, serving: Serving, low: str | None, high: str | None) -> list[str]:
        return registry.why_unfit(*serving, low, high, self.unit, self.pressure, corrections=self.corrections)

    def faults(self) -> Iterator[Fault]:
        """Of the ranges that were chosen."""
        if len(self.instruments) <= MOST_STANDARDS < len(self.lineup):
            message = _("One test can use at most %(most)s ranges of its standards. Choose fewer by hand.")
            yield Fault(self.by_hand or self.option, message % {"most": MOST_STANDARDS})
        for nominal, chosen in self._ranges.items():
            served = {str(each.instrument.pk): each for each in self.at(nominal)} if nominal in self.places else {}
            if any(pk not in served or served[pk].function.function_key != key for pk, key in chosen.items()):
                message = _("The range that is chosen at %(point)s is not one that can serve there.")
                yield Fault(self.by_hand, message % {"point": figure(nominal, self.test.function.unit)})

    def faults_of_reach(self, signal: Signal) -> Iterator[Fault]:
        for serving in self.lineup if self.unit else ():
            served = (signal(place) for place in self.places if serving in self.at(place))
            if signals := [each for each in served if each is not None]:
                key = f"{self.option}[{self.instruments.index(serving.instrument)}]"
                reasons = self._reasons(serving, f"{min(signals):.7g}", f"{max(signals):.7g}")
                yield from (Fault(key, reason) for reason in reasons)


def tidy_ranges(ranges: Any, name: str) -> Ranges:
    """With one spelling for each point and id."""
    tidy: Ranges = {}
    for nominal, chosen in ranges.items():
        if not isinstance(chosen, dict) or not all(key is None or type(key) is int for key in chosen.values()):
            raise Refusal(_("By point and by a standard's id, give the id of its function, or 0 for its first."), name)
        if chosen:
            tidy[keys.nominal(as_number(nominal, name))] = {str(pk): key or 0 for pk, key in chosen.items()}
    return tidy


def still_chosen(side: Side) -> Ranges:
    """Without the choices for points and standards that the test no longer has."""
    listed = {str(each.pk) for each in side.instruments}
    ranges = side.test.values.get(side.by_hand, {})
    kept = {at: {pk: key for pk, key in ranges[at].items() if pk in listed} for at in side.places if at in ranges}
    return {at: chosen for at, chosen in kept.items() if chosen}
