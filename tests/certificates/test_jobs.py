"""The everyday jobs, from approval to the certificate, its DCC, the history and the feed."""

from decimal import Decimal as D
from io import BytesIO

import pytest
from lxml import etree
from pypdf import PdfReader

from calibrations import sheet
from certificates import services
from certificates.review import review
from certificates.verification import verify
from instruments import services as registry
from instruments.selectors.functions import curves_of
from labcal.integration.models import Result
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.datasheets.builders import fill_all, register
from tests.calibrations.jobs import fill_perfectly, function, perfect_readings
from tests.certificates import dcc_examples
from tests.certificates.builders import amend_details, approve, pdf_of
from tests.instruments.builders import make_standard

pytestmark = pytest.mark.django_db
SPACES = {"dcc": "https://ptb.de/dcc"}


@pytest.fixture
def calibrator(laboratory):
    return jobs.make_calibrator()


def text_of(data):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(BytesIO(data)).pages).split())


def computed(technician, item, standard, typed=None, **setup):
    session = make_session(technician, item, standards=[standard], **setup)
    return compute(fill_perfectly(session, technician, typed), technician)


def issued(technician, manager, item, standard, typed=None, **setup):
    certificate = approve(computed(technician, item, standard, typed, **setup), manager)
    checked = verify(pdf_of(certificate))
    assert (checked.passed, checked.differences) == (True, [])
    return certificate


def adjusted_multimeter(technician, calibrator):
    """Its 20 V range reads 0.2 V high at the top, and is the only one that is taken again."""
    meter = jobs.make_multimeter()
    volts = function(meter, "20 V DC").pk
    session = make_session(technician, meter, standards=[calibrator])
    typed = {f"as_found:f{volts}:20:{way}:1:indication": "20.20" for way in ("up", "down")} | {"adjustment:made": "yes"}
    typed |= {"adjustment:description": "Gain trimmed."} | perfect_readings(session, "as_left", volts)
    return compute(fill_perfectly(session, technician, typed), technician)


def test_a_transmitter_s_certificate_gives_both_signals_and_both_sides_standards(technician, manager, calibrator):
    typed = {"as_found:5:up:1:reference": "5.020", "as_found:5:up:1:indication": "12.048"}
    certificate = issued(technician, manager, jobs.make_transmitter(), calibrator, typed)
    text, root = text_of(pdf_of(certificate)), etree.fromstring(certificate.rendition.dcc.read())
    for ref_type, expected in (("labcal_output", "12.048"), ("labcal_idealOutput", "12.032")):
        rising = root.xpath(f"(//*[@refType='{ref_type}'])[1]//*[local-name()='valueXMLList']/text()")
        assert expected in rising[-1].split()
    assert "Output signal 4 to 20 mA" in text
    assert ": 2 bar module; 20 bar module; mA input." in text
    assert "(0.100 % of span) at 5 bar" in text
    assert all(number in text for number in ("5.020", "12.032", "12.048"))


def test_a_switch_s_certificate_speaks_of_no_points_and_its_history_follows_the_trip(technician, manager, calibrator):
    switch = jobs.make_switch()
    session = make_session(technician, switch, standards=[calibrator])
    trips = {key: "6.030" for key in perfect_readings(session) if ":up" in key}
    certificate = approve(compute(fill_perfectly(session, technician, trips), technician), manager)
    text = text_of(pdf_of(certificate))
    assert "Largest error: 0.030" in text
    assert "6.030; 6.030; 6.030 bar" in text
    assert "MPE As given with each result" in text
    assert not [words for words in ("Points: 0", "zero and span", "None stated") if words in text]
    assert [(point.value, round(point.correction, 3)) for point in certificate.history_entry.all_points] == [
        (6, D("-0.030"))
    ]
    assert Result.objects.get().facts["as_found"]["largest_error"]["at"] == "6.0"
    assert verify(pdf_of(certificate)).passed


def test_a_multimeter_has_one_certificate_whose_verdict_is_its_worst_function_s(technician, manager, calibrator):
    certificate = approve(adjusted_multimeter(technician, calibrator), manager)

    assert (certificate.verdict_as_found, certificate.verdict_as_left) == ("fail", "pass")
    data = pdf_of(certificate)
    text = text_of(data)
    assert "Fail: 1 of 3 functions (20 V DC)" in text
    assert "Not calibrated again afterwards, and reported as found: 2 V DC; 20 mA DC." in text
    assert {"record-as-found.json", "record-as-found.2.json", "record-as-left.2.json", "record-as-found.3.json"} == {
        name for name in PdfReader(BytesIO(data)).attachments if name.startswith("record")
    }
    checked = verify(data)
    assert checked.passed
    assert checked.figures == 4 * 5 * 3  # runs, points, and up, down and hysteresis
    assert "Pass" in text_of(services.label(certificate=certificate))

    facts = Result.objects.get().facts
    assert (facts["as_found"]["function"], facts["as_found"]["largest_error"]["at"]) == ("20 V DC", "20.0")
    assert [each["verdict"] for each in facts["as_found"]["functions"]] == ["pass", "fail", "pass"]
    assert facts["as_left"]["verdict"] == "pass"

    # The functions that were not touched are known as found, although the item was adjusted.
    found = {
        (str(point.function.name), point.value): point.found for point in certificate.history_entry.further_points.all()
    }
    assert (round(found["20 V DC", 20], 2), found["20 mA DC", 20]) == (D("-0.20"), 0)


