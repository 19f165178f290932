"""The paper's Ins, Del and Mix workloads on dblp in every mode, beside recomputation from scratch."""

import subprocess
import sys
import tempfile
from pathlib import Path

import igraph
import numpy as np

from benchmarks.common import (
    MODES,
    feed,
    igraph_seconds,
    in_r,
    load_edges,
    median_of,
    mixed_seconds,
    networkit_seconds,
    new_graph,
    renumbered,
    shuffled,
    table,
    timed,
)
from stream_kcore import DynamicGraph

REPEATS = 15


def workload_seconds(edges, mode, threads):
    graph = new_graph(mode, threads)
    insert = timed(feed, graph, shuffled(edges))
    mixed = mixed_seconds(graph, edges, 1000, 101)
    return np.array([insert, timed(feed, graph, shuffled(edges, 1), "remove"), mixed])


def mode_row(edges, mode, peer):
    """igraph, one thread and two take turns, so that a change in the machine's speed hits them all."""
    in_peers, speed_ups = [], []
    for _ in range(REPEATS):
        one, two = (workload_seconds(edges, mode, threads) for threads in (1, 2))
        in_peers.append(two / median_of(3, lambda: timed(peer.coreness)))
        speed_ups.append(one / two)
    times = [in_r(share, 1) for share in np.median(in_peers, axis=0)]
    return [f"`{mode}`", *times, " / ".join(f"{each:.2f}" for each in np.median(speed_ups, axis=0))]


def busy_row(edges, others):
    """The speed-up from a second thread while other processes keep cores busy."""
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(others)]
    try:
        runs = [
            workload_seconds(edges, "refined", 1) / workload_seconds(edges, "refined", 2) for _ in range(7)
        ]
    finally:
        for process in processes:
            process.kill()
            process.wait()
    return [others, *(f"{each:.2f}" for each in np.median(runs, axis=0))]


def id_row(name, edges, plain):
    seconds = median_of(3, lambda: timed(feed, new_graph("plds-opt"), edges))
    return [name, f"{seconds * 1000:.0f} ms", f"{seconds / (plain or seconds):.2f}"], seconds


def id_rows(edges):
    """Each pattern beside ids of its kind that have none."""
    scattered = (edges * 0x2545F4914F6CDD1D) >> 1
    short = "u" + edges.astype(str).astype(object)
    yield id_row("as in the file", edges, None)[0]
    row, plain = id_row("scattered over 63 bits", scattered, None)
    yield row
    yield id_row("multiples of 2^32", edges << 32, plain)[0]
    row, plain = id_row("short strings", short, None)
    yield row
    yield id_row("strings with a shared prefix of 60 bytes", "x" * 60 + short, plain)[0]


def checkpoint_row(edges, mode, folder):
    graph, path = new_graph(mode), Path(folder) / mode
    feed(graph, edges)
    graph.save(path)
    rebuild = median_of(5, lambda: timed(feed, new_graph(mode), edges))
    pause = median_of(5, lambda: timed(graph.snapshot))
    load = median_of(9, lambda: timed(DynamicGraph.load, path, 2))
    sizes = f"{path.stat().st_size / 1e6:.0f} MB"
    return [f"`{mode}`", sizes, f"{pause * 1000:.1f} ms", f"{load * 1000:.0f} ms", f"{rebuild / load:.1f}"]


def main():
    edges = load_edges("dblp")
    r = igraph_seconds(edges, 15)
    print(f"\ndblp: R = {r * 1000:.0f} ms (igraph); NetworKit {networkit_seconds(edges) / r:.2f} R")
    header = ["Mode", "Insert all", "Delete all", "Mixed batch of 1,000", "Two threads against one"]
    peer = igraph.Graph(edges=renumbered(edges)[1])
    table("dblp, two threads", header, (mode_row(edges, mode, peer) for mode in MODES))
    header = ["Busy processes", *header[1:4]]
    table("Two threads against one, `refined`", header, (busy_row(edges, others) for others in (1, 2)))
    table("Kinds of id, `plds-opt`", ["Ids", "Insert all", "Against no pattern"], id_rows(shuffled(edges)))
    with tempfile.TemporaryDirectory() as folder:
        header = ["Mode", "File", "Copying the state", "Loading", "Rebuilding / loading"]
        table("Checkpoints of dblp", header, (checkpoint_row(shuffled(edges), m, folder) for m in MODES))


if __name__ == "__main__":
    main()
