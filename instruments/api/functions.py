from typing import Any

from instruments import services
from instruments.api import serializers as json
from instruments.models import Function, Piece
from labcal.core.api.filters import Filters
from labcal.core.api.views import Creates, ReadViewSet, Updates


class FunctionFilters(Filters):
    class Meta:
        model = Function
        fields = ["customer", "system", "instrument", "quantity", "mode", "is_active"]


class Functions(Creates, Updates, ReadViewSet):
    """The further functions and ranges of a `system`, or of a standard (`instrument`). Its own scale is its first."""

    queryset = Function.objects.all()
    serializer_class = json.FunctionSerializer
    filterset_class = FunctionFilters
    search_fields = ["name"]

    def add(self, values: dict[str, Any]) -> Function:
        return services.save_function(values=values, by=self.by)

    def edit(self, function: Function, values: dict[str, Any]) -> Function:
        return services.save_function(function=function, values=values, by=self.by)


class PieceFilters(Filters):
    class Meta:
        model = Piece
        fields = ["instrument", "is_active"]


class Pieces(Creates, Updates, ReadViewSet):
    """The weights or gauge blocks of a standard that `is_set`. Their figures are in its unit."""

    queryset = Piece.objects.all()
    serializer_class = json.PieceSerializer
    filterset_class = PieceFilters
    search_fields = ["name"]

    def add(self, values: dict[str, Any]) -> Piece:
        return services.save_piece(values=values, by=self.by)

    def edit(self, piece: Piece, values: dict[str, Any]) -> Piece:
        return services.save_piece(piece=piece, values=values, by=self.by)
