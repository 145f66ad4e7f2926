"""Work orders and webhooks, made through the services."""

from datetime import timedelta

from django.db.models import F

from labcal.core import jobs
from labcal.integration.models import Delivery, Webhook
from labcal.integration.services import orders, webhooks
from labcal.integration.webhooks import outbox


def make_order(system, number="4711", by=None, **values):
    return orders.save_order(values={"system": system, "external_id": number, **values}, by=by)


def make_webhook(receiver, customer=None, by=None):
    return webhooks.save_webhook(values={"name": "Maximo", "url": receiver.url, "customer": customer}, by=by)


def time_passes(**duration):
    """As far as the outbox can tell; then the worker sweeps and works."""
    span = timedelta(**duration)
    Delivery.objects.update(due_at=F("due_at") - span, queued_at=F("queued_at") - span)
    Webhook.objects.update(resting_until=F("resting_until") - span)
    outbox.dispatch_all()
    jobs.run_pending()
