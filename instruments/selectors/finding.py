"""Searching the registry in a time that does not grow with it."""

from functools import reduce
from operator import or_
from typing import Any, NamedTuple, TypeVar

from django.db.models import Max, Model, Q, QuerySet

from instruments.keys import search_key, starts_with
from instruments.models import HistoryEntry, Instrument, Position, System

M = TypeVar("M", bound=Model)

# Up to this many rows, reading them all is quick, so a word is also looked for in the middle of a text.
SMALL_TABLE = 5000
ANYWHERE = "*"
MOST_WORDS = 8


class Searchable(NamedTuple):
    keys: tuple[str, ...]
    texts: tuple[str, ...]


SEARCHABLE: dict[type[Model], Searchable] = {
    Position: Searchable(("tag_key",), ("tag", "description", "external_id")),
    System: Searchable(("tag_key", "name_key"), ("tag", "name", "external_id")),
    Instrument: Searchable(
        ("serial_key", "code_key", "model_key", "description_key"),
        ("serial", "code", "make", "model", "description", "external_id"),
    ),
    HistoryEntry: Searchable(("number_key",), ("certificate_number", "laboratory")),
}


def is_large(model: type[Model]) -> bool:
    # Rows are never deleted, so the last id is their number, and costs no count.
    return (model._default_manager.aggregate(last=Max("pk"))["last"] or 0) > SMALL_TABLE


def matching(rows: QuerySet[M], text: str) -> QuerySet[M]:
    """Every row that matches, for a list to sort and page."""
    return rows.filter(reduce(or_, (condition for condition, _ in _conditions(rows.model, text))))


def first_matches(rows: QuerySet[M], text: str, limit: int) -> list[M]:
    """The best few: each key is read from its own index, in order, so an exact match leads."""
    found: dict[Any, M] = {}
    for condition, order in _conditions(rows.model, text):
        found |= {row.pk: row for row in rows.filter(condition).order_by(order)[:limit] if row.pk not in found}
    return list(found.values())[:limit]


def _conditions(model: type[Model], text: str) -> list[tuple[Q, str]]:
    searchable = SEARCHABLE[model]
    conditions = [(starts_with(key, text), key) for key in searchable.keys]
    words = text.replace(ANYWHERE, " ").split()[:MOST_WORDS]
    if words and (ANYWHERE in text or not is_large(model)):
        each_word = [reduce(or_, (Q(**{f"{name}__icontains": word}) for name in searchable.texts)) for word in words]
        conditions.append((Q(*each_word), searchable.keys[0]))
    elif "external_id" in searchable.texts:
        conditions.append((Q(external_id=text), "external_id"))
    else:
        conditions.insert(0, (Q(**{searchable.keys[0]: search_key(text) or text}), searchable.keys[0]))
    return conditions
