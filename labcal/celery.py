"""The Celery application: `celery -A labcal.celery worker`, and `beat`."""

import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labcal.settings")
django.setup()

from labcal.core.tasks import app  # noqa: E402

__all__ = ["app"]
