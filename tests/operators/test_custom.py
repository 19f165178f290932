import random
import re
import sys
from math import comb
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from kcore_connectors.errors import JobError
from stream_kcore import DynamicGraph, InputError, Operator
from stream_kcore.config import load_config
from stream_kcore.pipeline import Pipeline
from tests.cli.test_replay import lines, replay
from tests.graph.oracles import by_vertex, random_batches
from tests.operators.verifiers import pairs

PAGE = (Path(__file__).parents[2] / "docs/operators.md").read_text()
TOUR, WEDGES, WEDGES_IN_USE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
BUILT_IN_TOML, WEDGES_TOML = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
IDS = [*range(150), *"abcdefgh"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the documented operator, its configuration and a star."""
    files = {"wedges.py": WEDGES, "wedges.toml": WEDGES_TOML, "star.txt": "1 2\n1 3\n1 4\n4 5\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("wedges", None)


class Mirror(Operator):
    """Follows the orientation from the batches alone, and scribbles on all that it is given."""

    def __init__(self):
        self.arcs, self.levels = set(), {}

    def before_removals(self, graph, added, removed):
        assert graph.edge_count == len(self.arcs) + len(added)
        assert all(v in graph.neighbors(u).tolist() for u, v in pairs(added) + pairs(removed))
        assert len(graph.coreness(added.ravel())) == added.size
        added[:] = removed[:] = 0

    def update(self, graph, batch):
        for arc in pairs(batch.removed) + pairs(batch.flips[:, ::-1]):
            self.arcs.remove(arc)
        self.arcs.update(pairs(batch.flips) + pairs(batch.added))
        old, self.levels = self.levels, by_vertex(graph, graph.levels())
        assert set(batch.moved) == {v for v in old | self.levels if old.get(v, 0) != self.levels.get(v, 0)}
        for array in (batch.added, batch.removed, batch.flips, batch.moved, graph.levels(), graph.edges()):
            array[:] = 0

    def totals(self):
        return {"arcs": np.int64(len(self.arcs))}


class Broken(Operator):
    def __init__(self, hook):
        returns = {"totals": {"x": float("nan")}, "save": {"x": {1, 2}}, "digest": 0.5}
        setattr(self, hook, lambda *_: returns[hook])


def test_the_documented_python_runs(folder):
    exec(TOUR, {})
    exec(WEDGES_IN_USE, {})
    assert (folder / "star.ckpt").exists()


def test_the_documented_configurations_reach_the_output_of_replay(folder):
    [summary] = lines(replay("star.txt", "--config", "wedges.toml"), "batch")
    assert summary["custom"] == {"wedges": {"count": 3}}
    (folder / "all.toml").write_text(BUILT_IN_TOML)
    flags = [f"operators.{name}=true" for name in ("orientation", "implicit_coloring", "densest")]
    result = replay("star.txt", "--config", "all.toml", settings=flags)
    [summary] = lines(result, "batch")
    assert (len(lines(result, "mate")), len(lines(result, "color"))) == (2 * summary["matching"], 5)
    assert summary["cliques"] == {"3": 0, "4": 0}
    assert summary["densest"]["lower"] == 0.8
    assert summary["flips"] == 0 < summary["max_out_degree"] == summary["forests"]


def test_the_documented_operator_stays_right_across_checkpoints(folder):
    custom = [{"factory": "wedges:Wedges", "options": {"min_degree": 4}}]
    graph = DynamicGraph(custom=custom)
    for batch in random_batches(random.Random(0), IDS, 14, 200):
        graph.apply(**batch)
        digest = graph.digest()
        graph.save("graph")
        graph = DynamicGraph.load("graph", custom=custom)
        wedges = sum(comb(d, 2) for _, d in nx.Graph(graph.edges().tolist()).degree if d >= 4)
        assert (graph.summary()["custom"], graph.digest()) == ({"wedges": {"count": wedges}}, digest)


def test_removals_flips_and_additions_reproduce_the_orientation_and_are_copies(folder):
    graph = DynamicGraph(orientation=True, custom=[Mirror, {"factory": "wedges:Wedges"}])
    plain = DynamicGraph()
    for batch in random_batches(random.Random(1), IDS, 26, 200):
        assert np.array_equal(graph.apply(**batch).flips, plain.apply(**batch).flips)
        assert graph.operator(Mirror).arcs == set(pairs(plain.orientation()))
        assert graph.summary()["custom"]["Mirror"] == {"arcs": plain.edge_count}
    assert list(graph.summary()["custom"]) == ["Mirror", "wedges"]


def test_a_checkpoint_holds_no_options_and_imports_nothing(folder):
    graph = DynamicGraph(custom=[{"factory": "wedges:Wedges", "options": {"min_degree": 3}}])
    graph.apply(add=[(1, 2)])
    graph.save("graph")
    del sys.modules["wedges"]
    assert b"min_degree" not in (folder / "graph").read_bytes()
    with pytest.raises(InputError, match=r"wedges:Wedges.*custom=\[\]"):
        DynamicGraph.load("graph")
    with pytest.raises(InputError, match=r"no state for .*Mirror"):
        DynamicGraph.load("graph", custom=[Mirror])
    assert DynamicGraph.load("graph", custom=[]).edge_count == 1
    assert "wedges" not in sys.modules


def test_a_pipeline_restores_with_its_configured_options_and_rebuilds_without_the_module(folder):
    config = load_config(folder / "wedges.toml")
    pipeline = Pipeline(config)
    pipeline.graph.apply(add=[(1, 2), (1, 3), (1, 4)])
    graph = Pipeline.restore(pipeline.snapshot(), config).graph
    graph.apply(add=[(4, 5)])
    assert graph.summary()["custom"] == {"wedges": {"count": 3}}
    del sys.modules["wedges"]
    assert Pipeline.rebuild(pipeline.snapshot(), load_config())[0].graph.edge_count == 3
    assert "wedges" not in sys.modules


@pytest.mark.parametrize(
    ("custom", "message"),
    [
        ([{"factory": "wedges"}], "package.module:Class"),
        ([{"factory": "no_such_module:Wedges"}], "No module named 'no_such_module'.*PYTHONPATH"),
        ([{"factory": "wedges:Missing"}], "has no attribute 'Missing'"),
        ([{"factory": "wedges:Counter"}], "not a subclass of stream_kcore.Operator"),
        ([{"factory": "wedges:Wedges", "options": {"size": 1}}], "cannot make .*'size'"),
        ([Mirror, Mirror], "two custom operators are named 'Mirror'"),
        ([Mirror()], "pass the class"),
    ],
)
def test_an_operator_that_cannot_be_made_is_refused_with_the_cause(folder, custom, message):
    with pytest.raises(InputError, match=message):
        DynamicGraph(custom=custom)


@pytest.mark.parametrize("hook", ["update", "totals", "digest", "save"])
def test_a_failing_hook_is_reported_with_the_operators_name(hook):
    graph = DynamicGraph(custom=[{"factory": Broken, "options": {"hook": hook}}])
    with pytest.raises(JobError, match=f"custom operator 'Broken' failed in {hook}"):
        _ = graph.apply(add=[(1, 2)]), graph.summary(), graph.digest(), graph.snapshot()
