"""One h-index step, kept up to date: `value(v) = min(bound(v), h-index of the neighbours' bounds)`.

If no bound is below its vertex's coreness, neither is any value.
"""

from typing import NamedTuple

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, jit, kernel
from kcore_operators.runtime.machine import atomic_add_field, prefetch, u32, u64
from kcore_operators.runtime.marks import Marks, mark
from kcore_operators.store.layout import Graph, all_span, expect_neighbors, look_ahead, near_span, neighbor

SLACK = np.dtype(
    [
        ("support", np.int32),  # it can lose at least this many neighbours whose bound reaches its value
        ("room", np.int32),  # it can gain this many whose bound exceeds its value
    ]
)


class Step(NamedTuple):
    bound: Array
    value: Array
    slack: Array
    most: Array  # by level: no bound is above this


class Changed(NamedTuple):
    slots: Array
    old: Array


@kernel
def count_edges(step: Step, edges: Array, sign: int, first: int, stop: int) -> None:
    """Account for edges added (+1) or removed (-1), before any bound changes."""
    for i in range(first, stop):
        for side in range(2):
            ahead = edges[min(i + 12, stop - 1), side]
            prefetch(step.bound, ahead)
            prefetch(step.value, ahead)
            prefetch(step.slack, ahead)
            v = u32(edges[i, side])
            bound = step.bound[u32(edges[i, 1 - side])]
            if bound >= step.value[v]:
                atomic_add_field(step.slack[v], "support", sign)
                atomic_add_field(step.slack[v], "room", -sign * (bound > step.value[v]))


@inline
def _adjust(step: Step, suspects: Marks, v: int, support: int, room: int) -> None:
    short = support != 0 and atomic_add_field(step.slack[v], "support", support) + support < 0
    full = room != 0 and atomic_add_field(step.slack[v], "room", room) + room < 0
    if short or full:
        mark(suspects, v)


@inline
def _far_bound(graph: Graph, step: Step, v: int) -> int:
    """No far neighbour of `v` has a bound above this."""
    ceiling = graph.ceiling[u32(v)]
    return step.most[ceiling] if ceiling >= 0 else -1


@kernel
def announce(graph: Graph, step: Step, changed: Changed, suspects: Marks, first: int, stop: int) -> None:
    """Tell the neighbours of vertices whose bound has changed."""
    for i in range(first, stop):
        look_ahead(graph, changed.slots, i, stop)
        expect_neighbors(graph, step.value, changed.slots, i, stop)
        v = u32(changed.slots[i])
        old, new = changed.old[i], u32(step.bound[v])
        low, high, sign = min(old, new), max(old, new), 1 if new > old else -1
        mark(suspects, v)
        start, end = near_span(graph, v) if low > _far_bound(graph, step, v) else all_span(graph, v)
        for at in range(start, end):
            w = neighbor(graph, at)
            value = u32(step.value[w])
            if u32(value - low) <= u32(high - low):
                _adjust(step, suspects, w, sign * (value > low), -sign * (value < high))


@kernel
def keep_stale(step: Step, suspects: Array) -> int:
    """Move to the front the suspects whose value may be wrong, and return their number."""
    count = 0
    for i in range(len(suspects)):
        ahead = suspects[u64(min(i + 16, len(suspects) - 1))]
        prefetch(step.slack, ahead)
        prefetch(step.value, ahead)
        v = u32(suspects[i])
        value, bound, slack = step.value[v], step.bound[v], step.slack[v]
        suspects[u64(count)] = v
        count += (slack.support < 0) | (bound < value) | ((slack.room < 0) & (bound > value))
    return count


@jit
def revise(graph: Graph, step: Step, slots: Array, first: int, stop: int) -> Changed:
    """Recompute the values of `slots`, and return those that changed."""
    changed, olds = np.empty(stop - first, np.int32), np.empty(stop - first, np.int32)
    count = 0
    for i in range(first, stop):
        look_ahead(graph, slots, i, stop)
        expect_neighbors(graph, step.bound, slots, i, stop)
        v = u32(slots[i])
        old, new = step.value[v], _search(graph, step, v, near_span(graph, v))
        if new < _far_bound(graph, step, v):
            new = _search(graph, step, v, all_span(graph, v))
        step.value[v] = new
        changed[u64(count)], olds[u64(count)] = v, old
        count += new != old
    return Changed(changed[:count], olds[:count])


@inline
def _search(graph: Graph, step: Step, v: int, span: tuple[int, int]) -> int:
    """The value that these neighbours give `v`; also sets its slack. Each pass tries two candidates."""
    low, high = 0, u32(step.bound[v])
    probe = min(high, step.value[v] + 1)
    while True:
        below = reach = above = 0
        for at in range(*span):
            bound = step.bound[neighbor(graph, at)]
            below += bound >= probe - 1
            reach += bound >= probe
            above += bound > probe
        if below < probe - 1:
            low, high = max(low, below), probe - 2
        elif min(above, high) > probe:
            low, high = probe + 1, min(high, above)
        else:
            holds = reach >= probe
            value: int = probe - 1 + holds
            step.slack[v].support = (reach if holds else below) - value
            step.slack[v].room = value - (above if holds else reach)
            return value
        probe = min(high, (low + high) // 2 + 1)
