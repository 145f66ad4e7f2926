"""The limits that the results were judged against, and where they come from (ISO/IEC 17025, 7.8.6.2)."""

from typing import Any

from calibrations.reporting.remarks import is_vacuum
from certificates.content import Content, all_results, figures, final_result, record_of
from certificates.statements.across import of_each_test
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import say


@of_each_test
def limits(content: Content, words: Wording) -> str:
    system = record_of(content)["system"]
    unit, final = system["unit"], final_result(content["results"])
    if not final["points"]:
        judged = any(each.result["limits"] for each in figures(final))
        return words(say("As given with each result") if judged else say("None stated"))
    low, high = system.get("limits") or (None, None)
    if low is not None and high is not None:
        return words.span(low, high, unit)
    if low is not None:
        return words(say("error not below {limit}", limit=words.quantity(low, unit)))
    if high is not None:
        return words(say("error not above {limit}", limit=words.quantity(high, unit)))
    if system.get("mpe"):
        return allowance(system["mpe"], unit, words, vacuum=_is_vacuum(content, system))
    # An element with no MPE adds nothing, so those that count are named.
    parts = []
    for element in (element for element in system.get("elements") or [] if element.get("mpe")):
        own = element.get("unit") or unit
        vacuum = _is_vacuum(content, element if element.get("range") or own != unit else system)
        parts.append(f"{element.get('name') or '—'} {allowance(element['mpe'], own, words, vacuum=vacuum)}")
    if parts:
        summed = words(say("Root sum of squares of the elements' MPEs, as given with each result"))
        return f"{summed}: {'; '.join(parts)}"
    return words(say("None stated"))


@of_each_test
def hysteresis_limit(content: Content, words: Wording) -> str:
    system = record_of(content)["system"]
    limit = system.get("hysteresis_limit")
    return allowance(limit, system["unit"], words, sign="", vacuum=_is_vacuum(content, system)) if limit else ""


def decision_rule(content: Content, words: Wording) -> str:
    if not any(result["verdict"] for result in all_results(content)):
        return ""
    worst = say("The verdict is the worst of all the results that have a limit.")
    return f"{_rule(content, words)} {words(worst)}"


@of_each_test
def _rule(content: Content, words: Wording) -> str:
    return words(final_result(content["results"])["decision"]["statement"])


def source_of_limits(content: Content, words: Wording) -> str:
    if not any(result["verdict"] for result in all_results(content)):
        return ""
    known = say("The item's entry in the laboratory's registry, which cites no specification")
    return content["sheet"]["item"].get("limits_source") or words(known)


def _is_vacuum(content: Content, device: dict[str, Any]) -> bool:
    return is_vacuum(final_result(content["results"]), device.get("range"))


def allowance(terms: Any, unit: str, words: Wording, sign: str = "±", *, vacuum: bool = False) -> str:
    terms = terms if isinstance(terms, dict) else {"absolute": terms}
    given = {name: words.number(value) for name, value in terms.items() if name != "unit" and value is not None}
    phrases = {
        "percent_reading": say("{value} % of reading", value=given.get("percent_reading")),
        "percent_span": say("{value} % of span", value=given.get("percent_span")),
        "percent_upper": say("{value} % of the upper range value", value=given.get("percent_upper")),
        "absolute": f"{given.get('absolute')}\u00a0{terms.get('unit') or unit}",
        "digits": say("{value} × resolution", value=given.get("digits")),
    }
    if vacuum:
        phrases["percent_upper"] = say(
            "{value} % of the magnitude of the lower range value", value=given.get("percent_upper")
        )
    parts = [words(phrase) for name, phrase in phrases.items() if name in given]
    return f"{sign}({' + '.join(parts)})" if len(parts) > 1 and sign else sign + " + ".join(parts)
