from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from stream_kcore import DynamicGraph
from tests.graph.oracles import by_vertex
from tests.operators.verifiers import verify_implicit_coloring, verify_proper


@pytest.mark.parametrize("mode", ["plds", "plds-opt"])
@pytest.mark.parametrize("batch", [200, 100_000])
def test_colours_stay_near_smallest_last_as_a_graph_grows_and_thins(mode, batch):
    edges = np.random.default_rng(0).permutation(nx.powerlaw_cluster_graph(1000, 15, 0.8, seed=0).edges)
    graph = DynamicGraph(mode, coloring=True)
    for action, part in (("add", edges), ("remove", edges[len(edges) // 4 :])):
        for at in range(0, len(part), batch):
            graph.apply(**{action: part[at : at + batch]})
        static = nx.greedy_color(nx.Graph(graph.edges().tolist()), "smallest_last")
        assert graph.summary()["colors"] <= len(set(static.values())) + 4


def test_a_clique_takes_one_colour_each_and_gives_them_up_when_it_becomes_a_path():
    clique, path = list(combinations(range(90), 2)), [(v, v + 1) for v in range(89)]
    graph = DynamicGraph(coloring=True)
    graph.apply(add=clique)
    assert sorted(graph.colors()) == list(range(90))
    graph.apply(remove=sorted(set(clique) - set(path)))
    verify_proper(by_vertex(graph, graph.colors()), nx.Graph(path))
    assert graph.colors().max() <= 2


def test_a_hub_keeps_its_colour_when_small_vertices_of_that_colour_join_it():
    graph = DynamicGraph(coloring=True)
    graph.apply(add=[(0, leaf) for leaf in range(1, 3000)] + list(combinations("abcdefgh", 2)))
    recolored = graph.apply(add=[(0, v) for v in "abcdefgh"]).outputs["coloring"].vertices
    assert len(recolored) == 1
    assert recolored[0] != 0


def test_implicit_colours_pass_64_bits_in_a_large_clique():
    truth, graph = nx.complete_graph(100), DynamicGraph()
    graph.apply(add=list(truth.edges))
    verify_implicit_coloring(graph, truth, forests=99)
    assert max(graph.implicit_colors()) > 2**64


def test_a_long_path_has_short_walks_to_its_roots():
    graph = DynamicGraph()
    graph.apply(add=[(v, v + 1) for v in range(20_000)])
    assert nx.dag_longest_path_length(nx.DiGraph(graph.orientation().tolist())) < 20
