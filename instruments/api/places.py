from typing import Any

from rest_framework import serializers

from instruments import services
from instruments.api.base import Labelled
from instruments.forms.places import CUSTOMER_FIELDS
from instruments.models import Position, Site
from labcal.core.api.filters import Filters
from labcal.core.api.serializers import ModelSerializer
from labcal.core.api.views import Creates, ReadViewSet, Updates
from labcal.core.models import Customer

# An integration account has only one customer to choose from.
OWN_CUSTOMER = {"customer": {"required": False}}


class CustomerSerializer(ModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", *CUSTOMER_FIELDS, "updated_at"]


class Customers(Creates, Updates, ReadViewSet):
    """Customers, and what was agreed with each. Only the laboratory changes them."""

    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    filterset_fields = ["name", "is_active"]
    search_fields = ordering_fields = ["name"]

    def add(self, values: dict[str, Any]) -> Customer:
        return services.create_customer(values=values, by=self.by)

    def edit(self, customer: Customer, values: dict[str, Any]) -> Customer:
        return services.update_customer(customer=customer, values=values, by=self.by)


class SiteSerializer(ModelSerializer):
    class Meta:
        model = Site
        fields = ["id", "customer", "name", "address", "updated_at"]
        extra_kwargs = OWN_CUSTOMER


class SiteFilters(Filters):
    class Meta:
        model = Site
        fields = ["customer", "name"]


class Sites(Creates, Updates, ReadViewSet):
    """A customer's plants."""

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_class = SiteFilters
    search_fields = ordering_fields = ["name"]

    def add(self, values: dict[str, Any]) -> Site:
        return services.save_site(values=values, by=self.by)

    def edit(self, site: Site, values: dict[str, Any]) -> Site:
        return services.save_site(site=site, values=values, by=self.by)


class PositionSerializer(ModelSerializer):
    system = serializers.IntegerField(source="system.pk", read_only=True, allow_null=True)

    class Meta:
        model = Position
        fields = ["id", "customer", "site", "tag", "description", "external_id", "is_active", "system", "updated_at"]
        extra_kwargs = OWN_CUSTOMER


class PositionFilters(Filters):
    class Meta:
        model = Position
        fields = ["customer", "site", "tag", "external_id", "is_active"]


class Positions(Creates, Updates, Labelled):
    """The plant's tags. `system` is what is installed there now."""

    queryset = Position.objects.select_related("system")
    serializer_class = PositionSerializer
    filterset_class = PositionFilters
    ordering_fields = ["tag", "external_id"]

    def add(self, values: dict[str, Any]) -> Position:
        return services.save_position(values=values, by=self.by)

    def edit(self, position: Position, values: dict[str, Any]) -> Position:
        return services.save_position(position=position, values=values, by=self.by)
