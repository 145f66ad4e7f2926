"""Storing many rows while everybody else waits for the write lock."""

from collections.abc import Sequence
from typing import Any

from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Max, Model

# Values of these fields reach the database driver as they are.
_PLAIN = (models.CharField, models.TextField, models.IntegerField, models.BooleanField, models.ForeignKey)


def insert(objects: Sequence[Model], *, learn_ids: bool = True) -> None:
    """What `bulk_create` does for checked objects of one model, without compiling SQL for every value.

    Call it under the write lock, which is what makes it safe to number the rows here. Without `learn_ids` the
    database numbers them, which saves queries but leaves the objects without their ids.
    """
    if not objects:
        return
    connection, meta = connections[DEFAULT_DB_ALIAS], objects[0]._meta
    model = type(objects[0])
    fields = [field for field in meta.concrete_fields if learn_ids or not field.primary_key]
    numbered = learn_ids and objects[0].pk is None
    if numbered:
        last = model._base_manager.aggregate(last=Max("pk"))["last"] or 0
        for number, obj in enumerate(objects, last + 1):
            obj.pk = number

    columns: list[list[Any]] = []
    for field in fields:
        if getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False):
            now = field.pre_save(objects[0], True)
            for obj in objects:
                setattr(obj, field.attname, now)
            columns.append([field.get_db_prep_save(now, connection)] * len(objects))
            continue
        if field.is_relation:
            _follow_links(objects, field)
        values = [getattr(obj, field.attname) for obj in objects]
        if not isinstance(field, _PLAIN):
            values = [None if value is None else field.get_db_prep_save(value, connection) for value in values]
        columns.append(values)

    quote = connection.ops.quote_name
    names = ", ".join(quote(str(field.column)) for field in fields)
    places = ", ".join(["%s"] * len(columns))
    query, rows = f"INSERT INTO {quote(meta.db_table)} ({names}) VALUES ({places})", list(zip(*columns, strict=True))
    with connection.cursor() as cursor:
        if len(rows) == 1:  # psycopg sets up a pipeline for executemany, which one row does not repay
            cursor.execute(query, rows[0])
        else:
            cursor.executemany(query, rows)
        for statement in connection.ops.sequence_reset_sql(no_style(), [model]) if numbered else ():
            cursor.execute(statement)
    for obj in objects:
        obj._state.adding, obj._state.db = False, DEFAULT_DB_ALIAS


def _follow_links(objects: Sequence[Model], field: Any) -> None:
    """Take the ids of related objects that were stored after they were assigned."""
    for obj in objects:
        related = field.get_cached_value(obj, None)
        if related is not None:
            if related.pk is None:
                raise ValueError(f"{field} leads to an object that has not been stored")
            vars(obj)[field.attname] = related.pk
