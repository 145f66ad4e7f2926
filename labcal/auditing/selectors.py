"""Questions about recalls and checks."""

from typing import Any, NamedTuple

from django.db.models import Case, Count, Exists, F, OuterRef, Prefetch, Q, QuerySet, When, Window
from django.db.models.functions import RowNumber

from certificates.traceability.findings import Finding, Found, Part
from instruments.models import HistoryEntry
from labcal.auditing.models import Disposition, Impact, Omission, Recall
from labcal.core.models import Job


def in_state(recalls: QuerySet[Recall], state: str) -> QuerySet[Recall]:
    stands = Q(finding__status=HistoryEntry.Status.STANDING)
    waits = Q(pk__in=waiting(Impact.objects.all()).values("recall"))
    assessed = Q(assessed_at__isnull=False)
    conditions: dict[str, Q] = {
        Recall.State.VOID: ~stands,
        Recall.State.ASSESSING: stands & ~assessed,
        Recall.State.OPEN: stands & assessed & waits,
        Recall.State.CLOSED: stands & assessed & ~waits,
    }
    return recalls.filter(conditions[state]) if state in conditions else recalls.none()


def unsettled(recalls: QuerySet[Recall]) -> QuerySet[Recall]:
    return in_state(recalls, Recall.State.OPEN) | in_state(recalls, Recall.State.ASSESSING)


def waiting(impacts: QuerySet[Impact]) -> QuerySet[Impact]:
    return impacts.filter(needs_disposition=True).exclude(pk__in=Disposition.objects.values("impact"))


def listed(impacts: QuerySet[Impact]) -> Any:
    """With all that a list shows of each."""
    decided = Prefetch("dispositions", Disposition.objects.select_related("decided_by"))
    return impacts.select_related("certificate__customer", "through", "recall").prefetch_related(decided)


def placed(impacts: QuerySet[Impact]) -> QuerySet[Impact]:
    """With `place`, which orders them by customer and then with the gravest first."""
    gravity = Case(*(When(outcome=outcome, then=rank) for rank, outcome in enumerate(Impact.Outcome.values)))
    return impacts.annotate(place=Window(RowNumber(), order_by=[F("certificate__customer__name"), gravity, F("pk")]))


def customers_of(recall: Recall) -> list[Any]:
    undecided = Q(pk__in=waiting(recall.impacts.all()).values("pk"))
    groups = recall.impacts.values(customer=F("certificate__customer"), name=F("certificate__customer__name"))
    return list(
        groups.annotate(
            affected=Count("pk"),
            changed=Count("pk", filter=Q(outcome=Impact.Outcome.CHANGED)),
            unknown=Count("pk", filter=Q(outcome=Impact.Outcome.UNKNOWN)),
            waiting=Count("pk", filter=undecided),
        ).order_by("name")
    )


def latest_job(kind: str) -> Job | None:
    return Job.objects.filter(kind=kind).select_related("created_by").order_by("-pk").first()


def left_out(omissions: QuerySet[Omission]) -> QuerySet[Omission]:
    """Those that still count."""
    since = Impact.objects.filter(recall=OuterRef("recall"), certificate=OuterRef("certificate"))
    return omissions.filter(~Exists(since)).select_related("certificate__customer")


class Examined(NamedTuple):
    """One function or piece of a recall's standard. `last_good` is given only of those that are recalled."""

    part: Part
    found: Found
    recalled: bool
    last_good: HistoryEntry | None


def examined(recall: Recall, finding: Finding) -> list[Examined]:
    """Those in doubt first."""
    doubted = recall.in_doubt(finding)
    rows = (
        Examined(part, found, part in doubted, finding.last_good(part) if part in doubted else None)
        for part, found in finding.parts.items()
    )
    return sorted(rows, key=lambda each: not each.recalled)
