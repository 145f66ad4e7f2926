"""Further functions, pieces, their points and joining, through the services."""

from decimal import Decimal as D

import pytest

from instruments import labels, selectors, services
from instruments.interval import Interval
from instruments.models import Function, Instrument, Piece
from instruments.services.functions import joinable
from instruments.templatetags.registry import condition_of
from labcal.auditing.checks import rows as audited
from labcal.core.plain.errors import Forbidden, Refusal
from labcal.core.trail import audit
from tests.builders import make_user
from tests.calibrations import jobs
from tests.instruments.builders import (
    add_calibration,
    add_certificate,
    days_ago,
    fresh,
    make_bath,
    make_standard,
    make_system,
    result,
)

pytestmark = pytest.mark.django_db
VOLTS = jobs.scale("V", "0", "30", "0.001", mpe_absolute="0.002")


def refused(service, *args, kind=Refusal, **arguments):
    """The keys of the faults."""
    with pytest.raises(Refusal) as caught:
        service(*args, **arguments)
    assert caught.type is kind, caught.value
    return [fault.key for fault in caught.value.faults]


def add(device, by=None, **values):
    return services.save_function(values={device._meta.model_name: device, "name": "Volts", **VOLTS, **values}, by=by)


def edit(thing, by=None, **values):
    name = thing._meta.model_name
    return getattr(services, f"save_{name}")(**{name: thing}, values=values, by=by)


def point(value=1, correction=0, **values):
    return {"value": D(value), "correction": D(correction), "U": D("0.001"), **values}


def reasons(standard, function):
    return " ".join(selectors.why_unfit(selectors.OnTheDay(fresh(standard), days_ago(0)), fresh(function)))


def test_only_a_system_that_indicates_or_a_standard_with_a_scale_has_functions():
    retired = edit(make_system(None), status="retired")
    assert [refused(add, each) for each in (jobs.make_switch(), retired)] == [["system"]] * 2
    others = (make_bath(None), jobs.make_blocks(), make_system(None).elements.get())
    assert [refused(add, each) for each in others] == [["instrument"]] * 3
    assert refused(services.save_function, values={"name": "Loose", **VOLTS}, by=None) == ["system"]


def test_a_function_takes_only_what_its_device_can_have():
    meter, standard = make_system(None), make_standard(None)
    assert refused(add, meter, corrections=True, drift=D(1)) == ["corrections", "drift"]
    assert refused(add, standard, hysteresis_limit=D(1)) == ["hysteresis_limit"]
    assert refused(add, standard, mode="source", resolution=None, mpe_digits=D(2)) == ["mpe_digits"]
    assert refused(add, meter, unit="") == ["unit"]
    assert refused(add, meter, formerly=standard) == ["formerly"]
    assert refused(edit, add(meter), system=make_system(None)) == ["system"]


def test_no_two_functions_in_use_share_a_name():
    meter = jobs.make_multimeter()
    twenty = jobs.function(meter, "20 V DC")
    assert refused(add, meter, name="2 v dc") == refused(add, meter, name="20 V DC") == ["name"]
    assert refused(edit, meter, function_name="20 v dc") == ["function_name"]
    edit(twenty, is_active=False)
    add(meter, name="20 V DC")
    assert refused(edit, twenty, is_active=True) == ["name"]


def test_a_switch_gets_no_function_back():
    system = make_system(None, mpe_absolute=None)
    function = add(system)
    assert refused(edit, system, switch_only=True) == ["switch_only"]
    edit(function, is_active=False)
    edit(system, switch_only=True)
    assert refused(edit, function, is_active=True) == ["is_active"]


def test_a_device_has_a_hundred_functions_and_a_retired_one_makes_room():
    meter = make_system(None)
    Function.objects.bulk_create(Function(system=meter, name=str(n), unit="V") for n in range(98))
    last = add(meter)
    assert refused(add, meter, name="One more") == [""]
    edit(last, is_active=False)
    add(meter, name="One more")
    assert len(selectors.functions_of(meter)) == 100
    assert refused(edit, last, is_active=True) == [""]


def test_too_many_functions_or_pieces_are_refused_before_any_is_looked_at():
    values = {"description": "Large"}
    assert refused(services.register_standard, values=values, functions=[{}] * 100, by=None) == ["functions"]
    assert refused(services.register_standard, values=values, pieces=[{}] * 201, by=None) == ["pieces"]


def test_a_standard_is_registered_whole_or_not_at_all(technician):
    given = {"values": {"description": "Meter", **VOLTS}, "functions": [{"name": "mA", **VOLTS, "unit": "mA"}]}
    given |= {"certificate": {"certificate_number": "X", "date": days_ago(-1)}, "by": technician}
    assert refused(services.register_standard, **given) == ["certificate.date"]
    assert not Instrument.objects.exists()
    given["certificate"]["date"] = days_ago(1)
    standard = services.register_standard(**given, points=[point(function=0)])
    assert [each.function.name for each in standard.history.get().all_points] == ["mA"]


