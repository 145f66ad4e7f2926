import json
import subprocess
import sys
from pathlib import Path

import pytest

from labcal.cli import main
from tests.budgets.gum.builders import document, normal

TEXT = json.dumps(document("θ", {"θ": normal(20, 0.5, "°C")}), ensure_ascii=False)


@pytest.fixture
def run(tmp_path, capsys):
    def run(content):
        (tmp_path / "b.json").write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main(["evaluate", str(tmp_path / "b.json"), "--json"])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_is_read(run, encoding):
    status, said = run(TEXT.encode(encoding))
    assert status == 0
    assert json.loads(said)["outputs"]["y"]["reported"] == {"value": "20.0", "U": "1.0"}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (TEXT.replace("θ", "t").encode("cp1252"), "Save the file as UTF-8"),
        ("", "empty"),
        ("[]", "JSON object"),
        (TEXT[:-1], "line 1, column"),
        (TEXT.replace("0.5", "NaN"), "inputs.θ.components[0].u: This must be a finite number"),
        (TEXT.replace("0.5", "1e999"), "inputs.θ.components[0].u: This must be a finite number"),
        (TEXT.replace("0.5", "9" * 5000), "inputs.θ.components[0].u: This must be a finite number"),
        (TEXT.replace("0.5", '0.5, "u": 0.1'), "inputs.θ.components[0].u: This key is given twice"),
        (TEXT.replace('"y"', r'"\ud800"'), "cannot be stored"),
        ("[" * 100_000, "nested"),
        ("[" * 100 + "]" * 100, "nested"),
        (TEXT.replace("budget/1", "record/1"), "format: "),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_gets_status_2_and_one_line(run, content, expected):
    status, said = run(content)
    assert status == 2
    assert expected in said
    assert said.count("\n") == 1


def test_each_fault_has_its_own_line(run):
    status, said = run(json.dumps(document("a", {"a": normal(True, -1), "b\nc": {"value": "1,5"}})))
    assert status == 2
    keys = [line.split(": ")[0] for line in said.splitlines()]
    assert keys == ["inputs.a.value", "inputs.a.components[0].u", "inputs.b c.value"]


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main(["evaluate", str(tmp_path / "none.json")]) == 2
    assert "none.json" in capsys.readouterr().err


def test_a_plain_budget_loads_neither_django_nor_pint_nor_scipy():
    program = (
        "import sys; from labcal.cli import main; main(['evaluate', '-']);"
        "print([name for name in ('django', 'pint', 'scipy') if name in sys.modules])"
    )
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", program], input=TEXT.encode(), capture_output=True, cwd=root)
    assert done.stdout.splitlines()[-1] == b"[]"
