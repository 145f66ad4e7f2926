"""What the front page says in words about the limits, the method, the uncertainty and the item's condition."""

from decimal import Decimal
from typing import Any

from certificates.content import Content, figures, final_result, stages
from certificates.document.wording import Wording
from labcal.core.phrases import say

_INSPECTED = {
    "connected": say("connections"),
    "identified": say("identification"),
    "terminals": say("terminals"),
    "display": say("display"),
    "cabling": say("cabling"),
}
_TRANSFERS = {
    "linear": say("linear"),
    "square-root": say("square root"),
    "identity": say("same quantity"),
    "measured": say("the sensor's measured curve"),
}
_PRESSURES = {
    "gauge": say("gauge pressure"),
    "absolute": say("absolute pressure"),
    "differential": say("differential pressure"),
}


def record_of(content: Content) -> dict[str, Any]:
    """Either stage's record will do for what they share."""
    return stages(content["records"])[-1][1]


def scale(content: Content, words: Wording) -> str:
    system = record_of(content)["system"]
    parts = [words.span(system["range"][0], system["range"][1], system["unit"])]
    if system.get("pressure"):
        parts.append(words(_PRESSURES[system["pressure"]]))
    parts.append(words(say("resolution {value}", value=words.quantity(system["resolution"], system["unit"]))))
    return ", ".join(parts)


def injected_signal(content: Content, words: Wording) -> str:
    signal = record_of(content)["system"].get("input")
    if not signal:
        return ""
    transfer = signal.get("transfer") or "linear"
    if transfer == "thermocouple":
        junction = words.quantity(signal["junction"]["temperature"], "°C")
        kind = words(
            say("type {type} thermocouple (IEC 60584), junction at {junction}", type=signal["type"], junction=junction)
        )
    elif transfer in _TRANSFERS:
        kind = words(_TRANSFERS[transfer])
    else:
        r0 = words.quantity(signal.get("r0") or transfer.removeprefix("pt"), "Ω")
        kind = words(say("platinum sensor (IEC 60751), R₀ = {r0}", r0=r0))
    ends = signal.get("range")
    extent = words.span(ends[0], ends[1], signal["unit"]) if ends else signal["unit"]
    return f"{extent}, {kind}"


def limits(content: Content, words: Wording) -> str:
    system = record_of(content)["system"]
    unit = system["unit"]
    low, high = system.get("limits") or (None, None)
    if low is not None and high is not None:
        return words.span(low, high, unit)
    if low is not None:
        return words(say("error not below {limit}", limit=words.quantity(low, unit)))
    if high is not None:
        return words(say("error not above {limit}", limit=words.quantity(high, unit)))
    if system.get("mpe"):
        return allowance(system["mpe"], unit, words)
    if any(element.get("mpe") for element in system.get("elements") or []):
        return words(say("Root sum of squares of the elements' MPEs, as given with each result"))
    return words(say("None stated"))


def allowance(terms: Any, unit: str, words: Wording, sign: str = "±") -> str:
    terms = terms if isinstance(terms, dict) else {"absolute": terms}
    given = {name: words.number(value) for name, value in terms.items() if name != "unit" and value is not None}
    phrases = {
        "percent_reading": say("{value} % of reading", value=given.get("percent_reading")),
        "percent_span": say("{value} % of span", value=given.get("percent_span")),
        "percent_upper": say("{value} % of the upper range value", value=given.get("percent_upper")),
        "absolute": f"{given.get('absolute')}\u00a0{terms.get('unit') or unit}",
        "digits": say("{value} × resolution", value=given.get("digits")),
    }
    parts = [words(phrase) for name, phrase in phrases.items() if name in given]
    return f"{sign}({' + '.join(parts)})" if len(parts) > 1 and sign else sign + " + ".join(parts)


def method(content: Content, words: Wording) -> str:
    sheet, record = content["sheet"], record_of(content)
    points = len(record["points"])
    if model := record.get("model"):
        formula = f"{model['output']} = {model['budget']['outputs'][model['output']]['model']}"
        said = [say("Indirect measurement by the model {formula}. Points: {points}.", formula=formula, points=points)]
    else:
        said = [
            say("Direct comparison with the standards below, after IEC 61298-2."),
            say("Points: {points}. Cycles: {cycles}.", points=points, cycles=sheet["cycles"]),
        ]
    if not model or any(point.get("up") for point in final_result(content["results"])["points"]):
        said.append(say("The error E is the indication minus the reference value."))
    if head := record.get("head"):
        said.append(say("Corrected for a head of {height}.", height=words.quantity(head["height"], "m")))
    return " ".join(map(words, said))


