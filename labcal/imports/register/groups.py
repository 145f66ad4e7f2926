"""Rows that belong together: the elements and switches of one system, or one instrument on its own."""

from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext as _

from calibrations.models import DataSheetVersion
from instruments.models import Function, Instrument
from instruments.services.systems import SCALE_FIELDS
from labcal.core.models import Customer
from labcal.core.tables.values import Values
from labcal.imports.register import intervals
from labcal.imports.register.rows import NAMING, Entry, Given, Part

FIRST_FUNCTION = ("function_name", "mode", *SCALE_FIELDS)
_RANGE = ("unit", "range_low", "range_high", "pressure_kind")


@dataclass(slots=True)
class Taken:
    """What an item gets from the data sheet that it is to follow. `by_row` is for its rows' further functions."""

    version: DataSheetVersion
    system: Given = field(default_factory=dict)
    by_row: dict[int, Given] = field(default_factory=dict)
    functions: list[Given] = field(default_factory=list)
    switches: list[Given] = field(default_factory=list)


@dataclass(slots=True)
class Group:
    """`system` is None for an instrument on its own. A customer that is not registered yet has no `pk`."""

    customer: Customer | None
    entries: list[Entry] = field(default_factory=list)
    system: Given | None = None
    position: Given | None = None
    system_id: int | None = None
    position_id: int | None = None
    why: str = ""  # its rows are joined
    switches_only: bool = False  # as far as its rows show
    tolerances: dict[int, Given] | None = None  # the MPE in each row that has a switch
    sheets: tuple[DataSheetVersion, ...] = ()  # that it could follow
    names_its_sheet: bool = False
    taken: Taken | None = None

    @property
    def first(self) -> Entry:
        return self.entries[0]

    @property
    def elements(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.instrument]

    @property
    def parts(self) -> list[tuple[Entry, Part]]:
        return [(entry, entry.part) for entry in self.entries if entry.part]

    @property
    def functions(self) -> list[Part]:
        return [part for _entry, part in self.parts if part.model is Function]

    @property
    def is_one_standard(self) -> bool:
        """Then the standard's functions are its system's too."""
        kinds = [entry.instrument.get("kind") for entry in self.elements]
        return kinds == [Instrument.Kind.STANDARD] and "transfer" not in (self.system or ())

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
            scales = {scale for scale in scales if scale[1] is not None} or scales
            if len(elements) == 1:
                taken = {name: elements[0][name] for name in FIRST_FUNCTION if name in elements[0]}
            elif len(scales) == 1:
                # No MPE: a system without one takes its elements', combined.
                taken = {name: value for name, value in zip(_RANGE, scales.pop(), strict=True) if value is not None}
        if stated := [element["due_date"] for element in elements if "due_date" in element]:
            taken["due_date"] = min(stated)
        timed = [element for element in elements if "interval_unit" in element]
        timed = [each for each in timed if not each["interval_assumed"]] or ([] if self.system_id else timed)
        if timed and "interval_unit" not in (self.system or ()):
            shortest = min(timed, key=_length) if len(timed) > 1 else timed[0]
            taken |= {name: shortest[name] for name in intervals.KEYS}
        if len(elements) == 1 and elements[0].get("status") == "out-of-service":
            taken["status"] = "out-of-service"
        return taken

    def name(self) -> str:
        described = [entry.instrument.get("description") for entry in self.elements]
        name = (self.position or {}).get("description") or next(filter(None, described), self.first.tag)
        if not self.first.tag and len(self.elements) == 1:  # many gauges have one description
            plate = {key: value for key, value in self.elements[0].instrument.items() if key in NAMING}
            name = str(Instrument(**plate))[:300]
        return str(name)


def _length(given: Given) -> float:
    interval = intervals.interval_in(given)
    return interval.length if interval else 0


def column_for(name: str, values: Values) -> str:
    """The column that a model's field was filled from."""
    bare = name.removeprefix("system_")
    prefix = name.removesuffix(bare)
    sources: tuple[Any, ...] = (bare,)
    if bare.startswith("mpe_"):
        sources += ("mpe", "accuracy_class")
    elif bare.startswith(("input_", "output_")):
        sources += (f"{bare.partition('_')[0]}_range",)
    elif bare.startswith("piece_"):
        sources += ("piece_name", "piece_nominal")
    elif bare == "switch_tolerance":
        sources += ("mpe", "mpe_absolute")
    elif bare.startswith("switch_"):
        sources += ("switch_nominal",)
    elif bare in ("range_low", "range_high", "unit"):
        sources += ("range", "mpe")
    elif bare.startswith("interval"):
        sources += ("interval_months",)
    elif bare == "due_date":
        sources += ("last_calibrated",)
    candidates = [*(prefix + source for source in sources), *sources]
    return next((candidate for candidate in candidates if candidate in values.columns), name)
