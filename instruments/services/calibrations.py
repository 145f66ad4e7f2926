"""Our own certificates joining the history, in the same terms as anyone else's."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from instruments.models import Certified, FurtherPoint, HistoryEntry, HistoryPoint, Instrument, System, Verdict
from instruments.selectors.limits import in_unit
from instruments.services import history, schedule
from labcal.core.accounts.access import MANAGER, require
from labcal.core.models import User
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.trail.changes import change

Result = Mapping[str, Any]


class Measured(NamedTuple):
    correction: Decimal
    U: Decimal
    k: Decimal
    dof: Decimal | None
    hysteresis: Decimal | None


@change
def record_calibration(
    *,
    system: System,
    date: date,
    certificate_number: str,
    laboratory: str,
    results: Mapping[str, Result | None],
    by: User | None,
    standards: Iterable[int] = (),
    elements: Iterable[int] | None = None,
    accreditation: str = "",
    sensor_left_out: bool = False,
    supersedes: HistoryEntry | None = None,
    reason: str = "",
    functions: Mapping[int, Mapping[str, Result | None]] | None = None,
) -> HistoryEntry:
    """Enter an approved calibration and set the due date.

    `results` holds a `labcal-result/1` document for `as_found`, `as_left` or both; a run as left means that the system
    was adjusted. They are the first function's, and `functions` holds the same for each further one, by its id.
    `standards` are the ids of the history entries that the results rest on, and `elements` those of the instruments
    that the certificate lists: one may have been swapped later on the same day.
    """
    require(by, MANAGER)
    system.refresh_from_db()
    runs = {key: (each.get("as_found"), each.get("as_left")) for key, each in {0: results, **(functions or {})}.items()}
    finals = {key: final for key, (found, left) in runs.items() if (final := left or found)}
    if not finals:
        raise Refusal(_("A calibration needs results as found or as left."), "results")
    if supersedes:
        reason = reason or _("Amended by certificate %(number)s.") % {"number": certificate_number}
        history.retire(supersedes, HistoryEntry.Status.SUPERSEDED, reason, by)
    symbols = {key: units.parse(final["unit"]).symbol for key, final in finals.items()}
    unit = symbols.get(0, system.unit)
    entry = HistoryEntry(
        system=system,
        source=HistoryEntry.Source.OURS,
        date=date,
        certificate_number=certificate_number,
        laboratory=laboratory[:300],
        accreditation=accreditation[:300],
        unit=unit,
        adjusted=any(left for _found, left in runs.values()),
        verdict_as_found=_worst(found for found, _left in runs.values()),
        verdict_as_left=_worst(finals.values()),
        supersedes=supersedes,
    )
    listed = history.elements_of(entry) if elements is None else list(Instrument.objects.filter(pk__in=elements))
    whole = not sensor_left_out or any(map(_includes_sensor, finals.values()))
    entry.instrument = _lone_instrument(listed, unit, whole=whole)
    if supersedes and supersedes.date == date and not supersedes.failed:
        entry.due_date = supersedes.due_date
    # A function that was not repeated after the adjustment was left as it was found.
    staged = {key: (runs[key][0], final if entry.adjusted else None) for key, final in finals.items()}
    points = [_of(key, symbols[key], point) for key in finals for point in history_points(*staged[key], symbols[key])]
    history.write(entry, points, by, listed)
    entry.standards.set(set(standards))
    if supersedes:
        schedule.refresh_around(supersedes, by)
    return entry


def _worst(results: Iterable[Result | None]) -> str:
    verdicts = (result["verdict"] for result in results if result and result["verdict"])
    return max(verdicts, key=Verdict.values.index, default="")


def _of(function: int, unit: str, point: HistoryPoint) -> Certified:
    figures = {name: getattr(point, name) for name in history.LOGGED_FIELDS}
    return FurtherPoint(function_id=function, unit=unit, **figures) if function else point


def _lone_instrument(elements: Sequence[Instrument], unit: str, *, whole: bool) -> Instrument | None:
    """The instrument that this calibration is also of. Half of a standard does not give the whole its corrections."""
    if len(elements) != 1:
        return None
    instrument = elements[0]
    if instrument.unit and not units.compatible(instrument.unit, unit):
        return None
    return instrument if whole or not instrument.is_reference else None


def _includes_sensor(result: Result) -> bool:
    figures = (point.get(direction) for point in result["points"] for direction in ("up", "down"))
    return any(figure and figure.get("sensor_error") is not None for figure in figures)


def history_points(found: Result | None, left: Result | None, unit: str) -> list[HistoryPoint]:
    before = _measured(found, unit) if found else {}
    after = _measured(left, unit) if left else before
    return [
        HistoryPoint(
            value=value,
            correction=measured.correction,
            correction_as_found=before[value].correction if left and value in before else None,
            U=measured.U,
            k=measured.k,
            dof=measured.dof,
            hysteresis=before[value].hysteresis if value in before else None,
        )
        for value, measured in after.items()
    ]


def _measured(result: Result, unit: str) -> dict[Decimal, Measured]:
    """By nominal value. A point judged in input units says nothing of the indication's correction, and is left out."""
    measured: dict[Decimal, Measured] = {}
    for point in result["points"]:
        nominal = Decimal(format(Decimal(str(point["nominal"])).normalize(), "f"))
        if not point.get("in_input_units") and (one := _at_point(point, nominal, unit)):
            known = measured.get(nominal)
            measured[nominal] = one if known is None or one.U > known.U else known
    return measured


def _at_point(point: Result, nominal: Decimal, unit: str) -> Measured | None:
    """From the figures as printed: correction = −error, the mean of up and down, with the larger uncertainty.

    Each direction's U already holds the hysteresis, as a rectangle about that mean.
    """
    if figures := [figure for figure in (point.get("up"), point.get("down")) if figure]:
        errors = [_reported(figure, "value", unit) for figure in figures]
        correction = 0 - sum(errors, Decimal(0)) / len(errors)
        hysteresis = abs(errors[0] - errors[1]) if len(errors) == 2 else None
    elif (reference := point.get("reference")) and units.compatible(reference.get("unit") or unit, unit):
        # A resistor or a weight has no display: its nominal value is what it indicates.
        figures, hysteresis = [reference], None
        correction = _reported(reference, "value", unit, interval=False) - nominal
    else:
        return None
    worse = max(figures, key=lambda figure: float(figure["reported"]["U"]) / figure["k"])
    k = Decimal(f"{worse['k']:.2f}")
    # A k above 2 allows for few readings. U/k without their degrees of freedom would shed that allowance.
    dof = Decimal(f"{worse['dof']:.4g}") if k > 2 and worse.get("dof") else None
    return Measured(correction, _reported(worse, "U", unit), k, dof, hysteresis)


def _reported(figure: Result, key: str, unit: str, *, interval: bool = True) -> Decimal:
    return in_unit(Decimal(figure["reported"][key]), figure.get("unit") or unit, unit, interval=interval)
