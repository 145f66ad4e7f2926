"""Work orders, upserts, the result feed, webhooks and tokens under /api/v1/."""

from django.urls import path

from labcal.core.api.views import routes
from labcal.integration.api import feed, orders, tokens, upserts, webhooks

urlpatterns = [
    path("positions/upsert/", upserts.PositionUpsert.as_view(), name="positions-upsert"),
    path("systems/upsert/", upserts.SystemUpsert.as_view(), name="systems-upsert"),
    path("instruments/upsert/", upserts.InstrumentUpsert.as_view(), name="instruments-upsert"),
    path("work-orders/upsert/", upserts.OrderUpsert.as_view(), name="work-orders-upsert"),
    path("bulk/", upserts.Bulk.as_view(), name="bulk"),
    *routes(
        work_orders=orders.WorkOrders,
        results=feed.Results,
        webhooks=webhooks.Webhooks,
        deliveries=webhooks.Deliveries,
        tokens=tokens.Tokens,
    ),
]
