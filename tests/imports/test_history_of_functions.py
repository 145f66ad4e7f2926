"""Certificates with points for each function of a calibrator, or each piece of a set."""

from decimal import Decimal as D

import pytest
from django.db import transaction

from instruments import services as registry
from instruments.models import HistoryEntry
from instruments.selectors.functions import curves_of
from labcal.core.tables.writing import csv_bytes
from labcal.imports import samples
from labcal.imports.history.names import words
from tests.calibrations import jobs
from tests.certificates.builders import approve
from tests.certificates.test_jobs import adjusted_multimeter
from tests.instruments.builders import add_certificate, make_instrument, make_standard

pytestmark = pytest.mark.django_db

HEADINGS = "Serial,Date,Certificate,Function,Unit,Value,Correction,U,Result\n"
TABLE = HEADINGS + (
    "C-1,2025-03-17,X,mA input,mA,4,0.001,0.0005,pass\n"
    ",,,,,20,0.002,0.0005,\n"
    ",,,MA input.,,24,0.002,0.0005,\n"
    ",,,MA OUTPUT,,4,-0.001,0.0006,fail\n"
    ",,,output 1V,mV,500,0.01,0.005,\n"
    ",,,20 bar module,kPa,1000,0.1,0.05,\n"
)
EXPECTED = {
    "20 bar module": ("kPa", [(1000, D("0.1"))]),
    "mA input": ("mA", [(4, D("0.001")), (20, D("0.002")), (24, D("0.002"))]),
    "mA output": ("mA", [(4, D("-0.001"))]),
    "1 V output": ("mV", [(500, D("0.01"))]),
}


@pytest.fixture
def calibrator():
    return jobs.make_calibrator(certified=False, serial="C-1")


@pytest.fixture
def weights():
    made = make_instrument(None, kind="standard", serial="W-1", unit="g", is_set=True)
    for name, nominal in {"500 mg": "0.5", "20 g": "20", "20 g*": "20"}.items():
        registry.save_piece(values={"instrument": made, "name": name, "nominal": D(nominal)}, by=None)
    return made


def curves(device):
    return {
        curve.function.function_title: (curve.unit, [(point.value, point.correction) for point in curve.points])
        for curve in curves_of(device.history.get())
    }


def of_pieces(device):
    entry = device.history.get()
    return entry.unit, {point.piece.name: (point.correction, point.U) for point in entry.further_points.all()}


def test_each_function_gets_its_own_points_in_one_entry(command, imported, calibrator):
    assert "Function or piece=1 V output | Value=500 | Unit=mV" in command("history", TABLE, "--dry-run")[1]
    assert imported("history", TABLE) == "certificates: 1 new, 0 changed, 0 unchanged"
    assert curves(calibrator) == EXPECTED and calibrator.history.get().verdict_as_left == "fail"
    assert imported("history", TABLE) == "certificates: 0 new, 0 changed, 1 unchanged"
    assert "with other figures" in command("history", TABLE.replace("-0.001", "-0.002"))[2]


def test_a_bad_point_takes_its_whole_certificate_with_it(command, calibrator):
    text = TABLE.replace("0.0006", "0") + "C-1,2024-03-17,Y,mA input,mA,4,0,0.1,"
    assert "row 5, column H (U)" in command("history", text)[2]
    command("history", text, "--skip-bad-rows")
    assert calibrator.history.get().certificate_number == "Y"


def test_with_no_function_named_the_unit_decides_or_else_the_user(command, imported, calibrator):
    text = "Serial,Date,Unit,Value,Correction,U\nC-1,2025-03-17,Ω,100,0.01,0.005\nC-1,2025-03-17,mA,4,0.001,0.0005"
    output = jobs.function(calibrator, "mA output").pk
    assert f"--answer function:3={output} (mA output)" in command("history", text)[2]
    assert "No function of" in command("history", text.replace("mA", "Hz"))[2]
    imported("history", text, "--answer", f"function:3={output}")
    assert curves(calibrator) == {
        "Resistance output": ("Ω", [(100, D("0.01"))]),
        "mA output": ("mA", [(4, D("0.001"))]),
    }


def test_a_name_that_is_not_registered_is_asked_once_for_all_its_certificates(command, calibrator):
    text = HEADINGS + "C-1,2025-03-17,X,Ohms in,Ω,1,0,0.1,\nC-1,2024-03-17,Y,Ohms in,Ω,1,0,0.1,"
    assert command("history", text)[2].count("is “Ohms in”?") == 1


@pytest.mark.parametrize(("one", "other"), [("200 mΩ", "200 MΩ"), ("2.0 V", "20 V"), ("-10 V", "10 V")])
def test_names_that_look_alike_are_two_functions(one, other):
    assert words(one) != words(other)


