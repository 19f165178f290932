"""The part of `DynamicGraph` that takes updates."""

from functools import partial
from typing import Any

import numpy as np

from kcore_connectors.errors import InputError
from kcore_connectors.events import ADD, Events
from kcore_connectors.ids import Ids
from kcore_operators.engine import Engine, Outcome
from kcore_operators.orientation.edges import net_flips
from kcore_operators.runtime.arrays import Array
from stream_kcore.graph.changes import Changes, VertexChanges
from stream_kcore.graph.inputs import check_times, event_columns, integer, update_columns
from stream_kcore.graph.outputs import batch_outputs
from stream_kcore.graph.view import GraphView


class CoreGraph(GraphView):
    def __init__(self, engine: Engine, retention: int | None) -> None:
        super().__init__(engine)
        self._retention = retention
        self._latest: Outcome | None = None
        self._batches = 0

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
        time = integer(time, "time")
        return self._apply(op, ids, np.full(len(op), time, np.int64), time - self._retention)

    def apply_events(self, events: Events, time: int | None = None) -> Changes:
        """Apply events in their order, then expire edges as of the stream time `time`."""
        op, ids = event_columns(events)
        if self._retention is None:
            return self._apply(op, ids, None, None)
        times = np.where(op == ADD, events.ts, 0)
        check_times(times)
        return self._apply(op, ids, times, None if time is None else integer(time, "time") - self._retention)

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
            _flips=partial(self._flips, self._batches),
        )

    def _still_latest(self, batch: int) -> Outcome:
        if self._latest is None or batch != self._batches:
            raise RuntimeError("this part of a batch's changes must be read before the next batch")
        return self._latest

    def _touched(self, batch: int) -> Ids:
        return self._engine.ids.ids(self._still_latest(batch).batch.touched)

    def _outputs(self, batch: int) -> dict[str, VertexChanges]:
        self._still_latest(batch)
        return batch_outputs(self._engine)

    def _flips(self, batch: int) -> Ids:
        return self._engine.ids.ids(net_flips(self._engine.structure, self._still_latest(batch).batch))

    def summary(self) -> dict[str, Any]:
        """The graph's size and each operator's totals."""
        summary: dict[str, Any] = {
            "vertices": self.vertex_count,
            "edges": self.edge_count,
            "max_core": self.max_core,
        }
        for operator in self._engine.operators:
            totals = operator.totals()
            if "custom" in totals:
                totals["custom"] = summary.get("custom", {}) | totals["custom"]
            summary |= totals
        return summary

    def digest(self) -> str:
        """A fingerprint of the state: equal after equal batches, whatever the threads or checkpoints."""
        return self._engine.digest()
