"""Entering and correcting an outside certificate, with a table for each function or a row for each piece."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest
from django.utils.functional import cached_property
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments import selectors, services
from instruments.forms.history import (
    CertificateForm,
    CorrectionForm,
    PieceFiguresRows,
    PointRows,
    as_corrections,
    unit_field,
)
from instruments.forms.restricted import lock
from instruments.models import Certified, Function, FurtherPoint, HistoryEntry, Instrument, Piece, System
from instruments.selectors.condition import values_beyond_range
from instruments.selectors.functions import holder_of_functions
from instruments.services.points import POINT_FIELDS
from instruments.views.base import OfInstrument, Restricted, RowsPage
from instruments.wording import figure
from labcal.core import files
from labcal.core.trail.changes import writing

# With more functions than this, each table starts folded and with one empty row.
FEW_FUNCTIONS = 8


def warn_of_points(request: HttpRequest, entry: HistoryEntry) -> None:
    """Of what is more likely a slip than meant."""
    curves = selectors.curves_of(entry)
    for curve in curves:
        if beyond := values_beyond_range(entry, curve.function):
            warning = gettext("The point at %(value)s lies well outside the device's range. Check it and its unit.")
            of = f"{curve.function.function_name}: " if len(curves) > 1 and curve.function.function_name else ""
            messages.warning(request, of + warning % {"value": figure(beyond[0], curve.unit)})
    standard = entry.instrument
    if not (standard and standard.is_reference and selectors.standing(standard).last() == entry):
        return
    has = {point.place[:2] for curve in curves for point in curve.points}
    if standard.is_set:
        pieces = standard.pieces.filter(is_active=True) if standard.corrections else ()
        bare = [piece.name for piece in pieces if (0, piece.pk) not in has]
    else:
        corrected = (each for each in selectors.functions_of(standard) if each.corrections)
        bare = [each.function_title for each in corrected if (each.function_key, 0) not in has]
    if bare:
        warning = gettext("This certificate gives no corrections for these, so they cannot be used: %(names)s.")
        messages.warning(request, warning % {"names": ", ".join(bare)})


class NewCertificate(OfInstrument, RowsPage):
    """For an instrument, or for a system when the route says so."""

    template_name = "instruments/certificate_form.html"
    model: Any = Instrument
    form_class: Any = CertificateForm
    title: Any = _("Enter an outside certificate")
    done: Any = _("The certificate is in the history.")

    @property
    def intro(self) -> Any:
        return self.object

    @cached_property
    def subject(self) -> Instrument | System:
        return self.object

    @cached_property
    def device(self) -> Instrument | System:
        return holder_of_functions(self.subject)

    @cached_property
    def stored(self) -> list[Certified]:
        """The points that the tables start with."""
        return []

    @cached_property
    def functions(self) -> dict[str, Function]:
        """The further ones, by the name of their set of rows."""
        had = {point.function_id for point in self.stored}
        shown = self.device.functions.filter(is_active=True) | Function.objects.filter(pk__in=had)
        return {f"points{function.pk}": function for function in shown}

    @cached_property
    def pieces(self) -> dict[int, Piece] | None:
        if not (isinstance(self.subject, Instrument) and self.subject.is_set):
            return None
        had = {point.piece_id for point in self.stored}
        return {piece.pk: piece for piece in self.subject.pieces.all() if piece.is_active or piece.pk in had}

    @cached_property
    def rows(self) -> dict[str, Any]:
        if self.pieces is not None:
            return {"pieces": self.bind("pieces", PieceFiguresRows, form_kwargs={"pieces": self.pieces})}
        rows = {name: self.bind(name, PointRows) for name in ("points", *self.functions)}
        for each in rows.values() if self.functions else ():
            each.extra = 1 if each.initial or len(rows) > FEW_FUNCTIONS else 3
        return rows

    def initial_rows(self, name: str) -> list[dict[str, Any]]:
        def figures(point: Certified) -> dict[str, Any]:
            return {field: getattr(point, field) for field in POINT_FIELDS}

        if self.pieces is not None:
            known = {point.piece_id: figures(point) for point in self.stored}
            return [{"piece": pk, **known.get(pk, {})} for pk in self.pieces]
        function = self.functions[name].pk if name in self.functions else None
        return [figures(point) for point in self.stored if point.function_id == function]

    def get_initial(self) -> dict[str, Any]:
        last = selectors.standing(self.object).filter(source=HistoryEntry.Source.OUTSIDE).last()
        if last is None:
            return {"unit": self.object.unit}
        return {
            "unit": last.unit or self.object.unit,
            "laboratory": last.laboratory,
            "accreditation": last.accreditation,
        }

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        stored = {point.function_id: point.unit for point in self.stored if isinstance(point, FurtherPoint)}
        for name, function in self.functions.items():
            form.fields[f"{name}_unit"] = unit_field(_("Unit"))
            form.initial[f"{name}_unit"] = stored.get(function.pk, function.unit)
        return form

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        context = super().get_context_data(**context)
        form, tables = context["form"], []
        for name, rows in self.rows.items():
            unit = form[f"{name}_unit" if name in self.functions else "unit"]
            title = self.functions.get(name, self.device).function_title if self.functions else ""
            holds = unit.errors or (rows.filled() if rows.is_bound else rows.initial)
            tables.append(
                {"title": title, "unit": unit, "rows": rows, "open": holds or len(self.rows) <= FEW_FUNCTIONS}
            )
        return context | {"tables": tables, "parts": [part for part in form.parts() if part["title"]]}

    def filled(self, name: str) -> list[Any]:
        return [row for rows in self.rows.values() for row in rows.filled()] if name == "points" else []

    def field_for(self, key: str) -> str:
        row, field = self.row_at(key)
        if field == "unit":
            table = row.prefix.rpartition("-")[0]
            return f"{table}_unit" if table in self.functions else "unit"
        return "file" if key == "document" else key

    def save(self, values: dict[str, Any]) -> HistoryEntry:
        upload = values.pop("file")
        places = {name: {"function": each, "unit": values.pop(f"{name}_unit")} for name, each in self.functions.items()}
        typed = (row.cleaned_data | places.get(name, {}) for name, rows in self.rows.items() for row in rows.filled())
        points = as_corrections(typed, values.pop("gives"))
        with writing():
            if upload:
                values["document"] = files.store_upload(upload, by=self.by)
            entry = self.record(values, points)
        warn_of_points(self.request, entry)
        return entry

    def record(self, values: dict[str, Any], points: list[dict[str, Any]]) -> HistoryEntry:
        subject = {self.object._meta.model_name: self.object}
        return services.record_outside(**subject, values=values, points=points, by=self.by)


class CorrectCertificate(Restricted, NewCertificate):
    model = HistoryEntry
    form_class = CorrectionForm
    title = _("Correct an outside certificate")
    intro = _("This makes a new entry. The mistyped one is kept, and issued certificates that used it do not change.")
    done = _("The corrected entry now stands.")

    @cached_property
    def subject(self) -> Instrument | System:
        return self.object.subject

    @cached_property
    def stored(self) -> list[Certified]:
        return self.object.all_points

    def get_initial(self) -> dict[str, Any]:
        return {}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if self.restrictions:
            form.initial["gives"] = "corrections"
            for name in ("gives", *(f"{table}_unit" for table in self.functions)):
                lock(form, name)
            for row in (row for rows in self.rows.values() for row in rows):
                for name in row.fields.keys() & {"value", "correction", "correction_as_found"}:
                    row.fields[name].widget.attrs["readonly"] = True
        return form

    @cached_property
    def rows(self) -> dict[str, Any]:
        rows = super().rows
        for each in rows.values() if self.restrictions else ():
            each.extra = 0
        return rows

    def record(self, values: dict[str, Any], points: list[dict[str, Any]]) -> HistoryEntry:
        reason = values.pop("reason")
        # A table that the page did not have keeps its points; one that was emptied loses them.
        whole = all(rows.was_sent for rows in self.rows.values())
        return services.correct_outside(
            entry=self.object, values=values, points=points, whole=whole, reason=reason, by=self.by
        )
