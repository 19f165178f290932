"""The graph and its levels: the owner of the arrays that the kernels change."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kcore_operators.levels.bounds import Bounds
from kcore_operators.levels.link import Notes, link, owned_halves, unlink
from kcore_operators.levels.rounds import Round, new_board, run_rounds
from kcore_operators.levels.sweep import sweep_up
from kcore_operators.runtime.arrays import Array, State, grown, zeros
from kcore_operators.runtime.hashing import edges_digest, mix
from kcore_operators.runtime.jit import jit
from kcore_operators.runtime.machine import prefetch, u32, u64
from kcore_operators.runtime.marks import drain, mark_all, new_marks
from kcore_operators.runtime.team import Team
from kcore_operators.store.layout import HUB, PADDING, VERTEX, Graph
from kcore_operators.store.pool import HAS_HUBS, TOP, export_lists, import_lists, repack

_LONG_GROUP = 4  # from this many levels to a group, a sweep beats rounds


class Moves(NamedTuple):
    """What a batch did to the vertices. Slots are in ascending order."""

    touched: Array  # every vertex whose degree or level changed at some point
    moved: Array  # those that ended on another level
    old_levels: Array  # aligned with `moved`
    isolated: Array  # touched vertices left with no edge


class LevelStructure:
    """A batch is `reserve`, then `insert`, `delete` and `finish`."""

    def __init__(self, bounds: Bounds, team: Team) -> None:
        self.bounds = bounds
        self.team = team
        self.graph = Graph(
            zeros(0, VERTEX), np.zeros(PADDING, np.int32), zeros(0, np.int16), zeros(0, np.int16)
        )
        self.previous_level = zeros(0, np.int16)  # as the last finished batch left them
        self.slots = 0
        self.edge_count = 0
        self.digest = 0
        self._status = zeros(8, np.int64)
        self._arenas = zeros(8 * team.threads, np.int64).reshape(-1, 8)  # a cache line each
        self._grow(64)

    @property
    def capacity(self) -> int:
        """The length of the arrays that are indexed by slot."""
        return len(self.graph.vertex)

    def _grow(self, capacity: int) -> None:
        vertex, pool, level, ceiling = self.graph
        self.graph = Graph(
            grown(vertex, capacity), pool, grown(level, capacity), grown(ceiling, capacity, -1)
        )
        self.previous_level = grown(self.previous_level, capacity)
        self._notes = Notes(new_marks(capacity), new_marks(capacity), new_marks(capacity))
        self._scratch = (
            np.empty(capacity, np.int32),
            np.empty(capacity, np.int16),
            np.empty(capacity, np.bool_),
        )

    def reserve(self, slots: int, new: Array) -> None:
        """Make room for `slots` vertices. The `new` ones count as touched, even if they get no edge."""
        self.slots = slots
        if slots > self.capacity:
            self._grow(2 * slots)
        mark_all(self._notes.touched, new)
        mark_all(self._notes.bare, new)

    def insert(self, edges: Array) -> None:
        """Add edges that are absent and distinct."""
        if not len(edges):
            return
        parts = self.team.parts(len(edges))
        outcomes = self.team.run(
            [partial(self._link_part, edges, i, parts) for i in range(parts)], len(edges)
        )
        while any(len(rest) for rest, _ in outcomes):
            self._repack(sum(4 * len(rest) + lacking for rest, lacking in outcomes))
            tasks = [partial(self._link, rest, i) for i, (rest, _) in enumerate(outcomes)]
            outcomes = self.team.run(tasks, len(edges))
        self.edge_count += len(edges)
        self.digest += edges_digest(edges)
        if self.bounds.levels_per_group >= _LONG_GROUP:
            sweep_up(self.graph, self.bounds, self._notes, self._scratch[0], bool(self._status[HAS_HUBS]))
        self._settle(len(edges), rising=True)

    def _link_part(self, edges: Array, part: int, parts: int) -> tuple[Array, int]:
        return self._link(owned_halves(edges.ravel(), self.slots, part, parts), part)

    def _link(self, halves: Array, part: int) -> tuple[Array, int]:
        done, lacking = link(self.graph, self.bounds, self._notes, halves, self._status, self._arenas[part])
        return halves[done:], lacking

    def _repack(self, spare: int) -> None:
        self.graph, self._status[TOP] = repack(self.graph, self.slots, spare, self.team)
        self._arenas[:] = 0

    def delete(self, edges: Array) -> None:
        """Remove edges that are present and distinct."""
        if not len(edges):
            return
        parts = self.team.parts(len(edges))
        self.team.run([partial(self._unlink_part, edges, i, parts) for i in range(parts)], len(edges))
        self.edge_count -= len(edges)
        self.digest -= edges_digest(edges)
        self._settle(len(edges), rising=False)

    def _unlink_part(self, edges: Array, part: int, parts: int) -> None:
        unlink(self.graph, self._notes, owned_halves(edges.ravel(), self.slots, part, parts))

    def _settle(self, size: int, rising: bool) -> None:
        size = min(size, self.slots // 4)  # among few vertices, threads would fight over the same counters
        work = Round(*self._scratch, new_board(), rising, bool(self._status[HAS_HUBS]))
        task = partial(run_rounds, self.graph, self.bounds, self._notes, work)
        self.team.run([task] * self.team.parts(size), size)

    def finish(self) -> Moves:
        touched, moved, old_levels, isolated, digest = _collect(
            self.graph, self._notes, self.previous_level, self._scratch[0]
        )
        self.digest += digest
        return Moves(touched, moved, old_levels, isolated)

    def snapshot(self) -> State:
        degrees = self.graph.vertex["degree"][: self.slots].copy()
        lists = np.empty(2 * self.edge_count, np.int32)
        self.team.split(export_lists, self.slots, self.graph, np.cumsum(degrees, dtype=np.int64), lists)
        levels = self.graph.level[: self.slots].copy()
        return {
            "degrees": degrees,
            "neighbors": lists,
            "levels": levels,
            "digest": f"{self.digest % 2**64:x}",
        }

    def restore(self, state: State) -> None:
        """Counters start at zero, which is safe: they only say when to look at a vertex again."""
        self.slots = len(state["degrees"])
        self._grow(max(self.capacity, self.slots + self.slots // 4))
        self.graph, self._status[TOP] = import_lists(self.graph, state["degrees"], state["neighbors"])
        self.graph.level[: self.slots] = self.previous_level[: self.slots] = state["levels"]
        self.edge_count = len(state["neighbors"]) // 2
        self.digest = int(state["digest"], 16)
        hubs = np.flatnonzero(state["degrees"] > HUB).astype(np.int32)
        self._status[HAS_HUBS] = len(hubs) > 0
        mark_all(self._notes.unsettled, hubs)
        self._settle(0, rising=True)  # nothing moves, but the hubs sort out their near lists


@jit
def _collect(
    graph: Graph, notes: Notes, previous: Array, scratch: Array
) -> tuple[Array, Array, Array, Array, int]:
    """The fields of `Moves`, and the change in the digest. Brings `previous` up to date."""
    loners, count = 0, drain(notes.bare, scratch)
    for i in range(count):
        prefetch(graph.vertex, scratch[u64(min(i + 24, count - 1))])
        scratch[u64(loners)] = scratch[i]
        loners += graph.vertex[u32(scratch[i])].degree == 0
    isolated = scratch[:loners].copy()
    touched = scratch[: drain(notes.touched, scratch)].copy()
    moved, old_levels = np.empty(len(touched), np.int32), np.empty(len(touched), np.int16)
    movers = digest = 0
    for i in range(len(touched)):
        prefetch(previous, touched[u64(min(i + 24, len(touched) - 1))])
        v = u32(touched[i])
        old, new = previous[v], graph.level[v]
        previous[v] = new
        moved[u64(movers)], old_levels[u64(movers)] = v, old
        movers += old != new
        digest += mix(v + 1) * (new - old)
    return touched, moved[:movers], old_levels[:movers], isolated, digest
