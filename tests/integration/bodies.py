"""A request that succeeds for each route that needs one. With an empty body, a 400 would hide who is let in."""

import io
from datetime import UTC, datetime, timedelta
from functools import cache

import pyotp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from django.core.files.uploadedfile import SimpleUploadedFile as Upload
from PIL import Image

from calibrations.tablet.marks import mark
from tests.budgets.builders import model_definition, ohms_law
from tests.builders import PASSWORD
from tests.calibrations.builders import entry
from tests.calibrations.datasheets.builders import gauge
from tests.integration.world import AUTHORISATION, PDF, REGISTER, SCOPE_LINE

REASON = {"reason": "For the test"}
SIGNED = {"password": PASSWORD}
CODE_SECRET = "A" * 32


@cache
def _picture():
    buffer = io.BytesIO()
    Image.new("RGB", (4, 4)).save(buffer, "PNG")
    return buffer.getvalue()


@cache
def _key_file():
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Test signer")
    now, day = datetime.now(UTC), timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )
    return pkcs12.serialize_key_and_certificates(b"", key, certificate, None, serialization.NoEncryption())


def queries(world):
    return {
        "api:template-versions-compare": f"with={world.version.pk}",
        "api:sessions-defaults": f"system={world.system.pk}",
        "api:imports-export": "kind=history&extension=csv",
        "api:imports-template": "kind=history&extension=csv",
        "budgets:compare": f"with={world.version.pk}",
        "calibrations:open": f"system={world.system.pk}",
        "integration:new-work-order": f"system={world.system.pk}",
    }


def posts(world):
    """By route, for POST and PUT. An empty PATCH is valid as it is."""
    own, system, spare = {"customer": world.customer.pk}, {"system": world.system.pk}, {"instrument": world.spare.pk}
    setup, new = {"standards": [world.standard.pk]}, {"external_id": "new", **own}
    reading = {"nominal": "250", "direction": "up", "reference": "249.50"}
    api = {
        "me-password": SIGNED | {"new": "another long phrase"},
        "me-two-step-on": SIGNED | {"secret": CODE_SECRET, "code": pyotp.TOTP(CODE_SECRET).now()},
        "logo": {"logo": Upload("logo.png", _picture())},
        "users-list": {"username": "new", "name": "New Person"},
        "customers-list": {"name": "Gamma"},
        "sites-list": own | {"name": "South"},
        "positions-list": own | {"tag": "PT-900"},
        "systems-list": own | {"name": "Flue gas"},
        "systems-move": {"position": world.position.pk},
        "switches-list": system | {"name": "Low trip", "nominal": "100"},
        "instruments-list": own | {"serial": "900"},
        "instruments-join": {"others": [world.other_twin.pk]},
        "functions-list": {"system": world.meter.pk, "name": "Ohms", "unit": "Ω"},
        "pieces-list": {"instrument": world.piece.instrument_id, "name": "2 g", "nominal": "2"},
        "instruments-status": REASON | {"status": "out-of-service"},
        "history-list": spare | {"date": "2021-01-01", "certificate_number": "X-1", "laboratory": "Cedar"},
        "history-correct": REASON | {"certificate_number": "X-2"},
        "history-document": {"file": Upload("a.pdf", PDF)},
        "logbook-list": spare | {"kind": "note", "description": "Cleaned"},
        "documents-list": spare | {"file": Upload("a.pdf", PDF)},
        "templates-list": {"name": "New", "definition": model_definition()},
        "templates-import": ohms_law(title="New"),
        "template-versions-clone": {"name": "Copy"},
        "data-sheets-list": {"name": "New", "definition": gauge()},
        "data-sheets-from-system": system | {"name": "New"},
        "data-sheets-import": {"format": "labcal-datasheet/1", "name": "New", "definition": gauge()},
        "data-sheet-versions-retire": REASON,
        "systems-data-sheet": {"data_sheet": world.data_sheet.pk},
        "sessions-acknowledge": {"up_to": 1},
        "sessions-entries": {"entries": [entry("notes", "Windy")]},
        "sessions-readings": REASON | {"readings": [reading]},
        "sessions-sheet": {"values": {"notes": "Windy"}},
        "sessions-approve": SIGNED | {"digest": world.evaluation.digest, "acknowledge": True},
        "authorisations-list": AUTHORISATION | {"user": world.technician.pk, "quantity": "temperature"},
        "scope-list": SCOPE_LINE,
        "certificates-draft-amendment": REASON | {"language": "es"},
        "certificates-amend": SIGNED | REASON | {"language": "es"},
        "signing-keys-import": SIGNED | {"file": Upload("key.p12", _key_file())},
        "imports-list": {"kind": "instruments", "file": Upload("a.csv", REGISTER)},
        "positions-upsert": new | {"tag": "PT-900"},
        "systems-upsert": new | {"name": "Flue gas"},
        "instruments-upsert": new | {"serial": "900"},
        "work-orders-upsert": new | system,
        "bulk": {"work_orders": [new | system]},
        "work-orders-list": system | {"number": "900"},
        "work-orders-assign": {"technician": world.technician.pk},
        "work-orders-start": setup,
        "webhooks-list": {"name": "New", "url": world.receiver.url},
        "tokens-list": {"name": "New"},
        "recalls-list": {"finding": world.finding.pk},
        "recall-dispositions-list": REASON | {"impact": world.impact.pk, "decision": "no-action"},
    }
    shared = [
        (SIGNED, "me-two-step-off users-two-step-off signing-keys-generate"),
        (spare, "systems-install instruments-swap"),
        (REASON | {"months": 6}, "systems-interval instruments-interval"),
        (ohms_law(), "budgets-evaluate budgets-pdf budgets-xlsx"),
        (system | setup, "sessions-list sessions-preview"),
        (REASON, "history-withdraw logbook-release template-versions-retire sessions-cancel sessions-return"),
        (REASON, "authorisations-revoke certificates-reopen certificates-withdraw work-orders-cancel"),
    ]
    api |= {name: body for body, names in shared for name in names.split()}
    sheet = {"session": mark(world.draft)}
    seen = [str(pk) for pk in world.draft.entries.values_list("id", flat=True)]
    return {f"api:{name}": body for name, body in api.items()} | {
        "tablet:sync": sheet | {"since": 0, "entries": [entry("notes", "Windy")]},
        "tablet:submit": sheet | {"stamp": world.draft.updated_at.isoformat(), "seen": seen},
    }


def has_files(body):
    return any(isinstance(value, Upload) for value in body.values())
