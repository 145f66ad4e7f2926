"""A comparison's points before their readings: the standards on both sides of each, and its pieces."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import keys
from calibrations.fieldwork.layout import Place
from calibrations.fieldwork.pieces import MOST_IN_A_STACK, compose, usable_pieces
from calibrations.fieldwork.rig import Guides, Rig, as_displayed, use_of
from calibrations.fieldwork.sides import Side
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.values import as_number
from calibrations.kinds.comparison.options import Compared
from instruments.wording import figure
from labcal.core.plain.errors import Fault, Refusal
from labcal.core.plain.numbers import plain

Json = dict[str, Any]
OUTPUT = "output_standards"


def output_side(test: Test) -> Side | None:
    """The standards that measure a transmitter's signal."""
    scale, ends = test.function.range, test.function.output_range
    if not (scale and ends):
        return None

    def signal(nominal: str) -> float:
        return float(ends[0] + (ends[1] - ends[0]) * (Decimal(nominal) - scale[0]) / (scale[1] - scale[0]))

    unit, label = test.function.output_unit, _("Standard at the output")
    return Side(test, OUTPUT, test.points, unit, signal, by_hand="output_ranges", must_measure=True, label=label)


def planned(rig: Rig, nominal: str) -> Json:
    """A point of the record."""
    point = {"nominal": nominal, **rig.served_at(nominal)}
    if (output := rig.sides.get(OUTPUT)) and output.at(nominal) != output.lineup:
        point[OUTPUT] = output.positions_at(nominal)
    if (pieces := pieces_at(rig, nominal)) is not None:
        point["pieces"] = pieces
    return point


def placed(guides: Guides) -> list[Place]:
    """The same points, as the sheet needs them."""
    points = guides.record.get("points", [])
    places = guides.places("points", [point["nominal"] for point in points])
    for place, point, real, ideal in zip(places, points, guides.real["points"], guides.ideal["points"], strict=True):
        if "pieces" in point:
            place["pieces"], place["use"] = point["pieces"], " + ".join(point["pieces"])
        if side := guides.rig.sides.get(OUTPUT):
            used, line = side.at(place["nominal"]), real["output"]
            shown = as_displayed(ideal["output"]["reading"], used[0], line["unit"])
            place["output"] = {
                "ideal": plain(shown),
                "unit": line["unit"],
                "slope": line["slope"],
                "offset": line["slope"] * (float(shown) - line["reading"]),
                "use": use_of(side, used),
                "ids": [[each.instrument.pk, each.function.function_key] for each in used],
            }
    return places


def _on_hand(rig: Rig, nominal: str) -> tuple[Decimal, dict[str, Decimal]] | None:
    """What the pieces must add up to there, and those that can be used; None where no set serves."""
    side = rig.reference
    sets = [each for each in side.at(nominal) if each.instrument.is_set]
    signal = side.signal(nominal) if sets else None
    if signal is None or not all(side.choices(each.instrument) for each in sets):
        return None
    return Decimal(f"{signal:.12g}"), usable_pieces(sets, side.unit, side.corrections)


def pieces_at(rig: Rig, nominal: str) -> list[str] | None:
    on_hand, by_hand = _on_hand(rig, nominal), Compared(rig.test).pieces
    return on_hand and (by_hand[nominal] if nominal in by_hand else compose(*on_hand))


def tidy_pieces(pieces: dict[Any, Any]) -> dict[str, list[str]]:
    for names in pieces.values():
        if not isinstance(names, list) or names[MOST_IN_A_STACK:] or not all(isinstance(name, str) for name in names):
            raise Refusal(_("By point, name up to %(most)s pieces.") % {"most": MOST_IN_A_STACK}, "pieces")
    return {keys.nominal(as_number(point, "pieces")): names for point, names in pieces.items()}


def faults_of_pieces(rig: Rig) -> Iterator[Fault]:
    test, by_hand = rig.test, Compared(rig.test).pieces
    for nominal in dict.fromkeys([*test.points, *by_hand]):
        named = {"point": figure(nominal, test.function.unit)}
        if not (on_hand := _on_hand(rig, nominal) if nominal in test.points else None):
            if nominal in by_hand:
                yield Fault("pieces", _("Pieces are named at %(point)s, where no set serves.") % named)
            continue
        total, usable = on_hand
        if nominal not in by_hand:
            if compose(total, usable) is None:
                message = _("No pieces were found that add up to %(point)s. Choose another point, or name its pieces.")
                yield Fault("points", message % named)
        elif unusable := [name for name in by_hand[nominal] if name not in usable]:
            message = _("At %(point)s: the set has no piece %(piece)s that can be used.")
            yield Fault("pieces", message % (named | {"piece": unusable[0][:50]}))
        elif (added := sum((usable[name] for name in by_hand[nominal]), Decimal(0))) != total:
            message = _("The pieces that are named at %(point)s add up to %(total)s.")
            yield Fault("pieces", message % (named | {"total": figure(added, rig.reference.unit)}))
