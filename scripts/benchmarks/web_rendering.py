"""Inside an installation: a certificate of 11 points and 5 cycles, and a bare document of its size."""

import time
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any
from unittest import mock

import web_seed
from django.utils import translation
from pyhanko.keys import load_certs_from_pemder_data, load_private_key_from_pemder_data
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko_certvalidator.registry import SimpleCertificateStore
from reportlab.lib.pagesizes import A4
from reportlab.platypus import PageBreak, SimpleDocTemplate, Table

from calibrations import services as sessions
from calibrations.procedure import compute
from certificates import document
from certificates.models import Certificate
from certificates.services.keys import usable_key
from certificates.signing.keys import Identity
from labcal.core import jobs
from tests.calibrations.builders import filled_session
from tests.certificates.builders import approve

ROUNDS, WARM_UP = 20, 2
Rows = list[list[str]]
STYLE = [
    ("FONT", (0, 0), (-1, -1), "Helvetica", 7, 8),
    ("TOPPADDING", (0, 0), (-1, -1), 1),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 1),
    ("LINEBELOW", (0, 0), (-1, -1), 0.3, "grey"),
]


@web_seed.quick_passwords()
def compare() -> dict[str, Any]:
    """Each round has its own readings, so that nothing computed for one can serve the next."""
    key = usable_key()
    identity = Identity(key.private_key, key.certificates)
    signer = _signer(identity)
    technician, manager = web_seed.user("technician"), web_seed.user("manager")
    times: dict[str, list[float]] = {"certificate": [], "jobs": [], "bare": []}

    def certificate(content: Any) -> bytes:
        results = {stage: compute(record) for stage, record in content["records"].items()}
        return document.issue(content | {"results": results}, identity, translate=translation.gettext)[0]

    pages = _tables_by_page(partial(certificate, Certificate.objects.get(pk=web_seed.certify(1)[0]).content))
    if _page_count(bare(pages, signer)) != len(pages):
        raise RuntimeError("the bare document has another number of pages")
    for number in range(WARM_UP + ROUNDS):
        setup = {"standards": [web_seed.standard()], "error": partial(web_seed.scatter, salt=number)}
        session = filled_session(technician, web_seed.new_system(), **setup, **web_seed.LONGEST_PLAN)
        sessions.submit(session=session, by=technician)
        computing = _milliseconds(jobs.run_pending)
        content = approve(session, manager, render=False).content
        times["jobs"].append(computing + _milliseconds(jobs.run_pending))
        times["bare"].append(_milliseconds(partial(bare, pages, signer)))
        times["certificate"].append(_milliseconds(partial(certificate, content)))
    rows = sum(len(table) for tables in pages for table in tables)
    return {"pages": len(pages), "rows": rows, "times": {name: each[WARM_UP:] for name, each in times.items()}}


def bare(pages: list[list[Rows]], signer: signers.Signer) -> bytes:
    """Tables of plain strings in a built-in font, and pyHanko's default signature."""
    story: list[Any] = []
    for tables in pages:
        story += [*(Table(rows, 500 / len(rows[0]), style=STYLE) for rows in tables or [[[""]]]), PageBreak()]
    plain = BytesIO()
    SimpleDocTemplate(plain, pagesize=A4, topMargin=20, bottomMargin=20, leftMargin=20, rightMargin=20).build(story)
    metadata = signers.PdfSignatureMetadata(field_name="Signature")
    return signers.sign_pdf(IncrementalPdfFileWriter(plain), metadata, signer=signer).getvalue()


def _tables_by_page(make: Callable[[], bytes]) -> list[list[Rows]]:
    """The text of every table that ReportLab draws for the certificate, but for those that only hold other things."""
    drawn: list[tuple[int, Rows]] = []
    draw = Table.draw

    def noting(table: Any) -> None:
        rows = [[cell if isinstance(cell, str) else "" for cell in row] for row in table._cellvalues]
        rows = [[cell.encode("latin-1", "replace").decode("latin-1") for cell in row] for row in rows if any(row)]
        if rows:
            drawn.append((table.canv.getPageNumber(), rows))
        draw(table)

    with mock.patch.object(Table, "draw", noting):
        count = _page_count(make())
    return [[rows for on, rows in drawn if on == page] for page in range(1, count + 1)]


def _page_count(pdf: bytes) -> int:
    return int(PdfFileReader(BytesIO(pdf)).root["/Pages"]["/Count"])


def _signer(identity: Identity) -> signers.Signer:
    chain = list(load_certs_from_pemder_data(identity.certificates.encode()))
    key = load_private_key_from_pemder_data(identity.private_key.encode(), passphrase=None)
    return signers.SimpleSigner(chain[0], key, SimpleCertificateStore.from_certs(chain))


def _milliseconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)
