"""A pretend technician: reads a loop that has a given error, and takes the session as far as asked."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from random import Random
from typing import Any

from calibrations import services as sessions
from calibrations import sheet
from calibrations.fieldwork.layout import Section
from calibrations.models import Session
from calibrations.sheet import keys
from certificates import services as certificates
from certificates.models import Certificate
from instruments.models import ItemFunction
from instruments.selectors import functions_of
from labcal.core import jobs
from labcal.core.models import User
from labcal.demo.laboratory import Lab

Json = dict[str, Any]
DEAD_TIME, STEP_TIMES = 0.6, (1.0, 4.3, 9.1, 17.6)  # seconds: a lag with τ = 3.7 s


@dataclass(frozen=True)
class Errors:
    """How an item misreads: at the two ends of its range, between up and down, and at random.

    They are in its own unit, or else fractions `of_span`, which suit every function of an item that has many.
    """

    zero: float
    top: float
    hysteresis: float = 0
    scatter: float = 0
    of_span: bool = False

    def at(self, part: float, direction: str | None, chance: Random) -> float:
        lag = {"up": -0.5, "down": 0.5}.get(direction or "", 0) * self.hysteresis * 4 * part * (1 - part)
        return self.zero + (self.top - self.zero) * part + lag + chance.gauss(0, self.scatter)


def begin(lab: Lab, tag: str, days: int, *standards: str, by: User | None = None, **setup: Any) -> Session:
    values = {
        "date": lab.ago(days),
        "standards": [lab.equipment[code] for code in standards],
        "procedure_code": "DEMO-PROC-1",
    }
    return sessions.open_session(system=lab.systems[tag], values=values | setup, by=by or lab.technician)


def write(session: Session, values: dict[str, str], reason: str = "") -> None:
    sheet.write_values(session=session, values=values, reason=reason, by=session.opened_by)


def prepare(session: Session) -> None:
    """Inspection and ambient conditions."""
    chance, indoors = Random(session.pk), session.place == Session.Place.LABORATORY
    temperature = chance.uniform(20.2, 21.4) if indoors else chance.uniform(19, 27)
    usual = {key: answer for key, field in sheet.fields_of(session).items() if (answer := field.get("usual"))}
    values = {key: answer for key, answer in usual.items() if key.startswith("inspection:")} | {
        "ambient:temperature": f"{temperature:.1f}",
        "ambient:temperature_end": f"{temperature + chance.uniform(0, 0.6):.1f}",
        "ambient:humidity": str(chance.randint(38, 58)),
    }
    write(session, values)


def measure(
    session: Session, found: Errors, left: Errors | None = None, typed: dict[str, str] | None = None
) -> Session:
    """Fill a comparison's whole sheet. `typed` adds values by their keys, or stands in for those that are read."""
    prepare(session)
    chance = Random(session.pk)
    values = {keys.ADJUSTED: "yes" if left else "no"}
    for section in sheet.layout(session)["sections"]:
        errors = left if section["stage"] == "as_left" else found
        if errors and section["steps"] and (section["stage"] or not session.data_sheet):
            values |= _read(session, section, errors, chance)
    write(session, values | (typed or {}))
    return session


def _read(session: Session, section: Section, errors: Errors, chance: Random) -> Iterator[tuple[str, str]]:
    if section["kind"] == "step":
        yield keys.dead_time(section["stage"] or ""), f"{DEAD_TIME + chance.gauss(0, 0.04):.2f}"
        for step, seconds in zip(section["steps"], STEP_TIMES, strict=True):
            yield step["time"], f"{seconds * chance.gauss(1, 0.015):.2f}"
        return
    function = next(each for each in functions_of(session.system) if each.function_key == _function_of(section))
    assert function.range
    low, high = map(float, function.range)
    read = {field["key"] for field in section["fields"] if field["default"] is None}
    for step in section["steps"]:
        error = errors.at((float(step["nominal"]) - low) / (high - low), step["direction"], chance)
        error *= high - low if errors.of_span else 1
        if section["kind"] == "switches":
            acts, resets, back = ("up", "down", 1) if step["direction"] == "high" else ("down", "up", -1)
            yield step[acts], _reference(step, error)
            yield step[resets], _reference(step, error + back * (high - low) * chance.uniform(0.009, 0.011))
        elif "output" in step:
            # A hand pump never lands on the point; a source that is set does.
            missed = (
                chance.gauss(0, 0.001 * (high - low)) if step["reference"] in read and step["nominal"] != "0" else 0
            )
            if step["reference"] in read:
                yield step["reference"], _reference(step, -missed)
            yield step["indication"], _output(step["output"], error + missed)
        elif step["read"] == step["reference"]:
            yield step["read"], _reference(step, error)
        else:
            yield step["read"], _display(function, step, error)


def _function_of(section: Section) -> int:
    return section["function"]["id"] if "function" in section else 0


def _reference(step: Json, error: float) -> str:
    """What the standard shows while the display is at the nominal value."""
    ideal, line = Decimal(step["ideal"]), step["output"]["line"] if "output" in step else step
    shift = (error - line["offset"]) / line["slope"] if line["slope"] else 0
    return f"{(ideal - Decimal(shift)).quantize(ideal) + 0:f}"


def _output(output: Json, error: float) -> str:
    ideal = Decimal(output["ideal"])
    return f"{(ideal + Decimal(error / output['slope'])).quantize(ideal):f}"


def _display(function: ItemFunction, step: Json, error: float) -> str:
    """What the display shows while the standard is at the nominal value."""
    assert function.resolution
    readable = function.resolution * (function.fraction or 1)
    steps = round((float(step["nominal"]) + error - (step["offset"] or 0)) / float(readable))
    return f"{(steps * readable).quantize(function.resolution):f}"


def submit(session: Session) -> Session:
    evaluation = sessions.submit(session=session, by=session.opened_by)
    assert evaluation.job_id
    jobs.run(evaluation.job_id, keep_lease=False)
    session.refresh_from_db()
    return session


def issue(lab: Lab, session: Session, reason: str = "") -> Certificate:
    evaluation = submit(session).evaluation
    assert evaluation
    assert evaluation.digest, f"{session.system} was not computed: {session.status_reason}"
    return certificates.approve(
        session=session, digest=evaluation.digest, password=lab.password, reason=reason, by=lab.manager
    )
