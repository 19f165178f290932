"""Raises vertices in one pass over the levels, for groups of many levels.

There a dense set climbs hundreds of levels together, and rounds would scan each member at every one. Here a
vertex is scanned when it starts and when it stops. In between it is `_CLIMBING`, which stands for the sweep's
current level, and its `room` holds the number of its neighbours that are on that level or above.
"""

import numpy as np

from kcore_operators.levels.agenda import Agenda, file_pair, new_agenda, pairs_on, with_room
from kcore_operators.levels.bounds import MAX_LEVELS, Bounds
from kcore_operators.levels.hubs import count_from, crowded
from kcore_operators.levels.link import Notes
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, jit, kernel
from kcore_operators.runtime.machine import prefetch, u32, u64
from kcore_operators.runtime.marks import drain, mark
from kcore_operators.store.layout import HUB, Graph, look_ahead, near_span, neighbor
from kcore_operators.store.lists import bring_near, find

_CLIMBING = MAX_LEVELS + 1


@jit
def sweep_up(graph: Graph, bounds: Bounds, notes: Notes, climbers: Array, has_hubs: bool) -> None:
    """Restore the upper bound. `climbers` is scratch space. Only crowded hubs are left unsettled."""
    unsettled = climbers[: drain(notes.unsettled, climbers)]
    agenda = with_room(new_agenda(len(bounds.most)), len(unsettled))
    _file_suspects(graph, notes, agenda, unsettled)
    stoppers = np.empty(0, np.int32)
    listed = climbing = 0
    for level in range(len(bounds.most)):
        if climbing and level % bounds.levels_per_group == 0:
            stoppers = np.empty(listed + 1, np.int32)
            listed, count = _review(graph, bounds.most[level], climbers[:listed], stoppers)
            stoppers = stoppers[:count]
        if len(stoppers) == 0 and agenda.sizes[level] == 0:
            continue
        meetings = pairs_on(agenda, level)
        count, scanned = _find_starters(graph, bounds, level, meetings, climbers[listed:])
        starters = climbers[listed : listed + count]
        listed += count
        climbing += count - len(stoppers)
        agenda = with_room(agenda, scanned)
        following = np.empty(climbing + 1, np.int32)
        count = _stop(graph, bounds, notes, level, stoppers, following)
        count = _pass_by(graph, bounds.most[level], meetings, starters, following, count)
        if has_hubs:
            _join_hubs(graph, bounds, notes, level, starters)
        stoppers = following[: _start(graph, bounds.most[level], level, agenda, starters, following, count)]


@kernel
def _file_suspects(graph: Graph, notes: Notes, agenda: Agenda, unsettled: Array) -> None:
    """A vertex that meets itself is one to check."""
    for i in range(len(unsettled)):
        v = unsettled[i]
        if graph.vertex[v].room < 0:
            file_pair(agenda, graph.level[v], v, v)
        if graph.vertex[v].near > HUB:
            mark(notes.unsettled, v)


@kernel
def _review(graph: Graph, most: int, climbers: Array, stoppers: Array) -> tuple[int, int]:
    """Where a group begins: list who stops, and keep in `climbers` who goes on. Returns both numbers."""
    going = stopping = 0
    for i in range(len(climbers)):
        prefetch(graph.vertex, climbers[min(i + 16, len(climbers) - 1)])
        v = climbers[i]
        if graph.level[v] == _CLIMBING:
            stops = graph.vertex[v].room <= most
            climbers[going] = stoppers[stopping] = v
            going += not stops
            stopping += stops
    return going, stopping


@kernel
def _find_starters(graph: Graph, bounds: Bounds, level: int, meetings: Array, out: Array) -> tuple[int, int]:
    """List the residents that the arrivals push over the bound. Also counts their near neighbours."""
    suspects = 0
    for i in range(len(meetings)):
        prefetch(graph.vertex, meetings[min(i + 16, len(meetings) - 1), 1])
        v, w = u32(meetings[i, 0]), u32(meetings[i, 1])
        arrives = graph.level[v] == _CLIMBING
        graph.vertex[w].room -= arrives
        if (v == w) | (arrives & (graph.vertex[w].room == -1)):
            out[suspects] = w
            suspects += 1
    count = scanned = 0
    for i in range(suspects):
        look_ahead(graph, out, i, suspects)
        v = u32(out[i])
        graph.vertex[v].room = bounds.most[level] - count_from(graph, v, level)[1]
        if graph.vertex[v].room < 0:
            out[count] = v
            count += 1
            scanned += graph.vertex[v].near
    return count, scanned


@inline
def _lose_neighbor(graph: Graph, most: int, v: int, following: Array, count: int) -> int:
    graph.vertex[v].room -= 1
    following[u64(count)] = v
    return count + int(graph.vertex[v].room == most)


@kernel
def _stop(graph: Graph, bounds: Bounds, notes: Notes, level: int, stoppers: Array, following: Array) -> int:
    """Settle the stoppers here; `following` gets the climbers that this stops on the next level."""
    for i in range(len(stoppers)):
        graph.level[stoppers[i]] = level
        mark(notes.touched, stoppers[i])
    most, count = bounds.most[level], 0
    for i in range(len(stoppers)):
        look_ahead(graph, stoppers, i, len(stoppers))
        v, support = u32(stoppers[i]), -bounds.least[level]
        for at in range(*near_span(graph, v)):
            w = neighbor(graph, at)
            support += graph.level[w] >= level - 1
            if graph.level[w] == _CLIMBING:
                count = _lose_neighbor(graph, most, w, following, count)
        graph.vertex[v].room, graph.vertex[v].support = most - graph.vertex[v].room, support
        if crowded(graph, bounds, v):
            mark(notes.unsettled, v)
    return count


@kernel
def _pass_by(graph: Graph, most: int, meetings: Array, starters: Array, following: Array, count: int) -> int:
    """The starters set off, and the other climbers leave behind the neighbours that stay."""
    for i in range(len(starters)):
        graph.level[starters[i]] = _CLIMBING
    for i in range(len(meetings)):
        prefetch(graph.vertex, meetings[min(i + 16, len(meetings) - 1), 0])
        v, w = u32(meetings[i, 0]), u32(meetings[i, 1])
        if (graph.level[v] == _CLIMBING) & (graph.level[w] != _CLIMBING):
            count = _lose_neighbor(graph, most, v, following, count)
    return count


@kernel
def _join_hubs(graph: Graph, bounds: Bounds, notes: Notes, level: int, starters: Array) -> None:
    """A starter may pass any ceiling above it, so it becomes near to those hubs at once."""
    for i in range(len(starters)):
        v = u32(starters[i])
        for at in range(*near_span(graph, v)):
            hub = neighbor(graph, at)
            if graph.ceiling[hub] >= level:
                bring_near(graph, hub, find(graph, hub, v))
                if crowded(graph, bounds, hub):
                    mark(notes.unsettled, hub)


@kernel
def _start(
    graph: Graph, most: int, level: int, agenda: Agenda, starters: Array, following: Array, count: int
) -> int:
    """Count each starter's higher neighbours, and file a meeting with each that is at rest."""
    for i in range(len(starters)):
        look_ahead(graph, starters, i, len(starters))
        v, higher = u32(starters[i]), 0
        for at in range(*near_span(graph, v)):
            w = neighbor(graph, at)
            higher += graph.level[w] > level
            if u32(graph.level[w] - level - 1) < u32(_CLIMBING - level - 1):
                file_pair(agenda, graph.level[w], v, w)
        graph.vertex[v].room = higher
        following[u64(count)] = v
        count += higher <= most
    return count
