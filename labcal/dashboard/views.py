from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from instruments.models import Instrument
from instruments.selectors.finding import is_large
from labcal.core.accounts.access import WRITERS, actor
from labcal.dashboard import search as searching
from labcal.dashboard.agenda import own_part, schedule_part
from labcal.dashboard.first_steps import first_steps, next_step


def home(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    steps = first_steps(user)
    if "onward" in request.GET and (step := next_step(steps)):
        return redirect(step.url)
    own, schedule = ([listing for listing in part(user) if listing.items] for part in (own_part, schedule_part))
    context = {
        "today": timezone.localdate(),
        "steps": steps,
        "next_step": next_step(steps),
        "own": own,
        "schedule": schedule,
        "listings": own + schedule,
        "may_edit": user.role in WRITERS,
    }
    return render(request, "dashboard/home.html", context)


def search(request: HttpRequest) -> HttpResponse:
    text = searching.tidy(request.GET.get("q", ""))
    context = {"q": text, "listings": searching.search(text, actor(request)), "by_beginning": is_large(Instrument)}
    return render(request, "dashboard/search.html", context)
