"""Every followed table against the trail: rows edited, added or deleted behind the application's back."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from django.apps import apps
from django.utils.translation import gettext as _

from labcal.auditing.checks import followers
from labcal.auditing.checks.reading import batches, examined
from labcal.auditing.checks.replay import Follower, Logged, Trails
from labcal.auditing.checks.sessions import Sessions
from labcal.core.models import AuditEntry, StoredFile
from labcal.core.trail import audit

# By label, since some belong to packages that this one may not import.
FOLLOWED: dict[str, type[Follower]] = {
    "core.laboratory": Follower,
    "core.user": Follower,
    "core.token": followers.Tokens,
    "core.customer": Follower,
    "instruments.site": Follower,
    "instruments.position": Follower,
    "instruments.system": followers.Systems,
    "instruments.instrument": followers.Devices,
    "instruments.placement": Follower,
    "instruments.switch": Follower,
    "instruments.function": Follower,
    "instruments.piece": Follower,
    "instruments.historyentry": followers.History,
    "instruments.intervalchange": Follower,
    "instruments.event": Follower,
    "instruments.document": Follower,
    "budgets.template": followers.Templates,
    "budgets.templateversion": followers.TemplateVersions,
    "calibrations.authorisation": Follower,
    "calibrations.datasheet": followers.DataSheets,
    "calibrations.datasheetversion": followers.DataSheetVersions,
    "calibrations.itemsheet": Follower,
    "calibrations.scopeline": Follower,
    "calibrations.session": Sessions,
    "certificates.signingkey": followers.SigningKeys,
    "imports.import": Follower,
    "integration.workorder": Follower,
    "integration.webhook": Follower,
    "auditing.recall": Follower,
    "auditing.impact": followers.Digested,
    "auditing.omission": followers.Digested,
    "auditing.disposition": Follower,
}


def breaks() -> Iterator[str]:
    for label, follower in FOLLOWED.items():
        yield from _table_breaks(follower(apps.get_model(label)))


def file_breaks() -> Iterator[str]:
    files = StoredFile.objects.order_by("pk").values_list("pk", "name", "size", "sha256", "content")
    for pk, name, size, sha256, stored in files.iterator(chunk_size=1):
        content = stored.encode() if isinstance(stored, str) else bytes(stored)  # SQLite lets text into any column
        if len(content) != size or hashlib.sha256(content).hexdigest() != sha256:
            yield _("File %(id)s (%(name)s) was altered: it does not match its SHA-256.") % {"id": pk, "name": name}
    yield from _table_breaks(followers.Files(StoredFile))


def _table_breaks(follower: Follower) -> Iterator[str]:
    rows = follower.model._default_manager.all()
    entries = AuditEntry.objects.filter(object_type=follower.model._meta.label_lower)
    for ids in batches(rows, "pk", follower.batch):
        yield from examined(ids, follower.kind, partial(_examine, follower))
    for named in batches(entries, "object_id", 2000):
        present = rows.filter(pk__in=[pk for pk in named if pk.isdecimal()]).values_list("pk", flat=True)
        for pk in sorted(set(named) - set(map(str, present))):
            label = entries.filter(object_id=pk).order_by("id").values_list("object_label", flat=True).last()
            yield _("%(kind)s %(id)s (%(label)s) was deleted.") % {"kind": follower.kind, "id": pk, "label": label}


def _examine(follower: Follower, ids: Sequence[int]) -> Iterator[str]:
    entries = AuditEntry.objects.filter(object_type=follower.model._meta.label_lower, object_id__in=list(map(str, ids)))
    trails: Trails = defaultdict(list)
    for pk, *logged in entries.order_by("object_id", "id").values_list("object_id", *Logged._fields):
        trails[int(pk)].append(Logged(*logged))
    for owed in audit.owed(follower.model._meta.label_lower, ids):
        trails[int(owed.object_id)].append(Logged(0, owed.action, owed.actor_id, dict(owed.details)))
    return follower.examine(follower.rows(ids), trails)
