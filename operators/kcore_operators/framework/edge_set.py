"""A batch's edges as a hash set of their keys. No edge has the key 0."""

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.hashing import bucket, edge_key
from kcore_operators.runtime.jit import inline, kernel
from kcore_operators.runtime.machine import prefetch, u64


def edge_set(edges: Array) -> Array:
    keys = np.zeros(3 * len(edges) + 1, np.int64)
    _fill(keys, edges)
    return keys


@kernel
def _fill(keys: Array, edges: Array) -> None:
    for i in range(len(edges)):
        ahead = min(i + 16, len(edges) - 1)
        prefetch(keys, bucket(edge_key(edges[ahead, 0], edges[ahead, 1]), len(keys)))
        key = edge_key(edges[i, 0], edges[i, 1])
        keys[_place(keys, key)] = key


@inline
def _place(keys: Array, key: int) -> int:
    at = bucket(key, len(keys))
    while (keys[u64(at)] != key) & (keys[u64(at)] != 0):
        at = at + 1 if at + 1 < len(keys) else 0
    return at


@inline
def contains(keys: Array, key: int) -> bool:
    found: bool = keys[u64(_place(keys, key))] != 0
    return found
