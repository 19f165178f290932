import random

import numpy as np
import pytest

from stream_kcore import DynamicGraph
from tests.graph.oracles import SequentialLDS, by_vertex, exact_cores, hub_batches, random_batches

MIXED_IDS = [*range(-5, 40), *(f"user-{i}" for i in range(15))]


def follow(graph, reference, batches):
    """Apply each batch to both, check edges, levels and the folded changes, and yield."""
    folded = {}
    for batch in batches:
        changes = graph.apply(**batch)
        reference.apply(**batch)
        for vertex, old, new in zip(changes.vertices.tolist(), changes.old, changes.new, strict=True):
            assert folded.pop(vertex, 0) == old != new
            if new:
                folded[vertex] = new
        assert {frozenset(edge) for edge in graph.edges().tolist()} == reference.edges()
        assert by_vertex(graph, graph.levels()) == reference.levels()
        assert folded == by_vertex(graph, graph.coreness())
        assert (graph.vertex_count, graph.max_core) == (len(folded), max(folded.values(), default=0))
        yield folded


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("settings", "reference"),
    [
        ({"mode": "plds"}, (30,)),
        ({"mode": "plds-opt"}, (1,)),
        ({"mode": "plds-opt", "upper_factor": 1.1}, (1, 0.4, 1.1)),
        ({"mode": "plds", "delta": 0.8, "lam": 12, "levels_per_group": 4}, (4, 0.8, 2.25)),
    ],
)
def test_levels_equal_the_sequential_structure_and_meet_both_invariants(settings, reference, seed):
    lds = SequentialLDS(*reference)
    batches = random_batches(random.Random(seed), MIXED_IDS, 26, 80)
    for cores in follow(DynamicGraph(**settings), lds, batches):
        assert not any(lds.too_low(v) or lds.too_high(v) for v in cores)
        assert cores == {v: lds.estimate(level) for v, level in lds.levels().items()}


@pytest.mark.parametrize("seed", range(4))
def test_plds_stays_within_its_proven_factor_of_igraph(seed):
    graph = DynamicGraph("plds")
    for batch in random_batches(random.Random(seed), list(range(120)), 36, 900):
        graph.apply(**batch)
        exact = exact_cores(graph.edges().tolist())
        for vertex, estimate in by_vertex(graph, graph.coreness()).items():
            assert max(estimate / exact[vertex], exact[vertex] / estimate) <= 4.2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("steps", "per_group", "size"), [(1, 1, 8), (1, 1, 200), (3, 1, 8), (2, 3, 30)])
def test_refined_equals_its_formula_and_is_never_below_igraph(steps, per_group, size, seed):
    graph = DynamicGraph(refine_steps=steps, levels_per_group=per_group)
    lds, rng = SequentialLDS(per_group), random.Random(seed)
    background = {"add": [rng.sample(range(300), 2) for _ in range(2500)]}
    for cores in follow(graph, lds, [background, *random_batches(rng, list(range(250, 330)), 30, size)]):
        assert cores == lds.refined(steps)
        assert all(cores[v] >= core for v, core in exact_cores(lds.edges()).items())


@pytest.mark.parametrize(("seed", "per_group"), [(0, 1), (1, 1), (2, 2), (3, 4), (4, 5)])
def test_hubs_with_far_neighbours_follow_the_references(seed, per_group):
    lds = SequentialLDS(per_group)
    graph = DynamicGraph(refine_steps=2, levels_per_group=per_group)
    for cores in follow(graph, lds, hub_batches(random.Random(seed), 40)):
        assert cores == lds.refined(2)


@pytest.mark.parametrize("mode", ["plds", "plds-opt", "refined"])
def test_any_number_of_threads_gives_the_same_changes(mode):
    rng = np.random.default_rng(1)
    edges = (rng.random((400_000, 2)) ** 3 * 60_000).astype(np.int64)
    batches = [{"add": edges[:300_000]}]
    batches += [{"add": edges[i + 300_000 :][:9000], "remove": edges[i:][:9000]} for i in (0, 9000)]
    batches += [{"remove": edges[50_000:]}]
    graphs = [DynamicGraph(mode, threads=threads) for threads in (1, 2, 5)]
    for batch in batches:
        first, *others = [graph.apply(**batch) for graph in graphs]
        assert len(first)
        for changes in others:
            assert np.array_equal(changes.vertices, first.vertices)
            assert np.array_equal(changes.new, first.new)
        assert len({graph.digest() for graph in graphs}) == 1
