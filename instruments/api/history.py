import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import Prefetch
from django.http import Http404, HttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from instruments import services
from instruments.api.base import Searched
from instruments.models import Document, Event, FurtherPoint, HistoryEntry, HistoryPoint, Instrument
from instruments.services.history import MOST_POINTS, OUTSIDE_FIELDS, POINT_FIELDS
from instruments.services.points import MOST_IN_ALL, PLACE_FIELDS, as_given
from labcal.core import files
from labcal.core.api.filters import Filters
from labcal.core.api.serializers import ModelSerializer, ReasonSerializer, Related, Serializer
from labcal.core.api.views import FILE, Creates, ReadViewSet
from labcal.core.plain.errors import Refusal
from labcal.core.trail.changes import writing

TYPED_FIELDS = [name for name in OUTSIDE_FIELDS if name != "document"]
KEPT_FIELDS = [
    *("customer", "position", "source", "document", "out_of_tolerance", "standards"),
    *("status", "status_reason", "supersedes"),
]


class HistoryPointSerializer(ModelSerializer):
    class Meta:
        model = HistoryPoint
        fields = POINT_FIELDS
        extra_kwargs = {
            "k": {"required": False, "help_text": "Default: 2."},
            "dof": {"help_text": "Effective degrees of freedom, if stated. Otherwise a k above 2 stands for them."},
        }

    def to_representation(self, instance: HistoryPoint | FurtherPoint) -> dict[str, Any]:
        shown = super().to_representation(instance)
        return {name: figure for name, figure in shown.items() if name != "dof" or figure is not None}


class FurtherPointSerializer(HistoryPointSerializer):
    class Meta:
        model = FurtherPoint
        fields = [*PLACE_FIELDS, *POINT_FIELDS]
        extra_kwargs = HistoryPointSerializer.Meta.extra_kwargs | {
            "unit": {"required": False, "help_text": "Default: the function's. A piece's is the certificate's."},
            "value": {"required": False, "help_text": "Not needed for a piece: it is its nominal value."},
        }

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not (attrs.get("function") or attrs.get("piece")):
            raise serializers.ValidationError({"function": _("Name a further function or a piece.")})
        return attrs


def further_points_field() -> Any:
    options: dict[str, Any] = {"many": True, "required": False, "max_length": MOST_IN_ALL}
    return FurtherPointSerializer(help_text="Of its further functions, or of its pieces.", **options)


@contextmanager
def as_one_list(first: list[Any], further: list[Any]) -> Iterator[list[Any]]:
    """The services take all points together. Their faults go back to the list that each came from."""

    def placed(match: re.Match[str]) -> str:
        beyond = int(match[1]) - len(first)
        return match[0] if beyond < 0 else f"further_points[{beyond}]"

    try:
        yield [*first, *further]
    except Refusal as refusal:
        refusal.faults = [each._replace(key=re.sub(r"^points\[(\d+)]", placed, each.key)) for each in refusal.faults]
        raise


def points_field() -> Any:
    options: dict[str, Any] = {"many": True, "required": False, "max_length": MOST_POINTS}
    return HistoryPointSerializer(**options)


class HistoryEntrySerializer(ModelSerializer):
    points = points_field()
    further_points = further_points_field()

    class Meta:
        model = HistoryEntry
        fields = ["id", "instrument", "system", *TYPED_FIELDS, "points", *KEPT_FIELDS, "updated_at", "further_points"]
        read_only_fields = KEPT_FIELDS


class HistoryCorrectionSerializer(ModelSerializer):
    points = points_field()
    further_points = further_points_field()
    reason = serializers.CharField(max_length=2000)

    class Meta:
        model = HistoryEntry
        fields = ["reason", *TYPED_FIELDS, "points", "further_points"]
        extra_kwargs = {name: {"required": False} for name in TYPED_FIELDS}


class HistoryFileSerializer(Serializer):
    file = serializers.FileField()


class EntryFilters(Filters):
    class Meta:
        model = HistoryEntry
        fields = {
            **{name: ["exact"] for name in ("customer", "instrument", "system", "position")},
            **{name: ["exact"] for name in ("source", "status", "out_of_tolerance")},
            "date": ["gte", "lte"],
        }