def test_a_dcc_has_a_measurement_result_for_each_function(technician, manager, calibrator):
    certificate = approve(adjusted_multimeter(technician, calibrator), manager)
    root = etree.fromstring(certificate.rendition.dcc.read())

    def said(node, path):
        return node.xpath(f"{path}/text()", namespaces=SPACES)

    results = root.findall("dcc:measurementResults/dcc:measurementResult", SPACES)
    assert [said(each, "dcc:name/dcc:content") for each in results] == [["2 V DC"], ["20 V DC"], ["20 mA DC"]]
    found = "*[@refType='labcal_conformityAsFound']/dcc:conformity"
    assert [said(each, f"dcc:measurementMetaData/{found}") for each in results] == [[], ["fail"], []]
    assert said(root, f".//dcc:statements/{found}") == ["fail"]
    assert said(root, ".//dcc:statements/*[@refType='basic_conformity']/dcc:conformity") == ["pass"]
    assert not root.xpath(".//dcc:statements/*[@refType='basic_validityRange']", namespaces=SPACES)


def test_functions_that_were_left_out_are_named_on_certificate_and_label(technician, manager, calibrator):
    meter = jobs.make_multimeter()
    certificate = issued(technician, manager, meter, calibrator, tests=[{"function": function(meter, "20 mA DC").pk}])
    text = text_of(pdf_of(certificate))
    assert "Function 20 mA DC" in text
    assert "These functions were not calibrated: 2 V DC; 20 V DC." in text
    assert "Some functions only" in text_of(services.label(certificate=certificate))
    assert not certificate.history_entry.points.exists()


def test_the_reviewer_and_an_amendment_name_the_function(technician, manager, calibrator, client):
    certificate = issued(technician, manager, jobs.make_multimeter(), calibrator)
    meter, amperes = certificate.system, function(certificate.system, "20 mA DC").pk
    higher = {f"as_found:f{amperes}:10:{way}:1:indication": "10.02" for way in ("up", "down")}

    again = computed(technician, meter, calibrator, higher)
    moved = [shift for shift in review(again, manager).shifts if shift.change]
    assert [(shift.function, shift.unit, shift.nominal, shift.change) for shift in moved] == [
        ("20 mA DC", "mA", 10, D("0.02"))
    ]
    client.force_login(manager)
    assert "20 mA DC (mA)" in client.get(f"/sessions/{again.pk}/review/").text

    session = services.reopen(certificate=certificate, reason="Miscopied", by=manager)
    sheet.write_values(session=session, values=higher, by=technician, reason="Miscopied")
    amendment = approve(compute(session, technician), manager, reason="Miscopied")
    changed = [change["what"] for change in amendment.content["amends"]["changes"]]
    assert "20 mA DC: As found: Error at 10 mA, up" in changed
    assert not [what for what in changed if "V DC" in what]

    page = client.get(amendment.get_absolute_url()).text
    assert "20 mA DC · As found" in page
    record = client.get(f"/certificates/{amendment.pk}/record/as_found.3/")
    assert b'"10.02"' in b"".join(record)
    budget = client.get(f"/evaluations/{amendment.evaluation_id}/as_found.3/points.2.up/").text
    assert "Miscopied" in budget
    assert "Miscopied" not in client.get(f"/evaluations/{amendment.evaluation_id}/as_found.2/points.2.up/").text


def test_a_caliper_s_certificate_names_its_blocks_and_its_failed_check(technician, manager, laboratory):
    checklist = [{"label": "Jaws undamaged", "decisive": True}]
    session = make_session(
        technician, jobs.make_caliper(), standards=[jobs.make_blocks()], checklist=checklist, **jobs.CALIPER_PLAN
    )
    (key,) = (
        key
        for key, field in sheet.fields_of(session).items()
        if field["label"] == "Jaws undamaged" and field["required"]
    )
    assert "check:result" not in sheet.fields_of(session)
    typed = {key: "defect", "inspection:remarks": "Chipped"}
    certificate = approve(compute(fill_perfectly(session, technician, typed), technician), manager)
    text = text_of(pdf_of(certificate))
    assert certificate.verdict_as_found == "fail"
    assert "The check “Jaws undamaged” failed, and so does the calibration." in text
    assert "30 mm + 10 mm + 1.3 mm" in text
    assert not [words for words in ("cabling", "IEC 61298", "zero and span", "Direction") if words in text]


