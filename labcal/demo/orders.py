"""Work orders, as the plant's maintenance system would send them. A session that carries one's number finishes it."""

from labcal.demo.laboratory import Lab
from labcal.integration.models import WorkOrder
from labcal.integration.services import orders

# By tag: the order's number, in how many days it is wanted, and what it asks for.
WANTED = {
    "TT-201": ("WO-5012", -10, "Yearly calibration of the chain, with its alarms and step response."),
    "PI-110": ("WO-5019", 2, "Operators say that the gauge disagrees with the control system."),
    "PT-140": ("WO-5008", -19, "Yearly calibration."),
    "TI-204": ("WO-5024", 15, "Yearly calibration, three cycles."),
    "PT-130": ("WO-5027", 0, "Yearly calibration. The gas skid is isolated today only."),
    "LT-310": ("WO-5028", 0, "Yearly calibration, with a proof test of the low level trip."),
    "EI-401": ("WO-5031", 24, "Yearly calibration. Battery A: check the panel's label."),
    "TT-202": ("WO-5033", 9, "Reading seems low."),
}
UNASSIGNED, CANCELLED = "EI-401", "TT-202"


def number(tag: str) -> str:
    return WANTED[tag][0]


def send(lab: Lab) -> None:
    sent: dict[str, WorkOrder] = {}
    for tag, (external_id, days, description) in WANTED.items():
        values = {"external_id": external_id, "description": description, "due_date": lab.ago(-days)}
        sent[tag] = orders.save_order(values=values | {"system": lab.systems[tag]}, by=lab.integration)
        if tag not in (UNASSIGNED, CANCELLED):
            orders.assign(order=sent[tag], technician=lab.technician, by=lab.manager)
    orders.cancel(order=sent[CANCELLED], reason="It was an air leak in the duct, not the loop.", by=lab.integration)
