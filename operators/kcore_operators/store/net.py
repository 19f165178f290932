"""Reduces a batch of events to its net effect: the last event for an edge wins."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import bucket, edge_key
from kcore_operators.runtime.jit import inline, jit, kernel
from kcore_operators.runtime.machine import prefetch, u32, u64
from kcore_operators.runtime.team import Team
from kcore_operators.store.layout import Graph
from kcore_operators.store.lists import has_edge
from kcore_operators.store.queries import incident_edges, sorted_edges

ADD, REMOVE, REMOVE_VERTEX = 0, 1, 2
IMPLIED, EXPIRE = 3, 4  # removals that follow from a vertex removal, and from an edge's age
SELF_LOOP = 5


class Rows(NamedTuple):
    """Events in order, between slots; -1 stands for an id that the graph does not know."""

    op: Array
    ends: Array  # (n, 2)


class Net(NamedTuple):
    added: Array  # (n, 2) slots, in the order of their last events
    removed: Array
    expired: int  # how many of `removed`
    absent: int  # removals of an edge that the graph did not have
    repeated: int  # events that a later one overrode, and additions of an edge that the graph had


@jit
def classify(op: Array, ids_equal: Array, slots: Array) -> tuple[Array, Array, int, int]:
    """The empty places in `slots`, of additions and of removals; the numbers of loops and vertex removals.

    `slots` holds two endpoints for each event. Self-loops are marked in `op`, and get no slots.
    """
    wanted, strays = np.empty(len(slots) + 1, np.int64), np.empty(len(slots) + 1, np.int64)
    wanted_count = stray_count = loops = vertex_removals = 0
    for i in range(len(op)):
        if ids_equal[i] and op[i] != REMOVE_VERTEX:
            slots[2 * i] = slots[2 * i + 1] = -1
            op[i] = SELF_LOOP
            loops += 1
        elif op[i] == ADD:
            wanted_count = _note_empty(slots, i, wanted, wanted_count)
        else:
            vertex_removals += op[i] == REMOVE_VERTEX
            stray_count = _note_empty(slots, i, strays, stray_count)
    return wanted[:wanted_count], strays[:stray_count], loops, vertex_removals


@inline
def _note_empty(slots: Array, event: int, places: Array, count: int) -> int:
    for side in range(2):
        places[u64(count)] = at = 2 * event + side
        count += slots[u64(at)] < 0
    return count


def expand_vertex_removals(graph: Graph, rows: Rows) -> Rows:
    """Replace vertex removals by edge removals, which come first in the result."""
    op, ends = rows.op.copy(), rows.ends
    positions = np.flatnonzero((op == REMOVE_VERTEX) & (ends[:, 0] >= 0))[::-1]
    if not len(positions):
        return rows
    vertices, latest = np.unique(ends[positions, 0], return_index=True)
    at = np.minimum(np.searchsorted(vertices, ends), len(vertices) - 1)
    removed_later = (vertices[at] == ends) & (positions[latest][at] > np.arange(len(op))[:, None])
    op[removed_later.any(axis=1) & (op == ADD)] = IMPLIED
    existing = sorted_edges(incident_edges(graph, vertices))
    return Rows(
        np.concatenate([np.full(len(existing), IMPLIED, np.int8), op]), np.concatenate([existing, ends])
    )


def net_updates(graph: Graph, rows: Rows, team: Team) -> Net:
    count = len(rows.op)
    present, overridden = np.empty(count, np.bool_), np.zeros(count, np.bool_)
    seen = np.zeros(4 * count, np.uint32)
    search = partial(_find_overridden, rows, seen, overridden)
    team.run([search, *team.ranges(_find_present, count, graph, rows.ends, present)], count)
    return Net(*_select(rows, present, overridden))


@kernel
def _find_overridden(rows: Rows, seen: Array, overridden: Array) -> None:
    """`seen` is a hash table of row numbers plus one."""
    ends = rows.ends
    for i in range(len(ends)):
        if ends[i, 0] < 0 or ends[i, 1] < 0 or rows.op[i] == REMOVE_VERTEX:
            continue
        ahead = min(i + 16, len(ends) - 1)
        prefetch(seen, bucket(edge_key(ends[ahead, 0], ends[ahead, 1]), len(seen)))
        key = edge_key(ends[i, 0], ends[i, 1])
        at = bucket(key, len(seen))
        while seen[at]:
            earlier = seen[at] - 1
            if edge_key(ends[earlier, 0], ends[earlier, 1]) == key:
                overridden[earlier] = True
                break
            at = at + 1 if at + 1 < len(seen) else 0
        seen[at] = i + 1


@kernel
def _find_present(graph: Graph, ends: Array, present: Array, first: int, stop: int) -> None:
    for i in range(first, stop):
        far, soon = min(i + 48, stop - 1), min(i + 24, stop - 1)
        prefetch(graph.vertex, ends[far, 0])
        prefetch(graph.vertex, ends[far, 1])
        a, b = graph.vertex[max(ends[soon, 0], 0)], graph.vertex[max(ends[soon, 1], 0)]
        prefetch(graph.pool, a.start if a.degree <= b.degree else b.start)
        u, v = ends[i, 0], ends[i, 1]
        present[i] = (u | v) >= 0 and has_edge(graph, u32(u), u32(v))


@jit
def _select(rows: Rows, present: Array, overridden: Array) -> tuple[Array, Array, int, int, int]:
    added, removed = np.empty(rows.ends.shape, np.int32), np.empty(rows.ends.shape, np.int32)
    adds = removals = expired = absent = repeated = 0
    for i in range(len(present)):
        op, u, v = rows.op[i], rows.ends[i, 0], rows.ends[i, 1]
        if overridden[i] or op == REMOVE_VERTEX:
            repeated += op <= REMOVE
        elif op != ADD and present[i]:
            removed[removals, 0], removed[removals, 1] = u, v
            removals += 1
            expired += op == EXPIRE
        elif op != ADD:
            absent += op == REMOVE
        elif present[i]:
            repeated += 1
        else:
            added[adds, 0], added[adds, 1] = u, v
            adds += 1
    return added[:adds], removed[:removals], expired, absent, repeated
