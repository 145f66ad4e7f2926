from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext

from calibrations import sheet
from certificates import services as certificates
from instruments import services as registry
from labcal.auditing.traceability import chain_of
from labcal.core import files
from tests.auditing.builders import calibrate, comes_back, make_reference, make_working_standard, recalled
from tests.calibrations.builders import compute, fill, make_session
from tests.calibrations.test_model_sessions import meter, ohms_law
from tests.certificates.builders import amend_details, approve, issued_certificate
from tests.instruments.builders import add_certificate, days_ago, make_standard, make_stopwatch, make_system

D = Decimal
LOOP = {"transfer": "linear", "input_unit": "mA", "input_low": D(4), "input_high": D(20)}


def gaps(certificate):
    found = chain_of(certificate).all_gaps
    return {(link.number, gap.kind) for link, gap in found if gap.kind != "missing-document"}


def test_it_runs_through_the_in_house_standard_to_the_outside_laboratory(chain):
    outside = chain.reference.history.get()
    item, working, reference = chain_of(chain.gauges[1]).walk()
    assert [link.number for link in (item, working, reference)] == [
        str(chain.gauges[1]),
        str(chain.middle),
        str(outside),
    ]
    assert (working.used_on, reference.used_on) == (days_ago(100), days_ago(150))
    assert (working.outside, reference.outside, working.in_date, reference.in_date) == (False, True, True, True)
    assert (str(reference.U), reference.accreditation) == ("0.02 kPa", "Invented body 0001")
    assert [gap.kind for _link, gap in item.all_gaps] == ["missing-document"]
    registry.attach_certificate(entry=outside, document=files.store(b"%PDF", name="a.pdf", by=None), by=None)
    assert chain_of(chain.gauges[1]).all_gaps == []


def test_validity_is_that_of_the_day_of_use(people):
    standard = make_standard(None, certified=False)
    add_certificate(None, standard, date=days_ago(400), due_date=days_ago(100))
    certificate = calibrate(people, standard, 100)
    assert chain_of(certificate).rests_on[0].in_date
    assert gaps(certificate) == set()


def test_what_became_of_a_certificate_since_is_named(people, chain):
    gauge, outside = chain.gauges[1], chain.reference.history.get()
    registry.correct_outside(entry=outside, values={"notes": "x"}, reason="Typo", by=None)
    amendment = amend_details(chain.middle, people[1], render=False)
    assert gaps(gauge) == {(str(outside), "corrected"), (str(chain.middle), "corrected")}
    later = calibrate(people, chain.standard, 50)
    certificates.withdraw(certificate=amendment, reason="Leak", by=people[1])
    recalled(comes_back(chain.reference, -2))
    assert {(str(amendment), "withdrawn"), (str(later), "recalled"), (str(outside), "out-of-tolerance")} <= gaps(later)


def test_a_standard_calibrated_by_one_that_it_calibrated_is_circular(people):
    first, first_system = make_working_standard(mpe="3")
    second, second_system = make_working_standard(mpe="3")
    outside = add_certificate(None, first, date=days_ago(200))
    sound = calibrate(people, first, 150, second_system, error=0)
    circular = calibrate(people, second, 100, first_system, error=0)
    assert gaps(sound) == set()
    assert gaps(circular) == gaps(calibrate(people, first, 50)) == {(str(outside), "circular")}


def test_a_shrinking_uncertainty_counts_only_at_the_values_used(people):
    def certified(*points):
        standard = make_standard(None, certified=False)
        add_certificate(None, standard, points, unit="bar")
        return calibrate(people, standard, 1, error=0)

    assert gaps(certified((0, 0, "0.001"), (10, 0, "0.001"), (20, 0, "0.05"))) == set()
    link = chain_of(certified((0, 0, "0.001"), ("7.5", 0, "0.001"), (10, 0, "0.05"))).rests_on[0]
    assert "At 1000 kPa its U is 0.05 bar" in link.gaps[-1].text
    assert (link.gaps[-1].kind, str(link.U)) == ("shrinking", "0.001 … 0.05 bar")


