"""Putting a certificate's content together from an evaluation, the customer's wishes and the laboratory's profile."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, cast

from django.utils import timezone

from calibrations.models import Evaluation
from calibrations.procedure.frozen import FrozenSheet, function_of
from calibrations.sheet.zero_span import ends_of
from certificates import amendments
from certificates.content import FORMAT, MEANING, Approver, Content, final_result, parts, record_of
from certificates.models import Certificate
from certificates.statements.item import check_of, run_gives_the_check
from certificates.traceability import chain_behind, claim_of
from instruments.models import Site, System
from instruments.selectors import functions_of, system_record
from labcal import __version__
from labcal.core.models import Laboratory, User
from labcal.core.plain.phrases import remember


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
            "name": laboratory.name,
            "address": laboratory.address,
            "phone": laboratory.phone,
            "email": laboratory.email,
            "country_code": laboratory.country_code,
            "accreditation_body": laboratory.accreditation_body,
            "accreditation_number": laboratory.accreditation_number,
            "logo": laboratory.logo.sha256 if laboratory.logo else None,
        },
        "approver": {"name": "", "position": "", "meaning": MEANING, "own_work": False},
        "amends": None,
        "sheet": sheet,
        "records": evaluation.records,
        "results": evaluation.results,
        "phrases": {},
    }
    content = completed(cast(Content, {**content, **chosen}), evaluation)
    if "sheet" not in chosen:
        content["sheet"] = _with_what_was_supplied_since(content, evaluation)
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


def completed(content: Content, evaluation: Evaluation) -> Content:
    """With what its statements rest on, which a sheet or a certificate frozen by release 1.0 does not have."""
    sheet = content["sheet"]
    check = sheet["check"]
    if "ends" not in check:
        ends = ends_of(evaluation.setup, evaluation.sheet["values"])
        check = check | {"answer": check["result"], "ends": [end._asdict() for end in ends]}
    content = content | {"sheet": sheet | {"check": check}}
    is_made = check["ends"] or run_gives_the_check(content)
    content["sheet"]["check"] = check | {"result": check_of(content)[0] if is_made else ""}
    return content | {"traceability": content.get("traceability") or claim_of(chain_behind(content))}


def _with_what_was_supplied_since(content: Content, evaluation: Evaluation) -> FrozenSheet:
    """A reviewer who misses the site's address or the source of the limits need not return the session for it."""
    session, sheet = evaluation.session, content["sheet"]
    position, item = sheet["position"], sheet["item"]
    if position and not position.get("address"):
        site = Site.objects.filter(positions=position["id"], name=position["site"]).first()
        position = position | {"address": site.address if site else ""}
    if not item.get("limits_source"):
        system = System.objects.get(pk=session.system_id)
        holds = system.limits_source and all(_same_limits(system, part, session.date) for part in parts(content))
        item = item | {"limits_source": system.limits_source if holds else ""}
    return sheet | {"position": position, "item": item}


def _same_limits(system: System, part: Content, on: date) -> bool:
    key = function_of(part["sheet"])["id"]
    function = next((each for each in functions_of(system) if each.function_key == key), None)
    if function is None or function.missing():
        return False
    then, now = record_of(part)["system"], system_record(system, on, function)
    return all(then.get(key) == now.get(key) for key in ("mpe", "limits", "hysteresis_limit", "elements"))


def _phrases_in(texts: Iterable[str], known: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for text in texts:
        if text in known:
            yield text, known[text]
            yield from _phrases_in((value for value in known[text][1].values() if value != text), known)


def approver(user: User, *, own_work: bool) -> Approver:
    return {"name": str(user), "position": user.position, "meaning": MEANING, "own_work": own_work}
