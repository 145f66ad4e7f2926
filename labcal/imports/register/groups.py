"""Rows that belong together: the elements and switches of one system, or one instrument on its own."""

from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext as _

from instruments.models import Instrument
from instruments.services.schedule import months_after
from instruments.services.systems import SCALE_FIELDS
from labcal.core.models import Customer
from labcal.core.tables.values import Values
from labcal.imports.register.rows import Entry, Given

_RANGE = ("unit", "range_low", "range_high", "pressure_kind")
_USUAL_INTERVAL = Instrument._meta.get_field("interval_months").get_default()


@dataclass(slots=True)
class Group:
    """`system` is None for an instrument on its own. A customer that is not registered yet has no `pk`."""

    customer: Customer | None
    entries: list[Entry] = field(default_factory=list)
    system: Given | None = None
    position: Given | None = None
    system_id: int | None = None
    position_id: int | None = None

    @property
    def first(self) -> Entry:
        return self.entries[0]

    @property
    def elements(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.instrument]

    @property
    def is_new(self) -> bool:
        return not (self.system_id or self.position_id or any(entry.known for entry in self.entries))

    def owner_of(self, entry: Entry) -> Customer | None:
        return None if entry.own else self.customer

    def merge(self, values: Values) -> None:
        """Put together what its rows say of the system. Any of them may say it, but they must agree."""
        self.system, self.position = self.first.system, self.first.position
        for entry in self.entries[1:]:
            for prefix, said in (("system", entry.system), ("position", entry.position)):
                merged = getattr(self, prefix)
                for name in [name for name, value in said.items() if merged.get(name, value) != value]:
                    entry.bad = True
                    message = _("An earlier row of this system, from row %(row)s on, says otherwise.")
                    values.refuse(entry.row, column_for(f"{prefix}_{name}", values), message % {"row": self.first.row})
                setattr(self, prefix, said | merged)

    def inherited(self) -> Given:
        """What a system takes from its elements where the file says nothing of the system itself."""
        elements = [entry.instrument for entry in self.elements]
        taken: Given = {}
        if not any(name in SCALE_FIELDS or name.startswith("limit_") for name in self.system or ()):
            scales = {tuple(element.get(name) for name in _RANGE) for element in elements if "unit" in element}
            if len(elements) == 1:
                taken = {name: elements[0][name] for name in SCALE_FIELDS if name in elements[0]}
            elif len(scales) == 1:
                # No MPE: a system without one takes its elements', combined.
                taken = {name: value for name, value in zip(_RANGE, scales.pop(), strict=True) if value is not None}
        for name in ("interval_months", "due_date"):
            if stated := [element[name] for element in elements if name in element]:
                taken[name] = min(stated)
        if len(elements) == 1 and elements[0].get("status") == "out-of-service":
            taken["status"] = "out-of-service"
        return taken

    def name(self) -> str:
        described = [entry.instrument.get("description") for entry in self.elements]
        return str((self.position or {}).get("description") or next(filter(None, described), self.first.tag))


def work_out_due_date(entry: Entry) -> None:
    """A last calibration with no certificate cannot enter the history, but it does say when the next is due."""
    if entry.last_calibrated and entry.instrument and "due_date" not in entry.instrument:
        months = entry.instrument.get("interval_months", _USUAL_INTERVAL)
        if 0 < months < 1200:
            entry.instrument["due_date"] = months_after(entry.last_calibrated, months)


def column_for(name: str, values: Values) -> str:
    """The column that a model's field was filled from."""
    bare = name.removeprefix("system_")
    prefix = name.removesuffix(bare)
    sources: tuple[Any, ...] = (bare,)
    if bare.startswith("mpe_"):
        sources += ("mpe", "accuracy_class")
    elif bare.startswith("input_"):
        sources += ("input_range",)
    elif bare in ("range_low", "range_high", "unit"):
        sources += ("range",)
    elif bare == "due_date":
        sources += ("last_calibrated",)
    candidates = [*(prefix + source for source in sources), *sources]
    return next((candidate for candidate in candidates if candidate in values.columns), name)
