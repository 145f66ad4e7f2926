"""Putting a certificate's content together from an evaluation, the customer's wishes and the laboratory's profile."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.utils import timezone

from calibrations.models import Evaluation
from certificates import amendments
from certificates.content import FORMAT, MEANING, Content, final_result
from certificates.models import Certificate
from labcal import __version__
from labcal.core.models import Laboratory, User
from labcal.core.phrases import remember

_PROFILE = ("name", "address", "phone", "email", "country_code", "accreditation_body", "accreditation_number")


def draft(evaluation: Evaluation, *, amends: Certificate | None = None, reason: str = "", **chosen: Any) -> Content:
    """All but the number, the approver and the due date. `chosen` may set `sheet`, `language` and `style`."""
    laboratory, customer, now = Laboratory.get(), evaluation.session.customer, timezone.localtime()
    sheet = evaluation.sheet
    if amends and "sheet" not in chosen:
        sheet = amendments.carried_over(amends.evaluation.sheet, amends.content["sheet"], sheet)
    content: Content = {
        "format": FORMAT,
        "number": "",
        "language": amends.language if amends else customer.language,
        "style": amends.style if amends else customer.certificate_style,
        "issued_at": now.isoformat(timespec="seconds"),
        "issued_on": now.date().isoformat(),
        "due": None,
        "public_url": "",
        "software": __version__,
        "method_version": final_result(evaluation.results)["method_version"],
        "digest": evaluation.digest,
        "laboratory": {
            **{name: getattr(laboratory, name) for name in _PROFILE},
            "logo": laboratory.logo.sha256 if laboratory.logo else None,
        },
        "approver": {"name": "", "position": "", "meaning": MEANING, "own_work": False},
        "amends": None,
        "sheet": sheet,
        "records": evaluation.records,
        "results": evaluation.results,
        **chosen,
    }
    known: dict[str, Any] = {}
    if amends:
        old = amends.content
        changes = amendments.changes(old, content)
        content["amends"] = {
            "number": amends.number,
            "issued_on": old["issued_on"],
            "reason": reason,
            "changes": changes,
        }
        # A change may quote a sentence of either certificate.
        for source in (old["sheet"], *old["results"].values(), content["sheet"], *evaluation.results.values()):
            known |= source.get("phrases", {})
        known = dict(_phrases_in([text for change in changes for text in change.values()], known))
    content["phrases"] = known | remember({"meaning": MEANING, "amends": content["amends"]})["phrases"]
    return content


def _phrases_in(texts: Iterable[str], known: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for text in texts:
        if text in known:
            yield text, known[text]
            yield from _phrases_in((value for value in known[text][1].values() if value != text), known)


def approver(user: User, *, own_work: bool) -> dict[str, Any]:
    return {"name": str(user), "position": user.position, "meaning": MEANING, "own_work": own_work}
