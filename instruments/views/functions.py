"""A device's further functions, a set's pieces, and joining standards that were registered apart."""

from typing import Any

from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments import selectors, services
from instruments.forms import functions as forms
from instruments.models import Function, Instrument, Piece, System
from instruments.services.functions import JoinPlan, forbid_more, plan_of_joining, standard_that_is
from instruments.views.base import OfInstrument, Restricted, RowsPage, id_in
from labcal.core.accounts.access import MANAGER
from labcal.core.models import User
from labcal.core.plain.errors import Forbidden, renaming, under
from labcal.core.trail.changes import writing
from labcal.core.views.pages import FormPage

# What tells one range of a meter from the next, and so is not carried over to it.
_ITS_OWN = ("id", "name", "range_low", "range_high", "resolution", "mpe_absolute", "drift", "stability", "is_active")


def _why_barred(device: Instrument | System, by: User) -> str:
    """Said before the form is filled in, rather than after."""
    try:
        if isinstance(device, Instrument):
            forbid_more(device, by)
    except Forbidden as refusal:
        return refusal.faults[0].message
    return ""


class NewFunction(OfInstrument, FormPage):
    """`?after=` is the function that was added just before, whose unit and limits the form starts with."""

    template_name = "instruments/function_form.html"
    model: Any = System
    title = _("Add a function or range")
    done = _("The function is added.")

    @property
    def intro(self) -> Any:
        return self.object

    @cached_property
    def device(self) -> Instrument | System:
        return (standard_that_is(self.object) if isinstance(self.object, System) else None) or self.object

    @cached_property
    def functions(self) -> list[Any]:
        return selectors.functions_of(self.device)

    def barred(self) -> str:
        return _why_barred(self.device, self.by)

    def get_form_class(self) -> Any:
        return forms.ItemFunctionForm if isinstance(self.device, System) else forms.StandardFunctionForm

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"first": None if self.device.function_name else self.device}

    def get_initial(self) -> dict[str, Any]:
        before = self.device.functions.filter(pk=id_in(self.request, "after") or 0).first()
        if before is None:
            return {}
        return model_to_dict(before, exclude=_ITS_OWN) | ({"range_low": 0} if before.range_low == 0 else {})

    def act(self, values: dict[str, Any]) -> Any:
        device, first = self.device, values.pop("first_name", "")
        owner = {str(device._meta.model_name): device}
        with writing():
            if first:
                with renaming(function_name="first_name"):
                    self._name_first(first)
            function = services.save_function(values=values | owner, by=self.by)
        return f"{self.request.path}?after={function.pk}" if "again" in self.request.POST else self.object

    def _name_first(self, name: str) -> None:
        device = type(self.device).objects.get(pk=self.device.pk)  # a copy, which a refusal may leave changed
        if isinstance(device, System):
            services.save_system(system=device, values={"function_name": name}, by=self.by)
        else:
            services.save_instrument(instrument=device, values={"function_name": name}, by=self.by)


class EditFunction(Restricted):
    template_name = "instruments/form.html"
    model = Function
    done = _("The function is saved.")

    @property
    def title(self) -> Any:
        return self.object

    def get_form_class(self) -> Any:
        return forms.StandardFunctionForm if self.object.is_reference else forms.ItemFunctionForm

    def act(self, values: dict[str, Any]) -> Function:
        return services.save_function(function=self.object, values=values, by=self.by)


class NewPieces(OfInstrument, RowsPage):
    template_name = "instruments/pieces_form.html"
    model = Instrument
    row_sets = {"pieces": forms.PieceRows}
    title = _("Add pieces")

    @property
    def intro(self) -> Any:
        return self.object

    def barred(self) -> str:
        return _why_barred(self.object, self.by)

    def save(self, values: dict[str, Any]) -> Instrument:
        taken = list(self.object.pieces.filter(is_active=True).values_list("name", flat=True))
        with writing():
            for index, piece in enumerate(forms.named_pieces(values["pieces"], self.object.unit, taken)):
                with under(f"pieces[{index}]"):
                    services.save_piece(values=piece | {"instrument": self.object}, by=self.by)
        return self.object


class EditPiece(Restricted):
    template_name = "instruments/form.html"
    model = Piece
    form_class = forms.PieceForm
    done = _("The piece is saved.")

    @property
    def title(self) -> Any:
        return f"{self.object.instrument} · {self.object}"

    @property
    def intro(self) -> Any:
        return _("Its figures are in %(unit)s.") % {"unit": self.object.instrument.unit}

    def act(self, values: dict[str, Any]) -> Piece:
        return services.save_piece(piece=self.object, values=values, by=self.by)


class JoinStandards(OfInstrument, FormPage):
    template_name = "instruments/join_form.html"
    model = Instrument
    form_class = forms.JoinForm
    roles = [MANAGER]
    title = _("Join them into one standard")
    button = _("Join")
    done = _("They are now one standard.")

    @cached_property
    def plan(self) -> list[JoinPlan]:
        return plan_of_joining(self.object)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """One that has functions cannot become a function, so it is the one that the others are joined to."""
        larger = next((each.other for each in self.plan if each.other.functions.exists()), None)
        if larger and not self.object.functions.exists():
            return redirect("instruments:join", larger.pk)
        return super().get(request, *args, **kwargs)

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["others"].queryset = Instrument.objects.filter(pk__in=[each.other.pk for each in self.plan])
        return form

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        free = [each.other.pk for each in self.plan if not each.obstacles]
        sent = self.request.POST.getlist("others")
        chosen = [pk for pk in free if self.request.method != "POST" or str(pk) in sent]
        return super().get_context_data(chosen=chosen, **context)

    def act(self, values: dict[str, Any]) -> Instrument:
        services.join_standards(standard=self.object, others=list(values["others"].order_by("pk")), by=self.by)
        return self.object
