from typing import Any

import django_filters
from django.db.models import Prefetch, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from instruments import selectors, services
from instruments.api import serializers as json
from instruments.api.base import Labelled, Searched
from instruments.models import Function, Instrument, Piece, Placement, Switch, System
from instruments.selectors.due import LONGEST_WINDOW, Need, needing
from instruments.selectors.trend import trend
from instruments.services.functions import joinable
from labcal.core.api.filters import Filters, WholeFilter
from labcal.core.api.views import Creates, ReadViewSet, Updates, View
from labcal.core.plain.errors import Refusal


class DueFilters(Filters):
    due_within = WholeFilter(
        method="filter_due", min_value=0, max_value=LONGEST_WINDOW, help_text="Overdue, or due within so many days."
    )
    overdue = django_filters.BooleanFilter(method="filter_overdue")

    def filter_due(self, rows: QuerySet[Any], name: str, days: int) -> QuerySet[Any]:
        return needing(rows, Need.DUE, days)

    def filter_overdue(self, rows: QuerySet[Any], name: str, overdue: bool) -> QuerySet[Any]:
        return needing(rows, Need.OVERDUE, 0) if overdue else rows.exclude(due_date__lt=timezone.localdate())


class Scheduled(View):
    @extend_schema(responses=json.TrendSerializer)
    @action(detail=True)
    def trend(self, request: Request, pk: str) -> Response:
        """Its errors over the years, point by point; their drift; and the interval that they suggest."""
        return Response(json.TrendSerializer(trend(self.get_object())).data)

    @extend_schema(request=json.IntervalChangeSerializer, responses={201: json.IntervalChangeSerializer})
    @action(detail=True, methods=["post"])
    def interval(self, request: Request, pk: str) -> Response:
        """A manager sets the calibration interval, with a reason."""
        subject = self.get_object()
        decision = services.change_interval(subject=subject, by=self.by, **self.read(json.IntervalChangeSerializer))
        return Response(json.IntervalChangeSerializer(decision).data, status=201)


class SystemFilters(DueFilters):
    class Meta:
        model = System
        fields = ["customer", "position", "tag", "external_id", "status", "quantity", "unfit"]


@extend_schema_view(create=extend_schema(request=json.NewSystemSerializer, responses={201: json.SystemSerializer}))
class Systems(Creates, Updates, Scheduled, Searched):
    """What is calibrated: a loop or a lone gauge. One POST registers it with all its parts."""

    queryset = System.objects.prefetch_related(
        Prefetch("elements", Instrument.objects.only("system").order_by("pk")),
        Prefetch("switches", Switch.objects.only("system")),
        Prefetch("functions", Function.objects.only("system")),
    )
    serializer_class = json.SystemSerializer
    filterset_class = SystemFilters
    ordering_fields = ["tag", "name", "due_date", "external_id"]

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        values = dict(self.read_new())
        position = {name: values.pop(name) for name in ("tag", "site") if name in values}
        if position and values.get("position"):
            raise Refusal(_("Give either a position or a tag, not both."), "tag")
        parts = {name: values.pop(name, ()) for name in ("elements", "switches", "functions")}
        try:
            system = self.register(values, position=position, **parts)
        except Refusal as refusal:
            refusal.faults = [fault._replace(key=fault.key.removeprefix("position.")) for fault in refusal.faults]
            raise
        return self.show(system, status=201)

    def read_new(self) -> Any:
        return self.read(json.NewSystemSerializer)

    def register(self, values: dict[str, Any], **parts: Any) -> System:
        return services.register_system(values=values, by=self.by, **parts)

    def edit(self, system: System, values: dict[str, Any]) -> System:
        return services.save_system(system=system, values=values, by=self.by)

    @extend_schema(request=json.MoveSerializer)
    @action(detail=True, methods=["post"])
    def move(self, request: Request, pk: str) -> Response:
        """To another position, with its elements, as of a date."""
        system, values = self.get_object(), self.read(json.MoveSerializer)
        moved = {"position": values["position"]}
        return self.show(services.save_system(system=system, values=moved, on=values.get("on"), by=self.by))

    @extend_schema(request=json.InstallSerializer)
    @action(detail=True, methods=["post"])
    def install(self, request: Request, pk: str) -> Response:
        """Add a registered instrument as an element."""
        return self.show(
            services.install(system=self.get_object(), by=self.by, **self.read(json.InstallSerializer)).system
        )


class InstrumentFilters(DueFilters):
    installed = django_filters.BooleanFilter("system", "isnull", exclude=True)

    class Meta:
        model = Instrument
        fields = ["customer", "system", "kind", "serial", "external_id", "status", "quantity", "unfit"]


