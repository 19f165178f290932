"""Credits each clique to the first of its updated edges, so that it is counted once.

Updated edges are ordered by the rank of their tail, and then by position. While one is counted, the earlier
ones are hidden. Listed by tail, they make short lists: none is longer than an out-degree.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from kcore_operators.framework.order import rank
from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import bucket, edge_key
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import equal_mask, i64, prefetch, u32, u64
from kcore_operators.store.layout import PADDING

SPAN = np.dtype([("first", np.int32), ("stop", np.int32)])


class Updated(NamedTuple):
    tails: Array
    heads: Array
    spans: Array  # by slot: the positions of the edges that it is the tail of
    sieve: Array  # a bit for each hash of an edge: small enough to stay in cache


@contextmanager
def listed_by_tail(levels: Array, edges: Array, spans: Array) -> Iterator[Updated]:
    """`spans` is empty before and after."""
    keys = np.empty(len(edges), np.int64)
    _directed_keys(levels, edges, keys)
    keys.sort()
    tails, heads = np.empty(len(edges), np.int32), np.empty(len(edges) + PADDING, np.int32)
    updated = Updated(tails, heads, spans, np.zeros(len(edges) // 2 + 1, np.int64))
    _list(keys, updated)
    yield updated
    spans.view(np.int64)[updated.tails] = 0


@kernel
def _directed_keys(levels: Array, edges: Array, keys: Array) -> None:
    for i in range(len(edges)):
        u, v = u32(edges[i, 0]), u32(edges[i, 1])
        tail = u if rank(levels, u) < rank(levels, v) else v
        keys[i] = i64(tail) << 32 | i64(u ^ v ^ tail)


@kernel
def _list(keys: Array, updated: Updated) -> None:
    first = 0
    for i in range(len(keys)):
        prefetch(updated.spans, keys[min(i + 16, len(keys) - 1)] >> 32)
        tail = keys[i] >> 32
        updated.tails[i], updated.heads[i] = tail, keys[i]
        first = first if tail == keys[first] >> 32 else i
        span = updated.spans[u32(tail)]
        span.first, span.stop = first, i + 1
        bit = _sieve_bit(updated, tail, u32(keys[i]))
        updated.sieve[u64(bit >> 6)] |= 1 << (bit & 63)


@inline
def _sieve_bit(updated: Updated, v: int, w: int) -> int:
    return bucket(edge_key(v, w), 64 * len(updated.sieve))


@inline
def maybe_updated(updated: Updated, v: int, w: int) -> bool:
    bit = _sieve_bit(updated, v, w)
    found: bool = updated.sieve[u64(bit >> 6)] >> (bit & 63) & 1 != 0
    return found


@inline
def joined_earlier(levels: Array, updated: Updated, edge: int, w: int) -> bool:
    """Whether an updated edge that comes before `edge` joins `w` to either of its ends."""
    u, v = u32(updated.tails[edge]), u32(updated.heads[edge])
    lower = rank(levels, w) < rank(levels, u)
    span = updated.spans[w if lower else u]
    block, stop = i64(span.first), span.stop if lower else edge
    one, other = u if lower else w, v if lower else w
    matches = equal_mask(updated.heads, block, one) | equal_mask(updated.heads, block, other)
    while (block + 16 < stop) & (matches == 0):
        block += 16
        matches = equal_mask(updated.heads, block, one) | equal_mask(updated.heads, block, other)
    return bool(matches & ((1 << min(stop - block, 16)) - 1))
