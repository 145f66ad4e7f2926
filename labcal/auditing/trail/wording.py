"""Entries as a person reads them: the field's own name, and its old and new values."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import DateField, DateTimeField, Field, Model
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_lazy, pgettext_lazy

from calibrations.models import Session
from instruments.models import Event, Function, Piece
from labcal.core import language
from labcal.core.fields import ExactDecimalField
from labcal.core.models import AuditEntry

LONGEST = 300
MOST_LINES = 200
# By the part of an action after its dot. One that is not here is shown as it is stored.
VERBS = {
    "amended": pgettext_lazy("audit trail", "issued as an amendment"),
    "amendment_abandoned": pgettext_lazy("audit trail", "amendment given up"),
    "approved": pgettext_lazy("audit trail", "approved"),
    "assessed": pgettext_lazy("audit trail", "assessed"),
    "cancelled": pgettext_lazy("audit trail", "cancelled"),
    "changed": pgettext_lazy("audit trail", "changed"),
    "codes-off": gettext_lazy("two-step sign-in turned off"),
    "codes-on": gettext_lazy("two-step sign-in turned on"),
    "computed": pgettext_lazy("audit trail", "computed"),
    "created": pgettext_lazy("audit trail", "created"),
    "decided": pgettext_lazy("audit trail", "decided"),
    "drafted": pgettext_lazy("audit trail", "drafted"),
    "edited": pgettext_lazy("audit trail", "edited"),
    "entries": pgettext_lazy("audit trail", "values typed"),
    "finished": pgettext_lazy("audit trail", "finished"),
    "generated": pgettext_lazy("audit trail", "generated"),
    "issued": pgettext_lazy("audit trail", "issued"),
    "late_acknowledged": gettext_lazy("late values acknowledged"),
    "late_entries": pgettext_lazy("audit trail", "values arrived late"),
    "joined": pgettext_lazy("audit trail", "joined"),
    "left_out": pgettext_lazy("audit trail", "left out"),
    "listed": pgettext_lazy("audit trail", "listed"),
    "opened": pgettext_lazy("audit trail", "opened"),
    "password-set": pgettext_lazy("audit trail", "password set"),
    "points_recorded": pgettext_lazy("audit trail", "points recorded"),
    "queued": pgettext_lazy("audit trail", "queued"),
    "refused": pgettext_lazy("audit trail", "refused"),
    "reopened": pgettext_lazy("audit trail", "reopened"),
    "resent": gettext_lazy("sent again"),
    "retired": pgettext_lazy("audit trail", "retired"),
    "retried": gettext_lazy("tried again"),
    "returned": pgettext_lazy("audit trail", "returned"),
    "revoked": pgettext_lazy("audit trail", "revoked"),
    "signed": pgettext_lazy("audit trail", "signed"),
    "signed-in": pgettext_lazy("audit trail", "signed in"),
    "stored": pgettext_lazy("audit trail", "stored"),
    "submitted": pgettext_lazy("audit trail", "submitted"),
    "superseded": pgettext_lazy("audit trail", "superseded"),
    "taken_back": pgettext_lazy("audit trail", "taken back"),
    "tested": gettext_lazy("test sent"),
    "withdrawn": pgettext_lazy("audit trail", "withdrawn"),
}
# What an entry records beside its changes. Another key is shown as it is stored.
DETAILS = {
    "acknowledged": gettext_lazy("Warnings acknowledged"),
    "address": gettext_lazy("Network address"),
    "amends": gettext_lazy("Amends"),
    "auxiliaries": gettext_lazy("Auxiliary equipment"),
    "content_sha256": gettext_lazy("SHA-256 of the content"),
    "copy_of": gettext_lazy("Copy of"),
    "counts": gettext_lazy("Rows"),
    "digest": gettext_lazy("Digest"),
    "evaluation": gettext_lazy("Evaluation"),
    "expires_at": gettext_lazy("Expires"),
    "fingerprint": gettext_lazy("Fingerprint (SHA-256)"),
    "imported_from": gettext_lazy("Imported from"),
    "key": gettext_lazy("Signing key"),
    "meaning": gettext_lazy("Meaning of the signature"),
    "own_work": gettext_lazy("Approver's own work"),
    "reason": gettext_lazy("Reason"),
    "replacement": gettext_lazy("Replaced by"),
    "replaces": gettext_lazy("Replaces"),
    "sequence": gettext_lazy("Place in the numbering"),
    "size": gettext_lazy("Size in bytes"),
    "standards": gettext_lazy("Standards"),
    "switches": gettext_lazy("Alarms and trips"),
    "technicians": gettext_lazy("Technicians"),
    "user": gettext_lazy("User"),
    "sha256": "SHA-256",
}
Names = dict[tuple[type[Model], Any], str]


class Line(NamedTuple):
    """`old` is None where there was nothing before."""

    label: str
    old: str | None
    new: str

    def __str__(self) -> str:
        return f"{self.label}: {self.new}" if self.old is None else f"{self.label}: {self.old} → {self.new}"


class Told(NamedTuple):
    entry: AuditEntry
    who: str
    kind: str
    verb: str
    lines: list[Line]


def model_of(object_type: str) -> type[Model] | None:
    try:
        return apps.get_model(object_type)
    except (LookupError, ValueError):
        return None


def kind_of(object_type: str) -> str:
    model = model_of(object_type)
    return capfirst(str(model._meta.verbose_name)) if model else object_type


def verb_of(action: str) -> str:
    word = action.rpartition(".")[2]
    return str(VERBS.get(word) or word.replace("_", " ").replace("-", " "))


def action_names(actions: Sequence[str]) -> dict[str, str]:
    """An action begins with its model's name, or with one of a few short forms."""
    kinds = {model._meta.model_name: model._meta.verbose_name for model in apps.get_models()}
    kinds |= {model._meta.model_name: model._meta.verbose_name for model in (Session, Event)}  # two apps have each
    kinds |= {"file": kinds["storedfile"], "signing-key": kinds["signingkey"]}
    named = ((action, action.partition(".")[0]) for action in actions)
    return {action: f"{capfirst(str(kinds.get(kind, kind)))}: {verb_of(action)}" for action, kind in named}


