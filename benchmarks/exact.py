"""The `exact` mode against R, one igraph coreness call on the whole graph. Cycle and star are generated.

python -m benchmarks.exact [GRAPH ...]
"""

import argparse
import statistics

import numpy as np

from benchmarks.common import (
    BATCH,
    errors,
    feed,
    igraph_seconds,
    in_r,
    load_edges,
    mixed_seconds,
    new_graph,
    shuffled,
    table,
    timed,
)

TARGETS = {1000: "R / 25"}  # on dblp; any other batch has R
SIZE = 1_000_000


def checked(graph):
    if errors(graph)[0].max() != 1:
        raise SystemExit("The coreness differs from igraph's.")
    return graph


def batch_seconds(graph, edges, action):
    return [timed(graph.apply, **{action: edges[at : at + BATCH]}) for at in range(0, len(edges), BATCH)]


def real_rows(edges):
    graph = new_graph("exact")
    yield f"Slowest batch of {BATCH:,}, inserting all", max(batch_seconds(graph, edges, "add")), "R"
    for size in (2, 100, 1000, 10_000, 30_000, BATCH):
        if size < len(edges):
            seconds = mixed_seconds(graph, edges, size, repeats=31 if size <= 10_000 else 7)
            yield f"Mixed batch of {size:,}", seconds, TARGETS.get(size, "R")
    slowest = max(batch_seconds(checked(graph), shuffled(edges, 1), "remove"))
    yield f"Slowest batch of {BATCH:,}, deleting all", slowest, "R"


def toggle_row(name, edges, edge):
    """The median time to add `edge` to the graph, and to remove it again."""
    graph, r = new_graph("exact"), igraph_seconds(edges, repeats=3)
    feed(graph, edges)
    seconds = [[timed(graph.apply, **{action: [edge]}) for action in ("add", "remove")] for _ in range(9)]
    checked(graph)
    medians = map(statistics.median, zip(*seconds, strict=True))
    return name, *(f"{1000 * each:.2f} ms, {in_r(each, r)}" for each in medians)


def hard_rows():
    ids = np.arange(SIZE)
    yield toggle_row("Closing a cycle changes every vertex", np.stack([ids, ids + 1], axis=1), (0, SIZE))
    yield toggle_row("Joining two leaves changes their hub", np.stack([0 * ids, ids + 1], axis=1), (1, 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["dblp"])
    for name in parser.parse_args().graphs:
        edges = load_edges(name)
        r = igraph_seconds(edges)
        rows = (
            (work, f"{1000 * seconds:.2f}", in_r(seconds, r), target if name == "dblp" else "")
            for work, seconds, target in real_rows(shuffled(edges))
        )
        table(f"`exact` on {name}, R = {1000 * r:.1f} ms", ["Work", "ms", "Against R", "Target"], rows)
    table(f"One edge, in a graph of {SIZE:,}", ["Case", "Add", "Remove"], hard_rows())


if __name__ == "__main__":
    main()