def test_a_maintenance_system_keeps_only_its_own_items_functions(auditor):
    meter = make_system(None)
    plant = make_user("plant", "integration", customer=meter.customer)
    assert add(meter, plant).customer == meter.customer
    for device, by in (
        (make_system(None), plant),
        (make_standard(None, customer=meter.customer), plant),
        (meter, auditor),
    ):
        refused(add, device, by, name="Other", kind=Forbidden)


def test_a_technician_tightens_an_item_s_function_in_use_and_a_manager_relaxes_it(technician, manager):
    meter = make_system(None)
    add_calibration(manager, meter)
    function = add(meter, technician)
    for name, value in {"mpe_absolute": D(1), "resolution": D("0.0001"), "is_active": False, "unit": "mV"}.items():
        assert refused(edit, function, technician, kind=Forbidden, **{name: value}) == [name]
    assert edit(function, technician, mpe_absolute=D("0.001"), name="30 V").mpe == {"absolute": D("0.001")}
    assert edit(function, manager, mpe_absolute=D(1)).mpe == {"absolute": 1}


def test_only_a_manager_adds_to_what_a_certificate_in_use_covers(technician, manager):
    standard, blocks = make_standard(None), jobs.make_blocks()
    refused(add, standard, technician, kind=Forbidden)
    piece = {"instrument": blocks, "name": "2 mm", "nominal": D(2)}
    refused(services.save_piece, values=piece, by=technician, kind=Forbidden)
    function = add(standard, manager, drift=D("0.001"))
    for name, value in {"mpe_absolute": D("0.001"), "range_high": D(60), "drift": None, "corrections": True}.items():
        assert refused(edit, function, technician, kind=Forbidden, **{name: value}) == [name]
    for thing in (function, blocks.pieces.first()):
        edit(thing, technician, is_active=False)
        assert refused(edit, thing, technician, kind=Forbidden, is_active=True) == ["is_active"]
    assert add(make_standard(technician), technician).pk  # its own entry, on the day


def test_a_standard_that_is_calibrated_in_house_shares_its_functions_with_its_system():
    standard = make_standard(None)
    before = add(standard)
    system = services.system_for(instrument=standard, by=None)
    after = add(system, name="Millivolts")
    edit(standard, function_name="Pressure")
    assert list(system.functions.all()) == list(standard.functions.all()) == [before, after]
    assert fresh(system).function_name == "Pressure"


def test_a_piece_has_a_value_a_name_of_its_own_and_a_set_with_a_unit():
    blocks = jobs.make_blocks()

    def new(owner=blocks, **values):
        return services.save_piece(values={"instrument": owner, "name": "2 mm", "nominal": D(2), **values}, by=None)

    bare = services.save_instrument(values={"kind": "standard", "is_set": True, "description": "Box"}, by=None)
    assert refused(new, make_standard(None)) == refused(new, bare) == ["instrument"]
    assert refused(new, nominal=D(0), mpe=D(-1)) == ["nominal", "mpe"]
    assert refused(new, name="5 mm") == ["name"]
    assert refused(edit, blocks.pieces.first(), nominal=D(7)) == ["nominal"]
    assert refused(edit, blocks, unit="in") == ["unit"]
    assert edit(new(), nominal=D(3)).nominal == 3
    Piece.objects.bulk_create(Piece(instrument=blocks, name=str(n), nominal=1) for n in range(192))
    assert refused(new, name="One more") == [""]


def test_each_bad_point_is_named_with_its_field():
    standard, other = make_standard(None), add(make_standard(None))
    volts, blocks = add(standard), jobs.make_blocks()
    piece = blocks.pieces.first()
    points = [
        *(point(function=volts), point(function=volts), point(2, function=volts, unit="mV"), point(function=other)),
        *(
            point(function=volts, piece=piece),
            point(piece=piece),
            point(unit="bar"),
            point(function=volts, value=3, k=0),
        ),
    ]
    keys = ["1].value", "2].unit", "3].function", "4].piece", "5].piece", "6].unit", "7].k"]
    assert refused(add_certificate, None, standard, points) == [f"points[{key}" for key in keys]
    assert refused(add_certificate, None, standard, [point(function=volts, unit="kg")]) == ["points[0].unit"]
    twice = [point(piece=piece), point(piece=piece), point()]
    assert refused(add_certificate, None, blocks, twice) == ["points[1].piece", "points[2].piece"]


