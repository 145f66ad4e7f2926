"""One test: the work on one function of the item, with its own standards, template and record."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from budgets.models import TemplateVersion
from calibrations.fieldwork import keys
from calibrations.fieldwork.options import Of, Option, Rows
from calibrations.fieldwork.shelf import Shelf
from calibrations.models import Session
from instruments import selectors as registry
from instruments.models import Chain, Instrument, ItemFunction
from labcal.core.fields import DocumentField

# Each plan's points, in % of span, and the fewest and most cycles.
PLANS: dict[str, tuple[range, int, int]] = {
    Session.Plan.ROUTINE: (range(0, 101, 25), 1, 1),
    Session.Plan.PERFORMANCE: (range(0, 101, 20), 3, 5),
    Session.Plan.TYPE_TEST: (range(0, 101, 10), 3, 5),
    Session.Plan.CUSTOM: (range(0), 1, 10),
    Session.Plan.NONE: (range(0), 1, 1),
}
# By point, then by a standard's id: the id of the function that serves there, or 0 for its first.
Ranges = dict[str, dict[str, int]]


def at_percent(system: Chain, percent: int | Decimal) -> str:
    assert system.range, "an incomplete system is refused before its points are worked out"
    low, high = system.range
    return keys.nominal(low + (high - low) * percent / 100)


def has_electrical_input(system: Chain) -> bool:
    return bool(system.transfer) and system.input_quantity == "electrical"


@dataclass
class Test:
    """`values` holds its options by name: those below, and those that the kinds of test declare."""

    __test__ = False  # for pytest

    session: Session
    function: ItemFunction
    values: dict[str, Any] = field(default_factory=dict)
    shelf: Shelf = field(default_factory=Shelf)

    template_version = Option[TemplateVersion](Of.DAY)
    plan = Option[str](Of.METHOD)
    cycles = Option[int](Of.METHOD)
    points = Option[list[str]](Of.METHOD)

    standards = Rows(Of.EQUIPMENT, Instrument, _("standards"))
    standard_ranges = Option[dict[str, list[str | None]]](Of.EQUIPMENT)
    ranges = Option[Ranges](Of.EQUIPMENT, DocumentField(_("ranges chosen by hand"), default=dict))
    in_standard_unit = Option[bool](Of.EQUIPMENT)

    sensor_left_out = Option[bool](Of.METHOD)
    junction_temperature = Option[Decimal | None](Of.DAY, trusted=True)
    junction_u = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    extension_wire = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    head_height = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    head_u = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    head_density = Option[Decimal | None](Of.EQUIPMENT, trusted=True)
    head_gravity = Option[Decimal | None](Of.EQUIPMENT, trusted=True)

    def changed(self, **values: Any) -> "Test":
        return Test(self.session, self.function, self.values | values, self.shelf)

    @property
    def key(self) -> int:
        """Its function's: 0 for the item's first."""
        return self.function.function_key

    @property
    def method(self) -> dict[str, Any]:
        return (self.template_version.definition.get("method") if self.template_version else None) or {}

    @property
    def model(self) -> dict[str, Any] | None:
        """Its template's, if that measures indirectly."""
        return self.template_version.definition.get("model") if self.template_version else None

    @property
    def uses_input(self) -> bool:
        """A loop with its sensor in place is compared directly, even though a signal could be injected into it."""
        if self.model or not self.function.transfer:
            return False
        return self.sensor_left_out or not has_electrical_input(self.function)

    @property
    def signal_unit(self) -> str:
        return self.function.input_unit if self.uses_input else self.function.unit

    def standards_at(self, nominal: Decimal | str) -> list[Instrument]:
        """Those that serve a value of the function's scale; the first is the one that is read."""
        value = Decimal(nominal)

        def serves(standard: Instrument) -> bool:
            low, high = self.standard_ranges.get(str(standard.pk), (None, None))
            return (low is None or Decimal(low) <= value) and (high is None or value <= Decimal(high))

        return list(filter(serves, self.standards))

    def held(self, instrument: Instrument) -> registry.OnTheDay:
        return self.shelf.held(instrument, self.session.date)
