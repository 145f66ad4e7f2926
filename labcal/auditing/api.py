"""Traceability, recalls, the audit trail and the checks under /api/v1/. None is open to integration accounts."""

from typing import Any

from django.http import FileResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from certificates.models import Certificate
from certificates.traceability import chain_of
from labcal.auditing import selectors, services
from labcal.auditing import serializers as json
from labcal.auditing.evidence import evidence_response
from labcal.auditing.models import Disposition, Impact, Omission, Recall
from labcal.auditing.trail import searching
from labcal.core.accounts.access import OVERSEERS, require
from labcal.core.api.filters import Filters, IdFilter
from labcal.core.api.listing import KeysetPaging
from labcal.core.api.resources import JobSerializer
from labcal.core.api.views import Creates, ReadViewSet, ViewSet, routes
from labcal.core.models import AuditEntry


class Behind(ViewSet):
    queryset = Certificate.objects.all()
    serializer_class = json.LinkSerializer
    open_to_customers = False

    @action(detail=True)
    def traceability(self, request: Request, pk: str) -> Response:
        """The chain down to the outside laboratories, as it stood on each day of use, with its gaps."""
        return Response(json.LinkSerializer(chain_of(self.get_object())).data)

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    @action(detail=True)
    def evidence(self, request: Request, pk: str) -> FileResponse:
        """The whole evidence in one archive. The answer is 409 until the certificate is `ready`."""
        return evidence_response(self.get_object())


class RecallFilter(Filters):
    state = filters.ChoiceFilter(choices=Recall.State.choices, method="filter_state")
    instrument = IdFilter("finding__instrument")

    def filter_state(self, rows: Any, name: str, state: str) -> Any:
        return selectors.in_state(rows, state)


class Recalls(Creates, ReadViewSet):
    """One opens by itself when a standard is found out of tolerance. Its certificates are in /recall-impacts/."""

    queryset = Recall.objects.with_counts()
    serializer_class = json.RecallSerializer
    filterset_class = RecallFilter
    search_fields = ["finding__certificate_number", "finding__instrument__serial", "finding__instrument__description"]

    def add(self, values: dict[str, Any]) -> Recall:
        return services.open_recall(by=self.by, **values)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def assess(self, request: Request, pk: str) -> Response:
        """Look again for affected certificates."""
        return self.show(services.assess_again(recall=self.get_object(), by=self.by))


class ImpactFilter(Filters):
    customer = IdFilter("certificate__customer")

    class Meta:
        model = Impact
        fields = ["recall", "certificate", "outcome"]


class Impacts(ReadViewSet):
    """The certificates of recalls, each computed again."""

    queryset = selectors.listed(Impact.objects.all())
    serializer_class = json.ImpactSerializer
    filterset_class = ImpactFilter
    search_fields = ["certificate__number", "certificate__tag"]


class Omissions(ReadViewSet):
    """The certificates that rested on a recall's standard, but on none of its functions or pieces in doubt."""

    queryset = selectors.left_out(Omission.objects.all())
    serializer_class = json.OmissionSerializer
    filterset_fields = ["recall", "certificate"]
    search_fields = ["certificate__number", "certificate__tag"]


class Dispositions(Creates, ReadViewSet):
    """Decisions on recalled certificates. The latest on a certificate counts."""

    queryset = Disposition.objects.all()
    serializer_class = json.DispositionSerializer
    filterset_fields = ["impact", "decision"]
    search_fields = ["reason"]

    def add(self, values: dict[str, Any]) -> Disposition:
        return services.dispose(impacts=[values.pop("impact")], by=self.by, **values)[0]


class TrailPaging(KeysetPaging):
    """Only the shape of the answer: the search does its own paging, with its own parameters."""

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return []


class Trail(ViewSet):
    queryset = AuditEntry.objects.all()
    serializer_class = json.TrailEntrySerializer
    filter_backends = []
    pagination_class = TrailPaging

    @extend_schema(parameters=[json.TrailSearchSerializer])
    def list(self, request: Request) -> Response:
        """Newest first. A search for text may give a short or empty page before its end: follow `next` until null."""
        require(self.by, *OVERSEERS)
        query = json.TrailSearchSerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        found = searching.search(self.get_queryset(), query.validated_data, query.validated_data["page_size"])
        following = found.before and replace_query_param(request.build_absolute_uri(), "before", found.before)
        return Response({"next": following, "results": self.get_serializer(found.entries, many=True).data})


class Checks(ViewSet):
    """Each starts a job, to be read at /jobs/{id}/."""

    serializer_class = JobSerializer
    changes_nothing = True

    @extend_schema(request=json.AuditRequestSerializer, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def audit(self, request: Request) -> Response:
        """`labcal audit`. The job's result has `checks`, `head` and `first_break`, which is null when all is well."""
        job = services.start_audit(by=self.by, **self.read(json.AuditRequestSerializer))
        return Response(JobSerializer(job).data, status=202)

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def validation(self, request: Request) -> Response:
        """`labcal validate`. The job's result has `passed`, and in `file` the report's id for /files/{id}/."""
        return Response(JobSerializer(services.start_validation(by=self.by)).data, status=202)


urlpatterns = routes(
    certificates=Behind,
    recalls=Recalls,
    recall_impacts=Impacts,
    recall_omissions=Omissions,
    recall_dispositions=Dispositions,
    audit_entries=Trail,
    checks=Checks,
)
