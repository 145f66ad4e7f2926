"""The OpenAPI document."""

from functools import cache
from typing import Any

from django.utils import translation
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularAPIView
from rest_framework.negotiation import DefaultContentNegotiation


@cache
def _document() -> Any:
    with translation.override("en"):
        return SchemaGenerator().get_schema(public=True)


class _Once(SchemaGenerator):
    def get_schema(self, request: Any = None, public: bool = False) -> Any:
        return _document()


class Document(SpectacularAPIView):
    """Anyone may ask for it, and it takes seconds to make, so each process makes it once."""

    generator_class = _Once
    content_negotiation_class = DefaultContentNegotiation
