"""Pairs of vertices, filed under a level. Each level has a chain of blocks, so reading one is sequential."""

from typing import NamedTuple

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, jit

_BLOCK = 64  # rows; the first holds the previous block of its chain


class Agenda(NamedTuple):
    rows: Array  # the very first holds the number of blocks in use
    last: Array  # by level: the row written last
    sizes: Array  # by level


@jit
def new_agenda(levels: int) -> Agenda:
    rows = np.empty((_BLOCK, 2), np.int32)
    rows[0, 0] = 1
    return Agenda(rows, np.full(levels, _BLOCK - 1, np.int64), np.zeros(levels, np.int64))


@jit
def with_room(agenda: Agenda, pairs: int) -> Agenda:
    """The agenda, or a larger copy, with room for this many more pairs on any levels."""
    used = agenda.rows[0, 0] * _BLOCK
    needed = used + 2 * pairs + min(pairs, len(agenda.last)) * _BLOCK
    if needed <= len(agenda.rows):
        return agenda
    rows = np.empty((2 * needed, 2), np.int32)
    for row in range(used):
        rows[row, 0], rows[row, 1] = agenda.rows[row, 0], agenda.rows[row, 1]
    return Agenda(rows, agenda.last, agenda.sizes)


@inline
def file_pair(agenda: Agenda, level: int, v: int, w: int) -> None:
    rows, row = agenda.rows, agenda.last[level] + 1
    if row % _BLOCK == 0:
        previous, row = row // _BLOCK - 1, rows[0, 0] * _BLOCK + 1
        rows[row - 1, 0] = previous
        rows[0, 0] += 1
    rows[row, 0], rows[row, 1] = v, w
    agenda.last[level] = row
    agenda.sizes[level] += 1


@jit
def pairs_on(agenda: Agenda, level: int) -> Array:
    pairs, row = np.empty((agenda.sizes[level], 2), np.int32), agenda.last[level]
    for i in range(len(pairs)):
        pairs[i, 0], pairs[i, 1] = agenda.rows[row, 0], agenda.rows[row, 1]
        row -= 1
        if row % _BLOCK == 0:
            row = (agenda.rows[row, 0] + 1) * _BLOCK - 1
    return pairs
