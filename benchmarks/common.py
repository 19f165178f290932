"""What the benchmarks share: graphs, the paper's workloads, the peers, and tables."""

import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import igraph
import numpy as np
import psutil

from kcore_connectors.files import Findings, ReadOptions, read_graph
from stream_kcore import DynamicGraph

FILES = {
    "dblp": "com-dblp.ungraph.txt.gz",
    "road": "NE.gr.xz",
    "facebook": "facebook_combined.txt.gz",
    "ca-HepPh": "ca-HepPh.txt.gz",
    "mathoverflow": "sx-mathoverflow.txt.gz",
}
MODES = ["plds", "plds-opt", "refined", "exact"]
BATCH = 100_000


def graphs_folder():
    if not os.environ.get("STREAM_KCORE_GRAPHS"):
        raise SystemExit("Set STREAM_KCORE_GRAPHS to the folder of real graphs; see docs/performance.md.")
    return Path(os.environ["STREAM_KCORE_GRAPHS"])


def distinct(edges):
    """Each edge once, at its first place, without self-loops."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    keys = edges.min(axis=1) << 32 | edges.max(axis=1)
    return edges[np.sort(np.unique(keys, return_index=True)[1])]


@cache
def load_edges(name):
    """The distinct edges of a real graph, with the file's own ids, in time order or else file order."""
    with (graphs_folder() / FILES.get(name, name)).open("rb") as stream:
        events = read_graph(stream, ReadOptions(), Findings())
    return distinct(np.stack([events.u, events.v], axis=1))


def shuffled(edges, seed=0):
    return edges[np.random.default_rng(seed).permutation(len(edges))]


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def median_of(repeats, measure):
    return statistics.median(measure() for _ in range(repeats))


def renumbered(edges):
    """The ids in ascending order, and the edges between their positions."""
    ids, positions = np.unique(edges, return_inverse=True)
    return ids, positions.reshape(-1, 2)


def igraph_seconds(edges, repeats=7):
    """R: one `coreness()` call on a graph that is already built."""
    peer = igraph.Graph(edges=renumbered(edges)[1])
    return median_of(repeats, lambda: timed(peer.coreness))


def networkit_seconds(edges, repeats=5):
    import networkit

    ids, pairs = renumbered(edges)
    networkit.setNumberOfThreads(2)
    peer = networkit.Graph(len(ids))
    peer.addEdges((pairs[:, 0].copy(), pairs[:, 1].copy()))
    return median_of(repeats, lambda: timed(networkit.centrality.CoreDecomposition(peer).run))


def errors(graph):
    """For each vertex: its error as a ratio of at least 1, and its true coreness."""
    ids, pairs = renumbered(graph.edges())
    true, reported = np.array(igraph.Graph(edges=pairs).coreness()), graph.coreness(ids)
    return np.maximum(reported / true, true / reported), true


def new_graph(mode, threads=2, **settings):
    graph = DynamicGraph(mode, threads=threads, **settings)
    graph.warm_up()
    return graph


def feed(graph, edges, action="add", batch=BATCH):
    """The paper's Ins (`add`) or Del (`remove`) workload. Returns the number of changes."""
    return sum(len(graph.apply(**{action: edges[at : at + batch]})) for at in range(0, len(edges), batch))


def mixed_seconds(graph, edges, size, repeats=31):
    """The paper's Mix workload, on a graph that holds `edges`: the median time of one batch.

    Each batch removes `size / 2` random edges, and puts back as many that were taken out before.
    """
    half, rng = size // 2, np.random.default_rng(size)
    order = edges[rng.permutation(len(edges))]
    picks = [order.take(range(i * half, (i + 1) * half), axis=0, mode="wrap") for i in range(repeats + 1)]
    graph.apply(remove=picks[0])
    seconds = [timed(graph.apply, add=picks[i], remove=picks[i + 1]) for i in range(repeats)]
    graph.apply(add=picks[-1])
    return statistics.median(seconds)


def in_fresh_process(function, *args):
    """So that peak memory is the function's own."""
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(function, *args).result()


def resident_bytes(edges, mode, settings):
    """What the process gains by holding the graph."""
    graph = new_graph(mode, **settings)
    before = psutil.Process().memory_info().rss
    feed(graph, edges)
    return psutil.Process().memory_info().rss - before


def in_r(seconds, r):
    return f"{seconds / r:.2f} R" if seconds > r / 4 else f"R / {r / seconds:.0f}"


def table(title, header, rows):
    """Print a Markdown table, a row at a time."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
