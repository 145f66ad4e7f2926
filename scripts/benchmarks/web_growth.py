"""Every list, the search, the home pages and traceability, in a small laboratory and in a large one."""

import csv
import math
from statistics import median, quantiles

from web_stage import Client, Stage, gunicorn, inside

SMALL = 1000
HEATS = 30, 10, 10, 3  # how many go on from each, by each ranking
SAMPLES = 40


class Laboratory:
    def __init__(self, stage: Stage, instruments: int) -> None:
        installation = stage.on_postgres()
        print(inside(installation, "web_bulk.generate", instruments=instruments), flush=True)
        self.visits: dict[str, list[str]] = inside(installation, "web_bulk.visits")
        credentials = inside(installation, "web_seed.credentials")
        gunicorn(installation)
        self.client, self.pages, self.api = Client(installation), credentials["pages"], credentials["api"]

    def time(self, name: str) -> float:
        user, address = self.visits[name]
        self.client.headers = (self.api if address.startswith("/api/") else self.pages)[user]
        return self.client.get(address).milliseconds


def growth(stage: Stage) -> dict[str, float]:
    both = Laboratory(stage, SMALL), Laboratory(stage, stage.options.instruments)
    names = [name for name in both[0].visits if name in both[1].visits]

    # The API's lists are longer than a page's, and their time would hide a page that grew.
    groups = [name for name in names if "/api/" not in name], [name for name in names if "/api/" in name]
    best = {name: [math.inf, math.inf] for name in names}
    rankings = (lambda n: best[n][0], lambda n: best[n][1], lambda n: best[n][1] / best[n][0])

    # Forty samples of every address would take an hour. Each is timed once, and those that look worst again.
    finalists = set(names)
    for kept in HEATS:
        for name in sorted(finalists):
            best[name] = [min(time, laboratory.time(name)) for time, laboratory in zip(best[name], both, strict=True)]
        finalists = {name for group in groups for key in rankings for name in sorted(group, key=key)[-kept:]}
    if stage.options.table:
        with stage.options.table.open("w", newline="") as file:
            rows = ([name, *(f"{time:.1f}" for time in best[name])] for name in names)
            csv.writer(file).writerows([["address", "small, ms", "large, ms"], *rows])

    samples: dict[str, tuple[list[float], list[float]]] = {name: ([], []) for name in finalists}
    for _sample in range(SAMPLES):
        for name in finalists:
            for laboratory, times in zip(both, samples[name], strict=True):
                times.append(laboratory.time(name))
    p95 = {name: [quantiles(times, n=20, method="inclusive")[-1] for times in samples[name]] for name in finalists}
    medians = {name: [median(times) for times in samples[name]] for name in finalists}

    print(f"{len(names)} addresses; the slowest of each laboratory and those that grew most, in ms:")
    print(f"{'p95 small':>10}{'large':>7}{'median small':>14}{'large':>7}")
    for name in sorted(finalists, key=lambda name: -p95[name][1]):
        print(f"{p95[name][0]:10.0f}{p95[name][1]:7.0f}{medians[name][0]:14.0f}{medians[name][1]:7.0f}  {name}")
    return {
        "growth": max(_growth(p95, finalists.intersection(group)) for group in groups),
        "growth_of_one_address": max(large / small for small, large in medians.values()),
    }


def _growth(p95: dict[str, list[float]], names: set[str]) -> float:
    return max(p95[name][1] for name in names) / max(p95[name][0] for name in names)
