"""Where a session's tests are stored. A session of release 1.0 had one, and its columns are still the first test's.

Only this module knows which options have a column, and what a sheet's basis lacked then.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.layout import Laid
from calibrations.fieldwork.options import Rows
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import Test
from calibrations.kinds.step.fieldwork import step_of as step_of
from calibrations.models import Session
from instruments.models import Function, Instrument

Json = dict[str, Any]
LISTS = ("technicians", "standards", "auxiliaries", "switches")
FIELDS = (
    *("date", "received_on", "order_number", "place", "place_detail", "procedure_code"),
    *("template_version", "plan", "cycles", "points", "rising_only", "reads", "in_standard_unit", "standard_ranges"),
    *("sensor_left_out", "sensor_entry", "sensor_results", "sensor_certificate", "sensor_laboratory", "sensor_date"),
    *("junction_temperature", "junction_u", "extension_wire", "head_height", "head_u", "head_density", "head_gravity"),
    *("step_response", "step_start", "step_end", "step_band", "step_reaction", "stopwatch", "influences", "deviations"),
)
_COLUMNS = [name for name in FIELDS if name in OPTIONS]
_TABLES = [name for name in LISTS if name in OPTIONS]


def read_tests(session: Session, lists: Mapping[str, list[Any]], shelf: Shelf) -> list[Test]:
    """`lists` are the session's, which it cannot hold itself before it is saved."""
    stored = session.test_options or [{}]
    functions = (
        Function.objects.in_bulk(ids) if (ids := [each["function"] for each in stored if "function" in each]) else {}
    )
    tests = []
    for each in stored:
        values = {name: OPTIONS[name].read(given, shelf) for name, given in each.items() if name != "function"}
        tests.append(
            Test(session, functions[each["function"]] if "function" in each else session.system, values, shelf)
        )
    tests[0].values |= {name: getattr(session, name, None) for name in _COLUMNS} | {
        name: lists[name] for name in _TABLES
    }
    return tests


def write_tests(session: Session, tests: Sequence[Test]) -> dict[str, list[Any]]:
    """Onto a session that is then to be saved. Returns the lists that go with it."""
    first = tests[0].values
    for name in _COLUMNS:
        setattr(session, name, OPTIONS[name].value_in(first))
    stored = [_written(test, (*_COLUMNS, *_TABLES) if test is tests[0] else ()) for test in tests]
    session.test_options = [] if stored == [{}] else stored
    return {name: OPTIONS[name].value_in(first) for name in _TABLES}


def _written(test: Test, elsewhere: Sequence[str]) -> Json:
    values = ((name, option, option.value_in(test.values)) for name, option in OPTIONS.items() if name not in elsewhere)
    stated = {name: option.written(value) for name, option, value in values if value != option.default()}
    return ({"function": test.key} if test.key else {}) | stated


def instruments_in(test_options: Sequence[Json]) -> Iterator[int]:
    """The ids of the standards that are named there."""
    lists = [name for name, option in OPTIONS.items() if isinstance(option, Rows) and option.model is Instrument]
    return (pk for each in test_options for name in lists for pk in each.get(name, ()))


def laid_out(session: Session) -> list[Laid]:
    """Its tests, as its sheet has them."""
    first = first_laid(session.basis, session.reads, session.cycles, rising_only=session.rising_only)
    return [first, *(_laid(each, is_first=False) for each in session.basis.get("further", ()))]


def first_laid(basis: Json, reads: str, cycles: int, *, rising_only: bool = False) -> Laid:
    basis = basis | {"reads": reads, "cycles": cycles, "directions": ["up"] if rising_only else ["up", "down"]}
    return _laid(basis if "kind" in basis else _completed(basis), is_first=True)


def _laid(basis: Json, *, is_first: bool) -> Laid:
    function = basis.get("function", {"id": 0, "name": ""})
    return Laid(basis, basis["kind"], basis["cycles"], function["id"], function["name"], is_first)


def _completed(basis: Json) -> Json:
    def completed(place: Json) -> Json:
        shared_out = len(place["standards"]) < len(basis["names"]["standards"])
        return {"below_cutoff": None, "use": " + ".join(place["standards"]) if shared_out else ""} | place

    lists = {name: list(map(completed, basis[name])) for name in ("points", "switches")}
    check = {end: completed(place) for end, place in basis["check"].items()}
    return basis | lists | {"check": check, "kind": "model" if basis.get("model") else "comparison"}
