"""Check a certificate's PDF with nothing but the file: its signature, then its figures. No Django."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

from cryptography import x509
from pypdf import PdfReader
from pypdf.errors import PyPdfError

from calibrations.procedure import compute
from calibrations.procedure.runs import runs
from certificates.content import CONTENT_FILE, FORMAT, figures, record_file, run_name, summary
from certificates.signing.check import Signature, check_signature
from labcal.core.plain.errors import Refusal

MAX_BYTES = 50_000_000
# Unrounded numbers may differ in their last digits from one machine to another. Printed ones must be equal.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9
_NUMBER = re.compile(r"(?<![\w.,])-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")
_LOOK_AHEAD = 4  # numbers after a value within which its U and k must stand


@dataclass
class Verification:
    signature: Signature
    number: str = ""
    laboratory: str = ""
    public_url: str = ""
    method_version: object = None
    figures: int = 0
    differences: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.signature.intact and not self.differences


def verify(data: bytes, trust: Sequence[x509.Certificate] = ()) -> Verification:
    if len(data) > MAX_BYTES:
        raise Refusal(f"The file is larger than {MAX_BYTES // 1_000_000} MB, which no certificate is.")
    if b"%PDF-" not in data[:1024] and b"%%EOF" not in data[-1024:]:
        raise Refusal("The file is not a PDF.")
    outcome = Verification(check_signature(data, trust))
    if outcome.signature.intact:
        try:
            _reproduce(PdfReader(BytesIO(data)), outcome)
        except (PyPdfError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError):
            outcome.differences.append("The embedded files are not those of a labcal certificate.")
    return outcome


def _reproduce(reader: PdfReader, outcome: Verification) -> None:
    files = reader.attachments
    if CONTENT_FILE not in files:
        outcome.differences.append("The file embeds no calibration record: labcal did not issue it.")
        return
    content = json.loads(files[CONTENT_FILE][0])
    if content["format"] != FORMAT:
        outcome.differences.append(f"This release does not know the format {content['format']}: upgrade labcal.")
        return
    outcome.number, outcome.laboratory = str(content["number"]), str(content["laboratory"]["name"])
    outcome.public_url = str(content["public_url"])
    pages = _Printed(reader)
    used: Counter[tuple[str, ...]] = Counter()
    results: dict[str, Any] = content["results"]
    for run, stated in runs(results):
        stage, name = run.key, run_name(run, content["sheet"])
        if record_file(stage) not in files:
            outcome.differences.append(f"{name}: its record is missing.")
            continue
        outcome.method_version = stated["method_version"]
        try:
            computed = compute(json.loads(files[record_file(stage)][0]), version=stated["method_version"])
        except Refusal as refusal:
            outcome.differences += [f"{name}: the record is refused: {fault}" for fault in refusal.faults]
            continue
        outcome.figures += sum(1 for _ in figures(computed))
        outcome.differences += _compare(stated, json.loads(json.dumps(computed)), stage)
        for figure in summary(computed) if content["style"] == "simplified" else figures(computed):
            reported = figure.result["reported"]
            wanted = reported["value"], reported["U"], figure.result["k_reported"]
            used[wanted] += 1
            if pages.occurrences(wanted) < used[wanted]:
                shown = "{} ± {} with k = {}".format(*wanted)
                outcome.differences.append(f"{name}, {figure.label}: the pages do not show {shown}.")
    if not outcome.figures and not outcome.differences:
        outcome.differences.append("The file states no results.")


def _compare(stated: Any, computed: Any, path: str, exact: bool = False) -> Iterator[str]:
    """Where the stated result differs from the computed one. Wording may change between releases; figures may not."""
    if isinstance(stated, dict) and isinstance(computed, dict):
        for key, value in stated.items():
            if key not in ("phrases", "warnings", "acknowledge"):
                binding = exact or key in ("reported", "k_reported", "verdict", "distribution", "unit", "mpe", "limits")
                yield from _compare(value, computed.get(key), f"{path}.{key}", binding)
        # A later release may add keys, but a certificate cannot do without these.
        for key in ("verdict", "points", "up", "down", "hysteresis", "reported", "value", "U", "k"):
            if key not in stated and computed.get(key) is not None:
                yield f"{path}.{key}: missing from the certificate."
        return
    if isinstance(stated, list) and isinstance(computed, list) and len(stated) == len(computed):
        for index, pair in enumerate(zip(stated, computed, strict=True)):
            yield from _compare(*pair, f"{path}[{index}]", exact)
        return
    if isinstance(stated, str) and isinstance(computed, str) and not exact:
        return
    if stated == computed:
        return
    numbers = isinstance(stated, int | float) and isinstance(computed, int | float)
    if not (numbers and math.isclose(stated, computed, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)):
        yield f"{path}: the certificate has {_brief(stated)}, the record gives {_brief(computed)}."


def _brief(value: Any) -> str:
    return f"{len(value)} items" if isinstance(value, list | dict) else "nothing" if value is None else str(value)


class _Printed:
    """The numbers on the pages, in their order."""

    def __init__(self, reader: PdfReader) -> None:
        text = " ".join(page.extract_text() for page in reader.pages).replace("−", "-")
        numbers = [number.replace(",", ".") for number in _NUMBER.findall(text)]
        self._after: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
        for index, number in enumerate(numbers):
            self._after[number][tuple(numbers[index + 1 : index + 1 + _LOOK_AHEAD])] += 1

    def occurrences(self, wanted: tuple[str, ...]) -> int:
        """How often a value is followed closely by its U and then its k."""
        value, *rest = wanted
        found = 0
        for numbers, count in self._after[value].items():
            following = iter(numbers)
            found += count * all(each in following for each in rest)
        return found
