"""How a test's options are asked. The set-up form is made of these, and names no kind."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django import forms
from django.db.models import QuerySet

from calibrations.fieldwork.options import HasValues, Option, Rows
from labcal.core.fields import NumberField
from labcal.core.plain.numbers import plain

# The question that decides whether another applies, and the answers with which it does.
When = tuple[str, Sequence[str]]
TICKED = ["true"]


@dataclass
class Question:
    """Its answer is the option of its name, or whatever options `gives` makes of it.

    While it does not apply, its option is at the default. An option that is not asked at all stays as it is.
    `fold` is the title under which it is put away; with none, it is always in sight.
    """

    name: str
    field: forms.Field
    initial: Any
    fold: Any = ""
    when: When | None = None
    gives: Callable[[Any], Mapping[str, Any]] | None = None
    # Whether its fold starts open.
    notable: bool = False


class AtPoint(NamedTuple):
    """One cell of the table of points. Its answer goes to `path` within the option, and an empty one is left out."""

    option: str
    path: Sequence[str]
    column: str
    field: forms.Field
    initial: Any

    @property
    def nominal(self) -> str:
        return self.path[0]


def ask(
    test: HasValues,
    option: Option[Any],
    fold: Any = "",
    when: When | None = None,
    *,
    field: forms.Field | None = None,
    among: QuerySet[Any] | None = None,
) -> Question:
    """With the option's own field, unless another is given. What the test has already stays `among` the choices."""
    value = option.value_in(test.values)
    if among is not None:
        held = value if isinstance(option, Rows) else [value] if value else []
        rows = among.model._default_manager.filter(pk__in=[*among.values_list("pk", flat=True), *(e.pk for e in held)])
        described: dict[str, Any] = {"label": option.label, "required": False}
        if isinstance(option, Rows):
            field = forms.ModelMultipleChoiceField(
                rows.order_by("pk"), widget=forms.CheckboxSelectMultiple, **described
            )
        else:
            field = forms.ModelChoiceField(rows.order_by("pk"), empty_label="—", **described)
    return Question(option.name, field or option.field.formfield(), value, fold, when, notable=in_use(test, option))


def in_use(test: HasValues, *options: Option[Any]) -> bool:
    """What does not suit a test is still asked while the test has it, or nobody could take it out."""
    return any(option.value_in(test.values) != option.default() for option in options)


def numbers_in(text: str) -> list[str]:
    """As people type them or paste them from a spreadsheet. A comma is a decimal mark, unless a space follows it."""
    number = NumberField()
    return [plain(number.to_python(word)) for word in re.split(r",?\s+|;", text.strip()) if word]