def test_functions_whose_names_have_the_same_words_stay_apart(imported):
    meter = jobs.make_multimeter(function_name="A to B", elements=[{"serial": "M-1"}])
    registry.save_function(function=jobs.function(meter, "20 V DC"), values={"name": "B to A"}, by=None)
    imported("history", HEADINGS + "M-1,2025-03-17,X,a to b,V,1,0.1,0.1,\n,,,b to a,V,2,0.2,0.1,")
    assert curves(meter) == {"A to B": ("V", [(1, D("0.1"))]), "B to A": ("V", [(2, D("0.2"))])}


def test_two_ranges_are_never_merged_into_one_function(command, imported):
    standard = make_standard(None, certified=False, serial="V-1", **jobs.scale("V", "0", "20", pressure_kind=""))
    text = "Serial,Date,Range,Value,Correction,U\nV-1,2025-03-17,0-2 V,1,0,0.1\nV-1,2025-03-17,0-20 V,10,0.1,0.1"
    assert "row 3, column C (Range): “0-20 V”, and “0-2 V” in row 2, would both be" in command("history", text)[2]
    registry.save_function(values=jobs.scale("V", "0", "2.0", name="Low", instrument=standard), by=None)
    imported("history", text)
    assert curves(standard) == {"0 … 20 V": ("V", [(10, D("0.1"))]), "Low": ("V", [(1, 0)])}


def test_a_set_is_certified_by_its_pieces_in_their_several_units(command, imported, weights):
    text = "Serial,Date,Nominal,Piece,Correction (mg),U (mg)\nW-1,2025-03-17,500 mg,,0.01,0.008\n"
    text += ",,20 g,20g*,-0.02,0.025\n,,20 g,,0.03,0.025"
    plain = weights.pieces.get(name="20 g").pk
    assert f"--answer piece:4={plain} (20 g)" in command("history", text)[2]
    assert "row 2, column D (Piece): " in command("history", text.replace("500 mg", "200 mg"))[2]
    for outcome in ("1 new", "1 unchanged"):
        assert outcome in imported("history", text, "--answer", f"piece:4={plain}")
    assert of_pieces(weights) == (
        "mg",
        {"500 mg": (D("0.01"), D("0.008")), "20 g": (D("0.03"), D("0.025")), "20 g*": (D("-0.02"), D("0.025"))},
    )


@pytest.mark.parametrize(("answer", "correction"), [("actual", D("0.02")), ("nominal", D("-0.02"))])
def test_the_sign_of_a_pieces_error_is_asked(command, imported, weights, answer, correction):
    text = "Serie;Fecha;Pieza;Error (mg);U (mg)\nW-1;17/03/2025;20 g;0,02;0,01"
    assert "larger than its nominal value?" in command("history", text)[2]
    imported("history", text, "--answer", f"deviation={answer}")
    assert of_pieces(weights) == ("mg", {"20 g": (correction, D("0.01"))})


def test_the_export_gives_every_function_and_piece_back(imported, calibrator):
    def stored():
        return [
            (entry.subject, entry.unit, [(point.place, point.correction, point.U) for point in entry.all_points])
            for entry in HistoryEntry.objects.order_by("pk")
        ]

    blocks = make_instrument(None, kind="standard", serial="B", unit="mm", is_set=True)
    piece = registry.save_piece(values={"instrument": blocks, "name": "7", "nominal": D("1.3")}, by=None)
    meter = jobs.make_multimeter(function_name="")
    figures = {"value": 1, "correction": D("0.01"), "U": D("0.001")}
    with transaction.atomic():
        imported("history", TABLE)
        add_certificate(None, blocks, [figures | {"piece": piece}], unit="µm")
        add_certificate(None, meter, [figures, figures | {"function": jobs.function(meter, "20 V DC")}])
        original, (headings, rows) = stored(), samples.export("history")
        content = csv_bytes(headings, list(rows))
        assert imported("history", content) == "certificates: 0 new, 0 changed, 3 unchanged"
        transaction.set_rollback(True)
    imported("history", content)
    assert stored() == original


def test_a_joined_standard_keeps_its_old_certificates_and_takes_one_new(imported):
    first = make_standard(None, certified=False, serial="J")
    other = make_standard(None, certified=False, serial="J", unit="mA", pressure_kind="")
    text = "Serial,Date,Certificate,Unit,Value,Correction,U\nJ,2024-03-17,A,kPa,5,0,0.1\nJ,2024-03-17,A,mA,4,0,0.1\n"
    imported("history", text)
    [joined] = registry.join_standards(standard=first, others=[other], by=None)
    later = text + "J,2025-03-17,B,kPa,5,0,0.1\nJ,2025-03-17,B,mA,4,0,0.1"
    assert imported("history", later) == "certificates: 1 new, 0 changed, 2 unchanged"
    assert first.history.get(certificate_number="B").further_points.get().function == joined


def test_the_export_tells_apart_two_joined_ranges_of_one_certificate(imported):
    wide, narrow = (make_standard(None, certified=False, serial="J", range_high=D(high)) for high in (1000, 100))
    for each in (wide, narrow):
        add_certificate(None, each, certificate_number="A")
    registry.join_standards(standard=wide, others=[narrow], by=None)
    assert imported("history", csv_bytes(*samples.export("history"))) == "certificates: 0 new, 0 changed, 2 unchanged"


