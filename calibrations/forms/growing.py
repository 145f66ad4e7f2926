"""A form whose later questions follow from the answers to its earlier ones."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Model
from django.utils.datastructures import MultiValueDict

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.fieldwork.questions import Question, When
from labcal.core.fields import date_input
from labcal.core.forms import ModelForm


class GrowingForm(ModelForm):
    """Fields are added one by one, and each can be read as soon as it is there."""

    data: MultiValueDict[str, Any]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        sent: Any = self.data
        lists = sent.lists() if hasattr(sent, "lists") else ((name, _listed(value)) for name, value in sent.items())
        self.data = MultiValueDict(dict(lists))
        self.conditions: dict[str, When] = {}

    def add(self, name: str, field: forms.Field, initial: Any, when: When | None = None, *, sent: bool = True) -> None:
        """One that was not on the page that was `sent` counts as left alone."""
        if type(field.widget) is forms.DateInput:
            field.widget = date_input()
        self.fields[name], self.initial[name] = field, initial
        self._bound_fields_cache.pop(name, None)  # type: ignore[attr-defined]
        self.conditions.pop(name, None)
        if when:
            self.conditions[name] = when
            field.widget.attrs |= {"data-show-when": when[0], "data-show-for": "|".join(when[1])}
        if not (sent and self.is_bound):
            shown = field.prepare_value(initial)
            self.data.setlist(name, [str(each.pk if isinstance(each, Model) else each) for each in _listed(shown)])

    def applies(self, name: str) -> bool:
        if name not in self.conditions:
            return name in self.fields
        other, shown_for = self.conditions[name]
        return other in self.fields and str(self._raw(other)).lower() in shown_for and self.applies(other)

    def _raw(self, name: str) -> Any:
        raw = self.fields[name].widget.value_from_datadict(self.data, self.files, name)
        return "" if raw is None else raw

    def answer(self, name: str, otherwise: Any = None) -> Any:
        """`otherwise` stands for one that does not apply, or cannot be read."""
        try:
            return self.fields[name].clean(self._raw(name)) if self.applies(name) else otherwise
        except ValidationError:
            return otherwise

    def options(self, questions: Mapping[str, Question]) -> dict[str, Any]:
        """What the answers set. `questions` are by their fields' names."""
        unread = object()
        hidden = (each.name for name, each in questions.items() if each.name in OPTIONS and not self.applies(name))
        found = {name: OPTIONS[name].default() for name in hidden}
        for name, question in questions.items():
            if (answer := self.answer(name, unread)) is unread:
                continue
            if question.gives:
                found |= question.gives(answer)
            elif question.name in OPTIONS:
                found[question.name] = (
                    list(answer) if isinstance(question.field, forms.ModelMultipleChoiceField) else answer
                )
        return found

    def folds(self, questions: Mapping[str, Question]) -> dict[str, dict[str, Any]]:
        """By title; the empty one holds what is always in sight."""
        found: dict[str, dict[str, Any]] = {}
        for name, question in questions.items():
            fold = found.setdefault(str(question.fold), {"title": question.fold, "fields": [], "open": False})
            fold["fields"].append(self[name])
            fold["open"] |= name in self.errors or (question.notable and self.applies(name))
        return found

    def clean(self) -> None:
        for name in [name for name in self.errors if name in self.fields and not self.applies(name)]:
            del self.errors[name]


def _listed(value: Any) -> list[Any]:
    if value is None or value is False:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
