"""The way from an empty laboratory to its first certificate."""

from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from calibrations.models import Session
from calibrations.selectors import assigned_work
from certificates.models import Certificate
from instruments import selectors
from instruments.models import HistoryEntry, System
from labcal.core.accounts.access import MANAGER, WRITERS
from labcal.core.models import Laboratory, User

# The home page sends this on to the next step.
ONWARD = "/?onward"


class Step(NamedTuple):
    """`url` is empty while the step is not this user's to take, or needs an earlier one."""

    title: str
    text: str
    url: str
    done: bool


def first_steps(user: User) -> list[Step]:
    """Empty once a certificate has been issued, and for those who only read."""
    if user.role not in WRITERS or Certificate.objects.exists():
        return []
    is_manager = user.role == MANAGER
    standard = selectors.standards().first()
    has_system = System.objects.exists()
    certified = HistoryEntry.objects.filter(instrument__in=selectors.standards().order_by(), status="standing").exists()
    has_colleague = User.objects.filter(is_active=True, role__in=WRITERS)[:2].count() == 2
    submitted = Session.objects.filter(status=Session.Status.SUBMITTED).order_by("pk").first()
    return [
        Step(
            _("Register a standard"),
            _("What you measure with, and its certificate."),
            reverse("instruments:new-standard", query={"next": ONWARD}),
            standard is not None,
        ),
        Step(
            _("Enter its certificate"),
            _("Type or paste its points."),
            reverse("instruments:instrument-certificate", args=[standard.pk]) if standard else "",
            certified,
        ),
        Step(
            _("Register a system"),
            _("What you will calibrate: a meter, a caliper, a gauge, a transmitter or a whole loop."),
            reverse("calibrations:register"),
            has_system,
        ),
        Step(
            _("Add a colleague"),
            _("One of you calibrates and a manager approves. If you work alone, say so in the laboratory's profile."),
            reverse("core:user-add") if is_manager else "",
            Laboratory.get().allows_self_approval or has_colleague,
        ),
        Step(
            _("Calibrate"),
            _("Open a session, take the readings, and submit them."),
            _way_to_calibrate(user) if has_system and certified else "",
            submitted is not None,
        ),
        Step(
            _("Approve the certificate"),
            _("A manager reviews the results and signs."),
            reverse("certificates:review", args=[submitted.pk]) if submitted and is_manager else "",
            done=False,
        ),
    ]


def next_step(steps: list[Step]) -> Step | None:
    return next((step for step in steps if step.url and not step.done), None)


def _way_to_calibrate(user: User) -> str:
    """To the session that is under way, or else past the list of systems when there is only one."""
    if begun := assigned_work(user).first():
        return reverse("calibrations:sheet", args=[begun.pk])
    systems = System.objects.values_list("pk", flat=True)[:2]
    return reverse("calibrations:open") + (f"?system={systems[0]}" if len(systems) == 1 else "")
