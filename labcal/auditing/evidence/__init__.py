"""One archive with all that stands behind a certificate."""

from labcal.auditing.evidence.archive import evidence_response

__all__ = ["evidence_response"]
