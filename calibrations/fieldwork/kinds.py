"""The fieldwork of every kind of test, in the order of `kinds.KINDS`, and all their options."""

from importlib import import_module
from typing import Any

from calibrations.fieldwork.kind import Fieldwork
from calibrations.fieldwork.options import Option, declared_on
from calibrations.fieldwork.rig import Rig
from calibrations.fieldwork.test import Test
from calibrations.kinds import KINDS

FIELDWORK: tuple[Fieldwork, ...] = tuple(
    import_module(f"{type(kind).__module__}.fieldwork").FIELDWORK for kind in KINDS
)
_HOLDERS: list[type] = [Test, *(kind.options for kind in FIELDWORK)]
OPTIONS: dict[str, Option[Any]] = {option.name: option for holder in _HOLDERS for option in declared_on(holder)}


def led_by(name: str) -> list[Fieldwork]:
    """That kind, and those that may join it."""
    return [kind for kind in FIELDWORK if kind.name == name or not kind.leads]


def kinds_in(test: Test) -> list[Fieldwork]:
    """The one that leads comes first."""
    return led_by(next(kind.name for kind in FIELDWORK if kind.claims(test)))


def rig_of(test: Test) -> Rig:
    kinds = kinds_in(test)
    places = list(dict.fromkeys(place for kind in kinds for place in kind.places(test)))
    return Rig(test, {side.option: side for kind in kinds for side in kind.sides(test, places)})
