"""A record made ready for computing: its transfer, its standards checked for use, and what holds at each value."""

import math
from collections.abc import Sequence
from decimal import Decimal

from budgets.arithmetic.allowance import Allowance
from budgets.arithmetic.parts import exact, require_compatible
from budgets.arithmetic.terms import Notes, Term, gathering
from budgets.standards import Standard, StandardInUse
from budgets.standards.pieces import in_use, stacked
from calibrations.measurement.chains import transfer_of
from calibrations.measurement.conformity import Limits
from calibrations.measurement.elements import PlacedElement
from calibrations.measurement.frames import Frame, frame_at
from calibrations.measurement.indications import Display, Indicator, Output
from calibrations.measurement.influences import auxiliary_terms, temperature_terms
from calibrations.measurement.references import Reference
from calibrations.measurement.schema import Common
from labcal.core.plain.errors import Fault, Refusal, refuse_any, under
from labcal.core.plain.phrases import say
from labcal.core.plain.units import compatible, convert, quantity_of, same_zero

METERS = "system.output.standards"
Choices = Sequence[int | str] | None


def _position(standards: Sequence[StandardInUse], choice: int | str) -> int:
    """Which of the listed standards a name or a number means."""
    found = [index for index, used in enumerate(standards) if choice in (index, used.name)]
    if not found:
        raise Refusal(say("The record lists no standard {name}.", name=choice))
    if len(found) > 1:
        raise Refusal(say("Two standards are called {name}. Name one by its position, from 0.", name=choice))
    return found[0]


def _chosen(standards: Sequence[StandardInUse], choices: Choices, key: str) -> dict[int, StandardInUse]:
    """By position. With no choice, all of them."""
    with under(key):
        positions = [_position(standards, choice) for choice in choices or range(len(standards))]
        if len(set(positions)) < len(positions):
            raise Refusal(say("A standard is named twice."))
    return {index: standards[index] for index in positions}


def pressure_word(kind: str) -> str:
    return {"gauge": say("gauge"), "absolute": say("absolute"), "differential": say("differential")}[kind]


