from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.cache import add_never_cache_headers


def show_once(request: HttpRequest, template: str, **context: Any) -> HttpResponse:
    """Answer the POST itself: a redirect would have to leave the secret in the session or a cookie."""
    response = render(request, template, context)
    add_never_cache_headers(response)
    return response
