"""What the tablet's scripts ask of the server.

These are plain views and not the API, because one is called for every reading and because they answer a browser
that may have been away for a day: every answer is JSON that echoes the request's id, and never a redirect.
"""

import json
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from django.contrib.auth import logout
from django.db.models import BigIntegerField
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_GET, require_POST

from calibrations import selectors, services, sheet
from calibrations.models import Session
from calibrations.tablet import release
from calibrations.tablet.layout import for_a_tablet
from calibrations.tablet.marks import mark, now_ms
from labcal.core import language
from labcal.core.accounts.access import actor, public, visible
from labcal.core.models import User
from labcal.core.plain.errors import Conflict, Refusal
from labcal.core.trail.changes import writing

Json = dict[str, Any]
LARGEST_BATCH = 200
DAYS_AHEAD = 7
MOST_LISTED = 500


class Declined(Exception):
    """`word` is what the scripts act on."""

    def __init__(self, word: str, status: int) -> None:
        self.word, self.status = word, status


def endpoint(*, for_queue: bool = True) -> Callable[[Callable[..., Json]], Callable[..., HttpResponse]]:
    """`for_queue` serves only the user whose queue the tablet has open, whoever is signed in by now."""

    def decorate(view: Callable[..., Json]) -> Callable[..., HttpResponse]:
        @wraps(view)
        def answer(request: HttpRequest, **arguments: Any) -> HttpResponse:
            try:
                if for_queue:
                    _require_owner(request)
                body, status = view(request, **arguments), 200
            except Declined as declined:
                body, status = {"error": declined.word}, declined.status
            body["request"] = request.headers.get("X-Tablet-Request", "")
            return JsonResponse(body, status=status, headers={"Cache-Control": "no-store"})

        return public(answer)

    return decorate


def _signed_in(request: HttpRequest) -> User:
    if not request.user.is_authenticated:
        raise Declined("signed_out", 401)
    return actor(request)


def _require_owner(request: HttpRequest) -> None:
    user = _signed_in(request)
    if request.headers.get("X-Tablet-User") != mark(user):
        raise Declined("other_user", 409)
    if not user.can_write:
        raise Declined("forbidden", 403)


def _body(request: HttpRequest, **types: type) -> Json:
    try:
        body = json.loads(request.body)
    except (ValueError, RecursionError):
        raise Declined("malformed", 400) from None
    if not isinstance(body, dict) or any(type(body.get(name)) is not kind for name, kind in types.items()):
        raise Declined("malformed", 400)
    return body


def _session(request: HttpRequest, pk: int, named: str | None = None) -> Session:
    return _the_one(list(visible(Session, request.user).filter(pk=pk)), named)


def _stamps(pk: int, named: str) -> Session:
    """Only what saving a reading needs, without the time that the ORM takes. A queue's owner sees every session."""
    query = f"SELECT id, status, created_at, updated_at FROM {Session._meta.db_table} WHERE id = %s"
    return _the_one(list(Session.objects.raw(query, [pk])) if pk <= BigIntegerField.MAX_BIGINT else [], named)


def _the_one(found: list[Session], named: str | None) -> Session:
    if not found or named not in (None, mark(found[0])):
        raise Declined("gone", 404)
    return found[0]


def _stamp(session: Session) -> str:
    """Changes with the set-up and the status, but not with each entry."""
    return session.updated_at.isoformat()


@require_GET
@endpoint(for_queue=False)
def hello(request: HttpRequest) -> Json:
    signed_in = _signed_in(request)
    user = {"mark": mark(signed_in), "name": str(signed_in), "language": get_language(), "at": now_ms()}
    offset = timezone.localtime().utcoffset() or timedelta()
    return {
        "user": user | {"can_write": signed_in.can_write, "utc_offset": offset // timedelta(minutes=1)},
        "csrf": get_token(request),
        "release": release.current().name,
    }


@require_POST
@endpoint(for_queue=False)
def sign_out(request: HttpRequest) -> Json:
    logout(request)
    return {}


@require_GET
@endpoint()
def work(request: HttpRequest) -> Json:
    horizon = timezone.localdate() + timedelta(days=DAYS_AHEAD)
    assigned = selectors.assigned_work(actor(request)).select_related("customer", "position", "system")
    return {
        "sessions": [
            {
                "id": session.pk,
                "mark": mark(session),
                "number": session.number,
                "date": session.date,
                "soon": session.date <= horizon,
                "tag": session.position.tag if session.position else "",
                "system": session.system.name,
                "customer": session.customer.name,
            }
            for session in assigned.defer("basis").order_by("date", "pk")[:MOST_LISTED]
        ]
    }


@require_GET
@gzip_page
@endpoint()
def whole_session(request: HttpRequest, pk: int) -> Json:
    session = _session(request, pk)
    return {
        "session": {
            "id": session.pk,
            "mark": mark(session),
            "stamp": _stamp(session),
            "status": session.status,
            "language": get_language(),
            "assigned": session.technicians.filter(pk=actor(request).pk).exists(),
            "layout": for_a_tablet(session),
            "entries": sheet.entries_of(session),
        }
    }


@require_POST
@endpoint()
def sync(request: HttpRequest, pk: int) -> Json:
    """Store a tablet's entries. With `since`, also answer with every entry after that one, its own included.

    The request that follows a reading leaves `since` out: news can wait for the next poll, and costs a query.
    """
    body = _body(request, session=str, entries=list)
    since = body.get("since")
    if since is not None and not (isinstance(since, int) and 0 <= since <= BigIntegerField.MAX_BIGINT):
        raise Declined("malformed", 400)
    if len(body["entries"]) > LARGEST_BATCH:
        raise Declined("too_many", 413)
    session = _stamps(pk, body["session"])
    stored, refused = _store(session, body["entries"], actor(request))
    return {
        "stored": stored,
        "refused": refused,
        "entries": [] if since is None else sheet.entries_of(session, since=since),
        "status": session.status,
        "stamp": _stamp(session),
    }


def _store(session: Session, entries: list[Any], by: User) -> tuple[list[str], list[Json]]:
    """The log refuses a batch whole. Halving it finds the entries at fault, and stores all the others."""
    if not entries:
        return [], []
    try:
        return sheet.record_entries(session=session, entries=entries, by=by)["accepted"], []
    except Refusal as refusal:
        if len(entries) == 1:
            name = entries[0].get("id") if isinstance(entries[0], dict) else None
            return [], [{"id": name, "message": language.explain(refusal)}]
    half = len(entries) // 2
    first, second = _store(session, entries[:half], by), _store(session, entries[half:], by)
    return first[0] + second[0], first[1] + second[1]


@require_POST
@endpoint()
def submit(request: HttpRequest, pk: int) -> Json:
    """Submit what the technician saw, perhaps hours ago. Repeating it after a lost answer changes nothing."""
    body = _body(request, session=str, stamp=str, seen=list)
    if not all(isinstance(name, str) for name in body["seen"]):
        raise Declined("malformed", 400)
    faults = []
    try:
        with writing():
            session = _session(request, pk, body["session"])
            if session.editable and _stamp(session) != body["stamp"]:
                raise Conflict(_("The session has changed since you submitted it. Look it over and submit it again."))
            if session.editable:
                services.submit(session=session, by=actor(request), seen=body["seen"])
    except Refusal as refusal:
        faults = [{"key": fault.key, "message": language.translate(fault.message)} for fault in refusal.faults]
    return {"status": _session(request, pk).status, "faults": faults}
