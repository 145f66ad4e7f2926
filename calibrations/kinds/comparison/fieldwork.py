"""A comparison in a session."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys, layout, readings
from calibrations.fieldwork.kind import Fieldwork, Finding, Json, Keyed, Located, unused
from calibrations.fieldwork.layout import Laid, Place, Section, Typed, Values
from calibrations.fieldwork.questions import AtPoint, Question
from calibrations.fieldwork.rig import Guides, Rig
from calibrations.fieldwork.sides import MOST_STANDARDS, Side
from calibrations.fieldwork.signals import ReferenceSide
from calibrations.fieldwork.stops import Stop
from calibrations.fieldwork.tables import Table
from calibrations.fieldwork.test import Test, at_percent
from calibrations.kinds.comparison import points, questions, sensor, sheet
from calibrations.kinds.comparison.options import Compared
from calibrations.kinds.comparison.sheet import CHECK_RESULT, SIDES
from calibrations.kinds.comparison.stops import stops_in
from calibrations.models import Session
from instruments.models import Mode
from instruments.selectors import functions_of
from instruments.services.rules import flow_faults
from instruments.wording import figure
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.phrases import say

Reads = Session.Reads
_POINT = re.compile(r"points\[(\d+)\](?:\.(up|down)(?:\[(\d+)\])?)?")
_METER = re.compile(r"system\.output\.standards\[(\d+)\]")


class Comparing(Fieldwork):
    name = "comparison"
    options = Compared
    leads = True

    def claims(self, test: Test) -> bool:
        return True

    def usual(self, test: Test) -> None:
        Compared(test).reads = _usually_reads(test)

    def questions(self, test: Test) -> Iterable[Question]:
        return [*questions.of_the_run(test), *questions.of_the_sensor(test)]

    def at_points(self, rig: Rig) -> Iterable[AtPoint]:
        return questions.of_pieces(rig)

    def settle(self, test: Test, before: Test, given: Collection[str]) -> None:
        own = Compared(test)
        if "reads" not in given and test.template_version != before.template_version:
            own.reads = _usually_reads(test)
        # An output cannot be brought to a mark, and pieces cannot be read.
        if test.function.output_unit or any(each.is_set for each in test.standards):
            own.reads = Reads.INDICATION
        own.sensor_results = sensor.tidy_rows(own.sensor_results)
        own.pieces = points.tidy_pieces(own.pieces)
        if "pieces" not in given:
            kept = test.points if test.standards == before.standards else ()
            own.pieces = {point: names for point, names in own.pieces.items() if point in kept}
        if not test.function.output_unit and points.OUTPUT not in given:
            own.output_standards, own.output_ranges = [], {}

    def places(self, test: Test) -> Iterable[str]:
        return test.points

    def sides(self, test: Test, places: Sequence[str]) -> Iterable[Side]:
        return filter(None, (ReferenceSide(test, places), points.output_side(test)))

    def faults(self, rig: Rig) -> Iterator[Fault]:
        test, own = rig.test, Compared(rig.test)
        if own.rising_only and test.plan != Session.Plan.CUSTOM:
            yield Fault("rising_only", _("Only a custom plan can leave out the run down."))
        if points.OUTPUT not in rig.sides:
            yield from unused(own, _("Only an item with an output can have this."), points.OUTPUT, "output_ranges")
        elif not 1 <= len(own.output_standards) <= MOST_STANDARDS:
            message = _("Choose the standard that measures the output, in %(unit)s.")
            yield Fault(points.OUTPUT, message % {"unit": test.function.output_unit})
        yield from _coverage(rig.reference)
        yield from points.faults_of_pieces(rig)
        yield from sensor.faults(test)

    def facts(self, test: Test) -> Iterator[tuple[str, str]]:
        own = Compared(test)
        if own.rising_only:
            yield _("Direction"), _("Rising only")
        if test.points and not own.output_standards:
            yield _("Way of reading"), str(Reads(own.reads).label)
        if own.sensor_entry or own.sensor_certificate:
            outside = f"{own.sensor_certificate}, {own.sensor_laboratory}"
            yield _("Sensor's own results"), str(own.sensor_entry or outside)

    def plan(self, rig: Rig, record: Json) -> None:
        record["method"]["reads"] = Compared(rig.test).reads
        record["points"] = [points.planned(rig, point) for point in rig.test.points]
        if output := rig.sides.get(points.OUTPUT):
            record["system"]["output"]["standards"] = output.records()
        sensor.plan(rig.test, record)

    def fill(self, rig: Rig, record: Json, typed: Typed, under: str) -> None:
        for point in record.get("points", ()):
            for way in Compared(rig.test).directions:
                point[way] = [
                    [typed.number(sheet.reading(under, point["nominal"], way, cycle, side)) for side in SIDES]
                    for cycle in range(1, rig.test.cycles + 1)
                ]

    def locate(self, key: str, record: Json, under: str) -> Located | None:
        if key.startswith(("sensor", "system.input.curve")):
            return Located("sensor_results", ())
        if meter := _METER.match(key):
            return Located(points.OUTPUT, [record["system"]["output"]["standards"][int(meter[1])]["name"]])
        if not (match := _POINT.match(key)) or not match[2] or not under:
            return None
        index, direction, cycle = match.groups()
        nominal, number = record["points"][int(index)]["nominal"], int(cycle or 0) + 1
        words = [layout.amount(nominal, record["system"]["unit"]), layout.direction_name(direction)]
        words += [_("cycle %(number)s") % {"number": number}] if cycle else []
        side = "indication" if key[match.end() :] == "[1]" else "reference"
        return Located(sheet.reading(under, nominal, direction, number, side), words)

    def basis(self, guides: Guides) -> Json:
        test, own = guides.rig.test, Compared(guides.rig.test)
        placed = points.placed(guides)
        # The ends of one range would say nothing of the others, and what is measured with pieces has no span to trim.
        alone = not test.key and len(functions_of(test.session.system)) == 1
        checked = placed and alone and not any(place.get("pieces") for place in placed)
        check = {"zero": _end(guides, 0, placed[0]), "span": _end(guides, 100, placed[-1])} if checked else None
        return {"points": placed, "check": check, "reads": own.reads, "directions": own.directions}

    def before_runs(self, laid: Laid) -> Iterable[Section]:
        return [sheet.check(laid)] if laid.basis["check"] else []

    def sections(self, laid: Laid, stage: str) -> Iterable[Section]:
        return [sheet.run(laid, stage)] if laid.points else []

    def tables(self, laid: Laid, section: Section) -> Iterable[Table]:
        return sheet.tabulated(laid, section)

    def stops(self, laid: Laid, section: Section) -> Iterable[Stop]:
        return stops_in(laid, section)

    def finding(self, laid: Laid, section: Section, values: Values) -> Finding | None:
        if section["kind"] != "check" or not (result := sheet.check_of(laid, values.values)[0]):
            return None
        words = {
            "pass": _("The saved readings at zero and span are within the limits: the check passes."),
            "fail": _("A saved reading at zero or span is outside the limits: the check fails."),
        }
        return Finding(result, result == "pass", words[result]) if result in words else None

    def meanings(self, laid: Laid, section: Section) -> Iterator[tuple[str, Any]]:
        defaults = {field["key"]: field["default"] for field in section["fields"]}
        for step in section["steps"]:
            set_to = (default := defaults[step["set"]]) and keys.nominal(default)
            context = [layout.served_by(step), step["nominal"], step["reference_unit"], step["set"], set_to]
            yield from ((step[side], context) for side in SIDES)

    def problems(self, laid: Laid, section: Section, values: Values, faulty: Collection[str]) -> Iterator[Fault]:
        if section["kind"] != "check":
            return
        check = sheet.check_of(laid, values.values)[0]
        if (values[CHECK_RESULT] or check) == "fail" and not values[keys.ADJUSTED]:
            yield Fault(keys.ADJUSTED, _("The zero and span check failed. Say whether the system was adjusted."))
        if not (values[CHECK_RESULT] or check or all(values.holds(step["read"]) for step in section["steps"])):
            yield Fault(CHECK_RESULT, _("This is required, unless you take the check's two readings."))
        both = [field["key"] for field in section["fields"] if field["kind"] == "number" and not field["default"]]
        for step in (step for step in section["steps"] if step["set"] in both):
            if values.holds(step["read"]) != values.holds(step["set"]):
                yield Fault(step["set"] if values.holds(step["read"]) else step["read"], _("This reading is missing."))

    def keyed(self, laid: Laid, under: str, reading: Mapping[str, Any]) -> list[Keyed]:
        point, cycle = readings.point_of(laid, reading), readings.cycle_of(reading, laid.cycles)
        if reading.get("observations"):
            raise Refusal(_("Only a session on a model template takes observations."), "observations")
        way = readings.direction_of(reading, laid.basis["directions"])
        names = {"reference": "reference", "indication": "output" if "output" in laid.points[0] else "indication"}
        if reading.get(other := "indication" if names["indication"] == "output" else "output") is not None:
            raise Refusal(_("Here a reading has a reference and an %(name)s.") % {"name": names["indication"]}, other)
        found = [
            Keyed(name, sheet.reading(under, point, way, cycle, s), reading.get(name)) for s, name in names.items()
        ]
        return readings.given(found, names[laid.basis["reads"]])

    def noted(self, test: Test, laid: Laid, record: Json, typed: Typed) -> Json:
        own = Compared(test)
        return {"rising_only": own.rising_only, "check": sheet.noted_check(laid, typed), "sensor": sensor.noted(record)}

    def cautions(self, test: Test, laid: Laid, values: Values) -> Iterator[str]:
        if any(flow_faults(test.function.unit, test.function.transfer, test.function.input_unit)):
            yield say(
                "The item's range is a pressure, and is taken as the square root of its input. If it stands for a "
                "flow, register the range in a unit of flow."
            )
        result, answer = sheet.check_of(laid, values.values)[0], values[CHECK_RESULT]
        if result == "fail" and values[keys.ADJUSTED] != "yes":
            yield say("The zero and span check failed, and the system was not adjusted.")
        if {result, answer} == {"pass", "fail"}:
            yield say("The technician's view of the zero and span check differs from its readings, which decide it.")
        if (entry := Compared(test).sensor_entry) and entry.due_date and entry.due_date < test.session.date:
            yield say("The sensor's certificate {number} had expired on the day.", number=entry.certificate_number)


def _usually_reads(test: Test) -> str:
    """A meter with many ranges is read at what a calibrator is set to. For other items the template says."""
    function = test.function
    is_meter = function.mode == Mode.MEASURE or (function.function_name and function.mode != Mode.SOURCE)
    return str(Reads.INDICATION if is_meter else test.method.get("reads") or Reads.REFERENCE)


def _coverage(side: Side) -> Iterator[Fault]:
    served = [side.instruments_at(place) for place in side.places] if side.instruments else []
    for place, standards in zip(side.places, served, strict=False):
        if not standards:
            message = _("No standard is used at %(point)s.") % {"point": figure(place, side.test.function.unit)}
            yield Fault("standard_ranges", message)
    for index, standard in enumerate(side.instruments):
        if served and not any(standard in standards for standards in served):
            yield Fault(f"standards[{index}]", _("%(name)s is used at none of the points.") % {"name": standard})


def _end(guides: Guides, percent: int, nearest: Place) -> Place:
    """An end of the range, for the zero and span check; the nearest point where the set-up does not reach it."""
    nominal = at_percent(guides.rig.test.function, percent)
    there = nominal != nearest["nominal"] and guides.unplanned(points.planned(guides.rig, nominal))
    return points.placed(there)[0] if there else nearest


FIELDWORK = Comparing()
