"""Issuing, amending and withdrawing. Each is one transaction under the write lock, so numbers have no gap or twin."""

import json
import secrets
from collections.abc import Mapping
from datetime import date

from django.db.models import Max
from django.urls import reverse
from django.utils.translation import gettext as _

from calibrations import services as sessions
from calibrations.models import Evaluation, Session
from calibrations.procedure.frozen import function_of
from calibrations.procedure.presentation.listing import for_the_history
from certificates import amendments, selectors
from certificates.content import MEANING, Content, parts
from certificates.models import Certificate, Event, Status
from certificates.services import drafting, events, keys, rendering
from instruments import services as registry
from labcal.core import files, jobs
from labcal.core.accounts.access import MANAGER, require
from labcal.core.accounts.signin import confirm_password
from labcal.core.models import Laboratory, User
from labcal.core.plain.errors import Conflict, Forbidden, Refusal
from labcal.core.plain.phrases import remember
from labcal.core.trail import audit
from labcal.core.trail.changes import change, required_reason, writing

RENDER_JOB = "certificate.render"
# Kept in the audit trail, where `labcal audit` compares them with the row.
_LINKS = ("session_id", "evaluation_id", "history_entry_id", "system_id", "customer_id", "amends_id", "logo_id")


def approve(
    *, session: Session, digest: str, password: str, by: User, acknowledge: bool = False, reason: str = ""
) -> Certificate:
    """Issue the certificate of a submitted session, with the next number. A job then makes the PDF.

    `digest` is that of the evaluation that the approver saw. If the session already has a certificate, the new one
    amends it, and `reason` says why.
    """
    _confirm_identity(by=by, password=password)
    with writing():
        session.refresh_from_db()
        evaluation = sessions.check_approvable(session=session, digest=digest or "")
        own_work = _check_independence(session, by)
        warnings = selectors.to_acknowledge(evaluation)
        if warnings and not acknowledge:
            raise Refusal(_("These results carry warnings that must be acknowledged first."), "acknowledge")
        original = selectors.latest_of(session)
        content = drafting.draft(evaluation, amends=original, reason=required_reason(reason) if original else "")
        if original and _says_the_same(content) and original.status == Status.VALID:
            raise Conflict(
                _("Nothing differs from certificate %(number)s. Return the session, or cancel the amendment.")
                % {"number": original.number}
            )
        sessions.mark_approved(session=session, by=by, digest=digest)
        return _issue(content, evaluation, original, by=by, own_work=own_work, acknowledged=warnings)


def amend(
    *,
    certificate: Certificate,
    reason: str,
    password: str,
    by: User,
    details: Mapping[str, str] | None = None,
    language: str = "",
    style: str = "",
) -> Certificate:
    """Replace a certificate by one with the same results and corrected details, or in another language or form."""
    _confirm_identity(by=by, password=password)
    with writing():
        certificate = _amendable(certificate)
        content = _amendment(certificate, required_reason(reason), details, language, style)
        own_work = _check_independence(certificate.session, by)
        return _issue(content, certificate.evaluation, certificate, by=by, own_work=own_work, acknowledged=[])


def draft_amendment(
    *,
    certificate: Certificate,
    by: User,
    reason: str = "",
    details: Mapping[str, str] | None = None,
    language: str = "",
    style: str = "",
) -> bytes:
    """What `amend` would issue, as a PDF that is marked as a draft. It takes no number and nothing is stored."""
    require(by, MANAGER)
    return rendering.as_draft(_amendment(_amendable(certificate), reason, details, language, style))


def _amendment(
    certificate: Certificate, reason: str, details: Mapping[str, str] | None, language: str, style: str
) -> Content:
    for name, value in (("language", language), ("style", style)):
        if value and value not in dict(Certificate._meta.get_field(name).flatchoices):  # type: ignore[union-attr]
            raise Refusal(_("“%(value)s” is not one of the choices.") % {"value": value}, name)
    if certificate.status == Status.WITHDRAWN:
        raise Conflict(_("A withdrawn certificate can be replaced only by reopening its session."))
    content = drafting.draft(
        certificate.evaluation,
        amends=certificate,
        reason=reason,
        sheet=amendments.corrected(certificate.content["sheet"], details or {}),
        language=language or certificate.language,
        style=style or certificate.style,
    )
    if _says_the_same(content):
        raise Refusal(_("Nothing was changed, so there is nothing to amend."))
    return content


def _says_the_same(content: Content) -> bool:
    return not (content["amends"] and content["amends"]["changes"])


@change
def reopen(*, certificate: Certificate, reason: str, by: User) -> Session:
    """Let the session's readings be corrected. The certificate stands until the new results are approved."""
    require(by, MANAGER)
    certificate, reason = _amendable(certificate), required_reason(reason)
    sessions.reopen(session=certificate.session, by=by, reason=reason)
    audit.record(by, "certificate.reopened", certificate, reason=reason)
    return Session.objects.get(pk=certificate.session_id)


