"""The item: its scale, what of it was left out, and the state in which it was found."""

from collections.abc import Iterable
from decimal import Decimal

from calibrations.measurement.frames import DEFAULT_CUTOFF
from calibrations.measurement.results import errors_at
from calibrations.procedure.presentation import listing
from calibrations.procedure.runs import in_stage
from calibrations.reporting import zero_span
from calibrations.reporting.readings import amount
from calibrations.reporting.remarks import SENSOR_LEFT_OUT, is_traversed, left_out
from certificates.content import STAGES, Content, final_result, function_name, parts, record_of
from certificates.statements.across import of_each_test
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import say
from labcal.core.plain.units import quantity_of

INSPECTED = {
    "connected": say("connections"),
    "identified": say("identification"),
    "terminals": say("terminals"),
    "display": say("display"),
    "cabling": say("cabling"),
}
CHECKS = {"pass": say("The zero and span check passed."), "fail": say("The zero and span check failed.")}
_TRANSFERS = {
    "linear": say("linear"),
    "identity": say("same quantity"),
    "measured": say("the sensor's measured curve"),
}
_PRESSURES = {
    "gauge": say("gauge pressure"),
    "absolute": say("absolute pressure"),
    "differential": say("differential pressure"),
}
_FRACTIONS = {Decimal("0.5"): "½", Decimal("0.25"): "¼", Decimal("0.2"): "1/5", Decimal("0.1"): "1/10"}


@of_each_test
def scale(content: Content, words: Wording) -> str:
    system = record_of(content)["system"]
    unit = system["unit"]
    parts = [words.span(system["range"][0], system["range"][1], unit), _kind_of_pressure(content, unit, words)]
    if system.get("resolution"):
        step = words.quantity(system["resolution"], unit)
        if system.get("fraction") is None:
            parts.append(words(say("resolution {value}", value=step)))
        elif (fraction := amount(system["fraction"])) == 1:
            parts.append(words(say("division {value}, read to a whole one", value=step)))
        else:
            part = _FRACTIONS.get(fraction) or words.number(fraction)
            parts.append(words(say("division {value}, read to {fraction}", value=step, fraction=part)))
    return ", ".join(filter(None, parts))


def _kind_of_pressure(content: Content, unit: str, words: Wording) -> str:
    """A flow's is that of its signal, and not of its scale."""
    kind = record_of(content)["system"].get("pressure")
    return words(_PRESSURES[kind]) if kind and quantity_of(unit) == "pressure" else ""


@of_each_test
def injected_signal(content: Content, words: Wording) -> str:
    signal = record_of(content)["system"].get("input")
    if not signal:
        return ""
    transfer = "measured" if signal.get("curve") else signal.get("transfer") or "linear"
    if transfer == "thermocouple":
        junction = words.quantity(signal["junction"]["temperature"], "°C")
        kind = words(
            say("type {type} thermocouple (IEC 60584), junction at {junction}", type=signal["type"], junction=junction)
        )
    elif transfer == "square-root":
        cutoff = words.number(DEFAULT_CUTOFF if signal.get("cutoff") is None else signal["cutoff"])
        kind = words(say("square root, cut-off at {percent} % of the span", percent=cutoff))
    elif transfer in _TRANSFERS:
        kind = words(_TRANSFERS[transfer])
    else:
        r0 = words.quantity(signal.get("r0") or transfer.removeprefix("pt"), "Ω")
        kind = words(say("platinum sensor (IEC 60751), R₀ = {r0}", r0=r0))
    ends = signal.get("range")
    extent = words.span(ends[0], ends[1], signal["unit"]) if ends else signal["unit"]
    return ", ".join(filter(None, (extent, _kind_of_pressure(content, signal["unit"], words), kind)))


@of_each_test
def output_signal(content: Content, words: Wording) -> str:
    signal = record_of(content)["system"].get("output")
    return words.span(signal["range"][0], signal["range"][1], signal["unit"]) if signal else ""


def functions(content: Content, words: Wording) -> str:
    """Those that were calibrated, of an item that has several."""
    return "; ".join(filter(None, map(function_name, parts(content))))


def omitted(content: Content) -> str:
    """The sentence on the part of the loop that took no part in the run, and whose error is not in the results."""
    sheet, record = content["sheet"], record_of(content)
    declared = sheet.get("sensor_left_out") and not (sheet.get("sensor") or record.get("sensor"))
    return left_out(record) or (SENSOR_LEFT_OUT if declared else "")


