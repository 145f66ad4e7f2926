"""Digital Calibration Certificates: ours written, anybody's read. No Django. See docs/dcc.md."""

from certificates.dcc.reading import MAX_BYTES, OutsideCertificate, looks_like_xml, read
from certificates.dcc.writing import build

__all__ = ["MAX_BYTES", "OutsideCertificate", "build", "looks_like_xml", "read"]
