"""What `DynamicGraph` answers when an operator is off, a vertex is unknown or the settings change."""

import random
from itertools import combinations

import networkx as nx
import pytest
from numba.core import event

from stream_kcore import DynamicGraph, InputError
from stream_kcore.config.graph import CorenessConfig, OperatorsConfig
from tests.graph.oracles import SequentialLDS, hub_batches
from tests.operators import verifiers as check
from tests.operators.test_chain import EVERYTHING

EDGES = [*combinations([1, 2, 3, "a", "b"], 2), ("b", 7), (7, 8)]


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda graph: graph.matching(), "operators.matching"),
        (lambda graph: graph.mates([1]), "operators.matching"),
        (lambda graph: graph.colors(), "operators.coloring"),
        (lambda graph: graph.clique_count(4), "size 4 are not counted"),
        (lambda graph: graph.clique_count([3]), "not counted"),
    ],
)
def test_asking_for_an_operator_that_is_off_names_its_setting(ask, named):
    with pytest.raises(InputError, match=named):
        ask(DynamicGraph(cliques=[3]))


@pytest.mark.parametrize("cliques", [[2], [7], 3, ["many"]])
def test_clique_sizes_outside_the_range_are_refused(cliques):
    with pytest.raises(InputError, match="cliques"):
        DynamicGraph(cliques=cliques)


@pytest.mark.parametrize("mode", ["plds-opt", "exact"])
def test_orientation_implicit_colours_and_densest_need_no_setting(mode):
    graph, truth = DynamicGraph(mode), nx.Graph(EDGES)
    assert graph.apply(add=EDGES).outputs == {}
    _, out_degree = check.verify_orientation(graph, truth, SequentialLDS(1).most)
    check.verify_implicit_coloring(graph, truth, out_degree)
    assert set(check.verify_densest(graph, truth)[0].vertices) == {1, 2, 3, "a", "b"}
    assert list(graph.summary()) == ["vertices", "edges", "max_core"]


@pytest.mark.parametrize("emptied", [False, True])
def test_an_empty_graph_and_unknown_vertices_have_empty_answers(emptied):
    graph = DynamicGraph(cliques=[3], **EVERYTHING)
    if emptied:
        graph.apply(add=EDGES)
        graph.apply(remove=EDGES)
    for each in (graph, DynamicGraph.restore(graph.snapshot())):
        assert each.matching().shape == each.orientation().shape == each.orientation([1]).shape == (0, 2)
        assert each.mates([1, "a"]).tolist() == [None, None]
        assert (each.colors([1]).tolist(), each.implicit_colors([1]).tolist()) == ([-1], [0])
        assert (len(each.densest().vertices), each.densest().density, each.densest().upper) == (0, 0, 0)
        assert each.summary()["colors"] == each.summary()["matching"] == each.clique_count(3) == 0
        assert not len(each.apply().outputs["coloring"])


def test_flips_cannot_be_read_after_the_next_batch():
    graph = DynamicGraph()
    changes = graph.apply(add=EDGES)
    graph.apply(remove=EDGES)
    with pytest.raises(RuntimeError, match="before the next batch"):
        _ = changes.flips


def test_rebuilding_corrects_outputs_as_operators_go_on_change_and_go_off():
    graph, truth, mates, colors = DynamicGraph(), nx.Graph(EDGES), {}, {}
    graph.apply(add=EDGES[::-1])
    for mode in ("plds-opt", "plds"):
        on = OperatorsConfig(matching=True, coloring=True)
        graph, changes = graph.rebuilt(CorenessConfig(mode=mode), on, None)
        assert check.fold(mates, changes.outputs["matching"]) == check.verify_matching(graph, truth)
        check.verify_proper(check.fold(colors, changes.outputs["coloring"]), truth)
        assert list(colors.values()) == graph.colors(colors).tolist()
    _, changes = graph.rebuilt(CorenessConfig(), OperatorsConfig(), None)
    assert check.fold(mates, changes.outputs["matching"]) == {}
    assert check.fold(colors, changes.outputs["coloring"]) == {}


def test_nothing_is_compiled_after_warming_up():
    graph = DynamicGraph(cliques=[3, 5], **EVERYTHING)
    graph.warm_up()
    with event.install_recorder("numba:compile") as recorder:
        for batch in hub_batches(random.Random(0), 10):
            changes = graph.apply(**batch)
            _ = changes.outputs, changes.flips, graph.summary(), graph.mates([1]), graph.colors([1])
        _ = graph.densest(), graph.implicit_colors([1]), graph.matching(), graph.restore(graph.snapshot())
    assert not recorder.buffer
