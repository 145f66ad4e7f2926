"""A device's history as charts, its drift, and its calibration interval."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from instruments import services
from instruments.chart import chart
from instruments.forms.instruments import IntervalForm
from instruments.models import Instrument, System
from instruments.selectors.trend import FunctionTrend, PointTrend, Trend, trend
from instruments.views.base import RECENT, Detail, OfInstrument, id_in
from labcal.core.accounts.access import MANAGER
from labcal.core.plain.numbers import significant
from labcal.core.views.pages import FormPage

CHARTS_PER_PAGE = 12


def _as_corrections(subject: Instrument | System, shown: FunctionTrend) -> bool:
    return isinstance(subject, Instrument) and getattr(shown.function, "corrections", False)


def _urgency(point: PointTrend) -> tuple[date, bool, float]:
    """Shares of a limit compare across functions, and bare errors do not, so a point with limits comes first."""
    last = point.observations[-1]
    return last.date, point.band is not None, point.band.used(last.left) if point.band else abs(last.left)


def _rounded(value: float, U: float) -> str:
    """To the place of U's second digit."""
    if not U:
        return significant(value + 0.0)
    places = 1 - Decimal(f"{U:.1e}").adjusted()
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"


def summary(subject: Instrument | System) -> dict[str, Any]:
    """For its own page: the trend, and the chart of the point that is now nearest its limit."""
    found = trend(subject)
    places = ((each, point) for each in found.functions for point in each.points)
    shown, worst = max(places, key=lambda place: _urgency(place[1]), default=(found.functions[0], None))
    corrections = _as_corrections(subject, shown)
    return {
        "trend": found,
        "shown": shown,
        "corrections": corrections,
        "chart": worst and chart(worst, corrections=corrections, until=subject.due_date),
        "route": f"instruments:{subject._meta.model_name}",
    }


class TrendPage(OfInstrument, Detail):
    template_name = "instruments/trend.html"

    def context(self) -> dict[str, Any]:
        subject, found = self.object, trend(self.object)
        key = id_in(self.request, "function")
        shown = next((each for each in found.functions if each.function.function_key == key), found.functions[0])
        corrections = {"corrections": True, "errors": False}.get(
            self.request.GET.get("as", ""), _as_corrections(subject, shown)
        )
        start = id_in(self.request, "from") or 0
        end = start + CHARTS_PER_PAGE
        sign = -1 if corrections else 1
        return {
            "trend": found,
            "shown": shown,
            "corrections": corrections,
            "slopes": [
                (point, point.drift and _rounded(sign * point.drift.per_year, point.drift.U)) for point in shown.points
            ],
            "charts": [chart(p, corrections=corrections, until=subject.due_date) for p in shown.points[start:end]],
            "next_charts": end if end < len(shown.points) else None,
            "decisions": subject.interval_changes.select_related("decided_by")[:RECENT],
            "route": f"instruments:{subject._meta.model_name}",
        }


class ChangeInterval(OfInstrument, FormPage):
    template_name = "instruments/interval_form.html"
    form_class = IntervalForm
    roles = [MANAGER]
    title = _("Set the calibration interval")
    done = _("The interval is set.")

    @cached_property
    def trend(self) -> Trend:
        return trend(self.object)

    @property
    def intro(self) -> Any:
        return self.object

    def get_initial(self) -> dict[str, Any]:
        return {"interval": self.trend.suggested or self.object.interval}

    def act(self, values: dict[str, Any]) -> Any:
        services.change_interval(subject=self.object, by=self.by, **values)
        return self.object
