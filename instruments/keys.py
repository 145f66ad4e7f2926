"""Finding a tag, serial or number by its first characters, however it is punctuated."""

import re
import unicodedata
from typing import Any

from django.db import models
from django.db.models import Q

KEY_LENGTH = 200
_LAST_CHARACTER = "\U0010ffff"
_MEGA = re.compile(r"(?<![A-Za-z])M(?=[ΩΩ]|[Oo]hm|Hz|Pa\b)")


class KeyField(models.CharField):
    """Sorted by character code on both databases, so that the keys with one beginning are one stretch of an index."""

    def db_parameters(self, connection: Any) -> Any:
        return super().db_parameters(connection) | {"collation": "C" if connection.vendor == "postgresql" else None}


def search_key(text: str) -> str:
    """Letters and digits only, without case or accents: PT-101, pt 101 and Pt101 share a key."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))[:KEY_LENGTH]


def starts_with(field: str, text: str) -> Q:
    """Rows whose key field starts with the key of `text`."""
    key = search_key(text)
    return Q(**{f"{field}__gte": key, f"{field}__lt": key + _LAST_CHARACTER}) if key else Q(pk__in=[])


def function_name_key(name: str) -> str:
    """Case does not tell functions apart, but for milli and mega: 200 mΩ and 200 MΩ can be ranges of one meter."""
    return _MEGA.sub("mega", name).casefold()
