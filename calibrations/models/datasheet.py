"""Data sheets, their versions, and the items that follow them."""

import re
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from budgets.models import Version
from instruments.models import System
from labcal.core.models import Published, Stamped


def model_key(make: str, model: str) -> str:
    """Case, spaces and hyphens tell no two models apart. A point may: 2.5 is not 25."""
    return "|".join(re.sub(r"[\s\-‐–|]", "", each).casefold() for each in (make, model))[:201] if model else ""


class DataSheet(Stamped):
    """Without a make and model, it is for a class of item."""

    unlogged = ("model_key",)

    name = models.CharField(_("name"), max_length=150, unique=True)
    make = models.CharField(_("make"), max_length=100, blank=True)
    model = models.CharField(_("model"), max_length=100, blank=True)
    model_key = models.CharField(max_length=201, blank=True, editable=False, db_index=True)
    shipped = models.CharField(max_length=40, blank=True, help_text="Set on the data sheets that come with labcal.")

    class Meta:
        verbose_name = _("data sheet")
        verbose_name_plural = _("data sheets")

    def __str__(self) -> str:
        return gettext(self.name) if self.shipped else self.name

    def get_absolute_url(self) -> str:
        return reverse("calibrations:data-sheet", args=[self.pk])

    @property
    def make_and_model(self) -> str:
        return f"{self.make} {self.model}".strip()


class DataSheetVersion(Version):
    """`calibrations.datasheets.definitions` says what a definition holds."""

    version_of = "sheet"

    sheet = models.ForeignKey(DataSheet, models.PROTECT, related_name="versions", verbose_name=_("data sheet"))

    class Meta:
        verbose_name = _("data sheet version")
        constraints = [models.UniqueConstraint(fields=["sheet", "number"], name="one_sheet_version_of_each_number")]

    @property
    def is_invented(self) -> bool:
        """As it came with labcal. The versions after it are the laboratory's."""
        return bool(self.sheet.shipped) and self.number == 1

    @property
    def worded(self) -> dict[str, Any]:
        """The definition, in the active language if it came with labcal."""
        worded: dict[str, Any] = _translated(self.definition) if self.is_invented else self.definition
        return worded


def _translated(node: Any, key: str = "") -> Any:
    if isinstance(node, dict):
        return {name: _translated(value, name) for name, value in node.items()}
    if isinstance(node, list):
        return list(map(_translated, node))
    return gettext(node) if key in ("name", "label", "description", "limits_source") else node


class ItemSheet(Stamped):
    """The data sheet from which an item's new sessions take their tests. None, once it has been taken off."""

    customer_path = "system__customer"

    system = models.OneToOneField(System, models.PROTECT, related_name="sheet_link", verbose_name=_("system"))
    sheet = models.ForeignKey(
        DataSheet, models.PROTECT, null=True, blank=True, related_name="links", verbose_name=_("data sheet")
    )

    objects = Published["ItemSheet"]()

    class Meta:
        verbose_name = _("item's data sheet")

    def __str__(self) -> str:
        return str(self.system)

    def get_absolute_url(self) -> str:
        return reverse("instruments:system", args=[self.system_id])