def test_a_certificate_has_a_thousand_points_and_a_function_five_hundred():
    standard = make_standard(None)
    volts, more = add(standard), add(standard, name="More")
    full = [point(value, function=function) for function in (None, volts) for value in range(500)]
    with pytest.raises(Refusal, match="certificate has at most 1000"):
        add_certificate(None, standard, [*full, point(function=more)])
    with pytest.raises(Refusal, match="function has at most 500"):
        add_certificate(None, standard, [*full[500:], point(500, function=volts)])
    assert len(add_certificate(None, standard, full).all_points) == 1000


def test_one_element_of_a_loop_has_no_certificate_of_the_loop_s_functions():
    loop, lone = make_system(None, elements=[{"serial": "A"}, {"serial": "B"}]), make_system(None)
    assert refused(add_certificate, None, loop.elements.first(), [point(function=add(loop))]) == ["points"]
    assert add_certificate(None, lone.elements.get(), [point(function=add(lone))]).system == lone


def test_a_correction_keeps_the_points_that_it_does_not_mention():
    standard = make_standard(None, certified=False)
    volts, blocks = add(standard), jobs.make_blocks()
    add_certificate(None, standard, [point(1), point(2, function=volts, unit="mV")])

    def corrected(device, **given):
        entry = services.correct_outside(
            entry=selectors.standing(device).get(), values={}, reason="Slip", by=None, **given
        )
        return [(each.value, getattr(each, "unit", "")) for each in entry.all_points]

    assert corrected(standard) == [(1, ""), (2, "mV")]
    assert corrected(standard, points=[point(3)]) == [(3, ""), (2, "mV")]
    assert corrected(standard, points=[point(4, function=volts)]) == [(3, ""), (4, "V")]
    assert corrected(standard, points=[]) == [(4, "V")]
    assert corrected(standard, points=[point(5)], whole=True) == [(5, "")]
    assert len(corrected(blocks, points=[point(piece=blocks.pieces.last())])) == len(jobs.BLOCKS)


def test_a_function_outside_its_mpe_stops_only_itself_and_the_standard_is_fit_once_it_is_retired():
    standard = make_standard(None, certified=False)
    volts = add(standard)
    entry = add_certificate(None, standard, [point(10, "0.0015", function=volts)])
    assert (entry.out_of_tolerance, standard.unfit) == (False, False)
    assert refused(edit, volts, unit="mA") == ["unit"]
    edit(volts, mpe_absolute=D("0.001"))
    assert (fresh(entry).out_of_tolerance, fresh(standard).unfit) == (True, True)
    assert ("outside its MPE" in reasons(standard, volts), reasons(standard, standard)) == (True, "")
    edit(volts, is_active=False)
    assert (fresh(entry).out_of_tolerance, fresh(standard).unfit) == (True, False)


def test_a_set_is_fit_again_once_its_worn_piece_is_retired():
    blocks = jobs.make_blocks(corrections=False)
    add_certificate(None, blocks, jobs.certified_blocks(blocks, **{"50": "0.04"}), date=days_ago(1))
    assert blocks.unfit
    edit(blocks.pieces.get(name="50 mm"), is_active=False)
    assert not fresh(blocks).unfit


def calibrate(meter, names, days, verdict="pass"):
    """Only these of the multimeter's functions."""
    each = {f.function_key: f for f in selectors.functions_of(meter) if f.function_name in names}
    runs = {key: {"as_found": result({1: (0, 0)}, unit=f.unit, verdict=verdict)} for key, f in each.items()}
    given = {"date": days_ago(days), "certificate_number": f"C-{days}", "laboratory": "Ours", "by": None}
    entry = services.record_calibration(system=meter, results=runs.pop(0, {}), functions=runs, **given)
    meter.refresh_from_db()
    return entry


def test_an_item_is_due_when_its_first_function_is_and_its_label_says_how_many_were_calibrated(laboratory):
    meter = jobs.make_multimeter()
    whole = calibrate(meter, ["2 V DC", "20 V DC", "20 mA DC"], 200)
    assert len(labels.label_of(fresh(meter.position), laboratory).dates) == 1
    calibrate(meter, ["20 V DC"], 10)
    assert (meter.last_calibrated, meter.due_date) == (days_ago(10), whole.due_date)
    assert labels.label_of(fresh(meter.position), laboratory).dates[1] == "1 of 3 functions"
    services.change_interval(subject=meter, interval=Interval(300, "days"), reason="Drift", by=None)
    assert meter.due_date == days_ago(-100)