@of_each_test
def sensor(content: Content, words: Wording) -> str:
    """Whether the sensor was covered, and whose results stand in for it (ISO/IEC 17025, 7.8.2.1 p)."""
    said: list[str] = []
    if source := content["sheet"].get("sensor"):
        origin = {
            "number": source.get("certificate") or "—",
            "laboratory": source.get("laboratory") or "—",
            "date": words.date(source.get("date")) or "—",
        }
        said.append(say("Calibrated apart: certificate {number}, {laboratory}, {date}.", **origin))
        if source["source"] == "outside" or (record_of(content).get("sensor_certificate") or {}).get("outside"):
            said.append(say("The sensor's results come from an outside provider."))
        said.append(say("The errors of indication include the sensor's."))
    return words.sentences(*said, omitted(content))


def check_of(content: Content) -> tuple[str, list[zero_span.End]]:
    """The check's own readings as the sheet judged them, and the run as found by the errors that are printed."""
    check, found = content["sheet"].get("check") or {}, content["results"].get("as_found")
    record = record_of(content)
    final = final_result(content["results"])
    if not (listing.is_directed(final) and final["points"]):
        return "", []
    judged = check.get("ends") or [{"nominal": str(end), "checked": []} for end in record["system"]["range"]]
    ends = []
    for end in judged:
        points = [point for point in (found["points"] if found else ()) if point["nominal"] == float(end["nominal"])]
        errors = [error for point in points for _way, error in errors_at(point)]
        run = [
            each for error in errors for each in zero_span.judged(float(error["reported"]["value"]), error["limits"])
        ]
        ends.append(zero_span.End(end["nominal"], end["checked"], run))
    outcome = zero_span.outcome(ends, check.get("answer", check.get("result")) or "")
    unjudged = "ends" not in check and any((check.get(end) or {}).get("reference") for end in zero_span.ENDS)
    return "" if unjudged and outcome == "pass" else outcome, ends


def condition(content: Content, words: Wording) -> str:
    inspection = content["sheet"].get("inspection") or {}
    defects = [words(name) for key, name in INSPECTED.items() if inspection.get(key) == "defect"]
    said: list[str] = []
    if defects:
        said.append(say("Visual inspection found defects: {parts}.", parts=", ".join(defects)))
    elif any(inspection.get(key) == "ok" for key in INSPECTED):
        said.append(say("Visual inspection found no defect."))
    texts = words.sentences(*said), _findings(content, words), _zero_and_span(content, words)
    return "\n".join(filter(None, (" ".join(filter(None, texts)), inspection.get("remarks"))))


def _findings(content: Content, words: Wording) -> str:
    """With their stage, where the two runs differ."""
    staged = {
        stage: words.sentences(*dict.fromkeys(said for result in results for said in listing.findings(result)))
        for stage in STAGES
        if (results := in_stage(content["results"], stage))
    }
    if len(set(staged.values())) == 1:
        return next(iter(staged.values()))
    return " ".join(f"{words(STAGES[stage])}: {text}" for stage, text in staged.items() if text)


def run_gives_the_check(content: Content) -> bool:
    """Where zero and span were not read apart. Those of one function would be taken for all of them."""
    return not content["sheet"].get("tests") and is_traversed(final_result(content["results"]), record_of(content))


def _zero_and_span(content: Content, words: Wording) -> str:
    outcome, ends = check_of(content)
    system, said = record_of(content)["system"], []
    if not (run_gives_the_check(content) or any(end.checked for end in ends)):
        return ""

    def listed(nominals: Iterable[str]) -> str:
        return words.listed([words.quantity(nominal, system["unit"]) for nominal in dict.fromkeys(nominals)])

    if outcome == "fail":
        said += [CHECKS[outcome], say("Outside the limits at {points}.", points=listed(zero_span.outside(ends)))]
    elif outcome == "pass":
        said.append(CHECKS[outcome])
        if [amount(end.nominal) for end in ends] != list(map(amount, system["range"])):
            said.append(say("It was made at {points}.", points=listed(end.nominal for end in ends)))
    return ": ".join(filter(None, (function_name(content), words.sentences(*said)))) if said else ""


def adjustment(content: Content, words: Wording) -> str:
    sheet = content["sheet"]
    made = sheet.get("adjustment") or {}
    unanswered = "values" in sheet and "adjustment:made" not in sheet["values"]
    said = [
        made.get("description") if made.get("made") else words(say("None recorded") if unanswered else say("None made"))
    ]
    if reason := made.get("as_found_impossible"):
        said.append(words(say("No run as found could be taken: {reason}", reason=reason)))
    once = [function_name(part) for part in parts(content) if "as_left" not in part["results"]]
    if once and len(once) < len(parts(content)):
        repeated = say(
            "Not calibrated again afterwards, and reported as found: {functions}.", functions="; ".join(once)
        )
        said.append(words(repeated))
    return "\n".join(filter(None, said))
