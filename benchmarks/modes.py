"""The four modes side by side: error, speed, memory and the number of changes that they emit."""

import igraph

from benchmarks.common import (
    MODES,
    errors,
    feed,
    in_fresh_process,
    load_edges,
    median_of,
    new_graph,
    renumbered,
    resident_bytes,
    shuffled,
    table,
    timed,
)

SMALL = 1000
CHOICES = [(mode, {}) for mode in MODES]
CHOICES[3:3] = [("refined", {"refine_steps": steps}) for steps in (2, 4)]


def seconds_in_r(edges, mode, settings, peer):
    seconds = timed(feed, new_graph(mode, **settings), edges, batch=SMALL)
    return seconds / median_of(3, lambda: timed(peer.coreness))


def row(edges, peer, mode, settings):
    graph = new_graph(mode, **settings)
    changes = feed(graph, edges, batch=SMALL)
    ratios, _ = errors(graph)
    temporal = new_graph(mode, **settings)
    feed(temporal, load_edges("mathoverflow"))
    return [
        f"`{mode}`" + "".join(f", {steps} steps" for steps in settings.values()),
        f"{ratios.mean():.3f} / {ratios.max():.1f}",
        temporal.max_core,
        f"{median_of(3, lambda: seconds_in_r(edges, mode, settings, peer)):.1f} R",
        f"{in_fresh_process(resident_bytes, edges, mode, settings) / 1e6:.0f} MB",
        f"{changes / len(edges):.2f}",
    ]


def main():
    edges = load_edges("dblp")
    peer = igraph.Graph(edges=renumbered(edges)[1])
    header = ["Mode", "Error, mean / max", "Top core of mathoverflow", "Time", "Memory", "Changes an update"]
    rows = (row(shuffled(edges), peer, *choice) for choice in CHOICES)
    table(f"Inserting dblp in batches of {SMALL:,}", header, rows)


if __name__ == "__main__":
    main()
