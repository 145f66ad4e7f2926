"""A standard and its certificates, as a record lists them."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Field, StrictBool, model_validator

from budgets.arithmetic.allowance import Device
from budgets.arithmetic.parts import (
    Day,
    Dof,
    Identity,
    Name,
    NonNegative,
    Number,
    Part,
    Positive,
    PressureKind,
    Text,
    Unit,
)
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.plain.phrases import say

MAX_PIECES = 200
_Named = TypeVar("_Named", "Piece", "CertifiedPiece")


class Certified(Part):
    """What a certificate says of one value or one piece."""

    correction: Number
    correction_as_found: Number | None = None
    U: NonNegative
    k: Positive = 2.0
    dof: Dof | None = None

    def as_found(self, *, adjusted: bool) -> float | None:
        """Unknown after an adjustment that gives none: a change of correction would then be the adjustment."""
        if self.correction_as_found is not None:
            return self.correction_as_found
        return None if adjusted else self.correction

    def scaled(self, factor: float) -> Self:
        sizes = {name: getattr(self, name) for name in ("correction", "correction_as_found", "U")}
        return self.model_copy(update={name: size * factor for name, size in sizes.items() if size is not None})


class CertificatePoint(Certified):
    value: Number


class CertifiedPiece(Certified):
    name: Name


class Piece(Part):
    """A weight or a gauge block. Its value is `nominal` + `correction`."""

    name: Name
    nominal: Number
    id: Identity | None = None
    corrections: StrictBool = False  # its own is applied, though the set is used on its MPEs
    correction: Number | None = None
    U: NonNegative | None = None
    k: Positive = 2.0
    dof: Dof | None = None
    mpe: Positive | None = None
    drift: NonNegative | None = None

    def as_certified(self, found: CertifiedPiece | None) -> Self:
        return self.model_copy(update=found.model_dump(include={"correction", "U", "k", "dof"})) if found else self


def _each_name_once(pieces: list[_Named]) -> list[_Named]:
    for name, count in Counter(piece.name for piece in pieces).most_common(1):
        if count > 1:
            raise Refusal(say("{piece} is named twice. Give each piece of a set a name of its own.", piece=name))
    return pieces


def _each_value_once(points: list[CertificatePoint]) -> list[CertificatePoint]:
    ordered = sorted(points, key=lambda point: point.value)
    for before, after in pairwise(ordered):
        if before.value == after.value:
            raise Refusal(say("The certificate gives the value {value} twice.", value=after.value))
    return ordered


class Certificate(Part):
    date: Day
    points: Annotated[list[CertificatePoint], Field(max_length=500), AfterValidator(_each_value_once)] = []
    pieces: Annotated[list[CertifiedPiece], Field(max_length=MAX_PIECES), AfterValidator(_each_name_once)] = []
    id: Identity | None = None
    number: Text | None = None
    laboratory: Text | None = None
    due: Day | None = None
    unit: Unit | None = None
    adjusted: StrictBool = False

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.model_fields_set & {"points", "pieces"}:
            raise Refusal(say("This key is required."), "points")
        return self

    @property
    def identity(self) -> dict[str, Any]:
        return {"id": self.id, "number": self.number, "laboratory": self.laboratory, "date": self.date.isoformat()}

    @property
    def label(self) -> str:
        return self.number or self.date.isoformat()


class Standard(Device):
    name: Name
    unit: Unit
    corrections: StrictBool = False
    stability: NonNegative | None = None
    drift: NonNegative | None = None
    drift_with_uncertainty: StrictBool = False
    due: Day | None = None
    pressure: PressureKind | None = None
    history: Annotated[list[Certificate], Field(max_length=200)] = []
    pieces: Annotated[list[Piece], Field(max_length=MAX_PIECES), AfterValidator(_each_name_once)] = []

    @model_validator(mode="after")
    def _a_scale_or_a_set(self) -> Self:
        refuse_any(self._faults_as_a_set() if self.pieces else self._faults_as_a_scale())
        return self

    def _faults_as_a_set(self) -> Iterator[Fault]:
        of_a_scale = [key for key in ("resolution", "mpe") if getattr(self, key)]
        of_a_scale += [f"history[{index}].points" for index, each in enumerate(self.history) if each.points]
        for key in of_a_scale:
            yield Fault(key, say("A set has no scale. Its figures are those of its pieces."))
        names = {piece.name for piece in self.pieces}
        for index, certificate in enumerate(self.history):
            for name in sorted({found.name for found in certificate.pieces} - names):
                yield Fault(f"history[{index}].pieces", say("No set here has a piece {piece}.", piece=name))

    def _faults_as_a_scale(self) -> Iterator[Fault]:
        for index, certificate in enumerate(self.history):
            if certificate.pieces:
                yield Fault(f"history[{index}].pieces", say("None of the standards here is a set of pieces."))
