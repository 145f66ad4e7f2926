"""The laboratory's last months, oldest first. Each function shows one thing that labcal does."""

from decimal import Decimal
from random import Random
from typing import Any

from budgets import services as templates
from calibrations import services as sessions
from calibrations import sheet
from calibrations.models import Session
from calibrations.sheet import keys
from certificates import services as certificates
from instruments import services as registry
from labcal.auditing import services as auditing
from labcal.auditing.models import Disposition, Impact
from labcal.core import jobs
from labcal.demo import orders, outside, standards, workshop
from labcal.demo.bench import Errors, begin, issue, measure, prepare, submit, write
from labcal.demo.laboratory import Lab, exact, scale

IN_THE_LABORATORY: dict[str, Any] = {"place": Session.Place.LABORATORY, "place_detail": "Standards room"}
OHMS_LAW = {
    "format": "labcal-budget/1",
    "title": "Resistance from voltage and current",
    "outputs": {"R": {"model": "V / I", "unit": "Ω"}},
    "inputs": {
        "V": {
            "description": "Voltage across the resistor",
            "unit": "V",
            "value": 5,
            "components": [{"name": "Thermal voltages", "kind": "rectangular", "half_width": 0.00001}],
        },
        "I": {"description": "Current through it", "unit": "mA", "value": 50},
    },
}


def tell(lab: Lab) -> None:
    _hand_down_the_pascal(lab)
    _use_the_module_that_will_be_recalled(lab)
    _calibrate_through_transfers(lab)
    _join_sensor_and_chain(lab)
    _measure_by_ohms_law(lab)
    _leave_one_undecided(lab)
    _withdraw_a_certificate(lab)
    _serve_the_winery(lab)
    orders.send(lab)
    _adjust_the_bearing_chain(lab)
    workshop.calibrate(lab)
    _recall_the_module(lab)
    _fail_a_gauge(lab)
    _leave_work_for_the_manager(lab)
    _leave_work_for_the_technician(lab)


def _hand_down_the_pascal(lab: Lab) -> None:
    steps = (
        ("STD-P2", "STD-P1", 205, Errors(0.02, 0.13, 0.02, 0.004)),
        ("STD-P3", "STD-P2", 175, Errors(-0.04, -0.37, 0.06, 0.03)),
    )
    for code, against, days, errors in steps:
        system = registry.system_for(instrument=lab.equipment[code], by=lab.technician)
        shelf = registry.save_position(values={"customer": system.customer, "tag": code}, by=lab.technician)
        lab.systems[code] = registry.save_system(system=system, values={"position": shelf}, by=lab.technician)
        session = begin(lab, code, days, against, plan="custom", cycles=3, reads="indication", **_as_before(code))
        issue(lab, measure(session, errors))


def _as_before(code: str) -> dict[str, Any]:
    """The points of its earlier certificates, so that its drift can be followed at each."""
    return {"points": standards.STANDARDS[code].past.points.split(), **IN_THE_LABORATORY}


def _use_the_module_that_will_be_recalled(lab: Lab) -> None:
    """PT-101 passes with little room, which the module's error will take away; PT-102 has room to spare."""
    issue(lab, measure(begin(lab, "PT-101", 145, standards.RECALLED), Errors(0.09, 0.61, 0.04, 0.008)))

    session = begin(lab, "PT-102", 118, standards.RECALLED, by=lab.colleague, order_number="PO-4417")
    certificates.amend(
        certificate=issue(lab, measure(session, Errors(-0.02, -0.14, 0.05, 0.008))),
        details={"order": "PO-4471"},
        reason="Two digits of the customer's order number were transposed.",
        password=lab.password,
        by=lab.manager,
    )


def _calibrate_through_transfers(lab: Lab) -> None:
    issue(lab, measure(begin(lab, "FT-301", 90, "STD-P5"), Errors(-0.1, -0.55, 0.08, 0.02)))
    junction = exact(junction_temperature="23.4", junction_u="0.1", extension_wire="0.5")
    issue(lab, measure(begin(lab, "TT-202", 76, "STD-E3", **junction), Errors(-0.2, -1.1, 0.1, 0.08)))


def _join_sensor_and_chain(lab: Lab) -> None:
    probe = lab.systems["TT-203"].placements.get(role="Sensor").instrument
    registry.save_instrument(instrument=probe, values=scale("°C", "0", "100", "0.01"), by=lab.technician)
    past = outside.Past(70, "0 25 50 75 100", "-0.12", "0.03 0.05")
    entry = outside.record(lab, probe, past.days, outside.points_of(past, past.corrections))
    session = begin(lab, "TT-203", 62, "STD-E2", sensor_entry=entry)
    issue(lab, measure(session, Errors(0.06, 0.27, 0.02, 0.01)))


