"""An indirect measurement in a session."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby, product
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import layout, readings, tables
from calibrations.fieldwork.kind import Fieldwork, Json, Keyed, Located
from calibrations.fieldwork.layout import Laid, Section, Typed
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.sides import Serving, Side
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.tables import Cell, Table, column
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.waveforms import waveform
from instruments.models import Instrument
from labcal.core import language
from labcal.core.plain.errors import Fault, Refusal

# What a model has in its own budget, or cannot have at all.
_FOREIGN = (
    *("switches", "step_response", "head_height", "standard_ranges", "ranges", "pieces", "output_standards"),
    *("sensor_entry", "sensor_results", "sensor_certificate", "sensor_laboratory", "sensor_date"),
)


def observation(stage: str, point: str, name: str, number: int) -> str:
    return f"{stage}:{point}:input:{name}:{number}"


def model_indication(stage: str, point: str, number: int) -> str:
    return f"{stage}:{point}:indication:{number}"


def _model(test: Test) -> Json:
    assert test.model, "it claims no other test"
    return test.model


def _observed(laid: Laid) -> list[dict[str, str]]:
    inputs = [{"label": each["name"], "unit": each["unit"]} for each in laid.basis["model"]["inputs"]]
    return [*inputs, {"label": _("indication"), "unit": laid.unit}]


class TiedSide(Side):
    """The template ties inputs to standards. Observations vary, so each input takes the widest function that suits."""

    def __init__(self, test: Test) -> None:
        super().__init__(test, "standards", (), "", lambda nominal: None)
        self.is_asked = not _model(test).get("standards")

    @cached_property
    def tied(self) -> dict[str, Serving]:
        model, listed = _model(self.test), {each.pk: each for each in self.instruments}
        ties = (model.get("standards") or {}).items()
        return {name: self._for(listed[pk], model["budget"]["inputs"][name]) for name, pk in ties if pk in listed}

    def _for(self, instrument: Instrument, stated: Json) -> Serving:
        unit = stated.get("unit") or instrument.unit
        alone, job = self.test.changed(standards=[instrument]), waveform(self.test.function.function_name, unit)
        return Side(alone, "standards", (), unit, self.signal, waveform=job).lineup[0]

    @cached_property
    def lineup(self) -> list[Serving]:
        used = dict.fromkeys(self.tied.values())
        own = {each: [serving for serving in used if serving.instrument == each] for each in self.instruments}
        return [serving for each in own for serving in own[each] or [Serving(self.test.held(each), each)]]


class Observing(Fieldwork):
    name = "model"
    leads = True
    excludes = (*_FOREIGN, "sensor_left_out", "in_standard_unit", "head_u", "head_density", "head_gravity", "repeats")

    def claims(self, test: Test) -> bool:
        return test.model is not None

    def settle(self, test: Test, before: Test, given: Collection[str]) -> None:
        for name in {"switches", "sensor_left_out", "output_standards"} - set(given):
            test.values.pop(name, None)
        tied = [test.shelf.row(Instrument, pk) for pk in (_model(test).get("standards") or {}).values()]
        if None in tied:
            raise Refusal(_("The template names a standard that is not registered."), "template_version")
        others = test.standards if "standards" in given or not tied or test.session.pk else []
        test.standards = list(dict.fromkeys([*filter(None, tied), *others]))

    def sides(self, test: Test, places: Sequence[str]) -> Iterable[Side]:
        return [TiedSide(test)]

    def faults(self, rig: Rig) -> Iterator[Fault]:
        values = rig.test.values
        for name in (
            name for name in _FOREIGN if values.get(name) not in (None, "", [], {}) and values[name] is not False
        ):
            yield Fault(name, _("A session on a model template cannot have this."))
        if rig.test.function.output_unit or not rig.test.points:
            yield Fault("template_version", _("A transmitter or a switch needs a template for a comparison."))

    def plan(self, rig: Rig, record: Json) -> None:
        model, side = _model(rig.test), rig.reference
        assert isinstance(side, TiedSide)
        tied = {name: side.lineup.index(serving) for name, serving in side.tied.items()}
        record["points"] = [{"nominal": point} for point in rig.test.points]
        record["model"] = {key: model[key] for key in ("budget", "output", "observed")} | {"standards": tied}

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        numbers = range(1, rig.test.cycles + 1)
        for point in record["points"]:
            nominal = point["nominal"]
            point["observations"] = {
                name: [typed.number(observation(under, nominal, name, number)) for number in numbers]
                for name in record["model"]["observed"]
            }
            indications = (typed.number(model_indication(under, nominal, number)) for number in numbers)
            point["indications"] = [value for value in indications if value is not None]

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        return Located("template_version", ()) if key.startswith("model") else None

    def basis(self, guides: Guides) -> Json:
        model = _model(guides.rig.test)
        units = {name: model["budget"]["inputs"][name].get("unit") or "" for name in model["observed"]}
        inputs = [{"name": name, "unit": unit} for name, unit in units.items()]
        return {"points": guides.places("points", guides.rig.test.points), "model": {"inputs": inputs}}

    def sections(self, laid: Laid, stage: str) -> Iterator[Section]:
        unit, inputs, under = laid.unit, laid.basis["model"]["inputs"], laid.under(stage)
        columns = _observed(laid)
        steps, fields = [], []
        for nominal in (point["nominal"] for point in laid.points):
            for number in range(1, laid.cycles + 1):
                row = [observation(under, nominal, each["name"], number) for each in inputs]
                row.append(model_indication(under, nominal, number))
                named = {"point": layout.amount(nominal, unit), "number": number}
                where = _("%(point)s, observation %(number)s") % named
                fields += [
                    layout.field(key, f"{where}: {each['label']}", unit=each["unit"], required=key != row[-1])
                    for key, each in zip(row, columns, strict=True)
                ]
                steps.append({"nominal": nominal, "unit": unit, "cycle": number, "keys": row})
        help_ = _("Leave the indication empty if the item has none: its value is then reported, with no error.")
        title = layout.run_title(stage)
        yield layout.section(f"{under}:run", title, fields, "observations", steps=steps, columns=columns, help=help_)

    def tables(self, laid: Laid, section: Section) -> Iterator[Table]:
        columns = [column(_("Point"), laid.unit), column(_("Observation"))]
        columns += [column(each["label"], each["unit"]) for each in _observed(laid)]
        rows = [
            [Cell(text=language.number(step["nominal"])), Cell(text=str(step["cycle"]))]
            + [Cell(key=key) for key in step["keys"]]
            for step in section["steps"]
        ]
        yield tables.table(columns, rows)

    def stops(self, laid: Laid, section: Section) -> Iterator[Stop]:
        for nominal, group in groupby(section["steps"], key=lambda step: step["nominal"]):
            steps, point = list(group), layout.amount(nominal, laid.unit)
            for step, (index, observed) in product(steps, enumerate(_observed(laid))):
                ask = _("Observation {n} of {count} at {point}").format(n=step["cycle"], count=laid.cycles, point=point)
                yield {
                    "key": step["keys"][index],
                    "prompt": {"title": _("Type {name}").format(name=observed["label"]), "ask": ask},
                    "like": [other["keys"][index] for other in steps if other is not step],
                }

    def meanings(self, laid: Laid, section: Section) -> Iterable[tuple[str, Any]]:
        return ((field["key"], layout.served_by(laid.points[0])) for field in section["fields"])

    def keyed(self, laid: Laid, under: str, reading: Mapping[str, Any]) -> list[Keyed]:
        point, number = readings.point_of(laid, reading), readings.cycle_of(reading, laid.cycles)
        if reading.get("reference") is not None:
            raise Refusal(_("On a model template, give observations in place of a reference."), "reference")
        found = [Keyed("indication", model_indication(under, point, number), reading.get("indication"))]
        for name, value in (reading.get("observations") or {}).items():
            found.append(Keyed(f"observations.{name}", observation(under, point, name, number), value))
        return readings.given(found, "observations")


FIELDWORK = Observing()
