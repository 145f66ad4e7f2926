"""Which of a device's functions a certificate's table is of, and which of a set's pieces each of its points."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from django.utils.translation import gettext as _

from instruments.models import AnyFunction, Function, Instrument, Piece, System
from instruments.selectors.limits import in_unit
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.tables.grid import Question, Unclear
from labcal.core.tables.values import MAX_QUESTIONS
from labcal.imports.history.names import spelling, words
from labcal.imports.history.rows import Point
from labcal.imports.plans import Plan, text

Subject = Instrument | System
ANSWERS = {"deviation": ("actual", "nominal")}


def functions_of(subject: Subject) -> list[AnyFunction]:
    """The first, those in use, and then the retired, which an old certificate may give. A gauge has its system's."""
    holder = subject
    if isinstance(subject, Instrument) and subject.kind == Instrument.Kind.ELEMENT and subject.system:
        holder = subject.system
    further = sorted(holder.functions.all(), key=lambda each: not each.is_active)
    if holder is not subject and not (further and isinstance(holder, System) and holder.elements.count() == 1):
        return [subject]
    return [holder, *further]


def in_use(functions: Sequence[AnyFunction]) -> list[AnyFunction]:
    return [each for each in functions if getattr(each, "is_active", True)]


def measuring(functions: Sequence[AnyFunction], unit: str) -> list[AnyFunction]:
    """Those that a table in this unit could be of."""
    return [each for each in functions if not (unit and each.unit) or units.compatible(unit, each.unit)]


def called(functions: Sequence[AnyFunction], name: str) -> list[AnyFunction]:
    """Those of this name, or else of this range."""
    for fits in (
        lambda each: each.function_title == name,
        lambda each: spelling(each.function_title) == spelling(name),
        lambda each: words(each.function_name) == words(name),
        lambda each: words(f"{each.function_name} {_range(each)}") == words(name),
        lambda each: words(_range(each)) == words(name),
    ):
        if words(name) and (found := [each for each in functions if fits(each)]):
            return in_use(found) or found
    return []


def _range(function: AnyFunction) -> str:
    return " ".join([*(f"{end.normalize():f}" for end in function.range or ()), function.unit])


def further(function: AnyFunction) -> Function | None:
    return function if isinstance(function, Function) else None


def choices(functions: Sequence[AnyFunction]) -> dict[str, str]:
    return {str(each.function_key): each.function_title for each in functions}


def answered(plan: Plan, question: Question) -> str:
    """Raises `Unclear` while it is open."""
    answer = plan.order.answers.get(question.key, "")
    if answer not in question.choices:
        raise Unclear(question)
    return answer


def ask(plan: Plan, question: Question) -> None:
    if len(plan.questions) < MAX_QUESTIONS:
        plan.questions.setdefault(question.key, question)


def converted(point: Point, given: str, unit: str, sign: int, sign_as_found: int) -> Point:
    """Its corrections and its U."""
    convert = partial(in_unit, source=given, target=unit, interval=True)
    found = point.correction_as_found
    return point._replace(
        correction=convert(point.correction) * sign + 0,  # never −0
        correction_as_found=found if found is None else convert(found) * sign_as_found + 0,
        U=convert(point.U),
    )


class Pieces:
    def __init__(self, plan: Plan, instrument: Instrument) -> None:
        self.plan, self.instrument = plan, instrument
        self.all = list(instrument.pieces.all())

    def nominal(self, piece: Piece, unit: str) -> Decimal:
        return in_unit(piece.nominal, self.instrument.unit, unit)

    def of_size(self, value: Decimal, unit: str) -> list[Piece]:
        return [piece for piece in self.all if self.nominal(piece, unit) == value]

    def called(self, name: str) -> list[Piece]:
        found = [piece for piece in self.all if piece.name == name]
        return found or [piece for piece in self.all if _marked(piece.name) == _marked(name)]

    def find(self, name: str, value: Decimal | None, unit: str, place: str, key: int) -> Piece:
        """By its name, or else by its nominal value. Of twins, the question says which `place` of the file it means."""
        found = self.called(name)
        said = {"name": name[:60], "value": f"{text(value)} {unit}", "set": self.instrument, "place": place}
        if found and value is not None and not (found := [each for each in found if each in self.of_size(value, unit)]):
            raise Refusal(_("The piece “%(name)s” is not registered with the nominal value %(value)s.") % said, "piece")
        if not found and value is None:
            raise Refusal(_("%(set)s has no piece “%(name)s”. Register it first.") % said, "piece")
        if not found and value is not None and not (found := self.of_size(value, unit)):
            raise Refusal(_("%(set)s has no piece of %(value)s. Register it first.") % said, "piece")
        found = [piece for piece in found if piece.is_active] or found
        if len(found) == 1:
            return found[0]
        pieces = {str(piece.pk): piece for piece in found}
        question = _("%(place)s: several pieces have the nominal value %(value)s. Which is this?") % said
        return pieces[
            answered(self.plan, Question(f"piece:{key}", question, {pk: each.name for pk, each in pieces.items()}))
        ]

    def sign(self) -> int:
        """For a correction that was worked out as minus a stated error.

        The VIM has a weight's error as nominal minus actual value, and many certificates have it the other way round.
        """
        question = _(
            "The file gives the pieces' errors. Is a piece with a positive error larger than its nominal value?"
        )
        choices = {
            "actual": _("Yes: error = actual − nominal value"),
            "nominal": _("No: error = nominal − actual value"),
        }
        return -1 if answered(self.plan, Question("deviation", question, choices)) == "actual" else 1


def _marked(name: str) -> str:
    return "".join(name.casefold().replace(",", ".").split())
