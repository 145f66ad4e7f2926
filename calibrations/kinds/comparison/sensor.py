"""A sensor that was calibrated apart from its chain: its results in a set-up, and in the record."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from budgets.gum import dof_for
from calibrations.fieldwork import keys
from calibrations.fieldwork.kind import only_first, unused
from calibrations.fieldwork.signals import stated
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.values import as_number
from calibrations.kinds.comparison.options import Compared
from instruments import selectors as registry
from instruments.models import HistoryEntry
from instruments.wording import figure
from labcal.core.plain import units
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.numbers import plain

Json = dict[str, Any]
MOST_SENSOR_ROWS = 500
SENSOR_COLUMNS = ("nominal", "error", "U", "k", "dof", "output")
_SOURCE = ("sensor_certificate", "sensor_laboratory", "sensor_date")


def tidy_rows(rows: list[Any]) -> list[dict[str, str]]:
    if len(rows) > MOST_SENSOR_ROWS:
        raise Refusal(_("Give at most %(most)s rows.") % {"most": MOST_SENSOR_ROWS}, "sensor_results")
    tidy = []
    for number, typed in enumerate(rows, 1):
        row = typed if isinstance(typed, Mapping) else {}
        given = {name: as_number(row[name], "sensor_results") for name in SENSOR_COLUMNS if row.get(name) is not None}
        if (
            not {"nominal", "error", "U", "k"} <= set(given)
            or min(given["U"], given["k"]) <= 0
            or given.get("dof", 1) < 1
        ):
            message = _("Row %(number)s needs a point, its error, and U and k above zero.") % {"number": number}
            raise Refusal(message, "sensor_results")
        tidy.append({name: plain(value) for name, value in given.items()} | {"nominal": keys.nominal(given["nominal"])})
    return sorted(tidy, key=lambda row: Decimal(row["nominal"]))


def faults(test: Test) -> Iterator[Fault]:
    own = Compared(test)
    entry, rows = own.sensor_entry, own.sensor_results
    yield from only_first(test, own, "sensor_entry", "sensor_results")
    if not rows:
        yield from unused(own, _("Type the sensor's results too, or leave this empty."), *_SOURCE)
    if (entry or rows) and not test.sensor_left_out:
        yield Fault("sensor_left_out", _("The sensor's own results are added only when it is left out of the run."))
    if entry and rows:
        yield Fault("sensor_results", _("Choose the sensor's calibration or type its results, not both."))
    elif entry:
        yield from (Fault("sensor_entry", reason) for reason in _of_entry(test, entry))
    elif rows:
        yield from _of_rows(test, own)


def _of_rows(test: Test, own: Compared) -> Iterator[Fault]:
    rows = own.sensor_results
    for name in (name for name in _SOURCE if not getattr(own, name)):
        yield Fault(name, _("The certificate must say where the sensor's results came from."))
    if own.sensor_date and own.sensor_date > test.session.date:
        yield Fault("sensor_date", _("The sensor's calibration is later than this session."))
    measured = [row.get("output") is not None for row in rows]
    if any(measured) and not (all(measured) and len(rows) > 1 and test.uses_input):
        message = _("A measured curve needs the output in every row, two rows or more, and a system with an input.")
        yield Fault("sensor_results", message)
    if lacking := [point for point in test.points if point not in {row["nominal"] for row in rows}]:
        message = _("The sensor has no result at %(points)s. The chain's points must be among the sensor's.")
        listed = "; ".join(figure(point, test.function.unit) for point in lacking)
        yield Fault("sensor_results", message % {"points": listed})


def _of_entry(test: Test, entry: HistoryEntry) -> Iterator[str]:
    system, on = test.session.system, test.session.date
    elements = {each.instrument_id for each in registry.placements_on(system, on)}
    if entry.instrument_id not in elements or entry.system_id == system.pk:
        yield _("This is not a separate calibration of one of the system's elements.")
    elif not entry.stands:
        yield _("This certificate was superseded or withdrawn.")
    elif entry.date > on:
        yield _("The sensor's calibration is later than this session.")
    elif (latest := registry.standing(entry.subject).filter(date__lte=on).exclude(system=system).last()) != entry:
        yield _("The sensor has been calibrated since: use certificate %(number)s.") % {"number": latest}
    elif entry.unit and not units.compatible(entry.unit, system.unit):
        yield _("Its results are in %(unit)s. Type them in the system's unit instead.") % {"unit": entry.unit}


def plan(test: Test, record: Json) -> None:
    own = Compared(test)
    if entry := own.sensor_entry:
        source = {
            "id": entry.pk,
            "number": entry.certificate_number,
            "laboratory": entry.laboratory,
            "date": entry.date.isoformat(),
            "outside": entry.source == HistoryEntry.Source.OUTSIDE,
        }
        record |= {"sensor": _from_history(entry, test.function.unit), "sensor_certificate": stated(source)}
    elif own.sensor_results:
        source = {
            "number": own.sensor_certificate,
            "laboratory": own.sensor_laboratory,
            "date": own.sensor_date and own.sensor_date.isoformat(),
            "outside": True,
        }
        rows = [
            stated({"nominal": row["nominal"], "error": row["error"], "u": _u(row["U"], row["k"])})
            | _dof(row.get("dof"), row["k"])
            for row in own.sensor_results
        ]
        record |= {"sensor": rows, "sensor_certificate": stated(source)}
    measured = [row for row in own.sensor_results if row.get("output") is not None]
    if measured and test.uses_input:
        record["system"]["input"]["curve"] = [{"value": row["nominal"], "output": row["output"]} for row in measured]


def _u(expanded: Decimal | str, k: Decimal | str) -> str:
    return plain(float(Decimal(expanded) / Decimal(k)))


def _dof(given: Decimal | str | None, k: Decimal | str) -> Json:
    """As for a standard: U/k without the ν that a large k stands for would be less than the certificate allows."""
    dof = max(Decimal(given), Decimal(1)) if given else Decimal(dof_for(float(k)))
    return {"dof": plain(dof)} if dof.is_finite() else {}


def _from_history(entry: HistoryEntry, unit: str) -> list[Json]:
    def converted(value: Decimal, *, interval: bool) -> Decimal:
        if entry.unit in ("", unit):
            return value
        return Decimal(plain(units.convert(value, entry.unit, unit, interval=interval)))

    return [
        {
            "nominal": keys.nominal(converted(point.value, interval=False)),
            "error": plain(converted(-point.correction, interval=True)),  # a correction is the error's opposite
            "u": _u(converted(point.U, interval=True), point.k),
        }
        | _dof(point.dof, point.k)
        for point in entry.points.all()
    ]


def noted(record: Json) -> Json | None:
    """For the frozen sheet."""
    if not (source := record.get("sensor_certificate")):
        return None
    return {
        "source": "outside" if source["outside"] else "history",
        "history_entry": source.get("id"),
        "certificate": source.get("number", ""),
        "laboratory": source.get("laboratory", ""),
        "date": source.get("date"),
        "measured": "curve" in record["system"].get("input", {}),
    }
