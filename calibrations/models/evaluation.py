from typing import TYPE_CHECKING

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from budgets.models import digest_of
from instruments.models.measuring import Verdict
from labcal.core.fields import DocumentField
from labcal.core.models import Job, Stamped, User
from labcal.core.trail.frozen import Frozen

if TYPE_CHECKING:
    from calibrations.procedure.recomputing import Recomputed


class Evaluation(Stamped):
    """One submission: its records and the sheet as they stood then, and what was computed from them."""

    class Status(models.TextChoices):
        PENDING = "pending", _("Being computed")
        COMPUTED = "computed", _("Computed")
        FAILED = "failed", _("Refused")

    DOCUMENTS = ("records", "results", "sheet", "setup")
    customer_path = "session__customer"
    frozen = Frozen(when="OLD.status <> 'pending'")

    session = models.ForeignKey("Session", models.PROTECT, related_name="evaluations")
    submitted_by = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("submitted by"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="+")
    last_entry = models.BigIntegerField(default=0)

    records = DocumentField(default=dict)
    sheet = DocumentField(default=dict)
    setup = DocumentField(default=dict)
    results = DocumentField(default=dict)
    failure = DocumentField(null=True, blank=True)
    digest = models.CharField(max_length=64, blank=True)
    method_version = models.PositiveSmallIntegerField(default=1)
    verdict_as_found = models.CharField(_("verdict as found"), max_length=20, choices=Verdict, blank=True)
    verdict_as_left = models.CharField(_("verdict as left"), max_length=20, choices=Verdict, blank=True)

    class Meta:
        verbose_name = _("evaluation")
        indexes = [
            models.Index(fields=["updated_at", "id"]),
            models.Index(fields=["verdict_as_found", "id"]),
            models.Index(fields=["verdict_as_left", "id"]),
            models.Index(
                fields=["status", "id"], condition=~models.Q(status="computed"), name="evaluation_not_computed"
            ),
        ]

    def __str__(self) -> str:
        return f"S-{self.session_id:06}/{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("calibrations:session", args=[self.session_id])

    @property
    def verdict(self) -> str:
        """Of the system as it was left, adjusted or not."""
        return self.verdict_as_left or self.verdict_as_found

    def by_newest_method(self) -> "list[Recomputed]":
        """What would differ, for each test and stage where anything would."""
        from calibrations.procedure.recomputing import by_newest_method  # numpy loads only when it is needed

        stages = (by_newest_method(self.records[stage], result) for stage, result in self.results.items())
        return [found for found in stages if found]

    def computed_digest(self) -> str:
        return digest_of({"records": self.records, "results": self.results, "sheet": self.sheet})
