"""`DynamicGraph`: its settings, and saving, loading and rebuilding it."""

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import ValidationError

from kcore_connectors.errors import InputError
from kcore_connectors.events import ADD, Events
from kcore_operators.runtime.arrays import State
from kcore_operators.store.queries import key_edges
from stream_kcore.checkpoint import read_checkpoint, write_checkpoint
from stream_kcore.config.graph import CorenessConfig, CustomOperator, OperatorsConfig
from stream_kcore.graph.assembly import build_engine
from stream_kcore.graph.changes import Changes
from stream_kcore.graph.custom import Operator
from stream_kcore.graph.inputs import integer
from stream_kcore.graph.outputs import corrections
from stream_kcore.graph.results import OperatorResults
from stream_kcore.graph.warmup import compile_kernels

SectionT = TypeVar("SectionT", CorenessConfig, OperatorsConfig)
Custom = Iterable[type[Operator] | Mapping[str, Any] | CustomOperator]
"""Operators of your own: classes, or tables with `factory` and `options`."""


class DynamicGraph(OperatorResults):
    """A simple undirected graph that keeps its coreness up to date. Use it from one thread at a time."""

    def __init__(
        self,
        mode: str = "refined",
        delta: float = 0.4,
        lam: float = 3,
        *,
        upper_factor: float | None = None,
        levels_per_group: int | None = None,
        refine_steps: int = 1,
        matching: bool = False,
        cliques: Iterable[int] = (),
        coloring: bool = False,
        implicit_coloring: bool = False,
        orientation: bool = False,
        densest: bool = False,
        custom: Custom = (),
        retention: int | None = None,
        threads: int | None = None,
    ) -> None:
        levels = {
            "delta": delta,
            "lam": lam,
            "upper_factor": upper_factor,
            "levels_per_group": levels_per_group,
        }
        flags = {"matching": matching, "coloring": coloring, "implicit_coloring": implicit_coloring}
        flags |= {"orientation": orientation, "densest": densest}
        coreness = _validated(CorenessConfig, mode=mode, refine_steps=refine_steps, threads=threads, **levels)
        operators = _validated(OperatorsConfig, cliques=cliques, custom=custom, **flags)
        self._configure(
            coreness, operators, None if retention is None else integer(retention, "retention", 1)
        )

    def _configure(self, coreness: CorenessConfig, operators: OperatorsConfig, retention: int | None) -> None:
        self._coreness, self._operators = coreness, operators
        super().__init__(build_engine(coreness, operators, retention is not None), retention)

    @classmethod
    def _configured(cls, coreness: CorenessConfig, operators: OperatorsConfig, retention: int | None) -> Self:
        graph = cls.__new__(cls)
        graph._configure(coreness, operators, retention)
        return graph

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # a shallow copy would change along with the original

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that shapes results, except custom operators' options, which may be secret."""
        return {
            "coreness": self._coreness.model_dump(mode="json", by_alias=True, exclude={"threads"}),
            "operators": self._operators.model_dump(
                mode="json", exclude={"custom": {"__all__": {"options"}}}
            ),
            "retention": self._retention,
        }

    def warm_up(self) -> None:
        """Compile, or load from the cache, the kernels that these settings use, so that no batch waits."""
        idle = [CustomOperator(factory="stream_kcore:Operator")]  # users' own must not see made-up edges
        operators = self._operators.model_copy(update={"custom": idle if self._operators.custom else []})
        compile_kernels(self._configured(self._coreness, operators, self._retention))

    def snapshot(self) -> State:
        """A copy of the whole state, as `restore` takes it."""
        return {"settings": self.settings, **self._engine.snapshot()}

    @classmethod
    def restore(cls, state: State, threads: int | None = None, custom: Custom | None = None) -> Self:
        settings = state["settings"]
        stored = [operator["factory"] for operator in settings["operators"]["custom"]]
        if stored and custom is None:
            raise InputError(
                f"this graph has custom operators, {stored!r:.200}, and a checkpoint never chooses what "
                "is imported: pass them as custom=[...], or pass custom=[] to do without"
            )
        coreness = _validated(CorenessConfig, **settings["coreness"], threads=threads)
        operators = _validated(OperatorsConfig, **settings["operators"] | {"custom": custom or ()})
        graph = cls._configured(coreness, operators, settings["retention"])
        for operator in graph._engine.operators:
            if operator.name not in state["operators"]:
                raise InputError(f"the checkpoint has no state for the operator {operator.name!r}")
        graph._engine.restore(state)
        return graph

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically."""
        write_checkpoint(Path(path), {"graph": self.snapshot()})

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], threads: int | None = None, custom: Custom | None = None
    ) -> Self:
        """Open what `save` wrote, or the graph in a job's checkpoint. Give custom operators again."""
        state = read_checkpoint(Path(path))
        if "graph" not in state:
            raise InputError(f"{path} holds no graph")
        return cls.restore(state["graph"], threads, custom)

    def rebuilt(
        self,
        coreness: CorenessConfig,
        operators: OperatorsConfig,
        retention: int | None,
        time: int | None = None,
    ) -> tuple[Self, Changes]:
        """The same edges under other settings, and the changes from this graph's results to the new one's.

        Edges expire as of `time`. Those that had no time, because retention was off, count as added then.
        The orientation starts afresh, with no flips.
        """
        engine = self._engine
        if engine.expiry is None:
            edges, times = self.edges(), np.full(self.edge_count, time or 0, np.int64)
        else:
            stored = engine.expiry.snapshot()
            order = np.argsort(stored["edges"])
            edges, times = engine.ids.ids(key_edges(stored["edges"][order])), stored["times"][order]
        graph = self._configured(coreness, operators, retention)
        graph.apply_events(Events(np.full(len(edges), ADD, np.int8), edges[:, 0], edges[:, 1], times), time)
        ids = self.vertices()
        old, new = self.coreness(ids), graph.coreness(ids)
        differs = old != new
        gone = self.edge_count - graph.edge_count
        outputs = corrections(engine, graph._engine, ids)
        return graph, Changes(
            *(ids[differs], old[differs], new[differs]),
            added=0,
            removed=gone,
            expired=gone,
            self_loops=0,
            absent=0,
            repeated=0,
            touched=lambda: ids,
            _outputs=lambda: outputs,
            _flips=lambda: np.empty((0, 2), np.int64),
        )


def _validated(section: type[SectionT], **values: Any) -> SectionT:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        given = "" if first["loc"][0] == "custom" else f", not {first['input']!r:.60}"
        raise InputError(f"{first['loc'][0]}: {first['msg']}{given}") from None


def graph_from_config(
    coreness: CorenessConfig, operators: OperatorsConfig, retention: int | None
) -> DynamicGraph:
    return DynamicGraph._configured(coreness, operators, retention)
