"""Signing in and out, and one's own account."""

from typing import Any

from django.contrib.auth import views as auth
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from labcal.core import services
from labcal.core.access import open_to_customers, public


class SignIn(auth.LoginView):
    template_name = "core/sign_in.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(needs_setup=services.setup_code() is not None, **context)


@public
class SignOut(auth.LogoutView):
    pass


@open_to_customers
@require_safe
def account(request: HttpRequest) -> HttpResponse:
    return render(request, "core/account.html")
