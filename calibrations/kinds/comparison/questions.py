"""What the set-up form asks about a comparison."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from calibrations.fieldwork.questions import TICKED, AtPoint, Question, ask, in_use, numbers_in
from calibrations.fieldwork.rig import Rig
from calibrations.fieldwork.test import Test
from calibrations.kinds.comparison import points
from calibrations.kinds.comparison.options import Compared
from calibrations.models import Session
from instruments.models import HistoryEntry
from labcal.core import language

SENSOR_COLUMNS = ("nominal", "error", "U", "k", "output")
Rows = list[dict[str, str]]


class SensorRowsField(forms.CharField):
    widget = forms.Textarea(attrs={"rows": 6, "class": "mono"})

    def clean(self, value: Any) -> Rows:
        rows = []
        for number, line in enumerate(filter(str.strip, super().clean(value).splitlines()), 1):
            try:
                cells = numbers_in(line)
                if len(cells) not in (4, 5):
                    raise ValidationError(_("Give four numbers, or five with the measured output."))
            except ValidationError as error:
                values = {"number": number, "cause": " ".join(error.messages)}
                raise ValidationError(_("Row %(number)s: %(cause)s") % values) from None
            rows.append(dict(zip(SENSOR_COLUMNS, cells, strict=False)))
        return rows

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return "\n".join(
            "; ".join(language.number(row[name]) for name in SENSOR_COLUMNS if name in row) for row in value
        )


class PiecesField(forms.CharField):
    def __init__(self, names: list[str], **options: Any) -> None:
        super().__init__(required=False, max_length=1200, **options)
        self.between = " + " if any("+" in name for name in names) else "+"

    def clean(self, value: Any) -> list[str] | None:
        return [name.strip() for name in super().clean(value).split(self.between) if name.strip()] or None

    def prepare_value(self, value: Any) -> Any:
        return " + ".join(value) if isinstance(value, list) else value


def of_the_run(test: Test) -> Iterator[Question]:
    if test.plan == Session.Plan.NONE:
        return
    yield ask(test, Compared.rising_only, when=("plan", [Session.Plan.CUSTOM]))
    if not test.function.output_unit:
        reads = ask(test, Compared.reads, _("Method"))
        reads.notable = False
        yield reads


def of_the_sensor(test: Test) -> Iterator[Question]:
    """Its own results, while it is left out of the run."""
    own, system, fold = Compared(test), test.session.system, _("Sensor and chain")
    if test.key and not in_use(test, Compared.sensor_entry, Compared.sensor_results):
        return
    sources = [
        ("", _("None: only the chain is certified")),
        ("history", _("From its calibration on record")),
        ("typed", _("Typed from an outside certificate")),
    ]
    source = forms.ChoiceField(label=_("Sensor's own results"), required=False, choices=sources)
    chosen = "history" if own.sensor_entry else "typed" if own.sensor_results else ""
    yield Question("sensor_source", source, chosen, fold, ("sensor_left_out", TICKED))

    apart = HistoryEntry.objects.filter(instrument__system=system, status=HistoryEntry.Status.STANDING)
    entry = ask(test, Compared.sensor_entry, fold, ("sensor_source", ["history"]), among=apart.exclude(system=system))
    field: Any = entry.field
    field.required, field.queryset = True, field.queryset.select_related("instrument").order_by("-date")
    field.label_from_instance = lambda each: f"{each.instrument} · {each} · {language.day(each.date)}"
    yield entry

    typed = ("sensor_source", ["typed"])
    for option in (Compared.sensor_certificate, Compared.sensor_laboratory, Compared.sensor_date):
        yield ask(test, option, fold, typed)
    help_ = _(
        "One row for each point, in the system's unit: point; error; U; k. An error is the opposite of a "
        "correction. To inject the sensor's measured output, add it as a fifth number, in the input's unit."
    )
    rows = SensorRowsField(label=_("Sensor's results"), max_length=50_000, help_text=help_)
    results = ask(test, Compared.sensor_results, fold, typed, field=rows)
    results.gives = partial(_with_dof, own.sensor_results)
    yield results


def _with_dof(earlier: Rows, rows: Rows) -> dict[str, Rows]:
    """The API can give a row degrees of freedom, which the form has no column for. They stay while its U does."""

    def figures(row: dict[str, str]) -> tuple[Decimal, ...]:
        return tuple(Decimal(row[name]) for name in ("nominal", "U", "k"))

    kept = {figures(row): {"dof": row["dof"]} for row in earlier if "dof" in row}
    return {"sensor_results": [row | kept.get(figures(row), {}) for row in rows]}


def of_pieces(rig: Rig) -> Iterator[AtPoint]:
    by_hand, unaided = Compared(rig.test).pieces, Rig(rig.test.changed(pieces={}), rig.sides)
    for nominal in rig.test.points:
        if sets := [each.held for each in rig.reference.at(nominal) if each.instrument.is_set]:
            found = points.pieces_at(unaided, nominal)
            shown = _("None were found that add up") if found is None else " + ".join(found)
            names = [piece.name for each in sets for piece in each.pieces]
            field = PiecesField(names, widget=forms.TextInput({"placeholder": shown, "autocomplete": "off"}))
            yield AtPoint("pieces", [nominal], _("Pieces, with + between them"), field, by_hand.get(nominal))