class Bench:
    def __init__(self, record: Common, notes: Notes) -> None:
        self.record, self.notes = record, notes
        self.system, self.method, self.rules = record.system, record.method, record.rules
        self.transfer = transfer_of(record.system)
        self.standards: list[StandardInUse] = []
        self.meters: list[StandardInUse] = []  # the standards that measure a transmitter's output
        self.elements: list[PlacedElement] = []
        faults: list[Fault] = []
        for index, standard in enumerate(record.standards):
            with gathering(faults), under(f"standards[{index}]"):
                self.standards.append(self.use(standard, corrections=self.method.corrections))
        for index, standard in enumerate(self.system.output.standards if self.system.output else ()):
            with gathering(faults), under(f"{METERS}[{index}]"):
                self.meters.append(self.use(standard, corrections=self.method.corrections))
        for index, element in enumerate(self.system.elements):
            if (element.mpe and not self.system.mpe) or element.rated_temperature:
                with gathering(faults), under(f"system.elements[{index}]"):
                    self.elements.append(PlacedElement(element, index + 1, self.system, self.transfer))
        for placed in self.elements:
            for sentence in placed.element.cautions(placed.name, placed.unit):
                notes.warn(sentence)
        for key, unit in self._units_of_terms():
            with gathering(faults):
                if not compatible(unit, record.signal_unit):
                    require_compatible(unit, self.system.unit, key)
        with gathering(faults):
            require_compatible(record.reference_unit or record.signal_unit, record.signal_unit, "reference_unit")
        refuse_any(faults)

    def _units_of_terms(self) -> list[tuple[str, str]]:
        units = [("method.pooled.unit", self.method.pooled.unit if self.method.pooled else None)]
        units += [(f"method.components[{i}].unit", own.unit) for i, own in enumerate(self.method.components)]
        units += [
            (f"auxiliaries[{index}].unit", auxiliary.unit)
            for index, auxiliary in enumerate(self.record.auxiliaries)
            if auxiliary.stability or auxiliary.uniformity
        ]
        return [(key, unit) for key, unit in units if unit]

    def use(self, standard: Standard, corrections: bool | None = None) -> StandardInUse:
        return in_use(
            standard,
            self.notes,
            on=self.record.date,
            corrections=corrections,
            drift_with_uncertainty=self.method.drift_with_uncertainty,
            rules=self.rules,
        )

    def position(self, choice: int | str) -> int:
        return _position(self.standards, choice)

    def reference(
        self, key: str, choices: Choices, unit: str | None = None, pieces: Sequence[str] | None = None
    ) -> Reference:
        """The standards of the point or switch at `key`."""
        signal_unit = self.record.signal_unit
        chosen = _chosen(self.standards, choices, f"{key}.standards")
        for index, used in chosen.items():
            with under(f"standards[{index}]"):
                require_compatible(used.unit, signal_unit, "unit")
                self._check_pressure(used.standard)
        unit = unit or self.record.reference_unit or signal_unit
        require_compatible(unit, signal_unit, f"{key}.reference_unit")
        with under(f"{key}.pieces"):
            return Reference(stacked(list(chosen.values()), pieces), unit, signal_unit, self.record.head)

    def indicator(self, key: str = "", choices: Choices = None, unit: str | None = None) -> Indicator:
        """What is read of the item at the point `key`."""
        output = self.system.output
        if output is None:
            return Display(self.system)
        chosen = _chosen(self.meters, choices, f"{key}.output_standards")
        for index, used in chosen.items():
            with under(f"{METERS}[{index}]"):
                require_compatible(used.unit, output.unit, "unit")
                stacked([used], None)
        require_compatible(unit or output.unit, output.unit, f"{key}.output_unit")
        meters = Reference(list(chosen.values()), unit or output.unit, output.unit, head=None)
        return Output(self.system, meters, self.record.ambient, self.notes)

    def _check_pressure(self, standard: Standard) -> None:
        ours, theirs = self.system.pressure, standard.pressure
        if not (ours and theirs) or ours == theirs or quantity_of(standard.unit) != "pressure":
            return
        if not same_zero(ours, theirs):
            message = say(
                "{name} measures {theirs} pressure, but the system measures {ours} pressure.",
                name=standard.name,
                theirs=pressure_word(theirs),
                ours=pressure_word(ours),
            )
            raise Refusal(message, "pressure")
        sentence = say(
            "{name} measures {theirs} pressure, so the low side must be open to the atmosphere.",
            name=standard.name,
            theirs=pressure_word(theirs),
        )
        self.notes.warn(sentence)

    def frame(self, nominal: float) -> Frame:
        return frame_at(nominal, self.system, self.transfer, self.rules)

    def limits(self, nominal: float, frame: Frame) -> Limits | None:
        """Of the error of indication."""
        system = self.system
        if system.limits and system.limits != (None, None):
            low, high = (None if side is None else exact(side) for side in system.limits)
            return frame.of_limits(Limits(low, high))
        if system.mpe:
            return self.within(system.mpe, nominal, frame)
        parts = [mpe for element in self.elements if (mpe := element.mpe(nominal)) is not None]
        return frame.of_limits(Limits.symmetric(exact(math.hypot(*parts)))) if parts else None

    def within(self, allowance: Allowance | None, nominal: float, frame: Frame) -> Limits | None:
        if allowance is None:
            return None
        return frame.of_limits(Limits.symmetric(self.system.allows(allowance, nominal)))

    def cmc(self, nominal: float, frame: Frame) -> tuple[Decimal | None, bool | None]:
        """The floor of U at a value, and whether the value is in the laboratory's scope."""
        floors = self._scope_floors(nominal, frame)
        in_scope = bool(floors) if self.method.scope else None
        if self.method.cmc:
            floors.append(float(self.system.allows(self.method.cmc, nominal) * frame.limit_factor))
        return exact(max(floors)) if floors else None, in_scope

    def _scope_floors(self, nominal: float, frame: Frame) -> list[float]:
        """A chain is looked up by what it indicates and, failing that, by the signal that is injected."""
        system, scope = self.system, self.method.scope
        floors = [line.cmc_at(nominal, system.unit, system.resolution, system.pressure) for line in scope]
        found = [floor * float(frame.limit_factor) for floor in floors if floor is not None]
        if found or not (scope and system.input):
            return found
        x = self.transfer.signal(nominal)
        floors = [line.cmc_at(x, system.input.unit, None, system.pressure) for line in scope]
        return [frame.from_signal(Term("", "", floor, "", ""), x).contribution for floor in floors if floor is not None]

    def place(self, term: Term, frame: Frame, x: float, y: float) -> Term:
        """Take a term that is in any unit of the indication or of the signal to the frame's unit."""
        if compatible(term.unit, self.system.unit):
            return frame.from_system(term.times(convert(1.0, term.unit, self.system.unit, interval=True)), y)
        return frame.from_signal(term.times(convert(1.0, term.unit, self.record.signal_unit, interval=True)), x)

    def surroundings(self, frame: Frame, x: float, nominal: float) -> list[Term]:
        """Baths, the ambient's effect on the system, and the laboratory's own components."""
        system, ambient = self.system, self.record.ambient
        terms = [term for aux in self.record.auxiliaries for term in auxiliary_terms(aux, aux.unit or system.unit)]
        terms += temperature_terms(system, system.name or say("the system"), system.unit, nominal, ambient, self.notes)
        terms += self._own_terms(x, nominal)
        return [self.place(term, frame, x, nominal) for term in terms] + [
            frame.from_system(term, nominal)
            for element in self.elements
            for term in element.temperature_terms(nominal, ambient, self.notes)
        ]

    def _own_terms(self, x: float, nominal: float) -> list[Term]:
        system, terms = self.system, []
        for index, own in enumerate(self.method.components):
            unit = own.unit or system.unit
            if compatible(unit, system.unit):
                source, reading, ends, step = system.unit, nominal, system.range, system.resolution or 0.0
            else:
                source, reading = self.record.signal_unit, x
                ends = (self.transfer.signal(system.range[0]), self.transfer.signal(system.range[1]))
                step = abs(self.transfer.signal(nominal + (system.resolution or 0.0)) - self.transfer.signal(nominal))
            with under(f"method.components[{index}]"):
                term = own.term(
                    unit,
                    reading=convert(reading, source, unit),
                    span=abs(convert(ends[1] - ends[0], source, unit, interval=True)),
                    upper=convert(ends[1], source, unit),
                    resolution=convert(step, source, unit, interval=True),
                )
            terms.append(term)
        return terms
