"""The whole chain on random mixed batches, checked after every batch."""

import random

import networkx as nx
import numpy as np
import pytest

from stream_kcore import DynamicGraph
from tests.graph.oracles import SequentialLDS, hub_batches, random_batches
from tests.operators import verifiers as check

EVERYTHING = dict.fromkeys(["matching", "coloring", "implicit_coloring", "orientation", "densest"], True)
MIXED_IDS = [*range(-5, 40), *(f"user-{i}" for i in range(15))]


def follow(batches, sizes, most, path, **settings):
    """Check one graph against the verifiers, and another, reloaded now and then, against the first."""
    graph, twin = (DynamicGraph(cliques=sizes, **EVERYTHING, **settings) for _ in range(2))
    truth, arcs, mates, colors = nx.Graph(), set(), {}, {}
    for number, batch in enumerate(batches):
        changes = graph.apply(**batch)
        check.apply_to(truth, **batch)
        before, (arcs, out_degree) = arcs, check.verify_orientation(graph, truth, most)
        check.verify_flips(changes.flips, before, arcs)
        assert check.fold(mates, changes.outputs["matching"]) == check.verify_matching(graph, truth)
        assert check.fold(colors, changes.outputs["coloring"]) == check.verify_coloring(graph, truth, most)
        check.verify_implicit_coloring(graph, truth, out_degree)
        check.verify_cliques(graph, truth, sizes)
        dense, highest = check.verify_densest(graph, truth)
        summary = graph.summary()
        assert summary["max_out_degree"] == summary["forests"] == out_degree
        assert summary["flips"] == len(changes.flips)
        assert summary["densest"] == {"estimate": dense.estimate, "lower": dense.lower, "upper": dense.upper}

        twin.apply(**batch)
        if number % 3 == 1:
            twin.save(path)
            twin = DynamicGraph.load(path)
        assert (twin.digest(), twin.summary()) == (graph.digest(), summary)
        assert np.array_equal(twin.orientation(), graph.orientation())
        assert np.array_equal(twin.densest().vertices, dense.vertices)
        yield dense, highest


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("mode", "sizes"), [("plds-opt", (3,)), ("refined", (3, 4, 5, 6)), ("exact", (4,))])
def test_every_operator_is_right_after_every_batch(mode, sizes, seed, tmp_path):
    batches = random_batches(random.Random(seed), MIXED_IDS, 26, 60)
    results = list(follow(batches, sizes, SequentialLDS(1).most, tmp_path / "graph", mode=mode))
    assert max(highest for _, highest in results) > 3


@pytest.mark.parametrize("seed", range(2))
def test_plds_meets_the_papers_bounds_on_density_and_out_degree(seed, tmp_path):
    batches = random_batches(random.Random(seed), MIXED_IDS, 26, 60)
    for dense, highest in follow(batches, (3, 5), SequentialLDS(30).most, tmp_path / "graph", mode="plds"):
        assert highest / 4.2 <= dense.estimate <= 2 * 4.2 * highest
        assert dense.upper <= 2 * 4.2**2 * highest


def test_tight_levels_force_colours_under_their_caps(tmp_path):
    batches = random_batches(random.Random(5), list(range(150)), 26, 300)
    most = SequentialLDS(1, upper_factor=1.1).most
    assert len(list(follow(batches, (3,), most, tmp_path / "graph", upper_factor=1.1))) == 26


@pytest.mark.parametrize(("seed", "per_group", "sizes"), [(0, 1, (3,)), (1, 1, (3, 4)), (2, 3, (3, 4))])
def test_hubs_with_far_neighbours_are_right_after_every_batch(seed, per_group, sizes, tmp_path):
    batches, most = hub_batches(random.Random(seed), 14, 1100), SequentialLDS(per_group).most
    assert len(list(follow(batches, sizes, most, tmp_path / "graph", levels_per_group=per_group))) == 14


def test_threads_and_checkpoints_do_not_show_in_large_batches():
    edges = (np.random.default_rng(1).random((200_000, 2)) ** 3 * 40_000).astype(np.int64)
    batches = [{"add": edges[:150_000]}]
    batches += [{"add": edges[i + 150_000 :][:9000], "remove": edges[i:][:9000]} for i in (0, 9000)]
    batches += [{"remove_vertices": [0, 3]}, {"remove": edges[40_000:]}]
    graphs = [DynamicGraph(cliques=(3, 4), threads=threads, **EVERYTHING) for threads in (1, 2, 5)]
    for batch in batches:
        first, *others = [(graph.apply(**batch).flips, graph.digest(), graph.summary()) for graph in graphs]
        for flips, *rest in others:
            assert np.array_equal(flips, first[0])
            assert rest == list(first[1:])
        graphs[2] = DynamicGraph.restore(graphs[2].snapshot(), threads=5)
    truth = nx.Graph(graphs[2].edges().tolist())
    check.verify_matching(graphs[2], truth)
    check.verify_coloring(graphs[2], truth, SequentialLDS(1).most)
    check.verify_cliques(graphs[2], truth, (3, 4))
