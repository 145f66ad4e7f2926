"""The menu."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import NoReverseMatch, reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from labcal.core.access import MANAGER, READERS, WRITERS
from labcal.core.models import Laboratory, Role


class Item(NamedTuple):
    label: Any
    route: str
    roles: tuple[str, ...] = READERS


OVERSEERS = (MANAGER, Role.AUDITOR)
MENU = [
    (
        "",
        [
            Item(_("Today"), "home"),
            Item(_("Tablet"), "tablet:app", WRITERS),
            Item(_("Work orders"), "integration:work-orders"),
            Item(_("Sessions"), "calibrations:sessions"),
            Item(_("Certificates"), "certificates:certificates"),
        ],
    ),
    (
        _("Registry"),
        [
            Item(_("Due"), "instruments:due"),
            Item(_("Systems"), "instruments:systems"),
            Item(_("Instruments"), "instruments:instruments"),
            Item(_("Standards"), "instruments:standards"),
            Item(_("Calibration history"), "instruments:entries"),
            Item(_("Positions"), "instruments:positions"),
            Item(_("Customers"), "instruments:customers"),
            Item(_("Import"), "imports:imports", WRITERS),
        ],
    ),
    (
        _("Metrology"),
        [
            Item(_("Budget templates"), "budgets:templates"),
            Item(_("Budget calculator"), "budgets:calculator"),
            Item(_("Scope and CMC"), "calibrations:scope"),
            Item(_("Recalls"), "auditing:recalls"),
        ],
    ),
    (
        _("Laboratory"),
        [
            Item(_("Profile"), "core:laboratory", OVERSEERS),
            Item(_("Users"), "core:users", OVERSEERS),
            Item(_("Authorisations"), "calibrations:authorisations"),
            Item(_("Audit trail"), "auditing:trail", OVERSEERS),
            Item(_("Background jobs"), "core:jobs", OVERSEERS),
            Item(_("Webhooks"), "integration:webhooks", OVERSEERS),
            Item(_("API tokens"), "integration:tokens", tuple(Role)),
        ],
    ),
]


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    role = getattr(request.user, "role", None)
    groups: list[dict[str, Any]] = [
        {
            "title": title,
            "links": [{"label": i.label, "url": _url(i.route)} for i in items if role in i.roles and _url(i.route)],
        }
        for title, items in MENU
    ]
    links = [link for group in groups for link in group["links"]]
    inside = [link for link in links if request.path.startswith(link["url"]) and link["url"] != "/"]
    for link in [max(inside, key=lambda link: len(link["url"]))] if inside else links:
        link["current"] = bool(inside) or link["url"] == request.path
    return [group for group in groups if group["links"]]


def _url(route: str) -> str:
    try:
        return reverse(route)
    except NoReverseMatch:
        return ""


def context(request: HttpRequest) -> dict[str, Any]:
    return {"menu": lambda: menu(request), "laboratory": SimpleLazyObject(Laboratory.get)}
