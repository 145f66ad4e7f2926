"""Whether a certificate that rested on the standard used what is in doubt, and which corrections it should have had."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from certificates.models import Certificate
from certificates.traceability.findings import Finding, Part, State
from certificates.traceability.serving import Served, served_by, sources_behind
from instruments.models import HistoryEntry
from labcal.auditing.recall import scope
from labcal.auditing.recall.revising import Corrections, as_points
from labcal.core.plain.phrases import Phrase, say


class Sifted(NamedTuple):
    """With nothing `known` the certificate is left out, and `causes` say why, if it came near enough to ask."""

    known: dict[tuple[int, int], Corrections]
    causes: list[Phrase]


class Sieve:
    """Give it the certificates in order of id, and tell it what became of each that others rest on."""

    def __init__(self, finding: Finding, doubted: Collection[Part]) -> None:
        self.finding, self.doubted = finding, doubted
        self.entries = scope.earlier_than(finding.entry).in_bulk()
        self.earlier = set(self.entries)
        right = scope.figures_of(finding.entry)
        self.mistyped = {
            pk: _differing(scope.figures_of(self.entries[pk]), right) for pk in scope.mistaken_for(finding.entry)
        }
        # By entry and function. None where we hold no certificate that could be computed again.
        self.recomputed: dict[int, Mapping[int, Corrections] | None] = {}

    def pass_on(self, entry: HistoryEntry, corrections: Mapping[int, Corrections] | None) -> None:
        self.entries[entry.pk], self.recomputed[entry.pk] = entry, corrections

    def may_reach(self, used: Iterable[int]) -> bool:
        """Whether any of these entries is the standard's, or has been recalled."""
        return any(pk in self.earlier or self.recomputed.get(pk, {}) != {} for pk in used)

    def sift(self, certificate: Certificate, used: Collection[int]) -> Sifted:
        known: dict[tuple[int, int], Corrections] = {}
        spared: dict[tuple[Phrase, int], list[str]] = {}
        content = certificate.content
        for role, source in sources_behind(content):
            if (pk := source["history_entry"]) not in used or not self.may_reach([pk]):
                continue
            entry = self.entries[pk]
            for served in served_by(content, role, source):
                if corrections := self._handed_down(entry, served) or self._found(certificate, entry, served):
                    known[pk, served.function] = corrections
                for cause, name in () if corrections else self._causes(entry, served):
                    spared.setdefault((cause, pk), []).append(name)
        causes = [say("{names}: {cause}", names=", ".join(names), cause=cause) for (cause, _), names in spared.items()]
        return Sifted(known, causes)

    def _handed_down(self, entry: HistoryEntry, served: Served) -> Corrections | None:
        recomputed = self.recomputed.get(entry.pk, {})
        if recomputed is None:
            return Corrections(entry.certificate_number, "", [], measured=False)
        return recomputed.get(served.key_in(entry))

    def _found(self, certificate: Certificate, entry: HistoryEntry, served: Served) -> Corrections | None:
        used = self.finding.parts_in(served) if entry.pk in self.earlier else {}
        # Work on a mistyped entry of this very calibration came after it, whatever the dates say.
        if wrong := [part for part in used if part in self.mistyped.get(entry.pk, ())]:
            return self._corrections(wrong, "correction")
        suspect = [part for part in used if part in self.doubted and self._is_since_good(certificate, entry, part)]
        if not suspect or entry.pk in self.mistyped:
            return None
        # Work done after the standard came back, on its old certificate, met it as it was left.
        return self._corrections(
            suspect, "correction" if certificate.calibrated_on > self.finding.entry.date else "found"
        )

    def _is_since_good(self, certificate: Certificate, entry: HistoryEntry, part: Part) -> bool:
        good = self.finding.last_good(part)
        return (
            good is None or certificate.calibrated_on > good.date or (entry.date, entry.turn) >= (good.date, good.turn)
        )

    def _corrections(self, parts: list[Part], column: str) -> Corrections:
        """Of one function, or of some pieces of a set."""
        curves = [self.finding.parts[part].curve for part in parts if part in self.finding.parts]
        points = as_points((point for curve in curves for point in curve.points), column)
        pieces = tuple(part.piece for part in parts if part.piece)
        unit = curves[0].unit if curves else ""
        return Corrections(self.finding.entry.certificate_number, unit, points, measured=True, pieces=pieces)

    def _causes(self, entry: HistoryEntry, served: Served) -> list[tuple[Phrase, str]]:
        if entry.pk not in self.earlier:
            cause = say("its test in {number} did not rest on what is in doubt.", number=entry.certificate_number)
            return [(cause, " · ".join(filter(None, (str(entry.subject), served.name))))]
        return [(self._cause(entry, part), name) for part, name in self.finding.parts_in(served).items()]

    def _cause(self, entry: HistoryEntry, part: Part) -> Phrase:
        number = self.finding.entry.certificate_number
        if entry.pk in self.mistyped:
            return say("the entry that was corrected had the right figures here.")
        if part in self.doubted:
            return say("used before its last good calibration, {number}.", number=str(self.finding.last_good(part)))
        if part not in self.finding.parts:
            return say("not calibrated under {number}.", number=number)
        state = self.finding.parts[part].state
        if state == State.WITHIN:
            return say("found within its MPE by {number}.", number=number)
        if state == State.NO_MPE:
            return say("not failed by {number}, and has no MPE to judge it by.", number=number)
        return say("not failed by {number}, which has no figures for it as found.", number=number)


def _differing(one: Mapping[Part, object], other: Mapping[Part, object]) -> set[Part]:
    return {part for part in {*one, *other} if one.get(part) != other.get(part)}
