"""The examples in the manual are run, so that they stay true."""

import doctest
import json
import re
from pathlib import Path

from budgets.gum import evaluate

DOCS = Path(__file__).parents[3] / "docs"


def test_the_python_example_prints_what_the_manual_shows():
    failed, attempted = doctest.testfile(str(DOCS / "uncertainty.md"), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


def test_the_example_document_is_sound_and_every_key_of_its_result_is_described():
    page = (DOCS / "budget-format.md").read_text(encoding="utf-8")
    result = evaluate(json.loads(re.search(r"```json(.*?)```", page, re.DOTALL)[1]))
    assert not result["warnings"]
    output = result["outputs"]["P"]
    assert [key for key in (*result, *output, *output["components"][0]) if f"`{key}`" not in page] == []
