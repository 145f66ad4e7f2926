"""Sessions in every state, made through the services. Keyword arguments are a session's set-up values."""

from decimal import Decimal
from uuid import uuid4

from calibrations import services, sheet
from calibrations.sheet import keys
from labcal.core import jobs
from tests.instruments.builders import make_standard, make_system

PRELIMINARIES = {f"inspection:{item}": "ok" for item in keys.INSPECTED} | {
    "ambient:temperature": "21.5",
    "ambient:humidity": "45",
    "check:result": "pass",
}
STEP_TIMES = {"dead_time": "0.4", "10:time": "1.2", "63:time": "8.1", "90:time": "18.5", "100:time": "36"}


def make_session(by, system=None, **values):
    """A draft: by default a routine test of a 0 to 1000 kPa gauge (MPE 5 kPa) against one calibrator."""
    if "standards" not in values:
        values["standards"] = [make_standard(None, drift=Decimal("0.01"))]  # no unknown drift to acknowledge
    return services.open_session(system=system or make_system(None), values=values, by=by)


def readings(session, error=0, stage="as_found"):
    """{key: text} for a whole stage of a comparison. `error` is in the system's unit: a number, or f(step)."""
    values = {}
    for section in sheet.layout(session)["sections"]:
        if section["stage"] != stage:
            continue
        if section["kind"] == "step":
            values |= {f"{stage}:step:{key}": time for key, time in STEP_TIMES.items()}
            continue
        for step in section["steps"]:
            if section["kind"] == "switches":
                values |= {step["up"]: step["ideal"], step["down"]: step["ideal"]}
                continue
            off = Decimal(str(error(step) if callable(error) else error))
            if session.reads == "indication":
                values[step["read"]] = f"{Decimal(step['nominal']) + off:f}"
            else:
                ideal = Decimal(step["ideal"])
                off -= Decimal(step["display"]) - Decimal(step["nominal"])
                shift = off / Decimal(str(step["slope"])) if step["slope"] else 0
                values[step["read"]] = f"{(ideal - shift).quantize(ideal):f}"
    return values


def fill(session, by, error=0, *, as_left=None, values=None):
    """Complete the sheet. `as_left` is the error after an adjustment; `values` override any key."""
    expected = sheet.fields_of(session)
    typed = {key: value for key, value in PRELIMINARIES.items() if key in expected}
    if session.kind == "comparison":
        typed |= readings(session, error)
    if as_left is not None:
        typed |= {"check:result": "fail", "adjustment:made": "yes", "adjustment:description": "Zero and span trimmed"}
        typed |= readings(session, as_left, "as_left")
    sheet.write_values(session=session, values=typed | (values or {}), by=by, reason="Taken again")
    return session


def filled_session(by, system=None, *, error=1, as_left=None, values=None, **setup):
    return fill(make_session(by, system, **setup), by, error, as_left=as_left, values=values)


def compute(session, by):
    """Submit, and do the worker's part."""
    services.submit(session=session, by=by)
    jobs.run_pending()
    session.refresh_from_db()
    return session


def computed_session(by, system=None, **options):
    """Submitted and computed, ready for approval. On the default gauge `error` 1 passes, 5 is undecided, 8 fails."""
    return compute(filled_session(by, system, **options), by)


def entry(key, value, *replaces, **details):
    """As a tablet sends it. `replaces` are other such entries."""
    return {"id": str(uuid4()), "key": key, "value": value, "replaces": [each["id"] for each in replaces], **details}
