"""A session together with its lists, saved or not, so that a set-up can be tried before it is stored."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Self

from calibrations.models import Session
from calibrations.sheet import keys
from instruments.models import Instrument, Switch, System
from labcal.core.models import User

LISTS = ("technicians", "standards", "auxiliaries", "switches")
FIELDS = (
    *("date", "received_on", "order_number", "place", "place_detail", "procedure_code"),
    *("template_version", "plan", "cycles", "points", "rising_only", "reads", "in_standard_unit", "standard_ranges"),
    *("sensor_left_out", "sensor_entry", "sensor_results", "sensor_certificate", "sensor_laboratory", "sensor_date"),
    *("junction_temperature", "junction_u", "extension_wire", "head_height", "head_u", "head_density", "head_gravity"),
    *("step_response", "step_start", "step_end", "step_band", "step_reaction", "stopwatch", "influences", "deviations"),
)

# Each plan's points, in % of span, and the fewest and most cycles.
PLANS: dict[str, tuple[range, int, int]] = {
    Session.Plan.ROUTINE: (range(0, 101, 25), 1, 1),
    Session.Plan.PERFORMANCE: (range(0, 101, 20), 3, 5),
    Session.Plan.TYPE_TEST: (range(0, 101, 10), 3, 5),
    Session.Plan.CUSTOM: (range(0), 1, 10),
}


def at_percent(system: System, percent: int) -> str:
    assert system.range, "an incomplete system is refused before its points are worked out"
    low, high = system.range
    return keys.nominal(low + (high - low) * percent / 100)


def has_electrical_input(system: System) -> bool:
    return bool(system.transfer) and system.input_quantity == "electrical"


@dataclass
class Setup:
    session: Session
    technicians: list[User] = field(default_factory=list)
    standards: list[Instrument] = field(default_factory=list)
    auxiliaries: list[Instrument] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)

    @classmethod
    def of(cls, session: Session) -> Self:
        technicians = list(session.technicians.order_by("name", "pk"))
        return cls(session, technicians, session.standards, session.auxiliaries, list(session.switches.all()))

    def values(self) -> dict[str, Any]:
        """As `open_session` and `change_setup` take them."""
        return {name: getattr(self.session, name) for name in FIELDS} | {name: getattr(self, name) for name in LISTS}

    @property
    def system(self) -> System:
        return self.session.system

    @property
    def model(self) -> dict[str, Any] | None:
        return self.session.template_version.definition.get("model")

    @property
    def uses_input(self) -> bool:
        """A loop with its sensor in place is compared directly, even though a signal could be injected into it."""
        if self.model or not self.system.transfer:
            return False
        return self.session.sensor_left_out or not has_electrical_input(self.system)

    @property
    def signal_unit(self) -> str:
        return self.system.input_unit if self.uses_input else self.system.unit

    def standards_at(self, nominal: Decimal | str) -> list[Instrument]:
        """Those that serve a value of the system's scale; the first is the one that is read."""
        value = Decimal(nominal)

        def serves(standard: Instrument) -> bool:
            low, high = self.session.standard_ranges.get(str(standard.pk), (None, None))
            return (low is None or Decimal(low) <= value) and (high is None or value <= Decimal(high))

        return list(filter(serves, self.standards))

    @property
    def step(self) -> dict[str, str] | None:
        session = self.session
        if not session.step_response:
            return None
        given = {"start": session.step_start, "end": session.step_end, "band": session.step_band}
        usual = {"start": at_percent(self.system, 10), "end": at_percent(self.system, 90), "band": "1"}
        return {name: usual[name] if value is None else keys.nominal(value) for name, value in given.items()}
