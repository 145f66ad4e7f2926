"""Queries on data sheets."""

from typing import NamedTuple

from django.db.models import QuerySet

from budgets.versioning import numbers_in_force
from calibrations.models import DataSheet, DataSheetVersion, ItemSheet
from calibrations.models.datasheet import model_key
from instruments.keys import search_key
from instruments.models import Instrument, Status, System
from labcal.core.accounts.access import visible
from labcal.core.models import User

MOST_LOOKED_AT = 50


def sheets() -> QuerySet[DataSheet]:
    """With the numbers of the version in use and of the draft, each None if there is none."""
    return DataSheet.objects.annotate(**numbers_in_force(DataSheetVersion))


def usable_versions() -> QuerySet[DataSheetVersion]:
    """The approved version of each sheet that has one, the oldest sheet first."""
    approved = DataSheetVersion.objects.filter(status=DataSheetVersion.Status.APPROVED)
    return approved.select_related("sheet").order_by("sheet_id")


def sheet_of(system: System) -> DataSheet | None:
    link = ItemSheet.objects.filter(system=system).select_related("sheet").first()
    return link.sheet if link else None


def version_for(system: System) -> DataSheetVersion | None:
    """The one that a session opened now would follow."""
    return usable_versions().filter(sheet__links__system=system).first()


def versions_for_model(make: str, model: str) -> QuerySet[DataSheetVersion]:
    """A model that is sold in several ranges may have several."""
    return usable_versions().exclude(sheet__model_key="").filter(sheet__model_key=model_key(make, model))


class Known(NamedTuple):
    """`item` is the newest that is this model alone. Its range need not be the next one's, so show it."""

    versions: list[DataSheetVersion]
    item: System | None


def known_model(make: str, model: str, by: User | None) -> Known:
    """What another item of a make and model can be registered from."""
    key = model_key(make, model)
    alike = visible(Instrument, by).filter(kind=Instrument.Kind.ELEMENT, model_key=search_key(model))
    installed = alike.exclude(system=None).exclude(system__status=Status.RETIRED).select_related("system")
    found = (each for each in installed.order_by("-pk")[:MOST_LOOKED_AT] if model_key(each.make, each.model) == key)
    systems = (each.system for each in found if each.system and not each.system.missing())
    item = next((each for each in systems if each.elements.count() == 1), None) if key else None
    return Known(list(versions_for_model(make, model)), item)
