"""The set-up form for the everyday jobs, and a repeat calibration."""

from decimal import Decimal as D

import pytest
from django.db import connection, models
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from calibrations import services
from calibrations.datasheets.registering import follow_sheet
from calibrations.fieldwork import kinds
from calibrations.fieldwork.kind import Fieldwork
from calibrations.fieldwork.options import Of, Option, Options
from calibrations.models import Session
from calibrations.record.setup import Setup
from instruments import services as registry
from labcal.core.plain.errors import Refusal
from labcal.integration.services import orders
from tests.builders import signed_in
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.datasheets.builders import gauge, make_sheet, register
from tests.calibrations.jobs import function
from tests.calibrations.pages import as_shown, document, text
from tests.instruments.builders import (
    add_calibration,
    add_certificate,
    days_ago,
    make_instrument,
    make_standard,
    make_system,
)
from tests.integration.builders import make_order
from tests.replaying import built_once

pytestmark = pytest.mark.django_db
HTMX = {"HX-Request": "true"}


@pytest.fixture
def client(technician):
    return signed_in(technician)


@pytest.fixture
@built_once
def calibrator(laboratory):
    return jobs.make_calibrator()


def opening(system):
    return f"{reverse('calibrations:open')}?system={system.pk}"


def editing(session):
    return reverse("calibrations:setup", args=[session.pk])


def send(client, address, changes=(), without=(), **options):
    sent = as_shown(client.get(address), "setup") | dict(changes)
    return client.post(address, {name: value for name, value in sent.items() if name not in without}, **options)


def offered(response, name):
    return [int(value) for value in document(response).xpath(f"//select[@name='{name}']/option/@value") if value]


def stored():
    return Setup.of(Session.objects.latest("pk"))


def meter(top="30", **values):
    return make_standard(None, **jobs.scale("mA", "0", top, "0.001", mpe_absolute="0.002") | values)


def test_a_transmitter_opens_untouched_with_the_one_calibrator_on_both_sides(client, calibrator):
    response = send(client, opening(jobs.make_transmitter()), {"next": "sheet"})

    setup = stored()
    assert response.url == reverse("calibrations:sheet", args=[setup.session.pk])
    assert (setup.standards, setup.values()["output_standards"]) == ([calibrator], [calibrator])
    page = text(client.get(setup.session.get_absolute_url()))
    assert "2 bar module 0 bar" in page
    assert "20 bar module 2.5; 5; 7.5; 10 bar" in page
    assert "mA input 0; 2.5; 5; 7.5; 10 bar" in page


def test_only_standards_that_could_do_the_job_are_offered_and_none_of_several_is_assumed(client):
    gauge, good = make_standard(None), [meter(), meter()]
    meter(top="10"), meter(mode="source"), make_standard(None, range_high=D(500))
    add_certificate(None, meter(certified=False), [], date=days_ago(400))

    page = client.get(opening(jobs.make_transmitter()))

    assert (offered(page, "standard_1"), offered(page, "output_standard_1")) == ([gauge.pk], [e.pk for e in good])
    shown = as_shown(page, "setup")
    assert (shown["standard_1"], shown["output_standard_1"]) == ([str(gauge.pk)], [""])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (None, "The laboratory has no standard for a job in mA."),
        ({"top": "10"}, "4 to 20 mA is out of its range, 0 to 10 mA"),
        ({"mode": "source"}, "it sources, and here a value must be measured"),
        ({"certified": False}, "it has no certificate"),
    ],
)
def test_where_no_standard_could_serve_the_form_says_why_and_what_to_do(client, values, cause):
    make_standard(None)
    if values:
        meter(**values)

    (notice,) = document(client.get(opening(jobs.make_transmitter()))).find_class("lacking")

    assert cause in notice.text_content()
    assert reverse("instruments:new-standard") in notice.xpath(".//a/@href")


