"""A session together with its lists and its tests, saved or not, so that a set-up can be tried before it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from calibrations import released
from calibrations.fieldwork.kinds import OPTIONS, rig_of
from calibrations.fieldwork.options import Rows
from calibrations.fieldwork.rig import Rig
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import PLANS as PLANS
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.test import at_percent as at_percent
from calibrations.fieldwork.test import has_electrical_input as has_electrical_input
from calibrations.models import Session
from calibrations.released import FIELDS as FIELDS
from calibrations.released import LISTS as LISTS
from instruments.models import Instrument, Switch, System
from labcal.core.models import User

# What a set-up has once, whatever its tests.
OF_THE_SESSION = tuple(name for name in FIELDS if name not in OPTIONS)


@dataclass
class Setup:
    """Read `tests`, and change them with `hold`. `standards` and `switches` are where the first keeps its own."""

    session: Session
    technicians: list[User] = field(default_factory=list)
    standards: list[Instrument] = field(default_factory=list)
    auxiliaries: list[Instrument] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)

    @classmethod
    def of(cls, session: Session) -> Self:
        technicians = list(session.technicians.order_by("name", "pk"))
        return cls(session, technicians, session.standards, session.auxiliaries, list(session.switches.all()))

    @cached_property
    def tests(self) -> list[Test]:
        """In the order of their functions."""
        return released.read_tests(self.session, vars(self), Shelf())

    @cached_property
    def rigs(self) -> list[Rig]:
        return list(map(rig_of, self.tests))

    def hold(self, tests: Sequence[Test]) -> None:
        vars(self).update(released.write_tests(self.session, tests), tests=list(tests))
        vars(self).pop("rigs", None)

    def values(self) -> dict[str, Any]:
        """As `open_session` and `change_setup` take them. The first test's options stand beside the session's."""
        first, *further = self.tests
        tests = [{"function": first.key or None}, *({"function": each.key} | options_of(each) for each in further)]
        own = {name: getattr(self.session, name) for name in OF_THE_SESSION}
        lists = {"technicians": self.technicians, "auxiliaries": self.auxiliaries}
        return (
            own | lists | {name: option.value_in(first.values) for name, option in OPTIONS.items()} | {"tests": tests}
        )

    @property
    def system(self) -> System:
        return self.session.system

    @property
    def all_standards(self) -> list[Instrument]:
        """Of every test, on every side."""
        return list(
            dict.fromkeys(each for rig in self.rigs for side in rig.sides.values() for each in side.instruments)
        )

    # Of the first test.

    @property
    def model(self) -> dict[str, Any] | None:
        return self.tests[0].model

    @property
    def uses_input(self) -> bool:
        return self.tests[0].uses_input

    @property
    def signal_unit(self) -> str:
        return self.tests[0].signal_unit

    @property
    def step(self) -> dict[str, str] | None:
        return released.step_of(self.tests[0])

    def standards_at(self, nominal: Decimal | str) -> list[Instrument]:
        return self.tests[0].standards_at(nominal)


def options_of(test: Test) -> dict[str, Any]:
    """Those that it states. An empty list of rows states nothing, so standards can still be shared out to it."""
    stated = ((OPTIONS[name], value) for name, value in test.values.items())
    return {
        each.name: value for each, value in stated if not each.of_the_item and (value or not isinstance(each, Rows))
    }
