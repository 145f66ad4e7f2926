from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from calibrations.models import Session
from instruments.models import Instrument
from labcal.core.fields import DocumentField
from labcal.core.models import Job, Stamped, StoredFile, User


class Import(Stamped):
    """One uploaded file, from its preview to the day that an auditor asks where a row came from."""

    class Kind(models.TextChoices):
        INSTRUMENTS = "instruments", _("Instruments and systems")
        HISTORY = "history", _("Standards' certificates")
        READINGS = "readings", _("A session's readings")

    class Status(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        UNCLEAR = "unclear", _("Needs an answer")
        FAULTY = "faulty", _("Has problems")
        READY = "ready", _("Ready to import")
        IMPORTING = "importing", _("Being imported")
        DONE = "done", _("Imported")

    unlogged = ("report",)

    kind = models.CharField(_("what the file holds"), max_length=12, choices=Kind, default=Kind.INSTRUMENTS)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+", verbose_name=_("file"))
    customer_name = models.CharField(
        _("customer"),
        max_length=200,
        blank=True,
        help_text=_("For rows that name none. A new name makes a new customer."),
    )
    instrument = models.ForeignKey(
        Instrument, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("standard")
    )
    session = models.ForeignKey(
        Session, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("session")
    )
    reason = models.CharField(
        _("reason"), max_length=500, blank=True, help_text=_("Needed only if the file changes a saved reading.")
    )
    answers = DocumentField(default=dict, blank=True)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.CHECKING)
    report = DocumentField(null=True, blank=True)
    is_large = models.BooleanField(default=False)
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return reverse("imports:import", args=[self.pk])

    @property
    def is_pending(self) -> bool:
        return self.status in (self.Status.CHECKING, self.Status.IMPORTING)

    @property
    def is_working(self) -> bool:
        return self.is_pending and self.job is not None and not self.job.is_finished
