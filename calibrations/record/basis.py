"""What a sheet's fields mean: the unit, standards and set value of each. A session stores it with its set-up."""

from collections.abc import Sequence
from typing import Any

from calibrations.fieldwork import keys
from calibrations.fieldwork.kinds import kinds_in
from calibrations.fieldwork.rig import Guides
from calibrations.models import Session
from calibrations.record.faults import of_test, worded_for
from calibrations.record.setup import Setup
from calibrations.sheet.sections import parts
from instruments import selectors as registry

Json = dict[str, Any]


def basis_of(setup: Setup, planned: Sequence[Guides]) -> Json:
    """The first test's, with the others' under `further`."""
    bases = []
    for guides in planned:
        with of_test(guides.rig.test, setup.tests), worded_for(guides.record):
            bases.append(_of_a_test(guides))
    helping = (each.instrument for test in setup.tests for kind in kinds_in(test) for each in kind.helping(test))
    names = {
        "technicians": [str(user) for user in setup.technicians],
        "standards": [str(standard) for standard in setup.all_standards],
        "auxiliaries": [str(each) for each in (*setup.auxiliaries, *helping)],
        "elements": [str(each.instrument) for each in registry.placements_on(setup.system, setup.session.date)],
    }
    return bases[0] | {"names": names} | ({"further": bases[1:]} if bases[1:] else {})


def _of_a_test(guides: Guides) -> Json:
    test, system, kinds = guides.rig.test, guides.record["system"], kinds_in(guides.rig.test)
    signal = {key: value for key, value in system.get("input", {}).items() if key in ("unit", "transfer", "range")}
    scale = {key: system.get(key) for key in ("unit", "range", "resolution", "pressure")} | {"input": signal}
    if output := system.get("output"):
        scale["output"] = {key: output[key] for key in ("unit", "range")}
    basis = {"kind": kinds[0].name, "cycles": test.cycles, "system": scale}
    if name := guides.record.get("info", {}).get("function"):
        basis["function"] = {"id": test.key, "name": name}
    for kind in kinds:
        basis |= kind.basis(guides)
    return basis


def meanings(session: Session) -> dict[str, Any]:
    """For each key that holds a measurement or an answer, all that must stay the same for it to mean the same."""
    found: dict[str, Any] = {}
    for section, kind, laid in parts(session):
        if kind and laid:
            scale = {key: value for key, value in laid.basis["system"].items() if key != "resolution"}
            own = dict(kind.meanings(laid, section))
            measured = (field for field in section["fields"] if keys.is_measurement(field["key"]))
            found |= own | {field["key"]: [scale, field["unit"], own.get(field["key"])] for field in measured}
    return found