class Instruments(Creates, Updates, Scheduled, Labelled):
    """Devices with a serial number. A standard is one of `kind` standard; with no customer it is the laboratory's."""

    queryset = Instrument.objects.select_related("system").prefetch_related(
        Prefetch("functions", Function.objects.only("instrument")), Prefetch("pieces", Piece.objects.only("instrument"))
    )
    serializer_class = json.InstrumentSerializer
    filterset_class = InstrumentFilters
    ordering_fields = ["serial", "description", "due_date", "external_id"]

    def add(self, values: dict[str, Any]) -> Instrument:
        return services.save_instrument(values=values, by=self.by)

    def edit(self, instrument: Instrument, values: dict[str, Any]) -> Instrument:
        return services.save_instrument(instrument=instrument, values=values, by=self.by)

    @extend_schema(request=json.StatusChangeSerializer)
    @action(detail=True, methods=["post"])
    def status(self, request: Request, pk: str) -> Response:
        """Take it out of service, return it or retire it, with a date and a reason."""
        instrument = self.get_object()
        services.change_status(instrument=instrument, by=self.by, **self.read(json.StatusChangeSerializer))
        return self.show(instrument)

    @extend_schema(request=json.RemovalSerializer)
    @action(detail=True, methods=["post"])
    def remove(self, request: Request, pk: str) -> Response:
        """Take it out of its system."""
        instrument = self.get_object()
        services.remove(instrument=instrument, by=self.by, **self.read(json.RemovalSerializer))
        return self.show(instrument)

    @extend_schema(request=json.SwapSerializer, responses=json.PlacementSerializer)
    @action(detail=True, methods=["post"])
    def swap(self, request: Request, pk: str) -> Response:
        """Replace it in its system by another. The answer is the other's placement."""
        old, values = self.get_object(), dict(self.read(json.SwapSerializer))
        placement = services.swap(old=old, new=values.pop("instrument"), by=self.by, **values)
        return Response(json.PlacementSerializer(placement).data)

    @extend_schema(request=None, responses=json.SystemSerializer)
    @action(detail=True, methods=["post"])
    def system(self, request: Request, pk: str) -> Response:
        """The system through which it is calibrated here: the one it is in, or a new one of it alone."""
        return Response(json.SystemSerializer(services.system_for(instrument=self.get_object(), by=self.by)).data)

    @extend_schema(responses=json.JoinSerializer)
    @action(detail=True, url_path="join", url_name="join")
    def could_join(self, request: Request, pk: str) -> Response:
        """The standards that are registered apart from it, under the same make, model and serial number."""
        return Response({"others": [each.pk for each in joinable(self.get_object())]})

    @extend_schema(request=json.JoinSerializer)
    @could_join.mapping.post
    def join(self, request: Request, pk: str) -> Response:
        """A manager makes each of the others a function of this standard, and retires its entry."""
        standard = self.get_object()
        services.join_standards(standard=standard, by=self.by, **self.read(json.JoinSerializer))
        return self.show(standard)

    @extend_schema(parameters=[json.JobToCheckSerializer], responses=json.UsabilitySerializer)
    @action(detail=True)
    def usability(self, request: Request, pk: str) -> Response:
        """Whether it can serve as a standard on a date, for a range, and if not, why."""
        instrument, job = self.get_object(), json.JobToCheckSerializer(data=request.query_params.dict())
        job.is_valid(raise_exception=True)
        if ("low" in job.validated_data) != ("high" in job.validated_data):
            raise Refusal(_("Give both ends of the range."), "high" if "low" in job.validated_data else "low")
        asked = dict(job.validated_data)
        # Read afresh: the view's own rows have only their functions' ids.
        held = selectors.OnTheDay(Instrument.objects.get(pk=instrument.pk), asked.pop("on", timezone.localdate()))
        key = asked.pop("function", None)
        found = {
            each: selectors.why_unfit(held, each, **asked)
            for each in held.functions
            if key in (None, each.function_key)
        }
        if not found:
            raise Refusal(_("It has no such function in use."), "function")
        usable = not all(found.values())
        answer = {"usable": usable, "reasons": [] if usable else [text for texts in found.values() for text in texts]}
        if len(held.functions) > 1:
            answer["functions"] = [
                {"function": each.function_key, "name": each.function_title, "usable": not reasons, "reasons": reasons}
                for each, reasons in found.items()
            ]
        return Response(answer)


class SwitchFilters(Filters):
    class Meta:
        model = Switch
        fields = ["system", "is_active"]


class Switches(Creates, Updates, ReadViewSet):
    """A system's alarms and trips. Their figures are in its unit."""

    queryset = Switch.objects.all()
    serializer_class = json.SwitchSerializer
    filterset_class = SwitchFilters
    search_fields = ["name"]

    def add(self, values: dict[str, Any]) -> Switch:
        return services.save_switch(values=values, by=self.by)

    def edit(self, switch: Switch, values: dict[str, Any]) -> Switch:
        return services.save_switch(switch=switch, values=values, by=self.by)


class PlacementFilters(Filters):
    class Meta:
        model = Placement
        fields = ["instrument", "system", "position"]


class Placements(ReadViewSet):
    """Who was where, when. With no `installed_on` it was there from the start; with no `removed_on` it still is."""

    queryset = Placement.objects.all()
    serializer_class = json.PlacementSerializer
    filterset_class = PlacementFilters
    search_fields = ["role"]
