"""The budgets and the chain as PDF, for a reader who has neither labcal nor a liking for JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import get_language
from django.utils.translation import gettext as _
from reportlab.platypus import Flowable, KeepTogether

from calibrations.measurement.results import Result
from calibrations.procedure.presentation.explanation import readings_of, title_of
from calibrations.procedure.presentation.listing import REPEATS
from calibrations.procedure.results import figures_of
from calibrations.procedure.runs import runs
from calibrations.record.snapshot import corrections_of
from calibrations.reporting import cells
from calibrations.templatetags.results import shown_table
from certificates.content import run_name
from certificates.models import Certificate
from certificates.traceability import Link
from labcal.core import language, pdf
from labcal.core.templatetags.labcal import sig, verdict_name


def budgets(certificate: Certificate) -> bytes:
    title = _("Uncertainty budgets of %(number)s") % {"number": certificate.number}
    story: list[Flowable] = [pdf.para(title, pdf.TITLE), pdf.para(f"{certificate.tag} {certificate.item}".strip())]
    for run, result in runs(certificate.content["results"]):
        story.append(pdf.para(language.translate(run_name(run, certificate.content["sheet"])), pdf.HEADING))
        for path, figure in figures_of(language.localize(result)):
            if path not in REPEATS:
                story.append(KeepTogether(list(_budget(result, path, figure))))
    if corrected := corrections_of(certificate.content["sheet"]):
        rows = [[_("Field"), _("Was"), _("Became"), _("By"), _("When"), _("Reason")]]
        rows += [
            [c["label"], *map(language.typed, (c["old"], c["new"])), c["by"], language.moment(c["at"]), c["reason"]]
            for c in corrected
        ]
        story += [pdf.para(_("Corrected values"), pdf.HEADING), pdf.table(rows, [3, 1.3, 1.3, 2, 2.2, 4])]
    return _build(story, title)


def _budget(result: Result, path: str, figure: Mapping[str, Any]) -> Iterator[Flowable]:
    value, expanded = (language.number(figure["reported"][key]) for key in ("value", "U"))
    stated = f"{language.translate(title_of(result, path))}: {value} ± {expanded} {figure['unit']}"
    yield pdf.para(" · ".join(filter(None, (stated, verdict_name(figure.get("verdict"))))), pdf.SUBHEADING)
    rows = [[_("Source"), "u", _("Distribution"), "ν", _("Sensitivity"), _("Contribution"), "%"]]
    rows += [
        [
            f"{row['name']}\n{row['source']['basis']}",
            f"{sig(row['u'])} {row['unit'] or ''}",
            language.translate(cells.distribution_label(row["shape"])),
            "∞" if row["dof"] is None else sig(row["dof"]),
            sig(row["sensitivity"], 4),
            sig(row["contribution"]),
            language.number(f"{100 * row['share']:.1f}"),
        ]
        for row in figure["components"]
    ]
    yield pdf.table(rows, [9, 2.2, 2.1, 0.9, 1.9, 2.2, 1], align="LRLRRRR", size=7, padding=1.5)
    combined = sig((figure.get("computed") or figure)["u"])
    summary = f"u = {combined} {figure['unit']}; k = {language.number(figure['k_reported'])}. {figure['rule']}"
    yield pdf.para(f"{summary} {_('Raised to the CMC')}." if figure.get("raised_to_cmc") else summary, pdf.SMALL)
    if readings := readings_of(result, path):
        shown = shown_table(readings)
        lines = [[name for name, _numeric in shown["headings"]], *([c["text"] for c in row] for row in shown["rows"])]
        align = "".join("R" if numeric else "L" for _name, numeric in shown["headings"])
        table = pdf.table(lines, [1] * len(align), align=align, size=7, padding=1.5)
        table.spaceBefore = 4
        yield table


def traceability(chain: Link) -> bytes:
    title = _("Traceability of %(number)s") % {"number": chain.number}
    rows = [[_("Instrument"), _("Certificate"), _("Used for"), _("Calibrated"), _("Used"), _("Due"), "U"]]
    for above, link in [(None, chain), *((user, used) for user in chain.walk() for used in user.rests_on)]:
        issuer = "\n".join(filter(None, (link.number, link.laboratory, link.accreditation)))
        days = map(language.day, (link.calibrated_on, link.used_on, link.due))
        rows.append(
            [link.name, issuer, above.number if above else "", *days, "" if link.functions else str(link.U or "")]
        )
        rows += [[f"· {each.name}", *[""] * 5, str(each.U or "")] for each in (*link.functions, *link.pieces)]
    story = [pdf.para(title, pdf.TITLE), pdf.table(rows, [4, 4, 2.3, 2.2, 2.2, 2.2, 2.6], size=7.5)]
    story.append(pdf.para(_("Gaps"), pdf.HEADING))
    gaps = [(gap.kind.label, f"{link.number or link.name}: {gap.text}") for link, gap in chain.all_gaps]
    return _build([*story, pdf.facts(gaps) if gaps else pdf.para(_("The chain has no gap."))], title)


def _build(story: list[Flowable], title: str) -> bytes:
    return pdf.build(
        story, title=title, footer=title, page_label=_("Page {page} of {pages}"), language=get_language() or "en"
    )