def withdraw(*, certificate: Certificate, reason: str, by: User) -> Certificate:
    """Declare a certificate void. It stays on file; history, drift and due dates go on without it."""
    require(by, MANAGER)
    reason = required_reason(reason)
    with writing():
        certificate = Certificate.objects.get(pk=certificate.pk)
        if certificate.status != Status.VALID:
            raise Conflict(_("Only a valid certificate can be withdrawn."))
        if certificate.history_entry.stands:
            registry.withdraw_entry(entry=certificate.history_entry, reason=reason, by=by)
        events.append(certificate, Event.Kind.WITHDRAWN, by=by, reason=reason)
        return certificate


def _confirm_identity(*, by: User, password: str) -> None:
    """A signature takes the password again, so that an open page or a token alone cannot give one."""
    require(by, MANAGER)
    confirm_password(by, password)


def _check_independence(session: Session, by: User) -> bool:
    """Whether `by` approves their own work, which is refused unless the laboratory allows it."""
    by.refresh_from_db()
    require(by, MANAGER)
    own_work = selectors.is_own_work(session, by)
    if own_work and not Laboratory.get().allows_self_approval:
        raise Forbidden(_("You worked on this calibration, so another manager must approve it."))
    return own_work


def _amendable(certificate: Certificate) -> Certificate:
    certificate = Certificate.objects.get(pk=certificate.pk)
    if replacement := certificate.replacement:
        raise Conflict(_("This certificate was replaced by %(number)s. Amend that one.") % {"number": replacement})
    if certificate.session.status != Session.Status.APPROVED:
        raise Conflict(_("Its session is already reopened. Finish or cancel that amendment first."))
    return certificate


def _issue(
    content: Content,
    evaluation: Evaluation,
    original: Certificate | None,
    *,
    by: User,
    own_work: bool,
    acknowledged: list[str],
) -> Certificate:
    keys.usable_key()  # no number is spent on a certificate that could not be signed
    laboratory, session, sheet = Laboratory.get(), evaluation.session, content["sheet"]
    sequence = (Certificate.objects.aggregate(last=Max("sequence"))["last"] or 0) + 1
    number = f"{laboratory.certificate_prefix.rstrip('-')}-{sequence:06d}"
    code = secrets.token_urlsafe(16)
    followed = {
        function_of(part["sheet"])["id"]: {stage: for_the_history(result) for stage, result in part["results"].items()}
        for part in parts(content)
    }
    amends = content["amends"]
    entry = registry.record_calibration(
        system=session.system,
        date=date.fromisoformat(sheet["date"]),
        certificate_number=number,
        laboratory=laboratory.name,
        accreditation=" ".join(filter(None, (laboratory.accreditation_body, laboratory.accreditation_number))),
        results=followed.pop(0, {}),
        functions=followed,
        standards=selectors.entries_used(sheet),
        elements=[element["id"] for element in sheet["elements"]],
        sensor_left_out=bool(sheet["sensor_left_out"]),
        supersedes=original.history_entry if original and original.history_entry.stands else None,
        reason=amends["reason"] if amends else "",
        by=by,
    )
    due = entry.due_date if session.customer.agrees_to_due_dates and not entry.failed else None
    content |= {
        "number": number,
        "public_url": laboratory.url(reverse("certificates:public", args=[code])),
        "approver": drafting.approver(by, own_work=own_work),
        "due": due.isoformat() if due else None,
    }
    if original and amends and (moved := amendments.change_of_due_date(original.content, content)):
        amends["changes"] += moved
        content["phrases"] |= remember({"changes": moved})["phrases"]
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    certificate = Certificate.objects.create(
        sequence=sequence,
        public_code=code,
        content_file=files.store(text.encode(), name=f"{number}.json", by=by),
        logo=laboratory.logo,
        session=session,
        evaluation=evaluation,
        history_entry=entry,
        system=session.system,
        customer=session.customer,
        amends=original,
        approved_by=by,
        job=jobs.enqueue(RENDER_JOB, by=by, sequence=sequence),
        **selectors.columns_of(content),
    )
    events.append(
        certificate,
        Event.Kind.AMENDED if original else Event.Kind.ISSUED,
        by=by,
        reason=amends["reason"] if amends else "",
        sequence=sequence,
        links={name: getattr(certificate, name) for name in _LINKS},
        digest=evaluation.digest,
        content_sha256=certificate.content_file.sha256,
        meaning=MEANING,
        own_work=own_work,
        acknowledged=acknowledged,
        amends=original.number if original else None,
    )
    if original:
        audit.record(by, "certificate.superseded", original, replacement=number)
    return certificate
