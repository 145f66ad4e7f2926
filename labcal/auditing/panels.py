from typing import Any

from django.db.models import Model
from django.http import HttpRequest

from certificates.models import Certificate
from certificates.traceability import chain_of
from instruments.models import HistoryEntry, Instrument
from instruments.selectors.history import lineage
from labcal.auditing import selectors
from labcal.auditing.models import Recall
from labcal.auditing.recall import scope
from labcal.core.accounts.access import OVERSEERS, actor, visible
from labcal.core.panels import panel

Context = dict[str, Any] | None
SHOWN = 10
WITH_A_HISTORY = (
    "certificate",
    "session",
    "entry",
    "instrument",
    "system",
    "position",
    "customer",
    "user",
    "laboratory",
)


@panel("home", "auditing/_recalls_panel.html", order=5)
def on_home(request: HttpRequest, user: Any) -> Context:
    if actor(request).role not in OVERSEERS:
        return None
    recalls = list(selectors.unsettled(visible(Recall.objects.with_counts(), user)).order_by("-pk")[:SHOWN])
    findings = list(visible(scope.findings(), user).select_related("instrument")[:SHOWN])
    return {"recalls": recalls, "findings": findings} if recalls or findings else None


@panel("instrument", "auditing/_recalls_panel.html", order=5)
def of_instrument(request: HttpRequest, instrument: Instrument) -> Context:
    if not instrument.is_reference:
        return None
    recalls = (
        visible(Recall.objects.with_counts(), request.user)
        .filter(finding__instrument__in=lineage(instrument.pk))
        .order_by("-pk")
    )
    return {"recalls": recalls} if recalls else None


@panel("certificate", "auditing/_certificate_panel.html", order=10)
def of_certificate(request: HttpRequest, certificate: Certificate) -> Context:
    chain = chain_of(certificate)
    laboratories = dict.fromkeys(link.laboratory for link in chain.walk() if link.outside and link.laboratory)
    return {"certificate": certificate, "chain": chain, "laboratories": list(laboratories)}


@panel("entry", "auditing/_entry_panel.html", order=10)
def of_entry(request: HttpRequest, entry: HistoryEntry) -> Context:
    recall = visible(Recall.objects.with_counts(), request.user).filter(finding=entry).first()
    certificate = visible(Certificate, request.user).filter(history_entry=entry).first()
    of_standard = entry.instrument is not None and entry.instrument.is_reference
    may_open = of_standard and entry.stands and not recall and actor(request).is_manager
    may_open = may_open and scope.earlier_than(entry).exists()
    context = {"entry": entry, "recalls": [recall] if recall else [], "certificate": certificate, "may_open": may_open}
    return context if recall or certificate or may_open else None


def history(request: HttpRequest, subject: Model) -> Context:
    """It is fetched when it is opened, so it costs its page no query."""
    if actor(request).role not in OVERSEERS:
        return None
    return {"object_type": subject._meta.label_lower, "object_id": str(subject.pk)}


for place in (*WITH_A_HISTORY, "recall"):
    panel(place, "auditing/_history_panel.html", order=99)(history)
