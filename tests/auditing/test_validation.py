import json
import subprocess
import sys

import pytest
from django.urls import reverse

from labcal.auditing.validation import examples
from labcal.cli import main
from labcal.core import jobs
from tests.builders import signed_in
from tests.certificates.samples import text_of


@pytest.fixture
def one_case(tmp_path, monkeypatch):
    case = json.loads((examples.FOLDER / "budgets" / "gum-h2-impedance.json").read_text(encoding="utf-8"))
    path = tmp_path / "budgets" / "case.json"
    path.parent.mkdir()
    path.write_text(json.dumps(case))
    monkeypatch.setattr(examples, "FOLDER", tmp_path)
    return case, path


def test_it_needs_no_data_and_reports_each_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("LABCAL_DATA", str(tmp_path / "data"))
    command = [sys.executable, "-m", "labcal", "validate", "--output", tmp_path / "report.pdf"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=examples.FOLDER.parents[3], check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert not (tmp_path / "data").exists()
    report = text_of((tmp_path / "report.pdf").read_bytes())
    for words in ("PASSED", "JCGM 100:2008, H.1", "127.732", "numpy", "Authorised by", "routine-gauge"):
        assert words in report


@pytest.mark.parametrize("spoil", ["figure", "document"])
def test_a_difference_fails_the_command_and_the_report(one_case, spoil, tmp_path, capsys):
    case, path = one_case
    if spoil == "figure":
        case["expect"]["outputs"]["R"]["value"]["near"] = 127.74
    else:
        case["document"]["inputs"] = {}
    path.write_text(json.dumps(case))
    assert main(["validate", "--output", str(tmp_path / "report.pdf")]) == 1
    assert "DIFFERS" in capsys.readouterr().out
    assert "FAILED: 1 of 1" in text_of((tmp_path / "report.pdf").read_bytes())


def test_lost_examples_or_an_unwritable_report_are_refused(one_case, tmp_path, capsys):
    assert main(["validate", "--output", str(tmp_path / "no" / "report.pdf")]) == 2
    one_case[1].unlink()
    assert main(["validate", "--output", str(tmp_path / "report.pdf")]) == 2
    assert "lost its worked examples" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("expected", "obtained"),
    [(1.0, 1.002), (0, 1e-6), (1.0, float("nan")), (1.0, "1.0"), ({"a": 1}, {}), ([1], [1, 2]), ("0.50", "0.5")],
)
def test_the_comparison_lets_no_difference_through(expected, obtained):
    assert not all(figure.holds for figure in examples.compare(expected, obtained))


def test_the_report_is_downloaded_from_a_page(one_case, auditor):
    client = signed_in(auditor)
    client.post(reverse("auditing:validate"))
    jobs.run_pending()
    result = client.get(reverse("auditing:checks")).context["validation"].result
    assert result["passed"]
    assert "Test Laboratory" in text_of(client.get(reverse("core:file", args=[result["file"]])).content)
