"""The tables of a schema, and their values as JSON."""

import base64
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import BinaryField, DurationField, Field, Model

FORMAT = "labcal-backup/1"
MANIFEST = "manifest.json"
# Sign-ins end with a restore, and Django fills its own tables again.
LEFT_OUT = ("auth", "contenttypes", "sessions")

Migration = tuple[str, str]


def models_at(migrations: Iterable[Migration]) -> dict[str, type[Model]]:
    """By table, the models as they were after those migrations, which today's classes may no longer describe."""
    apps = MigrationLoader(connection).project_state(list(migrations)).apps
    found = apps.get_models(include_auto_created=True)
    return {m._meta.db_table: m for m in found if m._meta.app_label not in LEFT_OUT and not m._meta.proxy}


def stored_fields(model: type[Model]) -> "list[Field[Any, Any]]":
    return [field for field in model._meta.local_concrete_fields if not field.generated]


def encode(value: Any) -> Any:
    """For `json.dumps`: what JSON lacks. Times, decimals and ids become their own text, with every digit."""
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value // timedelta(microseconds=1) if isinstance(value, timedelta) else str(value)


def decode(field: "Field[Any, Any]", value: Any) -> Any:
    """A value from a backup, ready for this database."""
    if value is None:
        return None
    if isinstance(field, BinaryField):
        value = base64.b64decode(value)
    elif isinstance(field, DurationField):
        value = timedelta(microseconds=value)
    else:
        value = field.to_python(value)
    return field.get_db_prep_save(value, connection)
