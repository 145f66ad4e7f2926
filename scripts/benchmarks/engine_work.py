"""The work that both sides of the engine benchmark do, and the loop in which each side's process times it."""

import json
import math
import random
import sys
import time
from collections.abc import Callable

P = 0.95
TRIALS = 1_000_000

# JCGM 100, H.1, in nm and K. Each component is (shape, u, ν).
END_GAUGE = "l_s + d - l_s*(d_alpha*theta + alpha_s*d_theta)"
END_GAUGE_INPUTS = {
    "l_s": (50_000_623.0, [("normal", 25.0, 18)]),
    "d": (215.0, [("normal", 5.8, 24), ("normal", 3.9, 5), ("normal", 6.7, 8)]),
    "alpha_s": (11.5e-6, [("rectangular", 2e-6 / 3**0.5, math.inf)]),
    "theta": (-0.1, [("normal", 0.2, math.inf), ("U-shaped", 0.5 / 2**0.5, math.inf)]),
    "d_alpha": (0.0, [("rectangular", 1e-6 / 3**0.5, 50)]),
    "d_theta": (0.0, [("rectangular", 0.05 / 3**0.5, 2)]),
}

Row = tuple[str, float, str, float, float]
Task = Callable[[], list[float]]


def nine_component_budgets(count: int) -> list[list[Row]]:
    """Rows of (name, u, shape, ν, sensitivity), like a calibration point's: two normal and seven rectangular."""
    rng = random.Random(1)
    shapes = ["normal"] * 2 + ["rectangular"] * 7
    return [
        [
            (f"u{i}", rng.uniform(0.01, 0.3), shape, rng.randint(2, 9) if i == 0 else math.inf, rng.uniform(0.5, 2))
            for i, shape in enumerate(shapes)
        ]
        for _ in range(count)
    ]


def serve(tasks: dict[str, Task]) -> None:
    """For each line `task repeats` on standard input, answer with the processor time of one run and its figures."""
    for line in sys.stdin:
        name, repeats = line.split()
        start = time.process_time()
        for _ in range(int(repeats)):
            figures = tasks[name]()
        seconds = (time.process_time() - start) / int(repeats)
        print(json.dumps({"seconds": seconds, "figures": [float(figure) for figure in figures]}), flush=True)
