"""Data sheets under /api/v1/, and the systems, which may be registered from one."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from budgets.api.evaluation import DOCUMENT, DocumentParser
from budgets.api.templates import Definition, TemplateApprovalSerializer, TemplateNoteSerializer
from calibrations.datasheets import capturing, exchange, registering, selectors, services
from calibrations.datasheets.stamping import questions
from calibrations.models import DataSheet, DataSheetVersion, Session
from instruments.api import equipment
from instruments.api import serializers as registry
from instruments.models import System
from labcal.core.api.listing import parameter
from labcal.core.api.serializers import ModelSerializer, ReasonSerializer, Related, Serializer
from labcal.core.api.views import ReadViewSet
from labcal.core.plain.errors import Refusal


class DataSheetSerializer(ModelSerializer):
    approved_number = serializers.IntegerField(allow_null=True, read_only=True)
    draft_number = serializers.IntegerField(allow_null=True, read_only=True)

    class Meta:
        model = DataSheet
        fields = ["id", "name", "make", "model", "shipped", "approved_number", "draft_number", "updated_at"]


class DataSheetVersionSerializer(ModelSerializer):
    name = serializers.CharField(source="sheet.name", read_only=True)
    digest = serializers.CharField(read_only=True)

    class Meta:
        model = DataSheetVersion
        fields = [
            *("id", "sheet", "name", "number", "status", "note", "definition", "digest"),
            *("created_by", "created_at", "approved_by", "approved_at", "retired_by", "retired_at", "updated_at"),
        ]


class DataSheetNamingSerializer(Serializer):
    name = serializers.CharField(max_length=150)
    make = serializers.CharField(max_length=100, allow_blank=True, required=False)
    model = serializers.CharField(max_length=100, allow_blank=True, required=False)


class DataSheetDraftSerializer(DataSheetNamingSerializer):
    note = serializers.CharField(max_length=500, allow_blank=True, required=False)
    definition = Definition(help_text="`item`, `functions`, `switches` and `checklist`: see docs/data-sheets.md.")


class DataSheetFromItemSerializer(DataSheetNamingSerializer):
    system = Related(queryset=System.objects.all())
    session = Related(queryset=Session.objects.all(), required=False, help_text="By default, the system's last.")


class DataSheetImportedSerializer(Serializer):
    version = DataSheetVersionSerializer()
    warnings = serializers.ListField(child=serializers.CharField())


class DataSheetQuestionSerializer(Serializer):
    key = serializers.CharField(help_text="Its place in the body that registers a system.")
    label = serializers.CharField()  # type: ignore[assignment]
    suggested = serializers.CharField(allow_null=True, help_text="Taken if the answer is left out.")
    required = serializers.BooleanField()  # type: ignore[assignment]


class DataSheetQuestionsSerializer(Serializer):
    questions = DataSheetQuestionSerializer(many=True)


class Sheets(ReadViewSet):
    """Data sheets. Creating or importing one answers with its version, a draft."""

    queryset = selectors.sheets()
    serializer_class = DataSheetSerializer
    filterset_fields = ["make", "model", "shipped"]
    search_fields = ["name", "make", "model"]
    ordering_fields = ["name"]

    @extend_schema(request=DataSheetDraftSerializer, responses={201: DataSheetVersionSerializer})
    def create(self, request: Request) -> Response:
        version = services.create_sheet(by=self.by, **self.read(DataSheetDraftSerializer))
        return Response(DataSheetVersionSerializer(version).data, status=201)

    @extend_schema(request=DataSheetFromItemSerializer, responses={201: DataSheetVersionSerializer})
    @action(detail=False, methods=["post"], url_path="from-system")
    def from_system(self, request: Request) -> Response:
        """With a system's functions, limits and set points, and the tests of one of its sessions."""
        version = capturing.sheet_from(by=self.by, **self.read(DataSheetFromItemSerializer))
        return Response(DataSheetVersionSerializer(version).data, status=201)

    @extend_schema(
        request=DOCUMENT,
        responses={201: DataSheetImportedSerializer},
        parameters=[
            OpenApiParameter("name", str, description="In place of the name in the document."),
            OpenApiParameter("next_version", bool, description="If a sheet has that name, be its next version."),
        ],
    )
    @action(detail=False, methods=["post"], url_path="import", url_name="import", parser_classes=[DocumentParser])
    def import_file(self, request: Request) -> Response:
        """The body is a labcal-datasheet/1 document."""
        name = parameter(request, "name", serializers.CharField(max_length=150), "")
        next_version = parameter(request, "next_version", serializers.BooleanField(), False)
        version, warnings = exchange.import_sheet(
            document=request.data, name=name, next_version=next_version, by=self.by
        )
        return Response(DataSheetImportedSerializer({"version": version, "warnings": warnings}).data, status=201)

    @extend_schema(responses=DataSheetQuestionsSerializer)
    @action(detail=True)
    def questions(self, request: Request, pk: str) -> Response:
        """What its approved version leaves to be given when a system is registered from it."""
        asked = questions(registering.version_in_use(self.get_object()))
        return Response(DataSheetQuestionsSerializer({"questions": asked}).data)


