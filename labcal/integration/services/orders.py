"""Opening, changing, assigning, starting and cancelling work orders."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext as _

from calibrations.models import Session
from calibrations.selectors.planning import defaults_for, standards_named, without_standards
from calibrations.services import open_as_tried, try_setup
from certificates.models import Certificate
from certificates.models import Status as CertificateStatus
from instruments.models import Status as SystemStatus
from instruments.services.common import EARLIEST, EDITORS
from instruments.services.schedule import LATEST
from labcal.core.accounts.access import INTEGRATION, WRITERS, require
from labcal.core.models import User
from labcal.core.plain.errors import Conflict, Fault, Forbidden, Refusal, refuse_any
from labcal.core.trail.changes import change, required_reason, save, writing
from labcal.integration import selectors
from labcal.integration.models import WorkOrder

Status = WorkOrder.Status
FIELDS = ("system", "external_id", "number", "description", "due_date")


@change
def save_order(*, values: Mapping[str, Any], by: User | None, order: WorkOrder | None = None) -> WorkOrder:
    """Open an order, or change one. `values` are any of FIELDS; a new one's number is its external id by default."""
    require(by, *EDITORS)
    refuse_any(Fault(name, _("There is no such field.")) for name in values if name not in FIELDS)
    values = {name: value.strip() if isinstance(value, str) else value for name, value in values.items()}
    if order is None:
        if not (system := values.get("system")):
            raise Refusal(_("Say which system is to be calibrated."), "system")
        order = WorkOrder(customer=system.customer)
        values["number"] = values.get("number") or values.get("external_id", "")
    _require_own(order, by)
    retargeted = [name for name in ("system", "number") if name in values and _differs(order, name, values[name])]
    if retargeted and order.pk and (order.status == Status.DONE or selectors.session_under_way(order)):
        raise Conflict(_("Work on this order has begun, so its system and number are fixed."), retargeted[0])
    if "system" in retargeted:
        values["system"].refresh_from_db()
        if values["system"].customer_id != order.customer_id:
            raise Refusal(_("Choose one of this customer's systems."), "system")
        if values["system"].status == SystemStatus.RETIRED:
            raise Refusal(_("%(name)s is retired.") % {"name": values["system"]}, "system")
    save(order, by=by, values=values, rules=_faults)
    return _catch_up(order, by) if retargeted else order


def _differs(order: WorkOrder, name: str, value: Any) -> bool:
    return order.pk is None or getattr(order, name) != value


def _require_own(order: WorkOrder, by: User | None) -> None:
    require(by, *EDITORS)
    if order.pk:
        order.refresh_from_db()
    if by and by.role == INTEGRATION and order.customer_id != by.customer_id:
        raise Forbidden(_("This account may change only its own customer's data."))


def _faults(order: WorkOrder) -> Iterator[Fault]:
    others = WorkOrder.objects.filter(customer=order.customer_id).exclude(pk=order.pk)
    if order.external_id and (twin := others.filter(external_id=order.external_id).first()):
        yield Fault("external_id", _("%(other)s already has this external id.") % {"other": twin})
    elif others.filter(system=order.system_id, number=order.number).exists():
        yield Fault("number", _("This system already has an order with this number."))
    if order.due_date and not EARLIEST <= order.due_date <= LATEST:
        yield Fault("due_date", _("Check the year of this date."))


def _catch_up(order: WorkOrder, by: User | None) -> WorkOrder:
    """The work may be certified already: on paper, an order often reaches the technician before it reaches us."""
    standing = Certificate.objects.in_status(CertificateStatus.VALID).filter(system=order.system_id, work_orders=None)
    certificate = standing.filter(session__order_number=order.number).order_by("pk").last()
    if certificate and order.is_open:
        finish(order=order, certificate=certificate, by=by)
    return order


@change
def finish(*, order: WorkOrder, certificate: Certificate, by: User | None) -> WorkOrder:
    """A cancelled order stays cancelled, but is told of the certificate."""
    order.refresh_from_db()
    status = order.status if order.status == Status.CANCELLED else Status.DONE
    return save(order, by=by, values={"certificate": certificate, "status": status}, action="workorder.finished")


@change
def undo(*, order: WorkOrder, by: User | None) -> WorkOrder:
    """Its certificate no longer stands, so the work is wanted again."""
    order.refresh_from_db()
    status = order.status if order.status == Status.CANCELLED else Status.OPEN
    return save(order, by=by, values={"certificate": None, "status": status}, action="workorder.undone")


@change
def cancel(*, order: WorkOrder, reason: str, by: User | None) -> WorkOrder:
    """A session under way is left to the laboratory, whose readings these are. Cancelling twice changes nothing."""
    _require_own(order, by)
    if order.status == Status.DONE:
        raise Conflict(_("This order is done: certificate %(number)s was issued.") % {"number": order.certificate})
    if order.status == Status.CANCELLED:
        return order
    values = {"status": Status.CANCELLED, "cancel_reason": required_reason(reason)}
    return save(order, by=by, values=values, action="workorder.cancelled")


@change
def restore(*, order: WorkOrder, by: User | None) -> WorkOrder:
    """Take back a cancellation."""
    _require_own(order, by)
    if order.status != Status.CANCELLED:
        return order
    values = {"status": Status.DONE if order.certificate_id else Status.OPEN, "cancel_reason": ""}
    return save(order, by=by, values=values, action="workorder.restored")


@change
def assign(*, order: WorkOrder, technician: User | None, by: User | None) -> WorkOrder:
    require(by, *WRITERS)
    _require_open(order)
    if technician and not (technician.is_active and technician.can_write):
        raise Refusal(_("%(name)s is not an active technician or manager.") % {"name": technician}, "technician")
    return save(order, by=by, values={"assigned_to": technician})


def start(*, order: WorkOrder, values: Mapping[str, Any], by: User) -> Session:
    """Open its session with the system's last set-up and `values`, or return the one that is under way.

    `values` must name the standards: which are used today is never assumed.
    """
    require(by, *WRITERS)
    _require_open(order)
    if session := selectors.session_under_way(order):
        return session
    last, _session = defaults_for(order.system, by)
    if values.get("standards") == standards_named(last):
        values = {**last, **values, "standards": last["standards"], "order_number": order.number}
    else:
        values = {**without_standards(last), "standards": [], **values, "order_number": order.number}
    setup = try_setup(system=order.system, values=values, by=by)
    with writing():
        _require_open(order)
        if session := selectors.session_under_way(order):
            return session
        if (order.system_id, order.number) != (setup.system.pk, setup.session.order_number):
            raise Conflict(_("Someone changed this order just now. Please try again."))
        if order.assigned_to is None:
            assign(order=order, technician=by, by=by)
        return open_as_tried(setup=setup, by=by)


def _require_open(order: WorkOrder) -> None:
    order.refresh_from_db()
    if not order.is_open:
        raise Conflict(_("Order %(number)s is no longer open.") % {"number": order})
