from django.urls import path

from labcal.integration.views import orders, tokens, webhooks

app_name = "integration"
urlpatterns = [
    path("work-orders/", orders.WorkOrders.as_view(), name="work-orders"),
    path("work-orders/new/", orders.new, name="new-work-order"),
    path("work-orders/<int:pk>/", orders.order_page, name="work-order"),
    path("work-orders/<int:pk>/edit/", orders.Edit.as_view(), name="edit-work-order"),
    path("work-orders/<int:pk>/assign/", orders.Assign.as_view(), name="assign-work-order"),
    path("work-orders/<int:pk>/start/", orders.start, name="start-work-order"),
    path("work-orders/<int:pk>/cancel/", orders.Cancel.as_view(), name="cancel-work-order"),
    path("work-orders/<int:pk>/restore/", orders.restore, name="restore-work-order"),
    path("webhooks/", webhooks.Webhooks.as_view(), name="webhooks"),
    path("webhooks/new/", webhooks.Edit.as_view(), name="new-webhook"),
    path("webhooks/<int:pk>/", webhooks.Log.as_view(), name="webhook"),
    path("webhooks/<int:pk>/edit/", webhooks.Edit.as_view(), name="edit-webhook"),
    path("webhooks/<int:pk>/secret/", webhooks.RenewSecret.as_view(), name="webhook-secret"),
    path("webhooks/<int:pk>/test/", webhooks.send_test, name="test-webhook"),
    path("webhooks/<int:pk>/resend/", webhooks.resend_undelivered, name="resend-webhook"),
    path("webhooks/deliveries/<int:pk>/", webhooks.delivery_page, name="delivery"),
    path("webhooks/deliveries/<int:pk>/resend/", webhooks.resend, name="resend-delivery"),
    path("tokens/", tokens.Tokens.as_view(), name="tokens"),
    path("tokens/new/", tokens.New.as_view(), name="new-token"),
    path("tokens/<int:pk>/revoke/", tokens.Revoke.as_view(), name="revoke-token"),
]
