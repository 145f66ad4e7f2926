"""The archive's files. docs/auditor.md lists them."""

import hashlib
import json
import re
import tempfile
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model
from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from budgets.models import TemplateVersion
from calibrations.fieldwork.values import as_cell
from calibrations.models import Entry
from calibrations.procedure.frozen import of_each_test
from calibrations.procedure.runs import runs
from calibrations.sheet import fields_of, keys
from certificates import selectors
from certificates.content import record_file
from certificates.models import Certificate, Rendition
from certificates.sources import sources_of
from certificates.traceability import Link, chain_of
from instruments.models import Certified, FurtherPoint, HistoryEntry
from instruments.services.history import POINT_FIELDS
from labcal import __version__
from labcal.auditing.checks.chain import head
from labcal.auditing.models import Disposition
from labcal.auditing.selectors import left_out
from labcal.auditing.serializers import LinkSerializer, TrailEntrySerializer
from labcal.auditing.trail import wording
from labcal.core.database.lock import snapshot
from labcal.core.models import StoredFile
from labcal.core.tables.writing import csv_bytes
from labcal.core.trail import audit

File = tuple[str, bytes]


def evidence_response(certificate: Certificate) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write(certificate, file)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    name = f"{certificate.number}-evidence.zip"
    return FileResponse(file, as_attachment=True, filename=name, headers={"Cache-Control": "private, no-cache"})


def write(certificate: Certificate, output: IO[bytes]) -> None:
    """Holds one file in memory at a time."""
    with snapshot(), ZipFile(output, "w", ZIP_DEFLATED) as archive:
        rendition, chain = selectors.rendition_of(certificate), chain_of(certificate)
        entries, listed = _entries(certificate, chain), []
        for name, content in _files(certificate, rendition, chain, entries):
            archive.writestr(name, content)
            listed.append({"name": name, "size": len(content), "sha256": hashlib.sha256(content).hexdigest()})
        manifest = {
            "certificate": certificate.number,
            "status": certificate.status,
            "made_at": timezone.now(),
            "labcal": __version__,
            "trail_head": str(head()),
            "gaps": [{"certificate": link.number, "kind": gap.kind, "text": gap.text} for link, gap in chain.all_gaps],
            "files": listed,
        }
        archive.writestr("manifest.json", _json(manifest))
        archive.writestr("SHA256SUMS", "".join(f"{each['sha256']}  {each['name']}\n" for each in listed))


def _entries(certificate: Certificate, chain: Link) -> list[HistoryEntry]:
    """The chain's, and the standards' earlier ones from which their drift came."""
    ids = {link.entry.pk for link in chain.walk() if link.entry} - {certificate.history_entry_id}
    ids.update(*(source.get("history_entries", ()) for _role, source in sources_of(certificate.content["sheet"])))
    points = ("points", "further_points__function", "further_points__piece")
    return list(HistoryEntry.objects.filter(pk__in=ids).prefetch_related(*points).order_by("pk"))


def _files(certificate: Certificate, rendition: Rendition, chain: Link, entries: list[HistoryEntry]) -> Iterator[File]:
    from labcal.auditing.evidence import reports  # ReportLab is slow to load

    content = certificate.content
    yield f"{certificate.number}.pdf", _read(rendition.pdf_id)
    yield "dcc.xml", _read(rendition.dcc_id)
    yield "content.json", certificate.content_file.read()
    yield "signers.pem", selectors.signing_certificates().encode()
    for run, result in runs(content["results"]):
        yield record_file(run.key), _json(content["records"][run.key])
        yield record_file(run.key).replace("record", "budgets"), _json(result)
    yield "budgets.pdf", reports.budgets(certificate)
    yield "readings.csv", _readings(certificate)
    yield "traceability.json", _json(LinkSerializer(chain).data)
    yield "traceability.pdf", reports.traceability(chain)
    for entry in entries:
        yield from _standard(entry)
    if impacts := list(certificate.impacts.order_by("pk")):
        yield "recalls.json", _json([{"recall": str(each.recall), **each.comparison} for each in impacts])
    if omissions := list(left_out(certificate.omissions.order_by("pk"))):
        yield "left-out.json", _json([{"recall": str(each.recall), "reason": each.reason} for each in omissions])
    session = certificate.session
    subjects: list[Model] = [session, *session.certificates.all(), certificate.history_entry, *entries, *impacts]
    subjects += TemplateVersion.objects.filter(
        pk__in=[each["template"]["id"] for each in of_each_test(content["sheet"])]
    )
    subjects += filter(None, [session.data_sheet])
    subjects += [*omissions, *Disposition.objects.filter(impact__in=impacts)]
    subjects += [certificate.content_file, rendition.pdf, rendition.dcc]
    trail = sorted((entry for subject in subjects for entry in audit.trail(subject)), key=lambda entry: entry.id)
    yield "trail.csv", csv_bytes(*wording.table(trail))
    yield "trail.json", _json(TrailEntrySerializer(trail, many=True).data)


def _standard(entry: HistoryEntry) -> Iterator[File]:
    folder = f"standards/{entry.pk}-{_safe(entry.certificate_number)}"
    points = [[*(getattr(point, name) for name in POINT_FIELDS), *_place(entry, point)] for point in entry.all_points]
    yield f"{folder}/points.csv", csv_bytes([*POINT_FIELDS, "unit", "function", "piece"], points)
    signed = Rendition.objects.filter(certificate__history_entry=entry).first()
    if document := signed.pdf if signed else entry.document:
        yield f"{folder}/document-{_safe(document.name)}", _read(document.pk)


def _place(entry: HistoryEntry, point: Certified) -> tuple[str, str, str]:
    if isinstance(point, FurtherPoint):
        return point.unit, point.function.name if point.function else "", point.piece.name if point.piece else ""
    return entry.unit, entry.subject.function_name, ""


def _readings(certificate: Certificate) -> bytes:
    last, fields = certificate.evaluation.last_entry, fields_of(certificate.session)
    headings = [_("Field"), _("Value"), _("By"), _("Received"), _("Device"), _("Time on the device"), _("Reason")]
    rows = [
        [
            *(entry.key, _value(entry, fields), entry.author_name, entry.received_at.isoformat(), entry.device),
            *(entry.device_time.isoformat() if entry.device_time else "", entry.reason),
            *(str(entry.id), " ".join(entry.replaces), _("No") if entry.seq <= last else _("Yes")),
        ]
        for entry in certificate.session.entries.select_related("author").order_by("seq")
    ]
    return csv_bytes([*headings, _("Id"), _("Replaces"), _("Came after this certificate's submission")], rows)


def _value(entry: Entry, fields: dict[str, Any]) -> Decimal | str:
    """A reading is a number even if a later set-up has no field for it."""
    gone = {"kind": "number" if keys.is_measurement(entry.key) else "text"}
    return as_cell(fields.get(entry.key, gone), entry.value)


def _read(pk: int) -> bytes:
    return StoredFile.objects.get(pk=pk).read()


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name)[-80:].strip(".") or "_"


def _json(document: Any) -> bytes:
    return json.dumps(document, cls=DjangoJSONEncoder, indent=1, ensure_ascii=False).encode()
