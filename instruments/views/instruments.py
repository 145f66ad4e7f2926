"""Instruments, standards and auxiliaries, with their logbooks and documents."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db.models import F, prefetch_related_objects
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments import selectors, services, wording
from instruments.forms import instruments as forms
from instruments.models import Document, Event, HistoryEntry, Instrument, Status, System
from instruments.selectors.equipment import LABORATORY_KINDS
from instruments.selectors.history import calibrations_of
from instruments.services import relaxing
from instruments.services.functions import joinable
from instruments.views import columns
from instruments.views.base import RECENT, Detail, OfInstrument, RegistryList, Restricted, id_in
from instruments.views.trend import summary
from labcal import moved
from labcal.core import files
from labcal.core.accounts.access import MANAGER
from labcal.core.forms import ReasonForm
from labcal.core.trail.changes import writing
from labcal.core.views.lists import Action, Column, Filter
from labcal.core.views.pages import FormPage


class Instruments(RegistryList):
    title = _("Instruments")
    intro = _("Every device with a serial number, installed or spare.")
    empty = _("Instruments are registered with their system, one by one as spares, or from a spreadsheet.")
    panel = "instruments"
    has_labels = True
    queryset = Instrument.objects.exclude(kind__in=LABORATORY_KINDS).select_related("customer", "system")
    ordering = "serial_key"
    actions = [Action(_("New instrument"), reverse_lazy("instruments:new-instrument"))]

    @cached_property
    def columns(self) -> list[Column]:
        return [
            columns.SERIAL,
            columns.INSTRUMENT,
            columns.MODEL,
            columns.CUSTOMER,
            Column(
                _("Installed in"),
                lambda row: (row.system.tag or row.system.name) if row.system else "",
                link=lambda row: row.system.get_absolute_url() if row.system else "",
            ),
            columns.condition(),
        ]

    @property
    def filters(self) -> list[Filter]:
        places = [("installed", _("Installed")), ("spare", _("Not installed"))]
        return [
            self.customer_filter(),
            columns.STATUS,
            Filter("place", _("Place"), places, lambda rows, value: rows.filter(system__isnull=value == "spare")),
        ]


class Standards(RegistryList):
    title = _("Standards")
    intro = _("What the laboratory measures with, and its baths, stopwatches and other auxiliaries.")
    empty = _("Register the first standard, then enter its certificate.")
    panel = "standards"
    has_labels = True
    queryset = Instrument.objects.filter(kind__in=LABORATORY_KINDS).prefetch_related("functions", "pieces", "joined_as")
    ordering = "description_key"
    actions = [Action(_("New standard"), reverse_lazy("instruments:new-standard"))]
    filters = [Filter("kind", _("Kind"), [(kind.value, kind.label) for kind in LABORATORY_KINDS]), columns.STATUS]

    @cached_property
    def columns(self) -> list[Column]:
        return [
            columns.INSTRUMENT,
            Column(_("Code"), "code", sort="code_key", css="nowrap"),
            columns.SERIAL,
            columns.RANGE,
            Column(_("MPE"), lambda row: _("By function") if wording.has_functions(row) else wording.limits_of(row)),
            columns.DUE,
            columns.condition(),
        ]


class Standing(NamedTuple):
    """Of one function of a standard, today."""

    certificate: HistoryEntry | None
    reasons: list[str]


def _as_equipment(instrument: Instrument) -> dict[str, Any]:
    """What the page of a standard or an auxiliary shows beyond that of any instrument."""
    held = selectors.OnTheDay(instrument, timezone.localdate())
    certified = {
        each.function_key: Standing(held.certificate(each), selectors.why_unfit(held, each)) for each in held.functions
    }
    takes_more = instrument.kind == Instrument.Kind.STANDARD and not instrument.is_set
    takes_more &= instrument.status != Status.RETIRED
    return {
        "certified": certified,
        "drift_unknown": held.without_drift() if instrument.status != Status.RETIRED else [],
        "reasons": _reasons(held, certified),
        "functions": [instrument, *instrument.functions.all()],
        "add_function": reverse("instruments:instrument-function", args=[instrument.pk]) if takes_more else "",
        "joinable": joinable(instrument),
        "joined": getattr(instrument, "joined_as", None),
        **(_pieces(instrument, held.certificate()) if instrument.is_set else {}),
    }


def _reasons(held: selectors.OnTheDay, certified: Mapping[int, Standing]) -> list[str]:
    """What keeps every function from use is said once, of the whole standard."""
    of_each = [
        {
            reason.replace(held.name_of(each), str(held.instrument), 1): reason
            for reason in certified[each.function_key].reasons
        }
        for each in held.functions
    ]
    shared = [reason for reason in of_each[0] if all(reason in each for each in of_each)]
    return shared + [own for each in of_each for reason, own in each.items() if reason not in shared]


def _pieces(instrument: Instrument, certificate: HistoryEntry | None) -> dict[str, Any]:
    if certificate is None:
        return {"pieces": [(piece, None, False) for piece in instrument.pieces.all()]}
    prefetch_related_objects([certificate], "further_points__piece")
    curve = selectors.curve_of(certificate, instrument)
    points, outside = {point.piece_id: point for point in curve.points}, {point.piece_id for point in curve.beyond()}
    return {
        "curve": curve,
        "pieces": [(each, points.get(each.pk), each.pk in outside) for each in instrument.pieces.all()],
    }


class InstrumentPage(OfInstrument, Detail):
    template_name = "instruments/instrument.html"
    queryset = Instrument.objects.select_related("customer", "system__position__site").prefetch_related("functions")

    def context(self) -> dict[str, Any]:
        instrument = self.object
        stays = instrument.placements.select_related("instrument", "system", "position")
        is_element = instrument.kind == Instrument.Kind.ELEMENT
        return {
            "is_element": is_element,
            "in_a_loop": is_element and instrument.system is not None,
            **({} if is_element else _as_equipment(instrument)),
            "placements": stays.order_by(F("removed_on").desc(nulls_first=True), "-pk")[:RECENT],
            "entries": calibrations_of(instrument).select_related("instrument__joined_as")[:RECENT],
            "events": instrument.events.select_related("recorded_by"),
            "documents": instrument.documents.prefetch_related("file"),
            **summary(instrument),
        }


class EditInstrument(OfInstrument, Restricted):
    template_name = "instruments/form.html"
    model = Instrument
    form_class = forms.InstrumentForm
    done = _("The instrument is saved.")

    @property
    def title(self) -> Any:
        return self.object or _("New instrument")

    def get_initial(self) -> dict[str, Any]:
        return {} if self.object else {"kind": Instrument.Kind.ELEMENT, "customer": id_in(self.request, "customer")}

    def act(self, values: dict[str, Any]) -> Instrument:
        return services.save_instrument(instrument=self.object, values=values, by=self.by)


class AboutInstrument(OfInstrument, FormPage):
    model = Instrument

    @property
    def intro(self) -> Any:
        return self.object


class ChangeStatus(AboutInstrument):
    form_class = forms.StatusForm
    title = _("Change the status")

    def get_initial(self) -> dict[str, Any]:
        return {"status": Status.OUT_OF_SERVICE if self.object.status == Status.IN_SERVICE else Status.IN_SERVICE}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if "status" in relaxing.restrictions(self.object, self.by):
            status, kept_from = form.fields["status"], (Status.IN_SERVICE, self.object.status)
            status.widget.choices = [choice for choice in Status.choices if choice[0] not in kept_from]
            status.help_text = _("Only a manager can put it back in service.")
        return form

    def act(self, values: dict[str, Any]) -> Event:
        return services.change_status(instrument=self.object, by=self.by, **values)


class LogEvent(AboutInstrument):
    form_class = forms.EventForm
    title = _("New logbook entry")

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if relaxing.event_faults(self.object, Event.Kind.REPAIR, False, self.by):
            again = form.fields["needs_calibration"]
            again.widget.choices = [choice for choice in again.widget.choices if choice[0] != "false"]
            again.help_text = _(
                "Yes after an adjustment, a repair, a modification or damage. A manager can release it."
            )
        return form

    def act(self, values: dict[str, Any]) -> Event:
        return services.log_event(instrument=self.object, by=self.by, **values)


class Release(FormPage):
    model = Event
    form_class = ReasonForm
    roles = [MANAGER]
    title = _("Release it without a calibration")
    intro = _("Say why its last calibration still holds, such as after an intermediate check. The logbook keeps this.")
    button = _("Release")

    def act(self, values: dict[str, Any]) -> Event:
        return services.release(event=self.object, reason=values["reason"], by=self.by)


class AttachDocument(AboutInstrument):
    form_class = forms.DocumentForm
    title = _("Attach a document")

    def act(self, values: dict[str, Any]) -> Document:
        with writing():
            stored = files.store_upload(values["file"], by=self.by)
            return services.attach_document(instrument=self.object, file=stored, title=values["title"], by=self.by)


class CalibrateInHouse(OfInstrument, FormPage):
    model = Instrument
    title = _("Calibrate it here")
    intro = _(
        "It becomes a system of one element, with its own range and MPE, for which you then open a session."
        " Once approved, that certificate gives its corrections, uncertainty and drift."
    )
    button = _("Continue")

    def act(self, values: dict[str, Any]) -> System:
        return services.system_for(instrument=self.object, by=self.by)


def __getattr__(name: str) -> Any:
    return moved.name_in(__name__, name)
