"""Where a higher app says how a registry list is exported, so that the file can be imported again."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db.models import Model, QuerySet

Exporter = Callable[[QuerySet[Any]], tuple[Sequence[str], Iterable[Sequence[Any]]]]

# A list of a model that is not here exports the columns that it shows.
EXPORTERS: dict[type[Model], Exporter] = {}
