from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from calibrations.api import disclosure
from calibrations.api.options import fields_of_tests
from calibrations.fieldwork.kinds import FIELDWORK
from calibrations.fieldwork.values import as_text
from calibrations.kinds.comparison.sensor import MOST_SENSOR_ROWS
from calibrations.models import STAGES, Evaluation, Session
from calibrations.record.faults import faults_of
from calibrations.record.rules import MOST_POINTS
from calibrations.record.setup import FIELDS, LISTS
from calibrations.sheet.recording import LARGEST_BATCH, LONGEST, MOST_REPLACED
from instruments.models import Instrument
from instruments.models.measuring import Verdict
from labcal.core.api.errors import ErrorSerializer
from labcal.core.api.serializers import Document, ExactDecimal, ModelSerializer, Related, Serializer
from labcal.core.models import User
from labcal.core.plain.errors import Fault

Json = dict[str, Any]


def as_errors(faults: list[Fault]) -> list[Json]:
    return [{"field": fault.key or None, "code": "invalid", "message": fault.message} for fault in faults]


class Typed(serializers.CharField):
    """Text, or a JSON number with the digits that it was written with."""

    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(as_text(data) if isinstance(data, float) else data)


class SensorRowSerializer(Serializer):
    nominal = ExactDecimal()
    error = ExactDecimal(help_text="The opposite of a correction.")
    U = ExactDecimal()
    k = ExactDecimal()
    dof = ExactDecimal(required=False)
    output = ExactDecimal(required=False, help_text="The measured output, in the input's unit, if it is injected.")


class SessionSerializer(ModelSerializer):
    number = serializers.CharField(read_only=True)
    kind = serializers.ChoiceField(sorted(each.name for each in FIELDWORK if each.leads), read_only=True)
    verdict = serializers.ChoiceField(Verdict.choices, read_only=True, allow_blank=True)
    standards = Related(
        many=True, required=False, queryset=Instrument.objects.all(), help_text="One to seven; the first is read."
    )
    auxiliaries = Related(many=True, required=False, queryset=Instrument.objects.all())
    points = serializers.ListField(
        child=ExactDecimal(), required=False, max_length=MOST_POINTS, help_text="Given only for the custom plan."
    )
    standard_ranges = serializers.DictField(
        child=serializers.ListField(child=ExactDecimal(allow_null=True), min_length=2, max_length=2),
        required=False,
        help_text="By a standard's id, the part of the range that it serves: [low, high] in the system's unit.",
    )
    sensor_results = serializers.ListField(child=SensorRowSerializer(), required=False, max_length=MOST_SENSOR_ROWS)

    class Meta:
        model = Session
        read_only_fields = [
            "customer",
            "position",
            "status",
            "status_reason",
            "opened_by",
            "revision",
            "evaluation",
            "data_sheet",
        ]
        fields = ["id", "number", "kind", "verdict", "system", *read_only_fields, *FIELDS, *LISTS, "updated_at"]
        extra_kwargs = {name: {"required": False} for name in ("date", "template_version", "technicians")}

    def get_fields(self) -> Json:
        return super().get_fields() | fields_of_tests()

    def withheld(self, instance: Session, reader: User) -> Json:
        return disclosure.of_session(instance, reader)


class SetupChangeSerializer(SessionSerializer):
    readings = serializers.ChoiceField(
        ["keep", "clear"], required=False, help_text="Needed when the change touches values already typed."
    )
    reason = serializers.CharField(required=False, max_length=LONGEST["reason"])

    class Meta(SessionSerializer.Meta):
        fields = [*FIELDS, *LISTS, "readings", "reason"]
        read_only_fields: list[str] = []

    number = kind = verdict = None  # type: ignore[assignment]


class SuggestedStandardSerializer(Serializer):
    standard = serializers.IntegerField(source="standard.pk")
    name = serializers.CharField(source="standard")
    tur = serializers.FloatField(allow_null=True)
    reaches = serializers.BooleanField(help_text="Whether its lowest TUR is 4 or more.")


class PreviewSerializer(Serializer):
    faults = serializers.SerializerMethodField()
    expected = Document(allow_null=True, help_text="U and TUR at each point; null with faults or on a model template.")
    tests = Document(help_text="The same for each test, with its `function` and `name`. Empty with faults.")
    suggestions = SuggestedStandardSerializer(many=True)

    @extend_schema_field(ErrorSerializer(many=True))
    def get_faults(self, preview: Json) -> list[Json]:
        return as_errors(preview["faults"])


