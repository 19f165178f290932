"""Reads the orientation off the levels: out-neighbours, and the edges that a batch turned round."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kcore_operators.framework.edge_set import contains, edge_set
from kcore_operators.framework.heap import START, pop, push
from kcore_operators.framework.order import rank, ranked_slot, ranks_of, span_from
from kcore_operators.levels.structure import LevelStructure
from kcore_operators.protocol import Batch
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import edge_key
from kcore_operators.runtime.jit import kernel
from kcore_operators.runtime.machine import i64, u32
from kcore_operators.store.layout import Graph, look_ahead, near_span, neighbor
from kcore_operators.store.queries import key_edges


@kernel
def count_out(graph: Graph, slots: Array, degrees: Array, first: int, stop: int) -> None:
    for i in range(first, stop):
        look_ahead(graph, slots, i, len(slots))
        v = u32(slots[i])
        own, count = rank(graph.level, v), 0
        for at in range(*near_span(graph, v)):
            count += rank(graph.level, neighbor(graph, at)) > own
        degrees[i] = count


def out_lists(graph: Graph, slots: Array) -> tuple[Array, Array]:
    """The out-degree of each slot, and their out-neighbours end to end, each one's by falling rank."""
    degrees = np.empty_like(slots)
    count_out(graph, slots, degrees, 0, len(slots))
    targets = np.empty(degrees.sum(), np.int32)
    _list_out(graph, slots, np.zeros(degrees.max(initial=0) + 1, np.int64), targets)
    return degrees, targets


@kernel
def _list_out(graph: Graph, slots: Array, heap: Array, targets: Array) -> None:
    count = 0
    for i in range(len(slots)):
        look_ahead(graph, slots, i, len(slots))
        v = u32(slots[i])
        own = rank(graph.level, v)
        for at in range(*near_span(graph, v)):
            other = rank(graph.level, neighbor(graph, at))
            if other > own:
                push(heap, START, -other)
        while heap[0]:
            targets[count] = ranked_slot(-pop(heap, START))
            count += 1


def oriented(levels: Array, edges: Array) -> Array:
    """The edges as (tail, head)."""
    ranks = ranks_of(levels, edges)
    return np.where(ranks[:, :1] < ranks[:, 1:], edges, edges[:, ::-1])


@contextmanager
def levels_before(structure: LevelStructure, batch: Batch) -> Iterator[Array]:
    """The levels that the latest batch found. It borrows the structure's copy, to avoid making one."""
    structure.previous_level[batch.moved] = batch.old_levels
    try:
        yield structure.previous_level
    finally:
        structure.previous_level[batch.moved] = structure.graph.level[batch.moved]


def net_flips(structure: LevelStructure, batch: Batch) -> Array:
    """The edges that outlasted the latest batch and now point the other way, as (tail, head), ascending."""
    if batch.flips is None:
        with levels_before(structure, batch) as before:
            args = structure.graph, before, edge_set(batch.added), batch.moved
            keys = np.concatenate(structure.team.split(_flips, len(batch.moved), *args))
        keys.sort()
        batch.flips = key_edges(keys)
    return batch.flips


def _flips(graph: Graph, before: Array, added: Array, moved: Array, first: int, stop: int) -> Array:
    keys = np.empty(4 * (stop - first), np.int64)
    count = _find_flips(graph, before, added, moved[first:stop], keys)
    if count > len(keys):
        keys = np.empty(count, np.int64)
        _find_flips(graph, before, added, moved[first:stop], keys)
    return keys[:count]


@kernel
def _find_flips(graph: Graph, before: Array, added: Array, moved: Array, keys: Array) -> int:
    """Counts them all, and writes those that fit. If both ends moved, the new tail reports the edge."""
    count = 0
    for i in range(len(moved)):
        look_ahead(graph, moved, i, len(moved))
        v = u32(moved[i])
        old, new = rank(before, v), rank(graph.level, v)
        for at in range(*span_from(graph, v, before[v])):
            w = neighbor(graph, at)
            outgoing = new < rank(graph.level, w)
            if outgoing == (old < rank(before, w)) or not (outgoing or before[w] == graph.level[w]):
                continue
            if not contains(added, edge_key(v, w)):
                if count < len(keys):
                    keys[count] = i64(v) << 32 | w if outgoing else i64(w) << 32 | v
                count += 1
    return count
