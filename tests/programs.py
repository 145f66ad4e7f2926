"""Programs from outside Python that some tests need."""

import os
import shutil
from pathlib import Path

import pytest


def need(what, *names):
    """The path of the first of `names` that is installed. Without one the test is skipped, or fails in CI."""
    folders = [os.environ.get("PATH", ""), *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))]
    for name in names:
        if path := shutil.which(name, path=os.pathsep.join(folders)):
            return path
    if os.environ.get("LABCAL_TEST_REQUIRE_PROGRAMS"):
        pytest.fail(f"{what} is not installed, and this run requires it")
    pytest.skip(f"{what} is not installed ({names[0]} was not found)")
