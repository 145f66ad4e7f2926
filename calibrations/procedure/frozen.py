"""The frozen sheet: all that a certificate prints besides its records and results. `record/snapshot.py` makes it.

A key that is not required is one that release 1.0 did not write, or that only some sheets have.
"""

from typing import Any, NotRequired, TypedDict, cast

Json = dict[str, Any]


class Named(TypedDict):
    id: int
    name: str


class Identity(Named):
    description: str
    make: str
    model: str
    serial: str
    code: str
    firmware: str


class Element(Identity):
    role: str


class Traced(Identity):
    """An instrument with the certificate in force. `functions` are those that served, if it has several."""

    history_entry: int | None
    history_entries: list[int]
    certificate: str
    laboratory: str
    accreditation: str
    traceability: str
    in_house: bool
    date: str | None
    due: str | None
    functions: NotRequired[list[Named]]


class Customer(Named):
    address: str


class Position(TypedDict):
    id: int
    tag: str
    description: str
    site: str
    address: NotRequired[str]


class Item(Named):
    limits_source: NotRequired[str]
    unit: str
    range: list[Any]
    resolution: Any


class Template(Named):
    number: int


class DataSheet(TypedDict):
    """`departed` is set where the session or its item was not as the sheet says."""

    name: str
    version: int
    departed: NotRequired[bool]


class Adjustment(TypedDict):
    made: bool
    description: str
    as_found_impossible: str


class OfATest(TypedDict):
    """From `rising_only` on, these are the keys that the kinds of test note."""

    function: NotRequired[Named]
    kind: str
    plan: str
    cycles: int
    sensor_left_out: bool
    quantity: str
    template: Template
    rising_only: bool
    check: Json
    sensor: Json | None
    stopwatch: Traced | None


class FrozenSheet(OfATest):
    """The first test's keys stand at the top, and the others' under `tests`. `untested` names functions."""

    number: str
    date: str
    begun: NotRequired[str | None]
    planned: NotRequired[str | None]
    received: str | None
    order: str
    place: str
    place_detail: str
    procedure_code: str
    influences: str
    deviations: str
    data_sheet: NotRequired[DataSheet | None]
    tests: NotRequired[list[OfATest]]
    untested: NotRequired[list[str]]
    customer: Customer
    position: Position | None
    item: Item
    elements: list[Element]
    standards: list[Traced]
    auxiliaries: list[Traced]
    technicians: list[Named]
    ambient: dict[str, str | None]
    inspection: dict[str, str]
    adjustment: Adjustment
    notes: str
    scope: NotRequired[dict[str, bool]]
    values: dict[str, str]
    corrections: list[Json]
    warnings: list[str]
    phrases: Json


def of_each_test(sheet: FrozenSheet) -> list[FrozenSheet]:
    """The sheet as each test has it, with that test's keys at the top."""
    if not sheet.get("tests"):
        return [sheet]
    shared = {key: value for key, value in sheet.items() if key != "tests"}
    return [cast(FrozenSheet, {**shared, **own}) for own in ({}, *sheet["tests"])]


def function_of(sheet: FrozenSheet) -> Named:
    """Of the test at its top. An item's only function has no name, and its first has the id 0."""
    return sheet.get("function") or {"id": 0, "name": ""}


def references(sheet: FrozenSheet) -> list[Traced]:
    """The instruments that the results are traced through: the standards, and any that a kind of test notes."""
    return [*(sheet.get("standards") or ()), *filter(None, [sheet.get("stopwatch")])]
