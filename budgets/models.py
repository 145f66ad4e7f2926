"""Budget templates and their versions."""

import hashlib
import json
from typing import Any, ClassVar

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labcal.core.fields import DocumentField
from labcal.core.models import Stamped
from labcal.core.trail.frozen import Frozen


class Template(Stamped):
    class Kind(models.TextChoices):
        COMPARISON = "comparison", _("Comparison")
        MODEL = "model", _("Model")

    name = models.CharField(_("name"), max_length=150, unique=True)
    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    quantity = models.CharField(_("quantity"), max_length=30, blank=True, help_text=_("Empty for any quantity."))
    shipped = models.CharField(max_length=40, blank=True, help_text="Set on the templates that come with labcal.")

    class Meta:
        verbose_name = _("budget template")

    def __str__(self) -> str:
        return gettext(self.name) if self.shipped else self.name

    def get_absolute_url(self) -> str:
        return reverse("budgets:template", args=[self.pk])


class Version(Stamped):
    """A numbered definition that is drafted, approved and retired. `budgets.versioning` has those steps."""

    class Status(models.TextChoices):
        DRAFT = "draft", _("Draft")
        APPROVED = "approved", _("Approved")
        RETIRED = "retired", _("Retired")

    # The condition is not on the status, or setting it back to draft would unlock the row.
    frozen = Frozen(
        when="OLD.approved_at IS NOT NULL", free=("status", "updated_at"), once=("retired_at", "retired_by")
    )
    unlogged = ("definition",)  # the trail has its digest
    # The field that names what it is a version of, whose `versions` lead back.
    version_of: ClassVar[str]

    number = models.PositiveIntegerField(_("version"))
    status = models.CharField(_("status"), max_length=8, choices=Status, default=Status.DRAFT)
    definition = DocumentField()
    note = models.CharField(_("note"), max_length=500, blank=True)
    created_by = models.ForeignKey("core.User", models.PROTECT, null=True, blank=True, related_name="+")
    approved_by = models.ForeignKey("core.User", models.PROTECT, null=True, blank=True, related_name="+")
    approved_at = models.DateTimeField(null=True, blank=True)
    retired_by = models.ForeignKey("core.User", models.PROTECT, null=True, blank=True, related_name="+")
    retired_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.owner} v{self.number}"

    def get_absolute_url(self) -> str:
        return f"{self.owner.get_absolute_url()}?version={self.number}"

    @property
    def owner(self) -> Any:
        return getattr(self, self.version_of)

    @property
    def digest(self) -> str:
        return digest_of(self.definition)

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def is_usable(self) -> bool:
        return self.status == self.Status.APPROVED


class TemplateVersion(Version):
    """What a session pins. `definition` holds `method`, as in a record, and for a model template `model` too."""

    version_of = "template"

    template = models.ForeignKey(Template, models.PROTECT, related_name="versions")

    class Meta:
        verbose_name = _("template version")
        constraints = [models.UniqueConstraint(fields=["template", "number"], name="one_version_of_each_number")]

    @property
    def method(self) -> dict[str, Any]:
        return self.definition["method"]

    @property
    def model(self) -> dict[str, Any] | None:
        return self.definition.get("model")


def digest_of(definition: Any) -> str:
    return hashlib.sha256(json.dumps(definition, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
