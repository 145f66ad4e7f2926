"""The front of a certificate: who, what, the verdict, how, and who answers for it (ISO/IEC 17025, 7.8.2 and 7.8.4)."""

from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, Spacer

from calibrations.procedure.frozen import Element, Traced, references
from certificates import statements
from certificates.content import Amends, Content, days, parts
from certificates.document import verdicts
from certificates.document.parts import BAD, columns, facts, heading, lines, note
from certificates.document.tables import fitted
from certificates.statements.across import sorted_out
from certificates.statements.method import method_of_a_test, not_assessed_by_a_test, untested
from certificates.statements.traceability import is_traceable
from certificates.statements.wording import Wording
from labcal.core import pdf
from labcal.core.plain.phrases import say

_QR = 23 * mm
_SIZE = 8.2
_GUTTER = 14
_FEW_CHANGES = 4  # more would push the verdict off the front page


def front(content: Content, words: Wording) -> list[Flowable]:
    story = [
        *_title(content, words),
        *_amendment(content, words),
        *_section(words(say("Item calibrated")), _item(content, words)),
        *_section(words(say("Result")), _result(content, words)),
        *_section(words(say("Method and conditions")), _method(content, words)),
        *_section(words(say("Standards and traceability")), _standards(content, words)),
        Spacer(0, 9),
        *_signatures(content, words),
        *_notes(content, words),
    ]
    amends = content["amends"]
    if amends and len(amends["changes"]) > _FEW_CHANGES:
        story += _section(
            words(say("Changes from certificate {number}", number=amends["number"])), _changes(amends, words)
        )
    return story


def _section(title: str, body: list[Flowable]) -> list[Flowable]:
    return [CondPageBreak(60), heading(title), *body]


def _title(content: Content, words: Wording) -> list[Flowable]:
    sheet, number = content["sheet"], content["number"]
    room = pdf.WIDTH - _QR - _GUTTER
    half = (room - _GUTTER) / 2
    style = say("Simplified certificate") if content["style"] == "simplified" else ""
    identity = words(say("No. {number}", number=number) if number else say("Draft, with no number"))
    customer = [
        (say("Customer"), "\n".join(filter(None, (sheet["customer"]["name"], sheet["customer"]["address"])))),
        (say("Order"), sheet.get("order")),
    ]
    dates = [
        (say("Received"), words.date(sheet.get("received"))),
        (say("Date of calibration"), " –\n".join(map(words.date, days(sheet)))),
        (say("Date of issue"), words.date(content["issued_on"]) if number else "—"),
        (
            say("Next calibration"),
            words.date(content["due"]) and words(say("{date}, as agreed", date=words.date(content["due"]))),
        ),
    ]
    left: list[Flowable] = [
        lines(words(say("Calibration certificate")), room, font=pdf.BOLD, size=19, color=pdf.ACCENT),
        lines(" · ".join(filter(None, (identity, words(style)))), room, font=pdf.BOLD, size=11),
        Spacer(0, 6),
        *columns([[facts(words, customer, half, 46)], [facts(words, dates, half)]], [half + _GUTTER, half]),
    ]
    code: list[Flowable] = []
    if number:
        caption = lines(words(say("Scan to check that it is valid")), _QR, size=6.5, color=pdf.MUTED, align="C")
        code = [pdf.QrCode(content["public_url"], _QR), caption]
    return columns([left, code], [room + _GUTTER, _QR])


def _amendment(content: Content, words: Wording) -> list[Flowable]:
    amends = content["amends"]
    if not amends:
        return []
    original = {"number": amends["number"], "date": words.date(amends["issued_on"])}
    story: list[Flowable] = [
        heading(words(say("Amendment to calibration certificate {number}", number=amends["number"])), color=BAD),
        lines(words(say("This certificate replaces No. {number} of {date} in full.", **original)), size=_SIZE),
        facts(words, [(say("Reason"), amends["reason"])]),
    ]
    if len(amends["changes"]) > _FEW_CHANGES:
        return [*story, note(words(say("The changes are listed before the results.")))]
    return [*story, Spacer(0, 2), *_changes(amends, words)]


