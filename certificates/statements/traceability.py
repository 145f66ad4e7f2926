"""Traceability is claimed as far as the chain of calibrations shows it (ISO/IEC 17025, 6.5 and 7.8.4.1 c)."""

from collections.abc import Sequence

from calibrations.procedure.frozen import references
from calibrations.procedure.presentation import listing
from certificates.content import UNRECORDED, Break, Content, Traceability, final_result, parts, record_of
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import say

SHOWN, UNDOCUMENTED, NOT_SHOWN, UNEXAMINED = "shown", "undocumented", "not-shown", "unexamined"
_NO_DOCUMENT = "missing-document"
_GAPS = {
    "no-accreditation": say("no accreditation is recorded for its issuer"),
    _NO_DOCUMENT: say("its document is not on file"),
    UNRECORDED: say("the laboratory holds no record of what it rests on"),
    "expired": say("it had expired when it was used"),
    "withdrawn": say("it was withdrawn"),
    "corrected": say("it was replaced, and its figures no longer stand"),
    "circular": say("the instrument's calibration rests on the instrument itself"),
    "shrinking": say("its uncertainty is larger than that of a result which rests on it"),
    "recalled": say("it is listed in a recall"),
    "out-of-tolerance": say("the instrument was later found out of tolerance"),
}


def claim(content: Content) -> Traceability:
    """As frozen at approval; for content without it, what the sheet alone shows."""
    if frozen := content.get("traceability"):
        return frozen
    sheet, gaps = content["sheet"], []
    for used in references(sheet):
        if not (used.get("in_house") or used.get("accreditation")):
            name, number, issuer = used["name"], used.get("certificate") or "", used.get("laboratory") or ""
            gaps.append(Break(kind="no-accreditation", name=name, certificate=number, laboratory=issuer))
    return {"gaps": gaps, "origins": []}


def standing(content: Content) -> str:
    sheet, kinds = content["sheet"], {gap["kind"] for gap in claim(content)["gaps"]}
    if kinds:
        return UNDOCUMENTED if kinds == {_NO_DOCUMENT} else NOT_SHOWN
    further = sheet.get("sensor") or any(each.get("in_house") for each in references(sheet))
    return UNEXAMINED if further and "traceability" not in content else SHOWN


def traceability(content: Content, words: Wording) -> str:
    """A paragraph, with a line for each certificate at which the chain has a gap."""
    state, origins = standing(content), claim(content)["origins"]
    said = [_opening(state)]
    if state == SHOWN and origins:
        cited = (
            ", ".join(filter(None, (each["certificate"], each["laboratory"], each["accreditation"])))
            for each in origins
        )
        said.append(say("Those issued in-house rest on: {certificates}.", certificates="; ".join(cited)))
    return "\n".join(filter(None, [words.sentences(*said), *gaps(content, words), words.sentences(*_apart(content))]))


def _opening(state: str) -> str:
    return {
        SHOWN: say("The results are traceable to the International System of Units (SI) through these certificates."),
        UNDOCUMENTED: say(
            "The laboratory's registry shows the results as traceable to the International System of Units (SI), "
            "but not all of the chain is documented:"
        ),
        NOT_SHOWN: say("Traceability of the results to the SI is not claimed, because the chain has gaps:"),
        UNEXAMINED: say("The results rest on the certificates cited, each of which states its own traceability."),
    }[state]


def gaps(content: Content, words: Wording) -> list[str]:
    causes: dict[tuple[str, str, str], list[str]] = {}
    for gap in claim(content)["gaps"]:
        causes.setdefault((gap["name"], gap["certificate"], gap["laboratory"]), []).append(words(_GAPS[gap["kind"]]))
    return [
        words(
            say(
                "{name}, certificate {number}: {causes}.",
                name=name,
                number=f"{number or '—'} ({laboratory})" if laboratory else number or "—",
                causes="; ".join(found),
            )
        )
        for (name, number, laboratory), found in causes.items()
    ]


def _apart(content: Content) -> Sequence[str]:
    """Results that rest on something other than the standards listed."""
    said = (listing.not_traceable(final_result(part["results"]), record_of(part)) for part in parts(content))
    return list(dict.fromkeys(sentence for each in said for sentence in each))


def is_traceable(content: Content) -> bool:
    return standing(content) == SHOWN and not any(_apart(content))
