"""Another laboratory's DCC, or our own, as an entry for a standard's history."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from lxml import etree

from certificates.dcc.columns import MAX_POINTS, SPACES, Column, forms, stretched
from certificates.dcc.elements import DCC, Element
from certificates.dcc.results import CONFORMITY, DOWN, UP
from labcal.core import units
from labcal.core.errors import Refusal
from labcal.core.phrases import say
from labcal.core.tables.grid import Question, Unclear

MAX_BYTES = 10 * 2**20
MAX_TABLES = 1000

_VERDICTS = {word: verdict for verdict, word in CONFORMITY.items()} | {"noFail": "undecided"}
_SIGNS = {"basic_measurementError": -1, "basic_measurementCorrection": 1, "basic_correction": 1}
_NOMINAL = (
    "dcc:quantity[contains(@refType, 'basic_calibrationValue') or contains(@refType, 'basic_nominalValue')]"
    " | dcc:quantity/dcc:measurementMetaData/dcc:metaData[contains(@refType, 'basic_calibrationValue')]//dcc:quantity"
)
# Points before and after an adjustment are the same point when they are this near, as a part of the span.
_SAME_POINT = Decimal("0.02")


class Point(NamedTuple):
    """At `value`, the indication plus `correction` is the reference value."""

    value: Decimal
    correction: Decimal
    U: Decimal
    k: Decimal
    correction_as_found: Decimal | None = None
    U_as_found: Decimal | None = None


@dataclass
class OutsideCertificate:
    number: str
    due_date: date | None
    date: date
    laboratory: str
    accreditation: str
    item: str
    identifications: list[str]
    replaces: str
    unit: str = ""
    points: list[Point] = field(default_factory=list)
    adjusted: bool = False
    verdict_as_found: str = ""
    verdict_as_left: str = ""
    notes: list[str] = field(default_factory=list)


def looks_like_xml(content: bytes) -> bool:
    return content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"").lstrip().startswith(b"<")


def read(content: bytes, *, unit: str = "", table: str = "") -> OutsideCertificate:
    """`unit` is preferred where the DCC gives values in several. `table` answers the question of which one to read."""
    root = _parse(content)
    certificate = _administrative(root)
    before, after = _tables(root)
    if not after:
        raise Refusal(
            say("The DCC has no table of measurement errors with a reference value, so it gives no corrections.")
        )
    index = _choose(after, table)
    certificate.unit = _unit(after[index][0], unit)
    certificate.points = _points(after[index], certificate)
    certificate.adjusted = bool(root.xpath("//dcc:influenceCondition/dcc:status", namespaces=SPACES))
    statement = "dcc:administrativeData/dcc:statements/dcc:statement[contains(@refType, '{}')]/dcc:conformity"
    certificate.verdict_as_left = _verdict([root], statement.format("basic_conformity")) or _table_verdict(after[index])
    if before:
        if len(before) != len(after):
            raise Refusal(say("The DCC's tables before the adjustment cannot be paired with those after it."))
        certificate.points = _with_as_found(certificate, _points(before[index], certificate))
        stated = _verdict([root], statement.format("labcal_conformityAsFound"))
        certificate.verdict_as_found = stated or _table_verdict(before[index])
    elif not certificate.adjusted:
        certificate.verdict_as_found = certificate.verdict_as_left
    return certificate


def _parse(content: bytes) -> Element:
    if len(content) > MAX_BYTES:
        raise Refusal(say("A DCC may be {limit} MB at most.", limit=MAX_BYTES // 2**20))
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise Refusal(say("The file is not well-formed XML: {cause}", cause=str(error.msg)[:200])) from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise Refusal(say("A DCC has no DOCTYPE. This file has one, which could define entities, so it is not read."))
    if root.tag != f"{{{DCC}}}digitalCalibrationCertificate":
        raise Refusal(say("This XML file is not a Digital Calibration Certificate."))
    return root


def _text(element: Element, path: str) -> str:
    """Of a text in several languages, the English one."""
    found = element.xpath(path, namespaces=SPACES)
    chosen = next((each for each in found if each.get("lang") == "en"), found[0] if found else None)
    return "" if chosen is None else " ".join((chosen.text or "").split())


def _date(element: Element, path: str) -> date | None:
    text = _text(element, path)
    try:
        return date.fromisoformat(text[:10]) if text else None
    except ValueError:
        raise Refusal(say("“{text}” is not a date. Write it as 2025-03-31.", text=text[:60])) from None


def _administrative(root: Element) -> OutsideCertificate:
    data = "dcc:administrativeData/dcc:"
    number = _text(root, f"{data}coreData/dcc:uniqueIdentifier")
    day = _date(root, f"{data}coreData/dcc:endPerformanceDate") or _date(
        root, f"{data}coreData/dcc:beginPerformanceDate"
    )
    if not number or not day:
        raise Refusal(say("The DCC lacks its number or its date of calibration."))
    marks = root.xpath(f"{data}items//dcc:identification/dcc:value/text()", namespaces=SPACES)
    return OutsideCertificate(
        number=number,
        date=day,
        due_date=_date(root, f"{data}statements/dcc:statement[contains(@refType, 'basic_recalibration')]/dcc:date"),
        laboratory=_text(root, f"{data}calibrationLaboratory/dcc:contact/dcc:name/dcc:content"),
        accreditation=_text(root, f"{data}calibrationLaboratory/dcc:calibrationLaboratoryCode"),
        item=_text(root, f"{data}items/dcc:item/dcc:name/dcc:content"),
        identifications=list(dict.fromkeys(mark.strip() for mark in marks)),
        replaces=_text(root, f"{data}coreData/dcc:reportAmendedSubstituted/dcc:replacedUniqueIdentifier"),
    )


def _kinds(element: Element) -> list[str]:
    return str(element.get("refType", "")).split()


def _quantity(holder: Element, *kinds: str) -> Element | None:
    found = (each for each in holder.iterfind("dcc:quantity", SPACES) if set(kinds) & set(_kinds(each)))
    return next(found, None)


def _tables(root: Element) -> tuple[list[list[Element]], list[list[Element]]]:
    """The tables before and after an adjustment. Each is one list of columns, or several lists that belong together."""
    holders = root.xpath("dcc:measurementResults//*[dcc:quantity[contains(@refType, 'basic_')]]", namespaces=SPACES)
    if len(holders) > MAX_TABLES:
        raise Refusal(say("A DCC may have {limit} tables at most.", limit=MAX_TABLES))
    groups: dict[tuple[bool, Element], list[Element]] = {}
    for holder in holders:
        result = _quantity(holder, *_SIGNS)
        if result is None and _quantity(holder, "basic_referenceValue") is not None:
            result = _quantity(holder, "basic_measuredValue")
        if result is None or (status := _status(result)) is None:
            continue
        is_a_row = not result.xpath("si:realListXMLList | si:list | si:hybrid/*[not(self::si:real)]", namespaces=SPACES)
        together = is_a_row or {UP, DOWN} & set(_kinds(holder))
        groups.setdefault((status.startswith("before"), holder.getparent() if together else holder), []).append(holder)
    before, after = ([tables for (early, _), tables in groups.items() if early == wanted] for wanted in (True, False))
    return before, after


def _status(result: Element) -> str | None:
    """Whether it was taken before or after an adjustment. None for a table that is not about the item at all."""
    for level in (result, *result.iterancestors()):
        if level.tag in (f"{{{DCC}}}influenceCondition", f"{{{DCC}}}metaData"):
            return _text(level, "dcc:status") or None
        # A condition that holds a table describes that table. One that holds none describes what it is attached to.
        attached = (
            "dcc:influenceConditions/dcc:influenceCondition[not(.//dcc:quantity[contains(@refType, 'basic_meas')])]"
        )
        if status := _text(level, f"{attached}/dcc:status"):
            return status
    return ""


def _choose(tables: list[list[Element]], answer: str) -> int:
    choices: dict[str, str] = {}
    for number, (holder, *_) in enumerate(tables, 1):
        names = (_text(level, "dcc:name/dcc:content") for level in (holder, *holder.iterancestors()))
        choices[str(number)] = say("{name} (line {line})", name=next(filter(None, names), ""), line=holder.sourceline)
    if len(choices) > 1 and answer not in choices:
        raise Unclear(Question("table", say("The DCC has several tables. Which one is for this standard?"), choices))
    return int(answer) - 1 if len(choices) > 1 else 0


def _place(holder: Element) -> list[Column]:
    """Where each point lies. The calibration value is the same every year, which is what lets drift be followed."""
    nominal = next(iter(holder.xpath(_NOMINAL, namespaces=SPACES)), None)
    for quantity in (nominal, _quantity(holder, "basic_measuredValue"), _quantity(holder, "basic_referenceValue")):
        if columns := forms(quantity):
            return columns
    raise Refusal(say("Line {line}: the table does not say at which values it was taken.", line=holder.sourceline))


def _unit(holder: Element, preferred: str) -> str:
    offered = [column.unit for column in _place(holder)]
    # A hybrid gives the SI unit first and then the one that people use.
    return preferred if preferred in offered else offered[-1]


def _in_unit(columns: list[Column], unit: str, *, interval: bool) -> Column | None:
    scale = units.parse(unit).scale
    ranked = sorted(
        columns, key=lambda each: (interval and not each.U, each.unit != unit, units.parse(each.unit).scale != scale)
    )
    return ranked[0].to(unit, interval=interval) if ranked else None


def _points(holders: list[Element], certificate: OutsideCertificate) -> list[Point]:
    at: dict[Decimal, list[Point]] = {}
    for holder in holders:
        for point in _rows(holder, certificate.unit):
            at.setdefault(point.value, []).append(point)
    if len(at) > MAX_POINTS:
        raise Refusal(say("A table in a DCC may have {limit} points at most.", limit=MAX_POINTS))
    note = say("A value that was measured more than once, as when rising and falling, gets the mean and the larger U.")
    if any(len(repeats) > 1 for repeats in at.values()) and note not in certificate.notes:
        certificate.notes.append(note)
    return [
        max(repeats, key=lambda point: point.U / (point.k or 1))._replace(
            correction=_mean([point.correction for point in repeats])
        )
        for _, repeats in sorted(at.items())
    ]


def _mean(numbers: list[Decimal]) -> Decimal:
    return Decimal(f"{sum(numbers, Decimal(0)) / len(numbers):.12g}")


def _rows(holder: Element, unit: str) -> list[Point]:
    place = _in_unit(_place(holder), unit, interval=False)
    assert place is not None, "_place refuses a table with none"
    count = len(place.values)
    reference, measured = (
        _in_unit(forms(_quantity(holder, kind)), unit, interval=False)
        for kind in ("basic_referenceValue", "basic_measuredValue")
    )
    differences = []
    if reference and measured:
        pairs = zip(stretched(reference.values, count, holder), stretched(measured.values, count, holder), strict=True)
        differences = [true - shown for true, shown in pairs]

    quantity = _quantity(holder, *_SIGNS)
    if stated := _in_unit(forms(quantity), unit, interval=True):
        sign = next(_SIGNS[kind] for kind in _kinds(quantity) if kind in _SIGNS)
        if len(stated.values) != count:
            raise Refusal(say("Line {line}: the table's columns differ in length.", line=holder.sourceline))
        corrections = [value if sign > 0 else -value for value in stated.values]
        if _quantity(holder, "labcal_sensorError") is None:
            _check_sign(corrections, differences, holder)
    else:
        corrections = differences
    uncertain = next((column for column in (stated, measured) if column and column.U), None)
    if not uncertain or not corrections:
        raise Refusal(say("Line {line}: the results have no uncertainty.", line=holder.sourceline))
    columns = place.values, corrections, stretched(uncertain.U, count, holder), stretched(uncertain.k, count, holder)
    return [Point(*row) for row in zip(*columns, strict=True)]


def _check_sign(corrections: list[Decimal], differences: list[Decimal], holder: Element) -> None:
    """Some laboratories put corrections under the name of errors. Taking their word would double every error."""
    pairs = list(zip(corrections, differences, strict=False))
    as_stated = sum(abs(stated - found) for stated, found in pairs)
    as_reversed = sum(abs(stated + found) for stated, found in pairs)
    if as_reversed * 4 < as_stated:
        message = say(
            "Line {line}: the errors have the opposite sign to the indications minus the reference values. "
            "Ask the laboratory which is right.",
            line=holder.sourceline,
        )
        raise Refusal(message)


def _with_as_found(certificate: OutsideCertificate, found: list[Point]) -> list[Point]:
    points = list(certificate.points)
    near = (points[-1].value - points[0].value) * _SAME_POINT
    for early in found:
        at = min(range(len(points)), key=lambda index: abs(points[index].value - early.value))
        if abs(points[at].value - early.value) <= near and points[at].correction_as_found is None:
            points[at] = points[at]._replace(correction_as_found=early.correction, U_as_found=early.U)
        else:
            place = {"value": early.value, "correction": early.correction, "unit": certificate.unit}
            certificate.notes.append(say("Before the adjustment only: {correction} {unit} at {value} {unit}.", **place))
    return points


def _verdict(elements: Iterable[Element], path: str) -> str:
    """The worst of those stated."""
    words = {
        word
        for each in elements
        for found in each.xpath(path, namespaces=SPACES)
        for word in (found.text or "").split()
    }
    stated = {_VERDICTS.get(word) for word in words}
    return next((verdict for verdict in reversed(CONFORMITY) if verdict in stated), "")


def _table_verdict(holders: list[Element]) -> str:
    return _verdict(holders, ".//dcc:metaData/dcc:conformity | .//dcc:metaData/dcc:conformityXMLList")
