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
        ("support", np.int32),  # it can lose this many neighbours whose bound reaches its value
        ("room", np.int32),  # it can gain this many whose bound exceeds its value
    ]
)
# Both count in twos. The lowest bit says that the true number may be higher.
_ONE, _OR_MORE = 2, 1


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
                atomic_add_field(step.slack[v], "support", sign * _ONE)
                atomic_add_field(step.slack[v], "room", -sign * _ONE * (bound > step.value[v]))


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
        low, high, gain = min(old, new), max(old, new), _ONE if new > old else -_ONE
        mark(suspects, v)
        start, end = near_span(graph, v) if low > _far_bound(graph, step, v) else all_span(graph, v)
        for at in range(start, end):
            w = neighbor(graph, at)
            value = u32(step.value[w])
            if u32(value - low) <= u32(high - low):
                _adjust(step, suspects, w, gain * (value > low), -gain * (value < high))


@jit
def review(graph: Graph, step: Step, suspects: Array, first: int, stop: int) -> Changed:
    """Correct the values of `suspects`, and return those that changed."""
    stale = _stale(step, suspects[first:stop])
    unsolved, count = np.empty_like(stale.slots), 0
    for v in stale.slots:
        unsolved[u64(count)] = v
        count += not _move_by_one(step, u32(v))
    _rescan(graph, step, unsolved[:count])
    return _differing(step, stale)


@jit
def revise(graph: Graph, step: Step, first: int, stop: int) -> Changed:
    """Recompute a range of slots whatever their slack says, and return those that changed."""
    before = Changed(np.empty(stop - first, np.int32), np.empty(stop - first, np.int32))
    for i in range(stop - first):
        before.slots[i], before.old[i] = first + i, step.value[u64(first + i)]
    _rescan(graph, step, before.slots)
    return _differing(step, before)


@jit
def _stale(step: Step, suspects: Array) -> Changed:
    """The suspects whose value may be wrong."""
    slots, olds = np.empty(len(suspects), np.int32), np.empty(len(suspects), np.int32)
    count = 0
    for i in range(len(suspects)):
        ahead = suspects[u64(min(i + 16, len(suspects) - 1))]
        prefetch(step.slack, ahead)
        prefetch(step.value, ahead)
        prefetch(step.bound, ahead)
        v = u32(suspects[i])
        value, bound, slack = step.value[v], step.bound[v], step.slack[v]
        slots[u64(count)], olds[u64(count)] = v, value
        count += (slack.support < 0) | (bound < value) | ((slack.room < 0) & (bound > value))
    return Changed(slots[:count], olds[:count])


@jit
def _differing(step: Step, before: Changed) -> Changed:
    slots, olds, count = before.slots, before.old, 0
    for i in range(len(slots)):
        v, old = u32(slots[i]), olds[i]
        slots[u64(count)], olds[u64(count)] = v, old
        count += step.value[v] != old
    return Changed(slots[:count], olds[:count])


@inline
def _move_by_one(step: Step, v: int) -> bool:
    """Correct a stale value without reading neighbours, if an exact count shows that it is off by one.

    Those who reach a value are those who exceed the one below, so that count stays exact on the other side.
    """
    value, bound, slack = u32(step.value[v]), u32(step.bound[v]), step.slack[v]
    falls = (slack.support < 0) | (bound < value)
    if falls:
        if (slack.support & _OR_MORE) | (slack.support < -_ONE) | (bound < value - 1):
            return False
        slack.support, slack.room = slack.support + _ONE + _OR_MORE, -_ONE - slack.support
    else:
        if (slack.room & _OR_MORE) | ((slack.room < -_ONE) & (bound > value + 1)):
            return False
        slack.support, slack.room = -_ONE - slack.room, slack.room + _ONE + _OR_MORE
    step.value[v] = value - 1 if falls else value + 1
    return True


@kernel
def _rescan(graph: Graph, step: Step, slots: Array) -> None:
    for i in range(len(slots)):
        look_ahead(graph, slots, i, len(slots))
        expect_neighbors(graph, step.bound, slots, i, len(slots))
        v = u32(slots[i])
        value, far = _search(graph, step, v, near_span(graph, v)), _far_bound(graph, step, v)
        if value < far:
            value = _search(graph, step, v, all_span(graph, v))
        elif value == far:  # far neighbours may support it too
            step.slack[v].support += _OR_MORE
        step.value[v] = value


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
            step.slack[v].support = _ONE * ((reach if holds else below) - value)
            step.slack[v].room = _ONE * (value - (above if holds else reach))
            return value
        probe = min(high, (low + high) // 2 + 1)
