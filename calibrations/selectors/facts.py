"""A session's set-up in words, for its page."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from calibrations.fieldwork.kinds import OPTIONS, kinds_in
from calibrations.fieldwork.layout import Laid
from calibrations.fieldwork.options import Rows
from calibrations.fieldwork.test import Test
from calibrations.models import Session
from calibrations.record.setup import Setup
from calibrations.released import laid_out
from instruments.models import Instrument
from instruments.wording import figure
from labcal.core.language import number


class Line(NamedTuple):
    text: str
    url: str = ""
    aside: str = ""


class Fact(NamedTuple):
    label: str
    lines: Sequence[Line]


class Described(NamedTuple):
    name: str
    facts: list[Fact]


def described(setup: Setup) -> list[Described]:
    """Units, ranges and pieces are those of its sheet, whatever has been edited in the registry since."""
    pairs = zip(setup.tests, laid_out(setup.session), strict=True)
    return [Described(laid.name, list(_facts(test, laid))) for test, laid in pairs]


def _facts(test: Test, laid: Laid) -> Iterator[Fact]:
    def said(label: str, text: str) -> Fact:
        return Fact(label, [Line(text)])

    if test.points:
        cycles = ngettext("%(cycles)s cycle", "%(cycles)s cycles", test.cycles) % {"cycles": test.cycles}
        yield said(_("Test plan"), f"{Session.Plan(test.plan).label} · {cycles}")
        yield said(_("Points"), _listed(test.points, laid.unit))
    yield Fact(_("Budget template"), [Line(str(test.template_version), test.template_version.get_absolute_url())])
    for option in OPTIONS.values():
        if isinstance(option, Rows) and option.model is Instrument and (standards := option.value_in(test.values)):
            parts = test.standard_ranges if option is Test.standards else {}
            lines = [Line(str(e), e.get_absolute_url(), _part(parts.get(str(e.pk)), laid.unit)) for e in standards]
            yield Fact(option.label, lines)
    uses = {
        _("Used at each point"): [(each["nominal"], each["use"]) for each in laid.points],
        _("Used at the output"): [(each["nominal"], each["output"]["use"]) for each in laid.points if "output" in each],
    }
    for label, used in uses.items():
        runs = ((use, [nominal for nominal, _use in run]) for use, run in groupby(used, key=lambda each: each[1]))
        if lines := [Line(use, aside=_listed(points, laid.unit)) for use, points in runs if use]:
            yield Fact(label, lines)
    if test.sensor_left_out:
        yield said(_("Sensor"), _("Left out"))
    if test.junction_temperature is not None:
        junction = f"{figure(test.junction_temperature, '°C')}, u = {figure(test.junction_u, '°C')}"
        yield said(_("Reference junction"), junction)
    if test.head_height is not None:
        yield said(_("Head correction"), f"{figure(test.head_height, 'm')}, {figure(test.head_density, 'kg/m³')}")
    yield from (said(*fact) for kind in kinds_in(test) for fact in kind.facts(test))


def _listed(points: Sequence[str], unit: str) -> str:
    return f"{'; '.join(map(number, points))} {unit}"


def _part(ends: Sequence[str | None] | None, unit: str) -> str:
    return f"{' … '.join(map(figure, ends))} {unit}".strip() if ends else ""
