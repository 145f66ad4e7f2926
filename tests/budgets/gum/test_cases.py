"""The published and invented worked cases, through the command line."""

import json

import pytest

from labcal.cli import main
from tests.cases import assert_holds, paths

CASES = paths("budgets")


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_worked_case_holds(path, tmp_path, capsys):
    case = json.loads(path.read_text(encoding="utf-8"))
    file = tmp_path / "budget.json"
    file.write_text(json.dumps(case["document"]))
    status = main(["evaluate", str(file), "--json"])
    printed = capsys.readouterr()
    if "refuse" in case:
        assert status == 2
        assert case["refuse"] in printed.err
        return
    result = json.loads(printed.out)
    assert_holds(case["expect"], result)
    assert main(["evaluate", str(file)]) == 0
    table = capsys.readouterr().out
    for output in result["outputs"].values():
        assert output["reported"]["U"] in table
        assert all(part["name"] in table for part in output["components"])


def test_the_cases_are_there():
    assert len(CASES) >= 39
