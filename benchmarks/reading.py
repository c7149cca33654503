"""Time and peak memory of `bayesproj check` on long line lists.

python benchmarks/reading.py [ROWS ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CHUNK = 100_000  # written in pieces, since a child's peak memory starts from its parent's


def write_line_list(path: Path, rows: int) -> None:
    """Twenty years of daily dates in 50 regions, with an identifier and two more columns."""
    rng = np.random.default_rng(0)
    regions = np.array([f"Region {number}" for number in range(50)])
    for start in range(0, rows, CHUNK):
        size = min(CHUNK, rows - start)
        diagnosed = np.datetime64("1985-01-01") + rng.integers(0, 7305, size).astype("m8[D]")
        columns = {
            "id": np.arange(start, start + size),
            "diagnosed": diagnosed,
            "reported": diagnosed + rng.geometric(1 / 150, size).astype("m8[D]"),
            "region": rng.choice(regions, size),
            "sex": rng.choice(["female", "male"], size),
            "age": rng.integers(15, 80, size),
        }
        pd.DataFrame(columns).to_csv(path, mode="a", header=start == 0, index=False)


def measure(path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU and peak megabytes, start-up included."""
    command = [sys.executable, "-m", "bayesproj", "check", str(path), "--by", "region"]
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("check failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    print("| Rows | File (MB) | Time (s) | CPU (s) | Peak memory (MB) |\n|---|---|---|---|---|")
    for rows in list(map(int, sys.argv[1:])) or [1_000, 500_000, 1_000_000, 2_000_000]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "cases.csv"
            write_line_list(path, rows)
            seconds, cpu, megabytes = measure(path)
            size = path.stat().st_size / 1e6
        print(f"| {rows:,} | {size:.0f} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
