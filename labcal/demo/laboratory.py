"""The invented laboratory: its people, customers, scope and authorisations."""

import secrets
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from calibrations import services as sessions
from instruments import services as registry
from instruments.models import Instrument, System
from labcal.core import services
from labcal.core.models import Customer, Role, User

PROFILE = {
    "name": "Example Metrology (invented)",
    "address": "1 Make-Believe Lane\nNowhere Bay",
    "email": "laboratory@example.org",
    "country_code": "ZZ",  # left unassigned by ISO 3166
    "accreditation_body": "Imaginary Board (invented)",
    "accreditation_number": "DEMO-000",
    "certificate_prefix": "DEMO",
}
PLANT = {
    "name": "Nowhere Bay Power (invented)",
    "address": "100 Pretend Road\nNowhere Bay",
    "contact": "Pat Placeholder, maintenance planner",
    "email": "maintenance@example.org",
    "agrees_to_due_dates": True,
}
WINERY = {
    "name": "Bodegas Ninguna Parte (inventada)",
    "address": "Camino Imaginario, 7\nVillaficticia",
    "contact": "Fulana de Tal",
    "email": "bodega@example.org",
    "language": "es",
    "certificate_style": "simplified",
    "decision_rule": "guard-band",
}
# Description, unit, kind of pressure, range, and the CMC's fixed part and percentage of reading.
SCOPE = (
    ("Gauge pressure, gas", "kPa", "gauge", "-100", "2000", "0.02", "0.003"),
    ("Gauge pressure, oil", "bar", "gauge", "25", "200", "0.03", "0.01"),
    ("Differential pressure", "mbar", "differential", "0", "1000", "0.05", "0.01"),
    ("Temperature, by comparison", "°C", "", "-30", "400", "0.05", "0"),
    ("Direct current", "mA", "", "0", "100", "0.001", "0.005"),
    ("Direct voltage", "V", "", "-24", "300", "0.000004", "0.005"),
    ("Resistance", "Ω", "", "0", "4000", "0.002", "0.005"),
    ("Length, hand instruments", "mm", "", "0", "300", "0.002", "0"),
)


@dataclass
class Lab:
    """What has been made so far, for the later steps to build on."""

    today: date
    manager: User
    password: str
    technician: User
    colleague: User
    plant: Customer
    winery: Customer
    integration: User
    equipment: dict[str, Instrument] = field(default_factory=dict)
    systems: dict[str, System] = field(default_factory=dict)

    def ago(self, days: int) -> date:
        return self.today - timedelta(days=days)


def exact(**figures: str) -> dict[str, Any]:
    return {name: Decimal(text) for name, text in figures.items()}


def scale(unit: str, low: str, high: str, resolution: str, **figures: str) -> dict[str, Any]:
    return {"unit": unit, **exact(range_low=low, range_high=high, resolution=resolution, **figures)}


def found(url: str) -> Lab:
    password = secrets.token_urlsafe(32)
    manager = services.set_up(
        laboratory=PROFILE | {"public_url": url, "is_demo": True},
        manager={
            "username": "manager",
            "name": "Morgan Madeup",
            "position": "Head of laboratory",
            "password": password,
        },
    )

    def person(username: str, name: str, role: str, **values: Any) -> User:
        return services.create_user(username=username, name=name, role=role, by=manager, **values)

    plant = registry.create_customer(values=PLANT, by=manager)
    person("auditor", "Alex Anybody", Role.AUDITOR, position="Quality auditor")
    lab = Lab(
        today=timezone.localdate(),
        manager=manager,
        password=password,
        technician=person("technician", "Taylor Example", Role.TECHNICIAN, position="Instrument technician"),
        colleague=person("colleague", "Sam Sample", Role.TECHNICIAN, position="Instrument technician"),
        plant=plant,
        winery=registry.create_customer(values=WINERY, by=manager),
        integration=person("plant", "Nowhere Bay maintenance system", Role.INTEGRATION, customer=plant),
    )
    _accredit(lab)
    _authorise(lab)
    return lab


def _accredit(lab: Lab) -> None:
    for name, unit, kind, low, high, fixed, percent in SCOPE:
        figures = exact(range_low=low, range_high=high, cmc_absolute=fixed, cmc_percent_reading=percent)
        figures["cmc_percent_reading"] = figures["cmc_percent_reading"] or None
        sessions.save_scope_line(values={"name": name, "unit": unit, "pressure_kind": kind, **figures}, by=lab.manager)


def _authorise(lab: Lab) -> None:
    days_left = {
        lab.technician: dict.fromkeys(("pressure", "temperature", "electrical", "flow", "length"), 600),
        lab.colleague: {"pressure": 400, "temperature": 20},
    }
    for user, quantities in days_left.items():
        for quantity, days in quantities.items():
            values = {"user": user, "quantity": quantity, "valid_from": lab.ago(500), "expires_on": lab.ago(-days)}
            evidence = "Witnessed calibration and written test (invented)"
            sessions.grant_authorisation(values=values | {"evidence": evidence}, by=lab.manager)
