"""Celery's worker inside the web process, for an installation on one machine."""

import threading
import time

from labcal.core import jobs, tasks


def start() -> None:
    jobs.release_leases()
    jobs.sweep()
    # WorkController is the worker without the signal handlers, which only the main thread may install.
    worker = tasks.app.WorkController(
        pool_cls="solo", concurrency=1, without_heartbeat=True, without_mingle=True, without_gossip=True
    )
    threading.Thread(target=worker.start, name="worker", daemon=True).start()
    threading.Thread(target=_beat, name="beat", daemon=True).start()


def _beat() -> None:
    while True:
        time.sleep(jobs.SWEEP_SECONDS)
        tasks.sweep.apply_async(expires=2 * jobs.SWEEP_SECONDS)
