"""The four modes side by side: error, speed, memory and the number of changes that they emit."""

from benchmarks.common import (
    MODES,
    errors,
    feed,
    igraph_seconds,
    in_fresh_process,
    in_r,
    load_edges,
    median_of,
    mixed_seconds,
    new_graph,
    resident_bytes,
    shuffled,
    table,
    timed,
)

CHOICES = [(mode, {}) for mode in MODES]
CHOICES[3:3] = [("refined", {"refine_steps": steps}) for steps in (2, 4)]


def row(edges, r, mode, settings):
    graph = new_graph(mode, **settings)
    changes = feed(graph, edges, batch=1000)
    ratios, _ = errors(graph)
    temporal = new_graph(mode, **settings)
    feed(temporal, load_edges("mathoverflow"))
    return [
        f"`{mode}`" + "".join(f", {steps} steps" for steps in settings.values()),
        f"{ratios.mean():.3f} / {ratios.max():.1f}",
        temporal.max_core,
        in_r(median_of(5, lambda: timed(feed, new_graph(mode, **settings), edges)), r),
        in_r(mixed_seconds(graph, edges, 1000, 101), r),
        f"{in_fresh_process(resident_bytes, edges, mode, settings) / 1e6:.0f} MB",
        f"{changes / len(edges):.2f}",
    ]


def main():
    r = igraph_seconds(load_edges("dblp"), 15)
    header = ["Mode", "Error, mean / max", "Top core of mathoverflow", "Insert all", "Mixed 1,000", "Memory"]
    rows = (row(shuffled(load_edges("dblp")), r, *choice) for choice in CHOICES)
    table(f"The modes on dblp, R = {r * 1000:.0f} ms", [*header, "Changes an update"], rows)


if __name__ == "__main__":
    main()
