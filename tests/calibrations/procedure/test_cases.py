"""The worked cases, through the command line."""

import json
from pathlib import Path

import pytest

from labcal.cli import main
from tests.calibrations.procedure.records import everything, ohms_law, point, record
from tests.cases import assert_holds, paths

CASES = paths("records")


def run(document, tmp_path, capsys, *options):
    file = tmp_path / "record.json"
    file.write_text(json.dumps(document))
    return main(["compute", str(file), *options]), capsys.readouterr()


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_worked_case_holds(path, tmp_path, capsys):
    case = json.loads(path.read_text(encoding="utf-8"))
    status, printed = run(case["document"], tmp_path, capsys, "--json")
    if "refuse" in case:
        assert status == 2
        assert case["refuse"] in printed.err
    else:
        assert_holds(case["expect"], json.loads(printed.out))


def test_the_cases_are_there():
    assert len(CASES) >= 19


def test_the_tables_show_every_part_of_a_result(tmp_path, capsys):
    status, printed = run(everything(), tmp_path, capsys)
    assert status == 0
    for words in ("Sensor and chain", "Cycle 3", "acts, rising", "Rise time", "from outside", "† Outside", "Verdict:"):
        assert words in printed.out


def test_the_tables_show_a_models_value_and_its_error(tmp_path, capsys):
    _, printed = run(ohms_law(), tmp_path, capsys)
    assert "100.04" in printed.out
    assert "0.26" in printed.out
    assert "R = V / I" in printed.out


def test_a_note_explains_a_row_whose_rounded_figures_do_not_add_up(tmp_path, capsys):
    def noted(reference):
        _, printed = run(record(point(1000, reference), system={"resolution": 4}), tmp_path, capsys)
        return "rounded separately" in printed.out

    assert (noted(997.95), noted(997.94)) == (True, False)


def test_each_fault_is_one_line_that_names_its_key(tmp_path, capsys):
    document = everything()
    document["system"]["range"] = [200, 0]
    document["points"][1]["up"][2][0] = "12,5"
    status, printed = run(document, tmp_path, capsys)
    assert status == 2
    assert [line.split(":")[0] for line in printed.err.splitlines()] == ["system.range", "points[1].up[2][0]"]


def test_the_example_in_the_manual_computes(tmp_path, capsys):
    page = (Path(__file__).parents[3] / "docs" / "record-format.md").read_text(encoding="utf-8")
    _, printed = run(json.loads(page.split("```json")[1].split("```")[0]), tmp_path, capsys, "--json")
    assert json.loads(printed.out)["points"][0]["up"]["value"] == pytest.approx(0.018)
