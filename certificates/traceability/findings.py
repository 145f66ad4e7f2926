"""What one calibration found of each function or piece of a standard, and on which of them it casts doubt."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

from django.db import models
from django.db.models import Q, prefetch_related_objects
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from calibrations.procedure.results import figures_of
from certificates.models import Certificate
from certificates.sources import function_in
from certificates.traceability.links import Gap, Kind, Link
from certificates.traceability.serving import Served, runs_of
from instruments.models import AnyFunction, Certified, Function, HistoryEntry, Instrument
from instruments.models.measuring import FAILING
from instruments.selectors.functions import Curve, covers, curve_of
from instruments.selectors.history import judged_by
from labcal.core import language


class Part(NamedTuple):
    """A function by its id, or 0 for the first; or a piece of a set."""

    function: int
    piece: int = 0


class State(models.TextChoices):
    OUTSIDE = "outside", _("Outside its MPE")
    FAILED = "failed", _("Failed its test")
    WITHIN = "within", _("Within its MPE")
    NO_MPE = "no-mpe", _("No MPE to judge it by")
    NO_FIGURES = "no-figures", _("No figures as found")

    @property
    def tone(self) -> str:
        return {"outside": "bad", "failed": "bad", "within": "good"}.get(self.value, "")


class Found(NamedTuple):
    name: str
    state: State
    curve: Curve

    @property
    def largest(self) -> Certified | None:
        """The point with the largest correction as found."""
        known = (point for point in self.curve.points if point.found is not None)
        return max(known, key=lambda point: abs(float(point.found or 0)), default=None)


class Finding:
    """Parts go by the ids that they have in the entry's own instrument, which a later join does not change."""

    def __init__(self, entry: HistoryEntry) -> None:
        self.entry, self.device = entry, judged_by(entry)
        self._last_good: dict[int, HistoryEntry | None] = {}

    @cached_property
    def functions(self) -> dict[int, AnyFunction]:
        """The retired ones too: work may rest on them."""
        return {0: self.device} | {each.pk: each for each in self.device.functions.all()}

    @property
    def is_whole(self) -> bool:
        """Whether the device is one function and no more."""
        return len(self.functions) == 1 and not self.is_set

    @property
    def is_set(self) -> bool:
        return isinstance(self.device, Instrument) and self.device.is_set

    @cached_property
    def parts(self) -> dict[Part, Found]:
        """Those that the calibration vouches for."""
        prefetch_related_objects([self.entry], "points", "further_points__piece")
        return dict(self._pieces() if self.is_set else self._scales())

    def _scales(self) -> Iterator[tuple[Part, Found]]:
        for key, function in self.functions.items():
            if covers(self.entry, function):
                curve = curve_of(self.entry, function)
                state = _state(curve, has_mpe=bool(function.mpe), failed=key in self._failed)
                yield Part(key), Found(function.function_title, state, curve)

    def _pieces(self) -> Iterator[tuple[Part, Found]]:
        assert isinstance(self.device, Instrument)
        whole = curve_of(self.entry, self.device)
        for piece in self.device.pieces.all():
            curve = whole._replace(points=[point for point in whole.points if point.piece_id == piece.pk])
            yield Part(0, piece.pk), Found(piece.name, _state(curve, has_mpe=piece.mpe is not None), curve)

    @cached_property
    def _failed(self) -> set[int]:
        """By our own certificate, whose tests judge more than the mean corrections that the history keeps."""
        failing = self.entry.source == HistoryEntry.Source.OURS and self.entry.verdict_as_found in FAILING
        certificate = Certificate.objects.filter(history_entry=self.entry).first() if failing else None
        failed = set()
        for record, result in runs_of(certificate.content) if certificate else ():
            if result["stage"] == "as_found" and result["verdict"] in FAILING:
                if not any(figure.get("verdict") in FAILING for _path, figure in figures_of(result)):
                    return set(self.functions)  # it failed a check of the device as a whole
                failed.add(function_in(record["system"]))
        return failed

    @cached_property
    def blamed(self) -> set[Part]:
        """Those that it shows to be at fault."""
        return {part for part, found in self.parts.items() if found.state in (State.OUTSIDE, State.FAILED)}

    @cached_property
    def doubted(self) -> set[Part]:
        """Those whose work is recalled. If it found nothing wrong, that is all for which it has figures."""
        if not self.entry.out_of_tolerance:
            return {part for part, found in self.parts.items() if found.curve.points} or set(self.parts)
        if self.blamed and self.entry.verdict_as_found in FAILING and not self._failed:
            # Its issuer failed the device, perhaps for more than was typed in, so only figures clear a part.
            return {part for part, found in self.parts.items() if found.state != State.WITHIN}
        return self.blamed or set(self.parts)

    def parts_in(self, served: Served) -> dict[Part, str]:
        """What a certificate used of this device, with the names that it gave them."""
        if (key := self._key_of(served)) is None:
            return {}
        if served.is_set:
            return {Part(0, pk): name for pk, name in served.pieces.items()}
        return {Part(key): served.name or (self.functions[key].function_title if key in self.functions else "")}

    def _key_of(self, served: Served) -> int | None:
        if served.instrument in (None, self.entry.instrument_id):
            return served.function
        for key, function in self.functions.items():
            if isinstance(function, Function) and function.formerly_id == served.instrument:
                return key
        joined = getattr(self.entry.instrument, "joined_as", None)
        return 0 if joined and joined.pk == served.function else None

    def last_good(self, part: Part) -> HistoryEntry | None:
        """The latest earlier calibration that vouches for it and did not leave the device failed."""
        if part.function not in self._last_good:
            function = self.functions[part.function]
            own = (self.entry.instrument_id, function.formerly_id if isinstance(function, Function) else None)
            earlier = (each for each in self._earlier if each.instrument_id in own)
            self._last_good[part.function] = next((each for each in earlier if covers(each, function)), None)
        return self._last_good[part.function]

    @cached_property
    def _earlier(self) -> list[HistoryEntry]:
        """Newest first."""
        entry = self.entry
        joined = [each.formerly_id for each in self.functions.values() if isinstance(each, Function)]
        earlier = HistoryEntry.objects.filter(
            Q(date__lt=entry.date) | Q(date=entry.date, turn__lt=entry.turn),
            instrument__in=list(filter(None, [entry.instrument_id, *joined])),
            status=HistoryEntry.Status.STANDING,
        ).exclude(verdict_as_left__in=FAILING)
        return list(earlier.order_by("-date", "-turn", "-pk").prefetch_related("points", "further_points"))

    def gap(self, parts: Collection[Part]) -> Gap:
        """For a link that used these."""
        names = {"number": self.entry, "day": language.day(self.entry.date)}
        if self.is_whole:
            return Gap(Kind.OUT_OF_TOLERANCE, gettext("Certificate %(number)s of %(day)s found it so.") % names)
        listed = ", ".join(found.name for part, found in self.parts.items() if part in parts)
        text = gettext("Certificate %(number)s of %(day)s casts doubt on: %(parts)s.") % (names | {"parts": listed})
        return Gap(Kind.OUT_OF_TOLERANCE, text)


