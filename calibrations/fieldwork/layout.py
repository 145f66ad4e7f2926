"""The parts of a sheet, `labcal-sheet/1`. docs/field-sheet.md has the format."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NotRequired, Protocol, TypedDict, cast

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.tables import Table
from calibrations.fieldwork.values import decimal_text
from labcal.core import language

Json = dict[str, Any]


class Output(TypedDict):
    """At a transmitter's point: its indication is nominal + slope·(output read − ideal) + offset."""

    ideal: str
    unit: str
    slope: float
    offset: float
    use: str
    ids: list[list[int]]


class Place(TypedDict):
    """A value of the scale as the sheet knows it: what is set there, on which standards, and the line of its error."""

    nominal: str
    unit: str
    display: str
    ideal: str
    reference_unit: str
    slope: float | None
    offset: float
    limits: list[str | None] | None
    below_cutoff: Json | None
    standards: list[str]
    standard_ids: list[int]
    use: str
    function_ids: NotRequired[list[int]]
    sourced: NotRequired[bool]
    pieces: NotRequired[list[str]]
    output: NotRequired[Output]


class Choice(TypedDict):
    value: str
    label: str


class AnyOf(TypedDict):
    keys: list[str]
    value: str


class Field(TypedDict):
    """`kind` is number, choice, text or date. A `fixed` one can hold nothing but its default.

    `usual` is the answer that one tap gives to the whole section. An optional field becomes required when a key of
    `required_if` has that value, while a key of `required_unless` is empty, or once `required_with` is filled.
    """

    key: str
    label: str
    kind: str
    unit: str
    required: bool
    default: str | None
    choices: list[Choice]
    min: float | None
    max: float | None
    help: str
    fixed: NotRequired[bool]
    usual: NotRequired[str]
    required_if: NotRequired[AnyOf]
    required_unless: NotRequired[list[str]]
    required_with: NotRequired[str]


class NamedField(Field):
    name: str


class Condition(TypedDict):
    key: str
    value: str


class OfFunction(TypedDict):
    """`id` is 0 for the item's first."""

    id: int
    name: str


class Section(TypedDict):
    """`kind` is the shape of its `steps`. An `optional` one is needed once its function has a value in that stage.

    `outcome` is the key of a choice that the readings of `judged` also decide. Fields that are in none of its `tables`
    are listed. One with a `stopwatch` has times for its values, and says there when to start it.
    """

    id: str
    kind: str
    title: str
    fields: list[Field]
    stage: str | None
    help: str
    when: Condition | None
    unless: str | None
    steps: list[Json]
    function: NotRequired[OfFunction]
    optional: NotRequired[bool]
    outcome: NotRequired[str]
    judged: NotRequired[list[str]]
    stopwatch: NotRequired[str]
    tables: NotRequired[list[Table]]
    stops: NotRequired[list[Stop]]


@dataclass(frozen=True)
class Laid:
    """A test as the session stored it when it was set up. Its sheet follows from this, and never from the registry.

    `basis` has `system` and `points`, and what each kind of test added. `name` is empty on an item with one function.
    """

    basis: Mapping[str, Any]
    kind: str
    cycles: int
    function: int = 0
    name: str = ""
    is_first: bool = True

    @property
    def points(self) -> list[Place]:
        points: list[Place] = self.basis["points"]
        return points

    @property
    def unit(self) -> str:
        return str(self.basis["system"]["unit"])

    def under(self, stage: str) -> str:
        return keys.under(stage, self.function)


class Values(Protocol):
    """A sheet's present values. One that is empty or in conflict reads as ""."""

    def __getitem__(self, key: str) -> str: ...

    def holds(self, key: str) -> bool: ...

    @property
    def values(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class Typed:
    """Those of a sheet that is free of problems."""

    sheet: Values
    fields: Mapping[str, Field]

    def number(self, key: str) -> str | None:
        return decimal_text(self.sheet[key]) if self.sheet[key] else self.fields[key]["default"]


def field(key: str, label: str, kind: str = "number", **details: Any) -> Field:
    usual: Json = {"unit": "", "required": False, "default": None, "choices": [], "min": None, "max": None, "help": ""}
    return cast(Field, {"key": key, "label": label, "kind": kind, **usual, **details})


def choice(key: str, label: str, options: dict[str, str], *, required: bool = True, **details: Any) -> Field:
    choices = [{"value": value, "label": text} for value, text in options.items()]
    return field(key, label, "choice", choices=choices, required=required, **details)


def section(name: str, title: str, fields: list[Field], kind: str = "fields", **details: Any) -> Section:
    usual: Json = {"stage": None, "help": "", "when": None, "unless": None, "steps": []}
    return cast(Section, {"id": name, "kind": kind, "title": title, "fields": fields, **usual, **details})


def published(laid: Laid, place: Place) -> Json:
    """A place as clients get it. A transmitter's line goes under `output`, so that a client which would take the
    output for the indication shows no error rather than a wrong one."""
    if "output" not in place:
        return dict(place)
    low, high = map(float, laid.basis["system"]["range"])
    straight = {"slope": place["slope"], "offset": place["offset"], "limits": place["limits"], "unit": place["unit"]}
    output = {**place["output"], "line": place["below_cutoff"] or straight | {"span": high - low}}
    return {**place, "slope": None, "offset": 0.0, "below_cutoff": None, "output": output}


def guiding(laid: Laid, place: Place) -> Json:
    """What a step repeats of its place."""
    return {key: value for key, value in published(laid, place).items() if key not in ("standards", "id")}


def served_by(place: Mapping[str, Any]) -> list[Any]:
    """What must stay the same about the standards, for a reading there to mean the same."""
    return [place["standard_ids"], place.get("function_ids"), place.get("pieces"), place.get("output", {}).get("ids")]


def amount(value: str, unit: str) -> str:
    return f"{language.number(value)} {unit}"


def direction_name(direction: str) -> str:
    return _("up") if direction == "up" else _("down")


def run_title(stage: str) -> str:
    return _("Run as found") if stage == "as_found" else _("Run as left")
