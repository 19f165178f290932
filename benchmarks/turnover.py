"""Resident memory over 20 turnovers of a window whose vertices are always new. The stream is generated.

python -m benchmarks.turnover [--edges N] [--strings] [--set section.key=value]
"""

import argparse

import numpy as np
import psutil

from kcore_connectors.events import ADD, Events
from stream_kcore.config import load_config
from stream_kcore.pipeline import Pipeline

TURNOVERS = 20
WARM_UP_TURNOVERS = 2
DAYS = 20  # in the window, with one batch a day
DAY = 86_400_000
START = 946_684_800_000


def one_day(day: int, edges: int, strings: bool) -> Events:
    """Random edges among vertices that no other day has."""
    vertices = max(edges // 5, 2)
    ends = day * vertices + np.random.default_rng(day).integers(vertices, size=(2, edges))
    if strings:
        ends = np.array([[f"user-{end:012}" for end in row] for row in ends.tolist()], object)
    return Events(np.full(edges, ADD, np.int8), ends[0], ends[1], np.full(edges, START + day * DAY))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=1_000_000, help="edges in the window")
    parser.add_argument("--strings", action="store_true", help="use string ids")
    parser.add_argument("--set", action="append", default=[], help="a setting, as for stream-kcore")
    args = parser.parse_args()

    pipeline = Pipeline(load_config(None, [*args.set, f"window.retention={DAYS}d"]))
    pipeline.graph.warm_up()
    resident = []
    print("| Turnover | Vertices | Edges | Resident MB |\n|---|---|---|---|")
    for turnover in range(-WARM_UP_TURNOVERS + 1, TURNOVERS + 1):
        for _ in range(DAYS):
            pipeline.process(one_day(pipeline.batch, args.edges // DAYS, args.strings)).records("changes")
        if turnover >= 0:
            resident.append(psutil.Process().memory_info().rss / 1e6)
            graph = pipeline.graph
            print(f"| {turnover} | {graph.vertex_count:,} | {graph.edge_count:,} | {resident[-1]:.0f} |")
    print(f"\nHighest over first: {max(resident) / resident[0]:.3f}")


if __name__ == "__main__":
    main()
