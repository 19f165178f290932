"""A check for each operator, from the graph's public answers and NetworkX or igraph alone."""

from collections import Counter

import igraph
import networkx as nx

from tests.graph.oracles import by_vertex


def pairs(edges):
    return list(map(tuple, edges.tolist()))


def verify_orientation(graph, truth, most):
    arcs, level = pairs(graph.orientation()), by_vertex(graph, graph.levels())
    assert len(arcs) == truth.number_of_edges()
    assert set(map(frozenset, arcs)) == set(map(frozenset, truth.edges))
    assert igraph.Graph.TupleList(arcs, directed=True).is_dag()
    assert all(level[tail] <= level[head] for tail, head in arcs)
    out_degrees = Counter(tail for tail, _ in arcs)
    assert all(degree <= most(level[v]) for v, degree in out_degrees.items())
    return set(arcs), max(out_degrees.values(), default=0)


def verify_flips(flips, before, after):
    assert len(flips) == len(set(pairs(flips)))
    assert set(pairs(flips)) == {(tail, head) for tail, head in after if (head, tail) in before}


def verify_matching(graph, truth):
    matching = pairs(graph.matching())
    mates = dict(matching) | {v: u for u, v in matching}
    assert len(mates) == 2 * len(matching) == 2 * graph.summary()["matching"]
    assert all(truth.has_edge(u, v) for u, v in matching)
    assert all(u in mates or v in mates for u, v in truth.edges)
    assert by_vertex(graph, graph.mates()) == {v: mates.get(v) for v in truth}
    return mates


def verify_proper(colors, truth):
    assert colors.keys() == set(truth)
    assert all(colors[u] != colors[v] for u, v in truth.edges)
    assert min(colors.values(), default=0) >= 0


def verify_coloring(graph, truth, most):
    colors, level = by_vertex(graph, graph.colors()), by_vertex(graph, graph.levels())
    verify_proper(colors, truth)
    assert all(color <= min(most(level[v]), truth.degree[v]) for v, color in colors.items())
    assert graph.summary()["colors"] == len(set(colors.values()))
    return colors


def verify_implicit_coloring(graph, truth, forests):
    colors = by_vertex(graph, graph.implicit_colors())
    verify_proper(colors, truth)
    assert max(colors.values(), default=0) < 2**forests
    for v in list(colors)[:3]:
        assert graph.implicit_colors([v]).tolist() == [colors[v]]


def clique_counts(truth, sizes):
    peer = igraph.Graph.TupleList(truth.edges)
    found = Counter(map(len, peer.cliques(min(sizes), max(sizes))))
    return {k: found[k] for k in sizes}


def verify_cliques(graph, truth, sizes):
    expected = clique_counts(truth, sizes)
    assert {k: graph.clique_count(k) for k in sizes} == expected
    assert graph.summary()["cliques"] == {str(k): count for k, count in expected.items()}


def density(truth, vertices):
    return truth.subgraph(vertices).number_of_edges() / max(len(vertices), 1)


def highest_density(truth):
    """Exact: minimum cuts (Goldberg), each finding a denser set until there is none."""
    nodes = list(truth)
    index, best = {v: i for i, v in enumerate(nodes)}, nodes
    arcs = [(index[u], index[v]) for u in truth for v in truth[u]]
    source, sink = len(nodes), len(nodes) + 1
    ends = [(source, i) for i in range(len(nodes))] + [(i, sink) for i in range(len(nodes))]
    network = igraph.Graph(len(nodes) + 2, arcs + ends, directed=True)
    while best:
        size, edges = len(best), truth.subgraph(best).number_of_edges()
        capacity = [size] * len(arcs) + [size * truth.degree[v] for v in nodes] + [2 * edges] * len(nodes)
        side = network.st_mincut(source, sink, capacity).partition[0]
        denser = [nodes[i] for i in side if i < source]
        if density(truth, denser) <= edges / size:
            break
        best = denser
    return density(truth, best)


def verify_densest(graph, truth):
    found, highest = graph.densest(), highest_density(truth)
    vertices = found.vertices.tolist()
    assert len(set(vertices)) == len(vertices)
    assert found.density == density(truth, vertices)
    assert found.lower <= found.density <= highest <= min(found.upper, 2 * found.density)
    assert found.lower <= found.estimate <= found.upper
    return found, highest


def apply_to(truth, add=(), remove=(), remove_vertices=()):
    truth.add_edges_from((u, v) for u, v in add if u != v)
    truth.remove_edges_from(remove)
    truth.remove_nodes_from(remove_vertices)
    truth.remove_nodes_from(list(nx.isolates(truth)))


def fold(state, output):
    """Apply a batch's changes of mates or colours, checking that each follows on from the last."""
    assert len(set(output.vertices.tolist())) == len(output)
    for v, old, new in zip(output.vertices.tolist(), output.old, output.new, strict=True):
        assert state.pop(v, None) == old != new
        if new is not None:
            state[v] = new
    return state
