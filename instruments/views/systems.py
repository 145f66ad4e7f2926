"""Systems, their elements and their alarms."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.urls import reverse, reverse_lazy
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments import services
from instruments.forms import systems as forms
from instruments.models import Instrument, Position, Status, Switch, System
from instruments.selectors.finding import systems_matching
from instruments.selectors.functions import in_force
from instruments.services.systems import SCALE_FIELDS
from instruments.views import columns
from instruments.views.base import RECENT, Detail, RegistryList, Restricted, RowsPage, id_in, named_in
from instruments.views.trend import summary
from labcal.core.models import Customer
from labcal.core.plain.errors import Conflict, Refusal, under
from labcal.core.trail.changes import writing
from labcal.core.views.lists import Action, Column, Filter
from labcal.core.views.pages import FormPage


class Systems(RegistryList):
    title = _("Systems")
    intro = _("What gets calibrated: a whole measuring loop, or a lone gauge.")
    empty = _("Register the first system. One form takes its tag, range, MPE and serial numbers.")
    panel = "systems"
    queryset = System.objects.select_related("customer").prefetch_related("functions", "elements")
    ordering = "tag_key"
    actions = [Action(_("New system"), reverse_lazy("calibrations:register"))]

    @cached_property
    def columns(self) -> list[Column]:
        names = [columns.TAG, columns.SYSTEM, columns.SERIALS]
        return [*names, columns.CUSTOMER, columns.RANGE, columns.DUE, columns.condition()]

    def search(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        return systems_matching(rows, text)

    @property
    def filters(self) -> list[Filter]:
        return [self.customer_filter(), columns.STATUS]


class SystemPage(Detail):
    template_name = "instruments/system.html"
    queryset = System.objects.select_related("customer", "position__site").prefetch_related("functions", "switches")

    def context(self) -> dict[str, Any]:
        system = self.object
        takes_more = not system.switch_only and system.status != Status.RETIRED
        stays = self.object.placements.select_related("instrument", "position", "system")
        elements = list(stays.filter(removed_on=None).order_by("pk"))
        return {
            "elements": elements,
            "limited_by_elements": any(stay.instrument.mpe for stay in elements),
            "placements": stays.exclude(removed_on=None).order_by("-removed_on", "-pk")[:RECENT],
            "switches": self.object.switches.all(),
            "lacks_set_point": system.switch_only and not any(each.is_active for each in system.switches.all()),
            "functions": [system, *system.functions.all()],
            "certified": {each.function_key: {"certificate": entry} for each, entry in in_force(system)},
            "add_function": reverse("instruments:system-function", args=[system.pk]) if takes_more else "",
            "entries": self.object.history.order_by("-date", "-turn", "-pk")[:RECENT],
            **summary(self.object),
        }


class NewSystem(RowsPage):
    """`?customer=`, `?position=` and `?instrument=` start it from something that is registered already."""

    template_name = "instruments/new_system.html"
    form_class = forms.SystemForm
    row_sets = {"elements": forms.ElementRows, "switches": forms.SwitchRows}
    title = _("New system")
    intro = _("For a single gauge, fill in just one element.")
    done = _("The system is registered.")

    @cached_property
    def instrument(self) -> Instrument | None:
        return named_in(self.request, Instrument, "instrument")

    def get_initial(self) -> dict[str, Any]:
        customers = list(Customer.objects.filter(is_active=True).values_list("pk", flat=True)[:2])
        initial: dict[str, Any] = {
            "customer": id_in(self.request, "customer") or (customers[0] if len(customers) == 1 else None)
        }
        if position := named_in(self.request, Position, "position"):
            site = position.site.name if position.site else ""
            initial |= {"customer": position.customer_id, "tag": position.tag, "site": site}
            initial["name"] = position.description
        if instrument := self.instrument:
            initial |= {name: getattr(instrument, name) for name in (*SCALE_FIELDS, "name")}
            initial["interval"] = None if instrument.interval_assumed else instrument.interval
            initial["customer"] = instrument.customer_id
        return initial

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if self.instrument and self.request.method == "GET":
            self.rows["elements"].extra = 0
        return super().get_context_data(**context)

    def field_for(self, key: str) -> str:
        return key.removeprefix("position.").replace("customer.", "customer_")

    def save(self, values: dict[str, Any]) -> System:
        position = {"tag": values.pop("tag"), "site": values.pop("site")}
        if position["tag"]:
            position["description"] = values["name"]
        elements = values.pop("elements") + ([{"instrument": self.instrument}] if self.instrument else [])
        switches = values.pop("switches")
        if values.get("switch_only") and not switches:
            raise Refusal(_("It only switches, so add its set point under “Alarms and trips”."), "display")
        with writing():
            if "customer_name" in values:
                first = {"name": values.pop("customer_name"), "address": values.pop("customer_address")}
                with under("customer"):
                    values["customer"] = services.create_customer(values=first, by=self.by)
            return services.register_system(
                values=values, position=position, elements=elements, switches=switches, by=self.by
            )


class EditSystem(Restricted):
    template_name = "instruments/form.html"
    model = System
    form_class = forms.SystemForm
    done = _("The system is saved.")

    @property
    def title(self) -> Any:
        return self.object

    def act(self, values: dict[str, Any]) -> System:
        before = self.object.unit
        system = services.save_system(system=self.object, values=values, by=self.by)
        if before != system.unit and system.switches.filter(is_active=True).exists():
            # Only the user knows whether the unit was mistyped or the figures need converting.
            warning = _("Its alarms and trips keep their figures, which are now in %(unit)s. Check each of them.")
            messages.warning(self.request, warning % {"unit": system.unit})
        return system


class Choosing(FormPage):
    """A form whose chooser offers only what belongs to the object's customer."""

    template_name = "instruments/form.html"
    chooser = "instrument"

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        owner = self.object.system if isinstance(self.object, Instrument) else self.object
        if owner is None:
            raise Conflict(_("%(instrument)s is not installed anywhere.") % {"instrument": self.object})
        self.customer = owner.customer
        form.fields[self.chooser].customer = owner.customer_id
        return form

    def get_form_kwargs(self) -> dict[str, Any]:
        # The identity fields are those of the device that goes in, not of the one that this page is about.
        return {name: value for name, value in super().get_form_kwargs().items() if name != "instance"}

    def incoming(self, values: dict[str, Any]) -> Instrument:
        identity = {name: values[name] for name in forms.IDENTITY_FIELDS}
        return values["instrument"] or services.save_instrument(
            values=identity | {"customer": self.customer}, by=self.by
        )


