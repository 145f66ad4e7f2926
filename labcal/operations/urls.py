from django.urls import path

from labcal.operations.health import healthz

urlpatterns = [path("healthz", healthz, name="healthz")]
