"""Every change to a data sheet. The steps are those of a budget template."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext as _

from budgets import versioning
from budgets.versioning import retire as retire
from calibrations.datasheets.definitions import checked
from calibrations.models import DataSheet, DataSheetVersion
from calibrations.models.datasheet import model_key
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.trail.changes import change, save, writing

NAMING = ("name", "make", "model")


def _faults(sheet: DataSheet) -> Iterator[Fault]:
    sheet.model_key = model_key(sheet.make, sheet.model)
    if unprintable := [name for name in NAMING if not getattr(sheet, name).isprintable()]:
        yield Fault(unprintable[0], _("The text holds a character that cannot be stored."))
    elif DataSheet.objects.filter(name__iexact=sheet.name).exclude(pk=sheet.pk).exists():
        yield Fault("name", _("Another data sheet has this name."))
    if sheet.make and not sheet.model:
        yield Fault("model", _("Give the model too, or leave both empty for a class of item."))


def _naming(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: " ".join(values[name].split()) for name in NAMING if name in values}


def create_sheet(
    *, name: str, definition: Any, by: User | None, make: str = "", model: str = "", note: str = "", **details: Any
) -> DataSheetVersion:
    """A new sheet, with its first version as a draft. `details` go to the audit trail."""
    require(by, *WRITERS)
    definition, sheet = checked(definition), DataSheet(**_naming({"name": name, "make": make, "model": model}))
    with writing():
        save(sheet, by=by, rules=_faults)
        version: DataSheetVersion = versioning.add_draft(sheet, definition, note, by, **details)
        return version


@change
def new_version(*, version: DataSheetVersion, by: User | None, note: str = "") -> DataSheetVersion:
    """The sheet's next draft, starting from this version."""
    version.refresh_from_db()
    return versioning.next_draft(version, version.worded, note, by)


def update_draft(
    *, version: DataSheetVersion, values: Mapping[str, Any], by: User | None, digest: str = ""
) -> DataSheetVersion:
    """Change any of `definition`, `note` and `NAMING`. `digest` is that of the definition that was edited."""
    require(by, *WRITERS)
    changes = {"note": values["note"]} if "note" in values else {}
    if "definition" in values:
        changes["definition"] = checked(values["definition"])
    with writing():
        versioning.require_draft(version, digest)
        sheet, wanted = version.sheet, _naming(values)
        if changed := [name for name, value in wanted.items() if value != getattr(sheet, name)]:
            if is_named_for_good(sheet):
                raise Refusal(_("This is fixed once a version has been approved. Make a copy instead."), changed[0])
            save(sheet, by=by, values=wanted, rules=_faults)
        return versioning.save_draft(version, changes, by)


def is_named_for_good(sheet: DataSheet) -> bool:
    """Certificates may name it."""
    return sheet.versions.exclude(approved_at=None).exists()


def approve(*, version: DataSheetVersion, by: User | None, digest: str = "") -> DataSheetVersion:
    """Freeze a draft and retire the version that it replaces. `digest` is that of the definition that was reviewed."""
    return versioning.approve(version, by, digest, checked)
