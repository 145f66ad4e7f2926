"""One test's part of the set-up form."""

import re
from collections.abc import Sequence
from copy import deepcopy
from hashlib import sha256
from typing import Any

from django import forms

from budgets.models import TemplateVersion
from calibrations.fieldwork.kinds import OPTIONS, kinds_in, rig_of
from calibrations.fieldwork.questions import TICKED, AtPoint, Question, When
from calibrations.fieldwork.test import Test
from calibrations.forms.growing import GrowingForm
from calibrations.forms.questions import points_field, questions_about
from calibrations.forms.sides import SideFields, ranges_at_points
from calibrations.models import Session
from calibrations.record.proposal import sketched
from calibrations.selectors.offers import Offers
from instruments.wording import figure


class TestPart:
    """Its options come first, then the standards that could serve them, then what those leave to choose at each point.

    Among many, a test is one row: whether to do it, its points and its standards. The row opens into all of it.
    """

    __test__ = False  # for pytest

    def __init__(
        self, form: GrowingForm, test: Test, offers: Offers, versions: Sequence[TemplateVersion], *, ticked: bool | None
    ) -> None:
        """`ticked` is None for an item's only test."""
        self.form, self.test, self.offers = form, test, offers
        self.prefix = "" if ticked is None else f"f{test.key}-"
        self.when: When | None = None
        self.questions: dict[str, Question] = {}
        self.sides: list[SideFields] = []
        self.cells: dict[str, AtPoint] = {}
        self.options: dict[str, Any] = {}
        self.is_open = False
        if ticked is not None:
            self.when = (f"{self.prefix}tested", TICKED)
            form.add(self.when[0], forms.BooleanField(label=test.function.function_title, required=False), ticked)
        if test.function.missing():
            return
        was_open = ticked is None or f"{self.prefix}open" in form.data
        if not was_open and form.is_bound:
            self._ask_briefly()
            self.is_open = form.data.get("more") == str(test.key) and self._is_readable()
            if not self.is_open:
                return
            self.test = sketched(test, self.options)
        else:
            self.is_open = was_open or self._overflows(versions)
        if self.is_open:
            self._ask(questions_about(self.test, versions), brief=False, sent=was_open)
        else:
            self._ask_briefly()

    def _overflows(self, versions: Sequence[TemplateVersion]) -> bool:
        """Whether a row cannot hold it."""
        test = self.test
        if test.standard_ranges or any(len(side.instruments) > 1 for side in rig_of(test).sides.values()):
            return True
        asked = questions_about(test, versions) if test.function.transfer else ()
        return any(each.field.required and each.notable and each.initial is None for each in asked)

    def _is_readable(self) -> bool:
        return not self.is_tested or all(self.form.answer(name) is not None for name in self.questions)

    def _ask_briefly(self) -> None:
        points = sketched(self.test, {}).points
        field = points_field(self.test)
        field.help_text = ""

        def gives(typed: list[str]) -> dict[str, Any]:
            return {} if typed == points else {"plan": Session.Plan.CUSTOM, "points": typed}

        self._ask([Question("points", field, points, gives=gives)], brief=True, sent=True)

    def _ask(self, questions: list[Question], *, brief: bool, sent: bool) -> None:
        form, prefix = self.form, self.prefix
        self.questions = {prefix + each.name: each for each in questions}
        for name, each in self.questions.items():
            when = (prefix + each.when[0], each.when[1]) if each.when else self.when
            form.add(name, each.field, each.initial, when, sent=sent)
        given = form.options(self.questions) if self.is_tested else {}
        draft = sketched(self.test, given)
        self.sides.clear()
        for side in rig_of(draft).sides.values():
            if side.is_asked:
                self.sides.append(SideFields(form, prefix, side, self.offers, self.when, brief=brief, sent=sent))
                given |= self.sides[-1].options() if self.is_tested else {}
            else:
                same = draft.template_version == self.test.template_version
                given[side.option] = self.test.values.get(side.option, []) if same else []
        draft = sketched(self.test, given)
        own = (each for each in OPTIONS.values() if not each.of_the_item)
        self.options = {each.name: each.value_in(draft.values) for each in own} | given
        if not brief:
            self._ask_at_points(draft)

    def _ask_at_points(self, draft: Test) -> None:
        rig = rig_of(draft)
        ranges = (each for side in rig.sides.values() if side.by_hand for each in ranges_at_points(side))
        for cell in (*ranges, *(each for kind in kinds_in(draft) for each in kind.at_points(rig))):
            name = f"{self.prefix}{cell.option}:{':'.join(cell.path)}"
            cell.field.widget.attrs["aria-label"] = f"{figure(cell.nominal, draft.function.unit)}, {cell.column}"
            self.form.add(name, cell.field, cell.initial, sent=name in self.form.data)
            self.form.conditions |= {name: self.when} if self.when else {}
            self.cells[name] = cell
        for option in {cell.option for cell in self.cells.values()}:
            self.options[option] = deepcopy(self.options[option])
        for name, cell in self.cells.items():
            within = self.options[cell.option]
            for step in cell.path[:-1]:
                within = within.setdefault(step, {})
            within.pop(cell.path[-1], None)
            if (answer := self.form.answer(name)) is not None:
                within[cell.path[-1]] = answer

    @property
    def is_tested(self) -> bool:
        return not self.when or bool(self.form.answer(self.when[0]))

    def field_for(self, key: str) -> str:
        """Where a fault of one of its options is shown; nowhere in particular, if empty."""
        option, index = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", key, re.DOTALL).groups()  # type: ignore[union-attr]
        names = [side.name(int(index or 0) + 1) for side in self.sides if side.side.option == option]
        names += [
            name for name, cell in self.cells.items() if cell.option == option and self.form.answer(name) is not None
        ][:1]
        names += [self.prefix + {"standard_ranges": "split"}.get(key, key), f"{self.prefix}tested"]
        return next(filter(self.form.applies, names), "")

    # For the page.

    def tick(self) -> forms.BoundField:
        return self.form[f"{self.prefix}tested"]

    def folds(self) -> dict[str, Any]:
        folds = self.form.folds(self.questions)
        return {"shown": folds.pop("", {}).get("fields", []), "folded": list(folds.values())}

    def table(self) -> dict[str, Any]:
        """Of what may be chosen at each point."""
        columns = list(dict.fromkeys(cell.column for cell in self.cells.values()))
        rows: dict[str, dict[str, forms.BoundField]] = {}
        for name, cell in self.cells.items():
            rows.setdefault(figure(cell.nominal, self.test.function.unit), {})[cell.column] = self.form[name]
        chosen = any(name in self.form.errors or self.form.answer(name) is not None for name in self.cells)
        listed = [(point, [cells.get(column) for column in columns]) for point, cells in rows.items()]
        return {"columns": columns, "rows": listed, "open": chosen}

    def shapes(self) -> dict[str, str]:
        """By them the page's script tells whether to take a newer drawing of the standards, or of the table."""
        cells = [
            (name, cell.field.widget.attrs, getattr(cell.field, "choices", ())) for name, cell in self.cells.items()
        ]
        shapes = {"sides": [side.shape() for side in self.sides], "points": cells}
        return {name: sha256(repr(shape).encode()).hexdigest()[:16] for name, shape in shapes.items()}