def sensor(content: Content, words: Wording) -> str:
    """Whether the sensor was covered, and whose results stand in for it (ISO/IEC 17025, 7.8.2.1 p)."""
    sheet = content["sheet"]
    source = sheet.get("sensor")
    if not source:
        left_out = say("Left out: its signal was injected, and the results do not include its error.")
        return words(left_out) if sheet.get("sensor_left_out") else ""
    origin = {
        "number": source.get("certificate") or "—",
        "laboratory": source.get("laboratory") or "—",
        "date": words.date(source.get("date")) or "—",
    }
    said = [say("Calibrated apart: certificate {number}, {laboratory}, {date}.", **origin)]
    if source["source"] == "outside" or (record_of(content).get("sensor_certificate") or {}).get("outside"):
        said.append(say("The sensor's results come from an outside provider."))
    return " ".join(map(words, said))


def condition(content: Content, words: Wording) -> str:
    sheet = content["sheet"]
    inspection = sheet.get("inspection") or {}
    defects = [words(name) for key, name in _INSPECTED.items() if inspection.get(key) == "defect"]
    said = []
    if defects:
        said.append(words(say("Visual inspection found defects: {parts}.", parts=", ".join(defects))))
    elif any(inspection.get(key) == "ok" for key in _INSPECTED):
        said.append(words(say("Visual inspection found no defect.")))
    checks = {"pass": say("The zero and span check passed."), "fail": say("The zero and span check failed.")}
    if check := checks.get((sheet.get("check") or {}).get("result", "")):
        said.append(words(check))
    return "\n".join(filter(None, (" ".join(said), inspection.get("remarks"))))


def adjustment(content: Content, words: Wording) -> str:
    made = content["sheet"].get("adjustment") or {}
    said = [made.get("description") if made.get("made") else words(say("None made"))]
    if reason := made.get("as_found_impossible"):
        said.append(words(say("No run as found could be taken: {reason}", reason=reason)))
    return "\n".join(filter(None, said))


def ambient(content: Content, words: Wording) -> str:
    conditions = content["sheet"].get("ambient") or {}
    return "; ".join(
        words.span(conditions[name], conditions.get(f"{name}_end"), unit)
        for name, unit in (("temperature", "°C"), ("humidity", words(say("% RH"))))
        if conditions.get(name) not in (None, "")
    )


def errors_of(result: dict[str, Any]) -> list[dict[str, Any]]:
    """The figures at the points: their errors, or the measured values where a model has no indication."""
    at_points = [figure for figure in figures(result) if figure.key[0] == "point"]
    errors = [figure.result for figure in at_points if figure.key[2] in ("up", "down")]
    return errors or [figure.result for figure in at_points]


def uncertainty_range(result: dict[str, Any], words: Wording) -> str:
    """Such as "U = 1.1 to 1.3 kPa, k = 1.90 to 2.00", one line for each unit."""
    said, apart = [], []
    errors = errors_of(result)
    for unit in dict.fromkeys(figure["unit"] for figure in errors):
        alike = [figure for figure in errors if figure["unit"] == unit]
        us = sorted((figure["reported"]["U"] for figure in alike), key=Decimal)
        ks = sorted((figure["k_reported"] for figure in alike), key=Decimal)
        line = f"U = {words.span(us[0], us[-1], unit or '')}, k = {words.span(ks[0], ks[-1], '')}"
        if any(point["in_input_units"] and point["unit"] == unit != result["unit"] for point in result["points"]):
            apart.append(words(say("Below the cut-off: {uncertainty}", uncertainty=line)))
        else:
            said.append(line)
    return "\n".join(said + apart)


def uncertainty(content: Content, words: Wording) -> str:
    everything = [figure.result for _, result in stages(content["results"]) for figure in figures(result)]
    said = [
        say("Each expanded uncertainty U is the combined standard uncertainty times the coverage factor k beside it.")
    ]
    low, high = (100 * pick(figure["p"] for figure in everything) for pick in (min, max))
    percent = (
        say("about {percent}", percent=95)
        if 94.99 < low <= high < 95.46
        else words.span(round(low, 2), round(high, 2), "")
    )
    if any(figure.get("method") == "fixed" for figure in everything):
        said.append(
            say("k is fixed; for a normal distribution the coverage probability is {percent} %.", percent=percent)
        )
    else:
        said.append(
            say("k follows from the result's distribution, for a coverage probability of {percent} %.", percent=percent)
        )
    said.append(say("Evaluated according to JCGM 100 (GUM) and EA-4/02."))
    if any(figure.get("raised_to_cmc") for figure in everything):
        said.append(say("Where U was raised to the laboratory's CMC it is marked, and k = 2 covers about 95 %."))
    return " ".join(map(words, said))


def outside_scope(content: Content) -> bool:
    return any(
        figure.result.get("in_scope") is False for _, result in stages(content["results"]) for figure in figures(result)
    )