class Entries(Creates, Searched):
    """Calibrations, ours and others'. POST enters an outside certificate of one instrument or one system.

    A correction is the opposite of an error: indication + correction = reference value.
    """

    queryset = HistoryEntry.objects.prefetch_related(
        "points", "further_points", Prefetch("standards", HistoryEntry.objects.only("pk").order_by("pk"))
    )
    serializer_class = HistoryEntrySerializer
    filterset_class = EntryFilters
    ordering_fields = ["date"]

    def add(self, values: dict[str, Any]) -> HistoryEntry:
        subject = {name: values.pop(name, None) for name in ("instrument", "system")}
        with as_one_list(values.pop("points", []), values.pop("further_points", [])) as points:
            return services.record_outside(points=points, values=values, by=self.by, **subject)

    @extend_schema(request=HistoryCorrectionSerializer, responses={201: HistoryEntrySerializer})
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, pk: str) -> Response:
        """Supersede a mistyped outside certificate by a new entry. What you leave out is copied."""
        entry, values = self.get_object(), dict(self.read(HistoryCorrectionSerializer))
        reason = values.pop("reason")
        first, further = (
            values.pop(name) if name in values else list(map(as_given, getattr(entry, name).all()))
            for name in ("points", "further_points")
        )
        with as_one_list(first, further) as points:
            corrected = services.correct_outside(
                entry=entry, values=values, points=points, whole=True, reason=reason, by=self.by
            )
        return self.show(corrected, status=201)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """A manager withdraws an outside certificate."""
        entry = self.get_object()
        return self.show(services.withdraw_outside(entry=entry, by=self.by, **self.read(ReasonSerializer)))

    @extend_schema(responses=FILE)
    @action(detail=True, parser_classes=[MultiPartParser])
    def document(self, request: Request, pk: str) -> HttpResponse:
        """The certificate's file."""
        if (stored := self.get_object().document) is None:
            raise Http404
        return files.download(stored)

    @extend_schema(request=HistoryFileSerializer)
    @document.mapping.put
    def attach(self, request: Request, pk: str) -> Response:
        """Add the file that the entry lacks."""
        entry, upload = self.get_object(), self.read(HistoryFileSerializer)["file"]
        with writing():
            services.attach_certificate(entry=entry, document=files.store_upload(upload, by=self.by), by=self.by)
        return self.show(entry)


class LogbookEntrySerializer(ModelSerializer):
    class Meta:
        model = Event
        fields = ["id", "instrument", "kind", "date", "description", "needs_calibration", "status_after", "updated_at"]
        read_only_fields = ["status_after"]
        extra_kwargs = {"date": {"required": False}}


class EventFilters(Filters):
    class Meta:
        model = Event
        fields = ["instrument", "kind"]


class Events(Creates, ReadViewSet):
    """Instruments' adjustments, repairs, damage, maintenance and changes of status or firmware."""

    queryset = Event.objects.all()
    serializer_class = LogbookEntrySerializer
    filterset_class = EventFilters
    search_fields = ["description"]
    ordering_fields = ["date"]

    def add(self, values: dict[str, Any]) -> Event:
        return services.log_event(by=self.by, **values)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def release(self, request: Request, pk: str) -> Response:
        """A manager decides that this entry calls for no calibration after all."""
        event = self.get_object()
        return self.show(services.release(event=event, by=self.by, **self.read(ReasonSerializer)))


class InstrumentDocumentSerializer(ModelSerializer):
    class Meta:
        model = Document
        fields = ["id", "instrument", "title", "updated_at"]


class DocumentUploadSerializer(HistoryFileSerializer):
    instrument = Related(queryset=Instrument.objects.all())
    title = serializers.CharField(max_length=255, required=False, allow_blank=True)


class DocumentFilters(Filters):
    class Meta:
        model = Document
        fields = ["instrument"]


@extend_schema_view(
    create=extend_schema(request=DocumentUploadSerializer, responses={201: InstrumentDocumentSerializer})
)
class Documents(ReadViewSet):
    """Manuals, data sheets and reports attached to instruments."""

    queryset = Document.objects.all()
    serializer_class = InstrumentDocumentSerializer
    filterset_class = DocumentFilters
    search_fields = ["title"]
    parser_classes = [MultiPartParser]

    def create(self, request: Request) -> Response:
        values = dict(self.read(DocumentUploadSerializer))
        with writing():
            values["file"] = files.store_upload(values["file"], by=self.by)
            return self.show(services.attach_document(by=self.by, **values), status=201)

    @extend_schema(responses=FILE)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        return files.download(self.get_object().file)
