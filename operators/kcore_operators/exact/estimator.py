"""The `exact` mode: repair the order while that is cheaper than peeling the whole graph.

Work is counted in neighbours that a static peel reads in the same time. Either way gives the true coreness,
so the choice, like the order itself, never shows in a result.
"""

import math

import numpy as np

from kcore_operators.coreness.estimators import Estimator
from kcore_operators.exact.fall import admit, count_edges, fall
from kcore_operators.exact.order import IDLE, LABEL_BITS, NODE, NONE, SHELL, Order, adopt
from kcore_operators.exact.rise import ARC, ARC_WORK, Sweep, rise
from kcore_operators.exact.shortlist import Shortlists, list_hubs, new_pool
from kcore_operators.levels.structure import LevelStructure
from kcore_operators.protocol import Batch
from kcore_operators.runtime.arrays import Array, grown, zeros
from kcore_operators.runtime.marks import drain, new_marks
from kcore_operators.static.peel import Adjacency, peel

_VERTEX_WORK = 8  # what a peel spends on a vertex
_UPDATE_WORK = 40  # the least that a repair is expected to spend on an edge


def peel_work(structure: LevelStructure) -> int:
    return 2 * structure.edge_count + _VERTEX_WORK * structure.slots


class ExactEstimator(Estimator):
    def __init__(self) -> None:
        self.peels = 0
        self.work = 0  # of all repairs, finished or not
        self._ordered = False
        self._order = Order(
            zeros(0, np.int64), zeros(0, NODE), zeros(0, np.uint8), zeros(0, SHELL), zeros(1, np.int64)
        )
        none = np.empty(0, np.int32)
        self._lists = Shortlists(none, none)
        self._sweep = Sweep(np.empty(0, ARC), none, none, none, new_marks(0))

    def update(self, structure: LevelStructure, batch: Batch) -> tuple[Array, Array]:
        if not len(batch.touched):
            return batch.touched, batch.touched
        budget = peel_work(structure)
        self._reserve(structure, budget)
        if self._ordered and _UPDATE_WORK * (len(batch.added) + len(batch.removed)) < budget:
            repaired = self._repair(structure, batch, budget)
            self.work += budget - int(self._order.credit[0])
            changed = self._sweep.run[: drain(self._sweep.changed, self._sweep.run)]
            if repaired:
                return changed, (self._order.key.take(changed) >> LABEL_BITS).astype(np.int32)
        return np.arange(structure.slots, dtype=np.int32), self._peel(structure)

    def restore(self, structure: LevelStructure, cores: Array) -> None:
        """The next batch peels, which keeps loading fast for a graph that is only read."""
        self._ordered = False

    def _reserve(self, structure: LevelStructure, budget: int) -> None:
        key, node, state, shell, credit = self._order
        capacity, shells = structure.capacity, math.isqrt(2 * structure.edge_count) + 3
        arcs = min(budget // ARC_WORK, structure.edge_count) + 2
        if capacity > len(key):
            key, node, state = grown(key, capacity), grown(node, capacity), grown(state, capacity)
            heap, floating, run = np.empty((3, capacity + 1), np.int32)
            self._sweep = Sweep(self._sweep.arcs, heap, floating, run, new_marks(capacity))
        if shells > len(shell):
            shell = grown(shell, 2 * shells, NONE)
            self._lists = self._lists._replace(counts=np.empty(len(shell), np.int32))
        if arcs > len(self._sweep.arcs):
            self._sweep = self._sweep._replace(arcs=np.empty(2 * arcs, ARC))
        self._order = Order(key, node, state, shell, credit)

    def _repair(self, structure: LevelStructure, batch: Batch, budget: int) -> bool:
        graph, order, lists, sweep = structure.graph, self._order, self._lists, self._sweep
        order.credit[0] = budget
        admit(graph, order, batch.touched, sweep.changed, sweep.run)
        count_edges(order, lists, batch.added, 1)
        count_edges(order, lists, batch.removed, -1)
        fall(graph, order, lists, batch.touched, sweep.changed, (sweep.heap, sweep.floating))
        if order.credit[0] >= 0:
            rise(graph, order, lists, batch.touched, sweep)
        return bool(order.credit[0] >= 0)

    def _peel(self, structure: LevelStructure) -> Array:
        graph, order = structure.graph, self._order
        vertex = graph.vertex[: structure.slots]
        peeled = peel(Adjacency(vertex["start"].copy(), vertex["degree"].copy(), graph.pool))
        order.state.fill(IDLE)
        order.shell.fill(NONE)
        adopt(order, peeled)
        self._lists = self._lists._replace(pool=new_pool(structure.edge_count))
        list_hubs(graph, order, self._lists, structure.slots)
        self._ordered = True
        self.peels += 1
        return peeled.cores
