"""Making certificates: one against a bare document, and a backlog with one worker and with two."""

import time
from statistics import median

import psycopg
from web_stage import Stage, inside

from tests.processes import Installation

BACKLOG, WARM_UP, ROUNDS = 70, 10, 3


def certificate_against_bare(stage: Stage) -> dict[str, float]:
    found = inside(stage.on_postgres(), "web_rendering.compare")
    print(f"both documents have {found['pages']} pages and {found['rows']} rows of tables")
    times = {name: median(each) for name, each in found["times"].items()}
    for name, milliseconds in times.items():
        print(f"{name:12} median {milliseconds:6.1f} ms")
    return {
        "certificate_vs_bare": times["certificate"] / times["bare"],
        "certificate_jobs_vs_bare": times["jobs"] / times["bare"],
    }


def two_workers(stage: Stage) -> dict[str, float]:
    original = stage.on_postgres()
    inside(original, "web_seed.certify", count=BACKLOG, render=False)
    rates: dict[int, list[float]] = {1: [], 2: []}
    for _round in range(ROUNDS):
        for workers, found in rates.items():
            found.append(_rate(stage.on_postgres(original), workers))
    for workers, found in rates.items():
        print(f"{workers} working: {', '.join(f'{rate:.1f}' for rate in found)} certificates a second")
    return {"two_workers": median(rates[2]) / median(rates[1])}


def _rate(installation: Installation, workers: int) -> float:
    """By the times at which the files were stored. The first few are left out: a worker loads its libraries then."""
    for number in range(workers):
        installation.celery("worker", "--concurrency", "1", "--hostname", f"worker-{number}@benchmark")
    query = "SELECT r.created_at FROM certificates_rendition r ORDER BY 1"
    with psycopg.connect(installation.env["DATABASE_URL"], autocommit=True) as database:
        earlier = database.execute(query).rowcount
        inside(installation, "web_seed.release_backlog", workers=workers)
        deadline = time.monotonic() + 300
        while len(signed := database.execute(query).fetchall()[earlier:]) < BACKLOG:
            if time.monotonic() > deadline:
                raise RuntimeError(f"only {len(signed)} were signed:\n{installation.processes[0].output[-2000:]}")
            time.sleep(0.5)
    installation.stop()
    return (BACKLOG - WARM_UP) / (signed[-1][0] - signed[WARM_UP - 1][0]).total_seconds()
