"""A set of weights or gauge blocks on one day, and the pieces of it that are used together at a point."""

import math
from collections.abc import Sequence
from copy import copy
from decimal import Decimal
from itertools import pairwise
from typing import Any, Self

from budgets.arithmetic.parts import exact
from budgets.arithmetic.terms import ROOT_3, Notes, Term
from budgets.standards.schema import Certificate, Piece, Standard
from budgets.standards.use import StandardInUse, dof_of
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.plain.phrases import say


class SetInUse(StandardInUse):
    """The pieces of one set were calibrated against the same standards, so their uncertainties add linearly."""

    def __init__(self, standard: Standard, notes: Notes, **options: Any) -> None:
        self.chosen: list[Piece] = []
        super().__init__(standard, notes, **options)

    def _check_figures(self) -> None:
        found = {each.name: each for each in self.newest.pieces} if self.newest else {}
        self.pieces = {piece.name: piece.as_certified(found.get(piece.name)) for piece in self.standard.pieces}

    def taking(self, names: Sequence[str]) -> Self:
        """With those of `names` that are its pieces."""
        stack = copy(self)
        stack.chosen = [self.pieces[name] for name in names if name in self.pieces]
        refuse_any(Fault("", reason) for piece in stack.chosen if (reason := self._why_unfit(piece)))
        if not self.corrections and any(piece.corrections for piece in stack.chosen):
            stack.corrections = True
            stack.chosen = [piece if piece.corrections else _on_its_mpe(piece) for piece in stack.chosen]
        return stack

    def _why_unfit(self, piece: Piece) -> str:
        names = {"piece": piece.name, "name": self.name}
        corrected = self.corrections or piece.corrections
        if corrected and (piece.correction is None or piece.U is None):
            return say("{name} has corrections on, but {piece} has no correction with its U.", **names)
        if not corrected and piece.mpe is None:
            return say("{name} has corrections off, so {piece} needs an MPE.", **names)
        if not corrected and abs(exact(piece.correction or 0.0)) > exact(piece.mpe or 0.0):
            return say("The newest certificate shows {piece} of {name} outside its own MPE.", **names)
        return ""

    @property
    def nominal(self) -> Decimal:
        return sum((exact(piece.nominal) for piece in self.chosen), Decimal(0))

    def mpe(self, reading: float) -> Decimal:
        return sum((exact(piece.mpe or 0.0) for piece in self.chosen), Decimal(0))

    def correction(self, reading: float) -> float:
        return self._own_correction(reading) if self.corrections else 0.0

    def _own_correction(self, reading: float) -> float:
        return math.fsum(piece.correction or 0.0 for piece in self.chosen)

    def terms(self, reading: float) -> list[Term]:
        pieces = [piece.name for piece in self.chosen]
        terms = super().terms(reading) if pieces else []
        return [term._replace(origin={**(term.origin or {}), "pieces": pieces}) for term in terms]

    @property
    def _listed(self) -> str:
        return " + ".join(piece.name for piece in self.chosen)

    def _certificate(self, reading: float) -> Term:
        u = math.fsum((piece.U or 0.0) / piece.k for piece in self.chosen)
        basis = say("The sum of U/k of {pieces}, {u} {unit}.", pieces=self._listed, u=u, unit=self.unit)
        dof = min(dof_of(piece, self.rules) for piece in self.chosen)
        origin = self.origin(*filter(None, [self.newest]))
        return Term("u2", say("Certificate of {name}", name=self.name), u, self.unit, basis, "normal", dof, 1.0, origin)

    def _specification(self, reading: float) -> Term:
        mpe = float(self.mpe(reading))
        basis = say("The MPEs of {pieces} sum to {mpe} {unit}; over √3.", pieces=self._listed, mpe=mpe, unit=self.unit)
        return super()._specification(reading)._replace(u=mpe / ROOT_3, basis=basis)

    def _drift(self, reading: float) -> tuple[float, str, tuple[Certificate, ...]]:
        sizes = []
        certificates: dict[int, Certificate] = {}
        for piece in self.chosen:
            if change := max(self._changes(piece.name), key=lambda change: change[0], default=None):
                certificates |= {id(each): each for each in change[1:]}
            sizes.append(change[0] if change else self._declared(piece))
        drift = math.fsum(sizes)
        basis = say(
            "The drifts of {pieces} sum to {drift} {unit}; over √3.", pieces=self._listed, drift=drift, unit=self.unit
        )
        return drift, basis, tuple(certificates.values())

    def _changes(self, name: str) -> list[tuple[float, Certificate, Certificate]]:
        listed = [(each, found) for each in self.certificates for found in each.pieces if found.name == name]
        return [
            (abs(arrived - before.correction) + (before.U + now.U if self.with_uncertainty else 0.0), earlier, later)
            for (earlier, before), (later, now) in pairwise(listed)
            if (arrived := now.as_found(adjusted=later.adjusted)) is not None
        ]

    def _declared(self, piece: Piece) -> float:
        drift = self.standard.drift if piece.drift is None else piece.drift
        if drift is None:
            self._warn_of_unknown_drift()
        return drift or 0.0


def _on_its_mpe(piece: Piece) -> Piece:
    """Beside pieces that are corrected, so that its MPE/√3 still adds linearly to their U/k."""
    return piece.model_copy(update={"correction": 0.0, "U": piece.mpe, "k": ROOT_3, "dof": None})


def in_use(standard: Standard, notes: Notes, **options: Any) -> StandardInUse:
    return (SetInUse if standard.pieces else StandardInUse)(standard, notes, **options)


def stacked(standards: Sequence[StandardInUse], names: Sequence[str] | None) -> list[StandardInUse]:
    """The standards of a point, with each set narrowed to the pieces that the point names."""
    sets = [each for each in standards if isinstance(each, SetInUse)]
    if names is None:
        if sets:
            raise Refusal(say("{name} is a set. Name the pieces that are used here.", name=sets[0].name))
        return list(standards)
    if not sets:
        raise Refusal(say("None of the standards here is a set of pieces."))
    for index, name in enumerate(names):
        if name in names[:index]:
            raise Refusal(say("{piece} is named twice. Give each piece of a set a name of its own.", piece=name))
        if (count := sum(name in each.pieces for each in sets)) != 1:
            message = say("Two sets have a piece {piece}.", piece=name)
            raise Refusal(message if count else say("No set here has a piece {piece}.", piece=name))
    return [each.taking(names) if isinstance(each, SetInUse) else each for each in standards]
