"""Invented customers, systems and standards, made through the services. Keyword arguments override any field."""

from datetime import timedelta
from decimal import Decimal
from itertools import count

from django.utils import timezone

from instruments import services

_numbers = count(1)


def days_ago(days):
    return timezone.localdate() - timedelta(days=days)


def fresh(thing):
    thing.refresh_from_db()
    return thing


def make_customer(by, **values):
    defaults = {"name": f"Plant {next(_numbers)}", "address": "1 Weir Road"}
    return services.create_customer(values=defaults | values, by=by)


def make_instrument(by, customer=None, **values):
    """As little as an imported register gives."""
    defaults = {"customer": customer, "make": "Alder", "model": "G100", "serial": f"SN{next(_numbers):05}"}
    return services.save_instrument(values=defaults | {"description": "Pressure gauge"} | values, by=by)


def make_system(by, customer=None, *, tag=None, elements=None, switches=(), **values):
    """A lone gauge at a position: 0 to 1000 kPa gauge, resolution 1 kPa, MPE 0.5 % of span."""
    number = next(_numbers)
    defaults = {
        "customer": customer or make_customer(by),
        "name": "Feedwater pressure",
        "unit": "kPa",
        "range_low": Decimal(0),
        "range_high": Decimal(1000),
        "resolution": Decimal(1),
    }
    if values.get("unit", "kPa") in ("kPa", "bar", "MPa", "mbar", "psi"):
        defaults["pressure_kind"] = "gauge"
    if not any(name.startswith(("mpe_", "limit_")) for name in values):
        defaults["mpe_percent_span"] = Decimal("0.5")
    if elements is None:
        elements = [{"make": "Alder", "model": "G100", "serial": f"SN{number:05}", "description": "Pressure gauge"}]
    return services.register_system(
        values=defaults | values,
        position={"tag": f"PT-{100 + number}" if tag is None else tag},
        elements=elements,
        switches=switches,
        by=by,
    )


def make_standard(by, *, certified=True, **values):
    """A pressure calibrator, −100 to 2000 kPa gauge, judged by its MPE. `certified` gives it a certificate in date."""
    defaults = {
        "kind": "standard",
        "description": "Pressure calibrator",
        "make": "Birch",
        "model": "PC20",
        "serial": f"STD{next(_numbers):04}",
        "unit": "kPa",
        "range_low": Decimal(-100),
        "range_high": Decimal(2000),
        "resolution": Decimal("0.01"),
    }
    if values.get("unit", "kPa") in ("kPa", "bar", "MPa", "mbar", "psi"):
        defaults["pressure_kind"] = "gauge"
    if not any(name.startswith("mpe_") for name in values):
        defaults |= {"mpe_percent_reading": Decimal("0.01"), "mpe_absolute": Decimal("0.05")}
    standard = services.save_instrument(values=defaults | values, by=by)
    if certified:
        add_certificate(by, standard)
    return standard


def make_bath(by, **values):
    defaults = {"kind": "bath", "description": "Oil bath", "serial": f"B{next(_numbers)}", "unit": "°C"}
    defaults |= {"stability": Decimal("0.06"), "uniformity": Decimal("0.2")}
    return services.save_instrument(values=defaults | values, by=by)


def make_stopwatch(by, **values):
    defaults = {"kind": "stopwatch", "description": "Stopwatch", "unit": "s", "mpe_absolute": Decimal("0.05")}
    return make_standard(by, **defaults | {"range_low": Decimal(0), "range_high": Decimal(3600)} | values)


def add_certificate(by, subject, points=None, **values):
    """An outside certificate, 30 days old. A point is a dict, or (value, correction, U[, correction as found]).

    With no points given it has a zero correction at each end of the range.
    """
    if points is None:
        points = [(end, 0, subject.resolution) for end in subject.range]
    names = ("value", "correction", "U", "correction_as_found")
    rows = [p if isinstance(p, dict) else dict(zip(names, map(_decimal, p), strict=False)) for p in points]
    defaults = {
        "date": days_ago(30),
        "certificate_number": f"EXT-{next(_numbers):04}",
        "laboratory": "Cedar Metrology",
        "accreditation": "Invented body 0001",
    }
    target = {subject._meta.model_name: subject}
    entry = services.record_outside(**target, values=defaults | values, points=rows, by=by)
    subject.refresh_from_db()
    return entry


def result(errors, *, unit="kPa", U="0.50", verdict="pass"):
    """The part of a `labcal-result/1` that the history reads. `errors` maps a nominal value to (up, down)."""

    def figure(error):
        return {"reported": {"value": str(error), "U": U}, "k": 2.0, "unit": unit}

    points = [{"nominal": nominal, "up": figure(up), "down": figure(down)} for nominal, (up, down) in errors.items()]
    return {"unit": unit, "verdict": verdict, "points": points}


def add_calibration(manager, system, as_found=None, as_left=None, **values):
    """A history entry as approval writes it, without a session behind it."""
    if as_found is None and as_left is None:
        as_found = result(dict.fromkeys(system.range, ("0.0", "0.0")), unit=system.unit)
    defaults = {"date": days_ago(10), "certificate_number": f"C-{next(_numbers):04}", "laboratory": "Our laboratory"}
    results = {"as_found": as_found, "as_left": as_left}
    return services.record_calibration(system=system, results=results, by=manager, **defaults | values)


def _decimal(number):
    return None if number is None else Decimal(str(number))
