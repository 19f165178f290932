"""The part of `DynamicGraph` that takes updates and answers about edges and coreness."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from kcore_connectors.errors import InputError
from kcore_connectors.events import ADD, Events
from kcore_connectors.ids import Id, Ids
from kcore_operators.engine import Engine, Outcome
from kcore_operators.runtime.arrays import Array
from kcore_operators.store.queries import all_edges, strongest_neighbors
from stream_kcore.graph.changes import Changes, VertexChanges
from stream_kcore.graph.inputs import check_times, event_columns, update_columns, vertex_ids


class CoreGraph:
    def __init__(self, engine: Engine, retention: int | None) -> None:
        self._sound_engine: Engine | None = engine
        self._retention = retention
        self._latest: Outcome | None = None
        self._batches = 0

    @property
    def _engine(self) -> Engine:
        if self._sound_engine is None:
            raise RuntimeError(
                "a batch is still running on this graph, or was interrupted and left it unusable"
            )
        return self._sound_engine

    def apply(
        self, add: Any = None, remove: Any = None, remove_vertices: Any = None, time: int | None = None
    ) -> Changes:
        """Apply one batch. Edges are (n, 2) arrays or pairs of ids; an edge in both ends up absent.

        With retention, `time` is when the edges are added, and older ones expire as of then.
        Bad input raises `InputError` and changes nothing.
        """
        op, ids = update_columns(add, remove, remove_vertices)
        if self._retention is None:
            return self._apply(op, ids, None, None)
        if time is None:
            raise InputError("a graph with retention needs the batch's time: apply(..., time=...)")
        check_times(np.empty(0, np.int64), time)
        return self._apply(op, ids, np.full(len(op), time, np.int64), int(time) - self._retention)

    def apply_events(self, events: Events, time: int | None = None) -> Changes:
        """Apply events in their order, then expire edges as of the stream time `time`."""
        op, ids = event_columns(events)
        if self._retention is None:
            return self._apply(op, ids, None, None)
        times = np.where(op == ADD, events.ts, 0)
        check_times(times, time)
        return self._apply(op, ids, times, None if time is None else int(time) - self._retention)

    def _apply(self, op: Array, ids: Ids, times: Array | None, cutoff: int | None) -> Changes:
        engine, self._sound_engine, self._latest = self._engine, None, None
        outcome = engine.apply(op, ids, times, cutoff)
        self._sound_engine, self._latest = engine, outcome
        self._batches += 1
        net = outcome.net
        return Changes(
            *(engine.ids.ids(outcome.changed), outcome.old, outcome.new),
            added=len(net.added),
            removed=len(net.removed),
            expired=net.expired,
            self_loops=outcome.self_loops,
            absent=net.absent,
            repeated=net.repeated,
            touched=partial(self._touched, self._batches),
            _outputs=partial(self._outputs, self._batches),
        )

    def _still_latest(self, batch: int) -> Outcome:
        if self._latest is None or batch != self._batches:
            raise RuntimeError("this part of a batch's changes must be read before the next batch")
        return self._latest

    def _touched(self, batch: int) -> Ids:
        return self._engine.ids.ids(self._still_latest(batch).batch.touched)

    def _outputs(self, batch: int) -> dict[str, VertexChanges]:
        self._still_latest(batch)
        return {}

    @property
    def vertex_count(self) -> int:
        """How many vertices have an edge."""
        return self._engine.ledger.vertex_count

    @property
    def edge_count(self) -> int:
        return self._engine.structure.edge_count

    @property
    def max_core(self) -> int:
        return self._engine.ledger.max_core

    def core_histogram(self) -> Array:
        """How many vertices have each coreness, up to `max_core`."""
        return self._engine.ledger.histogram()

    def summary(self) -> dict[str, Any]:
        """The graph's size and each operator's totals."""
        summary = {"vertices": self.vertex_count, "edges": self.edge_count, "max_core": self.max_core}
        for operator in self._engine.operators:
            summary |= operator.totals()
        return summary

    def digest(self) -> str:
        """A fingerprint of the state: equal after equal batches, whatever the threads or checkpoints."""
        return self._engine.digest()

    def _slots(self, ids: Iterable[Id] | None) -> Array:
        """The slots of `ids`, with -1 for an unknown one; by default, those of `vertices()`."""
        if ids is None:
            return np.flatnonzero(self._engine.ledger.cores).astype(np.int32)
        return self._engine.ids.lookup(vertex_ids(ids, "ids"))

    def _column(self, by_slot: Array, ids: Iterable[Id] | None, unknown: int = 0) -> Array:
        slots = self._slots(ids)
        column = np.full(len(slots), unknown, np.int64)
        known = slots >= 0
        column[known] = by_slot[slots[known]]
        return column

    def vertices(self) -> Ids:
        """The ids that have an edge. Methods called without `ids` answer in this order."""
        return self._engine.ids.ids(self._slots(None))

    def coreness(self, ids: Iterable[Id] | None = None) -> Array:
        """The reported coreness; 0 for a vertex with no edge."""
        return self._column(self._engine.ledger.cores, ids)

    def degrees(self, ids: Iterable[Id] | None = None) -> Array:
        return self._column(self._engine.structure.graph.vertex["degree"], ids)

    def levels(self, ids: Iterable[Id] | None = None) -> Array:
        """Levels in the level data structure."""
        return self._column(self._engine.structure.graph.level, ids)

    def edges(self) -> Ids:
        """Every edge once, as an (n, 2) array of ids."""
        return self._engine.ids.ids(all_edges(self._engine.structure.graph))

    def neighbors(self, vertex: Id, limit: int | None = None, min_core: int = 0) -> Ids:
        """Up to `limit` neighbours with coreness at least `min_core`, highest coreness first."""
        if limit is not None and limit < 0:
            raise InputError(f"limit cannot be negative, but is {limit}")
        engine = self._engine
        slots = self._slots([vertex])
        if slots[0] < 0:
            return np.empty(0, np.int64)
        found = strongest_neighbors(engine.structure.graph, engine.ledger.cores, slots[0], limit, min_core)
        return engine.ids.ids(found)
