"""Raises coreness by replaying the peel along the order, visiting only the vertices where it differs.

A vertex with too many later neighbours cannot be peeled in its place. It floats: it leaves the order and
counts as later for the neighbours ahead, which may float in turn. It lands as soon as no more neighbours are
left than the current shell allows, however many shells further that is. So one pass serves a whole batch.
"""

from typing import NamedTuple

import numpy as np

from kcore_operators.exact.order import (
    FLOATING,
    IDLE,
    NONE,
    WAITING,
    Order,
    core_of,
    put_after,
    spend,
    take_out,
)
from kcore_operators.exact.shortlist import Shortlists, offer, upper_span
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import i64, prefetch, u32, u64
from kcore_operators.runtime.marks import Marks, mark
from kcore_operators.store.layout import Graph

ARC = np.dtype([("tail", np.int32), ("head", np.int32), ("next", np.int32)])
"""From a vertex that floated to a neighbour that was later. `next` is the previous arc to the same head."""

ARC_WORK = 8  # in neighbours read by a static peel, like the next
_VISIT = 56


class Sweep(NamedTuple):
    arcs: Array  # from 1; those of one tail lie together
    heap: Array  # the waiting vertices of the current shell, by key
    floating: Array  # may also hold some that have landed in the current shell
    run: Array  # vertices that land together
    changed: Marks


@kernel
def rise(graph: Graph, order: Order, lists: Shortlists, touched: Array, sweep: Sweep) -> None:
    """Make every value exact, given that none is too high."""
    k, top = len(order.shell), i64(0)
    for i in range(len(touched)):
        v = u32(touched[i])
        core = core_of(order, v)
        if order.node[v].later > core:
            _wait(order, v)
            k, top = min(k, core), max(top, core)
    floating, arcs = i64(0), i64(1)
    while (k <= top or floating) and spend(order, floating):
        floating = _open_shell(order, sweep, k, floating)
        waiting = _fill_heap(graph, order, sweep.heap, k)
        while waiting and spend(order, i64(_VISIT)):
            v = _pop(order, sweep.heap, waiting)
            waiting -= 1
            _look_ahead(graph, order, sweep.heap)
            if order.node[v].later > k:
                sweep.floating[floating] = v
                floating += 1
                waiting, arcs, top = _float(graph, order, lists, sweep, v, waiting, arcs, top)
            else:
                _land(order, sweep, k, v, _peel(order, sweep, v, k, i64(0)))
        k += 1
    if order.credit[0] >= 0:
        _recount(order, lists, sweep.arcs, arcs)


@inline
def _look_ahead(graph: Graph, order: Order, heap: Array) -> None:
    v = u32(heap[0])
    prefetch(graph.pool, graph.vertex[v].start)
    prefetch(order.node, order.node[v].previous)
    prefetch(order.node, order.node[v].next)


@inline
def _wait(order: Order, v: int) -> None:
    """Leave `v` in its shell's bucket. Most are not pulled any more by the time that shell is reached."""
    shell = order.shell[u64(core_of(order, v))]
    order.state[v] = WAITING
    order.node[v].link, shell.bucket = shell.bucket, v


@inline
def _open_shell(order: Order, sweep: Sweep, k: int, floating: int) -> int:
    """Land at the front of shell `k` those that fit it, and return how many stay on the floating list."""
    kept = count = i64(0)
    for i in range(floating):
        v = u32(sweep.floating[i])
        if order.state[v] == FLOATING:
            fits = order.node[v].later <= k
            sweep.run[u64(count)] = sweep.floating[u64(kept)] = v
            count += fits
            kept += not fits
    _land(order, sweep, k, i64(NONE), count)
    return kept


@inline
def _fill_heap(graph: Graph, order: Order, heap: Array, k: int) -> int:
    waiting, v = i64(0), order.shell[k].bucket
    order.shell[k].bucket = NONE
    while v != NONE:
        node = order.node[u32(v)]
        if node.pull or node.later > k:
            prefetch(graph.vertex, v)
            _push(order, heap, waiting, u32(v))
            waiting += 1
        else:
            order.state[u32(v)], node.inbox = IDLE, 0
        v = node.link
    return waiting


