from functools import cached_property
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from calibrations.models import DataSheet
from instruments.api.equipment import Instruments, Systems
from instruments.api.places import Positions
from instruments.api.serializers import (
    INSTRUMENT_FIELDS,
    INSTRUMENT_FUNCTION_FIELDS,
    INTERVAL_FIELDS,
    SYSTEM_FIELDS,
    SYSTEM_FUNCTION_FIELDS,
    ScheduledSerializer,
)
from instruments.models import Instrument, Position, System
from labcal.core.api import repeats
from labcal.core.api.serializers import ModelSerializer, Related, Serializer
from labcal.core.api.views import View
from labcal.core.models import Customer
from labcal.core.trail.changes import writing
from labcal.integration.api.orders import WorkOrders
from labcal.integration.models import WorkOrder
from labcal.integration.services import orders, upserts


class ExternalId(serializers.CharField):
    """Only a string will do: as a JSON number, 000123 has lost its zeros before it arrives."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=100, **options)

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


class Upsert(ModelSerializer):
    """What a new row must have is for its service to say, since an update may leave it out."""

    external_id = ExternalId()
    customer = Related(
        queryset=Customer.objects.all(), required=False, help_text="Needless for an integration account."
    )

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for name, field in fields.items():
            field.required = name == "external_id"
        return fields


class PositionUpsertSerializer(Upsert):
    site = serializers.CharField(max_length=200, allow_null=True, help_text="Its name; made if it is new.")

    class Meta:
        model = Position
        fields = ["customer", "external_id", "tag", "site", "description", "is_active"]


class SystemUpsertSerializer(Upsert, ScheduledSerializer):
    position_external_id = ExternalId(allow_null=True, help_text="Where it is installed; null for nowhere.")
    data_sheet = Related(
        queryset=DataSheet.objects.all(), allow_null=True, help_text="It fills in what a new system leaves out."
    )

    class Meta:
        model = System
        fields = [
            *("customer", "position_external_id", *SYSTEM_FIELDS, *INTERVAL_FIELDS),
            *(*SYSTEM_FUNCTION_FIELDS, "data_sheet"),
        ]


class InstrumentUpsertSerializer(Upsert, ScheduledSerializer):
    system_external_id = ExternalId(allow_null=True, help_text="What it is an element of; null for nothing.")
    role = serializers.CharField(max_length=100, allow_blank=True, help_text="Taken when it is installed.")

    class Meta:
        model = Instrument
        fields = [
            "customer",
            "system_external_id",
            "role",
            *INSTRUMENT_FIELDS,
            *INTERVAL_FIELDS,
            *INSTRUMENT_FUNCTION_FIELDS,
        ]


class OrderUpsertSerializer(Upsert):
    system_external_id = ExternalId()
    position_external_id = ExternalId(help_text="For the system that is installed there.")
    instrument_external_id = ExternalId(help_text="For the system that it is an element of.")
    status = serializers.ChoiceField([WorkOrder.Status.OPEN.value, WorkOrder.Status.CANCELLED.value])

    class Meta:
        model = WorkOrder
        fields = ["customer", *orders.FIELDS, *upserts.TARGETS[1:], "status", "cancel_reason"]


class Single(View):
    """Answers as the resource's own view does, so that an ETag read there holds here."""

    kind: str
    body: type[Upsert]

    def post(self, request: Request) -> Response:
        values = self.read(self.body)
        with writing():
            if match := request.headers.get("If-Match"):
                customer = upserts.customer_for(self.by, values.get("customer"))
                row = upserts.known(self.get_queryset(), customer, values["external_id"], self.by)
                repeats.check_match(match, row and self._represent(row))
            row, created = upserts.KINDS[self.kind](values=values, by=self.by)
            return self.show(row, 201 if created else 200)


def _described(body: type[Upsert], resource: Any) -> Any:
    match = OpenApiParameter("If-Match", str, "header", description="An ETag; if it is not the present one, 412.")
    answers = dict.fromkeys((200, 201), resource.serializer_class)
    return extend_schema_view(post=extend_schema(request=body, responses=answers, parameters=[match]))


@_described(PositionUpsertSerializer, Positions)
class PositionUpsert(Single):
    """Create (201) or update (200) a position by its external id. What is left out keeps its value."""

    kind, body = "positions", PositionUpsertSerializer
    queryset, serializer_class = Positions.queryset, Positions.serializer_class


@_described(SystemUpsertSerializer, Systems)
class SystemUpsert(Single):
    """Create (201) or update (200) a system by its external id. What is left out keeps its value."""

    kind, body = "systems", SystemUpsertSerializer
    queryset, serializer_class = Systems.queryset, Systems.serializer_class


@_described(InstrumentUpsertSerializer, Instruments)
class InstrumentUpsert(Single):
    """Create (201) or update (200) an instrument by its external id. What is left out keeps its value."""

    kind, body = "instruments", InstrumentUpsertSerializer
    queryset, serializer_class = Instruments.queryset, Instruments.serializer_class


@_described(OrderUpsertSerializer, WorkOrders)
class OrderUpsert(Single):
    """Open (201), or update or cancel (200), a work order by its external id. One field names its system."""

    kind, body = "work_orders", OrderUpsertSerializer
    queryset, serializer_class = WorkOrders.queryset, WorkOrders.serializer_class


class BulkSerializer(Serializer):
    positions = PositionUpsertSerializer(many=True, required=False)
    systems = SystemUpsertSerializer(many=True, required=False)
    instruments = InstrumentUpsertSerializer(many=True, required=False)
    work_orders = OrderUpsertSerializer(many=True, required=False)


class OutcomeSerializer(Serializer):
    id = serializers.IntegerField(source="row.pk")
    external_id = serializers.CharField(source="row.external_id")
    created = serializers.BooleanField()


class OutcomesSerializer(Serializer):
    positions = OutcomeSerializer(many=True)
    systems = OutcomeSerializer(many=True)
    instruments = OutcomeSerializer(many=True)
    work_orders = OutcomeSerializer(many=True)


class Bulk(View):
    serializer_class = BulkSerializer
    open_to_customers = True

    @extend_schema(
        responses=OutcomesSerializer,
        description=f"Up to {upserts.MOST_ITEMS} upserts, all or nothing. Later kinds may refer to earlier ones.",
    )
    def post(self, request: Request) -> Response:
        return Response(OutcomesSerializer(self.batch.store()).data)

    def prepare(self, request: Request) -> None:
        self.batch.rehearse()

    @cached_property
    def batch(self) -> upserts.Batch:
        given = self.request.data.values() if isinstance(self.request.data, dict) else ()
        upserts.check_size(sum(len(items) for items in given if isinstance(items, list)))
        return upserts.Batch(self.read(), self.by)