def _changes(amends: Amends, words: Wording) -> list[Flowable]:
    headings = [words(say("What changed")), words(say("Before")), words(say("Now"))]
    rows = [[words(change[key]) or "—" for key in ("what", "old", "new")] for change in amends["changes"]]
    return [pdf.table([headings, *rows], [2, 3, 3], size=7.5, padding=1.8)] if rows else []


def _item(content: Content, words: Wording) -> list[Flowable]:
    sheet = content["sheet"]
    position = sheet["position"]
    where = dict.fromkeys((position["tag"], position.get("description"), position.get("site")) if position else ())
    where.pop(sheet["item"]["name"], None)
    scales = [
        (say("Function"), statements.functions(content, words)),
        (say("Range"), statements.scale(content, words)),
        (say("Input signal"), statements.injected_signal(content, words)),
        (say("Output signal"), statements.output_signal(content, words)),
    ]
    pairs = [
        (say("Item"), sheet["item"]["name"]),
        (say("Position"), " · ".join(filter(None, where))),
        *([] if sheet.get("tests") else scales),
        (say("Sensor"), statements.sensor(content, words)),
        (say("Condition"), statements.condition(content, words)),
        (say("Adjustment"), statements.adjustment(content, words)),
    ]
    story = [facts(words, pairs)]
    if sheet["elements"]:
        headings = [words(name) for name in (say("Element"), say("Make"), say("Model"), say("Serial number"))]
        rows = [
            [_named(element), *(text or "—" for text in (element["make"], element["model"], element["serial"]))]
            for element in sheet["elements"]
        ]
        story += [Spacer(0, 3), pdf.table([headings, *rows], [5, 3, 3, 3], size=7.5, padding=1.8)]
    return story


def _named(element: Element) -> str:
    return ": ".join(dict.fromkeys(filter(None, (element["role"], element["description"])))) or "—"


def _result(content: Content, words: Wording) -> list[Flowable]:
    story, tests = verdicts.boxes(content, words), len(parts(content))
    if 1 < tests <= verdicts.FEW_FUNCTIONS:
        story += [Spacer(0, 4), *fitted(verdicts.by_function(content), words)]
    limits = [(say("MPE"), words(say("As given with each function's results")))]
    if tests == 1:
        limits = [
            (say("MPE"), statements.limits(content, words)),
            (say("Hysteresis limit"), statements.hysteresis_limit(content, words)),
        ]
    pairs = [
        *limits,
        (say("Source of the limits"), statements.source_of_limits(content, words)),
        (say("Decision rule"), statements.decision_rule(content, words)),
        (say("Uncertainty"), statements.uncertainty(content, words)),
        (say("Not covered"), _not_covered(content, words)),
    ]
    return [*story, Spacer(0, 3), facts(words, pairs)]


def _not_covered(content: Content, words: Wording) -> str:
    common, own = sorted_out(not_assessed_by_a_test, content, words)
    more = words(say("See also each function's results.")) if any(own) else ""
    return " ".join(filter(None, (untested(content, words), common, more)))


def _method(content: Content, words: Wording) -> list[Flowable]:
    sheet = content["sheet"]
    procedure = [
        sheet["procedure_code"],
        statements.data_sheet(content, words),
        statements.budget(content, words),
        words(say("field sheet {number}", number=sheet["number"])),
    ]
    described = "; ".join(filter(None, procedure))
    pairs = [
        (say("Method"), sorted_out(method_of_a_test, content, words).common),
        (say("Procedure"), described if sheet["procedure_code"] else described[:1].upper() + described[1:]),
        (say("Place"), statements.place(content, words)),
        (say("Ambient conditions"), statements.ambient(content, words)),
        (say("Simulated influences"), sheet["influences"]),
        (say("Deviations"), sheet["deviations"] or words(say("None recorded"))),
        (say("Remarks"), sheet["notes"]),
    ]
    return [facts(words, pairs)]


