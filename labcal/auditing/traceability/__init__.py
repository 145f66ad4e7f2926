"""The chain of calibrations from a certificate down to the SI, with its gaps."""

from labcal.auditing.traceability.chain import chain_of
from labcal.auditing.traceability.links import Gap, Link

__all__ = ["Gap", "Link", "chain_of"]
