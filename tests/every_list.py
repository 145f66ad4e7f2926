"""Every list, found in the URL patterns, with each of its orders and filters; and the home pages, search and traces.

The test of query counts and the web benchmark both visit these, so a new list is in both without being named.
"""

import base64
import json
from datetime import timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from django import forms
from django.db.models import Max
from django.test import RequestFactory
from django.urls import get_resolver, reverse
from django.utils import timezone

from certificates.models import Certificate
from instruments.selectors.due import Group, Need
from labcal.auditing.models import Recall
from labcal.core.api.filters import FilterBackend
from labcal.core.api.listing import KeysetPaging, UpdatedSince
from labcal.core.api.views import ReadViewSet
from labcal.core.models import User
from labcal.core.views.lists import ListPage
from labcal.integration.models import Webhook

# One that finds nothing, a few that find little, and some that find a large part of most lists.
SEARCHES = ("nowhere", "PT-1234", "C-000123", "pt", "steam")
ANYWHERE = "*1234"
FEW_CHOICES = 8


class Visit(NamedTuple):
    """`name` is the same in every database; the address may hold an id."""

    name: str
    user: User
    address: str


def every_visit(*, technician, manager, auditor, plant):
    for user in (technician, manager, auditor):
        yield from (_visit(user, reverse(route)) for route in ("home", "api:today"))
    for text in (*SEARCHES, ANYWHERE, "123"):
        yield from (_visit(manager, reverse(route), {"q": text}) for route in ("search", "api:search"))
    yield _visit(technician, reverse("tablet:work"))
    for route, pattern in _routes(get_resolver().url_patterns):
        view = getattr(pattern.callback, "view_class", None) or getattr(pattern.callback, "cls", type(None))
        if issubclass(view, ListPage):
            yield from _page(view, route, manager)
        elif getattr(pattern.callback, "actions", {}).get("get") == "list":
            yield from _resource(view(action="list", kwargs={}), reverse(route), manager, plant)
    newest = Certificate.objects.latest("pk").pk
    for route in ("auditing:chain", "certificates:certificate", "api:certificates-traceability"):
        yield Visit(f"auditor {reverse(route, args=[0])}", auditor, reverse(route, args=[newest]))
    trail = [{}, {"actor": manager.pk}, {"action": "session.opened"}, {"object_type": "core.user"}]
    trail += [{"since": _days_ago(2)}, {"until": _days_ago(900)}, *({"q": text} for text in SEARCHES)]
    for route in ("auditing:trail", "api:audit-entries-list"):
        yield from (_visit(auditor, reverse(route), query) for query in trail)
    for group in Group.values:
        yield from (_visit(manager, reverse("instruments:due"), {"group": group, "need": need}) for need in Need.values)


def _routes(patterns, prefix=""):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from _routes(pattern.url_patterns, f"{prefix}{pattern.namespace}:" if pattern.namespace else prefix)
        else:
            yield f"{prefix}{pattern.name}", pattern


def _visit(user, path, query=None, label=None):
    address = f"{path}?{urlencode(query)}" if query else path
    return Visit(f"{user.role} {path}?{label}" if label else f"{user.role} {address}", user, address)


def _page(view_class, route, user):
    # A list that belongs to one object needs a line here, and `reverse` fails until it has one.
    owners = {"integration:webhook": Webhook, "auditing:recall": Recall, "auditing:left-out": Recall}
    arguments = {"pk": owners[route].objects.earliest("pk").pk} if route in owners else {}
    path = reverse(route, kwargs=arguments)
    request = RequestFactory().get(path)
    request.user = user
    view = view_class()
    view.setup(request, **arguments)
    queries = [{}, {"page": 2}]
    queries += [{"sort": sign + column.sort} for column in view.columns if column.sort for sign in ("", "-")]
    queries += [{"q": text} for text in (*SEARCHES, ANYWHERE) if view.search_fields]
    yield from (_visit(user, path, query) for query in queries)
    for each in view.filters:
        for label, value in _some([value for value, _label in each.choices]):
            yield _visit(user, path, {each.name: value}, f"{each.name}={label}")


def _some(values):
    """Every choice, except among rows such as customers, of which there may be any number."""
    ids = sorted(value for value in values if type(value) is int)
    words = [(value, value) for value in values if type(value) is not int]
    return words[:FEW_CHOICES] + ([("first", ids[0]), ("last", ids[-1])] if ids else [])


def _resource(view, path, manager, plant):
    yield _visit(manager, path)
    if view.serves_customers():
        yield _visit(plant, path)
    model = view.queryset.model
    last = model._default_manager.aggregate(last=Max("pk"))["last"] or 0
    middle = model._default_manager.filter(pk__gte=last // 2).order_by("pk").first()
    if view.pagination_class is KeysetPaging and isinstance(view, ReadViewSet):
        for order in KeysetPaging()._orders(view):
            yield _visit(manager, path, {"ordering": order})
            if hasattr(middle, order) and not order.startswith("-"):
                mark = json.dumps([order, getattr(middle, order), middle.pk], default=str).encode()
                query = {"ordering": order, "cursor": base64.urlsafe_b64encode(mark)}
                yield _visit(manager, path, query, f"ordering={order}&cursor=halfway")
    backends = [backend() for backend in view.filter_backends]
    searches = any(hasattr(backend, "search_param") for backend in backends)
    if searches and (getattr(view, "search_fields", None) or _by_keys(backends)):
        yield from (_visit(manager, path, {"search": text}) for text in (*SEARCHES[:4], ANYWHERE))
    if UpdatedSince()._applies(view):
        yield _visit(manager, path, {"updated_since": _days_ago(2)}, "updated_since=recently")
    filters = FilterBackend().get_filterset_class(view, view.queryset)
    for name, each in filters.base_filters.items() if filters else ():
        for label, value in _values(each, middle):
            yield _visit(manager, path, {name: value}, f"{name}={label}")


def _by_keys(backends):
    return any(type(backend).__name__ == "KeySearch" for backend in backends)


def _days_ago(days):
    return (timezone.localdate() - timedelta(days=days)).isoformat()


def _values(each, row):
    """Values for one of the API's filters. Where it takes any text or id, that of a row halfway through the table."""
    field = each.field
    if isinstance(field, forms.NullBooleanField):
        return [(value, value) for value in ("true", "false")]
    if isinstance(field, forms.ChoiceField):
        return _some([value for value, _label in field.choices if value != ""])
    if isinstance(field, forms.DateField | forms.DateTimeField):
        return [("recently", _days_ago(2)), ("long ago", _days_ago(1500))]
    if each.method or not row:
        return [("30", 30)]
    return [("one", type(row)._default_manager.filter(pk=row.pk).values_list(each.field_name, flat=True).first() or 1)]
