"""Moves vertices in rounds until both invariants hold.

In a round every unsettled vertex finds its desired level, all move at once, and each tells its neighbours.
The levels that this ends at are unique, so neither order nor threads show in them.

A batch can take hundreds of rounds, too many to wake threads for each. So all threads stay in `run_rounds`,
taking tickets for chunks of a step. The first leads, and it waits only for chunks that were taken.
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
from kcore_operators.runtime.machine import (
    atomic_add,
    atomic_load,
    atomic_replace,
    prefetch_to_write,
    u32,
    yield_thread,
)
from kcore_operators.runtime.marks import drain, mark
from kcore_operators.store.layout import Graph, expect_neighbors, look_ahead

_CHUNK = 256
# Places on the board that the threads share.
_TICKETS, _UNFINISHED, _PLANNING, _COUNT, _ARRIVED, _DONE = range(6)


class Round(NamedTuple):
    frontier: Array  # the unsettled vertices
    other: Array  # for each, the level that it is going to, and then the one that it came from
    joining: Array  # for each, whether it rose through a hub's ceiling
    board: Array
    rising: bool
    has_hubs: bool


def new_board() -> Array:
    return np.zeros(8, np.int64)


def run_rounds(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    try:
        _take_part(graph, bounds, notes, work)
    finally:
        work.board[_DONE] = 1  # after an error, the other threads must not wait for this one


@kernel
def _take_part(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    board = work.board
    leading = atomic_add(board, _ARRIVED, 1) == 0
    while not atomic_load(board, _DONE):
        ticket = atomic_load(board, _TICKETS)
        if ticket and atomic_replace(board, _TICKETS, ticket, ticket - 1):
            stop = board[_COUNT] - (ticket - 1) * _CHUNK
            if board[_PLANNING]:
                _plan(graph, bounds, work, max(stop - _CHUNK, 0), stop)
            else:
                _announce(graph, bounds, notes, work, max(stop - _CHUNK, 0), stop)
            atomic_add(board, _UNFINISHED, -1)
        elif leading and not atomic_load(board, _UNFINISHED):
            _open_next_step(graph, bounds, notes, work)
        elif not ticket:
            yield_thread()


@inline
def _open_next_step(graph: Graph, bounds: Bounds, notes: Notes, work: Round) -> None:
    """Do the serial work that follows a step, and hand out tickets for the next."""
    board, count = work.board, work.board[_COUNT]
    if board[_PLANNING]:
        count = _move(graph, notes, work, count)
    else:
        for i in range(count if work.rising and work.has_hubs else 0):
            if work.joining[i]:
                join_hubs(graph, bounds, notes.unsettled, u32(work.frontier[i]), work.other[i])
        count = drain(notes.unsettled, work.frontier)
        atomic_add(board, _DONE, count == 0)
    chunks = (count + _CHUNK - 1) // _CHUNK
    board[_PLANNING], board[_COUNT], board[_UNFINISHED] = 1 - board[_PLANNING], count, chunks
    atomic_add(board, _TICKETS, chunks)


@inline
def _plan(graph: Graph, bounds: Bounds, work: Round, first: int, stop: int) -> None:
    for i in range(first, stop):
        look_ahead(graph, work.frontier, i, stop)
        expect_neighbors(graph, graph.level, work.frontier, i, stop)
        prefetch_to_write(graph.vertex, work.frontier[min(i + 12, stop - 1)])
        v = u32(work.frontier[i])
        work.other[i] = desire_above(graph, bounds, v) if work.rising else desire_below(graph, bounds, v)


@inline
def _move(graph: Graph, notes: Notes, work: Round, count: int) -> int:
    """Set the new levels, keep only the movers in the frontier, and return their number."""
    movers = 0
    for i in range(count):
        v = u32(work.frontier[i])
        old, new = graph.level[v], work.other[i]
        if old != new:
            graph.level[v] = new
            work.frontier[movers], work.other[movers] = v, old
            movers += 1
            mark(notes.touched, v)
    return movers


@inline
def _announce(graph: Graph, bounds: Bounds, notes: Notes, work: Round, first: int, stop: int) -> None:
    for i in range(first, stop):
        look_ahead(graph, work.frontier, i, stop)
        expect_neighbors(graph, graph.level, work.frontier, i, stop)
        v = u32(work.frontier[i])
        old, new = work.other[i], graph.level[v]
        if work.rising:
            expect_neighbors(graph, graph.ceiling, work.frontier, i, stop)
            announce_rise(graph, notes.unsettled, v, old, new)
            work.joining[i] = work.has_hubs and passed_ceiling(graph, v, old, new)
        else:
            announce_drop(graph, notes.unsettled, v, old, new)
        if crowded(graph, bounds, v):
            mark(notes.unsettled, v)
