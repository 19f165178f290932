"""Counts the change in cliques, in the graph that has both a batch's new edges and its removed ones.

The cliques there with a new edge are added and those with a removed edge are subtracted, so one with both
cancels. Totals are Python integers. A kernel adds at most 64 at a step, so it cannot fill its 63 bits.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xxhash

from kcore_operators.cliques.common import count_triangles
from kcore_operators.cliques.larger import Scratch, count_larger
from kcore_operators.framework.edge_set import edge_set
from kcore_operators.levels.structure import LevelStructure
from kcore_operators.protocol import Operator
from kcore_operators.runtime.arrays import Array, State

_WEIGHT = {3: 2, 4: 8, 5: 16, 6: 32}  # an edge's work, against its insertion: decides when threads pay


class Cliques(Operator):
    name = "cliques"

    def __init__(self, sizes: Iterable[int]) -> None:
        self.counts = dict.fromkeys(sorted(sizes), 0)
        self._largest = max(self.counts)
        self._scratch: dict[int, Scratch] = {}

    def before_removals(self, structure: LevelStructure, added: Array, removed: Array) -> None:
        for edges, sign in ((added, 1), (removed, -1)):
            if not len(edges):
                continue
            weight = len(edges) * _WEIGHT[self._largest]
            count = partial(self._count, structure, edge_set(edges), edges, np.zeros(1, np.int64))
            tasks = [partial(count, part) for part in range(structure.team.parts(weight))]
            for found in structure.team.run(tasks, weight):
                for size in self.counts:
                    self.counts[size] += sign * int(found[size])

    def _count(
        self, structure: LevelStructure, updated: Array, edges: Array, cursor: Array, part: int
    ) -> Array:
        work, counts = self._scratch_for(structure, part), np.zeros(8, np.int64)
        if self._largest == 3:
            counts[3] = count_triangles(structure.graph, updated, edges, cursor, work.common)
        else:
            count_larger(structure.graph, updated, edges, cursor, work, self._largest, counts)
        return counts

    def _scratch_for(self, structure: LevelStructure, part: int) -> Scratch:
        """Pages that are never written take no memory, so these are sized for the worst case."""
        work, slots = self._scratch.get(part), structure.capacity
        if work is None or len(work.common) < slots:
            work = self._scratch[part] = Scratch(*(np.zeros(slots, np.int32) for _ in Scratch._fields))
        return work

    def totals(self) -> dict[str, Any]:
        return {"cliques": {str(size): count for size, count in self.counts.items()}}

    def digest(self) -> int:
        return xxhash.xxh3_64_intdigest(repr(self.counts).encode())

    def save(self) -> State:
        return {str(size): count for size, count in self.counts.items()}

    def restore(self, structure: LevelStructure, state: State) -> None:
        self.counts = {size: int(state[str(size)]) for size in self.counts}
