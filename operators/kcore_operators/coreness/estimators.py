"""What a mode must provide, and the paper's own mode: an estimate read off the level."""

import numpy as np

from kcore_operators.levels.structure import LevelStructure
from kcore_operators.protocol import Batch
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import kernel
from kcore_operators.runtime.machine import u32
from kcore_operators.store.layout import Graph


class Estimator:
    """Its values depend only on the graph and the levels, so a checkpoint need not hold its state."""

    def before_removals(self, structure: LevelStructure, added: Array, removed: Array) -> None:
        """Called when the graph has the batch's new edges and still has its old ones."""

    def update(self, structure: LevelStructure, batch: Batch) -> tuple[Array, Array]:
        """Ascending slots that include all whose value changed, and their values. Both are int32."""
        raise NotImplementedError

    def restore(self, structure: LevelStructure, cores: Array) -> None:
        """Take up a restored graph, whose values are `cores`."""


class LevelEstimator(Estimator):
    def update(self, structure: LevelStructure, batch: Batch) -> tuple[Array, Array]:
        values = np.empty_like(batch.touched)
        args = structure.graph, structure.bounds.estimate, batch.touched, values
        structure.team.split(_estimate, len(values), *args)
        return batch.touched, values


@kernel
def _estimate(graph: Graph, estimate: Array, slots: Array, values: Array, first: int, stop: int) -> None:
    for i in range(first, stop):
        v = u32(slots[i])
        values[i] = min(estimate[np.uint16(graph.level[v])], (graph.vertex[v].degree > 0) << 30)
