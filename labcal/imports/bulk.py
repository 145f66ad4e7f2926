"""Checking and storing thousands of new rows, with the same rules and the same audit entries as one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Model

from labcal.core import audit
from labcal.core.changes import logged_fields
from labcal.core.errors import Fault
from labcal.core.inserting import insert
from labcal.core.models import StoredFile, User

M = TypeVar("M", bound=Model)
T = TypeVar("T")

BATCH = 500


def batches(items: Sequence[T], progress: Callable[[float], None] | None = None) -> Iterator[Sequence[T]]:
    for start in range(0, len(items), BATCH):
        yield items[start : start + BATCH]
        if progress:
            progress(min(start + BATCH, len(items)) / len(items))


@cache
def _field_names(model: type[Model]) -> frozenset[str]:
    return frozenset(field.name for field in model._meta.concrete_fields)


def faults_with(obj: M, values: Mapping[str, Any], rules: Callable[[M], Iterable[Fault]] | None = None) -> list[Fault]:
    """Put the values on the object, without saving it, and check them. The rules see only clean fields."""
    for name, value in values.items():
        setattr(obj, name, value)
    try:
        obj.clean_fields(exclude=_field_names(type(obj)).difference(values))
    except ValidationError as error:
        return [Fault(name, message) for name, messages in error.message_dict.items() for message in messages]
    return list(rules(obj)) if rules else []


def create(objects: Sequence[M], source: StoredFile, by: User | None) -> None:
    """Store checked objects of one model. Each one's audit entry names the file that it came from."""
    if not objects:
        return
    model = type(objects[0])
    insert(objects)
    action = f"{model._meta.model_name}.created"
    fields = [(field.name, field.attname) for field in logged_fields(model)]

    def changes(obj: M) -> dict[str, Any]:
        values = vars(obj)
        return {name: [None, values[key]] for name, key in fields if values[key] is not None and values[key] != ""}

    audit.record_many(by, ((action, obj, {"changes": changes(obj), "imported_from": source.pk}) for obj in objects))
