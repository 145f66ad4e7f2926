"""A session's tests in the API, as far as they have no column. The kinds of test declare them, and check them."""

from typing import Any

from drf_spectacular.extensions import OpenApiSerializerFieldExtension
from rest_framework import serializers

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.options import Option, Rows
from calibrations.models import Session
from calibrations.released import FIELDS, LISTS
from instruments.models.functions import MOST_FUNCTIONS

Json = dict[str, Any]
WITHOUT_A_COLUMN = [name for name in OPTIONS if name not in (*FIELDS, *LISTS)]
_TYPES = {bool: "boolean", int: "integer", list: "array", dict: "object"}


def _schema(option: Option[Any]) -> Json:
    described: Json = {"description": f"{option.label[:1].upper()}{option.label[1:]}."}
    if isinstance(option, Rows):
        return described | {"type": "array", "items": {"type": "integer"}}
    if option.field.is_relation:
        return described | {"type": "integer", "nullable": True}
    kind = _TYPES.get(type(option.default()))
    return described | ({"type": kind} if kind else {}) | ({"items": {}} if kind == "array" else {})


class Stored(serializers.Field):
    """Read from the session as a whole, and handed to the service as it came."""

    schema: Json

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, **options)

    def to_internal_value(self, data: Any) -> Any:
        return data


class FirstTests(Stored):
    """An option of the first test."""

    def __init__(self, name: str) -> None:
        self.option = OPTIONS[name]
        self.schema = _schema(self.option)
        super().__init__(allow_null=self.option.field.null)

    def get_attribute(self, instance: Session) -> Any:
        first: Json = next(iter(instance.test_options), {})
        return first.get(self.option.name, self.option.default())

    def to_representation(self, value: Any) -> Any:
        return value


class Tests(Stored):
    schema = {
        "type": "array",
        "minItems": 1,
        "maxItems": MOST_FUNCTIONS,
        "description": "One for each function that is tested; by default, all. The first test's options are the "
        "session's own fields. A test that names no standards takes the one that fits among those named elsewhere.",
        "items": {
            "type": "object",
            "properties": {
                "function": {"type": "integer", "nullable": True, "description": "Null for the item's first."},
                **{name: _schema(option) for name, option in OPTIONS.items() if not option.of_the_item},
            },
        },
    }

    def get_attribute(self, instance: Session) -> Any:
        return instance.test_options or [{}]

    def to_representation(self, value: list[Json]) -> list[Json]:
        return [{"function": value[0].get("function")}, *value[1:]]


class _Described(OpenApiSerializerFieldExtension):
    target_class = Stored
    match_subclasses = True

    def map_serializer_field(self, auto_schema: Any, direction: Any) -> Json:
        return dict(self.target.schema)


def fields_of_tests() -> dict[str, Any]:
    return {name: FirstTests(name) for name in WITHOUT_A_COLUMN} | {"tests": Tests()}
