"""The gaps that recalls make in a chain."""

from collections import defaultdict

from django.utils.translation import gettext as _

from certificates.traceability.findings import Finding
from certificates.traceability.links import Gap, Kind, Link
from instruments.models import HistoryEntry
from instruments.selectors.history import lineage
from labcal.auditing.models import Impact, Recall
from labcal.auditing.recall.comparing import handed_down


def add_gaps(chain: Link) -> None:
    ours = [(link, link.certificate.pk) for link in chain.walk() if link.certificate]
    listed = Impact.objects.filter(
        certificate__in={pk for _link, pk in ours}, recall__finding__status=HistoryEntry.Status.STANDING
    )
    impacts = defaultdict(list)
    for impact in listed.defer("comparison").select_related("recall__finding").order_by("pk"):
        impacts[impact.certificate_id].append(impact)
    for link, pk in ours:
        for impact in (each for each in impacts[pk] if _concerns(each, link)):
            recall = impact.recall
            names = {"recall": recall.number, "outcome": impact.get_outcome_display()}
            text = _("Recall %(recall)s lists it. %(outcome)s.") % names
            link.gaps.append(Gap(Kind.RECALLED, text, impact.get_absolute_url()))
            if recall.finding.out_of_tolerance:
                _mark_its_standard(recall, link)


def _concerns(impact: Impact, link: Link) -> bool:
    """Not if the chain runs only through other tests of the certificate than those that were recalled."""
    if link.tested is None or not (link.entry and link.entry.further_points.all()):
        return True
    return bool(link.tested & handed_down(link.number, impact.comparison).keys())


def _mark_its_standard(recall: Recall, link: Link) -> None:
    finding, kept_under = Finding(recall.finding), lineage(recall.finding.instrument_id or 0)
    for used in (each for each in link.rests_on if each.entry and each.entry.instrument_id in kept_under):
        if parts := recall.in_doubt(finding) & {part for served in used.served for part in finding.parts_in(served)}:
            gap = finding.gap(parts)
            used.gaps = [*(each for each in used.gaps if each != gap), gap._replace(url=recall.get_absolute_url())]
