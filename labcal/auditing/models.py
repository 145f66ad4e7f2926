"""Recalls. They only add to the record: the certificates that they name stay as they were issued."""

from typing import Any

from django.db import models
from django.db.models import Exists, Func, OuterRef, Subquery
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from budgets.models import digest_of
from certificates.models import Certificate
from certificates.traceability.findings import Finding, Part
from instruments.models import HistoryEntry
from labcal.core import language
from labcal.core.fields import DocumentField
from labcal.core.models import Job, Stamped, User
from labcal.core.trail.frozen import Frozen


class Recalls(models.QuerySet["Recall"]):
    def with_counts(self) -> Any:
        """Counted in subqueries, so that a page of a list counts for its own recalls alone."""

        def count(*conditions: Any, **lookups: Any) -> Subquery:
            impacts = Impact.objects.filter(*conditions, recall=OuterRef("pk"), **lookups).order_by()
            return Subquery(impacts.values(count=Func("pk", function="COUNT")), output_field=models.IntegerField())

        decided = Disposition.objects.filter(impact=OuterRef("pk"))
        return self.select_related("finding__instrument", "last_good").annotate(
            affected=count(),
            changed=count(outcome=Impact.Outcome.CHANGED),
            unknown=count(outcome=Impact.Outcome.UNKNOWN),
            waiting=count(~Exists(decided), needs_disposition=True),
        )


class Recall(Stamped):
    """The question of what rested on a standard between its last good calibration and `finding`."""

    class State(models.TextChoices):
        ASSESSING = "assessing", _("Being assessed")
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Closed")
        VOID = "void", _("Finding no longer stands")

    frozen = Frozen(free=("last_good", "doubted", "job", "assessed_at", "updated_at"))

    finding = models.OneToOneField(HistoryEntry, models.PROTECT, related_name="recall", verbose_name=_("finding"))
    last_good = models.ForeignKey(
        HistoryEntry, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("last good calibration")
    )
    # [function, piece] by id. It only grows, so that widening an MPE afterwards takes nothing out of the recall.
    doubted = DocumentField(_("functions and pieces in doubt"), default=list, blank=True)
    opened_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="+")
    # Empty while an assessment is due.
    assessed_at = models.DateTimeField(_("assessed"), null=True, blank=True)

    objects = Recalls.as_manager()

    class Meta:
        verbose_name = _("recall")
        verbose_name_plural = _("recalls")

    def __str__(self) -> str:
        return f"{self.number} · {self.finding.subject}"

    def get_absolute_url(self) -> str:
        return reverse("auditing:recall", args=[self.pk])

    @property
    def number(self) -> str:
        return f"R-{self.pk or 0:04}"

    def in_doubt(self, finding: Finding) -> set[Part]:
        """`finding` is its own."""
        return {Part(*each) for each in self.doubted} | finding.doubted

    @property
    def state(self) -> "Recall.State":
        if not self.finding.stands:
            return self.State.VOID
        if self.assessed_at is None:
            return self.State.ASSESSING
        waiting = getattr(self, "waiting", None)
        if waiting is None:
            waiting = self.impacts.filter(needs_disposition=True, dispositions=None).exists()
        return self.State.OPEN if waiting else self.State.CLOSED

    @property
    def tone(self) -> str:
        return {"assessing": "info", "open": "bad", "closed": "good", "void": ""}[self.state]


class Impact(Stamped):
    """One certificate, computed again."""

    class Outcome(models.TextChoices):
        CHANGED = "changed", _("Verdict changes")
        UNKNOWN = "unknown", _("Needs judging by hand")
        POINTS = "points", _("Only some points change")
        UNCHANGED = "unchanged", _("No verdict changes")

    frozen = Frozen()
    unlogged = ("comparison",)  # the trail has its digest

    recall = models.ForeignKey(Recall, models.PROTECT, related_name="impacts")
    certificate = models.ForeignKey(Certificate, models.PROTECT, related_name="impacts")
    # The certificate of the in-house standard or the sensor through which it rests on the standard, unless directly.
    through = models.ForeignKey(HistoryEntry, models.PROTECT, null=True, blank=True, related_name="+")
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome)
    verdict_as_found = models.CharField(_("as found, recomputed"), max_length=20, blank=True)
    verdict_as_left = models.CharField(_("as left, recomputed"), max_length=20, blank=True)
    # Not of one that was already superseded or withdrawn when it was listed.
    needs_disposition = models.BooleanField()
    comparison = DocumentField()

    class Meta:
        verbose_name = _("recalled certificate")
        constraints = [models.UniqueConstraint(fields=["recall", "certificate"], name="certificate_recalled_once")]

    def __str__(self) -> str:
        return gettext("%(number)s in recall %(recall)s") % {"number": self.certificate, "recall": self.recall.number}

    def get_absolute_url(self) -> str:
        return reverse("auditing:impact", args=[self.pk])

    @property
    def digest(self) -> str:
        return digest_of(self.comparison)

    @property
    def tone(self) -> str:
        return {"changed": "bad", "unknown": "warn", "points": "warn", "unchanged": "good"}[self.outcome]

    @property
    def disposition(self) -> "Disposition | None":
        """The latest, which is the one that counts."""
        return next(reversed(list(self.dispositions.all())), None)


class Omission(Stamped):
    """A certificate that rested on the standard in that time, but on none of its functions or pieces in doubt.

    It no longer counts once the recall has listed the certificate after all.
    """

    frozen = Frozen()
    unlogged = ("grounds",)  # the trail has their digest

    recall = models.ForeignKey(Recall, models.PROTECT, related_name="omissions")
    certificate = models.ForeignKey(Certificate, models.PROTECT, related_name="omissions")
    grounds = DocumentField()

    class Meta:
        verbose_name = _("certificate left out of a recall")
        constraints = [models.UniqueConstraint(fields=["recall", "certificate"], name="certificate_left_out_once")]

    def __str__(self) -> str:
        names = {"number": self.certificate, "recall": self.recall.number}
        return gettext("%(number)s, left out of recall %(recall)s") % names

    def get_absolute_url(self) -> str:
        return reverse("auditing:left-out", args=[self.recall_id])

    @property
    def digest(self) -> str:
        return digest_of(self.grounds)

    @property
    def reason(self) -> str:
        """In the active language."""
        return " ".join(language.localize(self.grounds)["causes"])


class Disposition(Stamped):
    """What a manager decided about a recalled certificate (ISO/IEC 17025, 7.10). A change of mind is another one."""

    class Decision(models.TextChoices):
        NO_ACTION = "no-action", _("No action is needed")
        INFORMED = "informed", _("The customer was informed")
        RECALIBRATE = "recalibrate", _("Calibrate the item again")
        AMEND = "amend", _("Amend the certificate")
        WITHDRAW = "withdraw", _("Withdraw the certificate")

    frozen = Frozen()

    impact = models.ForeignKey(Impact, models.PROTECT, related_name="dispositions")
    decision = models.CharField(_("decision"), max_length=12, choices=Decision)
    reason = models.TextField(_("reason"), max_length=2000)
    decided_by = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("decided by"))

    class Meta:
        verbose_name = _("disposition")
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.impact.certificate}: {self.get_decision_display()}"

    def get_absolute_url(self) -> str:
        return reverse("auditing:impact", args=[self.impact_id])
