"""The error of `refined` on every real graph, after growth, shrinkage and a sliding window."""

import csv
import sys

from benchmarks.common import errors, feed, graphs_folder, load_edges, shuffled, table
from stream_kcore import DynamicGraph


def workloads(edges, mode, **settings):
    """Yields each workload's name and the graph that it leaves."""
    graph = DynamicGraph(mode, **settings)
    feed(graph, edges)
    yield "insert all", graph
    feed(graph, shuffled(edges)[len(edges) // 3 :], "remove")
    yield "delete two thirds", graph
    for name, order in (("window", edges), ("window, shuffled", shuffled(edges, 1))):
        graph, step = DynamicGraph(mode, **settings), len(edges) // 20
        for at in range(0, len(edges), step):
            graph.apply(
                add=order[at : at + step], remove=order[max(0, at - 10 * step) : max(0, at - 9 * step)]
            )
        yield name, graph


def row(name, steps):
    yield name
    for _, graph in workloads(load_edges(name), "refined", refine_steps=steps):
        ratios, true = errors(graph)
        yield f"{ratios.mean():.3f} / {ratios[2 * true >= true.max()].mean():.3f}"


def main(steps):
    with (graphs_folder() / "expected.tsv").open() as rows:
        names = dict.fromkeys(each["file"] for each in csv.DictReader(rows, delimiter="\t"))
    table(
        f"refined, {steps} step(s): mean error of all vertices / of those with half the maximum coreness",
        ["Graph", "Insert all", "Delete two thirds", "Window of half the edges", "The same, shuffled"],
        (row(name, steps) for name in names),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