def _standards(content: Content, words: Wording) -> list[Flowable]:
    sheet = content["sheet"]
    headings = [
        say("Standard"),
        say("Serial number"),
        say("Certificate"),
        say("Issued by"),
        say("Calibrated"),
        say("Valid until"),
    ]
    used = references(sheet)
    rows = [
        [
            _described(standard),
            standard["serial"] or "—",
            standard["certificate"] or "—",
            "\n".join(filter(None, (standard["laboratory"], standard.get("accreditation")))) or "—",
            words.date(standard["date"]) or "—",
            words.date(standard["due"]) or "—",
        ]
        for standard in used
    ]
    traceability = statements.traceability(content, words)
    story: list[Flowable] = [
        pdf.table([list(map(words, headings)), *rows], [7.4, 4.7, 4.6, 12.6, 3.8, 3.8], size=7.5, padding=1.8),
        *([] if sheet.get("tests") else _functions(used, words)),
        note(traceability) if is_traceable(content) else lines(traceability, size=7.5, before=3),
    ]
    if sheet["auxiliaries"]:
        names = "; ".join(" ".join(filter(None, (_described(each), each["serial"]))) for each in sheet["auxiliaries"])
        story.append(note(words(say("Auxiliary equipment: {names}", names=names))))
    return story


def _functions(standards: list[Traced], words: Wording) -> list[Flowable]:
    said = (
        say("Functions used of {standard}: {functions}.", standard=each["name"], functions="; ".join(names))
        for each in standards
        if (names := [function["name"] for function in each.get("functions", ())])
    )
    return [note(text)] if (text := words.sentences(*said)) else []


def _described(standard: Traced) -> str:
    made = " ".join(filter(None, (standard["make"], standard["model"])))
    return standard["name"] if made in standard["name"] else f"{standard['name']}, {made}"


def _signatures(content: Content, words: Wording) -> list[Flowable]:
    approver, narrow, width = content["approver"], 0.3 * pdf.WIDTH - _GUTTER, 0.7 * pdf.WIDTH
    technicians = ", ".join(technician["name"] for technician in content["sheet"]["technicians"])
    left: list[Flowable] = [
        lines(words(say("Calibrated by")), narrow, size=7.5, color=pdf.MUTED),
        lines(technicians, narrow, font=pdf.BOLD),
    ]
    right: list[Flowable] = [lines(words(say("Approved by")), width, size=7.5, color=pdf.MUTED)]
    if content["number"]:
        signed = words(say("Signed electronically on {date}:", date=words.date(content["issued_on"])))
        right += [
            lines(", ".join(filter(None, (approver["name"], approver["position"]))), width, font=pdf.BOLD),
            lines(f"{signed} “{words(approver['meaning'])}”", width, size=7.5, color=pdf.MUTED),
        ]
    else:
        right.append(lines(words(say("Not approved")), width, font=pdf.BOLD, color=BAD))
    style = [("LINEABOVE", (0, 0), (-1, 0), 0.7, pdf.ACCENT), ("TOPPADDING", (0, 0), (-1, 0), 5)]
    return columns([left, right], [narrow + _GUTTER, width], style)


def _notes(content: Content, words: Wording) -> list[Flowable]:
    said = [
        say("The results relate only to the item calibrated, at the time and under the conditions stated."),
        say("This certificate may not be reproduced in part without the laboratory's written approval."),
    ]
    if content["number"]:
        said.append(say("The original is the digitally signed PDF file, which embeds the calibration record."))
    story: list[Flowable] = []
    if scope := statements.scope(content, words):
        story.append(lines(scope, font=pdf.BOLD, size=7.5, before=3))
    story.append(note(" ".join(map(words, said))))
    return story
