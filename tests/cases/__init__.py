"""The worked cases: those here, and those that ship in the package for `labcal validate`."""

import json
from pathlib import Path

from labcal.auditing.validation import examples


def paths(kind):
    """`kind` is budgets or records."""
    found = (path for folder in (Path(__file__).parent, examples.FOLDER) for path in (folder / kind).glob("*.json"))
    return sorted(found, key=lambda path: path.name)


def record_case(name):
    return json.loads(next(path for path in paths("records") if path.stem == name).read_text(encoding="utf-8"))


def assert_holds(expected, obtained):
    assert [figure for figure in examples.compare(expected, obtained) if not figure.holds] == []
