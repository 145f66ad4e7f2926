"""Digital Calibration Certificates: ours written, anybody's read. No Django. See docs/dcc.md."""

from certificates.dcc.reading import MAX_BYTES, Heading, OutsideCertificate, Reader, looks_like_xml, read
from certificates.dcc.writing import build

__all__ = ["MAX_BYTES", "Heading", "OutsideCertificate", "Reader", "build", "looks_like_xml", "read"]
