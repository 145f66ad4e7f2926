"""Readings that arrive as a tablet sends them."""

import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from http.client import HTTPException
from statistics import median, quantiles
from typing import Any
from uuid import uuid4

from web_stage import Answer, Client, Stage, gunicorn, inside

from tests.processes import Installation

TABLETS = 50
SAVED_SESSIONS = 5
REPEATED = 0.25


class Tablet:
    def __init__(self, installation: Installation, given: dict[str, Any]) -> None:
        self.client, self.given, self.cursor = Client(installation, given["headers"]), given, 0
        self.address = f"/tablet/sessions/{given['session']}/sync/"
        self.heard: set[str] = set()
        self.errors: list[str] = []
        self.times: list[float] = []
        chance = random.Random(given["keys"][0] + given["mark"])
        self.entries = [
            {
                "id": str(uuid4()),
                "key": key,
                "value": f"{chance.uniform(0, 1000):.2f}",
                "replaces": [],
                "revision": given["revision"],
                "device": "Benchmark",
                "device_time": datetime.now(UTC).isoformat(),
            }
            for key in given["keys"]
        ]

    def body(self, entries: list[dict[str, Any]]) -> dict[str, Any]:
        return {"session": self.given["mark"], "entries": entries}

    def sync(self, entries: list[dict[str, Any]], *, news: bool = True) -> None:
        """Nothing is tried again, so that a failure shows as an error and as a loss.

        The request that follows a reading asks for no `news` of other tablets; a poll does.
        """
        try:
            answer = self.client.send(self.address, self.body(entries) | ({"since": self.cursor} if news else {}))
        except (OSError, HTTPException) as error:
            self.client.connection.close()
            answer = Answer(0, repr(error).encode(), 0)
        said = json.loads(answer.body) if answer.status == 200 else {}
        if said.get("stored") != [entry["id"] for entry in entries]:
            self.errors.append(f"{answer.status} {answer.body[:200]!r}")
            return
        self.times.append(answer.milliseconds)
        self.cursor = said["entries"][-1]["seq"] if said["entries"] else self.cursor
        self.heard |= {entry["id"] for entry in said["entries"]}

    def work(self, start: threading.Barrier) -> None:
        """Batches of one to five, some sent again at once or later, as after a lost answer."""
        chance, waiting, sent = random.Random(self.entries[0]["value"]), list(self.entries), []
        start.wait()
        while waiting:
            size = chance.randint(1, 5)
            sent.append(waiting[:size])
            del waiting[:size]
            self.sync(sent[-1])
            if chance.random() < REPEATED:
                self.sync(chance.choice([sent[-1], chance.choice(sent)]))


def save_against_bare(stage: Stage) -> dict[str, float]:
    installation = stage.on_postgres()
    inside(installation, "web_seed.make_bare_table")
    givens = inside(installation, "web_seed.tablets", count=SAVED_SESSIONS, to_a_session=1)
    gunicorn(installation, "web_bare:application")
    saved, bare = [], []
    for given in givens:
        tablet = Tablet(installation, given)
        bare_times = []
        for entry in tablet.entries:  # in turn, on one connection, so that one process serves both
            tablet.sync([entry], news=False)
            bare_times.append(tablet.client.post("/bare/", tablet.body([entry])).milliseconds)
        if tablet.errors:
            raise RuntimeError(f"a reading was not saved: {tablet.errors[0]}")
        saved += tablet.times[10:]  # the first ones warm up a thread and its connection
        bare += bare_times[10:]
    for name, times in (("saving a reading", saved), ("the bare view", bare)):
        print(f"{name:18} median {median(times):5.2f} ms, p95 {quantiles(times, n=20)[-1]:5.2f} ms, {len(times)} times")
    return {"save_vs_bare": median(saved) / median(bare)}


def fifty_tablets(stage: Stage) -> dict[str, float]:
    larger, one_machine = stage.on_postgres(), stage.on_one_machine()
    inside(one_machine, "web_seed.found")
    lost = errors = 0
    for name, installation, serve in (("PostgreSQL", larger, gunicorn), ("SQLite", one_machine, Installation.serve)):
        givens = inside(installation, "web_seed.tablets", count=TABLETS, to_a_session=2)
        serve(installation)
        tablets, start = [Tablet(installation, given) for given in givens], threading.Barrier(TABLETS)
        began = time.monotonic()
        with ThreadPoolExecutor(TABLETS) as threads:
            for working in [threads.submit(tablet.work, start) for tablet in tablets]:
                working.result()
        seconds = time.monotonic() - began
        for tablet in tablets:
            tablet.sync([])
        installation.stop()  # killed: what was acknowledged must not depend on a tidy end
        missing, faults = _judge(tablets, inside(installation, "web_seed.stored_entries"))
        installation.labcal("audit")
        times = [each for tablet in tablets for each in tablet.times]
        print(
            f"{name:10} {sum(len(tablet.entries) for tablet in tablets)} readings in {len(times)} requests and"
            f" {seconds:.1f} s, the slowest {max(times):.0f} ms: {missing} lost, {len(faults)} errors; audit clean",
            *faults[:5],
            sep="\n  ",
        )
        lost, errors = lost + missing, errors + len(faults)
    return {"lost_readings": lost, "sync_errors": errors}


def _judge(tablets: list[Tablet], stored: list[list[Any]]) -> tuple[int, list[str]]:
    """How many readings the database lacks or has otherwise than typed, and all else that went wrong."""
    typed = {(e["id"], t.given["session"], e["key"], e["value"]) for t in tablets for e in t.entries}
    sessions = {tablet.given["session"] for tablet in tablets}
    kept = {tuple(row) for row in stored if row[1] in sessions}
    faults = [error for tablet in tablets for error in tablet.errors]
    faults += [f"nobody typed {row}" for row in kept - typed]
    for tablet in tablets:
        if unheard := {row[0] for row in typed if row[1] == tablet.given["session"]} - tablet.heard:
            faults.append(f"a tablet was never told of {len(unheard)} readings of its session")
    return len(typed - kept), faults