def test_the_offer_follows_the_points_and_a_range_that_is_split(client):
    low, high = make_standard(None, range_high=D(500)), make_standard(None, range_low=D(500), range_high=D(1000))
    address = opening(make_system(None))
    assert "To use them together" in text(client.get(address))

    assert offered(send(client, address, {"plan": "custom", "points": "0; 400"}, headers=HTMX), "standard_1") == [
        low.pk
    ]
    assert offered(send(client, address, {"split": "on"}, headers=HTMX), "standard_1") == [low.pk, high.pk]
    send(client, address, {"split": "on", "standard_1": low.pk, "high_1": "500", "standard_2": high.pk, "low_2": "501"})

    assert stored().session.standard_ranges == {str(low.pk): [None, "500"], str(high.pk): ["501", None]}


def test_a_range_is_changed_at_one_point_and_goes_with_that_point(client, calibrator):
    address, cell = opening(jobs.make_transmitter()), f"ranges:0:{calibrator.pk}"
    page, small = client.get(address), function(calibrator, "2 bar module").pk
    assert (offered(page, cell), offered(page, f"ranges:5:{calibrator.pk}")) == ([0, small], [0])
    assert "Best fit: 2 bar module" in text(page)

    send(client, address, {cell: "0"})
    assert stored().values()["ranges"] == {"0": {str(calibrator.pk): 0}}
    send(client, editing(stored().session), {"place_detail": "Hall"})
    assert (stored().session.place_detail, stored().values()["ranges"]) == ("Hall", {"0": {str(calibrator.pk): 0}})
    send(client, editing(stored().session), {"plan": "custom", "points": "1; 5"})
    assert (stored().session.points, stored().values()["ranges"]) == (["1", "5"], {})


def test_pieces_are_shown_for_each_point_and_can_be_named(client):
    jobs.make_blocks()
    address, plan = opening(jobs.make_caliper()), {"plan": "custom", "points": "41.3; 150", "rising_only": "on"}

    refused = send(client, address, plan | {"pieces:150": "100 mm + 30 mm"})
    assert document(refused).xpath("//input[@name='pieces:41.3']/@placeholder") == ["30 mm + 10 mm + 1.3 mm"]
    assert "add up to 130 mm" in refused.context["form"].errors["pieces:150"][0]
    assert as_shown(refused, "setup")["pieces:150"] == ["100 mm + 30 mm"]
    send(client, address, plan | {"pieces:150": "100 mm+30 mm + 20 mm"})

    assert stored().values()["pieces"] == {"150": ["100 mm", "30 mm", "20 mm"]}


def test_each_job_is_asked_only_its_own_questions(client, calibrator):
    def asked(system):
        return set(client.get(opening(system)).context["form"].fields)

    switch, transmitter, caliper = asked(jobs.make_switch()), asked(jobs.make_transmitter()), asked(jobs.make_caliper())
    assert {"switches", "repeats"} <= switch - transmitter - caliper
    assert "output_standard_1" in transmitter - switch - caliper
    assert not switch & {"plan", "points", "reads", "step_response", "sensor_left_out"}
    assert not caliper & {"head_height", "step_response", "sensor_left_out", "sensor_source", "junction_u"}


def test_a_switch_takes_its_repeats(client, calibrator):
    address = opening(jobs.make_switch())
    assert list(send(client, address, {"repeats": "11"}).context["form"].errors) == ["repeats"]
    assert "U comes with the results" in text(send(client, address, headers=HTMX))

    assert "Repeats 5" in text(send(client, address, {"repeats": "5"}, follow=True))
    assert (stored().session.plan, stored().values()["repeats"]) == ("none", 5)


def rows(*items):
    columns = ("label", "type", "low", "high", "unit", "decisive")
    return {f"checklist-{name}": [item.get(name, "") for item in items] for name in columns} | {"checklist_kind": "own"}


def test_a_checklist_is_typed_as_rows_and_an_item_keeps_its_id_only_with_its_wording(client, technician):
    own = [
        {"id": "j", "label": "Jaws", "decisive": True},
        {"id": "b", "label": "Battery", "type": "number", "low": "2.8"},
    ]
    session = make_session(technician, checklist=own)
    send(client, editing(session))
    assert stored().values()["checklist"] == own

    battery = {"label": "Cell", "type": "number", "low": "2,9", "unit": "V"}
    refused = send(client, editing(session), rows({"label": "Jaws", "type": "check"}, battery | {"high": "x"}))
    assert "Item 2 of the checklist" in refused.context["form"].errors["checklist"][0]
    assert as_shown(refused, "setup")["checklist-low"] == ["", "2,9", ""]
    send(client, editing(session), rows({"label": "Jaws", "type": "check", "low": "left over"}, {}, battery))
    assert stored().values()["checklist"] == [
        {"id": "j", "label": "Jaws"},
        {"id": "cell", "label": "Cell", "type": "number", "unit": "V", "low": "2.9"},
    ]
    for kind, checklist in (("none", []), ("", None)):
        send(client, editing(session), {"checklist_kind": kind})
        assert stored().values()["checklist"] == checklist


