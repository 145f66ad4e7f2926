"""What needs doing today, for each role. Every list costs two bounded queries, however large the laboratory is."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from budgets.models import TemplateVersion
from calibrations import selectors as sessions
from calibrations.models import Authorisation, DataSheetVersion, Session
from certificates.models import Event
from instruments.models import HistoryEntry
from instruments.selectors.due import Group, Need, members, needing
from instruments.wording import bounded_count
from labcal.core.accounts.access import AUDITOR, MANAGER, visible
from labcal.core.database.searching import ids_if_few
from labcal.core.models import Job, Laboratory, User
from labcal.dashboard import items
from labcal.dashboard.items import Item, Listing

SHOWN = 6


def agenda(user: User) -> list[Listing]:
    """The most pressing first. A list with nothing in it is there too, empty."""
    return [*own_part(user), *schedule_part(user)]


def own_part(user: User) -> list[Listing]:
    """What waits for this very person."""
    if user.role == AUDITOR:
        return list(_for_auditor(user))
    return [*(_for_manager(user) if user.role == MANAGER else ()), *_own_work(user)]


def schedule_part(user: User) -> list[Listing]:
    coming = () if user.role == AUDITOR else _coming(user, Laboratory.get().due_warning_days)
    return [*_overdue(user), *coming]


def _listing(
    key: str, title: str, rows: QuerySet[Any], show: Callable[[Any], Item], url: str = "", *, urgent: bool = False
) -> Listing:
    return Listing(key, title, [show(row) for row in rows[:SHOWN]], bounded_count(rows), url, urgent)


def _url(route: str, **query: Any) -> str:
    return f"{reverse(route)}?{urlencode(query)}"


def _for_manager(user: User) -> Iterator[Listing]:
    def to_review(session: Session) -> Item:
        shown = items.of_session(session)
        computed = session.evaluation and session.evaluation.status == "computed"
        return replace(shown, url=reverse("certificates:review", args=[session.pk])) if computed else shown

    yield _listing(
        "approvals",
        _("Waiting for approval"),
        sessions.awaiting_approval(user),
        to_review,
        _url("calibrations:sessions", status=Session.Status.SUBMITTED),
    )
    yield _listing(
        "late", _("Readings that came late"), sessions.with_late_entries(user), items.of_session, urgent=True
    )
    yield _listing(
        "jobs",
        _("Failed background jobs"),
        visible(Job, user).filter(state=Job.State.FAILED).defer("arguments", "result").order_by("-pk"),
        lambda job: items.item(job, note=" ".join(fault.message for fault in job.faults)[:200]),
        _url("core:jobs", state=Job.State.FAILED),
        urgent=True,
    )
    drafts = visible(TemplateVersion, user).filter(status=TemplateVersion.Status.DRAFT).defer("definition")
    yield _listing(
        "templates",
        _("Draft budget templates"),
        drafts.select_related("template").order_by("pk"),
        lambda version: items.item(version, note=version.note),
        _url("budgets:templates", status=TemplateVersion.Status.DRAFT),
    )
    sheets = visible(DataSheetVersion, user).filter(status=DataSheetVersion.Status.DRAFT).defer("definition")
    yield _listing(
        "data-sheets",
        _("Draft data sheets"),
        sheets.select_related("sheet").order_by("pk"),
        lambda version: items.item(version, note=version.note),
        _url("calibrations:data-sheets", status=DataSheetVersion.Status.DRAFT),
    )


def _own_work(user: User) -> Iterator[Listing]:
    for status, title in (
        (Session.Status.RETURNED, _("Returned to you")),
        (Session.Status.DRAFT, _("Your open sessions")),
    ):
        yield _listing(
            status.value,
            title,
            sessions.assigned_work(user).filter(status=status),
            items.of_session,
            _url("calibrations:sessions", status=status, technician=user.pk),
            urgent=status == Session.Status.RETURNED,
        )


def _due(user: User, key: str, title: str, group: Group, need: Need, days: int = 0) -> Listing:
    rows = needing(visible(members(group), user), need, days).order_by("due_date", "pk")
    if need == Need.OVERDUE:
        rows = rows.filter(unfit=False)  # What failed has its own list.
    show = partial(items.of_system if group == Group.SYSTEMS else items.of_instrument, warning_days=days)
    rows = rows.select_related("customer", *([] if group == Group.SYSTEMS else ["system"]))
    return _listing(key, title, rows, show, _url("instruments:due", group=group, need=need), urgent=need != Need.SOON)


def _overdue(user: User) -> Iterator[Listing]:
    yield _due(user, "standards-unfit", _("Standards failed or changed"), Group.STANDARDS, Need.UNFIT)
    yield _due(user, "standards-overdue", _("Standards overdue"), Group.STANDARDS, Need.OVERDUE)
    yield _due(user, "systems-unfit", _("Systems failed or changed"), Group.SYSTEMS, Need.UNFIT)
    yield _due(user, "systems-overdue", _("Systems overdue"), Group.SYSTEMS, Need.OVERDUE)


def _coming(user: User, days: int) -> Iterator[Listing]:
    standards = ngettext("Standards due within %(days)s day", "Standards due within %(days)s days", days)
    systems = ngettext("Systems due within %(days)s day", "Systems due within %(days)s days", days)
    yield _due(user, "standards-due", standards % {"days": days}, Group.STANDARDS, Need.SOON, days)
    yield _due(user, "systems-due", systems % {"days": days}, Group.SYSTEMS, Need.SOON, days)

    def ending(authorisation: Authorisation) -> Item:
        ended = authorisation.expires_on < timezone.localdate()
        return items.item(authorisation, date=authorisation.expires_on, state=_("Expired") if ended else "", tone="bad")

    rows = visible(sessions.expiring_authorisations(days), user)
    rows = rows if user.role == MANAGER else rows.filter(user=user)
    yield _listing("authorisations", _("Authorisations to renew"), rows, ending, reverse("calibrations:authorisations"))


def _for_auditor(user: User) -> Iterator[Listing]:
    def happened(event: Event) -> Item:
        certificate, issued = event.certificate, event.kind == Event.Kind.ISSUED
        return items.item(
            certificate,
            note=items.notes(certificate.tag, certificate.item, event.reason[:200]),
            date=timezone.localdate(event.at),
            verdict=certificate.verdict if issued else "",
            state="" if issued else event.get_kind_display(),
            tone="warn",
        )

    events = visible(Event, user).select_related("certificate").order_by("-pk")
    certificates = reverse("certificates:certificates")
    yield _listing("issued", _("Certificates issued"), events.filter(kind=Event.Kind.ISSUED), happened, certificates)
    changed = events.filter(kind__in=[Event.Kind.AMENDED, Event.Kind.WITHDRAWN])
    yield _listing("changed", _("Amended or withdrawn"), changed, happened, certificates)
    # As a list, or the database would look for them among all that ever failed.
    standards = list(members(Group.STANDARDS).values_list("pk", flat=True))
    found = visible(HistoryEntry, user).filter(
        instrument__in=standards, out_of_tolerance=True, status=HistoryEntry.Status.STANDING
    )
    if (few := ids_if_few(found)) is not None:
        found = found.filter(pk__in=few)  # or it would walk through them in order of date, to find the newest
    yield _listing(
        "out-of-tolerance",
        _("Standards found out of tolerance"),
        found.select_related("instrument", "system", "issued").order_by("-date", "-pk"),
        items.of_entry,
        _url("instruments:entries", out_of_tolerance=1),
        urgent=True,
    )
