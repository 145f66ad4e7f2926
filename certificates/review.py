"""All that a reviewer should see before approving, for the page and the API alike."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any
from urllib.parse import urlsplit

from django.utils.translation import gettext as _

from calibrations.models import Evaluation, Session
from calibrations.procedure import METHOD_VERSION
from calibrations.procedure.frozen import function_of, of_each_test
from calibrations.procedure.runs import runs
from calibrations.record.snapshot import corrections_of
from calibrations.selectors import also_entered, edited_since, unseen_late
from calibrations.selectors.entered import Entered
from certificates import facts, selectors, statements
from certificates.content import Content, all_results
from certificates.models import Certificate
from certificates.services import drafting
from certificates.shifts import Shift as Shift
from certificates.shifts import shifts_since
from certificates.traceability import Gap, Link, chain_behind
from instruments.models import Certified, FurtherPoint, HistoryEntry, Instrument, StandardFunction
from instruments.selectors.functions import curve_of, functions_of
from instruments.selectors.history import standing
from instruments.selectors.limits import band_at, in_unit
from labcal.core import language
from labcal.core.models import Laboratory, User


@dataclass(frozen=True)
class Review:
    """Its sentences are in the active language."""

    evaluation: Evaluation
    digest: str
    warnings: list[str]
    to_acknowledge: list[str]
    corrections: list[dict[str, Any]]
    late_entries: int
    last_calibration: HistoryEntry | None
    unit: str
    shifts: list[Shift]
    amends: Certificate | None
    changes: list[dict[str, str]]
    own_work: bool
    may_approve: bool
    facts: list[tuple[str, str]] = field(default_factory=list)
    traceability: str = ""
    gaps: list[tuple[Link, Gap]] = field(default_factory=list)
    also_entered: list[Entered] = field(default_factory=list)


def review(session: Session, user: User) -> Review | None:
    """None unless the session's results wait for approval."""
    evaluation = selectors.awaiting_approval(session)
    if evaluation is None:
        return None
    sheet: Any = language.localize(evaluation.sheet)
    to_acknowledge, warnings = warnings_of(evaluation)
    last = standing(session.system).filter(date__lte=sheet["date"]).exclude(issued__session=session).last()
    original = selectors.latest_of(session)
    own_work = selectors.is_own_work(session, user)
    content = drafting.draft(evaluation, amends=original)
    chain = chain_behind(content)
    return Review(
        evaluation=evaluation,
        digest=evaluation.digest,
        warnings=[
            *facts.shortcomings(content),
            *_doubts_on_standards(chain),
            *_unproven_mpes(content),
            *edited_since(evaluation),
            *_method_warning(evaluation),
            *warnings,
            *_address_warning(),
            *_font_warning(content),
        ],
        to_acknowledge=to_acknowledge,
        corrections=corrections_of(sheet),
        late_entries=unseen_late(session).count(),
        last_calibration=last,
        unit=all_results(content)[0]["unit"],
        shifts=shifts_since(last, content) if last else [],
        amends=original,
        changes=changes_of(content),
        own_work=own_work,
        may_approve=user.is_manager and (not own_work or Laboratory.get().allows_self_approval),
        facts=facts.facts_of(content),
        traceability=statements.traceability(content, facts.wording(content)),
        gaps=chain.all_gaps,
        also_entered=also_entered(session),
    )


def warnings_of(evaluation: Evaluation) -> tuple[list[str], list[str]]:
    """In the active language: those that need acknowledging, and the others."""
    names = [function_of(each)["name"] for each in of_each_test(evaluation.sheet)]
    results: dict[str, Any] = evaluation.results
    sources = [(names, evaluation.sheet), *(([names[run.test - 1]], result) for run, result in runs(results))]
    found: dict[str, dict[str, list[str]]] = {"acknowledge": {}, "warnings": {}}
    for functions, source in sources:
        said = language.localize({key: source.get(key, []) for key in found} | {"phrases": source["phrases"]})
        for key, texts in found.items():
            for text in said[key]:
                texts.setdefault(text, []).extend(functions)

    def placed(text: str, functions: list[str]) -> str:
        return text if set(functions) == set(names) else f"{'; '.join(dict.fromkeys(functions))}: {text}"

    serious, others = found.values()
    return [placed(*each) for each in serious.items()], [
        placed(text, functions) for text, functions in others.items() if text not in serious
    ]


