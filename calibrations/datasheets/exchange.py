"""A version of a data sheet as a file, to carry it to another installation."""

from typing import Any, Literal

from django.utils.translation import gettext as _

from calibrations.datasheets import services
from calibrations.models import DataSheet, DataSheetVersion
from calibrations.models.datasheet import model_key
from labcal.core.accounts.access import WRITERS, require
from labcal.core.language import translate
from labcal.core.models import User
from labcal.core.plain.documents import Section, validate
from labcal.core.plain.errors import Refusal

FORMAT = "labcal-datasheet/1"


class _File(Section):
    format: Literal["labcal-datasheet/1"]
    name: str = ""
    make: str = ""
    model: str = ""
    note: str = ""
    version: Any = None
    definition: dict[str, Any]


def exported(version: DataSheetVersion) -> dict[str, Any]:
    sheet = version.sheet
    named = {"name": str(sheet), "make": sheet.make, "model": sheet.model}
    return {"format": FORMAT, **named, "version": version.number, "note": version.note, "definition": version.worded}


def import_sheet(
    *, document: Any, by: User | None, name: str = "", next_version: bool = False
) -> tuple[DataSheetVersion, list[str]]:
    """A draft, and what its user should know. With `next_version` it is of the sheet that has that name already."""
    require(by, *WRITERS)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise Refusal(_("This is not a labcal-datasheet/1 document."), "format")
    file, unknown = validate(_File, {key: value for key, value in document.items() if value is not None})
    if not (name := " ".join((name or file.name).split())):
        raise Refusal(_("The file gives no name. Type one."), "name")
    note, known = " ".join(file.note.split())[:500], services.sheet_named(name)
    if known is None:
        version = services.create_sheet(
            name=name, make=file.make, model=file.model, definition=file.definition, note=note, by=by, imported=True
        )
    elif next_version:
        _require_same_model(known, file)
        last = known.versions.latest("number")
        version = services.new_version(version=last, definition=file.definition, note=note, by=by)
    else:
        raise Refusal(_("Another data sheet has this name. Type another, or import it as its next version."), "name")
    return version, list(map(translate, unknown))


def _require_same_model(known: DataSheet, file: _File) -> None:
    if known.model_key != model_key(file.make.strip(), file.model.strip()):
        raise Refusal(_("The data sheet with this name is for another make and model."), "name")
