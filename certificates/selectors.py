"""Questions about certificates, and about the sessions that wait to become one."""

import hashlib
import json
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext as _

from calibrations import selectors as sessions
from calibrations.models import Evaluation, Session
from calibrations.procedure import runs
from calibrations.procedure.frozen import FrozenSheet, references
from certificates.content import Content
from certificates.models import Certificate, Certificates, Event, Rendition, SigningKey
from instruments.keys import search_key, starts_with
from instruments.labels import why_no_dates
from instruments.models import HistoryEntry
from instruments.selectors.history import judged_by, standing
from labcal.core.models import AuditEntry, Customer, StoredFile, User
from labcal.core.plain.errors import Conflict
from labcal.core.trail import audit

_AT_ONCE = 25


def latest_of(session: Session) -> Certificate | None:
    """The session's newest certificate, whatever its status."""
    return Certificate.objects.filter(session=session).order_by("-sequence").first()


def search(rows: QuerySet[Certificate], text: str) -> QuerySet[Certificate]:
    """By the beginning of the number, the tag or the item's name, or by the number's digits alone. All use an index."""
    found = starts_with("number_key", text) | starts_with("tag_key", text) | starts_with("item_key", text)
    return rows.filter(found | Q(sequence=int(text)) if text.isdecimal() and len(text) < 10 else found)


def with_links(rows: Certificates) -> Certificates:
    """With what became of each, in the same query."""
    withdrawal = Event.objects.filter(certificate=OuterRef("pk"), kind=Event.Kind.WITHDRAWN)
    linked: Any = rows.with_status().annotate(
        replaced_by=F("amendment"),
        withdrawn_at=Subquery(withdrawal.values("at")),
        withdrawal_reason=Subquery(withdrawal.values("reason")),
        pdf_sha256=F("rendition__pdf__sha256"),
    )
    return linked.select_related("approved_by")


def standing_of(certificate: Certificate) -> dict[str, Any]:
    """All that anybody may know of a certificate."""
    withdrawal, replacement = certificate.withdrawal, certificate.replacement
    return {
        "number": certificate.number,
        "issuer": certificate.content["laboratory"]["name"],
        "issued_at": certificate.issued_at,
        "status": certificate.status,
        "withdrawn_at": withdrawal.at if withdrawal else None,
        "replaced_by": replacement.number if replacement else None,
        "sha256": Rendition.objects.filter(certificate=certificate).values_list("pdf__sha256", flat=True).first(),
    }


def due_now(certificate: Certificate) -> tuple[date | None, str]:
    """The item's due date as its other labels give it, or why it has none. The certificate's own may be out of date."""
    entry = HistoryEntry.objects.select_related("instrument", "system").get(pk=certificate.history_entry_id)
    device = judged_by(entry)
    if standing(device).last() != entry:
        return None, _("Calibrated again since")
    if notice := why_no_dates(device):
        return None, notice
    agreed = Customer.objects.filter(pk=certificate.customer_id, agrees_to_due_dates=True).exists()
    return device.due_date if agreed else None, ""


def awaiting_approval(session: Session) -> Evaluation | None:
    evaluation = session.evaluation
    ready = (
        session.status == Session.Status.SUBMITTED and evaluation and evaluation.status == Evaluation.Status.COMPUTED
    )
    return evaluation if ready else None


def is_own_work(session: Session, user: User) -> bool:
    return user.pk in sessions.workers(session)


def to_acknowledge(evaluation: Evaluation) -> list[str]:
    """The warnings that an approver must acknowledge, in English."""
    results: dict[str, Any] = evaluation.results
    return list(dict.fromkeys(text for _, result in runs.runs(results) for text in result["acknowledge"]))


def entries_used(sheet: FrozenSheet) -> list[int]:
    """The ids of the history entries that a submission's figures come from."""
    sources: list[Any] = [*references(sheet), sheet["sensor"]]
    return list(dict.fromkeys(source["history_entry"] for source in sources if source and source.get("history_entry")))


def reason_for_reopening(certificate: Certificate | None) -> str:
    entry = audit.trail(certificate).filter(action="certificate.reopened").last() if certificate else None
    return str(entry.details["reason"]) if entry else ""


def rendition_of(certificate: Certificate) -> Rendition:
    rendition = Rendition.objects.filter(certificate=certificate).first()
    if rendition is None:
        raise Conflict(_("The files of this certificate are not made yet. Try again in a moment."))
    return rendition


