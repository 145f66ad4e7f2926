from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from calibrations import services
from calibrations.forms.competence import SCOPE_FIELDS
from calibrations.models import Authorisation, ScopeLine
from labcal.core.api.serializers import ModelSerializer, ReasonSerializer
from labcal.core.api.views import Creates, ReadViewSet, Updates


class AuthorisationSerializer(ModelSerializer):
    class Meta:
        model = Authorisation
        read_only_fields = ["granted_by", "revoked_on", "revoked_reason"]
        fields = ["id", "user", "quantity", "valid_from", "expires_on", "evidence", *read_only_fields, "updated_at"]


class Authorisations(Creates, ReadViewSet):
    """Who may calibrate which quantity. None is checked until the first is recorded."""

    queryset = Authorisation.objects.all()
    serializer_class = AuthorisationSerializer
    filterset_fields = ["user", "quantity"]
    ordering_fields = ["expires_on"]

    def add(self, values: dict[str, Any]) -> Authorisation:
        return services.grant_authorisation(values=values, by=self.by)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        """End it today."""
        authorisation, values = self.get_object(), self.read(ReasonSerializer)
        return self.show(services.revoke_authorisation(authorisation=authorisation, by=self.by, **values))


class ScopeLineSerializer(ModelSerializer):
    class Meta:
        model = ScopeLine
        fields = ["id", "quantity", *SCOPE_FIELDS, "updated_at"]


class ScopeLines(Creates, Updates, ReadViewSet):
    """The laboratory's scope, with its CMC by quantity and range."""

    queryset = ScopeLine.objects.all()
    serializer_class = ScopeLineSerializer
    filterset_fields = ["quantity", "is_active"]

    def add(self, values: dict[str, Any]) -> ScopeLine:
        return services.save_scope_line(values=values, by=self.by)

    def edit(self, line: ScopeLine, values: dict[str, Any]) -> ScopeLine:
        return services.save_scope_line(values=values, by=self.by, line=line)
