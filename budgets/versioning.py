"""The steps from draft to retirement, for budget templates and data sheets alike.

Each has at most one draft and one approved version. Definitions are checked outside the write lock.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from django.db.models import Max, OuterRef, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from budgets.models import Version, digest_of
from labcal.core.accounts.access import MANAGER, WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Conflict
from labcal.core.trail.changes import change, save, writing

V = TypeVar("V", bound=Version)
Status = Version.Status


def _action(version: Version, verb: str) -> str:
    return f"{version.owner._meta.model_name}.{verb}"


def numbers_in_force(model: type[Version]) -> dict[str, Subquery]:
    """Annotations for what `model` holds versions of: `approved_number` and `draft_number`, or None."""
    own = model._default_manager.filter(**{model.version_of: OuterRef("pk")})
    wanted = (Status.APPROVED, Status.DRAFT)
    return {f"{status}_number": Subquery(own.filter(status=status).values("number")[:1]) for status in wanted}


def add_draft(owner: Any, definition: Any, note: str, by: User | None, **details: Any) -> Any:
    model = owner.versions.model
    number = (owner.versions.aggregate(last=Max("number"))["last"] or 0) + 1
    version = model(**{model.version_of: owner}, number=number, definition=definition, note=note, created_by=by)
    return save(version, by=by, action=_action(version, "drafted"), digest=version.digest, **details)


@change
def next_draft(version: V, definition: Any, note: str, by: User | None) -> V:
    require(by, *WRITERS)
    if draft := version.owner.versions.filter(status=Status.DRAFT).first():
        raise Conflict(_("Version %(number)s is still a draft. Edit it, or retire it first.") % vars(draft))
    added: V = add_draft(version.owner, definition, note, by, copy_of=version.pk)
    return added


def require_draft(version: Version, digest: str) -> None:
    version.refresh_from_db()
    if not version.is_draft:
        raise Conflict(_("This version is no longer a draft, so it cannot change. Start a new version from it."))
    if digest and digest != version.digest:
        raise Conflict(_("Someone has changed this draft since you opened it. Look at it again."))


def save_draft(version: V, changes: Mapping[str, Any], by: User | None) -> V:
    digest = digest_of(changes.get("definition", version.definition))
    return save(version, by=by, values=changes, action=_action(version, "edited"), digest=digest)


def approve(version: V, by: User | None, digest: str, check: Callable[[Any], object]) -> V:
    """`check` refuses a definition that is not fit for use."""
    require(by, MANAGER)
    require_draft(version, digest)
    check(version.definition)
    checked = version.digest
    with writing():
        require_draft(version, checked)
        for earlier in version.owner.versions.filter(status=Status.APPROVED):
            retire(version=earlier, by=by, reason=_("Replaced by version %(number)s.") % vars(version))
        values = {"status": Status.APPROVED, "approved_by": by, "approved_at": timezone.now()}
        return save(version, by=by, values=values, action=_action(version, "approved"), digest=checked)


@change
def retire(*, version: V, by: User | None, reason: str = "") -> V:
    """Close a version to new sessions; those that pinned it keep it. Any writer may retire a draft."""
    version.refresh_from_db()
    require(by, *(WRITERS if version.is_draft else [MANAGER]))
    if version.status == Status.RETIRED:
        raise Conflict(_("This version is already retired."))
    values = {"status": Status.RETIRED, "retired_by": by, "retired_at": timezone.now()}
    return save(version, by=by, values=values, action=_action(version, "retired"), reason=reason)
