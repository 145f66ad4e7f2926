import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labcal.settings")
application = get_wsgi_application()

# What is loaded now stays for good. Left in the collector's care, it would pause a request at every full collection.
get_resolver().url_patterns  # noqa: B018 (reading it imports every view)
gc.collect()
gc.freeze()
