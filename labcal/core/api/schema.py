"""What the OpenAPI document says of every operation."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse

from labcal.core.api import exporting
from labcal.core.api.errors import ErrorsSerializer
from labcal.core.api.views import ReadViewSet
from labcal.core.files import TABLE_TYPES


class Schema(AutoSchema):
    def get_override_parameters(self) -> list[Any]:
        headers = {}
        if self.method != "GET" and not getattr(self.view, "changes_nothing", False):
            if self.method == "POST":
                headers["Idempotency-Key"] = "Any unique text. The same request with the same key is carried out once."
            if "{" in self.path:
                headers["If-Match"] = "The ETag that you read. If the object has changed since, the answer is 412."
        found = [OpenApiParameter(name, str, "header", description=text) for name, text in headers.items()]
        if self._exports():
            text = f"All that the filters select, by id, as one file of at most {exporting.MOST_ROWS} rows."
            found.append(OpenApiParameter("export", str, enum=list(TABLE_TYPES), description=text))
        return [*found, *super().get_override_parameters()]

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        refusal = OpenApiResponse(ErrorsSerializer, "Refused; `errors` names each cause.")
        bodies = super()._get_response_bodies(direction)
        if self._exports():
            file = {"schema": {"type": "string", "format": "binary"}}
            bodies["200"]["content"] |= dict.fromkeys(TABLE_TYPES.values(), file)
        return bodies | {"4XX": self._get_response_for_code(refusal, "4XX", ["application/json"], direction)}

    def _exports(self) -> bool:
        return isinstance(self.view, ReadViewSet) and self.view.action == "list"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "labcal.core.api.authentication.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
