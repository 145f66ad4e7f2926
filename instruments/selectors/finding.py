"""Searching the registry in a time that does not grow with it."""

from functools import reduce
from operator import or_
from typing import Any, TypeVar

from django.db.models import Max, Model, Q, QuerySet, Subquery

from instruments.keys import starts_with
from instruments.models import Function, HistoryEntry, Instrument, Position, System
from labcal.core.database.searching import MOST_WORDS, ids_if_few

M = TypeVar("M", bound=Model)

# Up to this many rows, reading them all is quick, so a word is also looked for in the middle of a text.
SMALL_TABLE = 5000
ANYWHERE = "*"

# The words in a model's `searched` fields are found too.
KEYS: dict[type[Model], tuple[str, ...]] = {
    Position: ("tag_key",),
    System: ("tag_key", "name_key"),
    Instrument: ("serial_key", "code_key", "model_key", "description_key"),
    HistoryEntry: ("number_key",),
}


def is_large(model: type[Model]) -> bool:
    # Rows are never deleted, so the last id is their number, and costs no count.
    return (model._default_manager.aggregate(last=Max("pk"))["last"] or 0) > SMALL_TABLE


def matching(rows: QuerySet[M], text: str) -> QuerySet[M]:
    """Every row that matches, for a list to sort and page.

    Ways that match nothing are left out of the query: most texts match by one key, whose index then does all the work.
    """
    table, ways = rows.model._default_manager, _by_keys(rows.model, text)
    first_of_each = (Subquery(table.filter(way).order_by(field).values("pk")[:1]) for way, field in ways)
    last, *firsts = table.order_by("-pk").values_list("pk", *first_of_each).first() or (0, *[None] * len(ways))
    useful = [way for (way, _), first in zip(ways, firsts, strict=True) if first is not None]
    if anywhere := _anywhere(rows.model, text, is_small=last <= SMALL_TABLE):
        useful.append(anywhere)
    return rows.filter(reduce(or_, useful or [ways[0][0]]))


def systems_matching(rows: QuerySet[System], text: str) -> QuerySet[System]:
    """Also by how an element's serial number begins, once that is enough to narrow them down."""
    found = matching(rows, text)
    elements = ids_if_few(Instrument.objects.filter(starts_with("serial_key", text)))
    ids = list(Instrument.objects.filter(pk__in=elements or ()).exclude(system=None).values_list("system", flat=True))
    return found | rows.filter(pk__in=ids) if ids else found


def first_matches(rows: QuerySet[M], text: str, limit: int) -> list[M]:
    """The best few: each key is read from its own index, in order, so an exact match leads."""
    ways = _by_keys(rows.model, text)
    if anywhere := _anywhere(rows.model, text, is_small=not is_large(rows.model)):
        ways[-1] = (ways[-1][0] | anywhere, ways[-1][1])
    found: dict[Any, M] = {}
    for way, field in ways:
        found |= {row.pk: row for row in rows.filter(way).order_by(field)[:limit] if row.pk not in found}
    return list(found.values())[:limit]


def _by_keys(model: Any, text: str) -> list[tuple[Q, str]]:
    """The ways to match that have an index, each with its field."""
    ways = [(starts_with(key, text), key) for key in KEYS[model]]
    return [*ways, (Q(external_id=text), "external_id")] if "external_id" in model.searched else ways


def _anywhere(model: Any, text: str, *, is_small: bool) -> Q | None:
    words = text.replace(ANYWHERE, " ").split()[:MOST_WORDS]
    if not words or not (is_small or ANYWHERE in text):
        return None
    return Q(*(_has(model, word, is_small=is_small) for word in words))


def _has(model: Any, word: str, *, is_small: bool) -> Q:
    ways = [Q(**{f"{name}__icontains": word}) for name in model.searched]
    if model in (System, Instrument):
        named, owner = Function.objects.filter(is_active=True, name__icontains=word), model._meta.model_name
        # With no such function the query stays one that the table's own index of words can answer.
        if is_small or named.exists():
            ways.append(Q(pk__in=named.values(owner)))
    return reduce(or_, ways)
