"""Walking down from a certificate. Each level takes the same few queries, however large the database is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Prefetch
from django.utils.translation import gettext as _

from certificates.content import Content
from certificates.models import Certificate, Status
from certificates.sources import SENSOR, Json, takes_part
from certificates.traceability import uses
from certificates.traceability.findings import add_findings
from certificates.traceability.links import ITEM, Gap, Kind, Link, Span, Stated
from certificates.traceability.serving import Served, runs_of, served_by, sources_behind, tested_in
from instruments.models import HistoryEntry
from labcal.core import language
from labcal.core.models import StoredFile
from labcal.core.plain.numbers import significant

# Where a higher app adds the gaps that only it knows of, to a chain that is otherwise complete.
EXAMINERS: dict[str, Callable[[Link], None]] = {}


# A function, the same before and after a join: (instrument, 0) for a device's first, and (0, id) for any other.
Scale = tuple[int, int]


class Open(NamedTuple):
    """A link of ours whose standards are still to be read, with the functions and entries on the way to it."""

    link: Link
    content: Content
    instruments: frozenset[Scale]
    entries: frozenset[int]


def chain_of(certificate: Certificate) -> Link:
    entries, issued = _read({certificate.history_entry_id})
    entry, certificate = entries[certificate.history_entry_id], issued[certificate.history_entry_id]
    name = " · ".join(filter(None, (certificate.tag, certificate.item)))
    root = Link(ITEM, name, certificate.number, entry.laboratory, entry.date, entry=entry, certificate=certificate)
    root.instrument, tested = entry.instrument_id, tested_in(certificate.content)
    _state(root, [Stated(key, name, uses.examine(entry, (), key)[0]) for key, name in tested.items()])
    root.gaps += _standing_gaps(root, entry)
    return _descend(Open(root, certificate.content, _scales_in(entry, tested), frozenset({entry.pk})))


def chain_behind(content: Content) -> Link:
    """That of a certificate which is still to be issued."""
    sheet, name = content["sheet"], content["laboratory"]["name"]
    root = Link(ITEM, sheet["item"]["name"], content["number"] or sheet["number"], name, _day(sheet["date"]))
    if len(sheet["elements"]) == 1:
        root.instrument = sheet["elements"][0]["id"]
    return _descend(Open(root, content, _scales(root.instrument, tested_in(content)), frozenset()))


def _descend(top: Open) -> Link:
    """Below a standard of ours, it follows only the tests of the functions that were used."""
    level = [top]
    drawn: set[tuple[int, int]] = set()
    while level:
        sources = [(above, *source) for above in level for source in sources_behind(above.content, above.link.tested)]
        entries, issued = _read({source["history_entry"] for _above, _role, source in sources} - {None})
        level = []
        for above, role, source in sources:
            pk = source["history_entry"]
            link = _link(above, role, source, entries.get(pk), issued.get(pk))
            above.link.rests_on.append(link)
            tests = {(pk, key) for key in link.tested or ()}
            link.repeated = tests <= drawn and link.certificate is not None
            if link.certificate and not link.repeated:
                scales = above.instruments | _scales_in(entries[pk], link.tested or ())
                level.append(Open(link, link.certificate.content, scales, above.entries | {pk}))
            drawn |= tests
    for examine in (add_findings, *EXAMINERS.values()):
        examine(top.link)
    return top.link


def _read(ids: set[int]) -> tuple[dict[int, HistoryEntry], dict[int, Certificate]]:
    entries = HistoryEntry.objects.select_related("instrument__joined_as", "system", "superseded_by")
    certificates = (
        Certificate.objects.with_status()
        .filter(history_entry__in=ids)
        .prefetch_related(Prefetch("content_file", StoredFile.objects.defer(None)))
    )
    issued = {certificate.history_entry_id: certificate for certificate in certificates}
    return entries.prefetch_related("points", "further_points").in_bulk(ids), issued


def _scales(instrument: int | None, functions: Iterable[int]) -> frozenset[Scale]:
    return frozenset((0, key) if key else (instrument or 0, 0) for key in functions if key or instrument)


def _scales_in(entry: HistoryEntry, functions: Iterable[int]) -> frozenset[Scale]:
    joined = getattr(entry.instrument, "joined_as", None)
    return _scales(entry.instrument_id, [joined.pk] if joined else functions)


def _link(above: Open, role: str, source: Json, entry: HistoryEntry | None, certificate: Certificate | None) -> Link:
    instrument = source.get("id") or (entry.instrument_id if entry else None)
    link = Link(
        role,
        name=str(entry.subject) if entry and entry.instrument_id == instrument else source.get("name") or _("Sensor"),
        number=source["certificate"],
        laboratory=source["laboratory"],
        calibrated_on=_day(source["date"]),
        # As it stood that day: a later change of interval moves the entry's.
        due=_day(source.get("due")) or (entry.due_date if entry else None),
        used_on=above.link.calibrated_on,
        instrument=instrument,
        entry=entry,
        certificate=certificate,
        served=served_by(above.content, role, source, above.link.tested),
    )
    if entry is None:
        link.U = _typed(above.content, source) if role == SENSOR else None
        link.gaps.append(Gap(Kind.MISSING_DOCUMENT, _("The laboratory's history holds no certificate for it.")))
        return link
    link.reissued = _reissue_of(entry, link)
    examined = [(served, *uses.examine_served(entry, served)) for served in link.served]
    _state(link, [Stated(served.function, served.name, U) for served, U, _shrinkage in examined])
    link.pieces = [piece for served in link.served for piece in _pieces(entry, served)]
    if link.in_date is False:
        dates = {"due": language.day(link.due), "used": language.day(link.used_on)}
        link.gaps.append(Gap(Kind.EXPIRED, _("It was due on %(due)s, and was used on %(used)s.") % dates))
    link.gaps += _standing_gaps(link, entry)
    if entry.pk in above.entries or _scales_in(entry, link.tested or ()) & above.instruments:
        link.gaps.append(Gap(Kind.CIRCULAR, _("This instrument is also higher in the chain, so it rests on itself.")))
    link.gaps += [_shrinking(above.link, entry, served, shrinkage) for served, _U, shrinkage in examined if shrinkage]
    return link


def _state(link: Link, functions: Sequence[Stated]) -> None:
    link.U = functions[0].U if len(functions) == 1 else None
    link.functions = [each for each in functions if each.name]


def _pieces(entry: HistoryEntry, served: Served) -> list[Stated]:
    unit, points = served.certified(entry)
    stated = {point.piece_id: uses.span([point.U], unit) for point in points}
    return [Stated(pk, name, stated.get(pk)) for pk, name in served.pieces.items()]


def _typed(content: Content, sensor: Json) -> Span | None:
    record = next(record for record, _result in runs_of(content) if takes_part(record, SENSOR, sensor))
    typed = [Decimal(significant(2 * float(row["u"]), 2)) for row in record["sensor"]]
    return uses.span(typed, record["system"]["unit"])


def _standing_gaps(link: Link, entry: HistoryEntry) -> Iterator[Gap]:
    certificate = link.certificate
    if entry.status == HistoryEntry.Status.WITHDRAWN or (certificate and certificate.status == Status.WITHDRAWN):
        yield Gap(Kind.WITHDRAWN, _("It was withdrawn: %(reason)s") % {"reason": entry.status_reason}, link.url)
    elif successor := getattr(entry, "superseded_by", None):
        names = {"number": successor.certificate_number, "reason": entry.status_reason}
        yield Gap(Kind.CORRECTED, _("%(number)s has replaced it: %(reason)s") % names, successor.get_absolute_url())
    if not (entry.document_id or (link.reissued and link.reissued.document_id) if link.outside else certificate):
        yield Gap(Kind.MISSING_DOCUMENT, _("Its figures were entered, but its document is not on file."), link.url)
    if link.outside and not link.accreditation:
        yield Gap(Kind.NO_ACCREDITATION, _("No accreditation is recorded for the laboratory that issued it."), link.url)


def _reissue_of(entry: HistoryEntry, link: Link) -> HistoryEntry | None:
    """The entry that stands in its place, if that covers the day and has the same figures for what was used."""
    last = entry
    while successor := getattr(last, "superseded_by", None):
        last = successor
    if last is entry or not last.stands or (link.used_on and last.due_date and last.due_date < link.used_on):
        return None
    return last if all(_figures(last, served) == _figures(entry, served) for served in link.served) else None


def _figures(entry: HistoryEntry, served: Served) -> tuple[object, ...]:
    unit, points = served.certified(entry)
    return entry.date, unit, [(point.place, point.correction, point.U, point.k) for point in points]


def _shrinking(above: Link, entry: HistoryEntry, served: Served, shrinkage: uses.Shrinkage) -> Gap:
    use, point = shrinkage
    text = _("At %(value)s its U is %(own)s, yet %(number)s, which rests on it, states only %(claimed)s.") % {
        "value": f"{language.number(float(f'{use.value:.6g}'))} {use.unit}",
        "own": f"{language.number(point.U)} {served.certified(entry)[0]}",
        "number": above.number,
        "claimed": f"{language.number(use.figure['reported']['U'])} {use.figure['unit']}",
    }
    return Gap(Kind.SHRINKING, f"{served.name}: {text}" if served.name else text)


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None