def test_a_loop_shows_its_stopwatch_and_its_expired_sensor_and_compares_no_other_quantity(people):
    loop = make_system(
        None, elements=[{"description": "Sensor", "serial": "S-1", "unit": "kPa"}, {"serial": "D"}], **LOOP
    )
    points = [(value, 0, "0.1") for value in range(0, 1001, 250)]
    dates = {"date": days_ago(400), "due_date": days_ago(20), "accreditation": ""}
    sensor = add_certificate(None, loop.elements.get(serial="S-1"), points, **dates)
    source = meter("mA", 25, "0.001", certified=False)
    add_certificate(None, source, [(0, 0, 9), (25, 0, 9)])
    options = {
        "sensor_left_out": True,
        "sensor_entry": sensor,
        "step_response": True,
        "stopwatch": make_stopwatch(None),
    }
    certificate = issued_certificate(*people, loop, standards=[source], render=False, **options)
    links = chain_of(certificate).rests_on
    assert [(link.role, str(link.U)) for link in links] == [
        ("standard", "9 mA"),
        ("stopwatch", "0.01 s"),
        ("sensor", "0.1 kPa"),
    ]
    assert gaps(certificate) == {(str(sensor), "expired"), (str(sensor), "no-accreditation")}


def test_typed_sensor_results_have_no_document(people):
    rows = [{"nominal": value, "error": "0", "U": "0.2", "k": "2"} for value in range(0, 1001, 250)]
    outside = {
        "sensor_certificate": "T-9",
        "sensor_laboratory": "Elm",
        "sensor_date": days_ago(9),
        "sensor_results": rows,
    }
    options = {"standards": [meter("mA", 25, "0.001")], "sensor_left_out": True, "render": False}
    link = chain_of(issued_certificate(*people, make_system(None, **LOOP), **options, **outside)).rests_on[-1]
    assert (link.number, str(link.U), [gap.kind for gap in link.gaps]) == ("T-9", "0.20 kPa", ["missing-document"])


def test_a_model_session_rests_on_each_tied_standard(people):
    technician, manager = people
    voltmeter, ammeter = meter("V", 10, "0.003", certified=False), meter("mA", 100, "0.04")
    add_certificate(None, voltmeter, [(0, 0, "0.001"), (5, 0, "0.002"), (10, 0, "0.003")])
    ohmmeter = make_system(None, unit="ohm", range_high=D(200), resolution=D("0.001"))
    setup = {"template_version": ohms_law(manager, voltmeter, ammeter), "plan": "custom", "points": [100]}
    session = fill(make_session(technician, ohmmeter, standards=[], **setup), technician)
    sheet.write_readings(
        session=session, readings=[{"nominal": 100, "observations": {"V": "5", "I": "50"}}], by=technician
    )
    certificate = approve(compute(session, technician), manager, render=False)
    assert {str(link.U) for link in chain_of(certificate).rests_on} == {"0.002 V", "0.00001 mA"}
    assert gaps(certificate) == set()


def test_the_queries_depend_on_the_depth_alone_and_a_shared_certificate_is_drawn_once(people, chain):
    def queries(certificate):
        with CaptureQueriesContext(connection) as captured:
            chain_of(certificate)
        return len(captured)

    others = []
    for _ in range(2):
        standard, system = make_working_standard()
        calibrate(people, chain.standard, 90, system, error=0)
        others.append(standard)
    narrow = calibrate(people, others[0], 10)
    wide = issued_certificate(*people, standards=[*others, make_reference()], render=False)
    assert queries(wide) == queries(narrow)
    shared = [link for link in chain_of(wide).walk() if link.certificate == chain.middle]
    assert [(link.repeated, len(link.rests_on)) for link in shared] == [(False, 1), (True, 0)]
