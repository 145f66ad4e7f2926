"""What a standard brings to a measurement: its correction, and its lines of the budget. No Django."""

from budgets.standards.schema import Certificate, CertificatePoint, Standard
from budgets.standards.tie import Tie, tie, tie_inputs
from budgets.standards.use import StandardInUse

__all__ = ["Certificate", "CertificatePoint", "Standard", "StandardInUse", "Tie", "tie", "tie_inputs"]
