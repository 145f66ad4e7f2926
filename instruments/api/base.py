"""Filters and actions that several of the registry's resources share."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.filters import SearchFilter
from rest_framework.request import Request

from instruments import labels
from instruments.selectors.finding import matching
from labcal.core.api.filters import FilterBackend
from labcal.core.api.listing import UpdatedSince
from labcal.core.api.views import PDF, ReadViewSet


class KeySearch(SearchFilter):
    search_description = "How a tag, name, serial or number begins. With * in front, a word anywhere in it."

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        text = request.query_params.get(self.search_param, "").strip()[:200]
        return matching(queryset, text) if text else queryset


class Searched(ReadViewSet):
    filter_backends = [FilterBackend, KeySearch, UpdatedSince]


class Labelled(Searched):
    @extend_schema(responses=PDF)
    @action(detail=True)
    def label(self, request: Request, pk: str) -> HttpResponse:
        """A label whose QR code opens its page."""
        return labels.single(self.get_object())

    @extend_schema(responses=PDF, filters=True)
    @action(detail=False, url_path="labels", url_name="labels")
    def label_sheets(self, request: Request) -> HttpResponse:
        """A4 sheets of labels, for what the list's filters select."""
        return labels.sheets(self.filter_queryset(self.get_queryset()).order_by("pk"))
