"""Every change to a template.

A template has at most one draft and one approved version. Definitions are checked outside the write lock.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext as _

from budgets import versioning
from budgets.models import Template, TemplateVersion
from labcal.core.accounts.access import WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.units import QUANTITIES
from labcal.core.trail.changes import change, save, writing

Status = TemplateVersion.Status


def _checked(definition: Any, *, for_use: bool = False) -> dict[str, Any]:
    from budgets.definitions import checked  # numpy loads only when it is needed

    return checked(definition, for_use=for_use)


def _kind(definition: Mapping[str, Any]) -> str:
    return Template.Kind.MODEL if "model" in definition else Template.Kind.COMPARISON


def _template_faults(template: Template) -> Iterator[Fault]:
    if not template.name.isprintable():
        yield Fault("name", _("The name holds a character that cannot be printed."))
    elif Template.objects.filter(name__iexact=template.name).exclude(pk=template.pk).exists():
        yield Fault("name", _("Another template has this name."))
    if template.quantity not in ("", *QUANTITIES):
        yield Fault("quantity", _("Leave it empty, or use one of: %(names)s.") % {"names": ", ".join(QUANTITIES)})


def create_template(
    *, name: str, definition: Any, by: User | None, quantity: str = "", note: str = "", **details: Any
) -> TemplateVersion:
    """A new template, with its first version as a draft. `details` go to the audit trail."""
    require(by, *WRITERS)
    definition = _checked(definition)
    template = Template(name=" ".join(name.split()), kind=_kind(definition), quantity=quantity)
    with writing():
        return versioning.add_draft(save(template, by=by, rules=_template_faults), definition, note, by, **details)


def clone(*, version: TemplateVersion, name: str, by: User | None, quantity: str | None = None) -> TemplateVersion:
    """A separate template that starts from this version."""
    require(by, *WRITERS)
    quantity = version.template.quantity if quantity is None else quantity
    template = Template(name=" ".join(name.split()), kind=version.template.kind, quantity=quantity)
    with writing():
        version.refresh_from_db()
        save(template, by=by, rules=_template_faults)
        return versioning.add_draft(template, version.definition, "", by, copy_of=version.pk)


@change
def new_version(*, version: TemplateVersion, by: User | None, note: str = "") -> TemplateVersion:
    """The template's next draft, starting from this version."""
    require(by, *WRITERS)
    version.refresh_from_db()
    return versioning.next_draft(version, version.definition, note, by)


def update_draft(
    *, version: TemplateVersion, values: Mapping[str, Any], by: User | None, digest: str = ""
) -> TemplateVersion:
    """Change any of `definition`, `note`, `name` and `quantity`. `digest` is that of the definition that was edited."""
    require(by, *WRITERS)
    changes = {"note": values["note"]} if "note" in values else {}
    if "definition" in values:
        changes["definition"] = _checked(values["definition"])
        if _kind(changes["definition"]) != version.template.kind:
            raise Refusal(_("A template keeps its kind: only a model template has a model."), "definition")
    with writing():
        versioning.require_draft(version, digest)
        _rename(version.template, values, by)
        return versioning.save_draft(version, changes, by)


def _rename(template: Template, values: Mapping[str, Any], by: User | None) -> None:
    wanted = {key: " ".join(values[key].split()) for key in ("name", "quantity") if key in values}
    if changed := [key for key, value in wanted.items() if value != getattr(template, key)]:
        if template.versions.exclude(approved_at=None).exists():
            raise Refusal(_("This is fixed once a version has been approved. Clone the template instead."), changed[0])
        save(template, by=by, values=wanted, rules=_template_faults)


def approve(*, version: TemplateVersion, by: User | None, digest: str = "") -> TemplateVersion:
    """Freeze a draft and retire the version that it replaces. `digest` is that of the definition that was reviewed."""
    return versioning.approve(version, by, digest, lambda definition: _checked(definition, for_use=True))


def retire(*, version: TemplateVersion, by: User | None, reason: str = "") -> TemplateVersion:
    return versioning.retire(version=version, by=by, reason=reason)