def _doubts_on_standards(chain: Link) -> list[str]:
    """What has come out about the standards, or those that calibrated them. A recall would say it only after issue."""
    withdrawn = _("The results rest on certificate %(number)s of %(name)s, which was withdrawn.")
    found_out = _("The results rest on %(name)s, which certificate %(number)s then found out of tolerance.")
    said = []
    for link in chain.walk():
        if link.entry and link.entry.status == HistoryEntry.Status.WITHDRAWN:
            said.append(withdrawn % {"name": link.name, "number": link.entry})
        said += [found_out % {"name": link.name, "number": later} for later in link.found_out]
    return list(dict.fromkeys(said))


def _unproven_mpes(content: Content) -> Iterator[str]:
    """With corrections off the budget has a standard's MPE and not its certificate's U, so U must be the smaller."""
    on_their_mpe = {
        (standard["id"], standard.get("function") or 0): standard["certificate"]["id"]
        for result in all_results(content)
        for standard in result["standards"]
        if not standard["corrections"] and standard["certificate"]
    }
    said = _(
        "%(name)s was used on its MPE, but certificate %(number)s is too uncertain to confirm it: at %(value)s "
        "%(unit)s its U is %(U)s and the MPE %(mpe)s. The results leave that U out. Turn the standard's corrections "
        "on, and return the session."
    )
    entries = HistoryEntry.objects.in_bulk(on_their_mpe.values())
    standards = Instrument.objects.filter(pk__in=[pk for pk, _function in on_their_mpe]).order_by("pk")
    for pk, function in ((standard.pk, each) for standard in standards for each in functions_of(standard)):
        if not (entry := entries.get(on_their_mpe.get((pk, function.function_key)))):
            continue
        curve = curve_of(entry, function)
        for point in curve.points:
            value = in_unit(point.value, curve.unit, function.unit)
            U = float(in_unit(point.U, curve.unit, function.unit, interval=True))
            if (mpe := _mpe_at(function, point, value)) is not None and mpe < U:
                figures = {"value": float(value), "U": U, "mpe": mpe}
                shown = {name: language.number(Decimal(f"{each:.6g}")) for name, each in figures.items()}
                yield said % {"name": function, "number": entry, "unit": function.unit, **shown}
                break


def _mpe_at(function: StandardFunction, point: Certified, value: Decimal) -> float | None:
    if isinstance(point, FurtherPoint) and point.piece:
        return None if point.piece.mpe is None else float(point.piece.mpe)
    return band.high if (band := band_at(function, value)) else None


def _method_warning(evaluation: Evaluation) -> list[str]:
    said = _(
        "These results were computed by version %(old)s of the method, and version %(new)s gives other figures. "
        "Return the session to have them computed again."
    )
    return [said % {"old": evaluation.method_version, "new": METHOD_VERSION}] if evaluation.by_newest_method() else []


def _address_warning() -> list[str]:
    """A certificate cannot be given another address later."""
    address = Laboratory.get().url("")
    if urlsplit(address).hostname not in ("localhost", "127.0.0.1", "::1"):
        return []
    return [
        _(
            "The certificate's QR code will lead to %(address)s, which opens only on this computer. A lasting address "
            "can be set in the laboratory's profile."
        )
        % {"address": address}
    ]


def _font_warning(content: Content) -> list[str]:
    from labcal.core.pdf.fonts import undrawable  # ReportLab is slow to load

    lacking = undrawable(json.dumps([content["laboratory"], content["sheet"]], ensure_ascii=False))
    said = _("The certificate's font lacks %(characters)s. The PDF prints each as its code, such as [U+%(code)s].")
    return [said % {"characters": " ".join(lacking[:20]), "code": f"{ord(lacking[0]):04X}"}] if lacking else []


def changes_of(content: Content) -> list[dict[str, str]]:
    """What an amendment changes, in the active language."""
    amends = language.localize({"amends": content["amends"], "phrases": content["phrases"]})["amends"]
    return list(amends["changes"]) if amends else []