def test_a_multimeter_has_a_row_for_each_function(client, calibrator):
    item = jobs.make_multimeter()
    volts, amps = (function(item, name).pk for name in ("20 V DC", "20 mA DC"))
    address = opening(item)
    assert "20 mA DC" in text(send(client, address, headers=HTMX))

    refused = send(client, address, {f"f{amps}-points": "5; 25"}, without=["f0-tested"])
    assert refused.context["form"].errors == {f"f{amps}-points": ["20 mA DC — 25 mA is outside the system's range."]}
    nothing = send(client, address, without=[f"f{key}-tested" for key in (0, volts, amps)])
    assert "Tick at least one function" in text(nothing)
    page = send(client, address, {f"f{amps}-points": "5; 19", "f0-points": "x"}, without=["f0-tested"], follow=True)

    assert [(test.key, test.plan, test.standards) for test in stored().tests] == [
        (volts, "routine", [calibrator]),
        (amps, "custom", [calibrator]),
    ]
    assert "Points5; 19 mA" in text(page).replace("Points ", "Points")


def test_what_a_row_does_not_show_survives_an_edit_and_the_row_opens_to_it(client, technician, calibrator):
    item = jobs.make_multimeter()
    volts = function(item, "20 V DC").pk
    by_hand = {"0": {str(calibrator.pk): function(calibrator, "20 V output").pk}}
    own = {"plan": "custom", "points": ["0", "10"], "cycles": 2, "rising_only": True, "reads": "reference"}
    tests = [{"function": None}, {"function": volts, "ranges": by_hand} | own]
    session = make_session(technician, item, standards=[calibrator], tests=tests)
    before = session.test_options

    assert send(client, editing(session)).status_code == 302
    assert stored().session.test_options == before

    opened = as_shown(send(client, editing(session), {"more": volts, f"f{volts}-points": "0; 12"}), "setup")
    assert (opened[f"f{volts}-cycles"], opened[f"f{volts}-points"]) == (["2"], ["0; 12"])
    assert stored().session.test_options == before
    client.post(editing(session), opened | {f"f{volts}-cycles": "3"})
    assert stored().session.test_options == [before[0], before[1] | {"cycles": 3, "points": ["0", "12"]}]


def test_a_function_that_needs_more_than_a_row_is_open_from_the_start(client, calibrator):
    item, signal = jobs.make_multimeter(), {"transfer": "thermocouple", "thermocouple": "K", "input_unit": "mV"}
    values = {"system": item, "name": "Type K", **jobs.scale("°C", "0", "400", "0.1", mpe_absolute="2", **signal)}
    key = registry.save_function(values=values, by=None).pk

    assert set(send(client, opening(item)).context["form"].errors) == {
        f"f{key}-junction_{n}" for n in ("temperature", "u")
    }
    send(client, opening(item), {f"f{key}-junction_temperature": "0", f"f{key}-junction_u": "0.05"})

    assert stored().tests[-1].junction_u == D("0.05")


def test_a_function_that_is_incomplete_says_what_it_lacks_and_can_be_left_out(client, calibrator):
    item = jobs.make_multimeter()
    tick = f"f{registry.save_function(values={'system': item, 'name': 'Diode', 'unit': 'V'}, by=None).pk}-tested"
    assert "It lacks: range, resolution." in text(client.get(opening(item)))

    assert list(send(client, opening(item)).context["form"].errors) == [tick]
    send(client, opening(item), without=[tick])

    assert len(stored().tests) == 3


