from typing import Any

from django.conf import settings
from django.urls import reverse
from rest_framework import serializers

from certificates.models import Certificate, SigningKey, Status
from certificates.traceability import Gap, Link
from labcal.core.api.serializers import Document, ExactDecimal, ModelSerializer, ReasonSerializer, Serializer
from labcal.core.models import Customer
from labcal.core.trail.changes import LONGEST_REASON


class CertificateSerializer(ModelSerializer):
    status = serializers.ChoiceField(Status.choices)
    approved_by = serializers.StringRelatedField()  # type: ignore[var-annotated]
    replaced_by = serializers.IntegerField(allow_null=True, help_text="The amendment that superseded it.")
    withdrawn_at = serializers.DateTimeField(allow_null=True)
    withdrawal_reason = serializers.CharField(allow_null=True)
    ready = serializers.SerializerMethodField(help_text="Whether the PDF and the DCC are made.")
    pdf_sha256 = serializers.CharField(allow_null=True)
    pdf = serializers.SerializerMethodField()
    public_path = serializers.CharField(help_text="The page that says to anyone whether it stands.")

    class Meta:
        model = Certificate
        fields = [
            *("id", "number", "status", "customer", "system", "session", "tag", "item", "calibrated_on"),
            *("verdict_as_found", "verdict_as_left", "issued_at", "approved_by", "language", "style", "amends"),
            *("replaced_by", "withdrawn_at", "withdrawal_reason", "ready", "job", "pdf", "pdf_sha256", "public_path"),
        ]

    def get_ready(self, certificate: Certificate) -> bool:
        return certificate.pdf_sha256 is not None  # type: ignore[attr-defined]

    def get_pdf(self, certificate: Certificate) -> str:
        return reverse("api:certificates-pdf", args=[certificate.pk])


class SignatureSerializer(Serializer):
    password = serializers.CharField(max_length=200, trim_whitespace=False, help_text="The manager's own password.")


class ApprovalSerializer(SignatureSerializer):
    digest = serializers.CharField(max_length=200, help_text="From the review that was read.")
    acknowledge = serializers.BooleanField(default=False, help_text="Accepts the review's `to_acknowledge`.")
    reason = serializers.CharField(max_length=LONGEST_REASON, required=False, help_text="Required for an amendment.")


class AmendmentDraftSerializer(ReasonSerializer):
    details = serializers.DictField(
        child=serializers.CharField(allow_blank=True),
        required=False,
        help_text='New texts by their path in the sheet, such as {"elements.0.serial": "A17"}.',
    )
    language = serializers.ChoiceField(settings.LANGUAGES, required=False)
    style = serializers.ChoiceField(Customer.CertificateStyle.choices, required=False)  # type: ignore[assignment]


class AmendmentSerializer(SignatureSerializer, AmendmentDraftSerializer):
    pass


class ShiftSerializer(Serializer):
    nominal = ExactDecimal()
    before = ExactDecimal()
    U_before = ExactDecimal()
    now = ExactDecimal()
    U_now = ExactDecimal()
    change = ExactDecimal()
    unit = serializers.CharField(allow_blank=True)
    function = serializers.CharField(allow_blank=True, help_text="Its name, if the item has several.")
    significant = serializers.BooleanField()


class ReviewGapSerializer(Serializer):
    kind = serializers.CharField(help_text="As in a certificate's `traceability`.")
    text = serializers.CharField()
    name = serializers.CharField(help_text="The instrument at which the chain has the gap.")
    certificate = serializers.CharField(allow_blank=True)
    history_entry = serializers.IntegerField(allow_null=True)

    def to_representation(self, instance: tuple[Link, Gap]) -> dict[str, Any]:
        link, gap = instance
        where = {"name": link.name, "certificate": link.number, "history_entry": link.entry and link.entry.pk}
        return super().to_representation({"kind": gap.kind.value, "text": gap.text, **where})


class EnteredSerializer(Serializer):
    at = serializers.DateTimeField(allow_null=True, help_text="Null for the session's own set-up.")
    by = serializers.CharField(allow_blank=True)
    subject = serializers.CharField()
    url = serializers.CharField(help_text="The path of its page.")
    what = serializers.CharField()


class ReviewSerializer(Serializer):
    digest = serializers.CharField()
    results = Document(source="evaluation.results")
    warnings = serializers.ListField(child=serializers.CharField())
    to_acknowledge = serializers.ListField(child=serializers.CharField())
    corrections = serializers.ListField(child=serializers.DictField())
    late_entries = serializers.IntegerField(help_text="Entries that came after submission and wait for a manager.")
    last_calibration = serializers.IntegerField(source="last_calibration.pk", allow_null=True)
    unit = serializers.CharField(allow_blank=True)
    shifts = ShiftSerializer(many=True, help_text="Each point's change of error since the last calibration.")
    amends = serializers.IntegerField(source="amends.pk", allow_null=True)
    changes = serializers.ListField(child=serializers.DictField())
    traceability = serializers.CharField(help_text="What the certificate will say of it.")
    gaps = ReviewGapSerializer(many=True, help_text="In the chain of calibrations. They do not block approval.")
    also_entered = EnteredSerializer(many=True, help_text="By those who measured, among what the results rest on.")
    own_work = serializers.BooleanField()
    may_approve = serializers.BooleanField()


class SigningKeySerializer(ModelSerializer):
    class Meta:
        model = SigningKey
        fields = [
            *("id", "subject", "issuer", "fingerprint", "generated", "certificates"),
            *("created_at", "expires_at", "retired_at"),
        ]


class NewKeySerializer(Serializer):
    password = serializers.CharField(
        max_length=200, trim_whitespace=False, default="", help_text="The manager's own. Only the first key needs none."
    )


class KeyFileSerializer(NewKeySerializer):
    file = serializers.FileField()
    passphrase = serializers.CharField(max_length=1000, trim_whitespace=False, allow_blank=True, default="")
