"""Why a standard or an auxiliary cannot be used for a job."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from instruments.models import HistoryEntry, Instrument, PressureKind, StandardFunction, Status
from instruments.selectors.functions import curve_of
from instruments.selectors.limits import in_unit
from instruments.selectors.on_the_day import OnTheDay
from instruments.wording import figure, span
from labcal.core.language import day
from labcal.core.plain import units

# How far past its range, or its certificate's points, a standard may be used: a share of that span.
OVERREACH = Decimal("0.02")

Number = Decimal | float | str


def why_unusable(
    instrument: Instrument,
    on: date,
    low: Number | None = None,
    high: Number | None = None,
    unit: str = "",
    pressure_kind: str = "",
    *,
    corrections: bool | None = None,
) -> list[str]:
    """Every reason, as sentences that name the instrument; none if it can measure from `low` to `high` on that date.

    `corrections` overrides the instrument's own setting, as a budget template may. It speaks of the first function.
    """
    return why_unfit(OnTheDay(instrument, on), instrument, low, high, unit, pressure_kind, corrections=corrections)


def why_unfit(
    held: OnTheDay,
    function: StandardFunction,
    low: Number | None = None,
    high: Number | None = None,
    unit: str = "",
    pressure_kind: str = "",
    *,
    corrections: bool | None = None,
) -> list[str]:
    """The same of any one function."""
    corrected = function.corrections if corrections is None else corrections
    reasons = list(_condition(held, function))
    certificate = None
    if held.instrument.is_reference:
        certificate = held.certificate(function)
        reasons += _calibration(held, function, certificate, corrected=corrected)
    if unit and function.unit and not units.compatible(unit, function.unit):
        reasons.append(
            _("it measures in %(own)s, which cannot be converted to %(unit)s") % {"own": function.unit, "unit": unit}
        )
    else:
        reasons += _pressure(function, pressure_kind)
        if low is not None and high is not None and function.unit and not held.instrument.is_set:
            first, last = sorted(in_unit(Decimal(str(end)), unit, function.unit) for end in (low, high))
            reasons += _reach(function, certificate if corrected else None, first, last)
    name = held.name_of(function) if reasons else ""
    return [_("%(name)s cannot be used: %(reason)s.") % {"name": name, "reason": reason} for reason in reasons]


def _condition(held: OnTheDay, function: StandardFunction) -> Iterator[str]:
    instrument = held.instrument
    if instrument.kind == Instrument.Kind.ELEMENT:
        yield _("it is not registered as a standard or an auxiliary")
        return
    if held.status == Status.RETIRED:
        yield _("it is retired")
    elif held.status == Status.OUT_OF_SERVICE:
        yield _("it is out of service")
    if missing := function.missing() + [_("pieces")] * (instrument.is_set and not held.pieces):
        yield _("its entry still lacks: %(missing)s") % {"missing": ", ".join(missing)}
    if not instrument.is_reference and (certificate := held.certificate()):
        yield from _validity(held, certificate)


def _calibration(
    held: OnTheDay, function: StandardFunction, certificate: HistoryEntry | None, *, corrected: bool
) -> Iterator[str]:
    if certificate is None:
        yield _("it has no certificate dated %(date)s or earlier") % {"date": day(held.on)}
        return
    yield from _validity(held, certificate)
    curve = curve_of(certificate, function)
    if corrected and not curve.points:
        yield _("its corrections are applied, but certificate %(number)s has no points") % {"number": certificate}
    # A piece that is outside its MPE is left out, and the rest of the set serves.
    if not (corrected or held.instrument.is_set) and (outside := curve.outside()):
        yield _("certificate %(number)s shows it outside its MPE at %(value)s, and its corrections are not applied") % {
            "number": certificate,
            "value": figure(outside[0], curve.unit),
        }


def _validity(held: OnTheDay, certificate: HistoryEntry) -> Iterator[str]:
    if certificate.failed:
        yield _("it failed its calibration of %(date)s") % {"date": day(certificate.date)}
    elif certificate.due_date and certificate.due_date < held.on:
        yield _("it is overdue; certificate %(number)s was valid until %(date)s") % {
            "number": certificate,
            "date": day(certificate.due_date),
        }
    if worked_on := held.worked_on(certificate):
        yield _("its logbook entry of %(date)s calls for a new calibration") % {"date": day(worked_on)}


def _pressure(function: StandardFunction, wanted: str) -> Iterator[str]:
    if not units.same_zero(function.pressure_kind, wanted):
        yield _("its kind of pressure is “%(own)s”, and the job needs “%(wanted)s”") % {
            "own": function.get_pressure_kind_display(),
            "wanted": PressureKind(wanted).label,
        }


def _reach(function: StandardFunction, certificate: HistoryEntry | None, low: Decimal, high: Decimal) -> Iterator[str]:
    needed = span(low, high, function.unit)
    if function.range and not _covers(*function.range, low, high):
        yield _("%(needed)s is out of its range, %(range)s") % {
            "needed": needed,
            "range": span(*function.range, function.unit),
        }
    elif certificate and (curve := curve_of(certificate, function)).points:
        values = [point.value for point in curve.points]
        first, last = (in_unit(end, curve.unit, function.unit) for end in (min(values), max(values)))
        if not _covers(first, last, low, high):
            yield _("%(needed)s is out of the range of certificate %(number)s, %(range)s") % {
                "needed": needed,
                "number": certificate,
                "range": span(first, last, function.unit),
            }


def _covers(first: Decimal, last: Decimal, low: Decimal, high: Decimal) -> bool:
    margin = (last - first) * OVERREACH
    return first - margin <= low and high <= last + margin
