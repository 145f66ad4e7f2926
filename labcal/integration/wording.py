"""States as badges, for lists, pages and panels."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from calibrations.models import Session
from labcal.core.models import Token
from labcal.core.templatetags.labcal import badge
from labcal.integration.models import Delivery


def order_state(order: Any) -> tuple[str, str]:
    """The words and the tone for a row of `selectors.orders`."""
    if not order.is_open:
        return order.get_status_display(), "good" if order.status == order.Status.DONE else ""
    if order.session_status == Session.Status.SUBMITTED:
        return _("Waiting for approval"), "info"
    if order.session_under_way:
        return _("In progress"), "info"
    return (_("Overdue"), "bad") if order.is_late else (order.get_status_display(), "warn")


def order_badge(order: Any) -> str:
    return badge(*order_state(order))


def delivery_badge(delivery: Delivery) -> str:
    return badge(delivery.get_state_display(), {"delivered": "good", "failed": "bad"}.get(delivery.state, "warn"))


def token_state(token: Token) -> tuple[str, str]:
    if token.revoked_at:
        return _("Revoked"), ""
    if token.expires_at <= timezone.now():
        return _("Expired"), "bad"
    return (_("Valid"), "good") if token.is_valid else (_("User deactivated"), "")
