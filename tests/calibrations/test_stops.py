"""The layout's stops and tables, by which screens take any job's readings."""

from decimal import Decimal as D

import pytest

from calibrations import procedure, services, sheet
from calibrations.tablet.layout import for_a_tablet
from instruments import services as registry
from tests.builders import signed_in
from tests.calibrations import field_jobs, jobs
from tests.calibrations.builders import make_session
from tests.calibrations.tablet.builders import whole_sheet_session
from tests.instruments.builders import add_certificate, make_standard

JOBS = [field_jobs.transmitter, field_jobs.switch, field_jobs.multimeter, field_jobs.caliper, whole_sheet_session]


def first_look(session, key):
    """As docs/field-sheet.md tells a client to work it out."""
    fields, values = sheet.fields_of(session), sheet.read_sheet(session)
    line = next(
        stop["error"] for part in sheet.layout(session)["sections"] for stop in part["stops"] if stop["key"] == key
    )
    total = line["constant"]
    for term in line["terms"]:
        distance = float(values[term["key"]] or fields[term["key"]]["default"]) - term["origin"]
        total += term["slope"] * distance * (abs(distance) if term.get("squared") else 1)
    return total


def computed(session, by):
    return procedure.compute(services.submit(session=session, by=by).records["as_found"])


@pytest.mark.parametrize("job", JOBS)
def test_every_required_number_of_a_run_has_one_stop(technician, job):
    for section in (each for each in sheet.layout(job(technician))["sections"] if each["stage"]):
        stops = [stop["key"] for stop in section["stops"]]
        required = {field["key"] for field in section["fields"] if field["required"]}
        assert len(set(stops)) == len(stops)
        assert required <= set(stops) <= {field["key"] for field in section["fields"]}


@pytest.mark.parametrize(("output", "read", "error"), [((4, 20), "8.130", 0.07375), ((20, 4), "15.870", 0.06875)])
def test_a_transmitters_first_look_allows_for_both_standards_corrections(technician, output, read, error):
    """The gauge reads 0.002 bar high and the meter 0.004 mA low: 0.625 × (8.134 − 4) − 2.510 = 0.07375 bar."""
    standards = []
    for unit, high, correction in (("bar", 20, "-0.002"), ("mA", 24, "0.004")):
        scale = jobs.scale(unit, "0", high, "0.001", mpe_absolute="0.02", corrections=True)
        standards.append(make_standard(None, certified=False, **scale))
        add_certificate(None, standards[-1], [(0, correction, "0.001"), (high, correction, "0.001")])
    system = jobs.make_transmitter(output_low=D(output[0]), output_high=D(output[1]))
    session = make_session(technician, system, standards=standards[:1], output_standards=standards[1:])
    pair = {"as_found:2.5:up:1:reference": "2.512", "as_found:2.5:up:1:indication": read}
    jobs.fill_perfectly(session, technician, pair | {"adjustment:made": "no"})

    assert first_look(session, "as_found:2.5:up:1:indication") == pytest.approx(error)
    assert computed(session, technician)["points"][1]["up"]["value"] == pytest.approx(error)


@pytest.mark.parametrize("point", ["5", "50"])
def test_so_does_a_flow_transmitters_on_both_sides_of_its_cut_off(technician, point):
    root = {"transfer": "square-root", "input_unit": "bar", "input_low": D(0), "input_high": D(2)}
    system = jobs.make_transmitter(unit="m³/h", range_high=D(100), pressure_kind="gauge", **root)
    session = make_session(technician, system, standards=[jobs.make_calibrator()], plan="custom", points=[5, 50])
    key = f"as_found:{point}:up:1:indication"
    jobs.fill_perfectly(session, technician, {key: str(D("4.05") + D("0.16") * D(point)), "check:result": "pass"})

    error = computed(session, technician)["points"][point == "50"]["up"]["value"]
    assert abs(error) > 1e-4
    assert first_look(session, key) == pytest.approx(error)


def test_a_stack_of_blocks_is_looked_at_with_its_pieces_corrections(technician):
    key = "as_found:41.3:up:1:indication"
    session = jobs.fill_perfectly(field_jobs.caliper(technician), technician, field_jobs.ANSWERS | {key: "41.32"})

    assert first_look(session, key) == pytest.approx(0.02 - 0.00007)


def test_the_first_releases_scripts_keep_their_steps_only_where_they_read_them_rightly(technician):
    def steps(job):
        return sum(len(section["steps"]) for section in for_a_tablet(job(technician))["sections"])

    assert [steps(job) > 0 for job in JOBS] == [False, True, False, True, True]


def test_a_long_sheet_is_filled_at_the_desk_one_function_at_a_time(technician):
    session = field_jobs.multimeter(technician, 5, plan="custom", points=["0", "0.5", "1"], cycles=6)
    second, third = (each.pk for each in session.system.functions.all()[:2])
    client, desk = signed_in(technician), f"/sessions/{session.pk}/sheet/"
    typed = jobs.perfect_readings(session, function=second)

    page = client.get(f"{desk}?function={second}").content.decode()
    saved = client.post(f"{desk}?function={second}", typed | {"go_on": third, "revision": session.revision})

    assert all(f'name="{key}"' in page for key in typed)
    assert f"as_found:f{third}:" not in page
    assert saved.url == f"{desk}?function={third}"
    assert sheet.read_sheet(session).values == typed
    assert "Function 1 of 5" in client.get(desk).content.decode()


@pytest.mark.parametrize(("direction", "trip", "reset"), [("low", "down", "up"), ("high", "up", "down")])
def test_a_reset_shows_the_dead_band_against_its_limit(technician, direction, trip, reset):
    system = jobs.make_switch()
    switch = system.switches.get()
    registry.save_switch(switch=switch, values={"direction": direction, "dead_band_limit": D("0.4")}, by=None)
    session = make_session(technician, system, standards=[jobs.make_calibrator()], repeats=1)
    under = f"as_found:switch:{switch.pk}"
    jobs.fill_perfectly(session, technician, {f"{under}:up": "6.45", f"{under}:down": "5.97"})
    stops = {stop["key"]: stop for part in sheet.layout(session)["sections"] for stop in part["stops"]}
    assert stops[f"{under}:{reset}"]["error"]["limits"] == [None, "0.4"]
    assert stops[f"{under}:{trip}"]["error"]["limits"] == ["-0.1", "0.1"]
    assert first_look(session, f"{under}:{reset}") == pytest.approx(0.48)
    assert computed(session, technician)["switches"][0]["dead_band"]["value"] == pytest.approx(0.48)
