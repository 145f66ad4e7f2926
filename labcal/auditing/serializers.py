from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from certificates.traceability import Link
from certificates.traceability.links import ROLES, Kind
from instruments.models import HistoryEntry
from labcal.auditing.models import Disposition, Impact, Omission, Recall
from labcal.core import language
from labcal.core.api.serializers import ModelSerializer, Related, Serializer
from labcal.core.models import AuditEntry


class GapSerializer(Serializer):
    kind = serializers.ChoiceField(Kind.choices)
    text = serializers.CharField()


class SpanSerializer(Serializer):
    low = serializers.CharField()
    high = serializers.CharField()
    unit = serializers.CharField()


class StatedSerializer(Serializer):
    id = serializers.IntegerField(help_text="0 for a device's first function.")
    name = serializers.CharField()
    U = SpanSerializer(allow_null=True)


class LinkSerializer(Serializer):
    role = serializers.ChoiceField(list(ROLES))
    name = serializers.CharField()
    instrument = serializers.IntegerField(allow_null=True)
    history_entry = serializers.IntegerField(source="entry.pk", allow_null=True)
    certificate = serializers.IntegerField(source="certificate.pk", allow_null=True, help_text="If it is one of ours.")
    number = serializers.CharField()
    outside = serializers.BooleanField()
    laboratory = serializers.CharField()
    accreditation = serializers.CharField()
    calibrated_on = serializers.DateField(allow_null=True)
    due = serializers.DateField(allow_null=True)
    used_on = serializers.DateField(allow_null=True)
    in_date = serializers.BooleanField(allow_null=True, help_text="On the day of use.")
    U = SpanSerializer(allow_null=True, help_text="At the values used; null if several functions were.")
    functions = StatedSerializer(many=True, help_text="Those that were used, if the device has several.")
    pieces = StatedSerializer(many=True, help_text="Those that were used of a set.")
    gaps = GapSerializer(many=True)
    repeated = serializers.BooleanField(help_text="What it rests on is given where it first appears.")
    rests_on = serializers.SerializerMethodField()

    @extend_schema_field({"type": "array", "items": {"$ref": "#/components/schemas/Link"}})
    def get_rests_on(self, link: Link) -> Any:
        return LinkSerializer(link.rests_on, many=True).data


class TrailEntrySerializer(ModelSerializer):
    class Meta:
        model = AuditEntry
        fields = [
            *("id", "at", "actor", "actor_name", "action", "object_type", "object_id", "object_label", "details"),
            *("previous_hash", "hash"),
        ]


class TrailSearchSerializer(serializers.Serializer[Any]):
    search = serializers.CharField(source="q", required=False, max_length=200)
    actor = serializers.IntegerField(required=False, min_value=1, max_value=2**62)
    action = serializers.CharField(required=False)
    object_type = serializers.CharField(required=False, help_text="Such as instruments.instrument.")
    object_id = serializers.CharField(required=False)
    since = serializers.DateField(required=False)
    until = serializers.DateField(required=False)
    before = serializers.IntegerField(required=False, min_value=1, max_value=2**62, help_text="Comes with `next`.")
    page_size = serializers.IntegerField(default=100, min_value=1, max_value=1000)


class AuditRequestSerializer(Serializer):
    head = serializers.CharField(default="", allow_blank=True, help_text="The `head` of an earlier report.")


class PartSerializer(Serializer):
    function = serializers.IntegerField(help_text="0 for a standard's first function, and for a set.")
    piece = serializers.IntegerField(allow_null=True)


class RecallSerializer(ModelSerializer):
    finding = Related(
        queryset=HistoryEntry.objects.all(), help_text="The standard's history entry that it starts from."
    )
    number = serializers.CharField(read_only=True)
    instrument = serializers.IntegerField(source="finding.instrument_id", read_only=True)
    state = serializers.ChoiceField(Recall.State.choices, read_only=True)
    affected = serializers.IntegerField(read_only=True)
    changed = serializers.IntegerField(read_only=True)
    unknown = serializers.IntegerField(read_only=True)
    waiting = serializers.IntegerField(read_only=True, help_text="Certificates that still need a disposition.")
    doubted = serializers.SerializerMethodField(help_text="Empty for a standard with one function.")

    class Meta:
        model = Recall
        read_only_fields = ["last_good", "opened_by", "job", "assessed_at"]
        fields = [
            *("id", "number", "finding", "instrument", "state", *read_only_fields),
            *("affected", "changed", "unknown", "waiting", "doubted", "created_at", "updated_at"),
        ]

    @extend_schema_field(PartSerializer(many=True))
    def get_doubted(self, recall: Recall) -> Any:
        return [{"function": function, "piece": piece or None} for function, piece in recall.doubted]


class OmissionSerializer(ModelSerializer):
    number = serializers.CharField(source="certificate.number")
    reason = serializers.CharField()

    class Meta:
        model = Omission
        fields = ["id", "recall", "certificate", "number", "reason"]


class DispositionSerializer(ModelSerializer):
    class Meta:
        model = Disposition
        fields = ["id", "impact", "decision", "reason", "decided_by", "created_at"]
        read_only_fields = ["decided_by"]


class ImpactSerializer(ModelSerializer):
    number = serializers.CharField(source="certificate.number")
    customer = serializers.IntegerField(source="certificate.customer_id")
    issued_as_found = serializers.CharField(source="certificate.verdict_as_found")
    issued_as_left = serializers.CharField(source="certificate.verdict_as_left")
    disposition = DispositionSerializer(allow_null=True)
    comparison = serializers.SerializerMethodField()

    class Meta:
        model = Impact
        fields = [
            *("id", "recall", "certificate", "number", "customer", "through", "outcome"),
            *("issued_as_found", "verdict_as_found", "issued_as_left", "verdict_as_left"),
            *("needs_disposition", "disposition", "comparison"),
        ]

    def get_comparison(self, impact: Impact) -> dict[str, Any]:
        return language.localize(impact.comparison)
