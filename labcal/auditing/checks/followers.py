"""The models whose trail says more, or less, than old and new values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from django.utils.translation import gettext as _

from budgets.models import Template, digest_of
from budgets.shipped import SHIPPED
from calibrations.datasheets.shipped import SHIPPED as SHEETS
from instruments.models import FurtherPoint, HistoryPoint, Position
from instruments.services.history import LOGGED_FIELDS, LOGGED_FURTHER
from labcal.auditing.checks.replay import Follower, Logged, State, Trails
from labcal.core.plain.numbers import plain


class Devices(Follower):
    """When a customer takes over its due dates, all of them switch at once between two dates that are followed."""

    unfollowed: tuple[str, ...] = ("due_date",)

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        for row in rows:
            switched = row.stated_due_date and row.due_date in (row.stated_due_date, row.laboratory_due_date)
            if not switched and states[row.pk].get("due_date") != (row.due_date and row.due_date.isoformat()):
                yield self.differs(row, _("its due date"))


class Systems(Devices):
    """The tag is a copy of the position's."""

    unfollowed = ("due_date", "tag")

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        yield from super().further(rows, trails, states)
        tags = dict(Position.objects.filter(pk__in=[row.position_id for row in rows]).values_list("pk", "tag"))
        yield from (self.differs(row, _("its tag")) for row in rows if row.tag != tags.get(row.position_id, ""))


class History(Follower):
    batch = 200

    def follow(self, state: State, entry: Logged) -> None:
        if entry.action == "historyentry.points_recorded":
            state.update(points=entry.details["points"], columns=entry.details["columns"])
            state["further"] = entry.details.get("further", [])

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        stored = defaultdict(list)
        for entry, *figures in HistoryPoint.objects.filter(entry__in=rows).values_list("entry", *LOGGED_FIELDS):
            stored[entry].append(dict(zip(LOGGED_FIELDS, figures, strict=True)))
        further = defaultdict(list)
        for entry, *figures in FurtherPoint.objects.filter(entry__in=rows).values_list("entry", *LOGGED_FURTHER):
            further[entry].append(figures)
        for row in rows:
            state = states[row.pk]
            points = [[point[name] for name in state.get("columns", ())] for point in stored[row.pk]]
            logged = [*state.get("points", ()), *state.get("further", ())]
            if _as_text([*points, *further[row.pk]]) != _as_text(logged):
                yield self.differs(row, _("a point"))


def _as_text(points: Sequence[Sequence[Any]]) -> list[list[str]]:
    def text(figure: Any) -> str:
        try:
            return "" if figure is None else plain(Decimal(str(figure)))
        except InvalidOperation:  # a unit
            return str(figure)

    return [list(map(text, point)) for point in points]


class Digested(Follower):
    """A large document stays out of the trail, which has its digest instead."""

    batch = 50

    def follow(self, state: State, entry: Logged) -> None:
        if "digest" in entry.details:
            state["digest"] = entry.details["digest"]

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        return (self.differs(row, _("its content")) for row in rows if row.digest != states[row.pk].get("digest"))


class Templates(Follower):
    def installed(self, row: Any) -> State | None:
        if row.shipped not in SHIPPED:
            return None
        name, quantity, _method = SHIPPED[row.shipped]
        return {"name": name, "kind": Template.Kind.COMPARISON, "quantity": quantity, "shipped": row.shipped}


class TemplateVersions(Digested):
    def installed(self, row: Any) -> State | None:
        if row.number != 1 or row.template.shipped not in SHIPPED:
            return None
        digest = digest_of({"method": SHIPPED[row.template.shipped][2]})
        known = {"template": row.template_id, "number": 1, "approved_at": row.approved_at}
        return known | {"status": "approved", "digest": digest}


class DataSheets(Follower):
    def installed(self, row: Any) -> State | None:
        return {"name": SHEETS[row.shipped][0], "shipped": row.shipped} if row.shipped in SHEETS else None


class DataSheetVersions(Digested):
    def installed(self, row: Any) -> State | None:
        if row.number != 1 or row.sheet.shipped not in SHEETS:
            return None
        known = {"sheet": row.sheet_id, "number": 1, "approved_at": row.approved_at}
        return known | {"status": "approved", "digest": digest_of(SHEETS[row.sheet.shipped][1])}


class Named(Follower):
    """Its first entry names a few of its fields, in `named`."""

    named: tuple[str, ...] = ()

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.fields = {name: self.fields[name] for name in self.named}

    def follow(self, state: State, entry: Logged) -> None:
        state.update({name: entry.details[name] for name in self.named if name in entry.details})


class Files(Named):
    named = ("sha256", "size")


class SigningKeys(Named):
    named = ("fingerprint",)


class Tokens(Named):
    named = ("scope", "expires_at")

    def further(self, rows: list[Any], trails: Trails, states: dict[int, State]) -> Iterator[str]:
        for row in rows:
            if (row.revoked_at is not None) != any(entry.action == "token.revoked" for entry in trails[row.pk]):
                yield self.differs(row, _("its revocation"))
