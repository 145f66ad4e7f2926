"""Registering a standard with its functions or pieces and its certificate."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments import services
from instruments.forms.functions import name_by_range, named_pieces
from instruments.forms.history import PointRows, as_corrections
from instruments.forms.instruments import SET
from instruments.forms.standards import OF_THE_CERTIFICATE, CertifiedPieceRows, FunctionRows, StandardForm
from instruments.models import Instrument
from instruments.selectors.limits import in_unit
from instruments.views.base import RowsPage, id_in
from instruments.views.certificates import warn_of_points
from labcal.core import files
from labcal.core.plain.errors import Fault, refuse_any
from labcal.core.trail.changes import writing

_FIGURES = ("correction", "U", "k")
_ROWS_OF_A_KIND = {
    Instrument.Kind.STANDARD.value: ("points", "functions"),
    Instrument.Kind.STOPWATCH.value: ("points",),
    SET: ("pieces",),
}


class NewStandard(RowsPage):
    """`?next=` is where to go on to, once it has its certificate."""

    template_name = "instruments/new_standard.html"
    form_class = StandardForm
    row_sets = {"points": PointRows, "functions": FunctionRows, "pieces": CertifiedPieceRows}
    title = _("New standard")
    intro = _("Register a calibrator once, with the functions and ranges that you will use. More can be added later.")
    done = _("The standard is registered.")

    def get_initial(self) -> dict[str, Any]:
        kind = SET if self.request.GET.get("kind") == SET else Instrument.Kind.STANDARD
        return {"kind": kind, "customer": id_in(self.request, "customer")}

    def counted(self) -> Mapping[str, Any]:
        return {name: self.rows[name] for name in _ROWS_OF_A_KIND.get(self.request.POST.get("kind", ""), ())}

    def filled(self, name: str) -> list[Any]:
        return [row for row, _point in self._points()] if name == "points" else super().filled(name)

    def _points(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Each row that holds a point, and that point."""
        yield from ((row, row.cleaned_data) for row in super().filled("points"))
        for index, function in enumerate(self.filled("functions")):
            yield from ((row, row.cleaned_data | {"function": index}) for row in function.points.filled())
        for index, row in enumerate(self.filled("pieces")):
            figures = {name: row.cleaned_data.get(name) for name in _FIGURES}
            if any(figure is not None for figure in figures.values()):
                yield row, figures | {"piece": index}

    def field_for(self, key: str) -> str:
        return next((name for name, own in OF_THE_CERTIFICATE.items() if key == f"certificate.{own}"), key)

    def save(self, values: dict[str, Any]) -> Any:
        given = {own: values.pop(name) for name, own in OF_THE_CERTIFICATE.items()}
        certificate = {name: value for name, value in given.items() if value} if given["date"] else {}
        del values["points"]
        points = as_corrections((point for _row, point in self._points()), values.pop("gives"))
        functions, pieces = values.pop("functions"), named_pieces(values.pop("pieces"), values["unit"])
        for owner, name in ((values, "drift"), *((piece, "mpe") for piece in pieces)):
            owner[name] = owner[name] and in_unit(owner[name], given["unit"], values["unit"], interval=True)
        if functions:
            values["function_name"] = values["function_name"] or name_by_range(values)
        if certificate:
            refuse_any(_unusable(values, functions, pieces, points))
        with writing():
            if "document" in certificate:
                certificate["document"] = files.store_upload(certificate["document"], by=self.by)
            standard = services.register_standard(
                values=values, functions=functions, pieces=pieces, certificate=certificate, points=points, by=self.by
            )
        return self._onward(standard)

    def _onward(self, standard: Instrument) -> Any:
        if entry := standard.history.first():
            warn_of_points(self.request, entry)
            onward = self.request.GET.get("next", "")
            return onward if onward.startswith("/") and url_has_allowed_host_and_scheme(onward, None) else standard
        if not standard.is_reference or standard.missing() or (standard.is_set and not standard.pieces.exists()):
            return standard  # Its page says what it lacks.
        return reverse("instruments:instrument-certificate", args=[standard.pk])


def _unusable(
    values: Mapping[str, Any],
    functions: list[dict[str, Any]],
    pieces: list[dict[str, Any]],
    points: list[dict[str, Any]],
) -> Iterator[Fault]:
    """What would have a standard refused at its first job is better asked for now."""
    if values["is_set"]:
        certified = {point["piece"] for point in points}
        if not pieces:
            yield Fault("", gettext("List its pieces."))
        for index, piece in enumerate(pieces):
            if values["corrections"] and index not in certified:
                yield Fault(f"pieces[{index}].correction", gettext("This is needed, as corrections are applied."))
            elif not values["corrections"] and piece["mpe"] is None:
                yield Fault(f"pieces[{index}].mpe", gettext("This is needed, as corrections are not applied."))
        return
    certified = {point.get("function") for point in points}
    for place, function in ((None, values), *enumerate(functions)):
        if function["corrections"] and place not in certified:
            key = "corrections" if place is None else f"functions[{place}].corrections"
            yield Fault(key, gettext("To apply its corrections, enter its points."))
