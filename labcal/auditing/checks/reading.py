"""Reading whole tables in bounded memory, where any row may have been spoilt."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

# What text in a column of numbers, broken JSON or a link to nowhere raises.
UNREADABLE = (ValueError, ArithmeticError, LookupError, TypeError, AttributeError, ObjectDoesNotExist, ValidationError)


def batches(rows: QuerySet[Any], column: str, size: int) -> Iterator[list[Any]]:
    """The distinct values of an indexed column, in order."""
    values = rows.order_by(column).values_list(column, flat=True).distinct()
    batch = list(values[:size])
    while batch:
        yield batch
        batch = list(values.filter(**{f"{column}__gt": batch[-1]})[:size])


def examined(ids: Sequence[Any], kind: object, examine: Callable[[Sequence[Any]], Iterator[str]]) -> Iterator[str]:
    """The breaks in a batch. One that cannot be read is taken row by row, so that the row at fault is named."""
    try:
        yield from list(examine(ids))
    except UNREADABLE:
        if len(ids) == 1:
            yield _("%(kind)s %(id)s cannot be read, or its trail cannot.") % {"kind": kind, "id": ids[0]}
        else:
            for pk in ids:
                yield from examined([pk], kind, examine)