class EvaluationSummarySerializer(ModelSerializer):
    faults = serializers.SerializerMethodField()

    class Meta:
        model = Evaluation
        fields = [
            *("id", "session", "status", "job", "submitted_by", "verdict_as_found", "verdict_as_left"),
            *("digest", "method_version", "faults", "created_at", "updated_at"),
        ]

    @extend_schema_field(ErrorSerializer(many=True))
    def get_faults(self, evaluation: Evaluation) -> list[Json]:
        return as_errors(faults_of(evaluation))

    def withheld(self, instance: Evaluation, reader: User) -> Json:
        return disclosure.of_evaluation(instance, reader)


class EvaluationSerializer(EvaluationSummarySerializer):
    class Meta(EvaluationSummarySerializer.Meta):
        fields = [*EvaluationSummarySerializer.Meta.fields, "records", "results", "sheet"]


class SubmissionSerializer(Serializer):
    seen = serializers.ListField(
        child=serializers.UUIDField(), required=False, help_text="Refuse if the sheet has a value with another id."
    )


class AcknowledgementSerializer(Serializer):
    up_to = serializers.IntegerField(min_value=0, max_value=2**62, help_text="The `seq` of the last entry seen.")


class NewEntrySerializer(Serializer):
    id = serializers.UUIDField()
    key = serializers.CharField(max_length=LONGEST["key"])
    value = serializers.CharField(max_length=LONGEST["value"], allow_blank=True)
    replaces = serializers.ListField(child=serializers.UUIDField(), required=False, max_length=MOST_REPLACED)
    reason = serializers.CharField(max_length=LONGEST["reason"], required=False, allow_blank=True)
    revision = serializers.IntegerField(required=False)
    device = serializers.CharField(max_length=LONGEST["device"], required=False, allow_blank=True)
    device_time = serializers.DateTimeField(required=False, allow_null=True)


class SheetEntrySerializer(NewEntrySerializer):
    seq = serializers.IntegerField()
    author = serializers.CharField()
    author_id = serializers.IntegerField(allow_null=True)
    received_at = serializers.DateTimeField()
    late = serializers.BooleanField()
    outdated = serializers.BooleanField()


class EntryBatchSerializer(Serializer):
    entries = serializers.ListField(child=NewEntrySerializer(), max_length=LARGEST_BATCH)


class SheetStateSerializer(Serializer):
    status = serializers.ChoiceField(Session.Status.choices)
    revision = serializers.IntegerField()


class EntryLogSerializer(SheetStateSerializer):
    entries = SheetEntrySerializer(many=True)


class ReceiptSerializer(SheetStateSerializer):
    accepted = serializers.ListField(child=serializers.UUIDField())
    late = serializers.ListField(child=serializers.UUIDField())


class SheetSerializer(SheetStateSerializer):
    values = serializers.DictField(child=serializers.CharField())
    check = serializers.CharField(
        allow_blank=True,
        help_text="The zero and span check by its readings: pass, fail, na, or empty if they do not tell.",
    )
    conflicts = serializers.DictField(child=SheetEntrySerializer(many=True))
    corrections = serializers.ListField(child=serializers.DictField(child=serializers.CharField(allow_blank=True)))
    problems = ErrorSerializer(many=True)
    late = SheetEntrySerializer(many=True, help_text="Late entries that no manager has acknowledged.")


class CorrectingSerializer(Serializer):
    reason = serializers.CharField(
        max_length=LONGEST["reason"], required=False, allow_blank=True, help_text="Needed to change a saved number."
    )


class SheetValuesSerializer(CorrectingSerializer):
    values = serializers.DictField(child=Typed(allow_blank=True), help_text="By key. An empty value clears it.")


class ReadingSerializer(Serializer):
    stage = serializers.ChoiceField(list(STAGES), default="as_found")
    function = serializers.IntegerField(
        required=False, min_value=0, help_text="Needed where several are tested. 0 is the item's first."
    )
    nominal = Typed(required=False, help_text="The point. Not for a switch.")
    switch = serializers.IntegerField(required=False, help_text="In place of a point. `cycle` is then the repeat.")
    direction = serializers.ChoiceField(["up", "down"], required=False, help_text="Not on a model template.")
    cycle = serializers.IntegerField(min_value=1, default=1)
    reference = Typed(required=False, allow_blank=True)
    indication = Typed(required=False, allow_blank=True)
    output = Typed(required=False, allow_blank=True, help_text="A transmitter's, in place of the indication.")
    observations = serializers.DictField(child=Typed(allow_blank=True), required=False, help_text="By input's name.")


class ReadingsSerializer(CorrectingSerializer):
    readings = serializers.ListField(child=ReadingSerializer(), max_length=LARGEST_BATCH)
