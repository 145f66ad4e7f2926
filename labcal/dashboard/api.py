"""The home page and the search, as JSON."""

from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from labcal.core.api.serializers import Serializer
from labcal.core.api.views import View
from labcal.dashboard import search
from labcal.dashboard.agenda import agenda


class ListedItemSerializer(Serializer):
    kind = serializers.CharField(help_text="What `id` is an id of, such as system, session or certificate.")
    id = serializers.IntegerField()
    name = serializers.CharField(source="label")
    url = serializers.CharField(help_text="Its page.")
    note = serializers.CharField(allow_blank=True)
    date = serializers.DateField(allow_null=True)
    verdict = serializers.CharField(allow_blank=True)
    state = serializers.CharField(allow_blank=True)


class ShortListSerializer(Serializer):
    key = serializers.CharField()
    title = serializers.CharField()
    count = serializers.CharField(help_text="Counting stops early: 99+ means more than 99.")
    items = ListedItemSerializer(many=True)


class ShortListsSerializer(Serializer):
    lists = ShortListSerializer(many=True)


class Today(View):
    """What needs doing today, for the caller's role: the first few of each kind."""

    serializer_class = ShortListsSerializer

    def get(self, request: Request) -> Response:
        return Response(self.get_serializer({"lists": agenda(self.by)}).data)


class Search(View):
    """Systems, positions, instruments and certificates, by tag, serial number or certificate number."""

    serializer_class = ShortListsSerializer

    @extend_schema(parameters=[OpenApiParameter("q", str, description="How it begins; with * in front, any part.")])
    def get(self, request: Request) -> Response:
        text = search.tidy(request.query_params.get("q", ""))
        return Response(self.get_serializer({"lists": search.search(text, self.by)}).data)


urlpatterns = [
    path("today/", Today.as_view(), name="today"),
    path("search/", Search.as_view(), name="search"),
]
