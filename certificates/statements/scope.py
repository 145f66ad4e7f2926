"""The accreditation, and how far the results lie within its scope."""

from collections.abc import Iterator

from calibrations.measurement.results import Figure
from calibrations.procedure.presentation import listing
from calibrations.reporting.remarks import in_scope_by_signal
from certificates.content import Content, all_results, record_of
from certificates.statements.across import of_each_test
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import say


def _checked(content: Content) -> Iterator[tuple[Figure, float]]:
    """The figures that were looked up in a scope, each with its nominal value."""
    for result in all_results(content):
        for each in listing.listed(result):
            if each.place and each.figure["in_scope"] is not None:
                yield each.figure, each.place["nominal"]


def outside_scope(content: Content) -> bool:
    return any(not figure["in_scope"] for figure, _ in _checked(content))


def wholly_outside_scope(content: Content) -> bool:
    if not (record_of(content).get("method") or {}).get("scope"):
        return False
    return not any(figure["in_scope"] for figure, _ in _checked(content)) and outside_scope(content)


def accreditation(content: Content) -> list[str]:
    """The body and the number. A certificate with no result in the scope does not cite them."""
    laboratory = content["laboratory"]
    cited = [laboratory.get("accreditation_body"), laboratory.get("accreditation_number")]
    return [] if wholly_outside_scope(content) else list(filter(None, cited))


def scope(content: Content, words: Wording) -> str:
    if wholly_outside_scope(content):
        return words(say("All the results lie outside the laboratory's accredited scope."))
    said, checked = [], list(_checked(content))
    if not all(figure["in_scope"] for figure, _ in checked):
        said.append(say("Some results lie outside the laboratory's accredited scope. They are marked in the tables."))
    never = (each for result in all_results(content) for each in listing.not_in_scope(result)) if checked else ()
    texts = words.sentences(*said), _by_signal(content, words), words.sentences(*dict.fromkeys(never))
    return " ".join(filter(None, texts))


@of_each_test
def _by_signal(content: Content, words: Wording) -> str:
    record = record_of(content)
    if not any(in_scope_by_signal(figure, nominal, record) for figure, nominal in _checked(content)):
        return ""
    return words(
        say(
            "The marked results are in the accredited scope through the signal applied, in {signal}, and not as "
            "measurements in {unit}.",
            signal=record["system"]["input"]["unit"],
            unit=record["system"]["unit"],
        )
    )
