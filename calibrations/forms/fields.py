"""A list of points, as people type it."""

from typing import Any

from django import forms

from calibrations.fieldwork.questions import numbers_in
from labcal.core import language
from labcal.moved import name_in


class PointsField(forms.CharField):
    def clean(self, value: Any) -> list[str]:
        return numbers_in(super().clean(value))

    def prepare_value(self, value: Any) -> Any:
        return "; ".join(map(language.number, value)) if isinstance(value, list) else value


def __getattr__(name: str) -> Any:
    return name_in(__name__, name)
