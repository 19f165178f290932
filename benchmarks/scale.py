"""Generated graphs that test scaling: a stream of stackoverflow's size, and a hub with a million leaves."""

import resource
import sys
from itertools import combinations

import numpy as np

from benchmarks.common import (
    BATCH,
    feed,
    igraph_seconds,
    in_fresh_process,
    in_r,
    median_of,
    new_graph,
    table,
    timed,
)

VERTICES, EDGES = 2_600_000, 28_000_000


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def power_law_batches(vertices):
    """Endless random edges whose degrees follow a power law of exponent 2.5, with ids in no order."""
    rng = np.random.default_rng(0)
    while True:
        ranks = (rng.random((BATCH, 2)) ** 3 * vertices).astype(np.int64)
        yield ranks * 1_000_003 % vertices


def grow(threads, fraction):
    graph, batches = new_graph("refined", threads), power_law_batches(int(VERTICES * fraction))
    seconds = updates = 0
    while graph.edge_count < EDGES * fraction:
        seconds += timed(graph.apply, add=next(batches))
        updates += BATCH
    peak, degree = peak_bytes(), graph.degrees().max()
    small = median_of(31, lambda: timed(graph.apply, add=next(batches)[:1000]))
    r = igraph_seconds(graph.edges(), 1)
    return [
        threads,
        f"{graph.vertex_count:,} / {graph.edge_count:,} / {degree:,}",
        f"{seconds / updates * 1e9:.0f} ns",
        f"{in_r(seconds, r)} (R = {r:.2f} s)",
        in_r(small, r),
        f"{peak / 1e6:,.0f} MB, {peak / graph.edge_count:.0f} bytes an edge",
    ]


def hub_seconds(mode, leaves):
    """Time per update while a hub joins and leaves a 50-clique, the first time included."""
    graph, members = new_graph(mode), range(leaves + 1, leaves + 51)
    feed(graph, np.stack([np.zeros(leaves, np.int64), np.arange(1, leaves + 1)], axis=1))
    graph.apply(add=list(combinations(members, 2)))
    ties = np.array([(0, member) for member in members])
    seconds = sum(timed(graph.apply, add=ties) + timed(graph.apply, remove=ties) for _ in range(500))
    return seconds / (1000 * len(ties))


def hub_row(mode):
    small, large = np.median([[hub_seconds(mode, n) for n in (100_000, 1_000_000)] for _ in range(9)], axis=0)
    return [f"`{mode}`", f"{small * 1e6:.1f} µs", f"{large * 1e6:.1f} µs", f"{large / small:.2f}"]


def main():
    header = ["Mode", "100,000 leaves", "1,000,000 leaves", "Ratio"]
    table("A hub joins and leaves a 50-clique", header, map(hub_row, ["plds", "plds-opt", "refined"]))
    header = ["Threads", "Vertices / edges / largest degree", "An update", "All", "1,000 more", "Peak memory"]
    rows = (in_fresh_process(grow, *run) for run in ((2, 0.1), (2, 1), (1, 1)))
    table("A generated power-law stream, `refined`", header, rows)


if __name__ == "__main__":
    main()
