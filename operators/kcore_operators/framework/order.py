"""Every edge points from its end of lower rank to its end of higher rank."""

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import prefetch
from kcore_operators.store.layout import Graph, all_span, near_span


@inline
def rank(levels: Array, v: int) -> int:
    """The level, and then a one-to-one hash of the slot: with plain slots, directed paths grow long."""
    bits = np.uint32(np.uint64(v) * np.uint64(0x9E3779B1))
    bits = np.uint32((bits ^ (bits >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    bits = np.uint32((bits ^ (bits >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.int64(levels[np.uint32(v)]) << 32 | np.int64(bits)  # type: ignore[return-value]


@inline
def ranked_slot(key: int) -> int:
    """The slot that has this rank: the hash undone step by step."""
    bits = np.uint32(np.uint64(key) * np.uint64(0x7ED1B41D))
    bits = np.uint32((bits ^ (bits >> np.uint32(13)) ^ (bits >> np.uint32(26))) * np.uint32(0xA5CB9243))
    return np.uint32((bits ^ (bits >> np.uint32(16))) * np.uint32(0xE8B2F51))  # type: ignore[return-value]


@kernel
def _fill_ranks(levels: Array, slots: Array, ranks: Array) -> None:
    for i in range(len(slots)):
        ranks[i] = rank(levels, np.uint32(slots[i]))


def ranks_of(levels: Array, slots: Array) -> Array:
    ranks = np.empty(slots.shape, np.int64)
    _fill_ranks(levels, slots.ravel(), ranks.reshape(-1))
    return ranks


@inline
def span_from(graph: Graph, v: int, level: int) -> tuple[int, int]:
    """Pool positions that include every neighbour on or above `level`."""
    return near_span(graph, v) if level > graph.ceiling[v] else all_span(graph, v)


@inline
def look_ahead(graph: Graph, slots: Array, i: int) -> None:
    """For a loop that reads the list of each of `slots`."""
    last = len(slots) - 1
    prefetch(graph.vertex, slots[min(i + 16, last)])
    prefetch(graph.pool, graph.vertex[np.uint32(slots[min(i + 8, last)])].start)
