"""History entries: reading them, withdrawing one, and attaching its file."""

from datetime import date
from typing import Any, NamedTuple

from django.db.models import prefetch_related_objects
from django.utils.translation import gettext_lazy as _

from instruments import selectors, services
from instruments.forms.instruments import FileForm
from instruments.models import Certified, HistoryEntry, Status
from instruments.selectors import Curve
from instruments.views.base import RECENT, Detail, RegistryList
from labcal import moved
from labcal.core import files
from labcal.core.accounts.access import MANAGER
from labcal.core.forms import ReasonForm
from labcal.core.trail.changes import writing
from labcal.core.views.lists import Column, Filter, verdict_column
from labcal.core.views.pages import FormPage


class Entries(RegistryList):
    title = _("Calibration history")
    intro = _("Our certificates and other laboratories', by date of calibration.")
    empty = _("Approved certificates come here by themselves. Enter an outside one on its instrument's page.")
    panel = "entries"
    queryset = HistoryEntry.objects.select_related("instrument", "system")
    ordering = "-date"
    filters = [
        Filter("source", _("Source"), HistoryEntry.Source.choices),
        Filter("status", _("Status"), HistoryEntry.Status.choices),
        Filter("out_of_tolerance", _("As found"), [(1, _("Out of tolerance"))]),
    ]
    columns = [
        Column(_("Certificate"), "certificate_number", sort="number_key", link=True, css="nowrap"),
        Column(_("Date"), "date", sort="date", css="nowrap"),
        Column(
            _("Of"),
            lambda row: str(row.system or row.subject),
            link=lambda row: (row.system or row.subject).get_absolute_url(),
        ),
        Column(_("Laboratory"), "laboratory"),
        verdict_column(_("As found"), "verdict_as_found"),
        verdict_column(_("As left"), "verdict_as_left"),
        Column(_("Status"), "get_status_display"),
    ]


class Table(NamedTuple):
    """One function's points, with those that are outside its present limits."""

    title: str
    curve: Curve
    found_outside: list[Certified]
    left_outside: list[Certified]


def _tables(entry: HistoryEntry) -> list[Table]:
    prefetch_related_objects([entry], "points", "further_points__piece")
    curves = selectors.curves_of(entry)
    named = len(curves) > 1 or any(curve.function.function_name for curve in curves)
    return [
        Table(curve.function.function_title if named else "", curve, curve.beyond("found"), curve.beyond())
        for curve in curves
    ]


class EntryPage(Detail):
    template_name = "instruments/entry.html"
    queryset = HistoryEntry.objects.select_related("instrument", "system", "position", "supersedes", "recorded_by")

    def context(self) -> dict[str, Any]:
        entry = self.object
        standard = entry.instrument if entry.instrument and entry.instrument.status != Status.RETIRED else None
        return {
            "tables": _tables(entry),
            "standards": entry.standards.select_related("instrument", "system"),
            "dependents": entry.dependents.select_related("instrument", "system").order_by("-pk")[:RECENT],
            "drift_unknown": standard and selectors.OnTheDay(standard, date.max).without_drift(),
            "of_set_points": entry.system and entry.system.switch_only,
            "is_outside": entry.source == HistoryEntry.Source.OUTSIDE,
        }


class WithdrawCertificate(FormPage):
    model = HistoryEntry
    form_class = ReasonForm
    roles = [MANAGER]
    title = _("Withdraw an outside certificate")
    intro = _("Corrections, drift and the due date will follow the certificates that still stand.")
    button = _("Withdraw")
    danger = True

    def act(self, values: dict[str, Any]) -> HistoryEntry:
        return services.withdraw_outside(entry=self.object, reason=values["reason"], by=self.by)


class AttachCertificate(FormPage):
    model = HistoryEntry
    form_class = FileForm
    title = _("Attach the certificate's file")

    def act(self, values: dict[str, Any]) -> HistoryEntry:
        with writing():
            stored = files.store_upload(values["file"], by=self.by)
            return services.attach_certificate(entry=self.object, document=stored, by=self.by)


def __getattr__(name: str) -> Any:
    return moved.name_in(__name__, name)
