"""First start, the laboratory's profile, and its users."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import login
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse, reverse_lazy
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from labcal.core import services
from labcal.core.accounts.access import MANAGER, OVERSEERS, actor, public
from labcal.core.forms import LABORATORY_FIELDS, LaboratoryForm, SetupForm, UserForm
from labcal.core.models import Laboratory, Role, User
from labcal.core.trail.changes import writing
from labcal.core.views.lists import Action, Column, Filter, ListPage
from labcal.core.views.pages import FormPage


@public
class Setup(FormPage):
    form_class = SetupForm
    roles = ()
    title = _("Set up your laboratory")
    intro = _("This link works once. The rest of the profile, such as the logo, can wait.")
    button = _("Create the laboratory")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not constant_time_compare(kwargs["code"], services.setup_code() or ""):
            raise Http404
        return super().dispatch(request, *args, **kwargs)

    def act(self, values: dict[str, Any]) -> str:
        laboratory = {
            "name": values["laboratory_name"],
            "address": values["address"],
            "allows_self_approval": values["allows_self_approval"],
            "public_url": self.request.build_absolute_uri("/").rstrip("/"),
        }
        manager = {name: values[name] for name in ("username", "name", "position", "password")}
        login(self.request, services.set_up(laboratory=laboratory, manager=manager))
        if not values["allows_self_approval"]:
            return "/"  # which lists the steps, since they take two people
        said = _(
            "The laboratory is set up. Next, what you measure with. For transmitters, add its mA input as a function."
        )
        messages.success(self.request, said)
        return "/?onward"


@require_safe
def profile(request: HttpRequest) -> HttpResponse:
    laboratory = Laboratory.get()
    fields = {field.name: field for field in Laboratory._meta.concrete_fields}
    facts = [(fields[name].verbose_name, getattr(laboratory, name)) for name in LABORATORY_FIELDS]
    return render(request, "core/laboratory.html", {"facts": facts})


class EditProfile(FormPage):
    form_class = LaboratoryForm
    roles = (MANAGER,)
    title = _("The laboratory's profile")
    done = _("The profile is saved. Certificates already issued keep what they said.")
    cancel_url = reverse_lazy("core:laboratory")

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"instance": Laboratory.get()}

    def act(self, values: dict[str, Any]) -> str:
        logo, remove = values.pop("logo"), values.pop("remove_logo", False)
        with writing():
            services.update_laboratory(by=self.by, **values)
            if logo or remove:
                services.set_logo(upload=logo, by=self.by)
        return "core:laboratory"


class Users(ListPage):
    title = _("Users")
    roles = OVERSEERS
    queryset = User.objects.select_related("customer")
    search_fields = ["username", "name", "email"]
    filters = [Filter("role", _("Role"), Role.choices)]
    actions = [Action(_("Add a user"), reverse_lazy("core:user-add"), (MANAGER,))]
    ordering = "name"

    @property
    def columns(self) -> list[Column]:
        def edit(user: User) -> str:
            return reverse("core:user", args=[user.pk]) if actor(self.request).is_manager else ""

        return [
            Column(_("Name"), str, sort="name", link=edit),
            Column(_("Username"), "username", sort="username"),
            Column(_("Role"), "get_role_display", sort="role"),
            Column(_("Job title"), "position"),
            Column(_("Customer"), "customer"),
            Column(_("Active"), "is_active", sort="is_active"),
            Column(_("Last sign-in"), "last_login", sort="last_login", css="nowrap"),
        ]


class EditUser(FormPage):
    template_name = "core/user.html"
    model = User
    form_class = UserForm
    roles = (MANAGER,)
    done = _("The user is saved.")
    cancel_url = reverse_lazy("core:users")

    @property
    def title(self) -> Any:
        return self.object or _("Add a user")

    def act(self, values: dict[str, Any]) -> str:
        if self.object:
            services.update_user(user=self.object, by=self.by, **values)
        else:
            services.create_user(by=self.by, **values)
        return "core:users"
