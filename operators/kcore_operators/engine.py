"""Takes a batch of events through every stage, from ids to coreness changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from kcore_operators.coreness.estimators import Estimator
from kcore_operators.coreness.ledger import Ledger
from kcore_operators.levels.bounds import Bounds
from kcore_operators.levels.structure import LevelStructure
from kcore_operators.protocol import Batch, Operator
from kcore_operators.runtime.arrays import Array, State
from kcore_operators.runtime.team import Team
from kcore_operators.store.expiry import Expiry
from kcore_operators.store.ids import VertexIds
from kcore_operators.store.net import Net, Rows, classify, expand_vertex_removals, net_updates


class Outcome(NamedTuple):
    batch: Batch
    net: Net
    self_loops: int
    changed: Array  # slots, with the next two aligned
    old: Array
    new: Array


class Engine:
    def __init__(
        self, bounds: Bounds, estimator: Estimator, operators: Sequence[Operator], team: Team, expiring: bool
    ) -> None:
        self.structure = LevelStructure(bounds, team)
        self.ids = VertexIds(team)
        self.ledger = Ledger()
        self.estimator = estimator
        self.operators = list(operators)
        self.expiry = Expiry() if expiring else None

    def apply(self, op: Array, ids: Array, times: Array | None, cutoff: int | None) -> Outcome:
        """`ids` holds two endpoints for each event. `op` is overwritten."""
        self.structure.team.fit_to_load(len(ids))
        rows, self_loops = self._resolve(op, ids)
        if self.expiry is not None and times is not None:
            implied = np.zeros(len(rows.op) - len(times), np.int64)  # removals need no time
            rows = self.expiry.advance(rows, np.concatenate([implied, times]), cutoff)
        structure = self.structure
        net = net_updates(structure.graph, rows, structure.team)
        structure.insert(net.added)
        self.estimator.before_removals(structure, net.added, net.removed)
        for operator in self.operators:
            operator.before_removals(structure, net.added, net.removed)
        structure.delete(net.removed)
        batch = Batch(net.added, net.removed, structure.finish())
        changes = self.ledger.record(structure.capacity, *self.estimator.update(structure, batch))
        for operator in self.operators:
            operator.update(structure, batch)
        if len(batch.isolated):
            self.ids.release(batch.isolated)
        return Outcome(batch, net, self_loops, *changes)

    def _resolve(self, op: Array, ids: Array) -> tuple[Rows, int]:
        slots = self.ids.lookup(ids)
        loops = (ids[0::2] == ids[1::2]).astype(np.bool_, copy=False)
        unknown, strays, self_loops, vertex_removals = classify(op, loops, slots)
        if len(unknown):
            new = self.ids.admit(ids, slots, unknown)
            self.structure.reserve(self.ids.slots, new)
            if len(strays):  # a removal may name a vertex that this batch brought
                slots[strays] = self.ids.lookup(ids[strays])
        rows = Rows(op, slots.reshape(-1, 2))
        return expand_vertex_removals(self.structure.graph, rows) if vertex_removals else rows, self_loops

    def digest(self) -> str:
        parts = [self.ids.digest, self.structure.digest, self.ledger.digest]
        parts += [self.expiry.digest if self.expiry else 0, *(each.digest() for each in self.operators)]
        return xxhash.xxh3_64_hexdigest(b"".join((part % 2**64).to_bytes(8, "little") for part in parts))

    def snapshot(self) -> State:
        return {
            "ids": self.ids.snapshot(),
            "structure": self.structure.snapshot(),
            "cores": self.ledger.cores[: self.structure.slots].copy(),
            "expiry": self.expiry.snapshot() if self.expiry else None,
            "operators": {operator.name: operator.save() for operator in self.operators},
        }

    def restore(self, state: State) -> None:
        self.ids.restore(state["ids"])
        self.structure.restore(state["structure"])
        everyone = np.arange(self.structure.slots, dtype=np.int32)
        self.ledger.record(self.structure.capacity, everyone, state["cores"])
        self.estimator.restore(self.structure, state["cores"])
        if self.expiry is not None:
            self.expiry.restore(state["expiry"])
        for operator in self.operators:
            operator.restore(self.structure, state["operators"][operator.name])
