"""What is due."""

from typing import Any

from django.db.models import QuerySet
from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments.models import System
from instruments.selectors.due import LONGEST_WINDOW, Group, Need, members, needing
from instruments.views import columns
from instruments.views.base import RegistryList
from labcal.core.accounts.access import actor
from labcal.core.models import Laboratory
from labcal.core.plain.errors import Refusal
from labcal.core.views.lists import Column, Filter, ListPage


class Due(RegistryList):
    template_name = "instruments/due.html"
    title = _("Due")
    ordering = "due_date"
    export_table = ListPage.export_table  # A work list, not a register to import again.

    @cached_property
    def group(self) -> str:
        return self._one_of("group", Group.values)

    @cached_property
    def need(self) -> str:
        return self._one_of("need", Need.values)

    @cached_property
    def days(self) -> int:
        text = self.request.GET.get("days", "").strip()
        if not text:
            return Laboratory.get().due_warning_days
        if not (text.isdecimal() and len(text) < 6 and int(text) <= LONGEST_WINDOW):
            raise Refusal(_("The window is a whole number of days, from 0 to %(limit)s.") % {"limit": LONGEST_WINDOW})
        return int(text)

    @cached_property
    def columns(self) -> list[Column]:
        names = [columns.TAG, columns.SYSTEM] if self.group == Group.SYSTEMS else [columns.INSTRUMENT, columns.SERIAL]
        owner = columns.RANGE if self.group == Group.STANDARDS else columns.CUSTOMER
        shown = [columns.DUE, *names, owner, columns.LAST, columns.VERDICT, columns.condition()]
        acts = self.group == Group.SYSTEMS and actor(self.request).can_write and "export" not in self.request.GET
        return [*shown, Column(_("Next step"), "pk", html=self._calibrate)] if acts else shown

    def _calibrate(self, system: System) -> str:
        context = {"system": system, "csrf_token": get_token(self.request)}
        return "" if system.missing() else render_to_string("instruments/parts/repeat.html", context)

    @property
    def filters(self) -> list[Filter]:
        return [] if self.group == Group.STANDARDS else [self.customer_filter()]

    def get_queryset(self) -> QuerySet[Any]:
        rows = needing(members(self.group), self.need, self.days).select_related("customer")
        return rows.prefetch_related("functions", "pieces") if self.group == Group.STANDARDS else rows

    def extra_context(self) -> dict[str, Any]:
        # The window must stay in reach when nothing is due in it.
        return super().extra_context() | {"groups": Group.choices, "needs": Need.choices, "narrowed": True}

    def _one_of(self, name: str, values: list[str]) -> str:
        return value if (value := self.request.GET.get(name)) in values else values[0]