class MoveSystem(Choosing):
    model = System
    form_class = forms.MoveForm
    chooser = "position"
    title = _("Move the system")
    intro = _("Its elements go with it. The position that it leaves keeps the record of their stay.")

    def get_initial(self) -> dict[str, Any]:
        return {"position": self.object.position_id}

    def act(self, values: dict[str, Any]) -> System:
        moved = {"position": values["position"]}
        return services.save_system(system=self.object, values=moved, on=values["on"], by=self.by)


class AddElement(Choosing):
    model = System
    form_class = forms.InstallForm
    title = _("Add an element")

    def act(self, values: dict[str, Any]) -> System:
        with writing():
            instrument = self.incoming(values)
            services.install(
                system=self.object, instrument=instrument, role=values["role"], on=values["on"], by=self.by
            )
        return self.object


class SwapElement(Choosing):
    model = Instrument
    form_class = forms.SwapForm
    intro = _("The system and its position keep their history. The system is due for calibration from that day.")
    button = _("Swap")

    @property
    def title(self) -> Any:
        return _("Swap %(instrument)s") % {"instrument": self.object}

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.object, name) for name in ("description", "make", "model")}

    def act(self, values: dict[str, Any]) -> System:
        with writing():
            new = self.incoming(values)
            return services.swap(old=self.object, new=new, on=values["on"], reason=values["reason"], by=self.by).system


class RemoveElement(FormPage):
    model = Instrument
    form_class = forms.RemovalForm
    button = _("Remove")

    @property
    def title(self) -> Any:
        return _("Remove %(instrument)s from its system") % {"instrument": self.object}

    def act(self, values: dict[str, Any]) -> System:
        return services.remove(instrument=self.object, by=self.by, **values).system


class NewSwitch(Restricted):
    template_name = "instruments/form.html"
    model: Any = System
    form_class = forms.SwitchForm
    title = _("New alarm or trip")
    intro = _("Its figures are in the system's unit.")

    def act(self, values: dict[str, Any]) -> Switch:
        return services.save_switch(values=values | {"system": self.object}, by=self.by)


class EditSwitch(NewSwitch):
    model = Switch
    title = _("Edit the alarm or trip")

    def act(self, values: dict[str, Any]) -> Switch:
        return services.save_switch(switch=self.object, values=values, by=self.by)