def signing_certificates() -> str:
    """As PEM, the certificate of every key that has ever been in use: the file for `labcal verify --trust`."""
    end = "-----END CERTIFICATE-----\n"
    chains = SigningKey.objects.order_by("pk").values_list("certificates", flat=True)
    # Only each key's own certificate: trusting its issuer would trust all of that issuer's other customers.
    return "".join(chain.partition(end)[0] + end for chain in chains)


def columns_of(content: Content) -> dict[str, Any]:
    """The columns of a certificate's row that repeat its content."""
    sheet, verdicts = content["sheet"], runs.verdicts(content["results"])
    tag, item = sheet["position"]["tag"] if sheet["position"] else "", sheet["item"]["name"]
    return {
        "number": content["number"],
        "number_key": search_key(content["number"]),
        "issued_at": datetime.fromisoformat(content["issued_at"]),
        "calibrated_on": date.fromisoformat(sheet["date"]),
        "tag": tag,
        "tag_key": search_key(tag),
        "item": item,
        "item_key": search_key(item),
        "language": content["language"],
        "style": content["style"],
        "verdict_as_found": verdicts.get("as_found") or "",
        "verdict_as_left": verdicts.get("as_left") or "",
    }


def numbering_faults() -> Iterator[str]:
    """Every break in the numbering, lowest first. The audit trail shows a certificate missing from the end."""
    expected = 1
    for sequence, number in Certificate.objects.order_by("sequence").values_list("sequence", "number").iterator():
        if sequence != expected:
            yield _("The numbering jumps from %(last)s to %(number)s.") % {"last": expected - 1, "number": number}
        if not number.endswith(f"-{sequence:06d}"):
            yield _("Certificate %(number)s stands in place %(place)s.") % {"number": number, "place": sequence}
        expected = sequence + 1
    last = _issues().order_by("-id").first()
    if last and last.details["sequence"] >= expected:
        yield _("The audit trail has certificate %(number)s, which is missing.") % {"number": last.object_label}
    for session in Session.objects.filter(status=Session.Status.APPROVED, certificates=None).iterator():
        yield _("Session %(number)s is approved but has no certificate.") % {"number": session.number}


def record_faults() -> Iterator[str]:
    """Certificates whose row, content, PDF or events are not what the audit trail recorded. It reads every content."""
    # Not a join, which would pass over a certificate whose file is gone.
    content = Subquery(StoredFile.objects.filter(pk=OuterRef("content_file")).values("content"))
    certificates = (
        Certificate.objects.annotate(stored=content, signed=F("rendition__pdf__sha256"))
        .prefetch_related("events")
        .order_by("sequence")
        .iterator(chunk_size=_AT_ONCE)
    )
    entries = AuditEntry.objects.filter(object_type=Certificate._meta.label_lower).order_by("object_id", "id")
    while batch := list(islice(certificates, _AT_ONCE)):
        trails: dict[str, dict[str, AuditEntry]] = {str(certificate.pk): {} for certificate in batch}
        for entry in entries.filter(object_id__in=list(trails)):
            trails[entry.object_id][entry.action.removeprefix("certificate.")] = entry
        for certificate in batch:
            stored, trail = bytes(certificate.stored or b""), trails[str(certificate.pk)]
            del certificate.stored  # its events point back at it, so it stays until the collector's next round
            for part in _altered_parts(certificate, stored, certificate.signed, trail):
                yield _("Certificate %(number)s: %(part)s differs from what was recorded.") % {
                    "number": certificate.number,
                    "part": part,
                }


def _issues() -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(action__in=["certificate.issued", "certificate.amended"])


def _altered_parts(
    certificate: Certificate, stored: bytes, signed: str | None, trail: dict[str, AuditEntry]
) -> Iterator[str]:
    issue = trail.get("issued") or trail.get("amended")
    if issue is None or issue.details["content_sha256"] != hashlib.sha256(stored).hexdigest():
        yield _("its content")
        return
    content = json.loads(stored)
    recorded = {
        **columns_of(content),
        "public_code": content["public_url"].rstrip("/").rpartition("/")[2],
        "sequence": issue.details["sequence"],
        "approved_by_id": issue.actor_id,
        **issue.details["links"],
    }
    yield from (name.removesuffix("_id") for name, value in recorded.items() if getattr(certificate, name) != value)
    events = {event.kind: event.reason for event in certificate.events.all()}
    if events != {kind: trail[kind].details.get("reason", "") for kind in Event.Kind.values if kind in trail}:
        yield _("its issue or withdrawal")
    if signed != (trail["signed"].details["sha256"] if "signed" in trail else None):
        yield _("its PDF")
