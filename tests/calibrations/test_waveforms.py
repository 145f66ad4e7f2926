"""A calibrator's AC ranges serve AC jobs, and its DC ranges the others."""

from decimal import Decimal as D

import pytest

from calibrations import sheet
from calibrations.fieldwork.waveforms import waveform
from instruments import services as registry
from labcal.core.plain.errors import Refusal
from tests.calibrations.builders import make_session
from tests.calibrations.jobs import function, scale
from tests.instruments.builders import add_certificate, make_standard, make_system

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["20 V AC", "20VAC", "ACV 20", "AC33V", "600 mVac", "a.c. volts", "6 V~", "6 V CA", "Tensión alterna"], "AC"),
        (["DC 33 V", "20 VDC", "DCI", "20 mAdc", "6 V CC", "6 Vcd", "Direct current", "Tensión continua"], "DC"),
        (["", "20 V", "AC/DC 20 V", "AC+DC", "Capacitance", "CA150 output", "DAC output", "Accuracy"], ""),
    ],
)
def test_a_name_tells_ac_from_dc(names, expected):
    assert {name: waveform(name, "V") for name in names} == dict.fromkeys(names, expected)
    assert not any(waveform(name, "bar") for name in names)


def calibrator(**ranges):
    (name, first), *further = (
        (name.replace("_", " "), scale("V", *ends, mode="source", mpe_absolute="0.001", drift=D(0)))
        for name, ends in ranges.items()
    )
    made = make_standard(None, certified=False, function_name=name, **first)
    for name, values in further:
        registry.save_function(values={"instrument": made, "name": name, **values}, by=None)
    add_certificate(None, made, [])
    return made


def ranges_used(by, standard, name, points, **values):
    meter = make_system(None, **scale("V", "0", "60", "0.01", function_name=name))
    session = make_session(by, system=meter, standards=[standard], plan="custom", points=points, **values)
    return [place["standards"][0].rpartition(" · ")[2] for place in sheet.layout(session)["points"]]


@pytest.mark.parametrize(
    ("name", "expected"), [("60 V DC", ["DC 3", "DC 33"]), ("", ["DC 3", "DC 33"]), ("60 V AC", ["AC 33", "AC 33"])]
)
def test_a_narrower_range_of_the_other_kind_is_passed_over(laboratory, technician, name, expected):
    standard = calibrator(DC_3=("-3", "3"), DC_33=("-33", "33"), AC_33=("0", "33"))
    assert ranges_used(technician, standard, name, ["1", "10"]) == expected


def test_a_dc_range_does_not_stand_in_where_the_ac_ranges_end(laboratory, technician):
    with pytest.raises(Refusal, match="AC 33"):
        ranges_used(technician, calibrator(Output=("0", "330"), AC_33=("0", "33")), "60 V AC", ["50"])


@pytest.mark.parametrize("further", [{}, {"DC_330": ("0", "330")}])
def test_a_dc_standard_is_refused_for_an_ac_job(laboratory, technician, further):
    with pytest.raises(Refusal, match="none of its functions suits a job in V AC"):
        ranges_used(technician, calibrator(DC_33=("0", "33"), **further), "60 V AC", ["10"])


def test_a_job_that_says_neither_can_be_given_an_ac_range_by_hand(laboratory, technician):
    standard = calibrator(DC_33=("0", "33"), AC_33=("0", "33"))
    chosen = {"10": {str(standard.pk): function(standard, "AC 33").pk}}
    assert ranges_used(technician, standard, "", ["10"], ranges=chosen) == ["AC 33"]