def dcc(serial, *tables):
    """Each table is its name, its unit, its nominal values, its errors and, if it was adjusted, those before."""

    def column(kind, values, unit, more=""):
        numbers = f"<si:valueXMLList>{values}</si:valueXMLList><si:unitXMLList>{unit}</si:unitXMLList>{more}"
        return f'<quantity refType="basic_{kind}"><si:realListXMLList>{numbers}</si:realListXMLList></quantity>'

    def data(unit, values, errors):
        U = "<si:expandedUncXMLList><si:uncertaintyXMLList>0.001</si:uncertaintyXMLList>"
        U += "<si:coverageFactorXMLList>2</si:coverageFactorXMLList></si:expandedUncXMLList>"
        columns = column("nominalValue", values, unit) + column("measurementError", errors, unit, U)
        return f"<data><list>{columns}</list></data>"

    results = "".join(
        f"<measurementResult><name><content>{name}</content></name>"
        + "".join(
            "<influenceConditions><influenceCondition><status>beforeAdjustment</status>"
            f"{data(unit, values, errors)}</influenceCondition></influenceConditions>"
            for errors in before
        )
        + f"<results><result>{data(unit, values, after)}</result></results></measurementResult>"
        for name, unit, values, after, *before in tables
    )
    return f"""<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">
        <administrativeData><coreData><uniqueIdentifier>D-1</uniqueIdentifier>
        <endPerformanceDate>2025-03-17</endPerformanceDate></coreData><items><item><identifications><identification>
        <value>{serial}</value></identification></identifications></item></items></administrativeData>
        <measurementResults>{results}</measurementResults></digitalCalibrationCertificate>"""


def test_a_dccs_tables_go_to_their_functions_and_none_is_dropped_unasked(command, imported, calibrator):
    content = dcc(
        "C-1",
        ("Output, mA", r"\milli\ampere", "4 20", "0.001 0.002", "0.005 0.006"),
        ("Current", r"\milli\ampere", "4", "-0.001"),
        ("Table 3", r"\ohm", "100", "0.002"),
        ("Frequency", r"\hertz", "50", "0"),
    )
    asked = command("history", content)[2]
    assert asked.count("Which function is the table") == 2 and "--answer function:4=ignore" in asked
    measuring, sourcing = (jobs.function(calibrator, name).pk for name in ("mA input", "mA output"))
    answers = ["--answer", "function:4=ignore", "--answer"]
    assert "cannot both be of" in command("history", content, *answers, f"function:2={sourcing}")[2]
    assert "not read: Frequency" in command("history", content, *answers, f"function:2={measuring}")[1]
    assert curves(calibrator) == {
        "mA input": ("mA", [(4, D("0.001"))]),
        "mA output": ("mA", [(4, D("-0.001")), (20, D("-0.002"))]),
        "Resistance output": ("Ω", [(100, D("-0.002"))]),
    }
    found = [point.correction_as_found for point in calibrator.history.get().all_points]
    assert found == [None, D("-0.005"), D("-0.006"), None]
    assert "1 unchanged" in imported("history", content, *answers, f"function:2={measuring}")


def test_a_dccs_twin_weights_are_not_averaged(command, imported, weights):
    small = ("Weight", r"\milli\gram", "500", "0.01")
    together = dcc("W-1", small, ("Weights", r"\gram", "20 20", "0.0001 0.0003"))
    assert command("history", together, "--answer", "deviation=actual")[2].count("Which is this?") == 2
    named = dcc("W-1", small, ("20 g*", r"\gram", "20", "0.0003"), ("20 g", r"\gram", "20", "0.0001"))
    imported("history", named, "--answer", "deviation=actual")
    assert of_pieces(weights) == (
        "g",
        {"500 mg": (D("1e-5"), D("1e-6")), "20 g": (D("0.0001"), D("0.001")), "20 g*": (D("0.0003"), D("0.001"))},
    )


def test_our_own_dcc_of_a_multimeter_gives_its_history(imported, laboratory, technician, manager):
    ours = approve(adjusted_multimeter(technician, jobs.make_calibrator()), manager)
    twin = jobs.make_multimeter(elements=[{"serial": "TWIN"}])
    imported("history", ours.rendition.dcc.read(), "--instrument", "TWIN")
    entry = twin.history.get()
    assert {name: len(points) for name, (_unit, points) in curves(twin).items()} == dict.fromkeys(
        ("2 V DC", "20 V DC", "20 mA DC"), 5
    )
    found = {point.function.name: point.correction_as_found for point in entry.further_points.all()}
    assert (round(found["20 V DC"], 2), found["20 mA DC"]) == (D("-0.20"), None)
    assert (entry.verdict_as_found, entry.verdict_as_left) == ("fail", "pass")
