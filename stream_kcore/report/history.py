"""What the page remembers of past batches, in bounded space and at a cost that follows the batch."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcore_connectors.ids import Id
from stream_kcore.graph import Changes, DynamicGraph

MAX_POINTS = 600
MAX_FOLLOWED = 512
_KEPT_FOR_THEIR_PEAK = 100
_UNKNOWN = -1


class Point(NamedTuple):
    batch: int
    ts: int | None
    vertices: int
    edges: int
    max_core: int
    cliques: dict[str, float]
    alerts: int  # since the history began, so that thinning loses none


def thinned(points: list[Point]) -> list[int]:
    """Which points to keep: at most half, evenly spread, with the ends and each stretch's highest core."""
    batches_a_stretch = 1
    while (points[-1].batch - points[0].batch) // batches_a_stretch > MAX_POINTS // 2 - 4:
        batches_a_stretch *= 2
    best: dict[int, int] = {}
    for position, point in enumerate(points):
        stretch = point.batch // batches_a_stretch
        if stretch not in best or point.max_core >= points[best[stretch]].max_core:
            best[stretch] = position
    return sorted({0, *best.values(), len(points) - 1})


class Trajectories:
    """The coreness at each point of the vertices that matter: innermost now, innermost once, or alerted on.

    Each has a slot, which it loses to a vertex that rises above it. Its trajectory starts at the point
    before it took the slot.
    """

    def __init__(self) -> None:
        self._slots: dict[Id, int] = {}
        self._ids: list[Id] = []  # slots fill in order, and are never empty again
        self._now = np.full(MAX_FOLLOWED, _UNKNOWN, np.int32)
        self._peaks = np.full(MAX_FOLLOWED, _UNKNOWN, np.int32)
        self._cores = np.full((MAX_POINTS, MAX_FOLLOWED), _UNKNOWN, np.int32)
        self._points = 0

    def start(self, vertices: list[Id], cores: list[int]) -> None:
        """The first point, with these vertices followed."""
        for slot, (vertex, core) in enumerate(zip(vertices, cores, strict=True)):
            self._assign(slot, vertex, _UNKNOWN, core)
        self._append()

    def observe(
        self, graph: DynamicGraph, changes: Changes, alerted: list[Id], pinned: Collection[Id]
    ) -> None:
        """Adds a point. Vertices just `alerted` on get a slot, and those `pinned` keep theirs."""
        if len(changes.vertices) > MAX_FOLLOWED:
            if self._ids:
                self._now[: len(self._ids)] = graph.coreness(self._ids)
            rows: Any = np.argpartition(changes.new, -MAX_FOLLOWED)[-MAX_FOLLOWED:]
        else:
            rows = slice(None)
        newcomers: dict[Id, tuple[int, int]] = {}
        columns = (column[rows].tolist() for column in (changes.vertices, changes.old, changes.new))
        for vertex, old, new in zip(*columns, strict=True):
            if vertex in self._slots:
                self._now[self._slots[vertex]] = new
            else:
                newcomers[vertex] = old, new
        np.maximum(self._peaks, self._now, out=self._peaks)
        if missing := [vertex for vertex in alerted if vertex not in self._slots]:
            newcomers |= _old_and_new(graph, changes, missing)
        if newcomers:
            self._admit(newcomers, pinned)
        self._append()

    def keep(self, points: list[int]) -> None:
        self._cores[: len(points)] = self._cores[points]
        self._points = len(points)

    def leaders(self) -> list[Id]:
        """Innermost now first."""
        return [self._ids[slot] for slot in _highest_first(self._now[: len(self._ids)])]

    def of(self, vertex: Id) -> dict[str, Any] | None:
        if (slot := self._slots.get(vertex)) is None:
            return None
        cores = [None if core == _UNKNOWN else core for core in self._cores[: self._points, slot].tolist()]
        return {"cores": cores, "peak": int(self._peaks[slot])}

    def _admit(self, newcomers: dict[Id, tuple[int, int]], pinned: Collection[Id]) -> None:
        never = np.iinfo(np.int32).max
        hold = self._now.copy()
        hold[_highest_first(self._peaks[: len(self._ids)])[:_KEPT_FOR_THEIR_PEAK]] = never
        hold[[self._slots[vertex] for vertex in pinned if vertex in self._slots]] = never
        claims = {vertex: never if vertex in pinned else new for vertex, (_, new) in newcomers.items()}
        strongest = sorted(claims, key=claims.__getitem__, reverse=True)
        weakest = np.argsort(hold, kind="stable")[: len(strongest)].tolist()
        for vertex, slot in zip(strongest, weakest, strict=False):
            if claims[vertex] <= hold[slot]:
                break
            self._assign(slot, vertex, *newcomers[vertex])

    def _assign(self, slot: int, vertex: Id, old: int, new: int) -> None:
        if slot < len(self._ids):
            del self._slots[self._ids[slot]]
            self._ids[slot] = vertex
        else:
            self._ids.append(vertex)
        self._slots[vertex] = slot
        self._now[slot], self._peaks[slot] = new, max(old, new)
        if self._points:
            self._cores[: self._points, slot] = _UNKNOWN
            self._cores[self._points - 1, slot] = old

    def _append(self) -> None:
        self._cores[self._points] = self._now
        self._points += 1


def _highest_first(values: NDArray[np.int32]) -> NDArray[np.intp]:
    return np.argsort(-values, kind="stable")


def _old_and_new(graph: DynamicGraph, changes: Changes, vertices: list[Id]) -> dict[Id, tuple[int, int]]:
    before = dict(zip(changes.vertices.tolist(), changes.old.tolist(), strict=True))
    now = zip(vertices, graph.coreness(vertices).tolist(), strict=True)
    return {vertex: (before.get(vertex, core), core) for vertex, core in now}
