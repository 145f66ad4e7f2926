"""Another laboratory's DCC, or our own, as an entry for a standard's history."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from lxml import etree

from certificates.dcc.columns import MAX_POINTS, SPACES, forms, stretched
from certificates.dcc.elements import DCC, Element
from certificates.dcc.results import CONFORMITY
from certificates.dcc.tables import MAX_TABLES as MAX_TABLES
from certificates.dcc.tables import (
    SIGNS,
    choose,
    curve,
    in_unit,
    indication_in,
    kinds_of,
    label_of,
    names_of,
    place_of,
    quantity_in,
    result_of,
    tables_in,
    text_at,
    unit_of,
)
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import say

MAX_BYTES = 10 * 2**20

_VERDICTS = {word: verdict for verdict, word in CONFORMITY.items()} | {"noFail": "undecided"}
_STATED = "dcc:administrativeData/dcc:statements/dcc:statement[contains(@refType, '{}')]/dcc:conformity"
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


class Heading(NamedTuple):
    """Of a table. `names` are its own and those of all that holds it, and `units` those that its values come in."""

    names: list[str]
    units: list[str]
    of_errors: bool  # and not of corrections


def read(content: bytes, *, unit: str = "", table: str = "") -> OutsideCertificate:
    """`unit` is preferred where the DCC gives values in several. `table` answers the question of which one to read."""
    reader = Reader(content)
    return reader.read(reader.choose(table), unit)


class Reader:
    """For a DCC of several functions or pieces, whose tables are read one by one."""

    def __init__(self, content: bytes) -> None:
        self._root = _parse(content)
        self.administrative = _administrative(self._root)
        before, after = tables_in(self._root)
        # Why each table of a sensor's signal is of no use.
        self.curves = [why for holder, *_ in after if (why := curve(holder))]
        self._before, self._after = ([each for each in tables if not curve(each[0])] for tables in (before, after))
        if self.curves and not self._after:
            raise Refusal(self.curves[0])
        if not self._after:
            raise Refusal(
                say("The DCC has no table of measurement errors with a reference value, so it gives no corrections.")
            )

    def __len__(self) -> int:
        return len(self._after)

    def choose(self, answer: str) -> int:
        return choose(self._after, answer)

    def label(self, index: int) -> str:
        return label_of(self._after[index][0])

    def heading(self, index: int) -> Heading:
        holder = self._after[index][0]
        of_errors = quantity_in(holder, "basic_measurementError") is not None
        return Heading(names_of(holder), [column.unit for column in place_of(holder)], of_errors)

    def read(self, index: int, unit: str = "", *, apart: bool = False) -> OutsideCertificate:
        """With `apart`, points at one value are not repeats but two things, as the twins in a set of weights are."""
        root, table, before = self._root, self._after[index], self._before_of(index)
        certificate = replace(self.administrative, unit=unit_of(table[0], unit), notes=[])
        points_in = _points_apart if apart else _points
        certificate.points = points_in(table, certificate)
        certificate.adjusted = self._adjusted
        certificate.verdict_as_left = _verdict([root], _STATED.format("basic_conformity")) or _table_verdict(table)
        if before:
            certificate.points = _with_as_found(certificate, points_in(before, certificate), exactly=apart)
            stated = _verdict([root], _STATED.format("labcal_conformityAsFound"))
            certificate.verdict_as_found = stated or _table_verdict(before)
        elif not certificate.adjusted:
            certificate.verdict_as_found = certificate.verdict_as_left
        return certificate

    @cached_property
    def _adjusted(self) -> bool:
        return bool(self._root.xpath("//dcc:influenceCondition/dcc:status", namespaces=SPACES))

    def _before_of(self, index: int) -> list[Element]:
        """Only some of a device's functions may have been adjusted. Their tables then share a measurement result."""
        if len(self._before) in (0, len(self._after)):
            return self._before[index] if self._before else []
        table, results = self._after[index], {result_of(each[0]) for each in self._after}
        before, after = (
            [each for each in tables if result_of(each[0]) is result_of(table[0])]
            for tables in (self._before, self._after)
        )
        if len(before) not in (0, len(after)) or any(result_of(each[0]) not in results for each in self._before):
            raise Refusal(say("The DCC's tables before the adjustment cannot be paired with those after it."))
        return before[after.index(table)] if before else []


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


def _date(element: Element, path: str) -> date | None:
    text = text_at(element, path)
    try:
        return date.fromisoformat(text[:10]) if text else None
    except ValueError:
        raise Refusal(say("“{text}” is not a date. Write it as 2025-03-31.", text=text[:60])) from None


def _administrative(root: Element) -> OutsideCertificate:
    data = "dcc:administrativeData/dcc:"
    number = text_at(root, f"{data}coreData/dcc:uniqueIdentifier")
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
        laboratory=text_at(root, f"{data}calibrationLaboratory/dcc:contact/dcc:name/dcc:content"),
        accreditation=text_at(root, f"{data}calibrationLaboratory/dcc:calibrationLaboratoryCode"),
        item=text_at(root, f"{data}items/dcc:item/dcc:name/dcc:content"),
        identifications=list(dict.fromkeys(mark.strip() for mark in marks)),
        replaces=text_at(root, f"{data}coreData/dcc:reportAmendedSubstituted/dcc:replacedUniqueIdentifier"),
    )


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


def _points_apart(holders: list[Element], certificate: OutsideCertificate) -> list[Point]:
    points = [point for holder in holders for point in _rows(holder, certificate.unit)]
    if len(points) > MAX_POINTS:
        raise Refusal(say("A table in a DCC may have {limit} points at most.", limit=MAX_POINTS))
    return points


def _mean(numbers: list[Decimal]) -> Decimal:
    return Decimal(f"{sum(numbers, Decimal(0)) / len(numbers):.12g}")


def _rows(holder: Element, unit: str) -> list[Point]:
    place = in_unit(place_of(holder), unit, interval=False)
    assert place is not None, "place_of refuses a table with none"
    count = len(place.values)
    reference, measured = (
        in_unit(forms(each), unit, interval=False)
        for each in (quantity_in(holder, "basic_referenceValue"), indication_in(holder))
    )
    differences = []
    if reference and measured:
        pairs = zip(stretched(reference.values, count, holder), stretched(measured.values, count, holder), strict=True)
        differences = [true - shown for true, shown in pairs]

    quantity = quantity_in(holder, *SIGNS)
    if stated := in_unit(forms(quantity), unit, interval=True):
        sign = next(SIGNS[kind] for kind in kinds_of(quantity) if kind in SIGNS)
        if len(stated.values) != count:
            raise Refusal(say("Line {line}: the table's columns differ in length.", line=holder.sourceline))
        corrections = [value if sign > 0 else -value for value in stated.values]
        if quantity_in(holder, "labcal_sensorError") is None:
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


def _with_as_found(certificate: OutsideCertificate, found: list[Point], *, exactly: bool) -> list[Point]:
    points = list(certificate.points)
    near = 0 if exactly else (points[-1].value - points[0].value) * _SAME_POINT
    for early in found:
        ranks = [(abs(point.value - early.value), point.correction_as_found is not None) for point in points]
        at = ranks.index(min(ranks))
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
