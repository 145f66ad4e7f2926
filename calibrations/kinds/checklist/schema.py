"""A checklist's items, as a data sheet states them and as a record holds them with their answers."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictStr, model_validator

from budgets.arithmetic.parts import Name, Part, Typed
from calibrations.measurement.schema import MAX_PARTS, Common
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import say

MOST_ITEMS = MAX_PARTS
ANSWERS = ("ok", "defect", "na")


class Item(Part):
    """One that is `decisive` fails the whole calibration if it fails."""

    id: Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,40}$")] | None = None
    label: Name
    type: Literal["check", "number", "text"] = "check"
    unit: Annotated[str, Field(max_length=32)] | None = None
    low: Typed | None = None
    high: Typed | None = None
    decisive: StrictBool = False

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        limited = self.low is not None or self.high is not None
        if self.type != "number" and (limited or self.unit):
            raise Refusal(say("Only a number has a unit and limits."), "type")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise Refusal(say("The limits must go from low to high."), "high")
        if self.decisive and not (limited or self.type == "check"):
            raise Refusal(say("An item that cannot fail cannot decide the verdict."), "decisive")
        return self


class Answered(Item):
    """`value` answers a number, and `answer` the others."""

    answer: Annotated[StrictStr, Field(max_length=4000)] | None = None
    value: Typed | None = None

    @model_validator(mode="after")
    def _suits_its_type(self) -> Self:
        if self.type == "check" and self.answer not in (None, *ANSWERS):
            raise Refusal(say("The answer is one of: {names}.", names=", ".join(ANSWERS)), "answer")
        return self

    @property
    def given(self) -> Decimal | str | None:
        return self.value if self.type == "number" else self.answer

    @property
    def verdict(self) -> str | None:
        if self.type == "check":
            return {"ok": "pass", "defect": "fail"}.get(self.answer or "")
        if self.type == "text" or self.value is None or (self.low is None and self.high is None):
            return None
        inside = (self.low is None or self.low <= self.value) and (self.high is None or self.value <= self.high)
        return "pass" if inside else "fail"


class Keys(Common):
    checklist: Annotated[list[Answered], Field(max_length=MOST_ITEMS)] = []
