"""An allowance is a limit written the way data sheets do: so much of the reading, plus so many digits. No Django."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from budgets.parts import Identity, NonNegative, Part, Positive, Range, Text, Unit, exact, require_compatible
from labcal.core.documents import is_note
from labcal.core.errors import Fault, Refusal, refuse_any
from labcal.core.phrases import say
from labcal.core.units import convert

TERMS = ("absolute", "percent_reading", "percent_span", "percent_upper", "digits")


class Allowance(Part):
    absolute: NonNegative | None = None
    percent_reading: NonNegative | None = None
    percent_span: NonNegative | None = None
    percent_upper: NonNegative | None = None
    digits: NonNegative | None = None
    unit: Unit | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_number_is_absolute(cls, data: Any) -> Any:
        return {"absolute": data} if isinstance(data, int | float | str | Decimal) else data

    @model_validator(mode="after")
    def _has_a_term(self) -> Self:
        unknown = say("This key is unknown. The terms are {names}.", names=", ".join(TERMS))
        # Passed over with a warning, a figure such as "counts": 2 would be missing from the limit.
        refuse_any(Fault(key, unknown) for key in self.model_extra or () if not is_note(key))
        if all(getattr(self, term) is None for term in TERMS):
            raise Refusal(
                say("Give at least one of absolute, percent_reading, percent_span, percent_upper and digits.")
            )
        return self

    def check(self, key: str, unit: str, ends: tuple[float, float] | None, resolution: float | None) -> None:
        """Refuse a term that the device gives no basis for."""
        if (self.percent_span or self.percent_upper) and ends is None:
            raise Refusal(say("A percentage of the span or of the upper value needs the device's range."), key)
        if self.digits and not resolution:
            raise Refusal(say("A number of digits needs the device's resolution."), key)
        if self.unit:
            require_compatible(self.unit, unit, f"{key}.unit")

    def at(self, reading: float, unit: str, ends: tuple[float, float] | None, resolution: float | None) -> Decimal:
        """In decimal, because verdicts turn on equality with it."""
        total = Decimal(0)
        if self.absolute:
            total += exact(convert(self.absolute, self.unit, unit, interval=True) if self.unit else self.absolute)
        if self.percent_reading:
            total += exact(self.percent_reading) * abs(exact(reading)) / 100
        if self.percent_span and ends:
            total += exact(self.percent_span) * (exact(ends[1]) - exact(ends[0])) / 100
        if self.percent_upper and ends:
            total += exact(self.percent_upper) * abs(exact(ends[1])) / 100
        if self.digits and resolution:
            total += exact(self.digits) * exact(resolution)
        return total


class Device(Part):
    """What a system, one of its elements and a standard have in common."""

    id: Identity | None = None
    serial: Text | None = None
    range: Range | None = None
    resolution: NonNegative | None = None
    fraction: Annotated[Positive, Field(le=1)] = 1.0
    mpe: Allowance | None = None
    rated_temperature: Range | None = None
    temperature_coefficient: Allowance | None = None