def test_a_further_standard_that_is_no_longer_on_offer_is_refused_and_not_dropped(client):
    first, second = make_standard(None), make_standard(None, certified=False)
    add_certificate(None, second, date=days_ago(1))
    chosen = {"standard_1": first.pk, "standard_2": second.pk, "date": days_ago(2)}

    assert list(send(client, opening(make_system(None)), chosen).context["form"].errors) == ["standard_2"]


@pytest.mark.parametrize(
    "typed",
    [
        {"plan": "other"},
        {"plan": "custom", "points": "1; 1"},
        {"plan": "custom", "points": ""},
        {"plan": "custom", "points": "1e25; -4"},
        {"plan": "custom", "points": " ".join(map(str, range(400)))},
        {"plan": "custom", "cycles": "99"},
        {"template_version": "x"},
        {"standard_1": "0"},
        {"standard_1": "\x00"},
        {"date": "0001-01-01"},
        {"split": "on", "low_1": "9", "high_1": "1"},
        {"checklist_kind": "own"},
    ],
)
def test_a_set_up_that_makes_no_sense_is_marked_and_its_preview_stands(client, calibrator, typed):
    address = opening(jobs.make_transmitter())
    assert send(client, address, typed, headers=HTMX).status_code == 200
    assert send(client, address, typed).context["form"].errors
    assert not Session.objects.exists()


def test_more_functions_cost_the_form_no_more_queries(client, calibrator):
    item = jobs.make_multimeter()

    def queries():
        with CaptureQueriesContext(connection) as made:
            client.get(opening(item))
        return len(made)

    few = min(queries(), queries())
    for number in range(10):
        values = {"system": item, "name": f"Range {number}", **jobs.scale("V", "0", "10", "0.01")}
        registry.save_function(values=values, by=None)
    assert queries() == few


def test_a_new_kind_has_its_options_asked_and_stored_with_no_change_to_the_form(client, calibrator, monkeypatch):
    class Soaked(Options):
        soak = Option[int](Of.METHOD, models.PositiveSmallIntegerField("minutes to soak", default=5))

    class Soaking(Fieldwork):
        name, options = "soak", Soaked

    with_it = (*kinds.FIELDWORK, Soaking())
    for module in ("fieldwork.kinds", "forms.questions"):
        monkeypatch.setattr(f"calibrations.{module}.FIELDWORK", with_it)
    monkeypatch.setitem(kinds.OPTIONS, "soak", Soaked.soak)
    address = opening(jobs.make_transmitter())

    assert "Minutes to soak" in text(client.get(address))
    send(client, address, {"soak": "20"})

    assert stored().session.test_options[0]["soak"] == 20


def repeat(client, system):
    return client.post(reverse("calibrations:repeat", args=[system.pk]), follow=True)


def approved(session):
    Session.objects.filter(pk=session.pk).update(status=Session.Status.APPROVED)
    return session


def test_a_repeat_has_the_last_set_up_and_todays_date_and_a_second_tap_opens_no_other(client, technician, calibrator):
    item = jobs.make_multimeter()
    volts = function(item, "20 V DC").pk
    tests = [{"function": volts, "plan": "custom", "points": ["1"]}, {"function": function(item, "20 mA DC").pk}]
    tests[1] |= {"reads": "reference"}
    values = {"tests": tests, "checklist": [{"label": "Leads"}], "date": days_ago(9), "deviations": "Draught"}
    last = approved(make_session(technician, item, standards=[calibrator], **values))

    page = repeat(client, item)
    assert "already under way" in text(repeat(client, item))

    new = Session.objects.exclude(pk=last.pk).get()
    assert page.request["PATH_INFO"] == reverse("calibrations:sheet", args=[new.pk])
    assert f"Set up as {last} was, with: {calibrator}" in text(page)
    assert (new.test_options, new.points, new.standards) == (last.test_options, ["1"], [calibrator])
    assert (new.date, new.deviations) == (timezone.localdate(), "")


def test_a_function_that_the_item_has_gained_is_in_the_repeat(client, technician, calibrator):
    item = jobs.make_multimeter()
    approved(make_session(technician, item, standards=[calibrator], tests=[{"function": None}]))
    values = {"system": item, "name": "1 V DC", **jobs.scale("V", "0", "1", "0.001")}
    gained = registry.save_function(values=values, by=None)

    repeat(client, item)

    assert [test.key for test in stored().tests] == [0, gained.pk]


