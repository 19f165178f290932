"""The part of `DynamicGraph` that answers for the operators."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from kcore_connectors.errors import InputError
from kcore_connectors.ids import Id, Ids
from kcore_operators.cliques.operator import Cliques
from kcore_operators.coloring.explicit import Coloring
from kcore_operators.coloring.implicit import implicit_colors
from kcore_operators.densest.operator import DensityBounds
from kcore_operators.densest.peel import dense_set
from kcore_operators.matching.operator import Matching
from kcore_operators.orientation.operator import OutDegrees
from kcore_operators.runtime.arrays import Array
from stream_kcore.graph.core import CoreGraph
from stream_kcore.graph.custom import Adapter, Operator
from stream_kcore.graph.outputs import output_column

Kind = TypeVar("Kind")
Own = TypeVar("Own", bound=Operator)


@dataclass(frozen=True, eq=False)
class DenseSubgraph:
    """Density is edges per vertex. The highest of any subgraph lies between `lower` and `upper`."""

    estimate: float
    lower: float
    upper: float
    vertices: Ids
    density: float  # of `vertices`: at least `lower`, and at least half the highest


class OperatorResults(CoreGraph):
    def _find(self, kind: type[Kind]) -> Kind | None:
        return next((each for each in self._engine.operators if isinstance(each, kind)), None)

    def _require(self, kind: type[Kind], setting: str) -> Kind:
        operator = self._find(kind)
        if operator is None:
            raise InputError(
                f"{setting} is off: make the graph with {setting}=True, or set operators.{setting}"
            )
        return operator

    def matching(self) -> Ids:
        """The edges of a maximal matching, as an (n, 2) array of ids."""
        return self._engine.ids.ids(self._require(Matching, "matching").pairs())

    def mates(self, ids: Iterable[Id] | None = None) -> Array:
        """Each vertex's mate in the matching, or None."""
        return output_column(self._engine, self._require(Matching, "matching").name, self._slots(ids))

    def colors(self, ids: Iterable[Id] | None = None) -> Array:
        """A proper colouring, counting from 0; -1 for a vertex with no edge."""
        return self._column(self._require(Coloring, "coloring").labels.values, ids) - 1

    def clique_count(self, k: int) -> int:
        """The exact number of cliques of `k` vertices."""
        cliques = self._find(Cliques)
        if cliques is None or not isinstance(k, int | np.integer) or k not in cliques.counts:
            raise InputError(
                f"cliques of size {k!r:.60} are not counted: list the sizes, from 3 to 6, "
                "in cliques=(...) or operators.cliques"
            )
        return cliques.counts[k]

    def implicit_colors(self, ids: Iterable[Id] | None = None) -> Array:
        """Colours worked out on demand, which agree between calls until the next batch.

        They are int64, or Python integers if one needs more bits. A vertex with no edge has 0.
        """
        slots = self._slots(ids)
        found = implicit_colors(self._engine.structure.graph, slots[slots >= 0])
        colors = np.zeros(len(slots), found.dtype)
        colors[slots >= 0] = found
        return colors

    def densest(self) -> DenseSubgraph:
        """An estimate of the highest density, and a vertex set that comes close. It reads the whole graph."""
        engine, out_degrees = self._engine, self._find(OutDegrees)
        if out_degrees is None:
            out_degrees = OutDegrees()
            out_degrees.restore(engine.structure, {})
        density_bounds = DensityBounds(out_degrees, engine.ledger)
        slots, density = dense_set(engine.structure, *density_bounds.best_level())
        return DenseSubgraph(**density_bounds.bounds(), vertices=engine.ids.ids(slots), density=density)

    def operator(self, kind: type[Own]) -> Own:
        """This graph's instance of an operator of your own."""
        for each in self._engine.operators:
            if isinstance(each, Adapter) and type(each.operator) is kind:
                return each.operator
        raise InputError(f"{kind!r:.100} is not among this graph's custom operators")
