"""A result as JSON, the same in the feed and in a webhook."""

from collections.abc import Callable
from typing import Any

from django.urls import reverse
from rest_framework import serializers

from certificates.models import Certificate, Event
from instruments.models import Verdict
from labcal.core.api.serializers import Serializer
from labcal.core.models import Customer


def _text(name: str, help_text: str = "") -> serializers.CharField:
    return serializers.CharField(source=f"facts.{name}", allow_blank=True, help_text=help_text or None)


class LargestErrorSerializer(Serializer):
    value = serializers.CharField(help_text="Indication minus reference, with the digits that the certificate prints.")
    U = serializers.CharField(help_text="Its expanded uncertainty.")
    unit = serializers.CharField(allow_blank=True, help_text="The input's, for a point below a square root's cut-off.")
    at = serializers.CharField(help_text="The nominal point, in the system's unit.")


class _Outcome(Serializer):
    verdict = serializers.ChoiceField(Verdict.choices, allow_null=True, help_text="Null for a system without limits.")
    largest_error = LargestErrorSerializer(allow_null=True)


class FunctionOutcomeSerializer(_Outcome):
    name = serializers.CharField()


class StageSerializer(_Outcome):
    function = serializers.CharField(
        required=False,
        help_text="Of an item with several, the one that the verdict and the largest error are of: the worst.",
    )
    functions = FunctionOutcomeSerializer(many=True, required=False, help_text="Each one that was calibrated.")


class CertificateLinkSerializer(Serializer):
    id = serializers.IntegerField()
    number = serializers.CharField()
    replaces = serializers.CharField(source="amends.number", allow_null=True, help_text="The one that it amends.")
    pdf = serializers.SerializerMethodField(help_text="Needs a token; answers 409 until the PDF is made.")
    page = serializers.SerializerMethodField(help_text="Says to anyone whether it stands.")

    def get_pdf(self, certificate: Certificate) -> str:
        return self._address(reverse("api:certificates-pdf", args=[certificate.pk]))

    def get_page(self, certificate: Certificate) -> str:
        return self._address(certificate.public_path)

    def _address(self, path: str) -> str:
        context: Any = self.context
        complete: Callable[[str], str] = context.get("address") or context["request"].build_absolute_uri
        return complete(path)


class ResultSerializer(Serializer):
    id = serializers.IntegerField(source="pk")
    kind = serializers.ChoiceField(Event.Kind.choices, source="event.kind")
    at = serializers.DateTimeField(source="event.at")
    reason = serializers.CharField(source="event.reason", allow_blank=True, help_text="Of an amendment or withdrawal.")
    customer = serializers.IntegerField(source="customer_id")
    work_order = serializers.IntegerField(source="work_order_id", allow_null=True)
    order_number = _text("order_number")
    order_external_id = _text("order_external_id")
    system = serializers.IntegerField(source="system_id")
    system_external_id = _text("system_external_id")
    position_external_id = _text("position_external_id")
    tag = _text("tag")
    date = serializers.DateField(source="facts.date", help_text="Of the calibration.")
    technicians = serializers.ListField(source="facts.technicians", child=serializers.CharField())
    adjusted = serializers.BooleanField(source="facts.adjusted")
    as_found = StageSerializer(source="facts.as_found", allow_null=True, help_text="Null if it could not be measured.")
    as_left = StageSerializer(source="facts.as_left", help_text="The same as `as_found` if there was no second run.")
    next_due_date = serializers.DateField(
        source="facts.next_due_date", allow_null=True, help_text="By the laboratory's interval, after this event."
    )
    due_date_owner = serializers.ChoiceField(
        Customer.DueDateOwner.choices,
        source="facts.due_date_owner",
        help_text="If it is the customer, `next_due_date` is only a proposal.",
    )
    certificate = CertificateLinkSerializer(source="event.certificate")