def told(entries: Sequence[AuditEntry], *, whole: bool = False) -> list[Told]:
    """For a page, long values and lists are cut unless `whole`. A linked object goes by the name that it has now."""
    names = _names(entries)
    found = []
    for entry in entries:
        lines = list(_lines(entry, names))
        if not whole:
            cut = [Line(label, old and _cut(old), _cut(new)) for label, old, new in lines[:MOST_LINES]]
            lines = cut + [Line("…", None, str(len(lines) - MOST_LINES))] * (len(lines) > MOST_LINES)
        who = entry.actor_name or gettext("Command line or automatic")
        found.append(Told(entry, who, kind_of(entry.object_type), verb_of(entry.action), lines))
    return found


def table(entries: Sequence[AuditEntry]) -> tuple[list[str], list[list[Any]]]:
    headings = [gettext("Entry"), gettext("When"), gettext("Who"), gettext("Action"), gettext("Kind"), gettext("Id")]
    rows = [
        [
            *(each.entry.id, each.entry.at.isoformat(), each.who, each.entry.action, each.kind, each.entry.object_id),
            *(each.entry.object_label, "\n".join(map(str, each.lines)), each.entry.hash),
        ]
        for each in told(entries, whole=True)
    ]
    return [*headings, gettext("Object"), gettext("Details"), gettext("Hash")], rows


def _cut(text: str) -> str:
    if re.fullmatch(r"[0-9a-f]{64}", text):
        return f"{text[:12]}…"
    return text if len(text) <= LONGEST else f"{text[:LONGEST]}…"


def _changes(entry: AuditEntry) -> Iterator[tuple[str, "Field[Any, Any] | None", Any, Any]]:
    model = model_of(entry.object_type)
    fields = {field.name: field for field in model._meta.concrete_fields} if model else {}
    for name, (old, new) in entry.details.get("changes", {}).items():
        yield name, fields.get(name), old, new


def _names(entries: Sequence[AuditEntry]) -> Names:
    wanted: defaultdict[type[Model], set[Any]] = defaultdict(set)
    for entry in entries:
        for _name, field, *values in _changes(entry):
            if field and isinstance(field.related_model, type):
                wanted[field.related_model].update(filter(None, values))
        for function, piece, *_figures in entry.details.get("further", ()) if "columns" in entry.details else ():
            wanted[Function if function else Piece].add(function or piece)
    found = ((model, model._base_manager.in_bulk(ids)) for model, ids in wanted.items())
    return {
        (model, pk): row.name if isinstance(row, Function) else str(row)
        for model, rows in found
        for pk, row in rows.items()
    }


def _lines(entry: AuditEntry, names: Names) -> Iterator[Line]:
    changes = list(_changes(entry))
    is_new = all(old is None for _name, _field, old, _new in changes) and not entry.action.endswith(".changed")
    for name, field, old, new in changes:
        label = capfirst(str(field.verbose_name) if field else name)
        yield Line(label, None if is_new else _value(field, old, names), _value(field, new, names))
    for key, value in entry.details.items():
        if key == "entries" and entry.action in ("session.entries", "session.late_entries"):
            for _id, name, typed, _replaces, reason in value:
                yield Line(name, None, f"{typed} ({reason})" if reason else typed or "—")
        elif key == "points" and "columns" in entry.details:
            yield from (_point(str(at), entry.details["columns"], figures) for at, *figures in value)
        elif key == "further" and "columns" in entry.details:
            for function, piece, unit, at, *figures in value:
                name = names.get((Function, function) if function else (Piece, piece), f"#{function or piece}")
                yield _point(f"{name}, {at} {unit}", entry.details["columns"], figures)
        elif key not in ("changes", "columns", "links") and value not in (None, "", [], {}):
            label = str(DETAILS.get(key) or capfirst(key.replace("_", " ")))
            yield Line(label, None, _value(None, value, names))


def _point(label: str, columns: Sequence[str], figures: Sequence[Any]) -> Line:
    pairs = zip(columns[1:], figures, strict=True)
    return Line(label, None, "; ".join(f"{name} {each}" for name, each in pairs if each is not None))


def _value(field: "Field[Any, Any] | None", value: Any, names: Names) -> str:
    if value in (None, "", {}):
        return "—"
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, list) and all(isinstance(each, str | int) for each in value):
        return ", ".join(map(str, value)) or "—"
    if isinstance(value, dict) and all(isinstance(each, str | int) for each in value.values()):
        return "; ".join(f"{name} {each}" for name, each in value.items())
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(field, DateField):
        return language.moment(value) if isinstance(field, DateTimeField) else language.day(value)
    if isinstance(field, ExactDecimalField):
        return language.number(value)
    if field and isinstance(field.related_model, type):
        return names.get((field.related_model, value), f"#{value}")
    return str(dict(field.choices or ()).get(value, value) if field else value)
