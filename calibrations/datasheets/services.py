"""Every change to a data sheet. The steps are those of a budget template."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from budgets import versioning
from budgets.versioning import retire as retire
from calibrations.datasheets.definitions import checked
from calibrations.models import DataSheet, DataSheetVersion
from calibrations.models.datasheet import model_key
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal, under
from labcal.core.trail.changes import save, writing

NAMING = ("name", "make", "model")


def _checked(definition: Any) -> dict[str, Any]:
    with under("definition"):
        return checked(definition)


def sheet_named(name: str) -> DataSheet | None:
    """One that came with labcal also goes by its name in the active language."""
    alike = DataSheet.objects.filter(Q(name__iexact=name) | ~Q(shipped=""))
    return next((each for each in alike if name.casefold() in (each.name.casefold(), str(each).casefold())), None)


def _faults(sheet: DataSheet) -> Iterator[Fault]:
    sheet.model_key = model_key(sheet.make, sheet.model)
    if unprintable := [name for name in NAMING if not getattr(sheet, name).isprintable()]:
        yield Fault(unprintable[0], _("The text holds a character that cannot be stored."))
    elif sheet_named(sheet.name) not in (None, sheet):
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
    definition, sheet = _checked(definition), DataSheet(**_naming({"name": name, "make": make, "model": model}))
    with writing():
        save(sheet, by=by, rules=_faults)
        version: DataSheetVersion = versioning.add_draft(sheet, definition, note, by, **details)
        return version


def new_version(
    *, version: DataSheetVersion, by: User | None, note: str = "", definition: Any = None
) -> DataSheetVersion:
    """The sheet's next draft: that definition, or else this version's."""
    require(by, *WRITERS)
    version.refresh_from_db()
    return versioning.next_draft(version, version.worded if definition is None else _checked(definition), note, by)


def update_draft(
    *, version: DataSheetVersion, values: Mapping[str, Any], by: User | None, digest: str = ""
) -> DataSheetVersion:
    """Change any of `definition`, `note` and `NAMING`. `digest` is that of the definition that was edited."""
    require(by, *WRITERS)
    changes = {"note": values["note"]} if "note" in values else {}
    if "definition" in values:
        changes["definition"] = _checked(values["definition"])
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
