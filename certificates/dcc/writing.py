"""A certificate's frozen content as a DCC 3.3.0."""

import re
from collections.abc import Mapping
from typing import Any

from lxml import etree

from calibrations.procedure.frozen import references
from calibrations.procedure.presentation import listing
from certificates import statements
from certificates.content import Content as Content
from certificates.content import final_result, function_name, parts, stages
from certificates.dcc.elements import DCC, SI, Element, Writer, add, add_filled, clean, decimal
from certificates.dcc.results import Tables
from certificates.dcc.statements import Texts, write_of_a_test, write_statements
from labcal.core.plain.phrases import Translate, say

VERSION = "3.3.0"

Json = Mapping[str, Any]

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_PLACES = {"laboratory": "laboratory", "temporary": "laboratoryBranch", "site": "customer"}
_UNKNOWN_COUNTRY = "ZZ"


def build(content: Content, translate: Translate = str) -> bytes:
    """`translate` gives a sentence in the certificate's language; English is always there too."""
    sheet, results = content["sheet"], content["results"]
    known: dict[str, Any] = {}
    documents: list[Json] = [content, sheet, *filter(None, results.values())]
    for document in documents:
        known.update(document.get("phrases") or {})
    writer = Writer(content["language"], translate, known)

    texts = Texts(content, translate)

    root = etree.Element(f"{{{DCC}}}digitalCalibrationCertificate", nsmap={"dcc": DCC, "si": SI, "xsi": _XSI})
    root.set(f"{{{_XSI}}}schemaLocation", f"{DCC} {DCC}/v{VERSION}/dcc.xsd")
    root.set("schemaVersion", VERSION)
    administrative = add(root, "administrativeData")
    software = writer.named(add(administrative, "dccSoftware"), "software", "labcal")
    add(software, "release", content["software"])
    _core_data(writer, add(administrative, "coreData"), content)
    _items(writer, add(administrative, "items"), sheet)
    _people(writer, administrative, content)

    measurements, tests = add(root, "measurementResults"), parts(content)
    for part in tests:
        measurement = writer.named(measurements, "measurementResult", function_name(part) or say("Measurement results"))
        _measurement(writer, measurement, part, texts.of(part))
        if len(tests) > 1:
            write_of_a_test(writer, add(measurement, "measurementMetaData"), part, texts.of(part))
    # Last, since the tables decide which plant units need a definition.
    write_statements(writer, add(administrative, "statements"), content, texts)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _measurement(writer: Writer, measurement: Element, part: Content, texts: Texts) -> None:
    stage, final = stages(part["results"])[-1]
    _methods(writer, add(measurement, "usedMethods"), part, texts)
    _equipment(writer, measurement, part, part["records"][stage])
    _conditions(writer, measurement, part)
    listed = add(measurement, "results")
    for ref_type, name, write in Tables(writer, final, part["records"][stage]).sections():
        write(add(writer.named(listed, "result", name, ref_type), "data"))


def _country(laboratory: Json) -> str:
    code = clean(laboratory.get("country_code")).upper()
    return code if re.fullmatch("[A-Z]{2}", code) else _UNKNOWN_COUNTRY


def _identify(writer: Writer, parent: Element, *marks: tuple[str, object, str]) -> None:
    if given := [mark for mark in marks if clean(mark[1])]:
        listed = add(parent, "identifications")
        for issuer, value, name in given:
            identification = add(listed, "identification")
            add(identification, "issuer", issuer)
            add(identification, "value", value)
            writer.text(identification, "name", name)


def _core_data(writer: Writer, core: Element, content: Content) -> None:
    sheet = content["sheet"]
    add(core, "countryCodeISO3166_1", _country(content["laboratory"]))
    for language in writer.languages:
        add(core, "usedLangCodeISO639_1", language)
    add(core, "mandatoryLangCodeISO639_1", content["language"])
    add(core, "uniqueIdentifier", clean(content["number"]) or "draft")
    _identify(
        writer,
        core,
        ("calibrationLaboratory", sheet.get("number"), say("Field sheet")),
        ("customer", sheet.get("order"), say("Order number")),
        ("calibrationLaboratory", content.get("digest"), say("Digest of the approved results")),
    )
    add_filled(core, "receiptDate", sheet.get("received"))
    add(core, "beginPerformanceDate", sheet.get("begun") or sheet["date"])
    add(core, "endPerformanceDate", sheet["date"])
    add(core, "performanceLocation", _PLACES.get(sheet.get("place"), "other"))
    add_filled(core, "issueDate", content.get("issued_on"))
    if amends := content.get("amends"):
        amendment = add(core, "reportAmendedSubstituted")
        add(amendment, "typeOfChange", "substituted")  # an amendment here is a whole new certificate
        add(amendment, "replacedUniqueIdentifier", amends["number"])


def _make_and_model(writer: Writer, parent: Element, device: Json) -> None:
    if clean(device.get("make")):
        writer.named(parent, "manufacturer", device["make"])
    add_filled(parent, "model", device.get("model"))


