"""A DCC's statements. Those that the PDF makes too are in its words."""

from copy import copy
from decimal import Decimal
from functools import partial

from calibrations.procedure import runs
from calibrations.procedure.presentation import chain_only_notes
from certificates import statements as said
from certificates.content import Content, final_result, parts
from certificates.dcc.dsi import rescaled, spellings
from certificates.dcc.elements import Element, Writer, add, clean, decimal
from certificates.dcc.results import CONFORMITY
from certificates.statements import Wording
from certificates.statements.across import Statement as Statement
from certificates.statements.traceability import is_traceable
from labcal.core.plain.phrases import Translate, say

Worded = dict[str, tuple[str, Statement]]

_OF_A_TEST: Worded = {
    "labcal_scale": (say("Range"), said.scale),
    "labcal_inputSignal": (say("Input signal"), said.injected_signal),
    "labcal_outputSignal": (say("Output signal"), said.output_signal),
    "labcal_limits": (say("MPE"), said.limits),
}
_OF_THE_ITEM: Worded = {
    "labcal_condition": (say("Condition"), said.condition),
    "labcal_limitsSource": (say("Source of the limits"), said.source_of_limits),
    "labcal_notCovered": (say("Not covered"), said.not_assessed),
    "labcal_place": (say("Place"), said.place),
    "labcal_scope": (say("Accredited scope"), said.scope),
}


class Texts:
    """Gives a statement in the certificate's language and in English."""

    def __init__(self, content: Content, translate: Translate) -> None:
        self._content = content
        self._wordings = [Wording(content, translate)]
        if content["language"] != "en":
            self._wordings.append(Wording(content | {"language": "en"}, str))

    def of(self, part: Content) -> "Texts":
        texts = copy(self)
        texts._content = part
        return texts

    def __call__(self, statement: Statement) -> dict[str, str]:
        return {words.language: statement(self._content, words) for words in self._wordings}


def write_of_a_test(writer: Writer, parent: Element, part: Content, texts: Texts) -> None:
    """Beside its results, where a certificate has several tests."""
    _validity(writer, parent, "metaData", part)
    _conformity(writer, parent, "metaData", part)
    _worded(writer, parent, "metaData", _OF_A_TEST, texts)


def _state(writer: Writer, parent: Element, tag: str, ref_type: str, *sentences: object) -> Element:
    statement = add(parent, tag, refType=ref_type)
    writer.text(statement, "declaration", *sentences)
    return statement


def _validity(writer: Writer, parent: Element, tag: str, part: Content) -> None:
    final, name = final_result(part["results"]), say("The range over which the item was calibrated.")
    if nominals := [decimal(point["nominal"]) for point in final["points"]]:
        covered = add(_state(writer, parent, tag, "basic_validityRange", name), "data")
        writer.quantity(covered, say("Lowest"), "basic_validityRangeMin", [min(nominals)], final["unit"], single=True)
        writer.quantity(covered, say("Highest"), "basic_validityRangeMax", [max(nominals)], final["unit"], single=True)


def _conformity(writer: Writer, parent: Element, tag: str, content: Content) -> None:
    *earlier, left = runs.verdicts(content["results"]).values()
    rules = dict.fromkeys(final_result(part["results"])["decision"]["statement"] for part in parts(content))
    for ref_type, verdict, name in (
        ("basic_conformity", left, say("Conformity of the item as it was left.")),
        ("labcal_conformityAsFound", next(iter(earlier), None), say("Conformity of the item as it was found.")),
    ):
        if verdict:
            undecided = say("Undecided: neither conformity nor its lack could be shown.")
            sentences = [name, undecided if verdict == "undecided" else "", *rules]
            add(_state(writer, parent, tag, ref_type, *sentences), "conformity", CONFORMITY[verdict])


def write_statements(writer: Writer, statements: Element, content: Content, texts: Texts) -> None:
    sheet, final = content["sheet"], final_result(content["results"])
    state = partial(_state, writer, statements, "statement")
    state("", say("The results relate only to the item calibrated. This certificate may be copied only as a whole."))
    if accreditation := said.accreditation(content):
        state("labcal_accreditation", *accreditation)
    if not sheet.get("tests"):
        _validity(writer, statements, "statement", content)
    _conformity(writer, statements, "statement", content)
    if content.get("due"):
        add(
            state("basic_recalibration", say("The next calibration is due, as agreed with the customer.")),
            "date",
            content["due"],
        )
    if amends := content.get("amends"):
        replaced = say(
            "This certificate replaces {number} of {date}.", number=amends["number"], date=amends["issued_on"]
        )
        changes = (
            say(
                "{what}: was {old}, is now {new}.",
                what=change["what"],
                old=change["old"] or "–",
                new=change["new"] or "–",
            )
            for change in amends.get("changes") or []
        )
        state("labcal_amendment", replaced, amends["reason"], *changes)
    _shared(writer, statements, content, texts)
    if chain_only := chain_only_notes(final):
        state("labcal_chainOnly", *chain_only.values())
    if clean(sheet.get("deviations")):
        state("labcal_deviations", say("Deviations from the method:"), sheet["deviations"])
    if clean(sheet.get("notes")):
        state("labcal_remarks", sheet["notes"])
    if content.get("public_url"):
        state("labcal_status", say("Whether this certificate still stands: {address}", address=content["public_url"]))
    for unit in writer.plant_units:
        statement = add(statements, "statement")
        first, *others = spellings(unit, interval=True)
        if others:
            add(statement, "nonSIDefinition", f"1 {unit} = {rescaled(Decimal(1), first.scale):f} {first.text}")
        add(statement, "nonSIUnit", unit)


def _shared(writer: Writer, statements: Element, content: Content, texts: Texts) -> None:
    sensor = "labcal_sensorResults" if content["sheet"].get("sensor") else "labcal_sensorLeftOut"
    own = {} if content["sheet"].get("tests") else _OF_A_TEST
    _worded(writer, statements, "statement", own | _OF_THE_ITEM | {sensor: (say("Sensor"), said.sensor)}, texts)
    traced = writer.named(statements, "statement", say("Traceability"), "labcal_traceability")
    add(traced, "traceable", "true" if is_traceable(content) else "false")
    writer.worded(traced, "declaration", texts(said.traceability))


def _worded(writer: Writer, parent: Element, tag: str, statements: Worded, texts: Texts) -> None:
    for ref_type, (name, wording) in statements.items():
        if (worded := texts(wording))["en"]:
            writer.worded(writer.named(parent, tag, name, ref_type), "declaration", worded)
