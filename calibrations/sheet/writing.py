"""Values from someone who is online, and so can be told at once what is wrong with them."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import uuid4

from django.utils.translation import gettext as _

from calibrations.fieldwork.kind import Keyed
from calibrations.fieldwork.kinds import led_by
from calibrations.fieldwork.layout import Laid
from calibrations.fieldwork.values import as_text, same, why_invalid
from calibrations.models import STAGES, Session
from calibrations.released import laid_out
from calibrations.sheet.log import Cell, Sheet
from calibrations.sheet.recording import LARGEST_BATCH, LONGEST, MOST_REPLACED, record_entries
from calibrations.sheet.sections import fields_of
from labcal.core import language
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Conflict, Fault, Refusal, refuse_any
from labcal.core.trail.changes import change


@change
def write_values(
    *,
    session: Session,
    values: Mapping[str, Any],
    by: User | None,
    reason: str = "",
    seen: int | None = None,
    revision: int | None = None,
    confirm: bool = False,
    device: str = "",
    dry_run: bool = False,
) -> list[str]:
    """Store the values that differ from the sheet, all or none, and return their keys.

    `seen` is the `seq` of the last entry that the writer saw. With it, what others typed since is never overwritten
    (it makes a conflict), and values are kept even if the session has closed or lost their field meanwhile. `confirm`
    also writes a value that stays the same but is in doubt.
    """
    require(by, *WRITERS)
    session.refresh_from_db()
    if not session.editable and seen is None:
        raise Conflict(_("This session is %(status)s, so its sheet is closed.") % _status(session))
    entries = session.entries.order_by("seq")
    sheet = Sheet(entries if seen is None else entries.filter(seq__lte=seen))
    fields, reason = fields_of(session), reason.strip()
    comma_groups = language.decimal_mark() == "."
    faults, changed, corrected = [], {}, []
    for key, value in values.items():
        text, cell, field = as_text(value).replace("\r\n", "\n").strip(), sheet.cells.get(key), fields.get(key)
        if not _changes(cell, text, confirm=confirm):
            continue
        if field is None and text and seen is None:
            faults.append(Fault(key, _("This session has no such field.")))
        elif field and text and (invalid := why_invalid(field, text, comma_groups=comma_groups)):
            faults.append(Fault(key, invalid))
        changed[key] = text
        if cell and (field is None or field["kind"] == "number") and _needs_reason(cell, text):
            corrected.append(field["name"] if field else key)
    if corrected and not reason:
        listed = "; ".join(corrected[:5]) + (" …" if corrected[5:] else "")
        faults.append(Fault("reason", _("Say why a saved value changes: %(fields)s.") % {"fields": listed}))
    if len(reason) > LONGEST["reason"]:
        faults.append(Fault("reason", _("Use at most %(limit)s characters.") % {"limit": LONGEST["reason"]}))
    refuse_any(faults)
    if not dry_run:
        append(session, sheet, changed, by=by, reason=reason, revision=revision, device=device)
    return list(changed)


def append(
    session: Session, sheet: Sheet, values: Mapping[str, str], *, by: User | None, reason: str, **details: Any
) -> None:
    """Write each value in place of what `sheet` holds for its key."""
    entries = []
    for key, value in values.items():
        replaced = sheet.cells[key].present_ids if key in sheet.cells else []
        entry = {"key": key, "value": value, "reason": reason[: LONGEST["reason"]] if replaced else "", **details}
        groups = [replaced[start : start + MOST_REPLACED] for start in range(0, len(replaced), MOST_REPLACED)]
        entries += [entry | {"id": uuid4(), "replaces": group} for group in groups or [[]]]
    for start in range(0, len(entries), LARGEST_BATCH):
        record_entries(session=session, entries=entries[start : start + LARGEST_BATCH], by=by)


def _status(session: Session) -> dict[str, str]:
    return {"status": session.get_status_display().lower()}


def _changes(cell: Cell | None, text: str, *, confirm: bool) -> bool:
    if cell is None:
        return bool(text)
    return text != cell.value.replace("\r\n", "\n") or (confirm and cell.in_doubt)


def _needs_reason(cell: Cell, text: str) -> bool:
    return cell.in_doubt or not (cell.is_empty or same(cell.value, text))


def write_readings(
    *, session: Session, readings: Sequence[Mapping[str, Any]], by: User | None, reason: str = "", dry_run: bool = False
) -> list[str]:
    """The same for readings that name their function, stage, point, direction and cycle. Faults name their place."""
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    faults: list[Fault] = []
    tests = laid_out(session)
    for index, reading in enumerate(readings):
        try:
            for name, key, value in _keyed(tests, reading):
                if key in values and not same(as_text(values[key]), as_text(value)):
                    raise Refusal(_("This reading is given twice, with different values."), name)
                values[key], places[key] = value, f"readings[{index}].{name}"
        except Refusal as refusal:
            faults += [Fault(f"readings[{index}].{fault.key}", fault.message) for fault in refusal.faults]
    try:
        written = write_values(session=session, values=values, by=by, reason=reason, dry_run=dry_run or bool(faults))
    except Refusal as refusal:
        faults += [Fault(places.get(fault.key, fault.key), fault.message) for fault in refusal.faults]
        raise type(refusal)(faults=faults) from None
    refuse_any(faults)
    return written


def _keyed(tests: Sequence[Laid], reading: Mapping[str, Any]) -> list[Keyed]:
    """The kind that leads takes what no other claims."""
    stage, function = reading.get("stage") or "as_found", reading.get("function")
    if stage not in STAGES:
        raise Refusal(_("The stage is as_found or as_left."), "stage")
    named = [each for each in tests if function in (each.function, each.name)] if function is not None else tests
    if len(named) != 1:
        listed = "; ".join(f"{each.function} ({each.name})" if each.name else str(each.function) for each in tests)
        raise Refusal(_("Name the function, one of: %(functions)s.") % {"functions": listed}, "function")
    laid = named[0]
    found = (kind.keyed(laid, laid.under(stage), reading) for kind in reversed(led_by(laid.kind)))
    if (keyed := next(filter(None, found), None)) is None:
        raise Refusal(_("Give this session's values by their keys."), "nominal")
    return keyed
