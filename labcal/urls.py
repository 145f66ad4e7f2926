from importlib import import_module
from importlib.util import find_spec

from django.urls import include, path, re_path
from django.views.i18n import set_language

from labcal.core.access import public
from labcal.core.api.errors import no_such_route

APPS = ["labcal.core", "instruments", "budgets", "calibrations", "calibrations.tablet", "certificates"]
APPS += ["labcal.auditing", "labcal.imports", "labcal.integration", "labcal.dashboard", "labcal.operations"]


def present(name: str) -> list[str]:
    return [f"{app}.{name}" for app in APPS if find_spec(app) and find_spec(f"{app}.{name}")]


api: list = []
for module in present("api"):
    api += import_module("labcal.core.api.urls" if module == "labcal.core.api" else module).urlpatterns

urlpatterns = [
    path("api/v1/", include((api, "api"))),
    re_path(r"^api/(?P<rest>.*)$", no_such_route),
    path("language/", public(set_language), name="set-language"),
    *(path("", include(module)) for module in present("urls")),
]