class Versions(ReadViewSet):
    """A data sheet's versions. Only a draft can be edited."""

    queryset = DataSheetVersion.objects.select_related("sheet")
    serializer_class = DataSheetVersionSerializer
    filterset_fields = ["sheet", "status"]

    @extend_schema(request=DataSheetDraftSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        version, values = self.get_object(), self.read(DataSheetDraftSerializer, partial=True)
        return self.show(services.update_draft(version=version, values=values, by=self.by))

    @extend_schema(request=TemplateNoteSerializer, responses={201: DataSheetVersionSerializer})
    @action(detail=True, methods=["post"], url_path="new-version")
    def new_version(self, request: Request, pk: str) -> Response:
        """The sheet's next draft, starting from this version."""
        version = self.get_object()
        return self.show(services.new_version(version=version, by=self.by, **self.read(TemplateNoteSerializer)), 201)

    @extend_schema(request=TemplateApprovalSerializer)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        """Freeze a draft, and retire the version that it replaces. For managers."""
        version = self.get_object()
        return self.show(services.approve(version=version, by=self.by, **self.read(TemplateApprovalSerializer)))

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def retire(self, request: Request, pk: str) -> Response:
        """Close a version to new items and sessions."""
        version = self.get_object()
        return self.show(services.retire(version=version, by=self.by, **self.read(ReasonSerializer)))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def export(self, request: Request, pk: str) -> Response:
        """The version as a labcal-datasheet/1 document."""
        return Response(exchange.exported(self.get_object()))


class NewSystemSerializer(registry.NewSystemSerializer):
    data_sheet = Related(
        queryset=DataSheet.objects.all(),
        required=False,
        help_text="It fills in what the body leaves out. `switches` and `functions` lie over its own, in order.",
    )
    like = Related(queryset=System.objects.all(), required=False, help_text="A system to copy, but for what is given.")

    class Meta(registry.NewSystemSerializer.Meta):
        fields = [*registry.NewSystemSerializer.Meta.fields, "data_sheet", "like"]


class FollowedSerializer(Serializer):
    data_sheet = Related(queryset=DataSheet.objects.all(), allow_null=True)


@extend_schema_view(create=extend_schema(request=NewSystemSerializer, responses={201: registry.SystemSerializer}))
class Systems(equipment.Systems):
    __doc__ = equipment.Systems.__doc__

    def read_new(self) -> Any:
        """What a sheet or another system supplies need not be given."""
        body = self.request.data
        supplied = isinstance(body, dict) and bool({"data_sheet", "like"} & set(body))
        return self.read(NewSystemSerializer, partial=supplied)

    def register(self, values: dict[str, Any], **parts: Any) -> System:
        sheet, like = values.pop("data_sheet", None), values.pop("like", None)
        if like:
            own = {"data_sheet": sheet, "switches": parts.pop("switches"), "functions": parts.pop("functions")}
            for name in (name for name, given in own.items() if given):
                raise Refusal(_("A copy takes this from the system that it is like."), name)
            return registering.register_like(system=like, values=values, by=self.by, **parts)
        if sheet:
            return registering.register_from_sheet(sheet=sheet, values=values, by=self.by, **parts)
        return super().register(values, **parts)

    @extend_schema(request=FollowedSerializer, responses=FollowedSerializer)
    @action(detail=True, methods=["get", "put"], url_path="data-sheet", open_to_customers=False)
    def data_sheet(self, request: Request, pk: str) -> Response:
        """The data sheet from which its new sessions take their tests. Only a manager changes one that is set."""
        system = self.get_object()
        if request.method == "PUT":
            registering.follow_sheet(system=system, sheet=self.read(FollowedSerializer)["data_sheet"], by=self.by)
        return Response(FollowedSerializer({"data_sheet": selectors.sheet_of(system)}).data)
