"""One release of the tablet's page: its files, its words, and a name that changes whenever any of them does."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.urls import reverse
from django.utils import translation

from calibrations.tablet.marks import COOKIE
from calibrations.tablet.strings import STRINGS
from labcal.core.language import decimal_mark

APP = Path(__file__).parent.parent
# Named here because Windows takes `mimetypes` from its registry, where a script is often plain text.
CONTENT_TYPES = {
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}


@dataclass(frozen=True)
class Release:
    name: str
    files: dict[str, bytes]
    config: dict[str, Any]

    def url(self, file: str) -> str:
        return reverse("tablet:asset", args=[self.name, file])


def _languages() -> dict[str, Any]:
    """Every language at once, since the page is kept for whoever uses the tablet next."""
    languages = {}
    for code, _name in settings.LANGUAGES:
        with translation.override(code):
            strings = {name: str(text) for name, text in STRINGS.items()}
            languages[code] = {"strings": strings, "decimal_mark": decimal_mark()}
    return languages


def _urls() -> dict[str, str]:
    return {
        **{name: reverse(f"tablet:{name}") for name in ("app", "worker", "hello", "work")},
        **{name: reverse(f"tablet:{name}", args=[0]) for name in ("session", "sync", "submit")},
        "sign_in": reverse(settings.LOGIN_URL),
        "sign_out": reverse("tablet:sign-out"),
        "results": reverse("calibrations:session", args=[0]),
        "home": reverse("home"),
    }


def build() -> Release:
    paths = sorted(path for path in (APP / "static" / "tablet").iterdir() if path.suffix in CONTENT_TYPES)
    files = {path.name: path.read_bytes() for path in paths}
    config = {"language": settings.LANGUAGE_CODE, "languages": _languages(), "urls": _urls(), "cookie": COOKIE}
    digest = hashlib.sha256(json.dumps([config, list(files)]).encode())
    for content in [*files.values(), (APP / "templates" / "tablet" / "app.html").read_bytes()]:
        digest.update(content)
    name = digest.hexdigest()[:12]
    return Release(name, files, config | {"release": name})


_built_once = cache(build)


def current() -> Release:
    return build() if settings.DEBUG else _built_once()