def _state(curve: Curve, *, has_mpe: bool, failed: bool = False) -> State:
    if curve.outside("found"):
        return State.OUTSIDE
    if failed:
        return State.FAILED
    if not curve.points or any(point.found is None for point in curve.points):
        return State.NO_FIGURES
    return State.WITHIN if has_mpe else State.NO_MPE


def add_findings(chain: Link) -> None:
    """What its next calibration found out of tolerance is in doubt before any recall is opened."""
    used = [(link, link.entry) for link in list(chain.walk())[1:] if link.entry and link.entry.instrument_id]
    history = HistoryEntry.objects.filter(
        instrument__in={pk for _link, entry in used for pk in _kept_under(entry)}, status=HistoryEntry.Status.STANDING
    ).order_by("date", "turn", "pk")
    findings: dict[int, Finding] = {}
    for link, entry in used:
        own = (each for each in history if each.instrument_id in _kept_under(entry))
        later = [each for each in own if (each.date, each.turn) > (entry.date, entry.turn)]
        if any(each.out_of_tolerance for each in later):
            following = [findings.setdefault(each.pk, Finding(each)) for each in later]
            doubts = _doubts(link.served, following)
            link.found_out = list(doubts)
            link.gaps += [findings[each.pk].gap(parts) for each, parts in doubts.items()]


def _kept_under(entry: HistoryEntry) -> list[int | None]:
    """The ids of the instruments whose histories go on from this entry."""
    joined = getattr(entry.instrument, "joined_as", None)
    return [entry.instrument_id, *([joined.instrument_id] if joined else ())]


def _doubts(used: list[Served], following: list[Finding]) -> dict[HistoryEntry, set[Part]]:
    """Each function is judged by the first of the later calibrations that vouches for it."""
    doubts: dict[HistoryEntry, set[Part]] = {}
    for served in used:
        finding = next((each for each in following if each.parts.keys() & each.parts_in(served)), None)
        if finding and finding.entry.out_of_tolerance and (parts := finding.doubted & set(finding.parts_in(served))):
            doubts.setdefault(finding.entry, set()).update(parts)
    return doubts