def test_an_item_is_not_in_date_while_a_function_in_use_was_never_calibrated(laboratory):
    def shown():
        return condition_of(fresh(meter))[0]

    meter = jobs.make_multimeter()
    assert shown() == "Not calibrated"
    calibrate(meter, ["2 V DC", "20 V DC"], 20)
    assert shown() == "Partly calibrated"
    calibrate(meter, ["20 mA DC"], 10)
    assert shown() == "In date"
    added = add(meter)
    assert shown() == "Partly calibrated"
    edit(added, is_active=False)
    assert shown() == "In date"


def test_passing_one_function_does_not_clear_another_s_failure():
    meter = jobs.make_multimeter()
    calibrate(meter, ["20 mA DC"], 20, "fail")
    calibrate(meter, ["2 V DC"], 10)
    assert (meter.unfit, meter.due_date) == (True, days_ago(20))
    calibrate(meter, ["20 mA DC"], 5)
    assert not meter.unfit


@pytest.fixture
def apart():
    """One calibrator's pressure, certified a month ago, and its volts, certified ten months ago."""
    volts = make_standard(None, serial="c 1", certified=False, drift=D("0.0002"), **VOLTS)
    add_certificate(None, volts, date=days_ago(300))
    return make_standard(None, serial="C-1"), volts


def test_only_a_manager_joins_and_only_what_is_one_device(apart, technician):
    pressure, volts = apart
    strangers = [make_standard(None, serial="C-1", model="PC30"), make_standard(None, serial="C-2"), pressure]
    assert joinable(pressure) == [volts]
    refused(services.join_standards, standard=pressure, others=[volts], by=technician, kind=Forbidden)
    for others in ([], *([volts, each] for each in strangers)):
        assert refused(services.join_standards, standard=pressure, others=others, by=None) == ["others"]
    services.change_status(instrument=pressure, status="out-of-service", reason="Dropped", by=None)
    assert refused(services.join_standards, standard=pressure, others=[volts], by=None) == ["others"]
    assert fresh(volts).status == "in-service"


def test_a_joined_function_keeps_its_figures_and_its_certificate_until_the_whole_has_a_new_one(apart, manager):
    pressure, volts = apart
    own = volts.history.get()
    (joined,) = services.join_standards(standard=pressure, others=[volts, volts], by=manager)
    assert (joined.name, joined.range, joined.mpe, joined.drift) == ("0 … 30 V", volts.range, volts.mpe, volts.drift)
    assert (fresh(volts).status, joinable(pressure), reasons(pressure, joined)) == ("retired", [], "")
    assert selectors.OnTheDay(pressure, days_ago(0)).certificate(joined) == own
    assert fresh(pressure).due_date == own.due_date
    assert refused(services.change_status, instrument=volts, status="in-service", reason="Back", by=manager) == [
        "status"
    ]

    whole = add_certificate(None, pressure, [point(function=joined)], date=days_ago(1))
    assert selectors.OnTheDay(pressure, days_ago(0)).history(joined) == [own, whole]
    assert pressure.due_date == whole.due_date


def test_joining_does_not_hide_damage_or_a_withdrawn_certificate(apart):
    pressure, volts = apart
    event = services.log_event(instrument=volts, kind="damage", description="Overloaded", date=days_ago(5), by=None)
    (joined,) = services.join_standards(standard=pressure, others=[volts], by=None)
    assert "calls for a new calibration" in reasons(pressure, joined)
    assert (pressure.unfit, pressure.due_date) == (True, days_ago(5))
    services.release(event=event, reason="Checked", by=None)
    assert not fresh(pressure).unfit
    services.withdraw_outside(entry=volts.history.get(), reason="Forged", by=None)
    assert "no certificate" in reasons(pressure, joined)


def test_every_change_is_in_the_audit_trail(apart, manager):
    pressure, volts = apart
    (joined,) = services.join_standards(standard=pressure, others=[volts], by=manager)
    edit(joined, manager, mpe_absolute=D("0.003"))
    add_certificate(manager, pressure, [point(function=joined)], date=days_ago(1))
    jobs.make_blocks(manager)
    trail = list(audit.trail(joined).order_by("pk"))
    assert [(each.action, each.actor) for each in trail] == [
        ("function.joined", manager),
        ("function.changed", manager),
    ]
    assert trail[1].details["changes"] == {"mpe_absolute": ["0.002", "0.003"]}
    assert list(audited.breaks()) == []
    Function.objects.update(mpe_absolute=D(1))
    assert len(list(audited.breaks())) == 1


def test_milli_and_mega_are_different_functions_but_other_case_is_not(laboratory):
    meter = jobs.make_multimeter()

    def add(name, unit):
        return services.save_function(
            values={"system": meter, "name": name, **jobs.scale(unit, "0", "200", "0.1")}, by=None
        )

    assert add("200 mΩ", "mΩ") != add("200 MΩ", "MΩ")
    with pytest.raises(Refusal, match="already has a function"):
        add("20 MA dc", "mA")
