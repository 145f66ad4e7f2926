"""The set-up or the registry changes while a session is open, waits for approval, or is amended."""

from uuid import uuid4

import pytest

from calibrations import services as sessions
from calibrations import sheet
from certificates import services
from instruments import services as registry
from labcal.core.plain.errors import Conflict, Refusal
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.jobs import fill_perfectly, function
from tests.certificates.builders import approve, pdf_of
from tests.certificates.test_jobs import computed, text_of

pytestmark = pytest.mark.django_db


@pytest.fixture
def calibrator(laboratory):
    return jobs.make_calibrator()


@pytest.fixture
def meter(laboratory):
    return jobs.make_multimeter()


def test_an_amendment_lists_what_its_reader_finds_different_and_nothing_else(technician, manager, calibrator, meter):
    volts, fuses = function(meter, "20 V DC"), {"id": "fuses", "label": "Fuses"}
    typed = {"inspection:fuses": "defect", "inspection:remarks": "Blown"}
    first = approve(computed(technician, meter, calibrator, typed, checklist=[fuses]), manager, render=False)
    session = services.reopen(certificate=first, reason="Slips", by=manager)
    registry.save_function(function=volts, values={"name": "20 V rear"}, by=None)
    values = {"tests": [{}, {"function": volts.pk}], "checklist": [fuses | {"decisive": True}]}
    sessions.change_setup(session=session, values=values, by=technician, readings="clear", reason="Another meter's")
    sheet.write_values(session=session, values={"as_found:2:up:1:indication": "2.100"}, by=technician, reason="Slip")

    amendment = approve(compute(session, technician), manager, reason="Slips")

    rows = [(each["what"], each["old"], each["new"]) for each in amendment.content["amends"]["changes"]]
    assert ("Function", "20 V DC", "20 V rear") in rows
    assert ("As found: Condition", "", "The check “Fuses” failed, and so does the calibration.") in rows
    assert ("As found, 20 mA DC, 5 mA, up, cycle 1: indication", "5", "") in rows
    text = text_of(pdf_of(amendment))
    assert not [words for words in ("zero and span", "as_found:") if words in text]
    assert amendment.content["sheet"]["check"]["result"] == ""


@pytest.mark.parametrize("is_first", [True, False])
def test_results_are_not_issued_for_a_function_that_has_become_another_quantity(
    technician, manager, calibrator, meter, is_first
):
    def set_unit(unit):
        if is_first:
            registry.save_system(system=meter, values={"unit": unit}, by=None)
        else:
            registry.save_function(function=function(meter, "20 V DC"), values={"unit": unit}, by=None)

    session = computed(technician, meter, calibrator)
    set_unit("Ω")
    with pytest.raises(Conflict, match="is now registered in Ω, and these results are in V"):
        approve(session, manager, render=False)
    set_unit("V")
    assert approve(session, manager, render=False).verdict_as_found == "pass"


@pytest.mark.parametrize("is_first", [True, False])
def test_a_withdrawn_calibration_can_be_read_after_its_function_s_unit_was_mended(
    technician, manager, calibrator, meter, client, is_first
):
    certificate = approve(computed(technician, meter, calibrator), manager, render=False)
    services.withdraw(certificate=certificate, reason="Wrong quantity", by=manager)
    if is_first:
        registry.save_system(system=meter, values={"unit": "Ω"}, by=None)
    else:
        registry.save_function(function=function(meter, "20 V DC"), values={"unit": "Ω"}, by=None)
    client.force_login(manager)
    pages = (meter, certificate, certificate.history_entry)
    assert [client.get(each.get_absolute_url()).status_code for each in pages] == [200] * 3


@pytest.mark.parametrize("tested", [1, 2])
def test_a_switch_s_certificate_names_a_set_point_that_was_not_tested(technician, manager, calibrator, tested):
    switch = jobs.make_switch()
    registry.save_switch(values={"system": switch, "name": "Low trip", "direction": "low", "nominal": 2}, by=None)
    session = computed(technician, switch, calibrator, switches=list(switch.switches.order_by("pk"))[:tested])
    certificate = approve(session, manager)
    assert ("were not calibrated: Low trip." in text_of(pdf_of(certificate))) == (tested == 1)
    assert ("Some functions only" in text_of(services.label(certificate=certificate))) == (tested == 1)


