"""The data sheets that come with labcal, each from registration to its results."""

from decimal import Decimal as D

import pytest
from django.utils import translation

from calibrations import sheet
from calibrations.datasheets import selectors, services, shipped
from calibrations.datasheets.definitions import checked
from calibrations.datasheets.stamping import questions
from calibrations.models import DataSheetVersion
from labcal.core.models import AuditEntry
from labcal.core.plain.errors import Refusal
from tests.calibrations import jobs
from tests.calibrations.builders import compute, make_session
from tests.calibrations.datasheets.builders import fill_all, register
from tests.instruments.builders import make_standard

pytestmark = pytest.mark.django_db


def standards_for(key):
    if key == "caliper":
        return [jobs.make_blocks()]
    if key == "thermometer":
        return [make_standard(None, **jobs.scale("°C", "-50", "300", "0.01", mpe_absolute="0.03", pressure_kind=""))]
    if key.startswith(("differential", "flow")):
        scale = jobs.scale("mbar", "0", "500", "0.01", mpe_absolute="0.1", pressure_kind="differential")
        return [make_standard(None, **scale), jobs.make_calibrator()]
    return [jobs.make_calibrator()]


def test_a_new_database_has_eleven_that_are_approved_and_say_that_they_are_invented():
    shipped.install()
    versions = list(selectors.usable_versions())
    assert [each.sheet.shipped for each in versions] == list(shipped.SHIPPED)
    assert [each.is_invented and "(invented)" in each.sheet.name for each in versions] == [True] * 11
    assert [checked(each.definition) for each in versions] == [each.definition for each in versions]
    assert not AuditEntry.objects.exists()


def test_one_that_was_retired_stays_retired(manager):
    services.retire(version=DataSheetVersion.objects.get(sheet__shipped="switch"), by=manager)
    shipped.install()
    assert selectors.usable_versions().count() == 10


@pytest.mark.parametrize(
    ("key", "points", "typed", "error"),
    [
        ("pressure-gauge", "0 2.5 5 7.5 10", {"5:up:1:reference": "4.980"}, 0.02),
        ("pressure-transmitter", "0 2.5 5 7.5 10", {"5:up:1:indication": "12.016"}, 0.01),
        ("differential-pressure-transmitter", "0 100 200 300 400", {"200:up:1:indication": "12.016"}, 0.4),
        ("temperature-transmitter", "0 50 100 150 200", {"100:up:1:indication": "12.016"}, 0.2),
        ("flow-transmitter", "0 25 50 75 100", {"50:up:1:reference": "100", "50:up:1:indication": "12.016"}, 0.1),
        ("ip-converter", "4 8 12 16 20", {"12:up:1:indication": "0.602"}, 0.04),
        ("thermometer", "0 50 100", {"100:up:1:indication": "100.2"}, 0.2),
        ("multimeter", "-180 20 100 180", {"100:up:1:indication": "100.2"}, 0.2),
        ("caliper", "0 30 75 120 150", {"75:up:1:indication": "75.01"}, 0.01 - 0.0002 - 0.0001 + 0.00002),
    ],
)
def test_an_item_is_registered_and_calibrated_by_its_sheet(technician, laboratory, key, points, typed, error):
    session = make_session(technician, register(key, technician), standards=standards_for(key))
    assert session.points == points.split()
    fill_all(session, technician, {f"as_found:{name}": value for name, value in typed.items()})
    evaluation = compute(session, technician).evaluation
    assert evaluation.results["as_found"]["points"][2]["up"]["value"] == pytest.approx(error, abs=1e-6)
    assert [each["verdict"] for each in evaluation.results.values()] == ["pass"] * (5 if key == "multimeter" else 1)
    assert evaluation.sheet["data_sheet"] == {"name": shipped.SHIPPED[key][0], "version": 1}


def test_a_thermocouple_transmitter_is_given_the_voltage_of_its_type(technician, laboratory):
    """Type K gives 16.397 mV at 400 °C."""
    source = make_standard(None, **jobs.scale("mV", "-10", "75", "0.001", mpe_absolute="0.004", pressure_kind=""))
    system = register("thermocouple-transmitter", technician)
    session = make_session(
        technician,
        system,
        standards=[source],
        output_standards=[jobs.make_calibrator()],
        junction_temperature=0,
        junction_u=0,
    )
    fill_all(session, technician, {"as_found:400:up:1:reference": "16.397", "as_found:400:up:1:indication": "12.010"})
    result = compute(session, technician).evaluation.results["as_found"]
    assert result["points"][2]["up"]["value"] == pytest.approx(0.5, abs=0.01)


def test_a_flow_transmitter_s_range_is_not_a_pressure():
    with pytest.raises(Refusal, match="the range is the flow"):
        register("flow-transmitter", values={"unit": "mbar"})


def test_a_switch_is_tripped_three_times(technician, laboratory):
    session = make_session(technician, register("switch", technician), standards=standards_for("switch"))
    trip = session.system.switches.get()
    typed = {
        f"as_found:switch:{trip.pk}:up{repeat}": at for repeat, at in (("", "6.02"), (":2", "6.04"), (":3", "6.06"))
    }
    (found,) = compute(fill_all(session, technician, typed), technician).evaluation.results["as_found"]["switches"]
    assert (found["up"]["value"], session.verdict, session.points) == (pytest.approx(0.04), "pass", [])


def test_a_switch_may_be_of_any_quantity():
    system = register("switch", values={"unit": "°C", "pressure_kind": "gauge", "switches[0].direction": "low"})
    assert (system.pressure_kind, system.missing(), system.switches.get().direction) == ("", [], "low")


def test_a_caliper_is_asked_about_its_jaws_which_can_fail_it_and_not_about_cabling(technician, laboratory):
    session = make_session(technician, register("caliper"), standards=standards_for("caliper"))
    asked = [key.partition(":")[2] for key in sheet.fields_of(session) if key.startswith("inspection:")]
    assert asked == ["identified", "faces", "jaws", "slider", "display", "remarks"]
    fill_all(session, technician, {"inspection:jaws": "defect", "inspection:remarks": "Light at the tips"})
    assert compute(session, technician).verdict == "fail"


def test_a_transmitter_is_asked_for_its_scale_and_tolerance_only():
    asked = questions(DataSheetVersion.objects.get(sheet__shipped="pressure-transmitter"))
    assert [(each.key, each.suggested, each.required) for each in asked] == [
        ("unit", None, True),
        ("pressure_kind", "gauge", True),
        ("range_low", D(0), True),
        ("range_high", None, True),
        ("mpe_percent_span", None, False),
    ]
    assert [each.formfield().label for each in asked][::3] == ["Unit", "Range to"]


def test_their_words_follow_the_language():
    with translation.override("es"):
        system = register("switch")
        assert system.switches.get().name == translation.gettext("Trip")
