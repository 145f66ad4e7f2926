"""A certificate's content as a PDF, and its label. No Django: the caller supplies the translation function."""

from pydantic_core import to_json

from calibrations.procedure.runs import runs
from certificates import dcc
from certificates.content import CONTENT_FILE, DCC_FILE, Content, for_the_customer, record_file
from certificates.document.label import label
from certificates.document.pages import lay_out
from certificates.signing.keys import Identity
from certificates.signing.seal import Attachment, seal
from certificates.statements.wording import Wording
from labcal.core.plain.phrases import Translate, say

__all__ = ["draft", "issue", "label"]


def draft(content: Content, *, translate: Translate = str, logo: bytes | None = None) -> bytes:
    """A preview: marked on every page, with no number, no QR code and no signature."""
    return lay_out(content | {"number": ""}, Wording(content, translate), logo)


def issue(
    content: Content, identity: Identity, *, translate: Translate = str, logo: bytes | None = None
) -> tuple[bytes, bytes]:
    """The signed PDF, and the Digital Calibration Certificate that it embeds."""
    words = Wording(content, translate)
    xml = dcc.build(content, translate)
    attachments = [
        Attachment(DCC_FILE, xml, "application/xml", words(say("Digital Calibration Certificate"))),
        Attachment(
            CONTENT_FILE, to_json(for_the_customer(content)), "application/json", words(say("Details and results"))
        ),
        *(
            Attachment(record_file(run.key), to_json(record), "application/json", words(say("Calibration record")))
            for run, record in runs(content["records"])
        ),
    ]
    approver = content["approver"]
    reason = f"{approver['name']}: {words(approver['meaning'])}"
    return seal(lay_out(content, words, logo), identity, attachments=attachments, reason=reason), xml
