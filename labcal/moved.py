"""Where the modules and names of release 1.0 have gone. They stay importable from their old places."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _each(old: str, new: str, names: str) -> dict[str, str]:
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


MODULES = {
    **_each("labcal.core", "labcal.core.accounts", "access signin tokens"),
    **_each("labcal.core", "labcal.core.trail", "audit changes frozen"),
    **_each("labcal.core", "labcal.core.database", "lock inserting searching"),
    **_each("labcal.core", "labcal.core.plain", "documents errors numbers phrases units unit_table charts"),
    **_each("labcal.core", "labcal.core.web", "middleware logs"),
    **_each("budgets", "budgets.arithmetic", "allowance method parts terms"),
    "budgets.procedure": "calibrations.procedure",
    **_each(
        "calibrations.procedure",
        "calibrations.measurement",
        "bench chains conformity elements figures frames influences references repeatability thermometry transfers",
    ),
    "calibrations.procedure.points": "calibrations.kinds.comparison.results",
    "calibrations.procedure.indirect": "calibrations.kinds.model.results",
    "calibrations.procedure.switches": "calibrations.kinds.switch.results",
    "calibrations.procedure.step": "calibrations.kinds.step.results",
    "calibrations.sheet.values": "calibrations.fieldwork.values",
    "calibrations.procedure.presentation.cells": "calibrations.reporting.cells",
}
# Modules whose names went to several places. The first that has a name gives it.
NAMES = {
    "calibrations.procedure.schema": (
        "calibrations.measurement.schema",
        "calibrations.procedure.validation",
        *(f"calibrations.kinds.{kind}.schema" for kind in ("comparison", "model", "step", "switch")),
    ),
    "calibrations.procedure.presentation.plots": (
        "calibrations.procedure.presentation",
        "calibrations.reporting.plots",
    ),
    "calibrations.procedure.presentation.tables": ("calibrations.kinds.step.tables",),
    "instruments.views.history": ("instruments.views.certificates",),
    "instruments.views.instruments": ("instruments.views.standards",),
    "calibrations.forms.fields": ("calibrations.kinds.comparison.questions",),
    "calibrations.record.proposal": ("calibrations.kinds.comparison.sensor",),
}


def name_in(module: str, name: str) -> Any:
    """For the `__getattr__` of a module in NAMES that still exists."""
    for place in () if name.startswith("_") else map(import_module, NAMES[module]):
        if hasattr(place, name):
            return getattr(place, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldPlaces(MetaPathFinder, Loader):
    """It comes last among the finders, so it is asked only about what no file answers to."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES or name in NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MODULES:  # the very same module, so that its state is shared
            sys.modules[module.__name__] = import_module(MODULES[module.__name__])
        else:
            vars(module)["__getattr__"] = partial(name_in, module.__name__)


sys.meta_path.append(_OldPlaces())
