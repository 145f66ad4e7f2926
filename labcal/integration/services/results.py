"""What follows a certificate's issue, amendment or withdrawal, in the same transaction."""

from typing import Any

from calibrations.measurement.results import Result as Computed
from calibrations.procedure.frozen import function_of, of_each_test
from calibrations.procedure.presentation import listing
from calibrations.procedure.runs import STAGES, in_stage
from certificates.models import Certificate, Event
from instruments.models import System
from labcal.integration import selectors
from labcal.integration.models import Result, WorkOrder
from labcal.integration.services import orders
from labcal.integration.webhooks import outbox


def publish(event: Event) -> None:
    """Settle the work order, add to the feed, and fill the outbox."""
    certificate = event.certificate
    system = System.objects.get(pk=certificate.system_id)
    order = _settle_order(event, system)
    facts = _facts(certificate, system, order)
    result = Result.objects.create(event=event, customer=system.customer, system=system, work_order=order, facts=facts)
    outbox.post(result)


def _settle_order(event: Event, system: System) -> WorkOrder | None:
    certificate = event.certificate
    if event.kind == Event.Kind.WITHDRAWN:
        held = certificate.work_orders.first()
        return orders.undo(order=held, by=event.by) if held else _told_earlier(certificate)
    number, original = certificate.content["sheet"]["order"], certificate.amends
    held = original.work_orders.first() if original else None
    if original and not number:
        order = None if original.content["sheet"]["order"] else held or _told_earlier(original)
    else:
        order = selectors.order_for(system, number, certificate.calibrated_on)
    if held and held != order:  # the amendment corrected the order number
        orders.undo(order=held, by=event.by)
    # Amending an earlier calibration does not take the order from a later one.
    if order and not (original and order.certificate_id not in (None, original.pk)):
        orders.finish(order=order, certificate=certificate, by=event.by)
    return order


def _told_earlier(certificate: Certificate) -> WorkOrder | None:
    return WorkOrder.objects.filter(results__event__certificate=certificate).first()


def _facts(certificate: Certificate, system: System, order: WorkOrder | None) -> dict[str, Any]:
    sheet, results = certificate.content["sheet"], certificate.content["results"]
    position, due = certificate.session.position, system.laboratory_due_date
    names = [function_of(each)["name"] for each in of_each_test(sheet)]
    found, left = (_stage(in_stage(results, stage), names) for stage in STAGES)
    return {
        "order_number": sheet["order"] or (order.number if order else ""),
        "order_external_id": order.external_id if order else "",
        "system_external_id": system.external_id,
        "position_external_id": position.external_id if position else "",
        "tag": certificate.tag,
        "date": sheet["date"],
        "technicians": [technician["name"] for technician in sheet["technicians"]],
        "adjusted": sheet["adjustment"]["made"],
        "as_found": found,
        "as_left": left or found,
        "next_due_date": due.isoformat() if due else None,
        "due_date_owner": system.customer.due_date_owner,
    }


def _stage(results: list[Computed], names: list[str]) -> dict[str, Any] | None:
    """That of the function that decides the verdict, with each function's if they have names."""
    if not results:
        return None
    each = list(map(_outcome, results))
    functions = [
        {"name": name, **outcome, "verdict": listing.measured_verdict(result)}
        for name, outcome, result in zip(names, each, results, strict=True)
        if name
    ]
    deciding = listing.deciding(results)
    return each[deciding] | ({"function": names[deciding], "functions": functions} if functions else {})


def _outcome(result: Computed) -> dict[str, Any]:
    """The figures are those that the certificate prints."""
    error = listing.largest_error(result)
    largest = error and {**error["reported"], "unit": error["unit"], "at": str(error["nominal"])}
    return {"verdict": result["verdict"] or None, "largest_error": largest}