def _measure_by_ohms_law(lab: Lab) -> None:
    tied = {"V": lab.equipment["STD-E5"].pk, "I": lab.equipment["STD-E6"].pk}
    model = {"budget": OHMS_LAW, "output": "R", "observed": ["V", "I"], "standards": tied}
    draft = templates.create_template(
        name="Resistance, R = V / I",
        quantity="electrical",
        definition={"method": {}, "model": model},
        by=lab.technician,
    )
    version = templates.approve(version=draft, by=lab.manager)
    resistors = {10: 10.0021, 50: 49.9934, 100: 100.0172}
    setup: dict[str, Any] = {"template_version": version, "points": list(resistors), **IN_THE_LABORATORY}
    session = begin(lab, "RI-402", 55, plan="custom", cycles=4, **setup)
    prepare(session)
    chance, readings = Random(8), []  # not by the id, which depends on what the database held before
    for nominal, ohms in resistors.items():
        for cycle in range(1, session.cycles + 1):
            current = chance.gauss(50.003, 0.0004)
            observed = {"V": f"{ohms * current / 1000 + chance.gauss(0, 0.00002):.5f}", "I": f"{current:.4f}"}
            shown = f"{ohms * 1.0004 + chance.gauss(0.005, 0.004):.2f}"
            readings.append({"nominal": nominal, "cycle": cycle, "observations": observed, "indication": shown})
    sheet.write_readings(session=session, readings=readings, by=lab.technician)
    issue(lab, session)


def _leave_one_undecided(lab: Lab) -> None:
    issue(lab, measure(begin(lab, "PT-120", 44, "STD-P3"), Errors(0.4, 2.3, 0.15, 0.04)))


def _withdraw_a_certificate(lab: Lab) -> None:
    certificate = issue(lab, measure(begin(lab, "EI-401", 37, "STD-E4"), Errors(-0.02, -0.15, 0.01, 0.01)))
    reason = "The readings were taken on the meter of battery B, in the next panel. EI-401 was not calibrated."
    certificates.withdraw(certificate=certificate, reason=reason, by=lab.manager)


def _serve_the_winery(lab: Lab) -> None:
    session = begin(lab, "PI-01", 28, "STD-P3", by=lab.colleague, order_number="PED-0231")
    issue(lab, measure(session, Errors(0.3, 1.4, 0.3, 0.05)))
    session = begin(lab, "TI-02", 28, "STD-T1", by=lab.colleague, order_number="PED-0231", **_in_the_bath(lab))
    issue(lab, measure(session, Errors(-0.1, 0.15, 0.02, 0.03)))


def _in_the_bath(lab: Lab) -> dict[str, Any]:
    return {"auxiliaries": [lab.equipment["AUX-B1"]], "reads": "indication"}


def _ordered(lab: Lab, tag: str, days: int, standard: str, **setup: Any) -> Session:
    return begin(lab, tag, days, standard, order_number=orders.number(tag), **setup)


def _adjust_the_bearing_chain(lab: Lab) -> None:
    session = _ordered(lab, "TT-201", 14, "STD-E2", step_response=True, stopwatch=lab.equipment["STD-S1"])
    found, left = Errors(0.21, 0.78, 0.03, 0.01), Errors(0.02, -0.05, 0.03, 0.01)
    issue(lab, measure(session, found, left, {keys.ADJUSTMENT: "Zero and span of the transmitter were trimmed."}))
    reason = "Found out of tolerance, with a drift that grows every year."
    registry.change_interval(subject=lab.systems["TT-201"], months=6, reason=reason, by=lab.manager)


def _recall_the_module(lab: Lab) -> None:
    """The harmless certificate has been decided on. The one whose verdict changes is left to the visitor."""
    recall = auditing.open_recall(finding=standards.come_back_out_of_tolerance(lab, days=6), by=lab.manager)
    assert recall.job_id
    jobs.run(recall.job_id, keep_lease=False)
    auditing.dispose(
        impacts=recall.impacts.filter(outcome=Impact.Outcome.UNCHANGED, needs_disposition=True),
        decision=Disposition.Decision.INFORMED,
        reason="It still passes with the module's error taken into account. The plant has the new figures.",
        by=lab.manager,
    )


def _fail_a_gauge(lab: Lab) -> None:
    notes = {"notes": "The gauge cannot be adjusted. A replacement is recommended."}
    session = measure(_ordered(lab, "PI-110", 3, "STD-P3", reads="indication"), Errors(4, 26, 7, 1), typed=notes)
    issue(lab, session)


def _leave_work_for_the_manager(lab: Lab) -> None:
    setup = {"plan": Session.Plan.PERFORMANCE, **_in_the_bath(lab), **IN_THE_LABORATORY}
    session = measure(_ordered(lab, "TI-204", 1, "STD-T1", **setup), Errors(0.04, 0.22, 0.03, 0.03))
    key = keys.reading("as_found", "60", "up", 2, "indication")
    corrected = Decimal(sheet.read_sheet(session)[key]) + Decimal("0.1")
    write(session, {key: str(corrected)}, reason="Read before the bath had settled; taken again.")
    submit(session)


def _leave_work_for_the_technician(lab: Lab) -> None:
    cancelled = _ordered(lab, "PT-140", 21, "STD-P3")
    sessions.cancel(session=cancelled, reason="The turbine stayed on load, so no permit was given.", by=lab.technician)

    slip = {keys.reading("as_found", "300", "down", 1, "reference"): "306.0"}
    returned = measure(_ordered(lab, "PT-140", 2, "STD-P3"), Errors(-0.15, -0.8, 0.1, 0.03), typed=slip)
    reason = "306.0 kPa on the way down is far from its neighbours. Is it 300.6? Check your notes or take it again."
    sessions.return_session(session=submit(returned), reason=reason, by=lab.manager)

    prepare(_ordered(lab, "PT-130", 0, "STD-P3", place_detail="Gas skid, ground floor"))
    _ordered(lab, "LT-310", 0, "STD-E1", place_detail="Marshalling cabinet 3")
