"""Finding a word anywhere in a text, and what is recent, without reading a whole table."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Any

from django.apps import apps
from django.db import DatabaseError, connection, transaction
from django.db.models import F, Max, Min, Q, QuerySet
from django.db.models.functions import Collate
from django.db.models.lookups import IContains

logger = logging.getLogger(__name__)

MOST_WORDS = 8
FEW = 500
FEWEST_IDS = 50
TRIGRAM = 3  # no index finds a shorter word
PREFIX = "words_"


def containing(rows: QuerySet[Any], fields: Iterable[str], words: Iterable[str]) -> QuerySet[Any]:
    """Rows that have each word in one of the fields. A field may lie behind foreign keys, as `system__tag` does."""
    by_relation = defaultdict(list)
    for field in fields:
        relation, _separator, name = field.rpartition("__")
        by_relation[relation].append(name)
    for word in list(words)[:MOST_WORDS]:
        rows = rows.filter(reduce(or_, (_has(rows.model, *each, word) for each in by_relation.items())))
    return rows


def _has(model: Any, relation: str, names: list[str], word: str) -> Q:
    def anywhere(prefix: str) -> Q:
        return reduce(or_, (Q(**{f"{prefix}{name}__icontains": word}) for name in names))

    if not relation:
        return reduce(or_, (_own_field_has(model, name, word) for name in names))
    for step in relation.split("__"):
        model = model._meta.get_field(step).related_model
    ids = ids_if_few(model._default_manager.filter(anywhere(""))) if len(word) >= TRIGRAM else None
    return anywhere(f"{relation}__") if ids is None else Q(**{f"{relation}__in": ids})


def _own_field_has(model: Any, name: str, word: str) -> Q:
    """A model's `repeated` fields hold the same few texts in most rows, so each text is looked at once."""
    if name in getattr(model, "repeated", ()) and len(texts := distinct(model, name)) < FEW:
        return Q(**{f"{name}__in": [text for text in texts if word.upper() in text.upper()]})
    if len(word) < TRIGRAM and word.isascii() and connection.vendor == "postgresql":
        # Every row is read, and PostgreSQL folds case several times faster when told that ASCII will do.
        return Q(IContains(Collate(F(name), "C"), word))
    return Q(**{f"{name}__icontains": word})


def ids_if_few(rows: QuerySet[Any], few: int | None = None) -> list[int] | None:
    """A database uses no index for an OR across tables, but does for a list of ids.

    With many matches none is needed, since a list that is read in its order soon has a page of them.
    """
    few = FEW if few is None else few
    ids = list(rows.order_by().values_list("pk", flat=True)[: few + 1])
    return ids if len(ids) <= few else None


def page_of(rows: QuerySet[Any], start: int, stop: int) -> list[Any]:
    """`rows[start:stop]`, with the page's ids found first.

    Left to choose, PostgreSQL may join whole tables before it sorts and cuts. This way it joins the page's rows alone.
    Asked for very few ids, it would walk the table in the hope of luck, and pass over an index that has the answer.
    """
    ids = rows.values("pk")[start : max(stop, start + FEWEST_IDS)]
    return list(rows.filter(pk__in=ids)[: stop - start] if stop - start < FEWEST_IDS else rows.filter(pk__in=ids))


def distinct(model: Any, field: str, most: int = FEW) -> list[str]:
    """The first values of an indexed field, by skipping along the index rather than reading all of it."""
    table, name = model._meta.db_table, model._meta.get_field(field).column
    with connection.cursor() as cursor:
        cursor.execute(
            f'WITH RECURSIVE seen(word) AS (SELECT MIN("{name}") FROM {table} UNION ALL'
            f' SELECT (SELECT MIN("{name}") FROM {table} WHERE "{name}" > word) FROM seen WHERE word IS NOT NULL)'
            " SELECT word FROM seen WHERE word IS NOT NULL LIMIT %s",
            [most],
        )
        return [word for (word,) in cursor.fetchall()]


def first_id_since(model: Any, field: str, value: Any) -> int | None:
    """The lowest id among the rows whose `field` is at least `value`."""
    return _outermost(model._default_manager.filter(**{f"{field}__gte": value}), (field, "pk"), "lt", Min)


def last_id_until(model: Any, field: str, value: Any) -> int | None:
    """The highest id among the rows whose `field` is at most `value`."""
    return _outermost(model._default_manager.filter(**{f"{field}__lte": value}), (f"-{field}", "-pk"), "gt", Max)


def _outermost(rows: QuerySet[Any], order: tuple[str, str], beyond: str, extreme: Any) -> int | None:
    """Ids mostly rise with time, so the row nearest in time is nearly the answer, and few can lie beyond it.

    Asking in the index's order, or adding 0, keeps the database from walking the table from its end.
    """
    ids = rows.order_by(*order).values_list("pk", flat=True)
    if (nearest := ids.first()) is None:
        return None
    further = ids.filter(**{f"pk__{beyond}": nearest})
    if len(some := list(further[:FEW])) < FEW:
        return (min if extreme is Min else max)(some, default=nearest)
    return further.aggregate(found=extreme(F("pk") + 0))["found"]


def from_first_since(rows: QuerySet[Any], field: str, value: Any) -> QuerySet[Any]:
    """The rows whose `field` is at least `value`.

    Recent rows have the highest ids, so a list in order of id would pass all the others first. It starts at the lowest
    id that matches instead. One old row that was changed would undo that, so a few are asked for by their ids.
    """
    recent = rows.model._default_manager.filter(**{f"{field}__gte": value})
    if len(few := list(recent.order_by(field).values_list("pk", flat=True)[: FEW + 1])) <= FEW:
        return rows.filter(pk__in=few)
    first = first_id_since(rows.model, field, value)
    return rows.none() if first is None else rows.filter(**{f"{field}__gte": value}, pk__gte=first)


def install_word_indexes(**_: Any) -> None:
    """On PostgreSQL, a trigram index on the fields that a model lists in `searched`, which serves `icontains`.

    They are not in migrations because SQLite has nothing like them, and a server may lack the extension.
    """
    if connection.vendor != "postgresql":
        return
    with connection.cursor() as cursor:
        try:
            with transaction.atomic():
                cursor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        except DatabaseError as error:
            logger.warning("without the extension pg_trgm, a search for a word reads the whole table: %s", error)
            return
        wanted, tables = {}, connection.introspection.table_names()
        for model in apps.get_models():
            table, names = model._meta.db_table, getattr(model, "searched", ())
            if not names or table not in tables:
                continue
            # A database that is migrated part of the way may lack some.
            if {column.name for column in connection.introspection.get_table_description(cursor, table)} >= set(names):
                columns = ", ".join(f'UPPER("{name}"::text) gin_trgm_ops' for name in names)
                wanted[f"{PREFIX}{table}_{hashlib.sha256(columns.encode()).hexdigest()[:8]}"] = table, columns
        cursor.execute(
            "SELECT indexname FROM pg_indexes WHERE schemaname = current_schema() AND starts_with(indexname, %s)",
            [PREFIX],
        )
        present = {name for (name,) in cursor.fetchall()}
        for name in present - set(wanted):
            cursor.execute(f'DROP INDEX "{name}"')
        for name in set(wanted) - present:
            table, columns = wanted[name]
            cursor.execute(f'CREATE INDEX "{name}" ON "{table}" USING gin ({columns})')
            cursor.execute(f'ANALYZE "{table}"')  # the planner knows nothing of a new index's expressions until then
