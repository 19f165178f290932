"""Reading a generated SNAP file (`u v seconds`), against pandas.read_csv.

Each reader first reads a smaller file, so that loading libraries and compiled code is not timed.

python -m benchmarks.files [--rows 10000000] [--repeats 3] [--unordered]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from kcore_connectors.files import Findings, ReadOptions, read_graph

VERTICES = 6_000_000
CHUNK = 1_000_000


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    sums: tuple[int, ...]


def generate(path: Path, rows: int, unordered: bool) -> None:
    """Skewed ids, as in sx-stackoverflow. An unordered file is three runs of times, as that one is."""
    random = np.random.default_rng(0)
    style = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with path.open("wb") as file:
        for start in range(0, rows, CHUNK):
            row = np.arange(start, min(start + CHUNK, rows))
            u, v = (random.random((2, len(row))) ** 3 * VERTICES).astype(np.int64)
            ts = 1_217_567_877 + 3 * (row % (rows // 3 + 1) if unordered else row)
            pyarrow.csv.write_csv(pa.table({"u": u, "v": v, "ts": ts}), file, style)


def read(reader: str, path: Path) -> list[np.ndarray]:
    if reader == "pandas":
        frame = pd.read_csv(path, sep=" ", header=None)
        return [frame[name].to_numpy() for name in frame]
    with path.open("rb") as file:
        events = read_graph(file, ReadOptions(), Findings())
    return [events.u, events.v, events.ts]


def measure(reader: str, path: Path, warm_up: Path) -> Run:
    read(reader, warm_up)
    start, cpu_start = time.perf_counter(), time.process_time()
    columns = read(reader, path)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    if reader != "pandas":
        columns[2] //= 1000
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(seconds, cpu_seconds, peak, tuple(int(column.sum()) for column in columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--unordered", action="store_true", help="pandas does not sort; stream-kcore does")
    args = parser.parse_args()
    runs: dict[str, list[Run]] = {"stream-kcore": [], "pandas": []}
    # A process for each run, so that each has its own peak memory.
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        path, warm_up = Path(folder) / "generated.txt", Path(folder) / "warm-up.txt"
        pool.submit(generate, warm_up, CHUNK, False).result()
        pool.submit(generate, path, args.rows, args.unordered).result()
        print(f"{args.rows:,} generated rows, {path.stat().st_size / 1e6:,.0f} MB; best of {args.repeats}")
        for _ in range(args.repeats):
            for reader, results in runs.items():
                results.append(pool.submit(measure, reader, path, warm_up).result())
    ours, theirs = (min(results) for results in runs.values())
    if ours.sums != theirs.sums:
        sys.exit("the two readers disagree")
    for reader, run in zip(runs, (ours, theirs), strict=True):
        print(
            f"{reader:13}{run.seconds:7.2f} s{run.cpu_seconds:7.2f} s CPU{run.peak_bytes / 1e6:8,.0f} MB peak"
        )
    print(
        f"speed against pandas.read_csv: {theirs.seconds / ours.seconds:.2f}x "
        f"({theirs.cpu_seconds / ours.cpu_seconds:.2f}x by CPU time)"
    )


if __name__ == "__main__":
    main()
