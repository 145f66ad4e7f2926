"""Sessions that use every part of the sheet, and a client that speaks as the tablet's scripts do."""

from decimal import Decimal

from budgets import services as templates
from calibrations.tablet.marks import mark
from tests.budgets.builders import make_draft, make_voltmeter, model_definition
from tests.builders import signed_in
from tests.calibrations.builders import make_session
from tests.instruments.builders import make_stopwatch, make_system


def whole_sheet_session(by, **setup):
    """The default gauge, with an alarm at 800 ± 5 kPa and a step response."""
    alarm = {"name": "High alarm", "direction": "high", "nominal": Decimal(800), "tolerance": Decimal(5)}
    system = make_system(None, switches=[alarm])
    return make_session(by, system, step_response=True, stopwatch=make_stopwatch(None), **setup)


def model_session(by, manager):
    """R = V / I at 100 Ω, with V observed three times."""
    voltmeter = make_voltmeter(None)
    draft = make_draft(by, "Resistance", model_definition(standards={"V": voltmeter.pk}))
    version = templates.approve(version=draft, by=manager)
    system = make_system(None, unit="Ω", range_high=Decimal(200), resolution=Decimal("0.1"))
    setup = {"template_version": version, "plan": "custom", "points": [Decimal(100)], "cycles": 3}
    return make_session(by, system, standards=[voltmeter], **setup)


class Device:
    def __init__(self, user, queue_of=None):
        self.client = signed_in(user)
        self.headers = {"X-Tablet-User": mark(queue_of or user), "X-Tablet-Request": "asked"}

    def get(self, path):
        return self.client.get(f"/tablet/{path}", headers=self.headers)

    def post(self, path, body):
        return self.client.post(f"/tablet/{path}", body, content_type="application/json", headers=self.headers)

    def sync(self, session, *entries, **changes):
        body = {"session": mark(session), "since": 0, "entries": entries} | changes
        return self.post(f"sessions/{session.pk}/sync/", body)

    def submission(self, session):
        """What a tablet queues when its technician submits the sheet as it now stands."""
        taken = self.get(f"sessions/{session.pk}/").json()["session"]
        return {"session": taken["mark"], "stamp": taken["stamp"], "seen": [each["id"] for each in taken["entries"]]}

    def submit(self, session, submission):
        return self.post(f"sessions/{session.pk}/submit/", submission).json()
