"""What a certificate says in words, for the PDF, the DCC and the pages alike. No Django.

Each function takes the content and a `Wording`, and gives a text that follows from the content, or an empty one.
Content from an earlier release lacks some keys: then less is said, and never more.
"""

from certificates.statements.item import adjustment, condition, functions, injected_signal, output_signal, scale, sensor
from certificates.statements.limits import decision_rule, hysteresis_limit, limits, source_of_limits
from certificates.statements.method import (
    ambient,
    budget,
    data_sheet,
    method,
    not_assessed,
    place,
    site_address,
    standards,
    uncertainty,
    uncertainty_range,
)
from certificates.statements.scope import accreditation, scope
from certificates.statements.traceability import traceability
from certificates.statements.wording import Wording

__all__ = [
    "Wording",
    "accreditation",
    "adjustment",
    "ambient",
    "budget",
    "condition",
    "data_sheet",
    "decision_rule",
    "functions",
    "hysteresis_limit",
    "injected_signal",
    "limits",
    "method",
    "not_assessed",
    "output_signal",
    "place",
    "scale",
    "scope",
    "sensor",
    "site_address",
    "source_of_limits",
    "standards",
    "traceability",
    "uncertainty",
    "uncertainty_range",
]
