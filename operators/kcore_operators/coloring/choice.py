"""How one vertex chooses a colour. Colours count from 1 here, and 0 is none.

A vertex never has a colour above its cap, which is one more than the neighbours that it may have on its level
or above. It takes the lowest colour that no neighbour has. If that would pass its cap, or be a colour that
the graph does not use yet, it takes a colour from neighbours instead, and they choose again: from one that
has another to go to, or else from lesser ones.
"""

from typing import NamedTuple

import numpy as np

from kcore_operators.framework.heap import START, pop, push
from kcore_operators.framework.labels import Draft, relabel
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import lowest_bit
from kcore_operators.store.layout import Graph, all_span, neighbor

EFFORT = 32768
"""How many list entries the neighbours that one vertex displaces may read, just to save a colour."""

_UNAVAILABLE = 2**62
_NOBODY, _SEVERAL = -1, -2
_VISIT = 16  # what recolouring a vertex costs apart from its list, in list entries


class Palette(NamedTuple):
    draft: Draft
    most: Array  # by level
    costs: Array  # scratch, by colour
    holders: Array  # scratch, by colour
    displaced: Array  # a heap of negated priorities


@inline
def cap(graph: Graph, palette: Palette, v: int) -> int:
    most: int = palette.most[np.uint16(graph.level[v])]
    return most + 1


@inline
def priority(graph: Graph, v: int) -> int:
    """Orders vertices by level, degree and slot. The slot is in the low 31 bits."""
    degree = min(graph.vertex[v].degree, 0xFFFF)
    return (np.int64(graph.level[v]) << 16 | degree) << 31 | np.int64(v)  # type: ignore[no-any-return]


@inline
def lowest_free(graph: Graph, palette: Palette, v: int) -> int:
    colors, taken = palette.draft.values, 1
    for at in range(*all_span(graph, v)):
        taken |= 1 << min(colors[neighbor(graph, at)], 63)
    color: int = lowest_bit(~taken)
    return color if color < 63 else _lowest_free_of_many(graph, palette, v)


@kernel
def _lowest_free_of_many(graph: Graph, palette: Palette, v: int) -> int:
    taken, spare = palette.costs, graph.vertex[v].degree + 2
    for color in range(spare):
        taken[color] = 0
    for at in range(*all_span(graph, v)):
        taken[min(palette.draft.values[neighbor(graph, at)], spare)] = 1
    color = 1
    while taken[color]:
        color += 1
    return color


@kernel
def cheapest(graph: Graph, palette: Palette, v: int, limit: int) -> tuple[int, int]:
    """The colour up to `limit` that is least work to take from lesser neighbours, and that work."""
    costs, own = palette.costs, priority(graph, v)
    for color in range(limit + 1):
        costs[color] = 0
    for at in range(*all_span(graph, v)):
        w = neighbor(graph, at)
        color = palette.draft.values[w]
        if color <= limit:
            cost = graph.vertex[w].degree + _VISIT if priority(graph, w) < own else _UNAVAILABLE
            costs[color] = min(costs[color], _UNAVAILABLE - cost) + cost
    best, costs[0] = 0, _UNAVAILABLE
    for color in range(1, limit + 1):
        if costs[color] < costs[best]:
            best = color
    return best, costs[best]


@kernel
def swappable(graph: Graph, palette: Palette, v: int, limit: int, effort: int) -> tuple[int, int]:
    """A colour up to `limit` that one neighbour alone has and can give up, or 0, and the work spent."""
    colors, holders = palette.draft.values, palette.holders
    for color in range(limit + 1):
        holders[color] = _NOBODY
    for at in range(*all_span(graph, v)):
        w = neighbor(graph, at)
        if colors[w] <= limit:
            holders[colors[w]] = w if holders[colors[w]] == _NOBODY else _SEVERAL
    spent = 0
    for color in range(limit, 0, -1):
        w = np.uint32(holders[color])
        if holders[color] >= 0 and spent + graph.vertex[w].degree <= effort:
            spent += graph.vertex[w].degree
            kept, colors[v] = colors[v], color
            free = lowest_free(graph, palette, w)
            colors[v] = kept
            if free <= min(limit, cap(graph, palette, w)):
                return color, spent
    return 0, spent


@kernel
def seize(graph: Graph, palette: Palette, v: int, color: int, top: int, effort: int) -> int:
    """Give `v` the colour and recolour those that lose it, greatest first, so each at most once.

    `top` is the highest colour in use; the new one is returned.
    """
    _displace(graph, palette, v, color)
    while palette.displaced[0]:
        w = np.uint32(-pop(palette.displaced, START) & 0x7FFFFFFF)
        color, cost = choose(graph, palette, w, top, effort)
        top, effort = max(top, color), effort - cost
        if cost:
            _displace(graph, palette, w, color)
        else:
            relabel(palette.draft, w, color)
    return top


@kernel
def _displace(graph: Graph, palette: Palette, v: int, color: int) -> None:
    relabel(palette.draft, v, color)
    for at in range(*all_span(graph, v)):
        w = neighbor(graph, at)
        if palette.draft.values[w] == color:
            palette.draft.values[w] = 0
            push(palette.displaced, START, -priority(graph, w))


@inline
def choose(graph: Graph, palette: Palette, v: int, top: int, effort: int) -> tuple[int, int]:
    """A colour for `v`, and the work of taking it from neighbours: 0 if it is free."""
    free, allowed = lowest_free(graph, palette, v), cap(graph, palette, v)
    if free <= min(top, allowed):
        return free, 0
    color, cost = contest(graph, palette, v, min(top, allowed), effort)
    return (color, cost) if cost <= effort or free > allowed else (free, 0)


@kernel
def contest(graph: Graph, palette: Palette, v: int, limit: int, effort: int) -> tuple[int, int]:
    """The best colour up to `limit` to take from neighbours, and the work of it."""
    color, spent = swappable(graph, palette, v, limit, effort)
    if not color:
        color, cost = cheapest(graph, palette, v, limit)
        spent += cost
    return color, spent
