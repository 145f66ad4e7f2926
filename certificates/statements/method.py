"""How and where the calibration was made, what it did not assess, and how its uncertainty was evaluated."""

from collections.abc import Iterable
from decimal import Decimal

from calibrations.measurement.results import Figure, Result
from calibrations.procedure.presentation import listing
from calibrations.reporting.readings import amount
from calibrations.reporting.remarks import is_traversed
from certificates.content import PLACES, Content, all_results, figures, final_result, parts, record_of, stages
from certificates.statements.across import gathered, of_each_test
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import say


def method(content: Content, words: Wording) -> str:
    return gathered(method_of_a_test, content, words)


def method_of_a_test(content: Content, words: Wording) -> Iterable[str]:
    sheet, record = content["sheet"], record_of(content)
    result = final_result(content["results"])
    said = listing.described(result, record, sheet["cycles"])
    if any(point["up"] or point["down"] for point in result["points"]):
        said.append(say("The error E is the indication minus the reference value."))
    if head := record.get("head"):
        said.append(say("Corrected for a head of {height}.", height=words.quantity(head["height"], "m")))
    return map(words, said)


def not_assessed(content: Content, words: Wording) -> str:
    return "\n".join(filter(None, (untested(content, words), gathered(not_assessed_by_a_test, content, words))))


def untested(content: Content, words: Wording) -> str:
    names = "; ".join(content["sheet"].get("untested", ()))
    return words(say("These functions were not calibrated: {functions}.", functions=names)) if names else ""


def not_assessed_by_a_test(content: Content, words: Wording) -> Iterable[str]:
    said: list[str] = []
    for stage, result in stages(content["results"]):
        said += listing.not_assessed(result, content["records"][stage])
    if _is_partial(content):
        covered = words.span(*_covered(content), record_of(content)["system"]["unit"])
        said.append(say("Only part of the range was calibrated: {span}.", span=covered))
    return map(words, said)


def _covered(content: Content) -> tuple[float, float]:
    nominals = [point["nominal"] for point in final_result(content["results"])["points"]]
    return min(nominals), max(nominals)


def is_partial(content: Content) -> bool:
    """Whether a label must say so. A meter's ranges are calibrated from 10 to 90 % as a rule (EURAMET cg-15)."""
    return any(_is_partial(part) and not _is_usual_for_a_meter(part) for part in parts(content))


def _is_usual_for_a_meter(part: Content) -> bool:
    result = final_result(part["results"])
    (first, last), (low, high) = _covered(part), result["range"]
    return not is_traversed(result, record_of(part)) and round((last - first) / (high - low), 6) >= 0.8


def _is_partial(content: Content) -> bool:
    if not final_result(content["results"])["points"]:
        return False
    (first, last), (low, high) = (
        _covered(content),
        (float(amount(end)) for end in record_of(content)["system"]["range"]),
    )
    return first > low or last < high


def place(content: Content, words: Wording) -> str:
    """A site with no address is not taken to be at the customer's, which may be an office elsewhere."""
    sheet = content["sheet"]
    site = position["site"] if (position := sheet.get("position")) and sheet["place"] == "site" else ""
    address = site_address(content)
    where = ", ".join(dict.fromkeys(filter(None, (sheet.get("place_detail"), site, address))))
    said = ": ".join(filter(None, (words(PLACES[sheet["place"]]), where)))
    if sheet["place"] == "site" and not address and (known := _one_line(sheet["customer"].get("address"))):
        return words(say("{place} (the customer's address is {address})", place=said, address=known))
    return said


def site_address(content: Content) -> str:
    sheet = content["sheet"]
    position = sheet.get("position")
    return _one_line(position.get("address")) if position and sheet["place"] == "site" else ""


def _one_line(address: str | None) -> str:
    return ", ".join(filter(None, (line.strip(" ,") for line in (address or "").splitlines())))


def ambient(content: Content, words: Wording) -> str:
    conditions = content["sheet"].get("ambient") or {}
    return "; ".join(
        words.span(conditions[name], conditions.get(f"{name}_end"), unit)
        for name, unit in (("temperature", "°C"), ("humidity", words(say("% RH"))))
        if conditions.get(name) not in (None, "")
    )


def errors_of(result: Result) -> list[Figure]:
    """The figures at the points: their errors, or the measured values where nothing was indicated."""
    at_points = [each for each in listing.listed(result) if each.point or (each.place and not result["points"])]
    return [each.figure for each in at_points if each.role == "error"] or [each.figure for each in at_points]


def uncertainty_range(result: Result, words: Wording) -> str:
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
    everything = [figure.result for result in all_results(content) for figure in figures(result)]
    said = [
        say("Each expanded uncertainty U is the combined standard uncertainty times the coverage factor k beside it.")
    ]
    low, high = (100 * pick(figure["p"] for figure in everything) for pick in (min, max))
    usual, methods = 94.99 < low <= high < 95.46, {figure.get("method") for figure in everything}
    percent = say("about {percent}", percent=95) if usual else words.span(round(low, 2), round(high, 2), "")
    if "fixed" in methods and len(methods) > 1 and len(parts(content)) > 1:
        said.append(
            say("The coverage probability is {percent} %; a fixed k takes the distribution as normal.", percent=percent)
        )
    elif "fixed" in methods:
        said.append(
            say("k is fixed; for a normal distribution the coverage probability is {percent} %.", percent=percent)
        )
    else:
        said.append(
            say("k follows from the result's distribution, for a coverage probability of {percent} %.", percent=percent)
        )
    if "monte_carlo" in methods:
        said.append(say("Evaluated according to JCGM 100 (GUM) and, by Monte Carlo, JCGM 101."))
    elif usual and "fixed" not in methods:  # EA-4/02 asks for about 95 %, and for a k that suits the distribution
        said.append(say("Evaluated according to JCGM 100 (GUM) and EA-4/02."))
    else:
        said.append(say("Evaluated according to JCGM 100 (GUM)."))
    if any(map(_enlarges_repeatability, parts(content))):
        said.append(say("Beyond that, repeatability is enlarged by a tabulated factor for few readings."))
    if any(figure.get("raised_to_cmc") for figure in everything):
        said.append(say("Where U was raised to the laboratory's CMC it is marked, and k = 2 covers about 95 %."))
    return " ".join(map(words, said))


def _enlarges_repeatability(part: Content) -> bool:
    chosen = record_of(part).get("method") or {}
    return chosen.get("type_a") == "t-factor" and not chosen.get("pooled") and 1 < part["sheet"]["cycles"] < 10


@of_each_test
def budget(content: Content, words: Wording) -> str:
    template = content["sheet"]["template"]
    return words(say("uncertainty budget “{name}”, version {number}", name=template["name"], number=template["number"]))


@of_each_test
def standards(content: Content, words: Wording) -> str:
    """Those of a test, each with the function of it that served."""
    return "; ".join(dict.fromkeys(each["name"] for each in final_result(content["results"])["standards"]))


def data_sheet(content: Content, words: Wording) -> str:
    if not (used := content["sheet"].get("data_sheet")):
        return ""
    named = {"name": used["name"], "version": used["version"]}
    if used.get("departed"):
        return words(say("adapted from data sheet “{name}”, version {version}", **named))
    return words(say("data sheet “{name}”, version {version}", **named))
