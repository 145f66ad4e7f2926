"""A frozen record with what is known now in place of what was believed then. docs/auditor.md gives the reasons."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from decimal import Decimal
from typing import Any, NamedTuple

from budgets.arithmetic.terms import Notes
from budgets.gum.versions import Rules, rules_of
from budgets.standards import Standard, StandardInUse
from certificates.sources import SENSOR, Json, function_in, listed_in, sources_of, takes_part
from instruments.models import Certified
from instruments.selectors.limits import in_unit
from labcal.core.plain.errors import Refusal
from labcal.core.plain.numbers import plain
from labcal.core.plain.phrases import say

_EARLIER_CERTIFICATES = 199  # a record holds 200 of a standard


class Corrections(NamedTuple):
    """What a certificate should have said. With no `points`, that is not known."""

    number: str
    unit: str
    points: list[dict[str, str]]
    measured: bool  # found on the standard itself, rather than recomputed for something calibrated with it
    whole: bool = True  # false if some of its points could not be recomputed
    pieces: tuple[int, ...] = ()  # of a set, the ids of those that it is about


# By the id of a history entry; or by that and a function's, as the records name it, where only some are concerned.
Known = Mapping[Any, Corrections]


def as_points(points: Iterable[Certified], column: str = "correction") -> list[dict[str, str]]:
    names = {"piece": "piece_id", "value": "value", "correction": column, "U": "U", "k": "k", "dof": "dof"}
    rows = ({key: getattr(point, name) for key, name in names.items()} for point in points)
    stated = ({key: plain(Decimal(figure)) for key, figure in row.items() if figure is not None} for row in rows)
    return [row for row in stated if "correction" in row]


def revised(record: Json, sheet: Mapping[str, Any], known: Known) -> tuple[Json, list[str]]:
    """A copy of the record in which `known` replaces the history entries that it names, and notes on what was done.

    There are no notes if the record rests on none of them.
    """
    record = deepcopy(record)
    notes: list[str] = []
    # A template may switch every standard's corrections at once. Here each needs its own switch.
    if (forced := record.get("method", {}).pop("corrections", None)) is not None:
        for standard in (*record["standards"], *record["system"].get("output", {}).get("standards", ())):
            standard["corrections"] = forced
    for role, source in sources_of(sheet):
        entry = source["history_entry"]
        if role == SENSOR and takes_part(record, role, source) and (corrections := _of(known, entry, 0)):
            record["sensor"] = _sensor(_stated(corrections), record["system"]["unit"])
            notes.append(say("The sensor's errors are those recomputed for {number}.", number=corrections.number))
        for standard in listed_in(record, role, source):
            if not (corrections := _of(known, entry, function_in(standard))):
                continue
            if corrections.pieces:
                notes += _correct_pieces(standard, corrections, record)
            else:
                notes.append(_correct(standard, _stated(corrections, standard["name"]), record))
    return record, notes


def _of(known: Known, entry: int, function: int) -> Corrections | None:
    return known.get((entry, function)) or known.get(entry)


def _stated(corrections: Corrections, name: str = "") -> Corrections:
    if not corrections.points:
        cause = say("Certificate {number} gives no corrections to compute with.", number=corrections.number)
        raise Refusal(say("{names}: {cause}", names=name, cause=cause) if name else cause)
    return corrections


def _supersede(standard: Json, record: Json, number: str, unit: str, **figures: list[Json]) -> None:
    # Marked as adjusted, the step from the old corrections to these is not taken for drift: it is applied in full,
    # and must not widen U as well. The drift allowance stays that of the earlier certificates.
    certificate = {"date": record["date"], "number": number, "adjusted": True, **figures}
    certificate |= {"unit": unit} if unit else {}
    standard["history"] = [*standard.get("history", [])[-_EARLIER_CERTIFICATES:], certificate]


def _correct_pieces(standard: Json, corrections: Corrections, record: Json) -> list[str]:
    """The other pieces of the set stay as they were used, on their old corrections or on their MPEs."""
    names = {str(piece["id"]): piece["name"] for piece in standard["pieces"] if piece["id"] in corrections.pieces}
    old = standard["history"][-1] if standard.get("history") else {}
    unit = old.get("unit") or standard["unit"]
    kept = [
        {key: value for key, value in each.items() if key != "correction_as_found"}
        for each in old.get("pieces", ())
        if each["name"] not in names.values()
    ]
    found = [
        {"name": names[point["piece"]], "k": point["k"], **_dof(point)}
        | {
            key: plain(in_unit(Decimal(point[key]), corrections.unit, unit, interval=True))
            for key in ("correction", "U")
        }
        for point in corrections.points
    ]
    _supersede(standard, record, corrections.number, unit, pieces=[*kept, *found])
    for piece in standard["pieces"]:
        piece["corrections"] = piece["id"] in corrections.pieces
    stated = [each["name"] for each in found]
    lacking = [name for name in names.values() if name not in stated]
    said = {"name": standard["name"], "number": corrections.number}
    notes: list[str] = []
    if stated:
        listed = ", ".join(stated)
        notes += [say("In {name}, the corrections of {pieces} are those that {number} found.", pieces=listed, **said)]
    if lacking:
        notes += [say("In {name}, {number} gives no corrections for {pieces}.", pieces=", ".join(lacking), **said)]
    return notes


def _correct(standard: Json, corrections: Corrections, record: Json) -> str:
    points = [point | _dof(point) for point in corrections.points]
    _supersede(standard, record, corrections.number, corrections.unit, points=points)
    names = {"name": standard["name"], "number": corrections.number}
    if standard.get("corrections"):
        if corrections.measured:
            return say("The corrections of {name} are those that certificate {number} found.", **names)
        return say("The corrections of {name} are those recomputed for {number}.", **names)
    if not corrections.measured and corrections.whole and _within_its_mpe(standard, rules_of(record)):
        return say("{name} was used on its MPE, and is still within it when {number} is recomputed.", **names)
    standard["corrections"] = True
    return say("{name} was used on its MPE. The corrections from {number} and their uncertainty replace it.", **names)


def _dof(point: Mapping[str, str]) -> dict[str, str]:
    return {"dof": plain(max(Decimal(point["dof"]), Decimal(1)))} if "dof" in point else {}


def _within_its_mpe(standard: Json, rules: Rules) -> bool:
    try:
        StandardInUse(Standard.model_validate(standard, context=rules), Notes(), rules=rules)
    except Refusal:
        return False
    return True


def _sensor(corrections: Corrections, unit: str) -> list[dict[str, Any]]:
    def converted(point: Mapping[str, str], key: str) -> Decimal:
        return in_unit(Decimal(point[key]), corrections.unit, unit, interval=key != "value")

    return [
        {
            "nominal": plain(converted(point, "value")),
            "error": plain(0 - converted(point, "correction")),
            "u": plain(float(converted(point, "U") / Decimal(point["k"]))),
        }
        | _dof(point)
        for point in corrections.points
    ]
