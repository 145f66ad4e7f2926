"""An allowance is a limit written the way data sheets do: so much of the reading, plus so many digits. No Django."""

from decimal import Decimal
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, ValidationInfo, model_validator

from budgets.arithmetic.parts import Identity, NonNegative, Part, Positive, Range, Text, Unit, exact, require_compatible
from budgets.gum.versions import NEWEST, Rules, rules_in
from instruments.metrology.limits import mpe_at, upper_value
from labcal.core.plain.documents import is_note
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.plain.phrases import say
from labcal.core.plain.units import convert

TERMS = ("absolute", "percent_reading", "percent_span", "percent_upper", "digits")


def upper_of(scale: tuple[Decimal, Decimal], rules: Rules) -> Decimal:
    return upper_value(scale) if rules.upper_of_a_vacuum else abs(scale[1])


class Allowance(Part):
    absolute: NonNegative | None = None
    percent_reading: NonNegative | None = None
    percent_span: NonNegative | None = None
    percent_upper: NonNegative | None = None
    digits: NonNegative | None = None
    unit: Unit | None = None

    may_be_zero: ClassVar[bool] = False
    _rules: Rules = NEWEST

    @model_validator(mode="before")
    @classmethod
    def _a_number_is_absolute(cls, data: Any) -> Any:
        return {"absolute": data} if isinstance(data, int | float | str | Decimal) else data

    @model_validator(mode="after")
    def _has_a_term(self, info: ValidationInfo) -> Self:
        self._rules = rules_in(info)
        unknown = say("This key is unknown. The terms are {names}.", names=", ".join(TERMS))
        # Passed over with a warning, a figure such as "counts": 2 would be missing from the limit.
        refuse_any(Fault(key, unknown) for key in self.model_extra or () if not is_note(key))
        if all(getattr(self, term) is None for term in TERMS):
            raise Refusal(
                say("Give at least one of absolute, percent_reading, percent_span, percent_upper and digits.")
            )
        if self._rules.refuses_zero_allowance and not (self.may_be_zero or any(getattr(self, t) for t in TERMS)):
            raise Refusal(say("This is zero over the whole range. Give the real figure, or leave it out."))
        return self

    def check(self, key: str, unit: str, ends: tuple[float, float] | None, resolution: float | None) -> None:
        """Refuse a term that the device gives no basis for."""
        if (self.percent_span or self.percent_upper) and ends is None:
            raise Refusal(say("A percentage of the span or of the upper value needs the device's range."), key)
        if self.digits and not resolution:
            raise Refusal(say("A number of digits needs the device's resolution."), key)
        if self.unit:
            require_compatible(self.unit, unit, f"{key}.unit")

    def caution(self, name: str, unit: str, ends: tuple[float, float] | None) -> str | None:
        """A compound gauge's data sheet may mean either end by its full scale."""
        if not (self._rules.upper_of_a_vacuum and self.percent_upper and ends and 0 < ends[1] < -ends[0]):
            return None
        return say(
            "A percentage of the upper value of {name} is taken of {high} {unit}, though its range reaches {low} "
            "{unit}. If its data sheet means the larger, state the limit as an absolute one.",
            name=name,
            low=ends[0],
            high=ends[1],
            unit=unit,
        )

    def at(self, reading: float, unit: str, ends: tuple[float, float] | None, resolution: float | None) -> Decimal:
        """In decimal, because verdicts turn on equality with it. A term with no basis adds nothing."""
        terms = {term: exact(amount) for term in TERMS if (amount := getattr(self, term))}
        if self.absolute and self.unit:
            terms["absolute"] = exact(convert(self.absolute, self.unit, unit, interval=True))
        scale = (exact(ends[0]), exact(ends[1])) if ends else (Decimal(0), Decimal(0))
        upper = partial(upper_of, rules=self._rules)
        return mpe_at(terms, exact(reading), scale, exact(resolution or 0.0), upper) or Decimal(0)


class Amount(Allowance):
    """Written like an allowance, but not a limit that something must meet."""

    may_be_zero = True


class Device(Part):
    """What a system, one of its elements and a standard have in common."""

    id: Identity | None = None
    function: Identity | None = None  # which of the device's, unless it is the first
    serial: Text | None = None
    range: Range | None = None
    resolution: NonNegative | None = None
    fraction: Annotated[Positive, Field(le=1)] = 1.0
    mpe: Allowance | None = None
    rated_temperature: Range | None = None
    temperature_coefficient: Amount | None = None

    def cautions(self, name: str, unit: str, *others: Allowance | None) -> list[str]:
        stated = filter(None, (self.mpe, self.temperature_coefficient, *others))
        return [sentence for allowance in stated if (sentence := allowance.caution(name, unit, self.range))]
