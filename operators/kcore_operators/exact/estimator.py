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
_LEAST_RATE, _MOST_RATE = 64, 512  # limits on the work that a repair is expected to spend on an edge
_DECAY = 0.95  # of that rate with each batch that it turns away, so that repairs are tried again


def peel_work(structure: LevelStructure) -> int:
    return 2 * structure.edge_count + _VERTEX_WORK * structure.slots


class ExactEstimator(Estimator):
    def __init__(self) -> None:
        self.peels = 0
        self.work = 0  # of all repairs, finished or not
        self._ordered = False
        self._rate: float = _LEAST_RATE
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
        size = len(batch.added) + len(batch.removed)
        if self._ordered and self._rate * size < budget:
            left = self._repair(structure, batch, budget)
            self.work += budget - left
            changed = self._sweep.run[: drain(self._sweep.changed, self._sweep.run)]
            if left >= 0:
                return changed, (self._order.key.take(changed) >> LABEL_BITS).astype(np.int32)
            # Batches of about this size are likely to fail too, so they go straight to the peel.
            self._rate = min(max(self._rate, 2 * budget / max(size, 1)), _MOST_RATE)
        else:
            self._rate = max(self._rate * _DECAY, _LEAST_RATE)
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

    def _repair(self, structure: LevelStructure, batch: Batch, budget: int) -> int:
        """Returns what is left of the budget; below zero, the repair was dropped."""
        graph, order, lists, sweep = structure.graph, self._order, self._lists, self._sweep
        order.credit[0] = budget
        admit(graph, order, batch.touched, sweep.changed, sweep.run)
        count_edges(order, lists, batch.added, 1)
        count_edges(order, lists, batch.removed, -1)
        fall(graph, order, lists, batch.touched, sweep.changed, (sweep.heap, sweep.floating))
        if order.credit[0] >= 0:
            rise(graph, order, lists, batch.touched, sweep)
        return int(order.credit[0])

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
