import json
from typing import IO, Any, Self

from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser


class TypedFloat(float):
    """A JSON number that remembers its digits, so that 4.000 reaches a decimal field as 4.000."""

    text: str

    def __new__(cls, text: Any) -> Self:
        number = super().__new__(cls, text)
        number.text = str(text)
        return number


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


class ExactJSONParser(JSONParser):
    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        try:
            data = json.loads(stream.read(), parse_float=TypedFloat, parse_constant=_no_constant)
            json.dumps(data, ensure_ascii=False, allow_nan=False).encode()  # no lone surrogate, no 1e999
        except (ValueError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %(cause)s") % {"cause": str(error)[:200]}) from None
        return data


class AnyAccept(DefaultContentNegotiation):
    """A client that asks for a PDF with `Accept: application/pdf` gets it, and its errors as JSON."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type