def test_a_failed_check_fails_the_item_and_none_of_its_functions(technician, manager, calibrator):
    checklist = [{"id": "fuses", "label": "Fuses are intact", "decisive": True}]
    typed = {"inspection:fuses": "defect", "inspection:remarks": "Blown"}
    certificate = issued(technician, manager, jobs.make_multimeter(), calibrator, typed, checklist=checklist)
    text = text_of(pdf_of(certificate))
    assert certificate.verdict_as_found == "fail"
    assert "Fail The verdict is decided by the item's condition, above. Pass: 3 of 3 functions" in text
    assert "Condition The check “Fuses are intact” failed" in text
    assert {each["verdict"] for each in Result.objects.get().facts["as_found"]["functions"]} == {"pass"}


@pytest.mark.parametrize(("points", "limited"), [(["2", "10", "18"], False), (["2", "10"], True)])
def test_a_meter_s_label_is_limited_only_if_less_than_the_usual_part_was_calibrated(
    technician, manager, calibrator, points, limited
):
    meter = jobs.make_multimeter()
    tests = [{}, *({"function": each.pk} for each in meter.functions.all())]
    tests[1] |= {"plan": "custom", "points": points, "rising_only": True}
    certificate = issued(technician, manager, meter, calibrator, tests=tests)
    assert ("Part of the range" in text_of(services.label(certificate=certificate))) == limited
    assert f"Only part of the range was calibrated: 2 to {points[-1]} V." in text_of(pdf_of(certificate))


def test_the_dccs_of_these_jobs_are_valid_by_ptb_s_schema(technician, manager, calibrator):
    schema = dcc_examples.schema()
    checklist = [{"label": "Zero", "type": "text"}]
    sessions = [
        adjusted_multimeter(technician, calibrator),
        computed(technician, jobs.make_pt100_transmitter(), calibrator),
        computed(technician, jobs.make_switch(), calibrator, checklist=checklist),
        computed(technician, jobs.make_caliper(), jobs.make_blocks(), **jobs.CALIPER_PLAN),
    ]
    for session in sessions:
        schema.assertValid(etree.fromstring(approve(session, manager).rendition.dcc.read()))


def test_a_calibrator_s_own_certificate_gives_each_function_its_corrections(technician, manager, calibrator):
    working = make_standard(None, **jobs.scale("V", "0", "1", "0.001", mpe_absolute="0.004", function_name="1 V"))
    amperes = jobs.scale("mA", "0", "20", "0.01", mpe_absolute="0.05", mode="measure")
    amperes = registry.save_function(values={"instrument": working, "name": "20 mA", **amperes}, by=None)
    system = registry.system_for(instrument=working, by=manager)
    typed = {f"as_found:f{amperes.pk}:20:{way}:1:indication": "20.02" for way in ("up", "down")}
    entry = issued(technician, manager, system, calibrator, typed).history_entry

    assert entry.instrument == working
    corrections = {curve.function.function_title: curve.points[-1].correction for curve in curves_of(entry)}
    assert corrections == {"1 V": 0, "20 mA": D("-0.02")}
    session = computed(technician, jobs.make_transmitter(), calibrator, output_standards=[working])
    meter = session.evaluation.results["as_found"]["standards"][-1]
    assert (meter["function"], meter["certificate"]["number"]) == (amperes.pk, entry.certificate_number)


def test_a_simplified_certificate_in_spanish_has_every_function_and_verifies(technician, manager, calibrator):
    certificate = approve(adjusted_multimeter(technician, calibrator), manager)
    short = amend_details(certificate, manager, {}, language="es", style="simplified")
    text = text_of(pdf_of(short))
    assert all(words in text for words in ("2 V DC", "20 V DC", "20 mA DC", "0,2000"))
    assert verify(pdf_of(short)).passed


@pytest.mark.parametrize(
    ("setup", "said"), [({}, "Data sheet “Pressure"), ({"plan": "custom", "points": ["0", "10"]}, "Adapted from data")]
)
def test_a_certificate_claims_its_data_sheet_only_as_far_as_it_was_followed(
    technician, manager, calibrator, setup, said
):
    session = make_session(technician, register("pressure-transmitter"), standards=[calibrator], **setup)
    fill_all(session, technician)
    assert said in text_of(pdf_of(approve(compute(session, technician), manager)))


def test_a_differential_transmitter_is_calibrated_on_a_gauge_module(technician, manager, calibrator):
    certificate = issued(technician, manager, jobs.make_transmitter(pressure_kind="differential"), calibrator, {})
    assert "the effect of static pressure was not assessed" in text_of(pdf_of(certificate))
    assert verify(pdf_of(certificate)).passed


@pytest.mark.parametrize(("reset", "is_decisive"), [("5.500", True), ("5.800", False)])
def test_the_front_page_names_a_dead_band_that_decides(technician, manager, calibrator, reset, is_decisive):
    system = jobs.make_switch()
    registry.save_switch(switch=system.switches.get(), values={"dead_band_limit": D("0.4")}, by=None)
    session = make_session(technician, system, standards=[calibrator], repeats=1)
    under = f"as_found:switch:{system.switches.get().pk}"
    fill_perfectly(session, technician, {f"{under}:up": "6.000", f"{under}:down": reset})
    text = text_of(pdf_of(approve(compute(session, technician), manager)))
    assert ("Fail Decided by High trip: dead band, 0.50" in text, "Decided by" in text) == (is_decisive, is_decisive)
