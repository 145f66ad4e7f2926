"""Systems and instruments as JSON, and what their actions take and give."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from instruments.api.places import OWN_CUSTOMER
from instruments.interval import Interval
from instruments.models import (
    Function,
    Instrument,
    IntervalChange,
    Piece,
    Placement,
    Position,
    PressureKind,
    Status,
    Switch,
    System,
)
from instruments.models.functions import MOST_FUNCTIONS
from instruments.models.measuring import LONGEST_INTERVAL
from instruments.services.placements import MOST_ELEMENTS
from instruments.services.rules import CHAIN_FIELDS, INPUT_FIELDS, MPE_FIELDS, OUTPUT_FIELDS, REFERENCE_FIELDS
from instruments.services.systems import MOST_SWITCHES
from labcal.core import language
from labcal.core.api.serializers import ExactDecimal, ModelSerializer, Related, Serializer
from labcal.core.plain.errors import Refusal

SCALE_FIELDS = [
    *("unit", "range_low", "range_high", "resolution", "fraction", "pressure_kind", *MPE_FIELDS),
    *("rated_low", "rated_high", "temperature_coefficient"),
]
SYSTEM_FIELDS = [
    *("name", "external_id", *SCALE_FIELDS, "limit_low", "limit_high", "hysteresis_limit", "transfer", *INPUT_FIELDS),
    *("status", "interval_months", "due_date", "notes", "limits_source"),
]
INSTRUMENT_FIELDS = [
    *("kind", "description", "make", "model", "serial", "code", "firmware", "location", "external_id", *SCALE_FIELDS),
    *("corrections", "stability", "uniformity", "drift"),
    *("status", "interval_months", "due_date", "maintenance_plan", "notes"),
]
# These come last, so that the columns of an export keep their places.
SYSTEM_FUNCTION_FIELDS = ["function_name", "mode", *OUTPUT_FIELDS, "switch_only"]
INSTRUMENT_FUNCTION_FIELDS = ["function_name", "mode", "is_set"]
FUNCTION_FIELDS = ["name", "mode", *SCALE_FIELDS, *CHAIN_FIELDS]
SWITCH_FIELDS = ["name", "direction", "nominal", "tolerance", "dead_band_limit", "catch"]
STATE_FIELDS = ["quantity", "last_calibrated", "last_verdict", "laboratory_due_date", "unfit", "missing", "updated_at"]


def missing_field(**options: Any) -> serializers.ListField:
    return serializers.ListField(
        child=serializers.CharField(),
        read_only=True,
        help_text="What to fill in before its first calibration.",
        **options,
    )


def date_field() -> serializers.DateField:
    return serializers.DateField(required=False, help_text="Default: today.")


@extend_schema_field({"type": "string", "example": "90 days"})
class IntervalText(serializers.Field[Any, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Interval:
        try:
            return Interval.parse(str(data))
        except Refusal as refusal:
            raise serializers.ValidationError(refusal.faults[0].message) from None

    def to_representation(self, value: Interval | str) -> str:
        return value if isinstance(value, str) else value.code


INTERVAL_FIELDS = ["interval", "interval_assumed"]


class ScheduledSerializer(ModelSerializer):
    interval = IntervalText(required=False, help_text="A whole number of days, weeks, months or years.")
    interval_months = serializers.IntegerField(
        min_value=1,
        max_value=LONGEST_INTERVAL,
        required=False,
        allow_null=True,
        help_text="The same in months. Null for one in days or weeks.",
    )
    interval_assumed = serializers.BooleanField(required=False, help_text="Nobody has stated the interval.")


class InstrumentSerializer(ScheduledSerializer):
    missing = missing_field(source="calibrated_as.missing")
    functions = Related(many=True, read_only=True, help_text="Beyond its first, which is its own scale.")
    pieces = Related(many=True, read_only=True)

    class Meta:
        model = Instrument
        fields = [
            *("id", "customer", "system", *INSTRUMENT_FIELDS, *STATE_FIELDS, *INTERVAL_FIELDS),
            *(*INSTRUMENT_FUNCTION_FIELDS, "functions", "pieces"),
        ]


class FunctionSerializer(ModelSerializer):
    missing = missing_field()

    class Meta:
        model = Function
        fields = [
            *("id", "customer", "system", "instrument", *FUNCTION_FIELDS, *REFERENCE_FIELDS),
            *("is_active", "formerly", "quantity", "missing", "updated_at"),
        ]
        extra_kwargs = {"formerly": {"help_text": "The standard that it was, before the two were joined."}}


class PieceSerializer(ModelSerializer):
    class Meta:
        model = Piece
        fields = ["id", "instrument", "name", "nominal", "mpe", "drift", "is_active", "updated_at"]


class SwitchSerializer(ModelSerializer):
    class Meta:
        model = Switch
        fields = ["id", "system", *SWITCH_FIELDS, "is_active", "updated_at"]


class SystemSerializer(ScheduledSerializer):
    elements = Related(many=True, read_only=True)
    switches = Related(many=True, read_only=True)
    functions = Related(many=True, read_only=True, help_text="Beyond its first, which is its own scale.")
    missing = missing_field()

    class Meta:
        model = System
        fields = [
            "id",
            "customer",
            "position",
            "tag",
            *SYSTEM_FIELDS,
            "elements",
            "switches",
            *STATE_FIELDS,
            *INTERVAL_FIELDS,
            *SYSTEM_FUNCTION_FIELDS,
            "functions",
        ]
        extra_kwargs = OWN_CUSTOMER


class NewElementSerializer(ScheduledSerializer):
    instrument = Related(queryset=Instrument.objects.all(), required=False, help_text="One that is registered already.")
    role = serializers.CharField(max_length=100, required=False, allow_blank=True)

    class Meta:
        model = Instrument
        fields = ["instrument", "role", *INSTRUMENT_FIELDS, *INTERVAL_FIELDS, *INSTRUMENT_FUNCTION_FIELDS]


class NewSwitchSerializer(ModelSerializer):
    class Meta:
        model = Switch
        fields = SWITCH_FIELDS


class NewFunctionSerializer(ModelSerializer):
    class Meta:
        model = Function
        fields = FUNCTION_FIELDS


class NewSystemSerializer(ScheduledSerializer):
    tag = serializers.CharField(max_length=100, required=False, help_text="Finds or makes the position.")
    site = serializers.CharField(max_length=200, required=False, help_text="With `tag`: finds or makes the site.")
    elements = NewElementSerializer(many=True, required=False, max_length=MOST_ELEMENTS)  # type: ignore[call-arg]
    switches = NewSwitchSerializer(many=True, required=False, max_length=MOST_SWITCHES)  # type: ignore[call-arg]
    functions = NewFunctionSerializer(many=True, required=False, max_length=MOST_FUNCTIONS - 1)  # type: ignore[call-arg]

    class Meta:
        model = System
        fields = [
            *("customer", "position", "tag", "site", *SYSTEM_FIELDS, "elements", "switches", *INTERVAL_FIELDS),
            *(*SYSTEM_FUNCTION_FIELDS, "functions"),
        ]
        extra_kwargs = OWN_CUSTOMER


class PlacementSerializer(ModelSerializer):
    class Meta:
        model = Placement
        fields = [
            "id",
            "instrument",
            "system",
            "position",
            "role",
            "installed_on",
            "removed_on",
            "reason",
            "updated_at",
        ]


class InstallSerializer(Serializer):
    instrument = Related(queryset=Instrument.objects.all())
    role = serializers.CharField(max_length=100, required=False, allow_blank=True)
    on = serializers.DateField(required=False, help_text="Default: from the start if never calibrated, else today.")


class MoveSerializer(Serializer):
    position = Related(queryset=Position.objects.all(), allow_null=True)
    on = date_field()


class RemovalSerializer(Serializer):
    on = date_field()
    reason = serializers.CharField(max_length=300, required=False, allow_blank=True)


class SwapSerializer(RemovalSerializer):
    instrument = Related(queryset=Instrument.objects.all(), help_text="The one that goes in.")


class JoinSerializer(Serializer):
    others = Related(many=True, queryset=Instrument.objects.all(), help_text="Of its make, model and serial number.")

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("others"), list) and len(data["others"]) >= MOST_FUNCTIONS:
            raise Refusal(_("A device has at most %(limit)s functions.") % {"limit": MOST_FUNCTIONS}, "others")
        return super().to_internal_value(data)


class StatusChangeSerializer(Serializer):
    status = serializers.ChoiceField(Status.choices)
    reason = serializers.CharField(max_length=2000)
    on = date_field()


class IntervalChangeSerializer(ModelSerializer):
    interval = IntervalText(required=False, help_text="Give this or `months`.")
    months = serializers.IntegerField(min_value=1, max_value=LONGEST_INTERVAL, required=False, allow_null=True)

    class Meta:
        model = IntervalChange
        read_only_fields = ["months_before", "months_suggested", "created_at", "interval_before", "interval_suggested"]
        fields = ["months", "reason", *read_only_fields, "interval"]


class JobToCheckSerializer(Serializer):
    on = date_field()
    low = ExactDecimal(required=False)
    high = ExactDecimal(required=False)
    unit = serializers.CharField(max_length=32, required=False, help_text="Of `low` and `high`; default: its own.")
    pressure_kind = serializers.ChoiceField(PressureKind.choices, required=False)
    function = serializers.IntegerField(required=False, min_value=0, help_text="0 is its first. Default: any.")


class FunctionUsabilitySerializer(Serializer):
    function = serializers.IntegerField(help_text="0 is its first.")
    name = serializers.CharField(allow_blank=True)
    usable = serializers.BooleanField()
    reasons = serializers.ListField(child=serializers.CharField())


class UsabilitySerializer(Serializer):
    usable = serializers.BooleanField(help_text="Whether any of the functions is.")
    reasons = serializers.ListField(child=serializers.CharField())
    functions = FunctionUsabilitySerializer(many=True, required=False, help_text="Only if it has several.")


class Sentence(serializers.CharField):
    def to_representation(self, value: str) -> str:
        return language.translate(value)


class SuggestionSerializer(Serializer):
    months = serializers.IntegerField(allow_null=True)
    days = serializers.IntegerField(
        allow_null=True, help_text="In place of `months`, for an interval in days or weeks."
    )
    reason = Sentence()


class ObservationSerializer(Serializer):
    date = serializers.DateField()
    error_as_found = serializers.FloatField(source="found", allow_null=True)
    error_as_left = serializers.FloatField(source="left")
    U = serializers.FloatField()
    k = serializers.FloatField()
    adjusted = serializers.BooleanField()


class DriftSerializer(Serializer):
    per_year = serializers.FloatField(help_text="Of the error; that of the correction is its opposite.")
    U = serializers.FloatField()
    k = serializers.FloatField()
    significant = serializers.BooleanField()


class PointTrendSerializer(Serializer):
    value = ExactDecimal()
    names = serializers.ListField(
        child=serializers.CharField(), help_text="Of the piece, or of the switches set there."
    )
    limits = serializers.ListField(child=serializers.FloatField(allow_null=True), help_text="[low, high] of the error.")
    observations = ObservationSerializer(many=True)
    drift = DriftSerializer(allow_null=True, help_text="Null with too little history.")
    leaves_on = serializers.DateField(allow_null=True)
    leaves_earliest = serializers.DateField(allow_null=True)


class OutlookSerializer(Serializer):
    unit = serializers.CharField(allow_blank=True)
    points = PointTrendSerializer(many=True)
    leaves_on = serializers.DateField(allow_null=True)
    leaves_earliest = serializers.DateField(allow_null=True)
    staircase = SuggestionSerializer()
    control_chart = SuggestionSerializer()
    suggested_months = serializers.IntegerField(allow_null=True)
    suggested = IntervalText(allow_null=True)


class FunctionTrendSerializer(OutlookSerializer):
    function = serializers.IntegerField(source="function.function_key", help_text="0 for the first.")
    name = serializers.CharField(source="function.function_title")


class TrendSerializer(OutlookSerializer):
    """`unit` and `points` are the first function's. The dates and suggestions are the earliest of any function."""

    since = serializers.DateField(allow_null=True, help_text="When its elements last changed.")
    functions = FunctionTrendSerializer(many=True)
