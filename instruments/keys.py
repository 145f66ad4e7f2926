"""Finding a tag, serial or number by its first characters, however it is punctuated."""

import unicodedata

from django.db import connection
from django.db.models import Q

KEY_LENGTH = 200


def search_key(text: str) -> str:
    """Letters and digits only, without case or accents: PT-101, pt 101 and Pt101 share a key."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))[:KEY_LENGTH]


def starts_with(field: str, text: str) -> Q:
    """Rows whose key field starts with the key of `text`, in the form for which each database uses an index."""
    key = search_key(text)
    if not key:
        return Q(pk__in=[])
    if connection.vendor == "sqlite":
        return Q(**{f"{field}__gte": key, f"{field}__lt": key + "\U0010ffff"})
    return Q(**{f"{field}__startswith": key})
