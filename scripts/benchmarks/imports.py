"""Time and peak memory of `labcal import`, on invented files and a fresh SQLite database. Needs Linux or macOS.

usage: scripts/bench imports [--xlsx] [ROWS ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from labcal.core.tables.writing import csv_bytes, xlsx_bytes  # noqa: E402

POINTS, YEARS = 10, 10
REGISTER = ["Tag", "Description", "Make", "Model", "Serial", "Range", "Resolution", "MPE", "Interval", "Due date"]
HISTORY = ["Serial", "Date", "Certificate", "Unit", "Value", "Correction", "U", "k"]


def register(rows: int) -> Iterator[list[Any]]:
    """Each row is an instrument, its system and its position."""
    for n in range(rows):
        scale = [f"0-{n % 400 + 1} bar", Decimal("0.01"), "0.5 % FS", 12, date(2030, n % 12 + 1, n % 28 + 1)]
        yield [f"PT-{n}", f"Pressure gauge {n}", "Alder", f"G{n % 50}", f"SN{n:06}", *scale]


def history(rows: int) -> Iterator[list[Any]]:
    for n in range(rows):
        certificate, point = divmod(n, POINTS)
        device, year = divmod(certificate, YEARS)
        figures = [Decimal(point) / 10, Decimal(n % 19 - 9) / 10000, Decimal("0.0004"), 2]
        yield [f"SN{device:06}", date(2015 + year, 3, 17), f"C-{certificate}", "bar", *figures]


def run(data: Path, *arguments: str) -> tuple[float, float, float]:
    """Seconds by the clock and of CPU, and the most memory that the process held, in MB."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "labcal", *arguments]
    process = subprocess.Popen(
        command, cwd=ROOT, env=os.environ | {"LABCAL_DATA": str(data)}, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"labcal {' '.join(arguments)} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[12_500, 50_000])
    parser.add_argument("--xlsx", action="store_true")
    options = parser.parse_args()
    for rows in options.rows:
        with tempfile.TemporaryDirectory() as folder:
            data, path = Path(folder) / "data", Path(folder) / "upload"
            run(data, "migrate")
            for label, kind, headings, table in (
                ("register, new", "instruments", REGISTER, register),
                ("register, again", "instruments", REGISTER, register),
                ("history, new", "history", HISTORY, history),
            ):
                path.write_bytes(
                    xlsx_bytes(headings, table(rows), kind) if options.xlsx else csv_bytes(headings, table(rows))
                )
                seconds, cpu, megabytes = run(data, "import", kind, str(path), "--customer", "Invented plant")
                print(f"{rows:7} rows  {label:16} {seconds:6.1f} s  {cpu:6.1f} s CPU  {megabytes:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