@inline
def _float(
    graph: Graph, order: Order, lists: Shortlists, sweep: Sweep, v: int, waiting: int, arcs: int, top: int
) -> tuple[int, int, int]:
    """Lift `v` out and pull at its later neighbours. Returns the last three arguments, updated."""
    node, key, k = order.node[v], order.key[v], core_of(order, v)
    listed, start, stop = upper_span(graph, order, lists, v)
    if not spend(order, stop - start + ARC_WORK * (node.later - node.pull)):
        return waiting, arcs, top
    take_out(order, v)
    order.state[v], node.link = FLOATING, arcs
    pool = lists.pool if listed else graph.pool
    for at in range(start, stop):
        w = u32(pool[u64(at)])
        sweep.arcs[u64(arcs)].head = w
        arcs += order.key[w] > key
    for at in range(node.link, arcs):
        prefetch(order.node, sweep.arcs[u64(at)].head)
    for at in range(node.link, arcs):
        arc = sweep.arcs[u64(at)]
        w = u32(arc.head)
        other, core = order.node[w], core_of(order, w)
        arc.tail, arc.next, other.inbox = v, other.inbox, at
        other.later += 1
        other.pull += 1
        other.support -= core == k  # `_recount` gives back what still holds
        if order.state[w] == IDLE and core == k:
            order.state[w] = WAITING
            prefetch(graph.vertex, w)
            _push(order, sweep.heap, waiting, w)
            waiting += 1
        elif order.state[w] == IDLE:
            _wait(order, w)
            top = max(top, core)
    node.support -= arcs - node.link
    sweep.arcs[arcs].tail = NONE
    return waiting, arcs, top


@inline
def _peel(order: Order, sweep: Sweep, v: int, k: int, count: int) -> int:
    """Peel `v` for the floating neighbours that were before it. Those that now fit join the run."""
    node = order.node[v]
    at = node.inbox if node.pull else 0
    while at:
        arc = sweep.arcs[u32(at)]
        count = _release(order, sweep, u32(arc.tail), k, count)
        at = arc.next
    order.state[v], node.inbox, node.pull = IDLE, 0, 0
    return count


@inline
def _release(order: Order, sweep: Sweep, v: int, k: int, count: int) -> int:
    """`v` has lost a neighbour to the peel, unless it was peeled first. Returns the run's length."""
    state, node = order.state[v], order.node[v]
    node.later -= state != IDLE
    sweep.run[u64(count)] = v
    return count + ((state == FLOATING) & (node.later == k))  # type: ignore[no-any-return]


@inline
def _land(order: Order, sweep: Sweep, k: int, anchor: int, count: int) -> None:
    """Peel the run and all that it frees, and put them into shell `k` after `anchor`."""
    done = 0
    while done < count:
        v = u32(sweep.run[u64(done)])
        done += 1
        count = _peel(order, sweep, v, k, count)
        at = i64(order.node[v].link)
        while sweep.arcs[u64(at)].tail == v:
            w = u32(sweep.arcs[u64(at)].head)
            order.node[w].pull -= order.state[w] != IDLE
            count = _release(order, sweep, w, k, count)
            at += 1
        if core_of(order, v) < k:
            order.node[v].support = 0
            mark(sweep.changed, v)
    if count:
        put_after(order, k, anchor, sweep.run, count)


@inline
def _recount(order: Order, lists: Shortlists, arcs: Array, count: int) -> None:
    """Only along an arc can support have changed, and all the support of a risen vertex is along arcs."""
    for at in range(1, count):
        v, w = u32(arcs[at].tail), u32(arcs[at].head)
        order.node[v].support += core_of(order, w) >= core_of(order, v)
        order.node[w].support += core_of(order, v) >= core_of(order, w)
        offer(order, lists, w, v)


# The heap holds vertices and not keys: spreading labels changes keys, though never their order.
@inline
def _push(order: Order, heap: Array, size: int, v: int) -> None:
    key = order.key[u32(v)]
    while size and order.key[u32(heap[u64((size - 1) >> 1)])] > key:
        heap[u64(size)] = heap[u64((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[u64(size)] = v


@inline
def _pop(order: Order, heap: Array, size: int) -> int:
    first, hole, size = u32(heap[0]), i64(0), size - 1
    while 2 * hole + 1 < size:  # `heap[size]` is still there to be compared
        child = 2 * hole + 1
        left, right = u32(heap[u64(child)]), u32(heap[u64(child + 1)])
        child += (order.key[right] < order.key[left]) & (child + 1 < size)
        heap[u64(hole)] = heap[u64(child)]
        hole = child
    _push(order, heap, hole, u32(heap[u64(size)]))
    return first