@pytest.mark.parametrize("arrives_while_out", [True, False])
def test_a_queued_reading_is_in_doubt_once_its_test_was_taken_out_and_put_back(
    technician, calibrator, meter, arrives_while_out
):
    session, volts = make_session(technician, meter, standards=[calibrator]), function(meter, "20 V DC")
    key = f"as_found:f{volts.pk}:20:up:1:indication"
    queued = [{"id": uuid4(), "key": key, "value": "20.01", "revision": session.revision}]
    sessions.change_setup(session=session, values={"tests": [{}]}, by=technician)
    if arrives_while_out:
        sheet.record_entries(session=session, entries=queued, by=technician)
    back = {"function": volts.pk, "standards": [jobs.make_calibrator()]}
    sessions.change_setup(session=session, values={"tests": [{}, back]}, by=technician)
    sheet.record_entries(session=session, entries=queued, by=technician)
    assert "typed before the set-up changed" in dict(sheet.problems(session))[key]


def test_the_question_about_readings_names_the_pieces_that_would_take_the_place_of_a_retired_one(technician):
    blocks = jobs.make_blocks()
    session = make_session(technician, jobs.make_caliper(), standards=[blocks], **jobs.CALIPER_PLAN)
    fill_perfectly(session, technician)
    registry.save_piece(piece=blocks.pieces.get(name="50 mm"), values={"is_active": False}, by=None)
    with pytest.raises(Refusal, match="changed in the registry"):
        sessions.submit(session=session, by=technician)
    with pytest.raises(Refusal, match=r"typed for 100 mm \+ 50 mm counts as taken with 100 mm \+ 30 mm \+ 20 mm"):
        sessions.change_setup(session=session, values={}, by=technician)


def test_it_names_the_range_that_would_take_the_place_of_the_one_that_was_used(technician, calibrator):
    session = fill_perfectly(make_session(technician, jobs.make_transmitter(), standards=[calibrator]), technician)
    narrow = jobs.scale("mA", "0", "21", "0.001", mode="measure", mpe_absolute="0.001")
    registry.save_function(values={"instrument": calibrator, "name": "Loop input", **narrow}, by=None)
    with pytest.raises(Refusal, match=r"mA input counts as taken with .* Loop input"):
        sessions.change_setup(session=session, values={}, by=technician)


LEFT, RIGHT = (f"The protective cover of the terminals on the {side}" for side in ("left", "right"))
LEAK = {"label": "Leak", "type": "number", "unit": "mbar/min"}


@pytest.mark.parametrize(
    ("before", "answer", "after"),
    [([{"label": LEFT}, {"label": RIGHT}], "ok", [{"label": RIGHT}]), ([LEAK], "3", [LEAK | {"unit": "kPa/min"}])],
)
def test_an_answer_does_not_pass_unasked_to_another_question(technician, calibrator, meter, before, answer, after):
    session = make_session(technician, meter, standards=[calibrator], checklist=before)
    key = f"inspection:{session.basis['checklist'][0]['id']}"
    fill_perfectly(session, technician, {key: answer})
    change = {"session": session, "values": {"checklist": after}, "by": technician}
    with pytest.raises(Refusal, match="1 typed value"):
        sessions.change_setup(**change)
    sessions.change_setup(**change, readings="clear", reason="Another question")
    assert [each for each, _ in sheet.problems(session)] == [key]


def test_a_new_item_of_a_checklist_takes_no_other_s_id(technician, calibrator, meter):
    session = make_session(technician, meter, standards=[calibrator], checklist=[{"label": "Ω"}, {"label": "Δ"}])
    kept = session.basis["checklist"][1]
    for items in ([kept, {"label": "Σ"}], [{"label": "Σ"}, {"label": "Φ"}, kept]):
        sessions.change_setup(session=session, values={"checklist": items}, by=technician)
        assert [each["label"] for each in session.basis["checklist"]] == [each["label"] for each in items]
        assert kept in session.basis["checklist"]