def test_the_form_opens_by_the_data_sheet_and_a_repeat_keeps_what_was_changed_of_that(client, calibrator):
    item = register("pressure-transmitter")
    send(client, opening(item), {"plan": "performance"})
    last = approved(stored().session)
    assert "leaks" in [each["id"] for each in last.test_options[0]["checklist"]]

    assert as_shown(client.get(opening(item)), "setup")["plan"] == ["routine"]
    repeat(client, item)

    assert stored().session != last
    assert (stored().session.plan, stored().session.test_options) == ("performance", last.test_options)


def with_a_sheet_since(technician):
    last = approved(make_session(technician))
    follow_sheet(system=last.system, sheet=make_sheet(gauge()).sheet, by=None)
    return last


def overdue(technician):
    standard = make_standard(None, certified=False)
    add_certificate(None, standard, date=days_ago(400))
    return approved(make_session(technician, standards=[standard], date=days_ago(300)))


def unapproved(technician):
    session = make_session(technician, jobs.make_transmitter(), standards=[jobs.make_calibrator()])
    return compute(jobs.fill_perfectly(session, technician), technician)


def swapped(technician):
    results = [{"nominal": point, "error": "0.1", "U": "0.1", "k": "2"} for point in (0, 250, 500, 750, 1000)]
    source = {"sensor_certificate": "K-1", "sensor_laboratory": "Elsewhere", "sensor_date": days_ago(9)}
    last = approved(make_session(technician, sensor_left_out=True, sensor_results=results, **source))
    new = make_instrument(technician, last.customer)
    registry.swap(old=last.system.elements.first(), new=new, on=last.date, reason="Broken", by=technician)
    return last


@pytest.mark.parametrize(
    ("earlier", "reason"),
    [
        (overdue, "it is overdue"),
        (unapproved, "waits for approval"),
        (swapped, "An element has"),
        (with_a_sheet_since, "follows the data sheet"),
    ],
)
def test_a_repeat_that_cannot_be_opens_the_form_with_the_reason(client, technician, earlier, reason):
    page = repeat(client, earlier(technician).system)

    (said,) = document(page).xpath("//main/p[@role='status']")
    assert reason in said.text_content()
    assert (page.request["PATH_INFO"], Session.objects.count()) == (reverse("calibrations:open"), 1)


def test_the_due_list_and_the_items_page_offer_the_repeat_to_those_who_may(client, technician, auditor):
    system = approved(make_session(technician)).system
    add_calibration(None, system, date=days_ago(400))
    action = f"//form[@action='{reverse('calibrations:repeat', args=[system.pk])}']/input[@name='csrfmiddlewaretoken']"

    for address in (system.get_absolute_url(), reverse("instruments:due")):
        assert document(client.get(address)).xpath(action)
        assert not document(signed_in(auditor).get(address)).xpath(action)
    assert b"Next step" not in client.get(reverse("instruments:due"), {"export": "csv"}).getvalue()


def test_a_work_order_names_every_standard_that_it_reuses_and_assumes_none(client, technician):
    gauge, old, new = make_standard(None), meter(), meter()
    system = approved(make_session(technician, jobs.make_transmitter(), standards=[gauge, old])).system
    order = make_order(system)
    assert f"Start as last time, with {gauge}, {old}" in text(client.get(order.get_absolute_url()))

    with pytest.raises(Refusal, match="measures the output"):
        orders.start(order=order, values={"standards": [gauge]}, by=technician)
    for named in ([gauge, old], [new, gauge]):
        session = orders.start(order=order, values={"standards": named}, by=technician)
        assert (session.standards, set(session.all_standards)) == ([gauge], set(named))
        services.cancel(session=session, reason="Tried", by=technician)


def test_a_first_calibration_starts_at_the_place_of_the_technician_s_last_session(laboratory, technician):
    on_site = make_session(technician, place="site").system
    make_session(technician, place="laboratory")
    for system, place in ((make_system(None), "laboratory"), (on_site, "site")):
        page = signed_in(technician).get(reverse("calibrations:open"), {"system": system.pk})
        assert page.context["form"]["place"].value() == place