def _items(writer: Writer, items: Element, sheet: Json) -> None:
    """The list is the system, and its items are the elements."""
    writer.text(items, "name", sheet["item"]["name"])
    tag = (sheet.get("position") or {}).get("tag")
    _identify(writer, items, ("customer", tag, say("Tag")))
    for element in sheet.get("elements") or [sheet["item"]]:
        name = element.get("description") or element.get("role") or sheet["item"]["name"]
        item = writer.named(items, "item", name)
        _make_and_model(writer, item, element)
        _identify(
            writer,
            item,
            ("manufacturer", element.get("serial"), say("Serial number")),
            ("customer", tag, say("Tag")),
            ("calibrationLaboratory", element.get("id") or "–", say("Registry number")),
        )


def _contact(writer: Writer, parent: Element, tag: str, party: Json) -> None:
    contact = writer.named(parent, tag, party["name"])
    add_filled(contact, "eMail", party.get("email"))
    add_filled(contact, "phone", party.get("phone"))
    writer.text(add(contact, "location"), "further", party.get("address"))


def _people(writer: Writer, administrative: Element, content: Content) -> None:
    laboratory = add(administrative, "calibrationLaboratory")
    if statements.accreditation(content):
        add_filled(laboratory, "calibrationLaboratoryCode", content["laboratory"].get("accreditation_number"))
    _contact(writer, laboratory, "contact", content["laboratory"])
    people = add(administrative, "respPersons")
    approver = content.get("approver") or {}
    signer = add(people, "respPerson")
    writer.named(signer, "person", approver.get("name"))
    add_filled(signer, "role", approver.get("position"))
    add(signer, "mainSigner", "true")
    for technician in content["sheet"].get("technicians") or []:
        person = add(people, "respPerson")
        writer.named(person, "person", technician["name"])
        writer.text(person, "description", say("Technician"))
    _contact(writer, administrative, "customer", content["sheet"]["customer"])


def _methods(writer: Writer, methods: Element, content: Content, texts: Texts) -> None:
    sheet = content["sheet"]
    uncertainty = writer.named(methods, "usedMethod", say("Expanded uncertainty"), "basic_uncertainty")
    writer.worded(uncertainty, "description", texts(statements.uncertainty))
    add(uncertainty, "norm", "GUM")
    method = writer.named(methods, "usedMethod", listing.method(final_result(content["results"])))
    writer.worded(method, "description", texts(statements.method))
    add_filled(method, "reference", sheet.get("procedure_code"))


def _equipment(writer: Writer, measurement: Element, part: Content, record: Json) -> None:
    """The sheet lists the standards of all the tests."""
    sheet, served = part["sheet"], {each.get("id") for each in listing.standards_in(record)}
    own = (each for each in references(sheet) if not function_name(part) or each["id"] in served)
    used: list[tuple[Json, str]] = [(device, "basic_normalUsed") for device in own]
    used += [(device, "") for device in sheet.get("auxiliaries") or []]
    if not used:
        return
    listed = add(measurement, "measuringEquipments")
    for device, ref_type in used:
        equipment = writer.named(listed, "measuringEquipment", device["name"], ref_type)
        if device.get("certificate"):
            issued = say(
                "Certificate {number} of {date}, issued by {laboratory}.",
                number=device["certificate"],
                date=device.get("date") or "–",
                laboratory=device.get("laboratory") or "–",
            )
            writer.text(equipment, "description", issued, device.get("traceability"))
        _make_and_model(writer, equipment, device)
        _identify(
            writer,
            equipment,
            ("manufacturer", device.get("serial"), say("Serial number")),
            ("other", device.get("certificate"), say("Certificate number")),
        )


def _conditions(writer: Writer, measurement: Element, content: Content) -> None:
    sheet, results = content["sheet"], content["results"]
    conditions = add(measurement, "influenceConditions")
    ambient = sheet.get("ambient") or {}
    for key, ref_type, name, unit in (
        ("temperature", "basic_temperature", say("Ambient temperature"), "°C"),
        ("humidity", "basic_humidityRelative", say("Relative humidity"), "%"),
    ):
        if read := [decimal(value) for value in (ambient.get(key), ambient.get(f"{key}_end")) if clean(value)]:
            data = add(writer.named(conditions, "influenceCondition", name, ref_type), "data")
            writer.quantity(data, say("Lowest value read"), f"{ref_type}Min", [min(read)], unit, single=True)
            writer.quantity(data, say("Highest value read"), f"{ref_type}Max", [max(read)], unit, single=True)
    if clean(sheet.get("influences")):
        simulated = writer.named(conditions, "influenceCondition", say("Simulated influence quantities"))
        writer.text(add(simulated, "data"), "text", sheet["influences"])
    if results.get("as_left"):
        _adjustment(writer, conditions, content)
    if not len(conditions):
        measurement.remove(conditions)


def _adjustment(writer: Writer, conditions: Element, content: Content) -> None:
    """As in PTB's example: the results are those after the adjustment, and those before it are a condition of them."""
    adjustment, as_found = content["sheet"].get("adjustment") or {}, content["results"].get("as_found")
    condition = writer.named(conditions, "influenceCondition", say("Adjustment"), "basic_adjustment")
    if clean(adjustment.get("description")):
        writer.text(condition, "description", adjustment["description"])
    add(condition, "status", "beforeAdjustment" if as_found else "afterAdjustment")
    data = add(condition, "data")
    if as_found:
        for _, _, write in Tables(writer, as_found, content["records"]["as_found"]).sections():
            write(data)
    else:
        writer.text(data, "text", say("No run as found could be taken."), adjustment.get("as_found_impossible"))
