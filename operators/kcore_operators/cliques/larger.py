"""Cliques of 4 to 6 vertices through an edge: cliques of 2 to 4 among its common neighbours.

Those neighbours' out-edges become rows of bits. `counts[k]` gathers the k-cliques.
"""

from typing import NamedTuple

import numpy as np

from kcore_operators.cliques.common import common_neighbors, hidden, look_ahead, next_chunk
from kcore_operators.framework.order import rank
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import edge_key
from kcore_operators.runtime.jit import inline, jit, kernel
from kcore_operators.runtime.machine import count_bits, lowest_bit
from kcore_operators.store.layout import Graph, near_span, neighbor

WIDEST = 1024
"""More common neighbours than this get no matrix together: each gets one for its out-neighbours."""


class Scratch(NamedTuple):
    """One thread's working memory. Each array is as long as there are slots."""

    common: Array
    inner: Array
    heads: Array
    place: Array  # by slot: 1 for a common neighbour, 2 + its row for a vertex in the matrix, else 0


@jit
def count_larger(
    graph: Graph, updated: Array, edges: Array, cursor: Array, work: Scratch, largest: int, counts: Array
) -> None:
    while True:
        first, stop = next_chunk(cursor, edges)
        if first >= stop:
            return
        for i in range(first, stop):
            look_ahead(graph, edges, i)
            u, v = np.uint32(edges[i, 0]), np.uint32(edges[i, 1])
            size = common_neighbors(graph, updated, u, v, work.common)
            counts[3] += size
            if size > 1:
                _count_among(graph, updated, edge_key(u, v), work, size, largest, counts)


@jit
def _count_among(
    graph: Graph, updated: Array, key: int, work: Scratch, size: int, largest: int, counts: Array
) -> None:
    for i in range(size):
        work.place[work.common[i]] = 1
    if largest > 4 and size <= WIDEST:
        _count_in_matrix(graph, updated, key, work, work.common, size, np.int64(4), largest, counts)
    else:
        for i in range(size):
            inner = _heads(
                graph, updated, key, work.place, np.uint32(work.common[i]), np.int64(1), work.inner
            )
            counts[4] += inner
            if largest > 4 and inner > 1:
                _count_in_matrix(graph, updated, key, work, work.inner, inner, np.int64(5), largest, counts)
    for i in range(size):
        work.place[work.common[i]] = 0


@kernel
def _heads(graph: Graph, updated: Array, key: int, place: Array, v: int, least: int, heads: Array) -> int:
    """List the out-neighbours of `v` whose `place` is at least `least`."""
    count = outgoing = kept = 0
    for at in range(*near_span(graph, v)):
        w = neighbor(graph, at)
        heads[np.uint64(count)] = w
        count += place[w] >= least
    own = rank(graph.level, v)
    for i in range(count):
        w = np.uint32(heads[np.uint64(i)])
        heads[np.uint64(outgoing)] = w
        outgoing += rank(graph.level, w) > own
    for i in range(outgoing):
        w = np.uint32(heads[np.uint64(i)])
        heads[np.uint64(kept)] = w
        kept += not hidden(updated, key, v, w)
    return kept


@jit
def _count_in_matrix(
    graph: Graph,
    updated: Array,
    key: int,
    work: Scratch,
    members: Array,
    size: int,
    k: int,
    largest: int,
    counts: Array,
) -> None:
    """An edge among `members` completes a k-clique, a triangle the next size, and so on."""
    words = (size + 63) >> 6
    rows = np.empty((size + 1) * words, np.int64)  # the last row is scratch
    for i in range(size):
        work.place[members[i]] = i + 2
    for i in range(size * words):
        rows[i] = 0
    for i in range(size):
        heads = _heads(graph, updated, key, work.place, np.uint32(members[i]), np.int64(2), work.heads)
        counts[k] += heads
        for j in range(heads):
            column = work.place[np.uint32(work.heads[j])] - 2
            rows[np.uint64(i * words + (column >> 6))] |= 1 << (column & 63)
    for i in range(size):
        work.place[members[i]] = 1
    if k < largest:
        for i in range(size):
            _extend(rows, words, i * words, size * words, k + 1, largest, counts)


@inline
def _extend(rows: Array, words: int, row: int, spare: int, k: int, largest: int, counts: Array) -> None:
    """Count the edges among the vertices of a row as k-cliques and, if wanted, the triangles."""
    edges = triangles = 0
    for word in range(words):
        bits = rows[np.uint64(row + word)]
        while bits:
            other = (word * 64 + lowest_bit(bits)) * words
            bits &= bits - 1
            for i in range(words):
                both = rows[np.uint64(row + i)] & rows[np.uint64(other + i)]
                rows[np.uint64(spare + i)] = both
                edges += count_bits(both)
            if k < largest:
                triangles += _edges_within(rows, words, spare)
    counts[k] += edges
    counts[k + 1] += triangles


@inline
def _edges_within(rows: Array, words: int, row: int) -> int:
    edges = 0
    for word in range(words):
        bits = rows[np.uint64(row + word)]
        while bits:
            other = (word * 64 + lowest_bit(bits)) * words
            bits &= bits - 1
            for i in range(words):
                edges += count_bits(rows[np.uint64(row + i)] & rows[np.uint64(other + i)])
    return edges
