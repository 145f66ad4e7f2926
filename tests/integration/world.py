"""A laboratory with one of everything. All that belongs to the customer Alpha has that word in it."""

from datetime import date
from decimal import Decimal
from types import SimpleNamespace

from django.test import override_settings

from budgets import runs
from budgets import services as templates
from calibrations import services as sessions
from instruments import services as registry
from labcal.auditing.models import Omission
from labcal.auditing.services import dispose
from labcal.core import files, jobs
from labcal.core.accounts import tokens
from labcal.core.models import Job
from labcal.imports import services as imports
from labcal.integration.services import orders, webhooks
from tests.auditing.builders import comes_back, make_reference, recalled
from tests.budgets.builders import make_draft, model_definition, ohms_law
from tests.builders import make_user
from tests.calibrations.builders import computed_session, filled_session
from tests.calibrations.datasheets.builders import make_sheet
from tests.certificates.builders import issued_certificate
from tests.instruments.builders import add_certificate, days_ago, make_instrument, make_standard, make_system
from tests.integration.builders import make_order

MARK = "Alpha"
PDF = b"%PDF-1.4 Alpha"
REGISTER = b"Make,Model,Serial\nAlder,G200,9001\n"
WITH_A_BAD_ROW = b"Make,Model,Serial,Due date\nAlder,G200,9002,2090-01-31\nAlder,G200,9003,2090-02-31\n"
SCOPE_LINE = {"unit": "kPa", "range_low": 0, "range_high": 5000, "cmc_absolute": Decimal("0.001")}
AUTHORISATION = {"quantity": "pressure", "valid_from": date(2020, 1, 1), "expires_on": date(2090, 1, 1)}


def build(*, technician, manager, auditor, plant, receiver):
    world = SimpleNamespace(technician=technician, manager=manager, auditor=auditor, plant=plant, receiver=receiver)
    world.customer = registry.update_customer(customer=plant.customer, values={"name": "Alpha Works"}, by=None)
    world.standard = make_standard(None, drift=Decimal("0.01"))
    _registry(world)
    _work(world)
    _laboratory(world)
    beta = registry.create_customer(values={"name": "Beta Works", "address": "5 Mill Lane"}, by=None)
    world.other = make_user("beta", "integration", customer=beta)
    world.other_system = make_system(None, beta, tag="BETA-1", name="Beta drum", external_id="Beta-system")
    make_order(world.other_system, "Beta-order")
    _recall(world)
    world.job = runs.start(document=ohms_law(title=MARK), by=plant, curves=False)
    Job.objects.filter(pk=world.job.pk).update(state=Job.State.FAILED)
    return world


def _system(world, number, **values):
    element = {"make": MARK, "serial": f"Alpha-{number}", "external_id": f"Alpha-instrument-{number}"}
    names = {"tag": f"Alpha-{number}", "name": "Alpha drum", "external_id": f"Alpha-system-{number}"}
    return make_system(None, world.customer, elements=[element], **names, **values)


def _registry(world):
    customer, manager = world.customer, world.manager
    world.site = registry.save_site(values={"customer": customer, "name": "Alpha north"}, by=None)
    place = {"customer": customer, "site": world.site, "tag": "Alpha-free", "external_id": "Alpha-position"}
    world.position = registry.save_position(values=place, by=None)
    world.system = _system(world, 1, switches=[{"name": "Alpha trip", "nominal": Decimal(800)}])
    world.switch, world.instrument = world.system.switches.get(), world.system.elements.get()
    world.placement = world.system.placements.get()
    scale = {"unit": "V", "range_low": Decimal(0), "range_high": Decimal(10), "resolution": Decimal("0.1")}
    world.spare = make_instrument(None, customer, make=MARK, **scale)
    world.meter = _system(world, 5)
    world.function = registry.save_function(values={"system": world.meter, "name": "Alpha volts", **scale}, by=None)
    weights = make_instrument(None, customer, kind="standard", make=MARK, serial="Alpha-set", unit="g", is_set=True)
    world.piece = registry.save_piece(values={"instrument": weights, "name": "Alpha 1 g", "nominal": 1}, by=None)
    world.twin, world.other_twin = (
        make_instrument(None, kind="standard", serial="T-1", **scale | {"unit": unit}) for unit in ("V", "mA")
    )
    world.file = files.store(PDF, name="Alpha.pdf", by=None)
    world.entry = add_certificate(None, world.spare, certificate_number="Alpha-1", document=world.file)
    world.bare_entry = add_certificate(None, world.spare, certificate_number="Alpha-2", date=date(2020, 1, 1))
    world.event = registry.log_event(instrument=world.spare, kind="repair", description="Alpha dial", by=manager)
    world.document = registry.attach_document(instrument=world.spare, file=world.file, by=manager)


def _work(world):
    technician, manager, setup = world.technician, world.manager, {"standards": [world.standard]}
    values = {"name": "Alpha hook", "url": world.receiver.url, "customer": world.customer}
    with override_settings(WEBHOOK_ALLOW=[f"127.0.0.1:{world.receiver.port}"]):
        world.webhook = webhooks.save_webhook(values=values, by=None)
        certified = _system(world, 2)
        make_order(certified, "Alpha-done")
        world.certificate = issued_certificate(technician, manager, certified, **setup)
        jobs.run_pending()
    world.result, world.delivery = world.certificate.events.get().result, world.webhook.deliveries.get()
    world.submitted = computed_session(technician, _system(world, 3), **setup)
    world.evaluation = world.submitted.evaluation
    world.draft = filled_session(technician, _system(world, 4), **setup)
    world.order = make_order(world.system, "Alpha-order", description="Alpha outage")
    world.cancelled_order = orders.cancel(order=make_order(world.system, "Alpha-late"), reason=MARK, by=None)
    world.token = tokens.issue(user=world.plant, by=None, name="Alpha token")[0]


def _recall(world):
    """The other customer's certificate rests on a standard that is then found out of tolerance."""
    standard = make_reference()
    issued_certificate(world.technician, world.manager, world.other_system, standards=[standard], date=days_ago(9))
    world.finding = comes_back(standard, "0.5")
    world.recall = recalled(world.finding)
    world.impact = world.recall.impacts.get()
    [world.disposition] = dispose(impacts=[world.impact], decision="informed", reason="By letter", by=world.manager)
    world.omission = Omission.objects.create(
        recall=world.recall, certificate=world.certificate, grounds={"causes": [MARK]}
    )


def _laboratory(world):
    manager = world.manager
    world.version = templates.approve(version=make_draft(manager, "Resistors", model_definition()), by=manager)
    world.template, world.draft_version = world.version.template, make_draft(manager)
    world.sheet_version, world.draft_sheet = make_sheet(by=manager), make_sheet(by=manager, approved=False)
    world.data_sheet = world.sheet_version.sheet
    for user in (manager, world.technician):
        world.authorisation = sessions.grant_authorisation(values={"user": user, **AUTHORISATION}, by=manager)
    world.scope_line = sessions.save_scope_line(values=SCOPE_LINE, by=manager)
    about = {"kind": "instruments", "customer_name": world.customer.name}
    world.upload = imports.upload(content=REGISTER, name="Alpha.csv", by=manager, values=about)
    about["answers"] = {"bad_rows": "skip"}
    world.partial_upload = imports.upload(content=WITH_A_BAD_ROW, name="Beta.csv", by=manager, values=about)
    world.key = world.certificate.rendition.key
