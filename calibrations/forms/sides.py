"""The fields for the standards on one side of a test, and for their ranges at each point."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from calibrations.fieldwork.kinds import rig_of
from calibrations.fieldwork.questions import TICKED, AtPoint, When
from calibrations.fieldwork.sides import MOST_STANDARDS, Side
from calibrations.fieldwork.test import Test
from calibrations.forms.growing import GrowingForm
from calibrations.selectors.offers import Offers, why_not
from instruments.models import Instrument
from instruments.wording import range_of
from labcal.core.fields import NumberField

MOST_REASONS = 5


class SideFields:
    """Only standards that could serve are on offer. Any other that is sent is taken, for its refusal to say why."""

    def __init__(
        self, form: GrowingForm, prefix: str, side: Side, offers: Offers, when: When | None, *, brief: bool, sent: bool
    ) -> None:
        """A `brief` one has one standard."""
        self.form, self.prefix, self.side, self.offers = form, prefix, side, offers
        divisible = side.option == Test.standards.name and bool(side.unit)
        self.able = offers.able(side)
        partly = offers.partly_able(side) if divisible else self.able
        self.known = {str(each.pk): each for each in (*offers.standards, *side.instruments)}
        held = side.instruments or (self.able if len(self.able) == 1 else [])
        filled = (slot for slot in range(1, MOST_STANDARDS + 1) if sent and form.data.get(self.name(slot)))
        most = 1 if brief else min(MOST_STANDARDS, max(1, len({*partly, *held}), *filled))
        self.slots = range(1, most + 1)
        ranges = side.test.standard_ranges
        self.splits = divisible and not brief and (most > 1 or bool(ranges) or f"{prefix}split" in form.data)
        if self.splits:
            field = forms.BooleanField(
                label=_("Different standards cover different parts of the range"), required=False
            )
            form.add(f"{prefix}split", field, bool(ranges), when, sent=sent)
        is_split = self.splits and form.answer(f"{prefix}split")
        self.lacking = not (partly if is_split else self.able)
        self.could_split = self.splits and not is_split and len(partly) > 1
        for slot in self.slots:
            standard = held[slot - 1] if slot <= len(held) else None
            after = when if slot == 1 else (self.name(slot - 1), list(self.known))
            self._add_standard(slot, standard, partly if is_split or slot > 1 else self.able, after, sent=sent)
            ends = ranges.get(str(standard.pk), (None, None)) if standard else (None, None)
            labels = {"low": _("Used from (%(unit)s)"), "high": _("Used up to (%(unit)s)")} if self.splits else {}
            for (part, label), end in zip(labels.items(), ends, strict=False):
                number = NumberField(label=label % {"unit": side.test.function.unit}, required=False)
                form.add(f"{prefix}{part}_{slot}", number, end and Decimal(end), (f"{prefix}split", TICKED), sent=sent)

    def name(self, slot: int) -> str:
        return f"{self.prefix}{self.side.option.removesuffix('s')}_{slot}"

    def _add_standard(
        self, slot: int, held: Instrument | None, offered: list[Instrument], when: When | None, *, sent: bool
    ) -> None:
        label = f"{self.side.label} ({self.side.unit})" if self.side.unit else self.side.label
        label = label if slot == 1 else _("Further standard")
        field = forms.ChoiceField(label=label, choices=[(pk, pk) for pk in self.known], required=False)
        self.form.add(self.name(slot), field, held and str(held.pk), when, sent=sent)
        chosen = self.known.get(self.form.answer(self.name(slot), ""))
        shown = dict.fromkeys(filter(None, [*offered, chosen]))
        field.widget.choices = [("", "—"), *((str(each.pk), self._described(each)) for each in shown)]

    def _described(self, standard: Instrument) -> str:
        functions = [each.function for each in self.side.choices(standard)] if self.side.unit else []
        return " · ".join(filter(None, [str(standard), *(range_of(each) for each in functions if len(functions) == 1)]))

    def options(self) -> dict[str, Any]:
        answer = self.form.answer
        chosen = {slot: self.known[pk] for slot in self.slots if (pk := answer(self.name(slot)))}
        found: dict[str, Any] = {self.side.option: list(chosen.values())}
        if self.splits:
            found["standard_ranges"] = {
                str(each.pk): [answer(f"{self.prefix}{part}_{slot}") for part in ("low", "high")]
                for slot, each in chosen.items()
            }
        return found

    def rows(self) -> list[list[forms.BoundField]]:
        ends = ("low", "high") if self.splits else ()
        names = ([self.name(slot), *(f"{self.prefix}{part}_{slot}" for part in ends)] for slot in self.slots)
        return [[self.form[name] for name in row] for row in names]

    def split(self) -> forms.BoundField | None:
        return self.form[f"{self.prefix}split"] if self.splits else None

    def reasons(self) -> list[tuple[Instrument, str]]:
        """Why those of the right quantity cannot serve."""
        found = ((each, why_not(self.side, each)) for each in self.offers.near(self.side))
        return list(islice((each for each in found if each[1]), MOST_REASONS))

    def shape(self) -> list[Any]:
        """It differs whenever the page would have to show something else."""
        offered = [list(self.form.fields[self.name(slot)].widget.choices) for slot in self.slots]
        return [self.side.label, self.side.unit, offered, self.splits, self.lacking and self.reasons()]


def ranges_at_points(side: Side) -> Iterator[AtPoint]:
    """For each standard with more than one range that could serve somewhere."""
    by_hand = side.test.values.get(side.by_hand, {})
    unaided = rig_of(side.test.changed(**{side.by_hand: {}})).sides[side.option]
    for standard in dict.fromkeys(side.instruments):
        pk = str(standard.pk)
        able = {at: side.able_at(standard, at) for at in side.places if standard in side.instruments_at(at)}
        if all(len(each) < 2 for each in able.values()) and not any(pk in each for each in by_hand.values()):
            continue
        for nominal, ranges in able.items():
            fitting = next(each for each in unaided.at(nominal) if each.instrument == standard)
            chosen = by_hand.get(nominal, {}).get(pk)
            kept = [each for each in side.choices(standard) if each in ranges or each.function.function_key == chosen]
            choices: list[Any] = [("", _("Best fit: %(range)s") % {"range": fitting.function.function_title})]
            choices += [(each.function.function_key, each.function.function_title) for each in kept]
            field = _RangeField(choices=choices, required=False)
            yield AtPoint(side.by_hand, [nominal, pk], f"{side.label}: {standard}", field, chosen)


class _RangeField(forms.ChoiceField):
    def clean(self, value: Any) -> int | None:
        return int(key) if (key := super().clean(value)) else None
