"""The uncertainty engine beside GTC, suncal and MetroloPy. docs/performance.md gives the method."""

import argparse
import json
import math
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from environment import ROOT, prepare  # noqa: E402

PEERS = "scripts/benchmarks/engine-peers.txt"
MEMORY_TARGET_MB = 500

Ask = Callable[[str, int], dict[str, Any]]


class Race(NamedTuple):
    """`repeats` makes our run long enough to time. The two sides' figures must agree within `tolerance`."""

    key: str
    work: str
    ours: str
    rival: str
    theirs: str
    target: float | None
    tolerance: float
    repeats: int = 1


RACES = (
    Race("budgets_vs_gtc", "10,000 nine-component budgets, Student k", "budgets", "GTC", "budgets", 10, 1e-4),
    Race("", "  the same, with labcal's whole report of each", "reports", "GTC", "budgets", None, 1e-4),
    Race("model_vs_suncal", "GUM H.1 from the formula's text", "model", "suncal", "model", 30, 1e-6, repeats=50),
    Race("monte_carlo_vs_metrolopy", "GUM H.1, 10^6 trials", "monte_carlo", "MetroloPy", "monte_carlo", 1, 0.01),
    Race("exact_vs_monte_carlo", "exact k of 5 budgets", "exact_k", "own trials", "k_by_trials", 100, 0.01, repeats=40),
)


@contextmanager
def worker(python: Path | str, script: str) -> Iterator[Ask]:
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
    pipe = subprocess.PIPE
    with subprocess.Popen([python, HERE / script], stdin=pipe, stdout=pipe, text=True, env=one_thread) as process:

        def ask(task: str, repeats: int) -> dict[str, Any]:
            assert process.stdin and process.stdout
            print(task, repeats, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                sys.exit(f"{script} stopped during {task}.")
            return json.loads(answer)

        yield ask


def run(race: Race, labcal: Ask, rival: Ask, rounds: int) -> tuple[float, float]:
    """Each side's best time. They take turns, so that a busy spell hits both; round 0 only warms up."""
    turns = [(labcal(race.ours, race.repeats), rival(race.theirs, 1)) for _ in range(rounds + 1)][1:]
    ours, theirs = (side["figures"] for side in turns[-1])
    if not all(math.isclose(a, b, rel_tol=race.tolerance) for a, b in zip(ours, theirs, strict=True)):
        sys.exit(f"{race.work}: labcal gives {ours} but {race.rival} gives {theirs}.")
    return min(turn[0]["seconds"] for turn in turns), min(turn[1]["seconds"] for turn in turns)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench engine", description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, choices=range(1, 100), metavar="N", help="timed runs a side")
    rounds = parser.parse_args().rounds
    python = prepare(PEERS, folder=ROOT / ".venv-peers")
    print(f"Python {platform.python_version()}, numpy {version('numpy')}, {platform.machine()}, {os.cpu_count()} cores")
    print(f"Peers: {', '.join((ROOT / PEERS).read_text().split())}; processor time, best of {rounds}\n")
    print(f"{'work':<48}{'labcal':>12}  {'against':<11}{'':>12}{'speed-up':>11}  target")
    speed_ups = {}
    with worker(sys.executable, "engine_labcal.py") as labcal, worker(python, "engine_peers.py") as peers:
        for race in RACES:
            ours, theirs = run(race, labcal, labcal if race.rival == "own trials" else peers, rounds)
            verdict = f"{race.target} x: {'met' if theirs / ours >= race.target else 'MISSED'}" if race.target else ""
            times = f"{1000 * ours:>9.2f} ms  {race.rival:<11}{1000 * theirs:>9.2f} ms"
            print(f"{race.work:<48}{times}{theirs / ours:>9.1f} x  {verdict}", flush=True)
            if race.key:
                speed_ups[race.key] = round(theirs / ours, 2)
    if os.name != "nt":
        with worker(sys.executable, "engine_labcal.py") as fresh:
            (peak,) = fresh("memory", 1)["figures"]
        verdict = f"under {MEMORY_TARGET_MB} MB: {'met' if peak < MEMORY_TARGET_MB else 'MISSED'}"
        print(f"{'GUM H.1, 10^7 trials, peak memory':<48}{peak:>9.0f} MB{'':>38}{verdict}")
    print(json.dumps(speed_ups))


if __name__ == "__main__":
    main()
