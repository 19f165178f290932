"""Moves vertices in rounds until both invariants hold.

In a round every unsettled vertex finds its desired level, all move at once, and each tells its neighbours.
The levels that this ends at are unique, so neither order nor threads show in them.

A batch can take hundreds of rounds, too many to wake threads for each. So one thread leads, and the others
stay in `assist`, taking tickets for chunks of a round. The leader waits only for chunks that were taken.
"""

from typing import NamedTuple

import numpy as np

from kcore_operators.levels.bounds import Bounds
from kcore_operators.levels.hubs import crowded
from kcore_operators.levels.link import Notes
from kcore_operators.levels.moves import (
    announce_drop,
    announce_rise,
    desire_above,
    desire_below,
    join_hubs,
    passed_ceiling,
)
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import atomic_add, atomic_load, atomic_replace, yield_thread
from kcore_operators.runtime.marks import drain, mark
from kcore_operators.store.layout import Graph, look_ahead

_CHUNK = 256
_PLAN, _ANNOUNCE = 0, 1
# Places on the board that the threads share.
_TICKETS, _UNFINISHED, _STEP, _COUNT, _DONE = range(5)


class Round(NamedTuple):
    frontier: Array  # the unsettled vertices
    other: Array  # for each, the level that it is going to, and then the one that it came from
    joining: Array  # for each, whether it rose through a hub's ceiling
    board: Array
    rising: bool
    has_hubs: bool


def new_board() -> Array:
    return np.zeros(8, np.int64)


@kernel
def lead(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    while True:
        count = drain(notes.unsettled, work.frontier)
        if count == 0:
            break
        _share(graph, bounds, notes, work, np.int64(_PLAN), count)
        count = _move(graph, notes, work, count)
        _share(graph, bounds, notes, work, np.int64(_ANNOUNCE), count)
        if work.rising and work.has_hubs:
            for i in range(count):
                if work.joining[i]:
                    v = work.frontier[i]
                    join_hubs(graph, bounds, notes.unsettled, v, work.other[i], graph.level[v])
    atomic_add(work.board, _DONE, 1)


@kernel
def assist(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    while not atomic_load(work.board, _DONE):
        _take_chunks(graph, bounds, notes, work)
        yield_thread()


@inline
def _share(graph: Graph, bounds: Bounds, notes: Notes, work: Round, step: np.int64, count: int) -> None:
    board, chunks = work.board, (count + _CHUNK - 1) // _CHUNK
    board[_STEP], board[_COUNT], board[_UNFINISHED] = step, count, chunks
    atomic_add(board, _TICKETS, chunks)
    _take_chunks(graph, bounds, notes, work)
    while atomic_load(board, _UNFINISHED):
        yield_thread()
        _take_chunks(graph, bounds, notes, work)


@kernel
def _take_chunks(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    board = work.board
    while True:
        ticket = atomic_load(board, _TICKETS)
        if ticket == 0:
            return
        if not atomic_replace(board, _TICKETS, ticket, ticket - 1):
            continue
        stop = board[_COUNT] - (ticket - 1) * _CHUNK
        if board[_STEP] == _PLAN:
            _plan(graph, bounds, work, max(stop - _CHUNK, 0), stop)
        else:
            _announce(graph, bounds, notes, work, max(stop - _CHUNK, 0), stop)
        atomic_add(board, _UNFINISHED, -1)


@kernel
def _plan(graph: Graph, bounds: Bounds, work: Round, first: int, stop: int) -> None:
    for i in range(first, stop):
        look_ahead(graph, work.frontier, i, stop)
        v = work.frontier[i]
        work.other[i] = desire_above(graph, bounds, v) if work.rising else desire_below(graph, bounds, v)


@inline
def _move(graph: Graph, notes: Notes, work: Round, count: int) -> int:
    """Set the new levels, keep only the movers in the frontier, and return their number."""
    movers = 0
    for i in range(count):
        v = np.uint32(work.frontier[i])
        old, new = graph.level[v], work.other[i]
        if old != new:
            graph.level[v] = new
            work.frontier[movers], work.other[movers] = v, old
            movers += 1
            mark(notes.touched, v)
    return movers


@kernel
def _announce(graph: Graph, bounds: Bounds, notes: Notes, work: Round, first: int, stop: int) -> None:
    for i in range(first, stop):
        look_ahead(graph, work.frontier, i, stop)
        v = work.frontier[i]
        old, new = work.other[i], graph.level[v]
        if work.rising:
            announce_rise(graph, notes.unsettled, v, old, new)
            work.joining[i] = work.has_hubs and passed_ceiling(graph, v, old, new)
        else:
            announce_drop(graph, notes.unsettled, v, old, new)
        if crowded(graph, bounds, v):
            mark(notes.unsettled, v)
