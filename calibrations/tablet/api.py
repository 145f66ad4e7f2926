"""The printed field sheet under /api/v1/."""

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request

from calibrations.models import Session
from calibrations.tablet.views import sheet_pdf
from labcal.core.api.views import PDF, ViewSet, routes


class Paper(ViewSet):
    queryset = Session.objects.all()
    open_to_customers = False

    @extend_schema(
        parameters=[OpenApiParameter("blank", bool, description="Leave out what has been typed.")],
        responses=PDF,
    )
    @action(detail=True, url_path="field-sheet", url_name="field-sheet")
    def field_sheet(self, request: Request, pk: str) -> HttpResponse:
        """The sheet to print and fill in by hand."""
        return sheet_pdf(request, self.get_object().pk)


urlpatterns = routes(sessions=Paper)
