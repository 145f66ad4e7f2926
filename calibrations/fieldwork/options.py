"""The options of a test. Each is declared once, and pages, the API and data sheets all go by that."""

from collections.abc import Iterator
from copy import deepcopy
from enum import Enum, auto
from typing import Any, Generic, Protocol, Self, TypeVar, overload

from django.core.exceptions import ValidationError
from django.db.models import Field, Model
from django.utils.translation import gettext as _

from calibrations.fieldwork.shelf import Shelf
from calibrations.models import Session
from labcal.core.fields import DocumentField
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import row_id
from labcal.core.trail import audit

T = TypeVar("T")
M = TypeVar("M", bound=Model)
MOST_ROWS = 100


class Of(Enum):
    """What an option belongs to, and so how far it is carried."""

    METHOD = auto()  # a data sheet may state it, and the next calibration starts from it
    EQUIPMENT = auto()  # the next calibration starts from it
    SENSOR = auto()  # the same, while the item keeps its elements
    DAY = auto()  # it must not reach the next calibration unnoticed


class HasValues(Protocol):
    values: dict[str, Any]


class Option(Generic[T]):
    """Described by a model field. With none given, it is the session's column of that name.

    One that is `trusted` enters the results on the technician's word alone, so the reviewer is shown it. One that is
    `of_the_item` belongs to a session's first test, whichever function that is of.
    """

    def __init__(
        self, of: Of, field: "Field[Any, Any] | None" = None, *, trusted: bool = False, of_the_item: bool = False
    ) -> None:
        self.of, self.trusted, self.of_the_item = of, trusted, of_the_item
        self.field: Any = field

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        if self.field is None:
            self.field = Session._meta.get_field(name)
        else:
            self.field.set_attributes_from_name(name)

    @overload
    def __get__(self, holder: None, owner: type) -> Self: ...
    @overload
    def __get__(self, holder: HasValues, owner: type) -> T: ...
    def __get__(self, holder: HasValues | None, owner: type) -> Any:
        return self if holder is None else self.value_in(holder.values)

    def __set__(self, holder: HasValues, value: T) -> None:
        holder.values[self.name] = value

    def value_in(self, values: dict[str, Any]) -> Any:
        return values[self.name] if self.name in values else self.default()

    @property
    def label(self) -> str:
        return str(self.field.verbose_name)

    def default(self) -> Any:
        return None if self.field.is_relation else self.field.get_default()

    def read(self, given: Any, shelf: Shelf) -> Any:
        """From a caller's own objects or from JSON, where a row is its id."""
        if given is None and self.field.null:
            return None
        if self.field.is_relation:
            return None if given is None else self._row(self.field.related_model, given, shelf)
        if isinstance(self.field, DocumentField):
            return self._document(given)
        if self.field.blank and given in (None, ""):
            return self.default()
        try:
            return self.field.clean(given, None)
        except ValidationError as error:
            raise Refusal(" ".join(error.messages), self.name) from None
        except (TypeError, OverflowError):
            raise Refusal(_("This value is of the wrong type."), self.name) from None

    def _document(self, given: Any) -> Any:
        shape = list if self.field.null else type(self.default())
        if not isinstance(given, (list, tuple) if shape is list else shape):
            raise Refusal(_("This value is of the wrong type."), self.name)
        return shape(deepcopy(given))

    def _row(self, model: type[M], given: Any, shelf: Shelf) -> M:
        found = given if isinstance(given, model) else shelf.row(model, row_id(str(given)) or 0)
        if found is None:
            raise Refusal(_("There is nothing with the id %(id)s.") % {"id": str(given)[:40]}, self.name)
        return found

    def written(self, value: Any) -> Any:
        return audit.as_logged(value)


class Rows(Option[list[M]]):
    """Several rows of a table, in order."""

    def __init__(self, of: Of, model: type[M], label: Any) -> None:
        super().__init__(of, DocumentField(label, default=list))
        self.model = model

    def read(self, given: Any, shelf: Shelf) -> list[M]:
        if isinstance(given, str | dict | int | float | None):
            raise Refusal(_("This value is of the wrong type."), self.name)
        if len(given := list(given)) > MOST_ROWS:
            raise Refusal(_("Give a list of at most %(limit)s ids.") % {"limit": MOST_ROWS}, self.name)
        return [self._row(self.model, each, shelf) for each in given]


class Options:
    """A kind of test declares its options on a subclass, and sees a test through it."""

    def __init__(self, holder: HasValues) -> None:
        self.values = holder.values


def declared_on(holder: type) -> Iterator[Option[Any]]:
    return (each for each in vars(holder).values() if isinstance(each, Option))
