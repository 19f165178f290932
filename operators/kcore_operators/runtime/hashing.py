"""Hash functions. Digests and the orientation are stored and published, so these never change."""

import numpy as np

from kcore_operators.runtime.arrays import Array
from kcore_operators.runtime.jit import inline, kernel


@inline
def mix(key: int) -> int:
    """Scramble 64 bits one-to-one (the SplitMix64 finaliser), so that patterned keys spread evenly."""
    bits = np.uint64(key)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inline
def bucket(key: int, buckets: int) -> int:
    """A place below `buckets` (at most 2^32). Keys keep their order when a table grows."""
    high = np.uint64(mix(key)) >> np.uint64(32)
    return np.int64((high * np.uint64(buckets)) >> np.uint64(32))  # type: ignore[return-value]


@inline
def edge_key(u: int, v: int) -> int:
    """One number for an edge between two slots, the same in both directions."""
    return (np.int64(min(u, v)) << 32) | np.int64(max(u, v))  # type: ignore[return-value]


@kernel
def edges_digest(edges: Array) -> int:
    """A sum, so that a digest can follow changes in any order. It wraps at 64 bits."""
    total = 0
    for i in range(len(edges)):
        total += mix(edge_key(edges[i, 0], edges[i, 1]))
    return total


@kernel
def values_digest(slots: Array, values: Array) -> int:
    """Like `edges_digest`, for a value at each slot. A zero adds nothing."""
    total = 0
    for i in range(len(slots)):
        total += mix(mix(slots[i] + 1) * values[i])
    return total
