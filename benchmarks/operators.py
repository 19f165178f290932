"""The operators' cost beside the level structure alone, and their colours beside a static greedy colouring.

python -m benchmarks.operators
"""

import heapq
import multiprocessing
import resource
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count

import igraph
import numpy as np

from benchmarks.common import (
    feed,
    igraph_seconds,
    in_r,
    load_edges,
    median_of,
    mixed_seconds,
    new_graph,
    renumbered,
    shuffled,
    table,
    timed,
)

CHAIN = "matching, triangles and colouring"
OPERATORS = {
    "none": {},
    CHAIN: {"matching": True, "cliques": [3], "coloring": True},
    "matching": {"matching": True},
    "triangles": {"cliques": [3]},
    "colouring": {"coloring": True},
    "orientation, forests and densest": {"orientation": True, "implicit_coloring": True, "densest": True},
}
REPEATS = 5


def cost_rows():
    edges = shuffled(load_edges("dblp"))
    r = igraph_seconds(edges)
    inserts, mixed = {name: [] for name in OPERATORS}, {name: [] for name in OPERATORS}
    for _ in range(REPEATS):  # in turns, so that a slow spell of the machine falls on all alike
        for name, settings in OPERATORS.items():
            graph = new_graph("plds-opt", **settings)
            inserts[name].append(timed(feed, graph, edges))
            mixed[name].append(mixed_seconds(graph, edges, 1000))
    alone = statistics.median(inserts["none"])
    for name in OPERATORS:
        insert, batch = statistics.median(inserts[name]), statistics.median(mixed[name])
        targets = (" (target: 3)", " (target: R / 30)") if name == CHAIN else ("", "")
        yield (
            name,
            f"{insert * 1e3:.0f} ms",
            f"{insert / alone:.2f}{targets[0]}",
            f"{batch * 1e3:.2f} ms",
            in_r(batch, r) + targets[1],
        )


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def clique_row(name, size):
    edges, graph = shuffled(load_edges(name)), new_graph("plds-opt", cliques=[size])
    seconds = timed(feed, graph, edges)
    return name, size, f"{graph.clique_count(size):,}", f"{seconds:.2f} s", f"{peak_megabytes():.0f} MB"


def clique_rows():
    """Each in a process of its own, for its peak memory."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        yield from pool.map(clique_row, ["ca-HepPh", "facebook", "facebook"], [4, 4, 5])


def smallest_last_colors(edges):
    adjacent = igraph.Graph(edges=renumbered(edges)[1]).get_adjlist()
    left = dict(enumerate(map(len, adjacent)))
    heap, order, colors = sorted((degree, v) for v, degree in left.items()), [], {}
    while left:
        v = heapq.heappop(heap)[1]
        if left.pop(v, None) is not None:
            order.append(v)
            for w in filter(left.__contains__, adjacent[v]):
                left[w] -= 1
                heapq.heappush(heap, (left[w], w))
    for v in reversed(order):
        taken = set(map(colors.get, adjacent[v]))
        colors[v] = next(color for color in count() if color not in taken)
    return len(set(colors.values()))


def color_rows():
    for name in ("dblp", "facebook", "ca-HepPh", "mathoverflow"):
        edges = shuffled(load_edges(name))
        half, used = len(edges) // 2, []
        for batch in (100_000, 1000):
            graph = new_graph("plds-opt", coloring=True)
            feed(graph, edges, batch=batch)
            used.append(graph.summary()["colors"])
        feed(graph, edges[:half], "remove", batch=1000)
        thinned = graph.summary()["colors"]
        yield name, *used, smallest_last_colors(edges), thinned, smallest_last_colors(edges[half:])


def hub_row(leaves):
    graph = new_graph("plds-opt", matching=True)
    feed(graph, np.stack([np.zeros(leaves, np.int64), np.arange(1, leaves + 1)], axis=1))
    seconds = median_of(101, lambda: timed(graph.apply, remove=[(0, graph.mates([0])[0])]))
    return f"{leaves:,}", f"{seconds * 1e6:.0f} µs"


def main():
    # First, since a child process starts with its parent's peak memory.
    header = ["Graph", "k", "Cliques", "Time", "Peak memory (target: 1 GB)"]
    table("Cliques while inserting in batches of 100,000", header, clique_rows())
    header = ["Operators", "Insert all", "Times plds-opt alone", "Mixed batch of 1,000", "In R"]
    table("Operators on dblp, in plds-opt mode", header, cost_rows())
    header = ["Graph", "Batches of 100,000", "Batches of 1,000", "Smallest-last"]
    table("Colours", [*header, "Then half removed", "Smallest-last"], color_rows())
    table("Freeing the hub of a generated star", ["Leaves", "Batch"], map(hub_row, (1000, 1_000_000)))


if __name__ == "__main__":
    main()
