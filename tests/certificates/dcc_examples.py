"""PTB's schema and examples, which are not part of this project."""

from functools import cache
from pathlib import Path

import pytest
from lxml import etree

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "dcc"


def _path(name):
    if not (FOLDER / name).exists():
        pytest.skip("PTB's DCC schema and examples are not in ../shared/data/dcc")
    return FOLDER / name


def example(name):
    return _path(f"examples/{name}.xml").read_bytes()


@cache
def schema():
    return etree.XMLSchema(etree.parse(_path("schema/v3.3.0/dcc.xsd"), etree.XMLParser(no_network=True)))
