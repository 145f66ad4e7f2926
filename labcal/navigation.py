"""The menu."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.access import OVERSEERS, READERS, WRITERS
from labcal.core.models import Laboratory, Role


class Item(NamedTuple):
    label: Any
    route: str
    roles: tuple[str, ...] = READERS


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
            Item(_("Templates, data sheets"), "budgets:templates"),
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
    urls = {item.route: reverse(item.route) for _title, items in MENU for item in items if role in item.roles}
    around = [url for url in urls.values() if url == request.path or (url != "/" and request.path.startswith(url))]
    current = max(around, key=len, default=None)
    groups = [
        {"title": title, "links": [(item.label, urls[item.route]) for item in items if item.route in urls]}
        for title, items in MENU
    ]
    return [group | {"current": current} for group in groups if group["links"]]


def context(request: HttpRequest) -> dict[str, Any]:
    return {"menu": lambda: menu(request), "laboratory": SimpleLazyObject(Laboratory.get)}
