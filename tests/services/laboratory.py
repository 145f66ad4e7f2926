"""A running laboratory, driven over its API, whose parts a test can kill and start again."""

import json
import sys
from uuid import uuid4

import requests

from tests.builders import PASSWORD
from tests.processes import wait_until

TRAPPED = (sys.executable, "-m", "tests.services.trapped")


class Laboratory:
    def __init__(self, installation, filled=3):
        self.installation, self.acknowledged = installation, []
        installation.labcal("upgrade")
        self.staged = json.loads(installation.python(f"from tests.services.staging import stage; stage({filled})"))
        self.sessions = self.staged["filled"]
        installation.python_module = TRAPPED

    def start(self):
        """On one machine the web process is the worker too."""
        if "REDIS_URL" in self.installation.env:
            self.web = self.installation.gunicorn("--workers", 2, "--threads", 10)
            self.worker = self.installation.celery("worker", "--concurrency", 1)
            self.installation.celery("beat")
        else:
            self.web = self.worker = self.installation.serve()
        return self.wait_until_healthy()

    def wait_until_healthy(self):
        wait_until(lambda: self.health().ok, "health")
        return self

    def health(self):
        return requests.get(f"{self.installation.url}/healthz", timeout=60)

    def call(self, method, path, body=None, *, who="technician"):
        headers = {"Authorization": f"Bearer {self.staged[who]}"}
        return requests.request(
            method, f"{self.installation.url}/api/v1/{path}", json=body, headers=headers, timeout=120
        )

    def get(self, path):
        response = self.call("GET", path, who="manager")
        response.raise_for_status()
        return response

    def save_reading(self):
        """Send a reading as a tablet does, and remember it if the server says that it has it."""
        entry = {"id": str(uuid4()), "key": "as_found:reading:500:1:up:reference", "value": "499.5"}
        response = self.call("POST", f"sessions/{self.staged['empty']}/entries/", {"entries": [entry]})
        self.acknowledged += response.json().get("accepted", [])
        return response.status_code

    def submit(self, session):
        assert self.call("POST", f"sessions/{session}/submit/", {}).ok

    def digest(self, session):
        return wait_until(lambda: self.get(f"sessions/{session}/review/").json()["digest"], "the results")

    def approve(self, session, digest=None):
        body = {"digest": digest or self.digest(session), "password": PASSWORD}
        return self.call("POST", f"sessions/{session}/approve/", body, who="manager")

    def pdfs(self):
        """Every certificate's PDF by its number, once all are there."""

        def fetch():
            listed = self.get("certificates/").json()["results"]
            found = {each["number"]: self.get(f"certificates/{each['id']}/pdf/").content for each in listed}
            return all(pdf.startswith(b"%PDF") for pdf in found.values()) and found

        return wait_until(fetch, "the PDFs")

    def set_trap(self, name):
        (self.installation.folder / "data" / f"trap-{name}").touch()

    def kill_when_caught(self, name, process):
        wait_until((self.installation.folder / "data" / f"caught-{name}").exists, f"the trap {name}")
        process.stop()
        process.start()
        self.wait_until_healthy()

    def assert_whole(self, approved):
        """No reading lost, one certificate for each approved session, no gap, nothing left undone, a clean audit."""
        assert sorted(self.pdfs()) == [f"CAL-{n:06}" for n in range(1, len(approved) + 1)]
        assert sorted(each["session"] for each in self.get("certificates/").json()["results"]) == sorted(approved)
        stored = self.get(f"sessions/{self.staged['empty']}/entries/").json()["entries"]
        assert self.acknowledged
        assert [entry["id"] for entry in stored if entry["id"] in self.acknowledged] == self.acknowledged
        wait_until(lambda: {job["state"] for job in self.get("jobs/").json()["results"]} == {"done"}, "every job")
        self.installation.labcal("audit")
