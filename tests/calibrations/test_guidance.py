"""What the pages say or leave out, so that a person does not walk into a wrong result."""

from decimal import Decimal

import pytest
from django.urls import reverse

from calibrations import selectors, services, sheet
from instruments import services as registry
from tests.builders import make_user, signed_in
from tests.calibrations.builders import computed_session, make_session
from tests.instruments.builders import days_ago, make_instrument, make_standard, make_system

D = Decimal


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ({"range_low": "20"}, True),
        ({"range_low": "10"}, True),
        ({"range_low": "20.001"}, False),
        ({"range_low": "20", "pressure_kind": "absolute"}, False),
        ({"range_low": "20", "unit": "V"}, False),
    ],
)
def test_a_scope_line_that_meets_another_is_saved_with_a_warning(manager, line, warns):
    low = {"name": "Low", "unit": "kPa", "pressure_kind": "gauge", "range_low": D(0), "range_high": D(2000)}
    services.save_scope_line(values=low | {"cmc_absolute": D(1)}, by=manager)
    typed = {"unit": "bar", "range_high": "200", "cmc_absolute": "0.1"} | line

    page = signed_in(manager).post(reverse("calibrations:new-scope-line"), typed, follow=True).text

    assert ("The scope is saved" in page, "touches or overlaps Low" in page) == (True, warns)


def test_the_only_manager_is_told_before_calibrating_that_nobody_could_approve(manager):
    opening = f"{reverse('calibrations:open')}?system={make_system(manager).pk}"
    assert "You are the only manager" in signed_in(manager).get(opening).text
    make_user("second", role="manager")
    assert "You are the only manager" not in signed_in(manager).get(opening).text


def test_a_swapped_sensor_does_not_inherit_the_results_of_the_old_one(technician):
    system = make_system(technician)
    rows = [{"nominal": point, "error": "0.1", "U": "0.1", "k": "2"} for point in (0, 250, 500, 750, 1000)]
    source = {"sensor_certificate": "K-1", "sensor_laboratory": "Elsewhere", "sensor_date": days_ago(9)}
    last = make_session(technician, system, sensor_left_out=True, sensor_results=rows, **source)
    assert len(selectors.defaults_for(system, technician)[0]["sensor_results"]) == 5

    new = make_instrument(technician, system.customer)
    registry.swap(old=system.elements.first(), new=new, on=last.date, reason="Broken", by=technician)

    values = selectors.defaults_for(system, technician)[0]
    assert (values["sensor_results"], values["sensor_certificate"]) == ([], "")


def test_a_square_root_loop_may_act_in_reverse(technician):
    signal = {"transfer": "square-root", "input_unit": "mA", "input_low": D(20), "input_high": D(4)}
    system = make_system(technician, unit="m³/h", range_high=D(100), resolution=D("0.1"), **signal)
    source = make_standard(None, unit="mA", range_low=D(0), range_high=D(24), resolution=D("0.0001"))

    session = computed_session(technician, system, standards=[source], error=0)

    points = session.evaluation.records["as_found"]["points"]
    assert [float(point["up"][0][0]) for point in points] == pytest.approx([20, 19, 16, 11, 4])
    assert session.evaluation.status == "computed"


def test_the_sheet_names_each_points_standard_only_where_they_share_out_the_range(technician):
    low, high = make_standard(None, range_low=D(0), range_high=D(300)), make_standard(None)

    def named(**setup):
        sections = sheet.layout(make_session(technician, **setup))["sections"]
        return [step["use"] for part in sections if part["id"] == "as_found:run" for step in part["steps"][:5]]

    ranges = {low.pk: [None, "300"], high.pk: ["301", None]}
    assert named(standards=[low, high], standard_ranges=ranges) == [str(low)] * 2 + [str(high)] * 3
    assert named(standards=[high]) == [""] * 5


def test_a_step_on_a_chain_says_which_signals_to_inject(technician):
    loop = {"transfer": "linear", "input_unit": "mA", "input_low": D(4), "input_high": D(20)}
    source = make_standard(None, unit="mA", range_low=D(0), range_high=D(24), resolution=D("0.01"))
    session = make_session(technician, make_system(None, **loop), standards=[source], step_response=True)

    step = next(part for part in sheet.layout(session)["sections"] if part["id"] == "as_found:step")

    assert "from 100 kPa (5.60 mA) to 900 kPa (18.40 mA)" in step["help"]
