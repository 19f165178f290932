"""What an operator sees of a batch, and what it must provide."""

from typing import Any

from kcore_operators.levels.structure import LevelStructure, Moves
from kcore_operators.runtime.arrays import Array, State


class Batch:
    """A batch's net effect, between slots. Edges are (n, 2) arrays; none is both added and removed."""

    def __init__(self, added: Array, removed: Array, moves: Moves) -> None:
        self.added = added
        self.removed = removed
        self.touched, self.moved, self.old_levels, self.isolated = moves


class Operator:
    """Keeps something up to date as the graph changes."""

    name: str

    def before_removals(self, structure: LevelStructure, added: Array, removed: Array) -> None:
        """Called when the graph has the batch's new edges and still has its old ones."""

    def update(self, structure: LevelStructure, batch: Batch) -> None:
        """Called when the batch is in the graph."""

    def totals(self) -> dict[str, Any]:
        """Fields for the batch summary."""
        return {}

    def digest(self) -> int:
        """A number that follows the state, to check a recovery against."""
        return 0

    def save(self) -> State:
        return {}

    def restore(self, structure: LevelStructure, state: State) -> None:
        """Take up what `save` returned; the graph is already restored."""
