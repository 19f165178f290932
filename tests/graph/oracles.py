"""Plain, slow references that share no code with the product, and random batches to check against them."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations

import igraph


def exact_cores(edges):
    """Vertex -> coreness, from igraph."""
    index = {}
    pairs = [(index.setdefault(u, len(index)), index.setdefault(v, len(index))) for u, v in edges]
    return dict(zip(index, igraph.Graph(len(index), pairs).coreness(), strict=True))


def by_vertex(graph, column):
    return dict(zip(graph.vertices().tolist(), column.tolist(), strict=True))


class SequentialLDS:
    """The level data structure of the paper, moving one vertex by one level at a time."""

    def __init__(self, levels_per_group, delta=0.4, upper_factor=3):
        self.per_group = levels_per_group
        base, factor = 1 + Fraction(str(delta)), Fraction(str(upper_factor))
        self.most = cache(lambda level: math.floor(factor * base ** (level // levels_per_group)))
        self.least = cache(lambda level: level and math.ceil(base ** ((level - 1) // levels_per_group)))
        self.estimate = lambda level: math.ceil(base ** max((level + 1) // levels_per_group - 1, 0))
        self.adjacent = defaultdict(set)
        self.level = defaultdict(int)

    def edges(self):
        return {frozenset((u, v)) for u, others in self.adjacent.items() for v in others}

    def count_from(self, v, level):
        return sum(self.level[w] >= level for w in self.adjacent[v])

    def too_low(self, v):
        return self.count_from(v, self.level[v]) > self.most(self.level[v])

    def too_high(self, v):
        return self.count_from(v, self.level[v] - 1) < self.least(self.level[v])

    def apply(self, add=(), remove=(), remove_vertices=()):
        before = self.edges()
        after = (before | {frozenset(edge) for edge in add}) - {frozenset(edge) for edge in remove}
        after = {edge for edge in after if len(edge) == 2 and edge.isdisjoint(remove_vertices)}
        self._change(after - before, set.add, self.too_low, 1)
        self._change(before - after, set.remove, self.too_high, -1)

    def _change(self, edges, edit, misplaced, step):
        for u, v in edges:
            edit(self.adjacent[u], v)
            edit(self.adjacent[v], u)
        waiting = {v for edge in edges for v in edge}
        while waiting:
            v = waiting.pop()
            if misplaced(v):
                while misplaced(v):
                    self.level[v] += step
                waiting |= self.adjacent[v]

    def levels(self):
        return {v: self.level[v] for v, others in self.adjacent.items() if others}

    def refined(self, steps):
        values = {v: min(len(self.adjacent[v]), self.most(level)) for v, level in self.levels().items()}
        for _ in range(steps):
            values = {v: min(x, h_index(values[w] for w in self.adjacent[v])) for v, x in values.items()}
        return values


def h_index(values):
    return sum(value > rank for rank, value in enumerate(sorted(values, reverse=True)))


def random_batches(rng, vertices, batches, size):
    """Keyword arguments for `apply`: noise, cliques, repeats, self-loops, absent edges, vertex removals."""
    seen = []
    for number in range(batches):
        growing = number % 12 < 7
        add = [(rng.choice(vertices), rng.choice(vertices)) for _ in range(rng.randrange(size))]
        if growing and rng.random() < 0.5:
            add += combinations(rng.sample(vertices, rng.randrange(3, min(16, len(vertices)))), 2)
        if not growing:
            add = add[: len(add) // 8]
        seen += add
        rng.shuffle(seen)
        cut = rng.randrange(1 + len(seen) // (8 if growing else 1))
        remove, seen = [edge[::-1] for edge in seen[:cut]], seen[cut:]
        yield {"add": add, "remove": remove, "remove_vertices": rng.sample(vertices, rng.randrange(3))}


def hub_batches(rng, batches, leaves=1500):
    """A few hubs whose neighbours rise and fall in cliques, and come and go in large numbers."""
    hubs, others = [0, 1, 2], list(range(3, leaves))
    cliques = []
    for number in range(batches):
        add, remove = [], []
        hub = rng.choice(hubs)
        if number < 3 or rng.random() < 0.3:
            add += [(hub, leaf) for leaf in rng.sample(others, rng.randrange(leaves // 2, leaves - 3))]
        elif rng.random() < 0.25:
            remove += [(hub, leaf) for leaf in rng.sample(others, rng.randrange(leaves - 3))]
        if rng.random() < 0.6:
            members = rng.sample(others, rng.randrange(4, 25)) + rng.sample(hubs, rng.randrange(3))
            cliques.append(list(combinations(members, 2)))
            add += cliques[-1]
        if rng.random() < 0.3:
            cliques.append([tuple(rng.sample(others, 2)) for _ in range(2 * leaves)])
            add += cliques[-1]
        while cliques and rng.random() < 0.45:
            remove += cliques.pop(rng.randrange(len(cliques)))
        yield {"add": add, "remove": remove}
