"""The common neighbours of an updated edge.

A clique is credited to its updated edge of lowest key. So for each updated edge, those with lower keys count
as absent.
"""

import numpy as np

from kcore_operators.framework.edge_set import contains
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import edge_key
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import atomic_add, equal_mask, lowest_bit, prefetch
from kcore_operators.store.layout import HUB, Graph, all_span, neighbor
from kcore_operators.store.lists import find

CHUNK = 64


@inline
def hidden(updated: Array, key: int, v: int, w: int) -> bool:
    other = edge_key(v, w)
    return other < key and contains(updated, other)


@inline
def look_ahead(graph: Graph, edges: Array, i: int) -> None:
    far, soon = min(i + 12, len(edges) - 1), min(i + 6, len(edges) - 1)
    for side in range(2):
        prefetch(graph.vertex, edges[far, side])
        start = graph.vertex[np.uint32(edges[soon, side])].start
        prefetch(graph.pool, start)
        prefetch(graph.pool, start + 15)


@kernel
def common_neighbors(graph: Graph, updated: Array, u: int, v: int, found: Array) -> int:
    if graph.vertex[u].degree > graph.vertex[v].degree:
        u, v = v, u
    count = _probe(graph, u, v, found) if graph.vertex[v].degree > HUB else _compare(graph, u, v, found)
    key, kept = edge_key(u, v), 0
    for i in range(count):
        w = np.uint32(found[np.uint64(i)])
        found[np.uint64(kept)] = w
        kept += not (hidden(updated, key, u, w) or hidden(updated, key, v, w))
    return kept


@inline
def _probe(graph: Graph, u: int, hub: int, found: Array) -> int:
    count = 0
    for at in range(*all_span(graph, u)):
        found[np.uint64(count)] = neighbor(graph, at)
        count += find(graph, hub, neighbor(graph, at)) >= 0
    return count


@inline
def _compare(graph: Graph, u: int, v: int, found: Array) -> int:
    """Compare each neighbour of `u` with 16 of `v` at a time."""
    count = 0
    first, stop = all_span(graph, v)
    for block in range(first, stop, 16):
        matches = 0
        for at in range(*all_span(graph, u)):
            matches |= equal_mask(graph.pool, block, neighbor(graph, at))
        matches &= (1 << min(stop - block, 16)) - 1
        while matches:
            found[np.uint64(count)] = neighbor(graph, block + lowest_bit(matches))
            matches &= matches - 1
            count += 1
    return count


@inline
def next_chunk(cursor: Array, edges: Array) -> tuple[int, int]:
    """Claim some edges. Their costs vary too much to divide them among threads beforehand."""
    first = atomic_add(cursor, 0, CHUNK)
    return first, min(first + CHUNK, len(edges))


@kernel
def count_triangles(graph: Graph, updated: Array, edges: Array, cursor: Array, found: Array) -> int:
    count = 0
    while True:
        first, stop = next_chunk(cursor, edges)
        if first >= stop:
            return count
        for i in range(first, stop):
            look_ahead(graph, edges, i)
            count += common_neighbors(graph, updated, np.uint32(edges[i, 0]), np.uint32(edges[i, 1]), found)
